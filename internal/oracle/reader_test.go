package oracle_test

import (
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// A route is how a naive program finds an element: at each step it takes the first of a local name,
// among the children or, after "//", among all descendants.
type route []routeStep

type routeStep struct {
	deep  bool
	local string
}

func (r route) String() (text string) {
	for _, step := range r {
		if step.deep {
			text += "/"
		}
		text += "/" + step.local
	}
	return text
}

// follow returns the element that r leads to, or nil.
func (r route) follow(at *dom.Node) *dom.Node {
	for _, step := range r {
		from := at
		at = nil
		for n := range from.Subtree() {
			if n.Kind == dom.Element && n.Local == step.local && n != from && (step.deep || n.Parent == from) {
				at = n
				break
			}
		}
		if at == nil {
			return nil
		}
	}
	return at
}

// routesTo returns the usual ways of looking for n, which is in the given part.
func routesTo(n, part *dom.Node) []route {
	var path route
	for at := n; at.Kind == dom.Element; at = at.Parent {
		path = slices.Insert(path, 0, routeStep{false, at.Local})
	}
	return []route{
		path,
		{{true, n.Local}},
		{{true, n.Parent.Local}, {false, n.Local}},
		{{true, part.Local}, {true, n.Local}},
	}
}

// leafValue spells what programs take for the value of an element with no children: its first text, and all its text.
func leafValue(el *dom.Node) string {
	var first, all string
	if len(el.Children) > 0 && el.Children[0].Kind == dom.Text {
		first = el.Children[0].Value
	}
	for n := range el.Subtree() {
		if n.Kind == dom.Text {
			all += n.Value
		}
	}
	return first + " or " + all
}

// shadowed spells the declarations that some programs take for el's attributes, since they compare local names.
func shadowed(el *dom.Node) (text string) {
	for _, d := range el.Declarations {
		if slices.ContainsFunc(el.Attrs, func(a *dom.Node) bool { return a.Local == d.Prefix }) {
			text += " " + d.Prefix + "=" + d.Space
		}
	}
	return text
}

func isLeaf(el *dom.Node) bool { return len(el.Elements()) == 0 && strings.TrimSpace(el.Text()) != "" }
