package scan

import (
	"crypto"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/disclosure"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
)

// A RedactableTree is the one hash tree of a redactable signature, in which
//
//	H(e) = h(octets(e))                 for an ordinary element
//	H(e) = h(0x01 ‖ name ‖ 0x00 ‖ C(e)) for one in the list
//	C(e) = h(salt ‖ octets(e)), or the list's value if e is hidden
//
// Its fields are set once the Scanner has run. If Err is set, the others mean nothing.
type RedactableTree struct {
	List *disclosure.List
	// Document has the CI of the whole document.
	Document *Job
	// Elements has one for each of the list's entries.
	Elements []Redactable
	// Hidden has the placeholders, in document order.
	Hidden cover.Hidden
	// Err says how the document and the list do not fit.
	Err error

	scanner *Scanner
	parts   map[locate.Key]*Job
	wanted  []*Job // those for the element that is about to start
}

// A Redactable is an element that a list names.
type Redactable struct {
	Place      *locate.Place
	Commitment []byte // C(e)
	// Begin and End are its offsets in the document's text, as in [event.Element].
	Begin, End int64
}

// Redactable asks for the tree of the document, less what omit leaves out, under a list that has no error.
// Equal requests share the work.
func (s *Scanner) Redactable(list *disclosure.List, omit Omission, hash crypto.Hash) *RedactableTree {
	spec := Spec{Method: c14n.Method{Kind: c14n.V11}, Omit: omit, Hash: hash}
	for _, t := range s.trees {
		if t.Document.Spec == spec && t.List.Equal(list) {
			return t
		}
	}
	t := &RedactableTree{List: list, Document: &Job{Spec: spec}, scanner: s, parts: map[locate.Key]*Job{}}
	s.trees = append(s.trees, t)
	t.request()
	return t
}

// request has the next pass make the tree, from the start.
func (t *RedactableTree) request() {
	count := len(t.List.Entries)
	t.Elements = make([]Redactable, 0, count)
	t.Hidden = nil
	t.Err = nil
	writer := &treeWriter{RedactableTree: t, kept: make([]byte, 0, count*t.Document.Hash.Size()), keptFor: make([]treeFrame, 0, count)}
	*t.Document = Job{Spec: t.Document.Spec, tree: writer}
	t.scanner.Add(locate.Query{}, t.Document)
}

// Part asks for H of the element that q finds. The job
// has no Sum if that is the root or an attribute, or is in a signature.
func (t *RedactableTree) Part(q locate.Query) *Job {
	if t.parts[q.Key] == nil {
		if t.Document.tree == nil { // it has been made without this part
			t.request()
		}
		t.parts[q.Key] = t.scanner.Add(q, &Job{partOf: t})
	}
	return t.parts[q.Key]
}

// want takes a Part's job, whose node has been found and is about to start.
func (t *RedactableTree) want(j *Job, p *locate.Place) {
	if !p.Attr && p.Parent != nil && p.Carrier == nil {
		t.wanted = append(t.wanted, j)
	}
}

// A treeWriter is the event.Handler that writes a RedactableTree's octets, and says where they fold.
//
// A tree hash replaces a run of octets by 0x00 and its hash. So H of a shown element in the list is
// two folds, one in the other: [0x01 name [salt octets]].
type treeWriter struct {
	*RedactableTree
	pass   *pass
	out    *c14n.Writer
	cursor disclosure.Cursor
	open   []treeFrame
	octets []byte

	hidden *locate.Place // the open placeholder

	// The hashes that are kept, end to end, and what each is for.
	kept    []byte
	keptFor []treeFrame
}

// A treeFrame says who wants the hashes of an element.
type treeFrame struct {
	entry int    // the index in the list, for C(e); or -1
	parts []*Job // for H(e)
}

func (w *treeWriter) Start(el *event.Element) error {
	if !w.takesContent() {
		return nil
	}
	w.cursor.Start(el)
	frame := treeFrame{entry: -1, parts: w.wanted}
	w.wanted = nil
	if rest := w.unmet(); len(rest) > 0 && w.cursor.IsAt(rest[0].Node) {
		frame.entry = len(w.Elements)
	}
	w.open = append(w.open, frame)
	if frame.entry >= 0 {
		return w.startListed(el, &w.List.Entries[frame.entry])
	}
	w.out.BeginFold(nil)
	return w.out.Start(el)
}

// unmet returns the entries whose elements have not started. A signer adds to them as the pass goes.
func (w *treeWriter) unmet() []disclosure.Entry { return w.List.Entries[len(w.Elements):] }

func (w *treeWriter) startListed(el *event.Element, entry *disclosure.Entry) error {
	place, size := w.pass.place(nil)
	w.Elements = append(w.Elements, Redactable{Place: place})
	// The list's allowance has paid for one Place. New ancestors are paid for here.
	if err := w.pass.Budget.Hold(max(size-placeBytes, 0)); err != nil {
		return err
	}
	w.octets = appendExpandedName(append(w.octets[:0], 0x01), &el.Name)
	if !entry.Hidden {
		w.out.BeginFold(w.octets)
		w.out.BeginFold(entry.Value)
		return w.out.Start(el)
	}
	w.hidden = place
	w.Hidden = append(w.Hidden, place)
	w.Elements[len(w.Elements)-1].Commitment = entry.Value
	if len(entry.Value) != w.Document.Hash.Size() {
		w.Err = fault.At(place.String(), fault.Malformed, "the value for the hidden %s has not the length of the hash", place)
	} else if !disclosure.IsPlaceholder(el) {
		w.failPlaceholder()
	}
	w.octets = append(append(w.octets, 0x00), entry.Value...)
	w.out.BeginFold(w.octets)
	return nil
}

func appendExpandedName(b []byte, name *event.Name) []byte {
	if name.Space != "" {
		b = append(append(append(b, '{'), name.Space...), '}')
	}
	return append(b, name.Local...)
}

func (w *treeWriter) End(el *event.Element) error {
	if w.Err != nil {
		return nil
	}
	w.cursor.End()
	frame := w.open[len(w.open)-1]
	w.open = w.open[:len(w.open)-1]
	if frame.entry >= 0 {
		w.Elements[frame.entry].Begin, w.Elements[frame.entry].End = el.Begin, el.End
	}
	if w.hidden != nil {
		w.hidden = nil
	} else if err := w.endShown(el, frame.entry); err != nil {
		return err
	}
	return w.endFold(treeFrame{entry: -1, parts: frame.parts})
}

func (w *treeWriter) endShown(el *event.Element, entry int) error {
	if err := w.out.End(el); err != nil || entry < 0 {
		return err
	}
	return w.endFold(treeFrame{entry: entry})
}

func (w *treeWriter) endFold(wanted treeFrame) error {
	keep := wanted.entry >= 0 || len(wanted.parts) > 0
	if keep {
		w.keptFor = append(w.keptFor, wanted)
	}
	return w.out.EndFold(keep)
}

// takesContent reports whether a node can be written here. A placeholder may have no child of any kind.
func (w *treeWriter) takesContent() bool {
	if w.hidden != nil && w.Err == nil {
		w.failPlaceholder()
	}
	return w.Err == nil
}

func (w *treeWriter) failPlaceholder() {
	w.Err = fault.At(w.hidden.String(), fault.Content, "%s is listed as hidden, but is not a bare placeholder", w.hidden)
}

func (w *treeWriter) Text(text string, plain bool) error {
	if !w.takesContent() {
		return nil
	}
	return w.out.Text(text, plain)
}

func (w *treeWriter) Comment(text string) error {
	if !w.takesContent() {
		return nil
	}
	return w.out.Comment(text)
}

func (w *treeWriter) ProcInst(target, data string) error {
	if !w.takesContent() {
		return nil
	}
	return w.out.ProcInst(target, data)
}

// finish hands out the kept hashes, once the digester has given its sum.
func (w *treeWriter) finish() {
	if rest := w.unmet(); w.Err == nil && len(rest) > 0 {
		w.Err = fault.New(fault.Malformed, "the list of redactable elements names %.80s, which is not in the document", rest[0].Node)
	}
	size := w.Document.Hash.Size()
	for i := range len(w.kept) / size {
		sum := w.kept[i*size : (i+1)*size : (i+1)*size]
		if entry := w.keptFor[i].entry; entry >= 0 {
			w.Elements[entry].Commitment = sum
		}
		for _, j := range w.keptFor[i].parts {
			j.Sum = sum
		}
	}
}
