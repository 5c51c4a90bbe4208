package verify

import (
	"cmp"
	"errors"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

func (c *coverage) findsNothing(selector locate.Selector) error {
	return cmp.Or[error](c.mayBeHidden(selector), errFindsNothing(selector))
}

func errFindsNothing(selector locate.Selector) *fault.Error {
	return fault.New(fault.Unsigned, "%s finds nothing in the document", selector.Text)
}

func errUnsignedProlog() *fault.Error {
	return fault.At("/", fault.Unsigned, "no valid reference covers the processing instructions outside the root")
}

// meansNothing returns the error for a selector that means none of the nodes that it has found, if it has found any.
func (c *coverage) meansNothing(selector locate.Selector, found *scan.Match) error {
	if found.Count == 0 {
		return c.findsNothing(selector)
	}
	return fault.WithHint(errFindsNothing(selector),
		"it reaches content inside a signature, by steps or positions that nobody signed; select that by its ID or name")
}

// requireOptions checks Options.Require, mostly from what the first pass has found.
// It returns what keeps the selectors' nodes from being covered, or a fatal error.
func (v *Verdict) requireOptions(selectors []locate.Selector) error {
	scanner := v.Document.Scanner
	err := v.coverage.requireAll(selectors, scanner)
	for _, selector := range selectors {
		if v.required == nil {
			v.required = map[locate.Key]*scan.Match{}
		}
		v.required[selector.Query.Key] = scanner.Select(selector).Match()
	}
	return err
}

// Require is Options.Require for a profile that knows its selectors only once it has seen the
// document. It returns what keeps their nodes from being covered, or a fatal error.
func (v *Verdict) Require(selectors ...locate.Selector) error {
	v.NameParts(selectors...)
	return v.coverage.requireAll(selectors, v.Document.Scanner)
}

// RequireExcept is Require for one selector, but lets a grant leave
// out what is in the container, which must be one element. From then on, content is handed out without the container.
func (v *Verdict) RequireExcept(selector, container locate.Selector) error {
	scanner := v.Document.Scanner
	selection := scanner.Select(container)
	if err := scanner.Run(); err != nil {
		return fault.Unreadable(err)
	}
	containers := selection.Match()
	relaxed := v.coverage
	relaxed.exempt = nil
	if containers.Count == 1 && !containers.Places[0].Attr {
		relaxed.exempt = containers.Places[0]
		v.container = relaxed.exempt
	}
	v.NameParts(selector)
	return relaxed.requireAll([]locate.Selector{selector}, scanner)
}

func (c *coverage) requireAll(selectors []locate.Selector, scanner *scan.Scanner) error {
	for _, selector := range selectors {
		scanner.Select(selector)
	}
	if err := scanner.Run(); err != nil {
		return fault.Unreadable(err)
	}
	var unmet []error
	for _, selector := range selectors {
		err := c.require(selector, scanner.Select(selector).Match(), scanner)
		if fault.IsFatal(err) {
			return err
		}
		unmet = append(unmet, err)
	}
	return errors.Join(unmet...)
}

// require checks that all that a selector has found is covered, and that it means one of those nodes.
func (c *coverage) require(selector locate.Selector, found *scan.Match, scanner *scan.Scanner) error {
	if err := c.checkPath(selector, scanner.Budget); err != nil {
		return err
	}
	if found.Count > scan.MaxPlaces && c.spans(found) { // This spares a second pass.
		return nil
	}
	tally := tally{coverage: c, query: found.Query, budget: scanner.Budget}
	if err := scanner.Visit(found, tally.check); err != nil {
		return fault.Unreadable(err)
	}
	switch {
	case tally.fatal != nil:
		return tally.fatal
	case tally.covered != found.Count:
		return c.uncovered(tally.firstUncovered, found.Count-tally.covered)
	case tally.meant == 0:
		return c.meansNothing(selector, found)
	}
	if found.Query.IsDocument() && scanner.Prolog && !c.coversProlog(found.Places[0]) {
		return errUnsignedProlog()
	}
	return nil
}

// spans reports whether one grant covers an element that holds all that was found, none of it in a signature.
// An xml:base is the one node that such a grant may still lack.
func (c *coverage) spans(found *scan.Match) bool {
	first := found.Places[0]
	if found.InSignatures > 0 || first.Attr && first.Local == "base" {
		return false
	}
	for g := range c.enclosing(first) {
		if found.Last < g.Target().End && g.Covers(g.Target()) {
			return true
		}
	}
	return false
}

// A tally counts the nodes that are covered.
type tally struct {
	coverage *coverage
	query    locate.Query
	budget   *scan.Budget
	// likeliest covered the node before. What it covers needs no search and no exemption, and is
	// tested in constant time but for its holes. A carried node is always searched, since grantsOnPath needs every grant.
	likeliest *Grant

	covered, meant int
	firstUncovered *locate.Place
	fatal          error
}

func (t *tally) check(p *locate.Place) {
	if t.fatal != nil {
		return
	}
	if p.Carrier == nil && t.likeliest != nil && t.likeliest.Covers(p) {
		t.covered++
		t.meant++
		return
	}
	var grants []*Grant
	grants, t.fatal = t.coverage.covering(p, t.budget)
	if len(grants) == 0 {
		t.firstUncovered = cmp.Or(t.firstUncovered, p)
		return
	}
	t.covered++
	t.likeliest = grants[0]
	if len(grantsOnPath(t.query, p, grants)) > 0 {
		t.meant++
	}
}
