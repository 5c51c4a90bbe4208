// Package redact hides parts of a signed document, with no key, while its signature holds for the rest.
//
// The signer says what may be hidden, in [dsig.Signer.Redactable]. The result verifies only where
// [dsig.Verifier.AllowRedacted] is set. The name, place and number of the hidden elements stay visible.
//
// This package compares digests, but trusts no key: it does not say that a document is genuine.
package redact

import (
	"bytes"
	"context"
	"io"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// A Redactor says what to hide. It is safe for concurrent use while its fields are not changed.
type Redactor struct {
	// Hide selects elements to hide. Each selector must find one or more, and the signer must have allowed them all.
	Hide []string
	// Show, if it is not empty, also hides all that may be hidden, except the nodes
	// that it selects and the context without which something may not be shown.
	// Under several redactable signatures, it hides only what they all allow.
	Show []string
	// DropSignatures removes the signatures that would no longer hold. Without it they are an
	// error, since their digests would let anyone test a guess at what is hidden.
	DropSignatures bool
	Limits         dsig.Limits
	// Warn, if set, is told of each place that still gives away something of a hidden element.
	Warn func(*dsig.Error)
}

// Redact returns doc with a placeholder for each hidden element, and without the comments outside its
// signatures, which nobody signed. It keeps every other byte, and can be applied again to its result.
//
// The error is [dsig.ErrPolicy] for an element that the signer did not allow, a signature that must go first,
// or a ds:Reference that would stay though no signature leads to it.
// It is [dsig.ErrContext] if something shown depends on a hidden element. If the redactable signature does not hold, it
// has the causes of that. A document with an internal DTD subset, which can repeat any text, is [dsig.ErrSyntax].
func (r *Redactor) Redact(doc []byte) ([]byte, error) {
	var out bytes.Buffer
	if err := r.RedactStream(context.Background(), &out, bytes.NewReader(doc), int64(len(doc))); err != nil {
		return nil, err
	}
	return out.Bytes(), nil
}

// RedactStream is [Redactor.Redact] from the first size bytes of src to w. It writes nothing until every
// check has passed; if it fails after that, as with [dsig.ErrChanged], discard what it wrote.
func (r *Redactor) RedactStream(ctx context.Context, w io.Writer, src io.ReaderAt, size int64) error {
	redacted, err := r.redact(ctx, src, size)
	if err != nil {
		return publicError(err)
	}
	return redacted.CopyTo(w)
}

func (r *Redactor) redact(ctx context.Context, src io.ReaderAt, size int64) (*parse.Document, error) {
	if len(r.Hide)+len(r.Show) == 0 {
		return nil, fault.Usage("the Redactor has nothing to Hide or to Show")
	}
	doc, err := r.read(ctx, src, size)
	if err != nil {
		return nil, err
	}
	choice, err := doc.choose()
	if err != nil {
		return nil, err
	}
	redacted, err := doc.rewrite(choice, r.DropSignatures)
	if err != nil || r.Warn == nil {
		return redacted, err
	}
	choice.warn(r.Warn)
	return redacted, warnOfSecrets(doc.file, choice.hidden, redacted, r.Warn)
}

// An Element is one that the signers allow to be hidden.
type Element struct {
	// Path selects the element, and no other.
	Path string
	// Hidden is set if it has been hidden already.
	Hidden bool
}

// List returns the elements that every redactable signature of a document allows to be hidden, in document order.
// Of r it uses only the Limits.
func (r *Redactor) List(ctx context.Context, src io.ReaderAt, size int64) ([]Element, error) {
	doc, err := (&Redactor{Limits: r.Limits}).read(ctx, src, size)
	if err != nil {
		return nil, publicError(err)
	}
	var elements []Element
	first := doc.redactable[0]
	for i, entry := range first.List.Entries {
		if allList(doc.redactable, entry.Node) {
			elements = append(elements, Element{Path: first.Elements[i].Place.Selector(), Hidden: entry.Hidden})
		}
	}
	return elements, nil
}

func publicError(err error) error {
	err = reference.PublicError(err)
	for _, e := range fault.List(err) {
		if fault.RemedyOf(e) == fault.AllowDTD {
			fault.SetHint(e, "its entities and defaults could repeat what is hidden, so such a document is never redacted")
		}
	}
	return err
}
