package c14n

import (
	"cmp"
	"slices"
	"sync"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

const flushSize = 32 << 10

// What work that writes nothing is charged, in bytes of output that take as long.
const (
	visitCost   = 8  // looking at a node, a declaration or a byte of a parameter
	lookupCost  = 16 // looking a prefix up
	bindingCost = 32 // gathering an ancestor's declaration
	markCost    = 32 // half a call of the hash function
)

// Options configure a Writer.
type Options struct {
	Method Method
	// Marks asks for the places where elements begin and end, which TreeHash needs.
	Marks bool
	// TextOnly writes the characters of text nodes, unescaped, and nothing else.
	TextOnly bool
	// Charge, if set, is told of work done, in about bytes, and may refuse it.
	Charge func(work int) error
}

// A Writer is an event.SubsetHandler that writes the canonical form of what it
// receives. If the first event is the Start of an element that has ancestors,
// the result is that subtree in its document's context.
type Writer struct {
	opts   Options
	sink   Sink
	listed map[string]bool // the PrefixList

	buf      []byte
	marks    []Mark
	open     []frame
	rendered event.Scope // what the output has in force; "" for nothing
	pastRoot bool

	decls []event.Binding
	attrs []*event.Attr

	lastDecl     event.Binding
	lastSpelling []byte
}

type frame struct {
	scope   int
	visible bool
}

var writers = sync.Pool{New: func() any { return new(Writer) }}

// NewWriter returns a Writer to sink.
func NewWriter(sink Sink, opts Options) *Writer {
	w := writers.Get().(*Writer)
	w.opts, w.sink, w.listed, w.pastRoot = opts, sink, nil, false
	w.buf, w.marks, w.open = w.buf[:0], w.marks[:0], w.open[:0]
	if opts.Method.Prefixes != "" {
		w.listed = map[string]bool{}
		for _, prefix := range xmlchar.Fields(opts.Method.Prefixes) {
			if prefix == "#default" {
				prefix = ""
			}
			w.listed[prefix] = true
		}
	}
	return w
}

// Close writes what is buffered. The Writer must not be used again.
func (w *Writer) Close() error {
	err := w.charge(visitCost * len(w.opts.Method.Prefixes))
	if err == nil {
		err = w.flush()
	}
	if w.sink, w.opts = nil, (Options{}); cap(w.buf) <= 8*flushSize {
		w.rendered.Reset() // the pool must keep no document alive
		w.decls, w.attrs, w.listed = event.Emptied(w.decls), event.Emptied(w.attrs), nil
		w.lastDecl, w.lastSpelling = event.Binding{}, w.lastSpelling[:0]
		writers.Put(w)
	}
	return err
}

func (w *Writer) charge(work int) error {
	if w.opts.Charge == nil {
		return nil
	}
	return w.opts.Charge(work)
}

func (w *Writer) flush() error {
	err := w.charge(len(w.buf) + markCost*len(w.marks))
	if err == nil {
		err = w.sink.Write(w.buf, w.marks)
	}
	w.buf, w.marks = w.buf[:0], w.marks[:0]
	return err
}

func (w *Writer) wrote(buf []byte) error {
	if w.buf = buf; len(buf) < flushSize {
		return nil
	}
	return w.flush()
}

// long writes s in pieces, so that no buffer here or in a sink grows with it.
func (w *Writer) long(s string, table *[256]uint8) error {
	for s != "" {
		piece := s[:min(len(s), flushSize)]
		buf := w.buf
		if table == nil {
			buf = append(buf, piece...)
		} else {
			buf = appendEscaped(buf, piece, table)
		}
		if err := w.wrote(buf); err != nil {
			return err
		}
		s = s[len(piece):]
	}
	return nil
}

// Attr writes an attribute on its own.
func (w *Writer) Attr(a *event.Attr) error {
	if w.opts.TextOnly {
		return w.Text(a.Value, true)
	}
	w.buf = append(appendName(w.buf, &a.Name), '=', '"')
	if err := w.long(a.Value, &attrEscapes); err != nil {
		return err
	}
	return w.wrote(append(w.buf, '"'))
}

// Start implements event.Handler.
func (w *Writer) Start(el *event.Element) error {
	if w.opts.TextOnly {
		w.open = append(w.open, frame{})
		return w.charge(visitCost)
	}
	exclusive := w.opts.Method.Kind == Exc
	if len(w.open) == 0 && el.Parent != nil && (!exclusive || w.listed != nil) {
		return w.apex(el)
	}
	w.open = append(w.open, frame{scope: w.rendered.Len(), visible: true})
	w.decls = w.decls[:0]
	for _, d := range el.Decls {
		if w.inclusive(d.Prefix) {
			w.render(d.Prefix, d.URI)
		}
	}
	if exclusive {
		w.render(el.Prefix, el.Space)
		for i := range el.Attrs {
			if a := &el.Attrs[i]; a.Prefix != "" {
				w.render(a.Prefix, a.Space)
			}
		}
	}
	if len(el.Decls) > 1 { // they cost time even when none is written
		if err := w.charge(visitCost * len(el.Decls)); err != nil {
			return err
		}
	}
	if w.opts.Marks {
		w.marks = append(w.marks, Mark(len(w.buf))<<1)
	}
	switch tag := el.Verbatim; {
	case tag == "" || len(tag) > flushSize:
		return w.startTag(el, el.Attrs, true)
	case len(w.decls) == 0:
		w.buf = append(append(w.buf, tag...), '>')
	default:
		name := nameEnd(el)
		w.buf = append(append(w.appendDecls(append(w.buf, tag[:name]...)), tag[name:]...), '>')
	}
	return w.wrote(w.buf)
}

// nameEnd returns where the name ends in el.Verbatim.
func nameEnd(el *event.Element) int {
	if el.Prefix == "" {
		return 1 + len(el.Local)
	}
	return 2 + len(el.Prefix) + len(el.Local)
}

// inclusive reports whether prefix is written where it is in scope, used or not.
func (w *Writer) inclusive(prefix string) bool {
	return w.opts.Method.Kind != Exc || w.listed[prefix]
}

// render declares prefix unless the output already binds it so.
func (w *Writer) render(prefix, uri string) {
	if w.rendered.Lookup(prefix) != uri && prefix != "xml" {
		w.rendered.Push(prefix, uri)
		if uri != "" || prefix == "" {
			w.decls = append(w.decls, event.Binding{Prefix: prefix, URI: uri})
		}
	}
}

func (w *Writer) appendDecls(buf []byte) []byte {
	if len(w.decls) > 1 {
		slices.SortFunc(w.decls, func(a, b event.Binding) int { return cmp.Compare(a.Prefix, b.Prefix) })
	}
	for _, d := range w.decls {
		if d != w.lastDecl || len(w.lastSpelling) == 0 { // Exclusive writes the same one on sibling after sibling
			w.lastDecl, w.lastSpelling = d, appendBinding(w.lastSpelling[:0], d)
		}
		buf = append(buf, w.lastSpelling...)
	}
	return buf
}

// startTag writes w.decls and attrs, inside el's tag if it is visible.
func (w *Writer) startTag(el *event.Element, attrs []event.Attr, visible bool) error {
	buf := w.buf
	if visible {
		buf = appendName(append(buf, '<'), &el.Name)
	}
	buf = w.appendDecls(buf)
	w.attrs = w.attrs[:0]
	for i := range attrs {
		w.attrs = append(w.attrs, &attrs[i])
	}
	if len(attrs) > 1 {
		slices.SortFunc(w.attrs, event.CompareAttrs)
	}
	for _, a := range w.attrs {
		if buf = append(buf, ' '); len(buf)+len(a.Value) < 2*flushSize {
			buf = AppendAttr(buf, a)
			continue
		}
		w.buf = buf
		if err := w.Attr(a); err != nil {
			return err
		}
		buf = w.buf
	}
	if visible {
		buf = append(buf, '>')
	}
	return w.wrote(buf)
}

// End implements event.Handler.
func (w *Writer) End(el *event.Element) error {
	f := w.open[len(w.open)-1]
	w.open, w.pastRoot = w.open[:len(w.open)-1], true
	if !f.visible {
		return nil
	}
	w.rendered.Truncate(f.scope)
	buf := append(w.buf, '<', '/')
	if el.Verbatim != "" {
		buf = append(buf, el.Verbatim[1:nameEnd(el)]...)
	} else {
		buf = appendName(buf, &el.Name)
	}
	buf = append(buf, '>')
	if w.opts.Marks {
		w.marks = append(w.marks, Mark(len(buf))<<1|1)
	}
	return w.wrote(buf)
}

// Text implements event.Handler.
func (w *Writer) Text(text string, plain bool) error {
	switch raw, short := plain || w.opts.TextOnly, len(text) <= 2*flushSize; {
	case raw && short:
		return w.wrote(append(w.buf, text...))
	case raw:
		return w.long(text, nil)
	case short:
		return w.wrote(appendEscaped(w.buf, text, &textEscapes))
	}
	return w.long(text, &textEscapes)
}

// Comment implements event.Handler.
func (w *Writer) Comment(text string) error {
	if !w.opts.Method.Comments {
		return w.charge(visitCost)
	}
	return w.aside("<!--", text, "-->")
}

// ProcInst implements event.Handler.
func (w *Writer) ProcInst(target, data string) error {
	if data == "" {
		return w.aside("<?", target, "?>")
	}
	return w.aside("<?", target, " ", data, "?>")
}

// aside writes a comment or an instruction; outside the root, a line feed parts them.
func (w *Writer) aside(parts ...string) error {
	if w.opts.TextOnly {
		return w.charge(visitCost)
	}
	outside := len(w.open) == 0
	if outside && w.pastRoot {
		w.buf = append(w.buf, '\n')
	}
	for _, s := range parts {
		if err := w.long(s, nil); err != nil {
			return err
		}
	}
	if outside && !w.pastRoot {
		w.buf = append(w.buf, '\n')
	}
	return nil
}

// Append appends the canonical form of all that src emits to dst.
func Append(dst []byte, src event.Source, opts Options) ([]byte, error) {
	out := Buffer{Bytes: dst}
	err := Copy(&out, src, opts)
	return out.Bytes, err
}

// Copy writes the canonical form of all that src emits to sink.
func Copy(sink Sink, src event.Source, opts Options) error {
	w := NewWriter(sink, opts)
	if err := src.Emit(w); err != nil {
		return err
	}
	return w.Close()
}
