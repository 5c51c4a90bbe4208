// Package tree connects etree to events, in both directions.
package tree

import (
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
)

// Parse reads data with the strict parser, under the default limits.
func Parse(data []byte) (*etree.Document, error) {
	return Read(parse.Bytes(data, parse.Options{}))
}

// Read builds the tree of src.
func Read(src event.Source) (*etree.Document, error) {
	doc := etree.NewDocument()
	b := &Builder{At: &doc.Element}
	if text, ok := src.(*parse.Document); ok && len(text.Small()) <= reserveBelow {
		b.reserve(text.Small())
	}
	if err := src.Emit(b); err != nil {
		return nil, err
	}
	return doc, nil
}

// A Builder is an event.Handler that adds what it receives to At.
type Builder struct {
	At *etree.Element // the open element
	// Copy makes the tree hold copies of strings, so that a few nodes do not
	// keep many blocks of a large input alive.
	Copy bool

	text   string // pending, while it is one piece
	pieces []byte

	// Nodes are cut from slabs: one allocation serves many.
	started  bool
	elements []etree.Element
	texts    []etree.CharData
	attrs    []etree.Attr
	tokens   []etree.Token
}

// reserveBelow is the largest input for which all nodes are allocated at once, from a count of its markup.
const reserveBelow = 32 << 10

const (
	fewChildren = 4 // a list of children takes its room from a slab until it has this many
	tokenSlab   = 16
	textSlab    = 4
)

// reserve makes one slab of each kind for about all the nodes in text.
func (b *Builder) reserve(text string) {
	elements := (strings.Count(text, "<") + 1) / 2
	b.elements = make([]etree.Element, elements)
	b.attrs = make([]etree.Attr, strings.Count(text, `"`)/2)
	b.tokens = make([]etree.Token, 2*elements)
}

// chunk returns the size of the next slab: 1 for the first element, which may be the only one.
func (b *Builder) chunk(size int) int {
	if b.started {
		return size
	}
	return 1
}

func cut[T any](slab *[]T, n, chunk int) []T {
	if len(*slab) < n {
		*slab = make([]T, max(n, chunk))
	}
	part := (*slab)[:n:n]
	*slab = (*slab)[n:]
	return part
}

func (b *Builder) own(s string) string {
	if b.Copy {
		return strings.Clone(s)
	}
	return s
}

func (b *Builder) add(t etree.Token) {
	if n := len(b.At.Child); n == cap(b.At.Child) && n < fewChildren {
		b.At.Child = append(cut(&b.tokens, 3*n+1, b.chunk(tokenSlab))[:0], b.At.Child...)
	}
	b.At.AddChild(t)
}

func (b *Builder) flush() {
	if len(b.pieces) > 0 {
		b.text = string(b.pieces)
		b.pieces = b.pieces[:0]
	} else {
		b.text = b.own(b.text)
	}
	if b.text == "" {
		return
	}
	t := &cut(&b.texts, 1, textSlab)[0]
	t.SetData(b.text)
	b.add(t)
	b.text = ""
}

// Start implements event.Handler.
func (b *Builder) Start(el *event.Element) error {
	b.flush()
	e := &cut(&b.elements, 1, b.chunk(8))[0]
	e.Space, e.Tag = b.own(el.Prefix), b.own(el.Local)
	if n := len(el.Decls) + len(el.Attrs); n > 0 {
		// CreateAttr is quadratic, but only it can link an attribute to its
		// element: make one, and copy the link.
		e.Attr = cut(&b.attrs, n, b.chunk(8))[:0]
		linked := *e.CreateAttr("a", "")
		e.Attr = e.Attr[:0]
		put := func(space, key, value string) {
			linked.Space, linked.Key, linked.Value = b.own(space), b.own(key), b.own(value)
			e.Attr = append(e.Attr, linked)
		}
		for _, d := range el.Decls {
			if d.Prefix == "" {
				put("", "xmlns", d.URI)
			} else {
				put("xmlns", d.Prefix, d.URI)
			}
		}
		for i := range el.Attrs {
			put(el.Attrs[i].Prefix, el.Attrs[i].Local, el.Attrs[i].Value)
		}
	}
	b.add(e)
	b.At = e
	b.started = true
	return nil
}

// End implements event.Handler.
func (b *Builder) End(*event.Element) error {
	b.flush()
	b.At = b.At.Parent()
	return nil
}

// Text implements event.Handler.
func (b *Builder) Text(text string, _ bool) error {
	if b.text == "" && len(b.pieces) == 0 {
		b.text = text
	} else {
		b.pieces = append(append(b.pieces, b.text...), text...)
		b.text = ""
	}
	return nil
}

// Comment implements event.Handler.
func (b *Builder) Comment(text string) error {
	b.flush()
	b.At.CreateComment(b.own(text))
	return nil
}

// ProcInst implements event.Handler.
func (b *Builder) ProcInst(target, data string) error {
	b.flush()
	b.At.CreateProcInst(b.own(target), b.own(data))
	return nil
}
