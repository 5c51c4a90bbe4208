package hostile

import (
	"cmp"

	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// write fills in a ds:Reference, all but its digests.
func (b *builder) write(s *signature, r *reference) {
	uri := b.locator(r.target)
	if r.twin != nil {
		uri = r.twin.element.Get("URI")
	}
	r.element.Set("URI", uri)
	if r.kind != "" {
		r.element.Set("Type", r.kind)
	}
	transforms := ds("Transforms")
	own := cmp.Or(oracle.SignatureAround(r.element), s.element)
	switch {
	case s.cosigns && r.target == b.Document && b.chance(90):
		transforms.Append(filter2Transform("subtract", "/*/ds:Signature"))
	case r.target.Contains(own) && !r.csr && b.chance(20):
		transforms.Append(pick(b.dice,
			xpathTransform("not(ancestor-or-self::ds:Signature)"),
			filter2Transform("subtract", "//ds:Signature"),
			filter2Transform("subtract", "here()/ancestor::ds:Signature[1]")))
	case r.target.Contains(own) || b.chance(5):
		transforms.Append(algorithm("Transform", oracle.Enveloped))
	}
	method := algorithm("DigestMethod", oracle.SHA256)
	switch {
	case r.csr:
		method = csrMethod(childSteps(b.timeNode()))
		if b.chance(30) {
			transforms.Append(contextTransform(b.context(s)))
		}
	case r.list == nil && r.kind == "" && b.chance(30), b.chance(4):
		transforms.Append(b.filter(r.target))
	}
	if r.csr || b.chance(90) {
		form := pick(b.dice, oracle.Exclusive, oracle.Exclusive, oracle.C14N11, oracle.C14N11, oracle.C14N10)
		transforms.Append(algorithm("Transform", form))
	}
	if len(transforms.Children) > 0 {
		r.element.Append(transforms)
	}
	r.element.Append(method, ds("DigestValue"))
}

func (b *builder) locator(n *dom.Node) string {
	switch {
	case n.Kind == dom.Document:
		return ""
	case n.Attr("Id") != nil && (n.Space == oracle.DS || b.chance(85)):
		return "#" + n.Get("Id")
	}
	return childSteps(n)
}

func (b *builder) timeNode() *dom.Node {
	root := b.Document.Root()
	return cmp.Or(root.First("", "Issued"), root.Attr("csr:created"))
}

// context returns the locators of one or two related nodes.
func (b *builder) context(s *signature) []string {
	var locators []string
	for range 1 + b.IntN(2) {
		related := b.anyContent(b.Document)
		switch {
		case s != b.signatures[0] && b.chance(40):
			related = b.signatures[0].element
		case len(related.Attrs) > 0 && b.chance(20):
			related = pick(b.dice, related.Attrs...)
		}
		locators = append(locators, b.locator(related))
	}
	return locators
}

// filter returns a transform that leaves out part of target, or all of it.
func (b *builder) filter(target *dom.Node) *dom.Node {
	name := pick(b.dice, Names...)
	inner := pick(b.dice, target.Where(func(n *dom.Node) bool { return n.Kind == dom.Element })...)
	if inner != nil && inner.Space == "" && b.chance(60) {
		name = inner.Local
	}
	switch b.IntN(12) {
	case 0:
		return xpathTransform("ancestor-or-self::" + name)
	case 1:
		return xpathTransform(pick(b.dice, "false()", "not(//ancestor-or-self::"+name+")"))
	case 2, 3:
		name = pick(b.dice, name, name, name, "ds:Signature")
		return xpathTransform("not(self::" + name + " or parent::" + name + " and not(self::*))")
	case 4, 5:
		return xpathTransform(pick(b.dice, "not(self::text())", "name()!='k'", "not(self::processing-instruction())"))
	case 6:
		return filter2Transform("intersect", "//"+name)
	case 7, 8:
		return filter2Transform("subtract", pick(b.dice, "//", "//", "/*/")+name)
	}
	return xpathTransform("not(ancestor-or-self::" + name + ")")
}
