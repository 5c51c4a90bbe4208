package verify

import (
	"errors"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// A Signature is one ds:Signature, and what has been found out about it.
type Signature struct {
	// Found is where it stands. ID, Algorithm and Syntax are as the document has them, and are
	// not authenticated. Found.Element and Syntax are dropped once a trusted key has been tried.
	Found         *scan.Signature
	ID, Algorithm string
	Syntax        syntax.Signature

	// Signer is the trusted key under which the SignatureValue verified, or nil.
	Signer *trust.Signer
	// Evidence is what the Signer was judged with.
	Evidence trust.Evidence
	// SignedInfo is in canonical form. It is authenticated if there is a Signer.
	SignedInfo []byte
	// References are those of SignedInfo, and then those of the lists that they lead to.
	References []*Reference
	// Fault is what is wrong with the signature itself, apart from its references.
	Fault error
	// IsTemplate and Mismatch, which may be nil, are only for explaining a Fault.
	IsTemplate bool
	Mismatch   *Mismatch
	// Extension is the signature's part of Options.Extension, or nil.
	Extension SignatureExtension

	bindable map[string]*Reference // the ordinary references of SignedInfo by URI, once bindings have been read
	grants   []*Grant
	valid    bool
	refusal  error // by a Requirement
}

// A Container is the kind of element in which a reference stands.
type Container int

// The containers.
const (
	InSignedInfo Container = iota + 1
	InManifest
	InBindings
)

// A Reference is one ds:Reference, read from octets that a digest or the SignatureValue vouches for.
type Reference struct {
	Syntax    *syntax.Reference
	Container Container
	// Via is the reference whose target holds this one. It is nil in SignedInfo.
	Via *Reference
	// Input says what was digested. That is for explaining a failure: it grants nothing.
	Input *reference.Input
	// Err says why the reference does not hold.
	Err error

	holds          bool   // the digests were compared and are equal, and nothing else is wrong
	fallbackOctets []byte // what had the digest, if Options.Fallback supplied it
}

// Holds reports whether the reference was checked, and nothing was wrong.
func (r *Reference) Holds() bool { return r.holds }

func (r *Reference) fail(err error) {
	r.holds = false
	r.Err = errors.Join(r.Err, err)
}

// Parse reads a signature's grammar. If that is wrong, the signature has a Fault.
func Parse(doc *reference.Document, found *scan.Signature) *Signature {
	s := &Signature{Found: found, IsTemplate: syntax.IsTemplate(found.Element)}
	s.ID, _ = syntax.Attr(found.Element, "Id")
	s.Syntax, s.Fault = syntax.ReadSignature(found.Element)
	if s.Fault == nil {
		s.Algorithm = syntax.AlgorithmOf(s.Syntax.Info.SignatureMethod)
		s.Fault = doc.Limits.CheckReferences(len(s.Syntax.Info.References))
	}
	return s
}

func parseSignatures(doc *reference.Document, found []*scan.Signature) []*Signature {
	signatures := make([]*Signature, len(found))
	for i := range found {
		signatures[i] = Parse(doc, found[i])
	}
	return signatures
}

// ClaimsCSR reports whether a signature that has only been parsed says that it is in CSR or portable mode.
func (s *Signature) ClaimsCSR() bool {
	return slices.ContainsFunc(s.Syntax.Info.References, func(r syntax.Reference) bool { return claimsCSR(&r) })
}

func claimsCSR(r *syntax.Reference) bool { return r.IsCSR() || r.Type == syntax.BindingsType }

// Place returns where the signature stands.
func (s *Signature) Place() *locate.Place { return s.Found.Place }

// Grants returns what the signer answers for, in the order of the references.
func (s *Signature) Grants() []*Grant { return slices.Clone(s.grants) }

// Faults joins all that was found wrong. That none was found does not make the signature valid: see Err.
func (s *Signature) Faults() error {
	faults := []error{s.Fault}
	for _, r := range s.References {
		faults = append(faults, r.Err)
	}
	return errors.Join(append(faults, s.refusal)...)
}

// Refuse adds a reason why the signature is not valid. A Requirement that calls it must refuse the document too.
func (s *Signature) Refuse(err error) {
	s.valid = false
	s.refusal = errors.Join(s.refusal, err)
}

// Err returns nil if the signature is valid, and otherwise says why not.
func (s *Signature) Err() error {
	if s.valid {
		return nil
	}
	return orNotVerified(s.Faults())
}

func orNotVerified(err error) error {
	if err == nil {
		return fault.New(fault.Unsigned, "nothing has been verified")
	}
	return err
}
