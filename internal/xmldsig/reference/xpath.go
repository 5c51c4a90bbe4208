package reference

import (
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xml/xpath"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// xpathCompileCost is the work on one byte of an expression.
const xpathCompileCost = 64

// xpathTransform is XML Signature §6.6.3.
type xpathTransform struct{}

func (xpathTransform) Algorithm() string { return syntax.XPathTransform }

func (xpathTransform) Apply(in *Input, element *etree.Element) error {
	c := syntax.ChildrenOf(element)
	el := c.Required(syntax.Namespace, "XPath")
	if err := c.End(fault.Unsupported); err != nil {
		return err
	}
	expr, here, err := in.compile(el)
	if err != nil {
		return err
	}
	filter := func(set *xpath.NodeSet) error { return set.Filter(expr, here, &in.doc.xpathBudget) }
	in.addFilter(filter, in.omission(expr.AsFilterExclusion()))
	return nil
}

// filter2Transform is XPath Filter 2.0 (RFC 3653).
type filter2Transform struct{}

func (filter2Transform) Algorithm() string { return syntax.Filter2Transform }

var filterOperations = map[string]xpath.Op{
	"intersect": xpath.Intersect,
	"subtract":  xpath.Subtract,
	"union":     xpath.Union,
}

func (filter2Transform) Apply(in *Input, element *etree.Element) error {
	c := syntax.ChildrenOf(element)
	elements := c.OneOrMore(syntax.Filter2Transform, "XPath")
	if err := c.End(fault.Unsupported); err != nil {
		return err
	}
	steps := make([]xpath.Step, len(elements))
	omit := new(scan.Omission)
	for i, el := range elements {
		name, _ := syntax.Attr(el, "Filter")
		op, ok := filterOperations[name]
		if !ok {
			return fault.New(fault.Malformed, "the Filter of an XPath is %.40q, not intersect, subtract or union", name)
		}
		expr, here, err := in.compile(el)
		if err != nil {
			return err
		}
		steps[i] = xpath.Step{Op: op, Expr: expr, Here: here}
		more := in.omission(expr.AsSubtractExclusion())
		if in.selectsCosignatures(el) {
			more = &scan.Omission{Cosignatures: true}
		}
		if omit == nil || op != xpath.Subtract || more == nil || !omit.Merge(*more) {
			omit = nil
		}
	}
	in.addFilter(func(set *xpath.NodeSet) error { return set.Filter2(steps, &in.doc.xpathBudget) }, omit)
	return nil
}

// CosignaturesXPath returns the expression that a co-signature subtracts: the root's ds:Signature children.
func CosignaturesXPath(prefix string) string { return "/*/" + prefix + ":Signature" }

// selectsCosignatures reports whether the XPath element el holds CosignaturesXPath, under any prefix.
func (in *Input) selectsCosignatures(el *etree.Element) bool {
	text, _ := syntax.Text(el)
	text = xmlchar.Trim(text)
	prefix := strings.TrimSuffix(strings.TrimPrefix(text, "/*/"), ":Signature")
	if in.isReparsed() || !xmlchar.IsName(prefix) || text != CosignaturesXPath(prefix) {
		return false
	}
	space, _ := in.namespaceAt(el, prefix)
	return space == syntax.Namespace
}

// compile returns el's expression, and the ordinal that here() stands for.
func (in *Input) compile(el *etree.Element) (expr *xpath.Expr, here int, err error) {
	text, err := syntax.Text(el)
	if err != nil {
		return nil, 0, err
	}
	if err := in.doc.Scanner.Budget.Charge(xpathCompileCost * len(text)); err != nil {
		return nil, 0, err
	}
	expr, err = xpath.Compile(text, func(prefix string) (string, bool) { return in.namespaceAt(el, prefix) })
	if err != nil {
		return nil, 0, fault.New(fault.Unsupported, "the XPath %.200q: %v", text, err)
	}
	if in.isReparsed() {
		return expr, -1, nil
	}
	return expr, in.list.ordinalOf(el), nil
}

// namespaceAt returns what a prefix means in the XPath element el.
//
// Exclusive Canonicalization leaves a declaration that only the expression uses out of the
// authenticated octets, and the standard takes it from the document. The extent follows what
// is really digested, so rebinding a prefix can leave nodes out, but not pass them off as signed.
func (in *Input) namespaceAt(el *etree.Element, prefix string) (space string, ok bool) {
	if prefix == "xml" {
		return event.XMLNamespace, true
	}
	for at := el; at != nil && !ok; at = at.Parent() {
		space, ok = syntax.Declared(at, prefix)
	}
	for _, written := range in.doc.Index.Scopes[in.list.ordinalOf(el)] {
		if written.Prefix == prefix && written.URI != space {
			in.unsignedPrefix = true
			return written.URI, true
		}
	}
	return space, ok
}

// omission returns the form of x that can be applied to a stream, or nil if it has none.
func (in *Input) omission(x xpath.Exclusion, ok bool) *scan.Omission {
	own := in.list.Signature
	switch {
	case !ok || in.isReparsed():
		return nil
	case !x.Own:
		return &scan.Omission{Space: x.Space, Local: x.Local}
	case x.Space == syntax.Namespace && x.Local == "Signature" && !in.list.OutsideSignature:
		return &scan.Omission{Signature: own.Number, Around: true}
	case in.list.Indirect || x.Space == syntax.Namespace:
		return nil // the ancestor may be inside the signature
	}
	for a := own.Place; a != nil; a = a.Parent {
		if a.Is(x.Space, x.Local) {
			return &scan.Omission{Element: a.Ordinal + 1}
		}
	}
	return nil
}
