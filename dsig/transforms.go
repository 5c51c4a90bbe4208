package dsig

import (
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/xpath"
)

// More transforms, for a [Step].
const (
	Base64Transform       AlgorithmID = Namespace + "base64"
	XPathTransform        AlgorithmID = "http://www.w3.org/TR/1999/REC-xpath-19991116"
	XPathFilter2Transform AlgorithmID = "http://www.w3.org/2002/06/xmldsig-filter2"
)

type c14nTransform c14n.Method

func (t c14nTransform) Algorithm() string { return c14n.Method(t).URI() }

func (c14nTransform) Apply(in *Input, element *etree.Element) (err error) {
	s := in.nodes()
	s.serialised = true
	s.method, err = readCanonicalization(element)
	return err
}

type envelopedTransform struct{}

func (envelopedTransform) Algorithm() string { return string(EnvelopedSignatureAltorithmId) }

func (envelopedTransform) Apply(in *Input, element *etree.Element) error {
	if in.reparsed() { // XML Signature §6.6.4
		return failure(ErrUnsupported, "the enveloped-signature transform works only on the signature's own document, before canonicalisation")
	}
	own := in.from.signature
	in.filter(func(set *xpath.NodeSet) error {
		// On a target inside the signature it would leave nothing to sign. The JDK
		// ignores it there, and so do we: that can only make more count.
		if target := in.extent.Target; own.Place.Same(target) || !own.Place.Contains(target) {
			set.Remove(own.Place.Ordinal)
		}
		return nil
	}, &scan.Omission{Signature: own.Number})
	return noParameters(element)
}

type base64Transform struct{}

func (base64Transform) Algorithm() string { return string(Base64Transform) }

func (base64Transform) Apply(in *Input, element *etree.Element) error {
	if s := in.last(); !s.serialised {
		s.textOnly = true // XML Signature §6.6.2
	}
	in.rewrite(func(text []byte) ([]byte, error) {
		data, err := decodeBase64(string(text))
		if err != nil {
			return nil, failure(ErrContent, "what %.200q refers to is no longer base64", in.uri).because(err)
		}
		return data, nil
	})
	return noParameters(element)
}

type xpathTransform struct{}

func (xpathTransform) Algorithm() string { return string(XPathTransform) }

func (xpathTransform) Apply(in *Input, element *etree.Element) error {
	c := childrenOf(element)
	el := c.required(Namespace, "XPath")
	if err := c.end(ErrUnsupported); err != nil {
		return err
	}
	expr, here, err := in.compile(el)
	if err != nil {
		return err
	}
	in.filter(func(set *xpath.NodeSet) error { return set.Filter(expr, here, &in.e.xpathBudget) }, in.omission(expr.AsFilterExclusion()))
	return nil
}

type filter2Transform struct{}

func (filter2Transform) Algorithm() string { return string(XPathFilter2Transform) }

var filterOperations = map[string]xpath.Op{"intersect": xpath.Intersect, "subtract": xpath.Subtract, "union": xpath.Union}

func (filter2Transform) Apply(in *Input, element *etree.Element) error {
	c := childrenOf(element)
	elements := c.all(string(XPathFilter2Transform), "XPath")
	if err := c.end(ErrUnsupported); err != nil {
		return err
	}
	steps, omit := make([]xpath.Step, len(elements)), new(scan.Omission)
	for i, el := range elements {
		name, _ := attr(el, "Filter")
		op, ok := filterOperations[name]
		if !ok {
			return failure(ErrMalformed, "the Filter of an XPath is %.40q, not intersect, subtract or union", name)
		}
		expr, here, err := in.compile(el)
		if err != nil {
			return err
		}
		steps[i] = xpath.Step{Op: op, Expr: expr, Here: here}
		if more := in.omission(expr.AsSubtractExclusion()); omit == nil || op != xpath.Subtract || more == nil || !omit.Merge(*more) {
			omit = nil
		}
	}
	in.filter(func(set *xpath.NodeSet) error { return set.Filter2(steps, &in.e.xpathBudget) }, omit)
	return nil
}

// compile returns el's expression, and the ordinal that here() stands for.
func (in *Input) compile(el *etree.Element) (expr *xpath.Expr, here int, err error) {
	text, err := textOf(el)
	if err != nil {
		return nil, 0, err
	}
	if err := in.e.scanner.Budget.Charge(64 * len(text)); err != nil {
		return nil, 0, err
	}
	here = in.from.ordinalOf(el)
	expr, err = xpath.Compile(text, func(prefix string) (string, bool) {
		for at := el; at != nil; at = at.Parent() {
			if uri, ok := declared(at, prefix); ok {
				return uri, true
			}
		}
		// Exclusive Canonicalization leaves a prefix that only the expression uses
		// out of the authenticated octets. Coverage follows what is really digested,
		// so rebinding it can leave nodes uncovered, but not pass them off as signed.
		scope := in.e.survey.Scopes[here]
		if i := slices.IndexFunc(scope, func(b event.Binding) bool { return b.Prefix == prefix }); i >= 0 {
			in.loosePrefix = true
			return scope[i].URI, true
		}
		return event.XMLNamespace, prefix == "xml"
	})
	if err != nil {
		return nil, 0, failure(ErrUnsupported, "the XPath %.200q: %v", text, err)
	}
	if in.reparsed() {
		here = -1
	}
	return expr, here, nil
}

// omission returns the form of x that streams, or nil if it has none.
func (in *Input) omission(x xpath.Exclusion, ok bool) *scan.Omission {
	own := in.from.signature
	switch {
	case !ok || in.reparsed():
		return nil
	case !x.Own:
		return &scan.Omission{Space: x.Space, Local: x.Local}
	case x.Space == Namespace && x.Local == SignatureTag && !in.from.apart:
		return &scan.Omission{Signature: own.Number, Around: true}
	case in.from.list || x.Space == Namespace:
		return nil // the ancestor may be inside the signature
	}
	for a := own.Place; a != nil; a = a.Parent {
		if a.Is(x.Space, x.Local) {
			return &scan.Omission{Element: a.Ordinal + 1}
		}
	}
	return nil
}
