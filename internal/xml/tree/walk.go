package tree

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// An Error says why a tree is not one that a well-formed document could give,
// or wraps a *limit.Error.
type Error struct {
	Path string
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("at %.200s: %v", e.Path, e.Err) }
func (e *Error) Unwrap() error { return e.Err }

// isDocument reports whether e is the nameless element inside an etree.Document.
func isDocument(e *etree.Element) bool { return e.Tag == "" && e.Parent() == nil }

// Parent returns the element that holds e, or nil for a root.
func Parent(e *etree.Element) *etree.Element {
	if p := e.Parent(); p != nil && !isDocument(p) {
		return p
	}
	return nil
}

// Root returns the outermost element around e.
func Root(e *etree.Element) *etree.Element {
	for p := Parent(e); p != nil; p = Parent(e) {
		e = p
	}
	return e
}

// DeclaredPrefix returns the prefix that a declares, if it is a namespace declaration.
func DeclaredPrefix(a *etree.Attr) (prefix string, declares bool) {
	if a.Space == "xmlns" {
		return a.Key, true
	}
	return "", a.Space == "" && a.Key == "xmlns"
}

// A Source is an event.Source that walks the document around an element. It
// holds the tree to the parser's rules, and neither copies nor changes it.
type Source struct {
	Element *etree.Element
	// Branch leaves out everything beside Element: its ancestors arrive with
	// no other children. For a root it changes nothing.
	Branch bool
	Limits limit.XML
}

// Ordinal returns how many elements start before e in s, or -1 if it is not there.
func (s Source) Ordinal(e *etree.Element) int {
	n := 0
	from := Root(s.Element)
	if s.Branch {
		n = len(Path(s.Element)) - 1
		from = s.Element
	}
	var search func(at *etree.Element, depth int) bool
	search = func(at *etree.Element, depth int) bool {
		if at == e {
			return true
		}
		n++
		for _, t := range at.Child {
			if child, ok := t.(*etree.Element); ok && depth > 0 && search(child, depth-1) {
				return true
			}
		}
		return false
	}
	if !search(from, s.Limits.OrDefault().Depth) {
		return -1
	}
	return n
}

// A Subtree is an event.Source of Element alone. Its ancestors give it
// namespaces and are its event's Parent chain, but have no events of their own.
type Subtree struct {
	Element *etree.Element
	Limits  limit.XML
}

// Emit implements event.Source.
func (s Subtree) Emit(h event.Handler) error {
	w := newWalker(h, s.Limits)
	defer w.release()
	var few [8]*etree.Element
	for _, e := range pathIn(few[:0], Parent(s.Element)) {
		if _, err := w.enter(e); err != nil {
			return err
		}
	}
	return w.element(s.Element, nil)
}

// Path returns the elements from the root down to e, which may be nil.
func Path(e *etree.Element) []*etree.Element { return pathIn(nil, e) }

// pathIn is Path in the memory of chain, which is empty.
func pathIn(chain []*etree.Element, e *etree.Element) []*etree.Element {
	for ; e != nil; e = Parent(e) {
		chain = append(chain, e)
	}
	slices.Reverse(chain)
	return chain
}

type walker struct {
	h      event.Handler
	limits limit.XML
	scope  event.Scope
	open   []*event.Element
	depth  int
}

var walkers = sync.Pool{New: func() any { return new(walker) }}

func newWalker(h event.Handler, limits limit.XML) *walker {
	w := walkers.Get().(*walker)
	w.h = h
	w.limits = limits.OrDefault()
	w.depth = 0
	return w
}

// release keeps w's memory for another tree, but nothing of this one.
func (w *walker) release() {
	for _, el := range w.open {
		el.Forget()
	}
	w.h = nil
	w.open = w.open[:0]
	w.scope.Reset()
	walkers.Put(w)
}

// Emit implements event.Source.
func (s Source) Emit(h event.Handler) error {
	w := newWalker(h, s.Limits)
	defer w.release()
	root := Root(s.Element)
	if s.Branch && root != s.Element {
		chain := Path(s.Element)
		return w.element(chain[0], chain[1:])
	}
	if root.Parent() == nil {
		return w.element(root, nil)
	}
	for _, t := range root.Parent().Child {
		var err error
		switch t := t.(type) {
		case *etree.Element:
			if t == root {
				err = w.element(t, nil)
			} else {
				err = w.fail(t, errors.New("a second root element"))
			}
		case *etree.ProcInst:
			if t.Target != "xml" {
				err = w.token(root, t)
			}
		case *etree.Comment:
			err = w.token(root, t)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *walker) fail(e *etree.Element, err error) error { return &Error{Path: e.GetPath(), Err: err} }

// enter opens e, and returns its event.
func (w *walker) enter(e *etree.Element) (*event.Element, error) {
	if w.depth >= w.limits.Depth {
		return nil, w.fail(e, w.limits.TooDeep())
	}
	if w.depth == len(w.open) {
		w.open = event.Deepen(w.open)
		el := w.open[w.depth]
		el.Begin, el.AttrsEnd, el.Close, el.End = -1, -1, -1, -1
		if w.depth > 0 {
			el.Parent = w.open[w.depth-1]
		}
	}
	el := w.open[w.depth]
	if err := w.fill(el, e); err != nil {
		return nil, w.fail(e, err)
	}
	w.depth++
	return el, nil
}

// element emits e with its children, or, if only is not empty, with only[0] alone.
func (w *walker) element(e *etree.Element, only []*etree.Element) error {
	mark := w.scope.Len()
	el, err := w.enter(e)
	if err != nil {
		return err
	}
	if err := w.h.Start(el); err != nil {
		return err
	}
	if len(only) > 0 {
		if err := w.element(only[0], only[1:]); err != nil {
			return err
		}
	} else {
		for _, t := range e.Child {
			if err := w.token(e, t); err != nil {
				return err
			}
		}
	}
	w.depth--
	w.scope.Truncate(mark)
	return w.h.End(el)
}

func (w *walker) name(space, local string) (event.Name, error) {
	ascii := xmlchar.IsASCIIName(local) && (space == "" || xmlchar.IsASCIIName(space))
	if ascii && len(space)+len(local) <= w.limits.NameBytes {
		return event.Name{Prefix: space, Local: local}, nil
	}
	end := xmlchar.NameEnd(local, 0)
	// A struct literal may hold the whole name in one field.
	if space == "" && end > 0 && strings.HasPrefix(local[end:], ":") {
		return w.name(local[:end], local[end+1:])
	}
	n := event.Name{Prefix: space, Local: local}
	switch {
	case max(len(space), len(local)) > w.limits.NameBytes:
		return n, w.limits.NameTooLong()
	case end == 0 || end < len(local) || space != "" && !xmlchar.IsName(space):
		return n, fmt.Errorf("%q is not an XML name", n.QName())
	}
	return n, nil
}

func (w *walker) fill(el *event.Element, e *etree.Element) (err error) {
	if el.Name, err = w.name(e.Space, e.Tag); err != nil {
		return err
	}
	el.Attrs = el.Attrs[:0]
	el.Decls = el.Decls[:0]
	el.Size = len(e.Space) + len(e.Tag) + len("</>")
	for i := range e.Attr {
		a := &e.Attr[i]
		name, err := w.name(a.Space, a.Key)
		if err != nil {
			return err
		}
		if err := checkChars(a.Value); err != nil {
			return err
		}
		el.Size += len(a.Space) + len(a.Key) + len(a.Value) + 4
		switch {
		case name.Prefix != "xmlns" && (name.Prefix != "" || name.Local != "xmlns"):
			el.Attrs = append(el.Attrs, event.Attr{Name: name, Value: a.Value})
		case len(a.Value) > w.limits.NameBytes:
			return w.limits.NameTooLong()
		case name.Prefix == "":
			el.Decls = append(el.Decls, event.Binding{URI: a.Value})
		default:
			el.Decls = append(el.Decls, event.Binding{Prefix: name.Local, URI: a.Value})
		}
	}
	switch {
	case len(el.Attrs) > w.limits.Attributes:
		return w.limits.TooManyAttributes()
	case w.scope.Len()+len(el.Decls) > w.limits.Namespaces:
		return w.limits.TooManyNamespaces()
	}
	_, err = w.scope.Open(el)
	return err
}

// shortText is the length up to which escaping a text is quicker than asking isPlain first.
const shortText = 32

// isPlain is quicker than escaping for a long text, which is mostly base64.
func isPlain(s string) bool {
	return strings.IndexByte(s, '&') < 0 && strings.IndexByte(s, '<') < 0 &&
		strings.IndexByte(s, '>') < 0 && strings.IndexByte(s, '\r') < 0
}

func checkChars(s string) error {
	if i := xmlchar.Invalid(s); i >= 0 {
		return fmt.Errorf("the byte 0x%02X begins no character that XML allows", s[i])
	}
	return nil
}

func (w *walker) token(parent *etree.Element, t etree.Token) error {
	var err error
	switch t := t.(type) {
	case *etree.Element:
		return w.element(t, nil)
	case *etree.CharData:
		if err = checkChars(t.Data); err == nil && t.Data != "" {
			return w.h.Text(t.Data, len(t.Data) > shortText && isPlain(t.Data))
		}
	case *etree.Comment:
		if strings.Contains(t.Data, "--") || strings.HasSuffix(t.Data, "-") {
			err = errors.New(`"--" inside a comment`)
		} else if err = checkChars(t.Data); err == nil {
			return w.h.Comment(lineEnds(t.Data))
		}
	case *etree.ProcInst:
		if !xmlchar.IsName(t.Target) || strings.EqualFold(t.Target, "xml") || strings.Contains(t.Inst, "?>") {
			err = fmt.Errorf("the processing instruction %.80q is malformed", t.Target)
		} else if err = checkChars(t.Inst); err == nil {
			return w.h.ProcInst(t.Target, lineEnds(strings.TrimLeft(t.Inst, " \t\r\n")))
		}
	default:
		err = errors.New("a directive inside an element")
	}
	if err != nil {
		return w.fail(parent, err)
	}
	return nil
}

// lineEnds does what encoding/xml leaves undone in comments and instructions,
// where a document has no way to keep a CR.
func lineEnds(s string) string {
	return strings.ReplaceAll(strings.ReplaceAll(s, "\r\n", "\n"), "\r", "\n")
}

// Ordinals numbers root and the elements in it in document order, from first.
func Ordinals(root *etree.Element, first int) map[*etree.Element]int {
	ordinals := map[*etree.Element]int{}
	var number func(*etree.Element)
	number = func(el *etree.Element) {
		next := first + len(ordinals)
		ordinals[el] = next
		for child := range el.ChildElementsSeq() {
			number(child)
		}
	}
	number(root)
	return ordinals
}
