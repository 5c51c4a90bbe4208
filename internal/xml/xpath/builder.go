package xpath

import (
	"math"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

// Estimates of memory, in bytes, with the slack of growing slices and maps.
const (
	nodeBytes    = 40
	bindingBytes = 24
	entryBytes   = 80 // a symbol, name or ID, apart from its characters
)

// A Builder is an [event.Handler] that builds a [Document]. It keeps nothing of
// the events' memory.
type Builder struct {
	doc          Document
	text, values strings.Builder
	isID         func(*event.Attr) bool
	size, max    int
	err          error

	open    int32 // the innermost open element, or the root node
	names   map[name]int32
	spaces  map[symbol]space // by prefix, as bound at open
	shadows []shadow
}

// A space pairs a namespace name with its symbol, so that a long one is hashed
// where it is declared and not wherever it is used.
type space struct {
	uri    string
	symbol symbol
}

type shadow struct {
	prefix symbol
	was    space
}

// NewBuilder returns a Builder whose methods return a [*limit.Error] once the
// tree needs more than maxBytes, or 2 GiB. isID says which attributes id() finds;
// if it is nil, they are those that a DTD declared.
func NewBuilder(isID func(*event.Attr) bool, maxBytes int) *Builder {
	if isID == nil {
		isID = func(a *event.Attr) bool { return a.DeclaredID }
	}
	return &Builder{
		doc: Document{
			nodes:    []node{{kind: rootNode, parent: -1, from: 1}},
			names:    []name{{}},
			bindings: []binding{{xmlSymbol, xmlSpaceSymbol}},
			scopes:   []scope{{parent: -1, to: 1}},
			strings:  []string{"", "xml", event.XMLNamespace},
			symbols:  map[string]symbol{"": emptySymbol, "xml": xmlSymbol, event.XMLNamespace: xmlSpaceSymbol},
			ids:      map[string]int32{},
		},
		isID:   isID,
		max:    min(maxBytes, math.MaxInt32),
		names:  map[name]int32{{}: 0},
		spaces: map[symbol]space{xmlSymbol: {event.XMLNamespace, xmlSpaceSymbol}},
	}
}

// Document returns the tree. Call it after the last event.
func (b *Builder) Document() *Document {
	d := b.doc
	d.text = b.text.String()
	d.values = b.values.String()
	end := int32(len(d.nodes))
	for i := b.open; i >= 0; i = d.nodes[i].parent {
		d.nodes[i].end = end
	}
	d.nodes = append(d.nodes, node{text: int32(len(d.text))})
	return &d
}

// Start implements [event.Handler].
func (b *Builder) Start(el *event.Element) error {
	if !b.reserve(nodeBytes) {
		return b.err
	}
	d := &b.doc
	scope := b.declare(el.Decls)
	i := b.add(node{kind: elementNode, name: b.name(&el.Name), to: scope})
	d.elements = append(d.elements, i)
	b.open = i
	for k := range el.Attrs {
		a := &el.Attrs[k]
		b.leaf(node{kind: attributeNode, name: b.name(&a.Name), flag: a.DeclaredID}, a.Value)
		if b.isID(a) {
			b.identify(a.Value, i)
		}
	}
	d.nodes[i].from = int32(len(d.nodes))
	return b.err
}

// End implements [event.Handler].
func (b *Builder) End(*event.Element) error {
	if b.err != nil || b.open == 0 {
		return b.err
	}
	d := &b.doc
	n := &d.nodes[b.open]
	from, to := d.declared(b.open)
	for range to - from {
		last := len(b.shadows) - 1
		b.spaces[b.shadows[last].prefix] = b.shadows[last].was
		b.shadows = b.shadows[:last]
	}
	n.end = int32(len(d.nodes))
	b.open = n.parent
	return nil
}

// Text implements [event.Handler]. Adjacent pieces become one node.
func (b *Builder) Text(text string, plain bool) error {
	if text == "" || !b.reserve(len(text)) {
		return b.err
	}
	if last := &b.doc.nodes[len(b.doc.nodes)-1]; last.kind == textNode && last.parent == b.open {
		last.flag = last.flag && plain
	} else if b.reserve(nodeBytes) {
		b.add(node{kind: textNode, flag: plain})
	} else {
		return b.err
	}
	b.text.WriteString(text)
	return nil
}

// Comment implements [event.Handler].
func (b *Builder) Comment(text string) error {
	b.leaf(node{kind: commentNode}, text)
	return b.err
}

// ProcInst implements [event.Handler].
func (b *Builder) ProcInst(target, data string) error {
	b.leaf(node{kind: procInstNode, name: b.name(&event.Name{Local: target})}, data)
	return b.err
}

// reserve accounts for n bytes before they are taken. A refusal is final.
func (b *Builder) reserve(n int) bool {
	if b.err == nil && n > b.max-b.size {
		b.err = PastTreeBytes(b.max)
	}
	if b.err != nil {
		return false
	}
	b.size += n
	return true
}

func (b *Builder) add(n node) int32 {
	i := int32(len(b.doc.nodes))
	n.parent = b.open
	n.end = i + 1
	n.text = int32(b.text.Len())
	b.doc.nodes = append(b.doc.nodes, n)
	return i
}

func (b *Builder) leaf(n node, value string) {
	if !b.reserve(nodeBytes + len(value)) {
		return
	}
	n.from = int32(b.values.Len())
	b.values.WriteString(value)
	n.to = int32(b.values.Len())
	b.add(n)
}

// declare returns the scope of a new element that makes these declarations.
func (b *Builder) declare(decls []event.Binding) int32 {
	d := &b.doc
	outer := d.scope(b.open)
	if len(decls) == 0 || !b.reserve(len(decls)*bindingBytes) {
		return outer
	}
	from := int32(len(d.bindings))
	for _, decl := range decls {
		bind := binding{b.intern(decl.Prefix), b.intern(decl.URI)}
		d.bindings = append(d.bindings, bind)
		b.shadows = append(b.shadows, shadow{bind.prefix, b.spaces[bind.prefix]})
		b.spaces[bind.prefix] = space{decl.URI, bind.uri}
	}
	d.scopes = append(d.scopes, scope{outer, from, int32(len(d.bindings))})
	return int32(len(d.scopes) - 1)
}

func (b *Builder) intern(s string) symbol {
	d := &b.doc
	sym, ok := d.symbols[s]
	if !ok && b.reserve(entryBytes+len(s)) {
		s = strings.Clone(s)
		sym = symbol(len(d.strings))
		d.strings = append(d.strings, s)
		d.symbols[s] = sym
	}
	return sym
}

func (b *Builder) name(n *event.Name) int32 {
	key := name{local: b.intern(n.Local)}
	if n.Prefix != "" {
		key.prefix = b.intern(n.Prefix)
	}
	if n.Space != "" {
		if bound := b.spaces[key.prefix]; bound.uri == n.Space {
			key.space = bound.symbol
		} else {
			key.space = b.intern(n.Space)
		}
	}
	i, ok := b.names[key]
	if !ok && b.reserve(entryBytes) {
		i = int32(len(b.doc.names))
		b.doc.names = append(b.doc.names, key)
		b.names[key] = i
	}
	return i
}

func (b *Builder) identify(id string, element int32) {
	holder, ok := b.doc.ids[id]
	if ok && (holder == element || holder == ambiguous) || !b.reserve(entryBytes+len(id)) {
		return
	}
	if ok {
		element = ambiguous
	}
	b.doc.ids[strings.Clone(id)] = element
}

// PastTreeBytes is the error for a tree that takes more memory than most.
func PastTreeBytes(most int) error {
	return &limit.Error{Name: "TreeBytes", What: "bytes in the tree that XPath needs", Max: most}
}
