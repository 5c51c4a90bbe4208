// Package overlay shows a document as it will be once signed, with a signature
// and some attributes added, without changing or copying it.
package overlay

import (
	"fmt"
	"strconv"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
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

// An Addition is an attribute to add. If its Space is set, Prefix is only preferred: another is used if it is taken.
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

// An adder is the event.Handler that passes on Base's events, with the additions.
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
		a.open = el
		if a.Position == Before || a.Position == Around {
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
	a.open = nil
	a.anchor = *el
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

// measure raises Crowd to the attributes and namespaces at el and its ancestors.
func (s *Source) measure(el *event.Element) {
	namespaces := 0
	for at := el; at != nil; at = at.Parent {
		namespaces += len(at.Decls)
		s.Crowd = max(s.Crowd, namespaces, len(at.Attrs)+len(at.Decls))
	}
}

// apply adds the attribute to el, with a declaration of its prefix if it needs one.
func (n *Addition) apply(el *event.Element) error {
	n.offset = el.AttrsEnd
	n.Decl = nil
	if n.Space == "" && n.Prefix != "" {
		var bound bool
		n.Space, bound = el.Lookup(n.Prefix)
		if !bound {
			return &AttrError{n.QName(), el.QName(), "its prefix is not declared there"}
		}
	}
	for preferred, i := n.Prefix, 1; n.Space != ""; i++ {
		if uri, bound := el.Lookup(n.Prefix); uri == n.Space {
			break
		} else if !bound {
			n.Decl = &event.Binding{Prefix: n.Prefix, URI: n.Space}
			el.Decls = append(el.Decls, *n.Decl)
			break
		}
		n.Prefix = preferred + strconv.Itoa(i)
	}
	for i := range el.Attrs {
		if el.Attrs[i].Is(n.Space, n.Local) {
			return &AttrError{n.QName(), el.QName(), "it has one, whose value is repeated elsewhere or is not a name"}
		}
	}
	el.Attrs = append(el.Attrs, n.Attr)
	el.Verbatim = ""
	return nil
}

// insert emits the new element as a child of parent, and sets Context.
func (a *adder) insert(parent *event.Element) error {
	b := tree.Builder{At: new(etree.Element)}
	var describe func(*event.Element)
	describe = func(el *event.Element) {
		if el != nil {
			describe(el.Parent)
			standIn := el.Inheritance()
			_ = b.Start(&standIn) // a Builder never fails
		}
	}
	describe(parent)
	a.measure(parent)
	a.Context = b.At
	if a.Element == nil {
		return nil
	}
	r := &reparenter{Handler: a.Handler, parent: parent}
	if err := (tree.Source{Element: a.Element}).Emit(r); err != nil {
		return err
	}
	if a.Position == Around {
		a.tail = r.held
		return nil
	}
	return r.release()
}

// A reparenter passes on another source's elements as children of parent. It delays the
// latest run of End events, so that something can still go inside those elements.
type reparenter struct {
	event.Handler
	parent *event.Element
	held   []*event.Element
}

func (r *reparenter) release() error {
	for _, el := range r.held {
		if err := r.Handler.End(el); err != nil {
			return err
		}
	}
	r.held = nil
	return nil
}

func (r *reparenter) Start(el *event.Element) error {
	if err := r.release(); err != nil {
		return err
	}
	own := *el
	own.Attrs = append([]event.Attr(nil), el.Attrs...)
	own.Decls = append([]event.Binding(nil), el.Decls...)
	own.Parent = r.parent
	r.parent = &own
	return r.Handler.Start(&own)
}

func (r *reparenter) End(*event.Element) error {
	r.held = append(r.held, r.parent)
	r.parent = r.parent.Parent
	return nil
}

func (r *reparenter) Comment(text string) error {
	if err := r.release(); err != nil {
		return err
	}
	return r.Handler.Comment(text)
}

func (r *reparenter) ProcInst(target, data string) error {
	if err := r.release(); err != nil {
		return err
	}
	return r.Handler.ProcInst(target, data)
}

func (r *reparenter) Text(text string, plain bool) error {
	if err := r.release(); err != nil {
		return err
	}
	return r.Handler.Text(text, plain)
}
