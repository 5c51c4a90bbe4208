package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/printable"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
	"github.com/xmlcsr/xmlcsr/message"
)

// A report is the outcome for one file. Its JSON is an interface: see docs/command.md.
type report struct {
	File        string            `json:"file"`
	Valid       bool              `json:"valid"`
	Intact      *bool             `json:"intact,omitempty"` // from inspect alone
	Causes      []dsig.Cause      `json:"causes"`
	Signatures  []signatureReport `json:"signatures"`
	Errors      []problem         `json:"errors"`
	Complete    bool              `json:"complete"` // valid, and signed in whole
	Unsigned    []string          `json:"unsigned,omitempty"`
	Hidden      []string          `json:"hidden,omitempty"`
	PassedOver  []string          `json:"passed_over,omitempty"`
	WebEncoding bool              `json:"web_encoding,omitempty"`

	status int
}

type signatureReport struct {
	ID         string            `json:"id"`
	Path       string            `json:"path"`
	Algorithm  string            `json:"algorithm"`
	Valid      bool              `json:"valid"`
	Causes     []dsig.Cause      `json:"causes"`
	Signer     *signerReport     `json:"signer"` // nil unless a trusted key made the signature
	Chain      chainReport       `json:"chain,omitempty"`
	Service    *serviceReport    `json:"service,omitempty"`
	XAdES      *xadesReport      `json:"xades,omitempty"`
	References []referenceReport `json:"references"`

	problems []problem
}

type signerReport struct {
	Subject           string `json:"subject"`
	Issuer            string `json:"issuer"`
	Serial            string `json:"serial"`
	CertificateSHA256 string `json:"certificate_sha256"`
	KeySHA256         string `json:"key_sha256"`
}

type referenceReport struct {
	URI      string       `json:"uri"`
	Path     string       `json:"path"`
	Valid    bool         `json:"valid"`
	Causes   []dsig.Cause `json:"causes"`
	CSR      bool         `json:"csr"`
	Context  []string     `json:"context"`
	Created  string       `json:"created"`
	Manifest bool         `json:"manifest"`
	Partial  bool         `json:"partial"`
	Empty    bool         `json:"empty"`
	Granted  bool         `json:"granted"`
	Redacted bool         `json:"redacted,omitempty"`

	repeated bool // it only serves the bindings of a portable signature
}

// newReport takes what a Verifier returned: with no result, there is no verdict.
func newReport(file string, result *dsig.Result, err error) *report {
	r := &report{File: file, Causes: causesOf(err), Signatures: []signatureReport{}, status: exitTrouble}
	if result == nil {
		r.Errors = problemsOf(inFile(file, err))
		if errors.Is(err, message.ErrAmbiguous) {
			r.status = exitRefused
		}
		return r
	}
	r.Valid = err == nil
	r.Errors = problemsOf(err)
	r.Hidden = result.Hidden()
	r.status = exitRefused
	if r.Valid {
		r.status = exitOK
		if r.Unsigned, err = result.Unsigned(); err != nil {
			return newReport(file, nil, err)
		}
		r.Complete = len(r.Unsigned) == 0
		r.Unsigned = union(slices.Clip(r.Hidden), r.Unsigned)[len(r.Hidden):] // those have a list of their own
	}
	r.PassedOver = result.PassedOver
	r.WebEncoding = result.WebEncoding
	for _, s := range result.Signatures {
		r.Signatures = append(r.Signatures, newSignatureReport(s))
	}
	return r
}

func newSignatureReport(s *dsig.Signature) signatureReport {
	r := signatureReport{
		ID: s.ID, Path: s.Path, Algorithm: s.Algorithm, Valid: s.Valid(), Causes: causesOf(s.Err),
		Chain: newChainReport(s.Chain, s.Statuses), References: []referenceReport{}, problems: problemsOf(s.Err),
		Service: (*serviceReport)(s.Service), XAdES: newXAdESReport(s),
	}
	if s.PublicKey != nil {
		r.Signer = newSignerReport(s)
	}
	for _, ref := range s.References {
		err := ref.Err
		if errors.Is(s.Err, dsig.ErrPolicy) { // a signature that does not count signs nothing
			err = errors.Join(err, dsig.ErrPolicy)
		}
		r.References = append(r.References, referenceReport{
			URI:      ref.URI,
			Path:     ref.Path,
			Valid:    err == nil,
			Causes:   causesOf(err),
			CSR:      ref.CSR,
			Context:  append([]string{}, ref.Context...),
			Created:  ref.Created,
			Manifest: ref.Manifest,
			Partial:  ref.Partial,
			Empty:    ref.Empty,
			Granted:  ref.Granted,
			Redacted: ref.Redacted,
			repeated: ref.Binding != nil || ref.Type == sigpart.BindingsType && !ref.Manifest,
		})
	}
	return r
}

func newSignerReport(s *dsig.Signature) *signerReport {
	r := &signerReport{KeySHA256: certs.KeyFingerprint(s.PublicKey)}
	if c := s.Certificate; c != nil {
		r.Subject = certs.FormatDN(c.Subject)
		r.Issuer = certs.FormatDN(c.Issuer)
		r.Serial = c.SerialNumber.Text(16)
		r.CertificateSHA256 = certs.Fingerprint(c.Raw)
	}
	return r
}

func causesOf(err error) []dsig.Cause { return append([]dsig.Cause{}, dsig.Causes(err)...) }

// addCarried adds the faults that inspect has found under the keys which the signatures
// themselves carry. The signers stay unauthenticated, and their references unlisted.
func (r *report) addCarried(result *dsig.Result, err error) {
	r.Causes = union(r.Causes, causesOf(err))
	r.Errors = union(r.Errors, problemsOf(err))
	r.WebEncoding = result.WebEncoding
	for i, s := range result.Signatures {
		r.Signatures[i].Causes = union(r.Signatures[i].Causes, causesOf(s.Err))
	}
}

// union returns first, and then what only second has.
func union[T comparable](first, second []T) []T {
	has := map[T]bool{}
	for _, item := range first {
		has[item] = true
	}
	return append(first, slices.DeleteFunc(second, func(item T) bool { return has[item] })...)
}

func (r *report) printJSON(w *bytes.Buffer) {
	w.Write(encodeJSON(r))
	w.WriteByte('\n')
}

// encodeJSON gives hidden characters JSON's own escapes, so the result
// is safe on a terminal and a program still reads the exact strings.
func encodeJSON[T *report | openReport | partReport | string](value T) []byte {
	var line, w bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // strings, numbers and lists cannot fail
	for _, c := range strings.TrimSuffix(line.String(), "\n") {
		if c < 0x7f || !printable.Hidden(c) {
			w.WriteRune(c)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, c) {
			fmt.Fprintf(&w, `\u%04x`, unit)
		}
	}
	return w.Bytes()
}
