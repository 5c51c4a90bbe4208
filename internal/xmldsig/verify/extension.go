package verify

import (
	"iter"

	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// An Extension adds the rules of a profile of XML Signature, such as XAdES.
type Extension interface {
	// Prepare is called before the document is first read, and may ask for what that pass can give.
	Prepare(doc *reference.Document)
	// Extend is called once for a document, before anything is authenticated, and returns one
	// value, which may be nil, for each signature. An error means that there is no verdict.
	Extend(doc *reference.Document, signatures []*Signature, opts Options) ([]SignatureExtension, error)
}

// A SignatureExtension is an Extension's part in judging one signature. It cannot add a trusted key or a grant.
type SignatureExtension interface {
	// Evidence returns the time at which the signer is judged, and what
	// else the signature offers for that. An error fails the signature.
	Evidence() (trust.Evidence, error)
	// Check is called once the grants are made, also for a signature that has
	// failed already and may have no Signer. An error fails the signature.
	Check(s *Signature) error
}

func (v *validator) extend(signatures []*Signature) error {
	if v.opts.Extension == nil {
		return nil
	}
	extensions, err := v.opts.Extension.Extend(v.doc, signatures, v.opts)
	if err != nil {
		return err
	}
	for i, s := range signatures {
		s.Extension = extensions[i]
	}
	return nil
}

// A Fallback offers other octets where the standard's have failed, for a front that must accept a
// signer with another canonical form. It decides nothing: this package checks what it offers.
type Fallback interface {
	// SignedInfo returns another form of the SignedInfo of s, or nil.
	SignedInfo(s *Signature) []byte
	// Target yields other forms of the target of r, which is in SignedInfo and has a standard DigestMethod.
	// A form that has the signed digest is granted as octets, and covers no node.
	Target(s *Signature, r *Reference) iter.Seq[[]byte]
}
