package verify

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

// Work costs of finding the grants that cover a node.
const (
	ancestorCost = 8  // of looking at one of its ancestors
	grantCost    = 64 // of trying one grant, beyond its holes
)

// A coverage finds the grants around a node without trying them all. The zero coverage covers nothing.
type coverage struct {
	onlyBound bool
	byTarget  map[int][]*Grant // by the target's ordinal
}

// counts reports whether g may cover anything, or have its octets handed out.
func (c *coverage) counts(g *Grant) bool { return g.bound || !c.onlyBound }

func (c *coverage) add(grants []*Grant) {
	for _, g := range grants {
		target := g.Target()
		if target == nil || !c.counts(g) {
			continue
		}
		if c.byTarget == nil {
			c.byTarget = map[int][]*Grant{}
		}
		c.byTarget[target.Ordinal] = append(c.byTarget[target.Ordinal], g)
	}
}

// enclosing yields the grants whose target is p or holds it, innermost first.
func (c *coverage) enclosing(p *locate.Place) iter.Seq[*Grant] {
	return func(yield func(*Grant) bool) {
		for a := p; a != nil; a = a.Parent {
			if a.Attr {
				continue // an attribute has its element's ordinal
			}
			for _, g := range c.byTarget[a.Ordinal] {
				if g.Target().Contains(p) && !yield(g) {
					return
				}
			}
		}
	}
}

// covering returns at most most of the grants that cover p. Its error is fatal.
func (c *coverage) covering(p *locate.Place, most int, budget *scan.Budget) (grants []*Grant, err error) {
	work := ancestorCost * p.Level
	for g := range c.enclosing(p) {
		work += grantCost + len(g.nodes.Within(p))
		if g.Covers(p) {
			grants = append(grants, g)
		}
		if len(grants) == most {
			break
		}
	}
	return grants, budget.Charge(work)
}

// uncovered returns the error for count nodes that no grant covers, of which p is the first.
func (c *coverage) uncovered(p *locate.Place, count int) error {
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

func findsNothing(selector locate.Selector) error {
	return fault.New(fault.Unsigned, "%s finds nothing in the document", selector.Text)
}

// require returns what keeps the selectors' nodes from being covered, or a fatal error.
func (v *Verdict) require(selectors []locate.Selector) (unmet, err error) {
	if len(selectors) == 0 {
		return nil, nil
	}
	scanner := v.Document.Scanner
	if len(scanner.PassedOver) > 0 { // its first pass took every signature's markup at its word
		scanner = v.Document.NewScanner()
	}
	selections := make([]scan.Selection, len(selectors))
	for i, selector := range selectors {
		selections[i] = scanner.Select(selector)
	}
	if err := scanner.Run(); err != nil {
		return nil, err
	}
	v.required = map[locate.Key]*scan.Match{}
	for i, selector := range selectors {
		found := selections[i].Match()
		v.required[selector.Query.Key] = found
		err := v.coverage.require(selector, found, scanner)
		if fault.IsFatal(err) {
			return nil, err
		}
		unmet = errors.Join(unmet, err)
	}
	return unmet, nil
}

// require checks that a selector has found something, and that all of it is covered.
func (c *coverage) require(selector locate.Selector, found *scan.Match, scanner *scan.Scanner) error {
	if found.Count == 0 {
		return findsNothing(selector)
	}
	tally := tally{coverage: c, budget: scanner.Budget}
	if err := scanner.Visit(found, tally.check); err != nil {
		return fault.Unreadable(err)
	}
	if tally.fatal != nil {
		return tally.fatal
	}
	if tally.covered != found.Count {
		return c.uncovered(tally.firstUncovered, found.Count-tally.covered)
	}
	if found.Query.IsDocument() && scanner.Prolog {
		if !slices.ContainsFunc(slices.Collect(c.enclosing(found.Places[0])), (*Grant).CoversProlog) {
			return fault.At("/", fault.Unsigned, "no valid reference covers the processing instructions outside the root")
		}
	}
	return nil
}

// A tally counts the nodes that are covered.
type tally struct {
	coverage  *coverage
	budget    *scan.Budget
	likeliest *Grant // it covered the node before

	covered        int
	firstUncovered *locate.Place
	fatal          error
}

func (t *tally) check(p *locate.Place) {
	if t.fatal != nil {
		return
	}
	if t.likeliest != nil && t.likeliest.Covers(p) {
		t.covered++
		return
	}
	var grants []*Grant
	grants, t.fatal = t.coverage.covering(p, 1, t.budget)
	if len(grants) > 0 {
		t.covered++
		t.likeliest = grants[0]
	} else if t.firstUncovered == nil {
		t.firstUncovered = p
	}
}
