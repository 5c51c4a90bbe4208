package dsig

import (
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// A Cause is a class of failure. Test for one with [errors.Is]. Its string is
// the name that the command prints.
type Cause string

func (c Cause) Error() string { return "dsig: " + string(c) }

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
	ErrUnsigned    Cause = "unsigned"    // there is no signature, or none covers a required node
	ErrPolicy      Cause = "policy"      // RequireCSR or a Policy is not met, or signing would break an older signature
)

var allCauses = []Cause{
	ErrContent, ErrLocation, ErrContext, ErrCreated, ErrMissing, ErrSignature,
	ErrUntrusted, ErrExpired, ErrUnsupported, ErrMalformed, ErrUnsigned, ErrPolicy,
}

// These errors mean that no verdict was reached. Test for them with [errors.Is].
var (
	// ErrSyntax means that the input is not well-formed XML, or has a DTD that is not allowed.
	ErrSyntax = errors.New("dsig: not well-formed")
	// ErrLimit means that the input is past one of the [Limits].
	ErrLimit = errors.New("dsig: past a limit")
	// ErrChanged means that a stream's bytes differed between two reads.
	ErrChanged = parse.ErrChanged
)

// An Error is one thing that is wrong. A verification that finds several joins them: see [Errors].
// Its strings can quote a document or a certificate; escape them before they reach a terminal.
type Error struct {
	Cause   Cause  // empty if the fault is in the request, not in a document
	Message string // what is wrong
	Hint    string // what to try; may be empty

	Path         string // the node concerned, if one is
	Line, Column int    // for XML that cannot be read, from 1

	// For ErrUntrusted and ErrExpired, who the signature claims to be from, as far as it says.
	Certificate *x509.Certificate
	PublicKey   crypto.PublicKey

	err error
}

func (e *Error) Error() string {
	text := "dsig: "
	if e.Line > 0 {
		text += fmt.Sprintf("line %d, column %d: ", e.Line, e.Column)
	}
	if text += e.Message; e.Hint != "" {
		text += " (" + e.Hint + ")"
	}
	return text
}

// Is reports whether target is e's Cause.
func (e *Error) Is(target error) bool { return e.Cause != "" && target == error(e.Cause) }

// Unwrap returns the underlying error, if there is one.
func (e *Error) Unwrap() error { return e.err }

// Errors returns every *Error in err, in the order found.
func Errors(err error) []*Error {
	switch err := err.(type) { //nolint:errorlint // this walks the tree itself
	case *Error:
		return []*Error{err}
	case interface{ Unwrap() error }:
		return Errors(err.Unwrap())
	case interface{ Unwrap() []error }:
		var all []*Error
		for _, inner := range err.Unwrap() {
			all = append(all, Errors(inner)...)
		}
		return all
	}
	return nil
}

// Causes returns the set of causes in err, in the order of their constants.
func Causes(err error) []Cause {
	return slices.DeleteFunc(slices.Clone(allCauses), func(c Cause) bool { return !errors.Is(err, c) })
}

func failure(cause Cause, format string, args ...any) *Error {
	return &Error{Cause: cause, Message: fmt.Sprintf(format, args...)}
}

// misuse is an error in what the caller asked for.
func misuse(format string, args ...any) *Error { return failure("", format, args...) }

func (e *Error) try(hint string) *Error {
	e.Hint = hint
	return e
}

func (e *Error) at(path string) *Error {
	e.Path = path
	return e
}

func (e *Error) because(err error) *Error {
	e.err = err
	return e
}

// classify gives a cause to an error from a lower package or a plug-in.
func classify(err error, cause Cause) error {
	if err == nil || len(Errors(err)) > 0 || isFatal(err) {
		return err
	}
	if errors.Is(err, errors.ErrUnsupported) {
		cause = ErrUnsupported
	} else if own, ok := errors.AsType[Cause](err); ok {
		cause = own
	}
	return failure(cause, "%v", err).because(err)
}

// A readError is a failure to read the document itself, met while judging a reference.
type readError struct{ error }

func (e readError) Unwrap() error { return e.error }

// isFatal reports whether err ends the whole verification, with no verdict.
func isFatal(err error) bool {
	if err == nil {
		return false
	}
	_, read := errors.AsType[readError](err)
	_, limited := errors.AsType[*limit.Error](err)
	return read || limited || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}

// public turns an error from reading a document into the form that this package documents.
func public(err error) error {
	if err == nil || len(Errors(err)) > 0 {
		return err
	}
	e := &Error{Cause: ErrMalformed, err: ErrSyntax}
	if syntax, ok := errors.AsType[*parse.Error](err); ok {
		e.Message, e.Hint, e.Line, e.Column = syntax.Err.Error(), syntax.Hint, syntax.Line, syntax.Column
	} else if shape, ok := errors.AsType[*tree.Error](err); ok {
		e.Message, e.Path = shape.Error(), shape.Path
	}
	if past, ok := errors.AsType[*limit.Error](err); ok {
		e.Message, e.err = past.Error(), ErrLimit
		e.Hint = "if the document is honest, raise the limit: --limit " + past.Name + "=N, Limits." + past.Name
	}
	if e.Message == "" {
		return err
	}
	return e
}
