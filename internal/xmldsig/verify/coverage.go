package verify

import (
	"fmt"
	"iter"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

// Work costs of finding the grants that cover a node.
const (
	ancestorCost = 32 // of looking at one of its ancestors
	grantCost    = 64 // of trying one grant, beyond its holes
)

// A coverage finds the grants around a node without trying them all. The zero coverage covers nothing.
type coverage struct {
	onlyBound bool
	grants    []*Grant      // those that count and have a target, in the order of the targets' ordinals
	exempt    *locate.Place // a container that a grant may leave out, or nil

	hidden            cover.Hidden // the placeholders of all grants
	takesPlaceholders bool
}

// counts reports whether g may cover anything, or have its octets handed out.
func (c *coverage) counts(g *Grant) bool { return g.bound || !c.onlyBound }

func newCoverage(signatures []*Signature, onlyBound bool) coverage {
	c := coverage{onlyBound: onlyBound}
	for _, s := range signatures {
		for _, g := range s.grants {
			if g.Target() != nil && c.counts(g) {
				c.grants = append(c.grants, g)
			}
		}
	}
	slices.SortStableFunc(c.grants, func(a, b *Grant) int { return a.Target().Ordinal - b.Target().Ordinal })
	return c
}

// enclosing yields the grants whose target is p or holds it, innermost first.
func (c *coverage) enclosing(p *locate.Place) iter.Seq[*Grant] {
	return func(yield func(*Grant) bool) {
		for a := p.Element(); a != nil; a = a.Parent { // an attribute has its element's ordinal
			i, _ := slices.BinarySearchFunc(c.grants, a.Ordinal, func(g *Grant, n int) int { return g.Target().Ordinal - n })
			for ; i < len(c.grants) && c.grants[i].Target().Ordinal == a.Ordinal; i++ {
				if g := c.grants[i]; g.Target().Contains(p) && !yield(g) {
					return
				}
			}
		}
	}
}

// covering returns the grants that cover p. Its error is fatal.
func (c *coverage) covering(p *locate.Place, budget *scan.Budget) (grants []*Grant, err error) {
	work := ancestorCost * p.Element().Level
	for g := range c.enclosing(p) {
		work += grantCost + len(g.nodes.Within(p))
		if p.Carrier != nil {
			work += ancestorCost * p.Element().Level // for grantsOnPath
		}
		if c.covers(g, p) {
			grants = append(grants, g)
		}
	}
	return grants, budget.Charge(work)
}

// exemptIn returns the container if it is inside p, and otherwise nil.
func (c *coverage) exemptIn(p *locate.Place) *locate.Place {
	if c.exempt == nil || !p.Contains(c.exempt) || p.Same(c.exempt) {
		return nil
	}
	return c.exempt
}

func (c *coverage) coversProlog(root *locate.Place) bool {
	return slices.ContainsFunc(slices.Collect(c.enclosing(root)), (*Grant).CoversProlog)
}

// uncovered returns the error for count nodes that no grant covers, of which p is the first.
func (c *coverage) uncovered(p *locate.Place, count int) error {
	if err := c.checkShown(p); err != nil {
		return err
	}
	kind := "reference"
	if c.onlyBound {
		kind = "CSR reference"
	}
	err := fault.At(p.String(), fault.Unsigned, "no valid %s covers %s", kind, p)
	if count > 1 {
		err.Message += fmt.Sprintf(", nor %d more like it", count-1)
	}
	for range c.enclosing(p) {
		return fault.WithHint(err, "it is inside a reference's target, but a transform left all or part of it out")
	}
	return err
}
