package oracle

import (
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// filter returns the nodes that a transform lets through, or nil if it is not known.
func filter(transform, own *dom.Node) nodeSet {
	switch transform.Get("Algorithm") {
	case Enveloped:
		return not(own.Contains)
	case XPath:
		return xpathFilter(transform.First(DS, "XPath"))
	case Filter2:
		return subtreeFilter(only(transform.Elements()))
	}
	return nil
}

// nameIn matches the expression in el against a form, in which N stands for a name. It returns a test for that name.
func nameIn(el *dom.Node, form string) (named nodeSet, ok bool) {
	before, after, _ := strings.Cut(form, "N")
	rest, ok := strings.CutPrefix(el.Text(), before)
	name, _, _ := strings.Cut(strings.ReplaceAll(rest, ")", " "), " ")
	if !ok || rest != name+strings.ReplaceAll(after, "N", name) {
		return nil, false
	}
	s := parseStep(name)
	space := ""
	if s.prefix != "" {
		space = el.Lookup(s.prefix)
	}
	return func(n *dom.Node) bool { return n.Is(space, s.local) }, true
}

// within returns the subtrees of the nodes in set.
func within(set nodeSet) nodeSet {
	return func(n *dom.Node) bool {
		for n != nil && !set(n) {
			n = n.Parent
		}
		return n != nil
	}
}

func not(set nodeSet) nodeSet { return func(n *dom.Node) bool { return !set(n) } }

// xpathFilter evaluates the expression of an XPath transform for each node (XML Signature §6.6.3).
func xpathFilter(el *dom.Node) nodeSet {
	switch el.Text() {
	case "false()":
		return func(*dom.Node) bool { return false }
	case "not(self::text())":
		return func(n *dom.Node) bool { return n.Kind != dom.Text }
	case "not(self::processing-instruction())":
		return func(n *dom.Node) bool { return n.Kind != dom.Instruction }
	case "name()!='k'":
		return func(n *dom.Node) bool { return n.Name() != "k" }
	}
	if named, ok := nameIn(el, "ancestor-or-self::N"); ok {
		return within(named)
	}
	if named, ok := nameIn(el, "not(ancestor-or-self::N)"); ok {
		return not(within(named))
	}
	if named, ok := nameIn(el, "not(//ancestor-or-self::N)"); ok {
		none := len(el.Document().Where(named)) == 0
		return func(*dom.Node) bool { return none }
	}
	if named, ok := nameIn(el, "not(self::N or parent::N and not(self::*))"); ok {
		return func(n *dom.Node) bool { return !named(n) && (n.Kind == dom.Element || !named(n.Parent)) }
	}
	return nil
}

// subtreeFilter evaluates one step of XPath Filter 2.0.
func subtreeFilter(el *dom.Node) nodeSet {
	if !el.Is(Filter2, "XPath") {
		return nil
	}
	var selected nodeSet
	if named, ok := nameIn(el, "//N"); ok {
		selected = named
	}
	if named, ok := nameIn(el, "/*/N"); ok {
		root := el.Root()
		selected = func(n *dom.Node) bool { return named(n) && n.Parent == root }
	}
	if el.Text() == "here()/ancestor::ds:Signature[1]" {
		around := SignatureAround(el)
		selected = func(n *dom.Node) bool { return n == around }
	}
	switch {
	case selected != nil && el.Get("Filter") == "intersect":
		return within(selected)
	case selected != nil && el.Get("Filter") == "subtract":
		return not(within(selected))
	}
	return nil
}
