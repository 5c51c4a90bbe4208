package compat

import (
	"net/url"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// detach copies el together with the namespaces that it inherits, or, for a root,
// the instructions around it.
func detach(el *etree.Element) *etree.Element {
	clone := el.Copy()
	if parent := tree.Parent(el); parent != nil || el.Parent() == nil {
		inheritNamespaces(clone, tree.Path(parent))
		return clone
	}
	doc := etree.NewDocument()
	for _, t := range el.Parent().Child {
		if pi, ok := t.(*etree.ProcInst); ok && pi.Target != "xml" {
			doc.CreateProcInst(pi.Target, pi.Inst)
		} else if t == etree.Token(el) {
			doc.AddChild(clone)
		}
	}
	if len(doc.Child) == 1 {
		doc.RemoveChild(clone)
	}
	return clone
}

// copyAncestry copies el and its ancestors without their other children, and returns el's copy.
func copyAncestry(el *etree.Element) (inner *etree.Element) {
	for _, at := range tree.Path(el) {
		next := &etree.Element{Space: at.Space, Tag: at.Tag, Attr: at.Attr}
		if inner != nil {
			inner.AddChild(next)
		}
		inner = next
	}
	return inner
}

// inheritNamespaces declares on el what it would have in scope below path.
func inheritNamespaces(el *etree.Element, path []*etree.Element) {
	seen := map[string]bool{}
	for _, at := range slices.Backward(append(slices.Clip(path), el)) {
		for _, a := range at.Attr {
			prefix, declares := tree.DeclaredPrefix(&a)
			if !declares || seen[prefix] {
				continue
			}
			seen[prefix] = true
			if at != el && a.Value != "" { // goxmldsig would sign an xmlns=""
				syntax.Declare(el, prefix, a.Value)
			}
		}
	}
}

// hasXMLAttr reports whether el, which may be nil, or an ancestor has an attribute such as xml:lang.
func hasXMLAttr(el *etree.Element) bool {
	return slices.ContainsFunc(tree.Path(el), func(at *etree.Element) bool {
		return slices.ContainsFunc(at.Attr, func(a etree.Attr) bool { return a.Space == "xml" })
	})
}

// inheritXMLAttrs gives clone the xml: attributes that el has in its canonical form, but for
// those that would do harm in el's place: an ancestor's ID, and a base that would be joined twice.
func inheritXMLAttrs(clone, el *etree.Element, m c14n.Method) error {
	if !hasXMLAttr(tree.Parent(el)) {
		return nil
	}
	octets, err := c14n.Append(nil, tree.Subtree{Element: copyAncestry(el)}, c14n.Options{Method: m})
	if err != nil {
		return err
	}
	doc, err := tree.Parse(octets)
	if err != nil {
		return err
	}
	for _, a := range doc.Root().Attr {
		if a.Space == "xml" && a.Key != "id" && (a.Key != "base" || m.Kind != c14n.V11 || isAbsolute(a.Value)) {
			clone.CreateAttr(a.FullKey(), a.Value)
		}
	}
	return nil
}

func isAbsolute(uri string) bool {
	parsed, err := url.Parse(uri)
	return err == nil && parsed.IsAbs()
}
