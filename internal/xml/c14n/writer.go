package c14n

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

const (
	flushSize = 32 << 10      // about how much a sink gets at a time
	maxPooled = 8 * flushSize // the largest buffer that is kept for reuse
)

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
	// Rebound, if set, gains each prefix of which a declaration is left out while the output binds
	// it to another namespace. It is filled in only for elements that have all their nodes in the output.
	Rebound map[string]bool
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
	scope   int  // the height of rendered outside the element
	visible bool // its tags are written
}

var writers = sync.Pool{New: func() any { return new(Writer) }}

// NewWriter returns a Writer to sink.
func NewWriter(sink Sink, opts Options) *Writer {
	w := writers.Get().(*Writer)
	w.opts = opts
	w.sink = sink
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
	if cap(w.buf) <= maxPooled {
		w.release()
	}
	return err
}

// release keeps w's memory for another Writer, but nothing of this document.
func (w *Writer) release() {
	w.rendered.Reset()
	*w = Writer{
		buf: w.buf[:0], marks: w.marks[:0], open: w.open[:0], rendered: w.rendered,
		decls: event.Emptied(w.decls), attrs: event.Emptied(w.attrs), lastSpelling: w.lastSpelling[:0],
	}
	writers.Put(w)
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
	w.buf = w.buf[:0]
	w.marks = w.marks[:0]
	return err
}

func (w *Writer) write(s string) { w.buf = append(w.buf, s...) }

func (w *Writer) writeByte(c byte) { w.buf = append(w.buf, c) }

func (w *Writer) flushIfFull() error {
	if len(w.buf) < flushSize {
		return nil
	}
	return w.flush()
}

// long writes s in pieces, so that no buffer here or in a sink grows with it.
// It escapes by table, unless that is nil.
func (w *Writer) long(s string, table *escapeTable) error {
	for s != "" {
		piece := s[:min(len(s), flushSize)]
		s = s[len(piece):]
		if table == nil {
			w.write(piece)
		} else {
			w.buf = appendEscaped(w.buf, piece, table)
		}
		if err := w.flushIfFull(); err != nil {
			return err
		}
	}
	return nil
}

// mark notes that an element begins or ends here.
func (w *Writer) mark(kind Mark) {
	if w.opts.Marks {
		w.marks = append(w.marks, w.here(kind))
	}
}

// here returns a mark at the end of what has been written.
func (w *Writer) here(kind Mark) Mark { return Mark(len(w.buf))<<1 | kind }

// Attr writes an attribute on its own.
func (w *Writer) Attr(a *event.Attr) error {
	if w.opts.TextOnly {
		return w.Text(a.Value, true)
	}
	w.buf = appendName(w.buf, &a.Name)
	w.write(`="`)
	if err := w.long(a.Value, &attrEscapes); err != nil {
		return err
	}
	w.writeByte('"')
	return w.flushIfFull()
}

// Start implements event.Handler.
func (w *Writer) Start(el *event.Element) error {
	if w.opts.TextOnly {
		w.open = append(w.open, frame{})
		return w.charge(visitCost)
	}
	if len(w.open) == 0 && el.Parent != nil && (w.opts.Method.Kind != Exc || w.listed != nil) {
		return w.apex(el)
	}
	w.open = append(w.open, frame{scope: w.rendered.Len(), visible: true})
	if err := w.renderWhole(el); err != nil {
		return err
	}
	w.mark(markBegin)
	tag := el.Verbatim
	if tag == "" || len(tag) > flushSize {
		return w.startTag(el, el.Attrs, true)
	}
	if len(w.decls) > 0 {
		w.write(tag[:nameEnd(el)])
		w.writeDecls()
		tag = tag[nameEnd(el):]
	}
	w.write(tag)
	w.writeByte('>')
	return w.flushIfFull()
}

// renderWhole declares what an element needs that has all its nodes in the output.
func (w *Writer) renderWhole(el *event.Element) error {
	w.decls = w.decls[:0]
	for _, d := range el.Decls {
		if w.inclusive(d.Prefix) {
			w.render(d.Prefix, d.URI)
		}
	}
	if w.opts.Method.Kind == Exc {
		w.render(el.Prefix, el.Space)
		for i := range el.Attrs {
			if a := &el.Attrs[i]; a.Prefix != "" {
				w.render(a.Prefix, a.Space)
			}
		}
	}
	if w.opts.Rebound != nil {
		w.noteRebound(el)
	}
	if len(el.Decls) <= 1 {
		return nil
	}
	return w.charge(visitCost * len(el.Decls)) // they cost time even when none is written
}

func (w *Writer) noteRebound(el *event.Element) {
	for _, d := range el.Decls {
		if uri := w.rendered.Lookup(d.Prefix); uri != "" && uri != d.URI {
			w.opts.Rebound[strings.Clone(d.Prefix)] = true
		}
	}
}

// nameEnd returns where the name ends in el.Verbatim.
func nameEnd(el *event.Element) int {
	if el.Prefix == "" {
		return len("<") + len(el.Local)
	}
	return len("<:") + len(el.Prefix) + len(el.Local)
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

func (w *Writer) writeDecls() {
	if len(w.decls) > 1 {
		slices.SortFunc(w.decls, func(a, b event.Binding) int { return cmp.Compare(a.Prefix, b.Prefix) })
	}
	for _, d := range w.decls {
		if d != w.lastDecl || len(w.lastSpelling) == 0 { // Exclusive writes the same one on sibling after sibling
			w.lastDecl = d
			w.lastSpelling = appendBinding(w.lastSpelling[:0], d)
		}
		w.buf = append(w.buf, w.lastSpelling...)
	}
}

// startTag writes w.decls and attrs, inside el's tag if it is visible.
func (w *Writer) startTag(el *event.Element, attrs []event.Attr, visible bool) error {
	if visible {
		w.writeByte('<')
		w.buf = appendName(w.buf, &el.Name)
	}
	w.writeDecls()
	w.attrs = w.attrs[:0]
	for i := range attrs {
		w.attrs = append(w.attrs, &attrs[i])
	}
	if len(attrs) > 1 {
		slices.SortFunc(w.attrs, event.CompareAttrs)
	}
	for _, a := range w.attrs {
		w.writeByte(' ')
		if len(w.buf)+len(a.Value) < 2*flushSize {
			w.buf = AppendAttr(w.buf, a)
		} else if err := w.Attr(a); err != nil {
			return err
		}
	}
	if visible {
		w.writeByte('>')
	}
	return w.flushIfFull()
}

// End implements event.Handler.
func (w *Writer) End(el *event.Element) error {
	f := w.open[len(w.open)-1]
	w.open = w.open[:len(w.open)-1]
	w.pastRoot = true
	if !f.visible {
		return nil
	}
	w.rendered.Truncate(f.scope)
	if el.VerbatimEnd != "" {
		w.write(el.VerbatimEnd)
	} else {
		w.write("</")
		w.buf = appendName(w.buf, &el.Name)
		w.writeByte('>')
	}
	w.mark(markEnd)
	return w.flushIfFull()
}

// Text implements event.Handler.
func (w *Writer) Text(text string, plain bool) error {
	if !plain && !w.opts.TextOnly {
		return w.long(text, &textEscapes)
	}
	if len(text) > flushSize {
		return w.long(text, nil)
	}
	w.write(text)
	return w.flushIfFull()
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
		w.writeByte('\n')
	}
	for _, s := range parts {
		if err := w.long(s, nil); err != nil {
			return err
		}
	}
	if outside && !w.pastRoot {
		w.writeByte('\n')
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
