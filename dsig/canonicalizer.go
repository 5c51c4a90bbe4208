package dsig

import (
	"cmp"
	"context"
	"io"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// A canonicalizer gives the standard's canonical form of an element in its
// place in its tree, and changes nothing.
type canonicalizer c14n.Method

func (c canonicalizer) Algorithm() AlgorithmID { return AlgorithmID(c14n.Method(c).URI()) }

func (c canonicalizer) Canonicalize(el *etree.Element) ([]byte, error) {
	if el == nil {
		return nil, misuse("the element is nil")
	}
	data, err := c14n.Append(nil, tree.Subtree{Element: el}, c14n.Options{Method: c14n.Method(c)})
	return orNothing(data, public(err))
}

// MakeC14N10RecCanonicalizer returns Canonical XML 1.0.
func MakeC14N10RecCanonicalizer() Canonicalizer { return canonicalizer{Kind: c14n.V10} }

// MakeC14N10WithCommentsCanonicalizer returns Canonical XML 1.0 with comments.
func MakeC14N10WithCommentsCanonicalizer() Canonicalizer {
	return canonicalizer{Kind: c14n.V10, Comments: true}
}

// MakeC14N11Canonicalizer returns Canonical XML 1.1.
func MakeC14N11Canonicalizer() Canonicalizer { return canonicalizer{Kind: c14n.V11} }

// MakeC14N11WithCommentsCanonicalizer returns Canonical XML 1.1 with comments.
func MakeC14N11WithCommentsCanonicalizer() Canonicalizer {
	return canonicalizer{Kind: c14n.V11, Comments: true}
}

// MakeC14N10ExclusiveCanonicalizerWithPrefixList returns Exclusive Canonicalization.
// The prefixes in prefixList, which white space parts, are treated inclusively.
func MakeC14N10ExclusiveCanonicalizerWithPrefixList(prefixList string) Canonicalizer {
	return canonicalizer{Kind: c14n.Exc, Prefixes: prefixList}
}

// MakeC14N10ExclusiveWithCommentsCanonicalizerWithPrefixList is the same, with comments.
func MakeC14N10ExclusiveWithCommentsCanonicalizerWithPrefixList(prefixList string) Canonicalizer {
	return canonicalizer{Kind: c14n.Exc, Comments: true, Prefixes: prefixList}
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
	s := settings{ctx: ctx, allowDTD: opts.AllowDTD}
	if s.limits, err = opts.Limits.orDefault(); err != nil {
		return err
	}
	chosen, err := newSelector(opts.Select)
	if err != nil {
		return err
	}
	e := newEngine(s, parse.Stream(r, size, s.parseOptions()))
	e.scanner.Job(chosen.query, scan.Spec{Method: method}) // to meet any limit now
	if err := e.scanner.Run(); err != nil {
		return public(err)
	}
	if _, err := e.single(chosen); err != nil {
		return public(err)
	}
	writer := e.newScanner()
	writer.Add(chosen.query, &scan.Job{Spec: scan.Spec{Method: method}, Output: w})
	return public(writer.Run())
}

// canonicalMethod checks a caller's choice.
func canonicalMethod(algorithm AlgorithmID, prefixList string) (c14n.Method, error) {
	method, known := c14n.Lookup(string(algorithm))
	switch {
	case !known:
		return method, failure(ErrUnsupported, "the canonicalisation %q is not supported", algorithm)
	case prefixList != "" && method.Kind != c14n.Exc:
		return method, misuse("a PrefixList needs Exclusive Canonicalization")
	}
	method.Prefixes = prefixList
	return method, checkPrefixList(prefixList)
}

func checkPrefixList(list string) error {
	for _, prefix := range xmlchar.Fields(list) {
		if prefix != "#default" && !xmlchar.IsName(prefix) {
			return misuse("%q in the PrefixList is not a prefix or #default", prefix).try("part the prefixes with spaces")
		}
	}
	return nil
}
