package compat

import (
	"crypto/x509"
	"errors"
	"fmt"

	goxmldsig "github.com/russellhaering/goxmldsig"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// A wordedError has goxmldsig's text, which its users match, and our detail behind it.
type wordedError struct{ text, detail error }

func (e *wordedError) Error() string   { return e.text.Error() }
func (e *wordedError) Unwrap() []error { return []error{e.detail, e.text} }

// An uncheckedError is the failure of a reference that goxmldsig would not have looked at.
type uncheckedError struct {
	number int
	err    error
}

func (e *uncheckedError) Error() string {
	return fmt.Sprintf("Reference %d of the signature does not hold: %v", e.number, e.err)
}

func (e *uncheckedError) Unwrap() error { return e.err }

// Is keeps the class that callers see. crewjam/saml refuses such a signature
// itself, after goxmldsig has passed it, as its ErrInvalidSignature; we refuse it
// first. That value is known here by its text, since crewjam/saml imports us.
func (e *uncheckedError) Is(target error) bool {
	return target == goxmldsig.ErrInvalidSignature || target != nil && target.Error() == "saml: invalid signature"
}

//nolint:staticcheck // This is goxmldsig's text, capital and all, and its users match it.
var errNotVerified = errors.New("Signature could not be verified")

var unknownTexts = map[string]string{
	"SignatureMethod":        "Unknown signature method: ",
	"CanonicalizationMethod": "invalid CanonicalizationMethod on Signature: ",
	"Transform":              "Unknown Transform Algorithm: ",
	"DigestMethod":           "Unknown digest algorithm: ",
}

// withGoxmldsigText gives err the text that goxmldsig has for its first fault, if it has one.
func withGoxmldsigText(first *fault.Error, err error) error {
	text := goxmldsigText(first)
	if text == "" {
		return err
	}
	return &wordedError{errors.New(text), err}
}

func goxmldsigText(e *fault.Error) string {
	unknown, isUnknown := errors.AsType[syntax.UnknownAlgorithm](e)
	inner := e.Unwrap()
	switch {
	case isUnknown && unknownTexts[unknown.Tag] != "":
		return unknownTexts[unknown.Tag] + unknown.URI
	case e.Cause == fault.Signature && inner != nil:
		return inner.Error()
	case e.Cause == fault.Content || e.Cause == fault.Missing || e.Cause == fault.Signature || e.Cause == fault.Unsigned:
		return errNotVerified.Error()
	case e.Cause == fault.Expired:
		return "Cert is not valid at this time"
	case e.Cause == fault.Untrusted && e.Certificate == nil && inner != nil && len(fault.List(inner)) == 0:
		return inner.Error() // crypto/x509's, on the certificate in KeyInfo
	case e.Cause == fault.Untrusted:
		return "Could not verify certificate against trusted certs"
	}
	return ""
}

// The errors of SigningContext, in goxmldsig's words.
var (
	ErrNilSigner         = errors.New("signer cannot be nil for NewSigningContext")
	ErrUnsupportedHash   = errors.New("unsupported hash mechanism")
	ErrUnsupportedMethod = errors.New("unsupported signature method")
	ErrEmptyString       = errors.New("zero length hash")
)

// UnknownMethod is the error for a SignatureMethod that is not implemented.
func UnknownMethod(uri string) error { return fmt.Errorf("unknown SignatureMethod: %s", uri) }

// UnsuitedMethod is the error for a SignatureMethod of another kind of key.
func UnsuitedMethod(uri string, key x509.PublicKeyAlgorithm) error {
	return fmt.Errorf("SignatureMethod %s is incompatible with %s key", uri, key)
}
