package dsig

import (
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// A Cause is a class of failure: a string type that is an error. Test for one
// with [errors.Is]. Its string is the name that the command prints.
type Cause = fault.Cause

// The causes. The first four are what a CSR reference binds; each is judged on its own.
const (
	ErrContent     Cause = "content"     // what was signed has been edited
	ErrLocation    Cause = "location"    // it stands somewhere else
	ErrContext     Cause = "context"     // a related node was edited, moved or removed
	ErrCreated     Cause = "created"     // the creation time differs, is gone, or is not the expected one
	ErrMissing     Cause = "missing"     // a reference's target is gone
	ErrSignature   Cause = "signature"   // the signature value does not match SignedInfo
	ErrUntrusted   Cause = "untrusted"   // the key is not a trusted one
	ErrExpired     Cause = "expired"     // a certificate is outside its dates
	ErrUnsupported Cause = "unsupported" // an algorithm, parameter or URI is unknown or not allowed
	ErrMalformed   Cause = "malformed"   // the XML or the signature breaks its grammar, or a limit
	ErrUnsigned    Cause = "unsigned"    // there is no signature, one signs nothing, or none covers a required node
	ErrPolicy      Cause = "policy"      // RequireCSR or a Policy is not met, or signing would break an older signature
	ErrRevoked     Cause = "revoked"     // the signer's certificate, or a CA's, has been revoked
	ErrUnchecked   Cause = "unchecked"   // a status is required, and a certificate has no usable one
	ErrTimestamp   Cause = "timestamp"   // a timestamp is required, and is absent, unsound or not trusted
	ErrRedacted    Cause = "redacted"    // a part is hidden, and that is not allowed, or the part is needed
)

// These errors mean that no verdict was reached. Test for them with [errors.Is].
var (
	// ErrSyntax means that the input is not well-formed XML, or has a DTD that is not allowed.
	ErrSyntax = fault.ErrSyntax
	// ErrLimit means that the input is past one of the [Limits].
	ErrLimit = fault.ErrLimit
	// ErrChanged means that a stream's bytes differed between two reads.
	ErrChanged = parse.ErrChanged
)

// An Error is one thing that is wrong. A verification that finds several joins them: see [Errors].
// Its strings can quote a document or a certificate; escape them before they reach a terminal.
//
// It is a struct with these fields:
//
//	Cause   Cause  // empty if the fault is in the request, not in a document
//	Message string // what is wrong
//	Hint    string // what to try; may be empty
//
//	Path         string // the node concerned, if one is
//	Line, Column int    // for XML that cannot be read, from 1
//
//	// For ErrUntrusted and ErrExpired, who the signature claims to be from, as far as it says.
//	Certificate *x509.Certificate
//	PublicKey   crypto.PublicKey
//
// A *Error has these methods:
//
//	Error() string
//	Is(target error) bool // reports whether target is its Cause
//	Unwrap() error        // returns the underlying error, if there is one
type Error = fault.Error

// Errors returns every *Error in err, in the order found.
func Errors(err error) []*Error { return fault.List(err) }

// Causes returns the set of causes in err, in the order of their constants.
func Causes(err error) []Cause { return fault.Causes(err) }

// toPublicError turns an error from reading a document into the form that this package documents.
func toPublicError(err error) error { return reference.PublicError(err) }
