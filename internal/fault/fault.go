// Package fault holds the errors that the other packages share: the causes of
// a failed verification, and the errors after which there is no verdict.
//
// Package dsig exports [Error] and [Cause] as aliases. So the helpers here are
// functions: a method would become part of the public API.
package fault

import (
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/limit"
)

// A Cause is a class of failure.
type Cause string

func (c Cause) Error() string { return "dsig: " + string(c) }

// The causes. Package dsig documents each.
const (
	Content     Cause = "content"
	Location    Cause = "location"
	Context     Cause = "context"
	Created     Cause = "created"
	Missing     Cause = "missing"
	Signature   Cause = "signature"
	Untrusted   Cause = "untrusted"
	Expired     Cause = "expired"
	Unsupported Cause = "unsupported"
	Malformed   Cause = "malformed"
	Unsigned    Cause = "unsigned"
	Policy      Cause = "policy"
	Revoked     Cause = "revoked"
	Unchecked   Cause = "unchecked"
	Timestamp   Cause = "timestamp"
	Redacted    Cause = "redacted"
)

var causes = []Cause{
	Content, Location, Context, Created, Missing, Signature, Untrusted, Expired,
	Unsupported, Malformed, Unsigned, Policy, Revoked, Unchecked, Timestamp, Redacted,
}

// Errors after which there is no verdict. Package dsig documents them.
var (
	ErrSyntax = errors.New("dsig: not well-formed")
	ErrLimit  = errors.New("dsig: past a limit")
)

// An Error is one thing that is wrong. Package dsig documents its fields.
type Error struct {
	Cause   Cause
	Message string
	Hint    string

	Path         string
	Line, Column int

	Certificate *x509.Certificate
	PublicKey   crypto.PublicKey

	err    error
	remedy Remedy
	detail string
}

func (e *Error) Error() string {
	text := "dsig: "
	if e.Line > 0 {
		text += fmt.Sprintf("line %d, column %d: ", e.Line, e.Column)
	}
	text += e.Message
	if e.Hint != "" {
		text += " (" + e.Hint + ")"
	}
	return text
}

// Is reports whether target is e's Cause.
func (e *Error) Is(target error) bool { return e.Cause != "" && target == error(e.Cause) }

// Unwrap returns the underlying error, if there is one.
func (e *Error) Unwrap() error { return e.err }

// New returns an error of the given cause.
func New(cause Cause, format string, args ...any) *Error {
	return &Error{Cause: cause, Message: fmt.Sprintf(format, args...)}
}

// At returns an error about the node at path.
func At(path string, cause Cause, format string, args ...any) *Error {
	e := New(cause, format, args...)
	e.Path = path
	return e
}

// Wrap returns an error that has err, which may be nil, as its underlying error.
func Wrap(err error, cause Cause, format string, args ...any) *Error {
	e := New(cause, format, args...)
	e.err = err
	return e
}

// Usage returns an error in what the caller asked for. It has no cause.
func Usage(format string, args ...any) *Error { return New("", format, args...) }

// List returns every *Error in err, in the order found.
func List(err error) []*Error {
	switch err := err.(type) { //nolint:errorlint // this walks the tree itself
	case *Error:
		return []*Error{err}
	case interface{ Unwrap() error }:
		return List(err.Unwrap())
	case interface{ Unwrap() []error }:
		var all []*Error
		for _, inner := range err.Unwrap() {
			all = append(all, List(inner)...)
		}
		return all
	}
	return nil
}

// Causes returns the set of causes in err, in the order of their constants.
func Causes(err error) []Cause {
	return slices.DeleteFunc(slices.Clone(causes), func(c Cause) bool { return !errors.Is(err, c) })
}

// Classify gives a cause to an error from a lower package or a plug-in.
// An error that has a cause already, or is fatal, stays as it is.
func Classify(err error, cause Cause) error {
	if err == nil || len(List(err)) > 0 || IsFatal(err) {
		return err
	}
	if errors.Is(err, errors.ErrUnsupported) {
		cause = Unsupported
	} else if own, ok := errors.AsType[Cause](err); ok {
		cause = own
	}
	return Wrap(err, cause, "%v", err)
}

// A readError is a failure to read the document itself.
type readError struct{ error }

func (e readError) Unwrap() error { return e.error }

// Unreadable marks err, which may be nil, as a failure to read the document.
// Such an error is fatal, and is never reported as a fault of a signature.
func Unreadable(err error) error {
	if err == nil {
		return nil
	}
	return readError{err}
}

// IsFatal reports whether err ends the whole verification, with no verdict.
func IsFatal(err error) bool {
	if err == nil {
		return false
	}
	_, unreadable := errors.AsType[readError](err)
	_, pastLimit := errors.AsType[*limit.Error](err)
	return unreadable || pastLimit || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}
