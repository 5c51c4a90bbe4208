package compat

import (
	"slices"
	"sort"

	"github.com/beevik/etree"
	"github.com/russellhaering/goxmldsig/etreeutils"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// goxmldsigForm returns goxmldsig's canonical form of el, a detached copy that it
// changes, or nil if there is none within the limits. goxmldsig's canonicalisers
// are not called as they stand: anyone can make this run, and they hold a copy of
// each subtree at every level, and take quadratic time to drop comments.
func (v *Validation) goxmldsigForm(el *etree.Element, m c14n.Method) []byte {
	exclusive := m.Kind == c14n.Exc
	if !withinLinearCost(el, exclusive) {
		return nil
	}
	if !m.Comments {
		dropComments(el)
	}
	if !exclusive {
		sortAndPruneAttrs(el, new(event.Scope))
	} else if v.standardForm(el, m) == nil || etreeutils.TransformExcC14n(el, m.Prefixes, true) != nil {
		return nil // the standard's form, of much the same size, is held to the limits
	}
	doc := etree.NewDocumentWithRoot(el)
	doc.WriteSettings = etree.WriteSettings{CanonicalAttrVal: true, CanonicalText: true, CanonicalEndTags: true}
	octets, err := doc.WriteToBytes()
	if err != nil {
		return nil
	}
	return octets
}

// sortAndPruneAttrs puts attributes in goxmldsig's order, and drops declarations that change nothing.
func sortAndPruneAttrs(el *etree.Element, scope *event.Scope) {
	defer scope.Truncate(scope.Len())
	sort.Sort(etreeutils.SortedAttrs(el.Attr))
	el.Attr = slices.DeleteFunc(el.Attr, func(a etree.Attr) bool {
		prefix, declares := tree.DeclaredPrefix(&a)
		repeats := declares && scope.Lookup(prefix) == a.Value
		if declares && !repeats {
			scope.Push(prefix, a.Value)
		}
		return repeats
	})
	for child := range el.ChildElementsSeq() {
		sortAndPruneAttrs(child, scope)
	}
}

// withinLinearCost reports whether etreeutils would take about linear time on el. To
// compare two prefixed attributes it can search all of them, and for the exclusive
// form it copies the namespaces in scope at every element.
func withinLinearCost(el *etree.Element, exclusive bool) bool {
	const (
		free         = 1 << 20 // steps that any element may take, however small
		perNode      = 32      // more steps for each node in it
		bytesPerStep = 16      // of a prefix that is compared or copied
	)
	size := 0
	cost := 0
	var visit func(el *etree.Element, scope int)
	visit = func(el *etree.Element, scope int) {
		prefixed := 0
		for _, a := range el.Attr {
			if a.Space == "xmlns" && exclusive {
				scope += 1 + len(a.Key)/bytesPerStep
			} else if a.Space != "xmlns" && a.Space != "" {
				prefixed += 1 + len(a.Space)/bytesPerStep
			}
		}
		size += 1 + len(el.Attr) + len(el.Child)
		cost += scope + prefixed*len(el.Attr)
		for child := range el.ChildElementsSeq() {
			visit(child, scope)
		}
	}
	visit(el, 0)
	return cost < free+perNode*size
}
