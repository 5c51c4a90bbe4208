package compat

import (
	"slices"
	"sort"

	"github.com/beevik/etree"
	"github.com/russellhaering/goxmldsig/etreeutils"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

const samlProtocol = "urn:oasis:names:tc:SAML:2.0:protocol"

// goxmldsig's exclusive canonicaliser rewrites the tree that it signs. crewjam/saml
// puts an assertion in a Response, signs that, and sends the same assertion in a
// new Response, so the rewriting decides the bytes that it sends.
//
// normalizeNamespaces does the part of that which loses nothing, and only to a Response that was
// assembled so: below el, it drops repeated declarations, declares each prefix where
// the exclusive form does, and sorts attributes. Comments and unused declarations stay.
func normalizeNamespaces(el *etree.Element) {
	if el.Parent() != nil || el.Tag != "Response" || el.NamespaceURI() != samlProtocol {
		return
	}
	var scope, used event.Scope
	var edits []func()
	repeats := false
	var visit func(at *etree.Element)
	visit = func(at *etree.Element) {
		defer scope.Truncate(scope.Len())
		defer used.Truncate(used.Len())
		own := map[string]bool{}
		attrs := slices.DeleteFunc(slices.Clone(at.Attr), func(a etree.Attr) bool {
			prefix, declares := tree.DeclaredPrefix(&a)
			if declares && a.Value != "" && scope.Lookup(prefix) == a.Value {
				repeats = true
				return true
			} else if declares {
				own[prefix] = true
				scope.Push(prefix, a.Value)
			}
			return false
		})
		var missing []event.Binding
		use := func(prefix string) {
			if uri := scope.Lookup(prefix); uri != used.Lookup(prefix) {
				used.Push(prefix, uri)
				if !own[prefix] {
					missing = append(missing, event.Binding{Prefix: prefix, URI: uri})
				}
			}
		}
		use(at.Space)
		for _, a := range attrs {
			if a.Space != "" && a.Space != "xmlns" {
				use(a.Space)
			}
		}
		if at != el {
			edits = append(edits, func() {
				at.Attr = attrs
				for _, b := range missing {
					syntax.Declare(at, b.Prefix, b.URI)
				}
				sort.Sort(etreeutils.SortedAttrs(at.Attr))
			})
		}
		for child := range at.ChildElementsSeq() {
			visit(child)
		}
	}
	visit(el)
	for i := 0; repeats && i < len(edits); i++ {
		edits[i]()
	}
}
