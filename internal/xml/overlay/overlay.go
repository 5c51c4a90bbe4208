// Package overlay shows a document as it will be once signed, with a signature
// and some attributes added, without changing or copying it.
package overlay

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// A Position says where the new element goes, relative to the anchor.
type Position int

// The positions. Around puts the anchor, a root, inside the new element's last child.
// Alone makes the new element a document of its own, with no Base.
const (
	Into Position = iota
	After
	Before
	Around
	Alone
)

// An Addition is an attribute to add. If its Space is set, Prefix is only a wish.
type Addition struct {
	Ordinal int
	event.Attr

	// Set by Emit.
	Decl   *event.Binding // the declaration that it needs, if any
	offset int64
}

// An AttrError says why an Addition does not fit its element.
type AttrError struct{ attr, element, reason string }

func (e *AttrError) Error() string {
	return fmt.Sprintf("the attribute %s cannot be added to %s: %s", e.attr, e.element, e.reason)
}

// A Source is an event.Source of Base with things added. Ordinals count Base's elements.
type Source struct {
	Base      event.Source
	Additions []*Addition // ascending

	Anchor   int
	Position Position
	Element  *etree.Element // has no parent; nil adds none

	// Context, set by Emit, stands for the new element's parent and that one's ancestors.
	Context *etree.Element
	// Crowd, set by Emit, is the most attributes, or namespaces in scope, where anything is added.
	Crowd int

	anchor event.Element // its name and offsets
}

// Emit implements event.Source.
func (s *Source) Emit(h event.Handler) error {
	if s.Position == Alone {
		s.Context = new(etree.Element)
		return tree.Source{Element: s.Element}.Emit(h)
	}
	return s.Base.Emit(&adder{Handler: h, Source: s, pending: s.Additions})
}

type adder struct {
	event.Handler
	*Source
	pending []*Addition
	ordinal int
	open    *event.Element   // the anchor, while it is open
	tail    []*event.Element // the new elements that are open around it
}

func (a *adder) Start(el *event.Element) error {
	ordinal := a.ordinal
	a.ordinal++
	for ; len(a.pending) > 0 && a.pending[0].Ordinal == ordinal; a.pending = a.pending[1:] {
		if err := a.pending[0].apply(el); err != nil {
			return err
		}
		a.measure(el)
	}
	if ordinal == a.Anchor {
		if a.open = el; a.Position == Before || a.Position == Around {
			if err := a.insert(el.Parent); err != nil {
				return err
			}
		}
		if len(a.tail) > 0 {
			el.Parent = a.tail[0]
		}
	}
	return a.Handler.Start(el)
}

func (a *adder) End(el *event.Element) error {
	if el != a.open {
		return a.Handler.End(el)
	}
	a.open, a.anchor = nil, *el
	if a.Position == Into {
		if err := a.insert(el); err != nil {
			return err
		}
	}
	err := a.Handler.End(el)
	for i := 0; i < len(a.tail) && err == nil; i++ {
		err = a.Handler.End(a.tail[i])
	}
	if a.Position == After && err == nil {
		return a.insert(el.Parent)
	}
	return err
}

func (s *Source) measure(el *event.Element) {
	namespaces := 0
	for at := el; at != nil; at = at.Parent {
		namespaces += len(at.Decls)
		s.Crowd = max(s.Crowd, namespaces, len(at.Attrs)+len(at.Decls))
	}
}

func (n *Addition) apply(el *event.Element) error {
	n.offset, n.Decl = el.AttrsEnd, nil
	if n.Space == "" && n.Prefix != "" {
		var bound bool
		if n.Space, bound = el.Lookup(n.Prefix); !bound {
			return &AttrError{n.QName(), el.QName(), "its prefix is not declared there"}
		}
	}
	for wish, i := n.Prefix, 1; n.Space != ""; i++ {
		if uri, bound := el.Lookup(n.Prefix); uri == n.Space {
			break
		} else if !bound {
			n.Decl = &event.Binding{Prefix: n.Prefix, URI: n.Space}
			el.Decls = append(el.Decls, *n.Decl)
			break
		}
		n.Prefix = wish + strconv.Itoa(i)
	}
	for i := range el.Attrs {
		if el.Attrs[i].Is(n.Space, n.Local) {
			return &AttrError{n.QName(), el.QName(), "it has one, whose value is repeated elsewhere or is not a name"}
		}
	}
	el.Attrs, el.Verbatim = append(el.Attrs, n.Attr), ""
	return nil
}

func (a *adder) insert(parent *event.Element) error {
	b := tree.Builder{At: new(etree.Element)}
	var describe func(*event.Element)
	describe = func(el *event.Element) {
		if el != nil {
			describe(el.Parent)
			stand := el.Inheritance()
			_ = b.Start(&stand) // a Builder never fails
		}
	}
	describe(parent)
	a.measure(parent)
	if a.Context = b.At; a.Element == nil {
		return nil
	}
	g := &graft{Handler: a.Handler, parent: parent}
	if err := (tree.Source{Element: a.Element}).Emit(g); err != nil {
		return err
	}
	if a.Position == Around {
		a.tail = g.held
		return nil
	}
	return g.release()
}

// A graft hangs another source's elements under parent. It holds back the run of
// End events that it has last seen, so that something can still go inside.
type graft struct {
	event.Handler
	parent *event.Element
	held   []*event.Element
}

func (g *graft) release() error {
	for _, el := range g.held {
		if err := g.Handler.End(el); err != nil {
			return err
		}
	}
	g.held = nil
	return nil
}

func (g *graft) Start(el *event.Element) error {
	if err := g.release(); err != nil {
		return err
	}
	own := *el
	own.Attrs, own.Decls = append([]event.Attr(nil), el.Attrs...), append([]event.Binding(nil), el.Decls...)
	own.Parent, g.parent = g.parent, &own
	return g.Handler.Start(&own)
}

func (g *graft) End(*event.Element) error {
	g.held, g.parent = append(g.held, g.parent), g.parent.Parent
	return nil
}

func (g *graft) Comment(text string) error {
	if err := g.release(); err != nil {
		return err
	}
	return g.Handler.Comment(text)
}

func (g *graft) ProcInst(target, data string) error {
	if err := g.release(); err != nil {
		return err
	}
	return g.Handler.ProcInst(target, data)
}

func (g *graft) Text(text string, plain bool) error {
	if err := g.release(); err != nil {
		return err
	}
	return g.Handler.Text(text, plain)
}

// Markup returns the text of the new element.
func (s *Source) Markup() string {
	settings := etree.WriteSettings{CanonicalText: true, CanonicalAttrVal: true, CanonicalEndTags: s.Position == Around}
	var b strings.Builder
	s.Element.WriteTo(&b, &settings)
	return b.String()
}

// Inserts returns, after Emit, what makes the text of Base into that of s.
func (s *Source) Inserts() ([]parse.Insert, error) {
	var list []parse.Insert
	for _, n := range s.Additions {
		var markup []byte
		if n.Decl != nil {
			markup = c14n.AppendAttr([]byte(" "), &event.Attr{Name: event.Name{Prefix: "xmlns", Local: n.Decl.Prefix}, Value: n.Decl.URI})
		}
		list = append(list, parse.Insert{Offset: n.offset, Markup: string(c14n.AppendAttr(append(markup, ' '), &n.Attr))})
	}
	if slices.ContainsFunc(list, isInEntity) {
		return nil, errInEntity
	}
	ofElement, err := InsertsAt(&s.anchor, s.Position, s.Markup())
	return append(list, ofElement...), err
}

var errInEntity = errors.New("nothing can be added to an element that comes from an entity")

func isInEntity(insert parse.Insert) bool { return insert.Offset < 0 }

// InsertsAt returns what puts markup in a position relative to at, an element that has ended.
func InsertsAt(at *event.Element, position Position, markup string) ([]parse.Insert, error) {
	var list []parse.Insert
	// Markup that follows the anchor goes in before its last ">", and takes that for its own.
	after := func(markup string) parse.Insert {
		return parse.Insert{Offset: at.End - 1, Markup: ">" + strings.TrimSuffix(markup, ">")}
	}
	switch {
	case position == Before:
		list = append(list, parse.Insert{Offset: at.Begin, Markup: markup})
	case position == After:
		list = append(list, after(markup))
	case position == Around:
		cut := strings.LastIndex(markup[:strings.LastIndex(markup, "</")], "</")
		list = append(list, parse.Insert{Offset: at.Begin, Markup: markup[:cut]}, after(markup[cut:]))
	case at.Close == at.AttrsEnd: // <a/> becomes <a>…</a>, and keeps its slash
		list = append(list, parse.Insert{Offset: at.Close, Markup: ">" + markup + "<"}, parse.Insert{Offset: at.End - 1, Markup: at.QName()})
	default:
		list = append(list, parse.Insert{Offset: at.Close, Markup: markup})
	}
	if slices.ContainsFunc(list, isInEntity) {
		return nil, errInEntity
	}
	return list, nil
}
