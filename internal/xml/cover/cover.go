// Package cover says which nodes of a document went into a digest.
package cover

import (
	"slices"
	"sort"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
)

// A Hole is a run of elements, by ordinal, that a transform left out in whole or in part.
type Hole struct {
	From, To  int
	Signature bool // it is exactly one ds:Signature
	Absent    bool // its elements are sure to have been left out in whole
	// First is the element at From, if the pass has noted it. It serves only to name the hole.
	First *locate.Place
}

// An Extent is what one reference reaches in a document. The zero Extent includes nothing.
type Extent struct {
	Target *locate.Place // nil if it is gone or outside; the root for the whole document
	// Opaque means that a transform hides which nodes were digested, so none counts as included.
	Opaque bool
	Holes  []Hole // ascending
	// Hidden has the placeholders in the target, for elements that were signed and are not shown.
	Hidden Hidden
	// Prolog means that the instructions outside the root are sure to have been digested.
	Prolog bool
	// Rebased means that the method was Canonical XML 1.1. Where an element's parent is left out, that
	// method joins the element's xml:base with its ancestors', so the attribute as written is not digested.
	Rebased bool
}

// Includes reports whether p's own tag, attributes and text were digested.
func (e *Extent) Includes(p *locate.Place) bool {
	if e.Target == nil || e.Opaque || !e.Target.Contains(p) || e.inHole(p.Ordinal) || e.Hidden.Has(p) {
		return false
	}
	if e.Rebased && p.Attr && p.Is(event.XMLNamespace, "base") && !e.Target.Attr {
		return !e.lacksParentOf(p.Parent)
	}
	return true
}

// lacksParentOf reports whether the parent of el, which is in the target, may have been left out.
func (e *Extent) lacksParentOf(el *locate.Place) bool {
	return el.Parent != nil && (el.Ordinal == e.Target.Ordinal || e.inHole(el.Parent.Ordinal))
}

// Covers reports whether all of p was digested, but for signatures inside it.
// The element p must have ended.
func (e *Extent) Covers(p *locate.Place) bool { return e.CoversExcept(p, nil) }

// CoversExcept is Covers, but also allows holes in the element exempt, if that is not nil.
func (e *Extent) CoversExcept(p, exempt *locate.Place) bool {
	spoils := func(h Hole) bool {
		isExempt := exempt != nil && exempt.Ordinal <= h.From && h.To <= exempt.End
		return holdsContent(h) && !isExempt
	}
	return e.Includes(p) && len(e.Hidden.Within(p)) == 0 && !slices.ContainsFunc(e.Within(p), spoils)
}

// LeavesOut reports whether the element p and every element in it were left out in whole.
func (e *Extent) LeavesOut(p *locate.Place) bool {
	next := p.Ordinal
	for _, h := range e.Within(p) {
		if h.From > next || !h.Absent {
			return false
		}
		next = h.To
	}
	return next >= p.End
}

// IsPartial reports whether more of the target than signatures may have been left out.
func (e *Extent) IsPartial() bool {
	return e.Opaque || len(e.Hidden) > 0 || slices.ContainsFunc(e.Holes, holdsContent)
}

func holdsContent(h Hole) bool { return !h.Signature }

// Within returns the holes in p's subtree.
func (e *Extent) Within(p *locate.Place) []Hole {
	holes := e.Holes[e.firstHole(p.Ordinal):]
	return holes[:sort.Search(len(holes), func(i int) bool { return holes[i].From >= p.End })]
}

func (e *Extent) inHole(ordinal int) bool {
	i := e.firstHole(ordinal)
	return i < len(e.Holes) && e.Holes[i].From <= ordinal
}

// firstHole returns the index of the first hole that ends after the ordinal.
func (e *Extent) firstHole(ordinal int) int {
	return sort.Search(len(e.Holes), func(i int) bool { return e.Holes[i].To > ordinal })
}

// Hidden is a list of placeholders, in document order.
type Hidden []*locate.Place

// Has reports whether p is one of them, or an attribute of one.
func (h Hidden) Has(p *locate.Place) bool {
	i := h.from(p.Ordinal)
	return i < len(h) && h[i].Ordinal == p.Ordinal
}

// Within returns those that p is, holds, or is an attribute of.
func (h Hidden) Within(p *locate.Place) Hidden {
	return h[h.from(p.Ordinal):h.from(max(p.End, p.Ordinal+1))]
}

func (h Hidden) from(ordinal int) int {
	return sort.Search(len(h), func(i int) bool { return h[i].Ordinal >= ordinal })
}

// BaseOf returns the place that el's xml:base has, if it has one.
func BaseOf(el *locate.Place) *locate.Place {
	name := event.Name{Prefix: "xml", Space: event.XMLNamespace, Local: "base"}
	return &locate.Place{Name: name, Parent: el, Attr: true, Ordinal: el.Ordinal}
}
