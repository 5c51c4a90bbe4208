package dom

import (
	"cmp"
	"slices"
)

// New returns an element with the given children. [Node.Declare] binds its prefix once it has a place.
func New(space, name string, children ...*Node) *Node {
	n := &Node{Kind: Element, Space: space}
	n.Prefix, n.Local = split(name)
	return n.Append(children...)
}

// NewText returns a text node.
func NewText(text string) *Node { return &Node{Kind: Text, Value: text} }

// Set gives n an attribute, and returns n. A prefix must be bound at n.
func (n *Node) Set(name, value string) *Node {
	a := n.Attr(name)
	if a == nil {
		a = &Node{Kind: Attribute, Parent: n}
		a.Prefix, a.Local = split(name)
		n.Attrs = append(n.Attrs, a)
	}
	if a.Prefix != "" && a.Space == "" {
		a.Space = n.Lookup(a.Prefix)
	}
	a.Value = value
	return n
}

// SetText replaces all the children of n with a text.
func (n *Node) SetText(text string) {
	n.Children = nil
	n.Append(NewText(text))
}

// Append moves nodes to the end of n, and returns n.
func (n *Node) Append(children ...*Node) *Node {
	for _, child := range children {
		n.Insert(len(n.Children), child)
	}
	return n
}

// Insert moves child into n, at index or else at the end.
func (n *Node) Insert(index int, child *Node) {
	child.Remove()
	child.Parent = n
	n.Children = slices.Insert(n.Children, min(index, len(n.Children)), child)
}

// Index returns the position of n among all the children of its parent, from 0.
func (n *Node) Index() int { return slices.Index(n.Parent.Children, n) }

// Remove takes n out of its parent, if it has one.
func (n *Node) Remove() {
	if n.Parent == nil {
		return
	}
	same := func(other *Node) bool { return other == n }
	n.Parent.Children = slices.DeleteFunc(n.Parent.Children, same)
	n.Parent.Attrs = slices.DeleteFunc(n.Parent.Attrs, same)
	n.Parent = nil
}

// Clone returns a deep copy with no parent.
func (n *Node) Clone() *Node {
	clone := *n
	clone.Parent = nil
	clone.Original = cmp.Or(n.Original, n)
	clone.Declarations = slices.Clone(n.Declarations)
	clone.Attrs = cloneAll(n.Attrs, &clone)
	clone.Children = cloneAll(n.Children, &clone)
	return &clone
}

func cloneAll(nodes []*Node, parent *Node) []*Node {
	clones := make([]*Node, len(nodes))
	for i, n := range nodes {
		clones[i] = n.Clone()
		clones[i].Parent = parent
	}
	return clones
}

// Bind declares a prefix on n.
func (n *Node) Bind(prefix, space string) {
	n.Declarations = slices.DeleteFunc(n.Declarations, func(d Declaration) bool { return d.Prefix == prefix })
	n.Declarations = append(n.Declarations, Declaration{prefix, space})
}

// Declare adds the declarations that the names in n's subtree lack, as after a move.
func (n *Node) Declare() {
	for node := range n.Subtree() {
		switch {
		case node.Kind == Element && node.Lookup(node.Prefix) != node.Space:
			node.Bind(node.Prefix, node.Space)
		case node.Kind == Attribute && node.Prefix != "" && node.Lookup(node.Prefix) != node.Space:
			node.Parent.Bind(node.Prefix, node.Space)
		}
	}
}
