// Package verify decides whether signatures are valid, and what they sign. Nothing else does.
//
// A document goes through it in this order:
//
//  1. signature_value.go authenticates each SignedInfo under a trusted key.
//  2. validate.go reads the references from those octets, and compares their digests. It then does the same
//     for the Manifests and bindings that they lead to (lists.go). This is core validation (XML Signature §3.2).
//  3. grant.go turns the references that hold, and that the signer chose, into grants.
//  4. verdict.go finds each signature valid or not, and then the document.
//  5. requirement.go lets each layer refuse it.
//
// A reference that holds is only a fact about bytes. What a signer answers for is what a [Grant]
// says, and requirements (require.go) and content (open.go, content.go) read grants and nothing else.
// Of the covered nodes that a selector finds inside a signature, carried.go says which it means.
// Everything starts out as not valid, and is made valid in one place.
//
// Three other readings are tried after the standard's has failed, and each is checked like it: release
// b74827b's encoding tables ([File]), its form of an omitted xml:base (compareDigest), and a [Fallback].
package verify

import (
	"cmp"
	"slices"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/prefetch"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// Options say whom to trust, and what to demand beyond valid signatures.
type Options struct {
	Trust    trust.Config
	Now      time.Time
	AllowDER bool

	// Only, if it is not empty, selects the signatures to judge. The others are passed over.
	Only []locate.Selector
	// Require selects nodes that grants must cover.
	Require []locate.Selector
	// RequireCSR demands a CSR grant of each signature, and lets only CSR grants cover anything.
	RequireCSR bool
	// Created, if set, is the creation time that every CSR reference must bind.
	Created *ExpectedTime
	// AllowRedacted accepts a document in which elements are hidden.
	AllowRedacted bool

	// Lookups ask the first pass for what a [Requirement] will look up, to spare it a pass. They demand nothing.
	Lookups []func(*scan.Scanner)

	Extension Extension // may be nil
	Fallback  Fallback  // may be nil
}

// keepBelow is the size up to which holding the digested octets is cheaper than
// reading the document again when the caller asks for content.
const keepBelow = 32 << 10

// File verifies the file that open returns, and also returns the file as it was read for that verdict.
// If a signature fails, and release b74827b would have read a legacy encoding differently, all are
// verified again in that way. That verdict stands only if every signature then holds.
func File(
	settings reference.Settings, open func(parse.Options) *parse.Document, opts Options,
) (*Verdict, *parse.Document, error) {
	file := open(settings.ParseOptions())
	verdict, err := Document(settings, file, opts)
	if err == nil && verdict.signaturesAreValid() {
		return verdict, file, nil
	}
	if file.TablesDiffer() || err == nil && verdict.Document.TablesDifferInData() {
		settings.WebTables = true
		olderFile := open(settings.ParseOptions())
		older, err := Document(settings, olderFile, opts)
		if err == nil && older.signaturesAreValid() {
			return older, olderFile, nil
		}
	}
	return verdict, file, err
}

func (v *Verdict) signaturesAreValid() bool {
	return len(v.Signatures) > 0 && !slices.ContainsFunc(v.Signatures, func(s *Signature) bool { return !s.valid })
}

// Document verifies the document in src. It returns an error only if there is no verdict.
func Document(settings reference.Settings, src event.Source, opts Options) (*Verdict, error) {
	file, isFile := src.(*parse.Document)
	doc, err := findSignatures(settings, src, func(doc *reference.Document) {
		if opts.Extension != nil {
			opts.Extension.Prepare(doc)
		}
		doc.KeepOctets = isFile && file.Size() <= keepBelow
		for _, selector := range opts.Require {
			doc.Scanner.Select(selector) // so that this pass answers it
		}
		for _, ask := range opts.Lookups {
			ask(doc.Scanner)
		}
	})
	if err != nil {
		return nil, err
	}
	judged, err := selectSignatures(doc, opts.Only)
	if err != nil {
		return nil, err
	}
	return Parsed(doc, parseSignatures(doc, judged), opts)
}

// Parsed is [Document] for signatures that the caller has found and parsed. It ignores opts.Only.
func Parsed(doc *reference.Document, signatures []*Signature, opts Options) (*Verdict, error) {
	v := newValidator(doc, opts)
	if err := v.extend(signatures); err != nil {
		return nil, err
	}
	if err := v.validate(signatures, v.verifySignatureValue); err != nil {
		return nil, err
	}
	for _, s := range signatures {
		s.grants = grantsOf(s)
	}
	return v.decide(signatures)
}

// CompareDigests takes every signature through reference validation alone, so that a signer can
// see what an edit would break without anybody's key. None is authenticated, granted anything, or valid.
// If prepare is not nil, it is called as [Extension.Prepare] is.
func CompareDigests(
	settings reference.Settings, src event.Source, prepare func(*reference.Document),
) (*reference.Document, []*Signature, error) {
	if prepare == nil {
		prepare = func(*reference.Document) {}
	}
	doc, err := findSignatures(settings, src, prepare)
	if err != nil {
		return nil, nil, err
	}
	signatures := parseSignatures(doc, doc.Index.Signatures)
	v := newValidator(doc, Options{})
	return doc, signatures, v.validate(signatures, v.canonicalSignedInfo)
}

// findSignatures makes the first pass. White space is never stripped from a document with a CSR signature.
func findSignatures(
	s reference.Settings, src event.Source, prepare func(*reference.Document),
) (*reference.Document, error) {
	exact := s
	exact.StripWhitespace = false
	doc, err := prefetch.FindSignatures(exact, src, prepare)
	if err != nil || !s.StripWhitespace {
		return doc, err
	}
	if slices.ContainsFunc(parseSignatures(doc, doc.Index.Signatures), (*Signature).ClaimsCSR) {
		return doc, nil
	}
	return prefetch.FindSignatures(s, src, prepare)
}

// selectSignatures returns the signatures to judge, and tells the document's scanners of the others.
// It returns none if one of the selectors finds none.
func selectSignatures(doc *reference.Document, only []locate.Selector) ([]*scan.Signature, error) {
	all := doc.Index.Signatures
	if len(only) == 0 {
		return all, nil
	}
	scanner := doc.NewScanner()
	selected := map[int]bool{}
	found := make([]bool, len(only))
	for i, selector := range only {
		scanner.Each(selector.Query.WithMarkup(), func(p *locate.Place) {
			if !p.Attr && p.IsSignature() {
				selected[p.Ordinal] = true
				found[i] = true
			}
		})
	}
	if err := scanner.Run(); err != nil {
		return nil, err
	}
	if slices.Contains(found, false) {
		clear(selected)
	}
	var judged []*scan.Signature
	passedOver := map[int]bool{}
	for _, s := range all {
		if selected[s.Place.Ordinal] {
			judged = append(judged, s)
		} else {
			passedOver[s.Place.Ordinal] = true
		}
	}
	doc.Scanner.PassOver(passedOver)
	return judged, nil
}

// A validator does the work on one document.
type validator struct {
	doc   *reference.Document
	opts  Options
	judge *trust.Judge
}

func newValidator(doc *reference.Document, opts Options) *validator {
	return &validator{doc: doc, opts: opts, judge: trust.NewJudge(doc.Context, opts.Trust, doc.Limits.Keys)}
}

// fatal returns err if it ends the verification, or else the context's error.
func (v *validator) fatal(err error) error {
	if !fault.IsFatal(err) {
		err = nil
	}
	return cmp.Or(err, v.doc.Context.Err())
}
