// Package cover says which nodes a verified reference answers for.
package cover

import (
	"iter"
	"slices"
	"sort"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
)

// A Hole is a run of elements, by ordinal, that a transform left out in whole or in part.
type Hole struct {
	From, To  int
	Signature bool // it is exactly one ds:Signature
}

// An Extent is what one reference reaches in a document.
type Extent struct {
	Target *locate.Place // nil if it is gone or outside; the root for the whole document
	// Opaque means that a transform hides which nodes were digested; none counts as covered.
	Opaque bool
	Holes  []Hole // ascending
	// Prolog means that the instructions outside the root are sure to have been digested.
	Prolog bool
	// Rebased means that Canonical XML 1.1 may have joined xml:base with that of
	// an omitted ancestor, so that the attribute as written was not digested.
	Rebased bool

	// For a CSR reference; nil where the node is gone.
	Related []*locate.Place
	Created *locate.Place
}

// firstHole returns the index of the first hole that ends after the ordinal.
func (e *Extent) firstHole(ordinal int) int {
	return sort.Search(len(e.Holes), func(i int) bool { return e.Holes[i].To > ordinal })
}

// Includes reports whether p's own tag, attributes and text were digested.
func (e *Extent) Includes(p *locate.Place) bool {
	if e.Target == nil || e.Opaque || !e.Target.Contains(p) {
		return false
	}
	if e.Rebased && p.Attr && p.Is(event.XMLNamespace, "base") && !e.Target.Attr {
		orphaned := p.Ordinal == e.Target.Ordinal && e.Target.Parent != nil
		if orphaned || slices.ContainsFunc(e.Holes, func(h Hole) bool { return !h.Signature }) {
			return false
		}
	}
	i := e.firstHole(p.Ordinal)
	return i == len(e.Holes) || e.Holes[i].From > p.Ordinal
}

// Covers reports whether all of p was digested, but for signatures inside it.
// The element p must have ended.
func (e *Extent) Covers(p *locate.Place) bool {
	if !e.Includes(p) {
		return false
	}
	for _, h := range e.Within(p) {
		if !h.Signature {
			return false
		}
	}
	return true
}

// Within returns the holes in p's subtree.
func (e *Extent) Within(p *locate.Place) []Hole {
	holes := e.Holes[e.firstHole(p.Ordinal):]
	return holes[:sort.Search(len(holes), func(i int) bool { return holes[i].From >= p.End })]
}

// A Handle is embedded in a public type to carry an Extent without exporting it.
type Handle struct{ extent *Extent }

func (h Handle) held() *Extent { return h.extent }

// NewHandle returns a Handle on e.
func NewHandle(e *Extent) Handle { return Handle{e} }

// A Holder is a type that embeds a Handle: *dsig.Reference, and *dsig.Signature,
// whose Target is the ds:Signature element.
type Holder interface{ held() *Extent }

// Of returns the Extent that h carries.
func Of(h Holder) *Extent { return h.held() }

// An Index finds the references around a node without trying them all.
type Index[T Holder] map[int][]T

// Add puts a reference in the index.
func (x Index[T]) Add(ref T) {
	if target := Of(ref).Target; target != nil {
		x[target.Ordinal] = append(x[target.Ordinal], ref)
	}
}

// Around yields the references whose target is p or holds it, innermost first.
func (x Index[T]) Around(p *locate.Place) iter.Seq[T] {
	return func(yield func(T) bool) {
		for a := p; a != nil; a = a.Parent {
			for _, ref := range x[a.Ordinal] {
				if !a.Attr && Of(ref).Target.Contains(p) && !yield(ref) {
					return
				}
			}
		}
	}
}
