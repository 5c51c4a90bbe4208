package dsig

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// ErrAbsent means that signed content has no such node. Test for it with [errors.Is].
var ErrAbsent = errors.New("dsig: absent")

// Open verifies doc, and returns only what was signed. Read the Content, and never doc.
//
// With no selector, the whole document must be signed, and that is the Content. If v has a profile or a
// workflow policy, it is the parts which those require. Of an enveloping signature, it is what that holds.
// With selectors, it is the outermost nodes that they find: each must find one, and all must be signed.
//
// The outcomes are:
//
//   - Content and no error: all signatures and requirements hold, and trusted keys signed all of the Content.
//   - [ErrUnsigned]: there is no signature, or some of what was asked for is not signed.
//   - [ErrRedacted]: under AllowRedacted, some of what a selector asks for is hidden. With
//     no selector, the Content has a placeholder for each hidden element.
//   - any other error of [Verifier.Verify].
//
// The Content reads doc again whenever it is used, and fails with [ErrChanged] if doc has been written to.
func (v *Verifier) Open(doc []byte, selectors ...string) (*Content, error) {
	return open(selectors, func() (*Result, error) { return v.Verify(doc) })
}

// OpenStream is [Verifier.Open] for the first size bytes of r, in constant memory. The Content uses r and ctx.
func (v *Verifier) OpenStream(ctx context.Context, r io.ReaderAt, size int64, selectors ...string) (*Content, error) {
	return open(selectors, func() (*Result, error) { return v.VerifyStream(ctx, r, size) })
}

func open(texts []string, verify func() (*Result, error)) (*Content, error) {
	selectors, err := locate.NewSelectors(texts)
	if err != nil {
		return nil, err
	}
	result, err := verify()
	if err != nil {
		return nil, err
	}
	opened, err := hidden.Get(result).Open(selectors)
	if err != nil {
		return nil, toPublicError(err)
	}
	return &Content{Signatures: result.reportsOn(opened.Signatures), result: result, opened: opened}, nil
}

// Content is one or more signed parts of a document, in canonical form, with no signature and
// no comment. Only [Verifier.Open] makes one. It is safe for concurrent use.
type Content struct {
	// Signatures are those that cover all of it. It is empty if the parts have no signature in common.
	Signatures []*Signature

	result *Result
	opened *verify.Opened
}

// Hidden is [Result.Hidden] for the document that c comes from.
func (c *Content) Hidden() []string {
	if c == nil {
		return nil
	}
	return c.result.Hidden()
}

var errNotOpened = fault.Usage("the Content does not come from Open")

// Text returns the text of the one element or attribute that selector finds in c. A path starts at
// what was opened: for the part /Response/Assertion, write /Assertion/Subject or //Subject.
// For a part that is an attribute, write //@name.
//
// If it finds nothing, the error is [ErrUnsigned] if the input has such a node outside c, and otherwise [ErrAbsent].
// It is [ErrRedacted] if the node is, holds or could be in a hidden element.
func (c *Content) Text(selector string) (string, error) {
	if c == nil || c.opened == nil {
		return "", errNotOpened
	}
	chosen, err := locate.NewSelector(selector)
	if err != nil {
		return "", err
	}
	text, found, err := c.opened.Text(chosen)
	if err == nil && !found {
		return "", fmt.Errorf("%w: the signed content has no %s", ErrAbsent, selector)
	}
	return text, toPublicError(err)
}

// Decode fills v from c, which must be one element, as [xml.Unmarshal] does.
// It fails with [ErrRedacted] if c has a placeholder, since a hidden number would be read as 0.
func (c *Content) Decode(v any) error {
	if c == nil || c.opened == nil {
		return errNotOpened
	}
	octets, err := c.opened.Element()
	if err != nil {
		return toPublicError(err)
	}
	return xml.NewDecoder(bytes.NewReader(octets)).Decode(v)
}

// WriteTo writes c as XML in UTF-8, with a line feed between parts, in constant memory.
func (c *Content) WriteTo(w io.Writer) (int64, error) {
	out := &limit.Counter{W: w}
	parts := 0
	err := c.Copy(out, CopyOptions{After: func(Part) (err error) {
		if parts++; parts < c.opened.Count {
			_, err = io.WriteString(out, "\n")
		}
		return err
	}})
	return out.Bytes, err
}

// CopyOptions configure [Content.Copy].
type CopyOptions struct {
	// Text writes each part's text in place of its XML. An attribute's XML is its value, escaped.
	Text bool
	// After, if set, is called once each part has been written, with its Path in the input and its Signatures.
	After func(Part) error
}

// Copy writes the parts of c to w, one after another, in constant memory.
func (c *Content) Copy(w io.Writer, opts CopyOptions) error {
	if c == nil || c.opened == nil {
		return errNotOpened
	}
	return toPublicError(c.opened.Write(w, opts.Text, func(p *locate.Place, signatures []*verify.Signature) error {
		if opts.After == nil {
			return nil
		}
		return opts.After(Part{Path: p.String(), Signatures: c.result.reportsOn(signatures)})
	}))
}
