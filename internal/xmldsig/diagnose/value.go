package diagnose

import (
	"crypto"
	"crypto/x509"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// Explaining a value takes up to three more checks under each key.
const (
	maxExplainedValues = 4
	maxExplainedKeys   = 2
)

// explainValues says what a SignatureValue is, if it is not simply wrong.
func explainValues(verdict *verify.Verdict) {
	explained := 0
	for _, s := range verdict.Signatures {
		faults := fault.List(s.Fault)
		switch {
		case len(faults) == 0:
		case s.IsTemplate:
			faults[0].Message = "the signature is an empty template: nobody has signed it"
			fault.SetHint(faults[0], "")
		case s.Mismatch != nil && faults[0].Cause == fault.Signature && explained < maxExplainedValues:
			explained++
			explainMismatch(verdict.Document, s, faults[0])
		}
	}
}

func explainMismatch(doc *reference.Document, s *verify.Signature, e *fault.Error) {
	method, value := s.Mismatch.Method, s.Mismatch.Value
	keys := s.Mismatch.Keys[:min(len(s.Mismatch.Keys), maxExplainedKeys)]
	signs := func(digest []byte) bool {
		return slices.ContainsFunc(keys, func(key crypto.PublicKey) bool {
			return method.Verify(key, digest, value, true) == nil
		})
	}
	ofSignedInfo := method.Digest(s.SignedInfo)
	ofDocument := firstDigestValue(doc, s)
	lacksNULL := func(key crypto.PublicKey) bool { return method.HoldsWithoutNULL(key, ofSignedInfo, value) }
	switch {
	case method.Key == x509.ECDSA && signs(ofSignedInfo):
		fault.SetRemedy(e, fault.AllowDER)
	case slices.ContainsFunc(keys, lacksNULL):
		e.Message = "the DigestInfo in the signature value lacks the NULL that RFC 8017 gives it"
		fault.SetRemedy(e, fault.AllowWeak)
	case len(ofDocument) > 0 && (signs(ofDocument) || signs(method.Digest(ofDocument))):
		e.Message = "the signature value signs the document's digest, not SignedInfo"
		fault.SetHint(e, "Saudi and Malaysian invoices are signed so; it is not an XML signature, and no option accepts it")
	}
}

// firstDigestValue returns what the first reference of a signature that is not authenticated claims, or nil.
func firstDigestValue(doc *reference.Document, s *verify.Signature) []byte {
	root, err := doc.ParseOctets(s.SignedInfo)
	if err != nil {
		return nil
	}
	info, err := syntax.ReadSignedInfo(root)
	if err != nil {
		return nil
	}
	digest, _ := syntax.Base64(info.References[0].DigestValue) // what is not base64 matches nothing
	return digest
}
