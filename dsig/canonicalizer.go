package dsig

import (
	"cmp"
	"context"
	"io"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/compat"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/sign"
)

// A canonicalizer gives the standard's canonical form of an element in its
// place in its tree, and changes nothing.
type canonicalizer struct{ compat.StandardCanonicalizer }

func newCanonicalizer(method c14n.Method) Canonicalizer {
	return canonicalizer{compat.StandardCanonicalizer{Method: method}}
}

func (c canonicalizer) Algorithm() AlgorithmID { return AlgorithmID(c.Method.URI()) }

func (c canonicalizer) Canonicalize(el *etree.Element) ([]byte, error) {
	if el == nil {
		return nil, fault.Usage("the element is nil")
	}
	data, err := c14n.Append(nil, tree.Subtree{Element: el}, c14n.Options{Method: c.Method})
	if err != nil {
		return nil, toPublicError(err)
	}
	return data, nil
}

// MakeC14N10RecCanonicalizer returns Canonical XML 1.0.
func MakeC14N10RecCanonicalizer() Canonicalizer { return newCanonicalizer(c14n.Method{Kind: c14n.V10}) }

// MakeC14N10WithCommentsCanonicalizer returns Canonical XML 1.0 with comments.
func MakeC14N10WithCommentsCanonicalizer() Canonicalizer {
	return newCanonicalizer(c14n.Method{Kind: c14n.V10, Comments: true})
}

// MakeC14N11Canonicalizer returns Canonical XML 1.1.
func MakeC14N11Canonicalizer() Canonicalizer { return newCanonicalizer(c14n.Method{Kind: c14n.V11}) }

// MakeC14N11WithCommentsCanonicalizer returns Canonical XML 1.1 with comments.
func MakeC14N11WithCommentsCanonicalizer() Canonicalizer {
	return newCanonicalizer(c14n.Method{Kind: c14n.V11, Comments: true})
}

// MakeC14N10ExclusiveCanonicalizerWithPrefixList returns Exclusive Canonicalization.
// The prefixes in prefixList, which are separated by white space, are treated inclusively.
func MakeC14N10ExclusiveCanonicalizerWithPrefixList(prefixList string) Canonicalizer {
	return newCanonicalizer(c14n.Method{Kind: c14n.Exc, Prefixes: prefixList})
}

// MakeC14N10ExclusiveWithCommentsCanonicalizerWithPrefixList is the same, with comments.
func MakeC14N10ExclusiveWithCommentsCanonicalizerWithPrefixList(prefixList string) Canonicalizer {
	return newCanonicalizer(c14n.Method{Kind: c14n.Exc, Comments: true, Prefixes: prefixList})
}

// CanonicalOptions configure [Canonicalize].
type CanonicalOptions struct {
	// Algorithm is by default Canonical XML 1.1. PrefixList is Exclusive Canonicalization's parameter.
	Algorithm  AlgorithmID
	PrefixList string
	// Select finds one element, to be written in its document's context; "" is the whole document.
	Select   string
	AllowDTD bool
	Limits   Limits
}

// Canonicalize writes the canonical form of the first size bytes of r to w, in
// constant memory. It reads the document once beforehand, so that it writes
// nothing for one that is not well-formed.
func Canonicalize(ctx context.Context, w io.Writer, r io.ReaderAt, size int64, opts CanonicalOptions) error {
	method, err := canonicalMethod(cmp.Or(opts.Algorithm, CanonicalXML11AlgorithmId), opts.PrefixList)
	if err != nil {
		return err
	}
	settings, err := newSettings(ctx, opts.Limits, nil, nil)
	if err != nil {
		return err
	}
	settings.AllowDTD = opts.AllowDTD
	selector, err := locate.NewSelector(opts.Select)
	if err != nil {
		return err
	}
	doc := reference.NewDocument(settings, parse.Stream(r, size, settings.ParseOptions()))
	return toPublicError(writeCanonical(w, doc, selector, scan.Spec{Method: method}))
}

func writeCanonical(w io.Writer, doc *reference.Document, selector locate.Selector, spec scan.Spec) error {
	selection := doc.Scanner.Select(selector)
	// The work is done once for nothing, so that any limit is met before anything is written.
	doc.Scanner.Job(selector.Query, spec)
	if selector.Query.NamesSignature() {
		doc.Scanner.Job(selector.Query.WithMarkup(), spec)
	}
	if err := doc.Scanner.Run(); err != nil {
		return err
	}
	if _, err := doc.Scanner.Single(selector); err != nil {
		return err
	}
	writer := doc.NewScanner()
	writer.Add(selection.Match().Query, &scan.Job{Spec: spec, Output: w})
	return writer.Run()
}

// canonicalMethod checks a caller's choice.
func canonicalMethod(algorithm AlgorithmID, prefixList string) (c14n.Method, error) {
	method, known := c14n.Lookup(string(algorithm))
	switch {
	case !known:
		return method, fault.New(ErrUnsupported, "the canonicalisation %q is not supported", algorithm)
	case prefixList != "" && method.Kind != c14n.Exc:
		return method, fault.Usage("a PrefixList needs Exclusive Canonicalization")
	}
	method.Prefixes = prefixList
	return method, sign.CheckPrefixList(prefixList)
}
