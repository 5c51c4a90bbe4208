// Package xpath is XPath 1.0 as XML Signature uses it: the language without
// variables and with here(), the XPath transform, and XPath Filter 2.0 (RFC 3653).
//
// A [Builder] turns events into a read-only [Document]. A [NodeSet] starts as a
// subtree of it, is narrowed by filters, and is replayed as events. Expressions
// come from the signed document, so all that they do is charged to a [Budget].
//
// An element is identified by its ordinal: its place among the elements in
// document order, from 0. A Document and an [Expr] are safe for concurrent use.
package xpath

import "github.com/xmlcsr/xmlcsr/internal/xml/event"

type kind uint8

const (
	rootNode kind = iota
	elementNode
	attributeNode
	textNode
	commentNode
	procInstNode
	namespaceNode // never stored; see ref
	anyNode       // only in node tests
)

// A symbol is an interned string.
type symbol int32

// Every document has these symbols.
const (
	emptySymbol symbol = iota
	xmlSymbol
	xmlSpaceSymbol
)

type name struct{ prefix, local, space symbol }

// A node holds no pointer, so the collector never scans the tree.
type node struct {
	parent int32 // -1 for the root node
	end    int32 // just past the subtree
	name   int32 // in Document.names
	text   int32 // how much of Document.text comes before the node

	// For an element or the root, from is its first child's place and to is its
	// scope. For other nodes but text, they bound its value in Document.values.
	from, to int32

	kind kind
	flag bool // text is plain, or an attribute is a declared ID
}

type binding struct{ prefix, uri symbol }

// A scope is the bindings that one element declares. Scope 0 holds only
// binding 0, that of the xml prefix.
type scope struct{ parent, from, to int32 }

// A Document is a tree in the XPath data model.
type Document struct {
	// nodes is in document order, attributes right after their element, and
	// ends with a sentinel. A subtree is therefore a range.
	nodes    []node
	elements []int32 // by ordinal
	text     string  // all text nodes in order, so a string-value is a slice of it
	values   string

	names    []name
	bindings []binding
	scopes   []scope
	strings  []string // by symbol
	symbols  map[string]symbol
	ids      map[string]int32 // the element, or ambiguous
}

const ambiguous = -1

// Len returns the number of elements.
func (d *Document) Len() int { return len(d.elements) }

// A ref is a node's place in Document.nodes, in the high half. A namespace node
// has its element's place there, and its binding plus one in the low half. So
// namespace nodes take no memory, and document order is numeric order.
type ref uint64

func at(i int32) ref                { return ref(i) << 32 }
func namespaceAt(i, bind int32) ref { return at(i) | ref(bind+1) }

func (r ref) index() int32      { return int32(r >> 32) }
func (r ref) binding() int32    { return int32(uint32(r)) - 1 }
func (r ref) isNamespace() bool { return uint32(r) != 0 }

func (d *Document) kind(r ref) kind {
	if r.isNamespace() {
		return namespaceNode
	}
	return d.nodes[r.index()].kind
}

// owned reports whether r is an attribute or namespace node, which has a parent
// but is not its child.
func (d *Document) owned(r ref) bool {
	return r.isNamespace() || d.nodes[r.index()].kind == attributeNode
}

func (d *Document) parent(r ref) int32 {
	if r.isNamespace() {
		return r.index()
	}
	return d.nodes[r.index()].parent
}

// children returns the range of r's descendants and their attributes.
func (d *Document) children(r ref) (from, to int32) {
	if d.kind(r) > elementNode {
		return 0, 0
	}
	n := &d.nodes[r.index()]
	return n.from, n.end
}

// attributes returns the range of r's attributes.
func (d *Document) attributes(r ref) (from, to int32) {
	if d.kind(r) != elementNode {
		return 0, 0
	}
	return r.index() + 1, d.nodes[r.index()].from
}

// after returns the first place past r and its descendants.
func (d *Document) after(r ref) int32 {
	if r.isNamespace() {
		return r.index() + 1
	}
	return d.nodes[r.index()].end
}

func (d *Document) scope(element int32) int32 { return d.nodes[element].to }

// declared returns the range of bindings that an element itself declares.
func (d *Document) declared(element int32) (from, to int32) {
	s := d.scope(element)
	if s == d.scope(d.nodes[element].parent) {
		return 0, 0
	}
	return d.scopes[s].from, d.scopes[s].to
}

func (d *Document) name(r ref) name {
	if r.isNamespace() {
		return name{local: d.bindings[r.binding()].prefix}
	}
	return d.names[d.nodes[r.index()].name]
}

func (d *Document) eventName(r ref) event.Name {
	n := d.name(r)
	return event.Name{Prefix: d.strings[n.prefix], Local: d.strings[n.local], Space: d.strings[n.space]}
}

func (d *Document) eventBinding(i int32) event.Binding {
	b := d.bindings[i]
	return event.Binding{Prefix: d.strings[b.prefix], URI: d.strings[b.uri]}
}

// value returns r's string-value in constant time.
func (d *Document) value(r ref) string {
	if r.isNamespace() {
		return d.strings[d.bindings[r.binding()].uri]
	}
	n := &d.nodes[r.index()]
	if n.kind <= elementNode || n.kind == textNode {
		return d.text[n.text:d.nodes[n.end].text]
	}
	return d.values[n.from:n.to]
}
