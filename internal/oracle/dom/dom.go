// Package dom is the plain tree that the reference verifier reads and the generator edits. It is for tests only.
package dom

import (
	"iter"
	"slices"
	"strings"
)

// XMLNamespace is the namespace of the prefix xml.
const XMLNamespace = "http://www.w3.org/XML/1998/namespace"

// A Kind is a type of node.
type Kind int

// The kinds of node. Namespace declarations are not nodes here.
const (
	Document Kind = iota
	Element
	Attribute
	Text
	Comment
	Instruction
)

// A Node is a node of the XPath data model, except that texts can be adjacent.
type Node struct {
	Kind          Kind
	Prefix, Local string // Local is also an instruction's target
	Space         string
	Value         string
	Declarations  []Declaration
	Attrs         []*Node
	Children      []*Node
	Parent        *Node
	// Original is the node that this one was first cloned from, or nil.
	Original *Node
}

// A Declaration binds a prefix, or the default namespace if Prefix is empty.
type Declaration struct{ Prefix, Space string }

// Name returns the qualified name.
func (n *Node) Name() string {
	if n.Prefix == "" {
		return n.Local
	}
	return n.Prefix + ":" + n.Local
}

// Is reports whether n is an element of that name.
func (n *Node) Is(space, local string) bool {
	return n != nil && n.Kind == Element && n.Local == local && n.Space == space
}

// Lookup returns the namespace that prefix stands for at n.
func (n *Node) Lookup(prefix string) string {
	if prefix == "xml" {
		return XMLNamespace
	}
	for at := n; at != nil; at = at.Parent {
		for _, d := range at.Declarations {
			if d.Prefix == prefix {
				return d.Space
			}
		}
	}
	return ""
}

// Attr returns the attribute with that qualified name, or nil.
func (n *Node) Attr(name string) *Node {
	prefix, local := split(name)
	for _, a := range n.Attrs {
		if a.Local == local && a.Prefix == prefix {
			return a
		}
	}
	return nil
}

func split(name string) (prefix, local string) {
	if prefix, local, ok := strings.Cut(name, ":"); ok {
		return prefix, local
	}
	return "", name
}

// Get returns the value of an attribute, or "" if n or the attribute is missing.
func (n *Node) Get(name string) string {
	if n == nil || n.Attr(name) == nil {
		return ""
	}
	return n.Attr(name).Value
}

// Elements returns the child elements. A nil node has none.
func (n *Node) Elements() []*Node {
	if n == nil {
		return nil
	}
	list := make([]*Node, 0, len(n.Children))
	for _, child := range n.Children {
		if child.Kind == Element {
			list = append(list, child)
		}
	}
	return list
}

// All returns the child elements of that name.
func (n *Node) All(space, local string) []*Node {
	return slices.DeleteFunc(n.Elements(), func(child *Node) bool { return !child.Is(space, local) })
}

// First returns the first child element of that name, or nil.
func (n *Node) First(space, local string) *Node {
	if n == nil {
		return nil
	}
	for _, child := range n.Children {
		if child.Is(space, local) {
			return child
		}
	}
	return nil
}

// Text returns an attribute's value, or the texts that are children of an element, joined.
func (n *Node) Text() string {
	if n == nil {
		return ""
	}
	text := n.Value
	for _, child := range n.Children {
		if child.Kind == Text {
			text += child.Value
		}
	}
	return text
}

// Document returns the top of n's tree.
func (n *Node) Document() *Node {
	for n.Parent != nil {
		n = n.Parent
	}
	return n
}

// Root returns the root element of n's document.
func (n *Node) Root() *Node { return n.Document().Elements()[0] }

// Contains reports whether other is n or is inside it.
func (n *Node) Contains(other *Node) bool {
	for at := other; at != nil; at = at.Parent {
		if at == n {
			return true
		}
	}
	return false
}

// Nearest returns n or its nearest ancestor if that is an element of that name, or nil.
func (n *Node) Nearest(space, local string) *Node {
	for n != nil && !n.Is(space, local) {
		n = n.Parent
	}
	return n
}

// Subtree yields n and all that is in it, attributes too, in document order.
func (n *Node) Subtree() iter.Seq[*Node] {
	return func(yield func(*Node) bool) { n.walk(yield) }
}

func (n *Node) walk(yield func(*Node) bool) bool {
	if !yield(n) {
		return false
	}
	for _, a := range n.Attrs {
		if !yield(a) {
			return false
		}
	}
	for _, child := range n.Children {
		if !child.walk(yield) {
			return false
		}
	}
	return true
}

// Where returns the nodes of n's subtree that pass the test.
func (n *Node) Where(test func(*Node) bool) []*Node {
	var list []*Node
	for node := range n.Subtree() {
		if test(node) {
			list = append(list, node)
		}
	}
	return list
}
