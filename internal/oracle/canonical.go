package oracle

import (
	"cmp"
	"crypto"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// A nodeSet says which nodes are in it. An element's namespace nodes go with the element.
type nodeSet func(*dom.Node) bool

// A canonicaliser writes a node-set in one of the three canonical forms, without comments.
type canonicaliser struct {
	method string
	set    nodeSet
	// fold, if set, replaces each element below apex with a zero byte and its hash, as CI asks.
	fold crypto.Hash
	apex *dom.Node
}

func isCanonicalisation(method string) bool {
	return method == C14N10 || method == C14N11 || method == Exclusive
}

// Canonical returns the canonical form of an element in its place.
func Canonical(el *dom.Node, method string) []byte {
	return canonicaliser{method: method, set: el.Contains}.write(nil, el, nil)
}

// write appends n. The declarations that its output ancestors have written are in rendered, nearest last.
func (c canonicaliser) write(out []byte, n *dom.Node, rendered []dom.Declaration) []byte {
	switch {
	case n.Kind == dom.Element && c.set(n):
		return c.element(out, n, rendered)
	case n.Kind == dom.Element || n.Kind == dom.Document:
		for _, child := range n.Children {
			out = c.write(out, child, rendered)
		}
		return out
	case n.Kind == dom.Comment || !c.set(n):
		return out
	case n.Parent.Kind != dom.Document:
		return n.AppendXML(out)
	case n.Index() < n.Root().Index():
		return append(n.AppendXML(out), '\n')
	}
	return n.AppendXML(append(out, '\n'))
}

func (c canonicaliser) element(out []byte, el *dom.Node, rendered []dom.Declaration) []byte {
	start := len(out)
	attrs := c.attributes(el)
	declarations := c.declarations(el, attrs, rendered)
	out = dom.AppendTag(out, el, declarations, attrs)
	rendered = append(slices.Clip(rendered), declarations...)
	for _, child := range el.Children {
		out = c.write(out, child, rendered)
	}
	out = dom.AppendEndTag(out, el)
	if c.fold == 0 || el == c.apex {
		return out
	}
	sum := hash(c.fold, out[start:])
	return append(append(out[:start], 0), sum...)
}

// declarations returns those that el must write: of all prefixes in scope, or under Exclusive of those it uses.
func (c canonicaliser) declarations(el *dom.Node, attrs []*dom.Node, rendered []dom.Declaration) []dom.Declaration {
	prefixes := []string{el.Prefix}
	for _, a := range attrs {
		if a.Prefix != "" && a.Prefix != "xml" {
			prefixes = append(prefixes, a.Prefix)
		}
	}
	for at := el; at != nil && c.method != Exclusive; at = at.Parent {
		for _, d := range at.Declarations {
			prefixes = append(prefixes, d.Prefix)
		}
	}
	slices.Sort(prefixes)
	var list []dom.Declaration
	for _, prefix := range slices.Compact(prefixes) {
		inForce := ""
		for _, d := range rendered {
			if d.Prefix == prefix {
				inForce = d.Space
			}
		}
		if space := el.Lookup(prefix); space != inForce {
			list = append(list, dom.Declaration{Prefix: prefix, Space: space})
		}
	}
	return list
}

// attributes returns el's in order, with those that it inherits if its parent is left out (Canonical XML §2.4).
func (c canonicaliser) attributes(el *dom.Node) []*dom.Node {
	attrs := slices.DeleteFunc(slices.Clone(el.Attrs), func(a *dom.Node) bool { return !c.set(a) })
	if c.method != Exclusive && !c.set(el.Parent) {
		attrs = c.inherit(el, attrs)
	}
	slices.SortFunc(attrs, func(a, b *dom.Node) int {
		return cmp.Or(cmp.Compare(a.Space, b.Space), cmp.Compare(a.Local, b.Local))
	})
	return attrs
}

func (c canonicaliser) inherit(el *dom.Node, attrs []*dom.Node) []*dom.Node {
	omitted := true // so far, every ancestor is left out
	for at := el.Parent; at != nil; at = at.Parent {
		omitted = omitted && !c.set(at)
		for _, a := range at.Attrs {
			if a.Prefix != "xml" {
				continue
			}
			nearer := slices.IndexFunc(attrs, func(b *dom.Node) bool { return b.Name() == a.Name() })
			joins := c.method == C14N11 && a.Local == "base"
			switch {
			case joins && !omitted, c.method == C14N11 && a.Local == "id":
			case nearer < 0:
				attrs = append(attrs, a)
			case joins:
				joined := *a
				joined.Value = joinBase(a.Value, attrs[nearer].Value)
				attrs[nearer] = &joined
			}
		}
	}
	return attrs
}

// joinBase resolves an absolute URI, or a relative path with no dot segments, against base.
func joinBase(base, reference string) string {
	if strings.Contains(reference, "://") {
		return reference
	}
	return base[:strings.LastIndex(base, "/")+1] + reference
}
