package verify

import (
	"fmt"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// A hidden element is a fact in a grant. The grant does not include its placeholder, and so covers
// nothing that holds one. This file has what follows from that for the document as a whole.

// hiddenStepCost is the work of comparing a selector with one step to a hidden element.
const hiddenStepCost = 4

// IsRedactable reports whether s claims to be a redactable signature. Unless it holds, it may have no tree.
func (s *Signature) IsRedactable() bool {
	return len(s.References) > 0 && s.References[0].Syntax.IsRedactable()
}

// Hidden returns the placeholders of all grants: those of elements that were signed, and are not shown.
func (v *Verdict) Hidden() cover.Hidden { return slices.Clone(v.coverage.hidden) }

// shareHidden puts what any grant hides into every grant, and returns that. Otherwise a
// signature that was made over a redacted copy would pass a placeholder off as content.
func shareHidden(signatures []*Signature) (hidden cover.Hidden) {
	for _, s := range signatures {
		if s.IsRedactable() && len(s.grants) > 0 {
			hidden = append(hidden, s.grants[0].nodes.Hidden...)
		}
	}
	slices.SortFunc(hidden, func(a, b *locate.Place) int { return a.Ordinal - b.Ordinal })
	hidden = slices.CompactFunc(hidden, (*locate.Place).Same)
	for _, s := range signatures {
		for _, g := range s.grants {
			if g.Target() != nil {
				g.nodes.Hidden = hidden.Within(g.Target())
			}
		}
	}
	return hidden
}

// requireConsent refuses a redacted document unless the caller accepts those. It adds no error
// if a signature fails, so that nobody is advised to accept a forgery.
func (v *Verdict) requireConsent() error {
	if len(v.coverage.hidden) == 0 || v.Options.AllowRedacted || !v.signaturesAreValid() {
		return nil
	}
	return fault.WithRemedy(v.coverage.errHidden(""), fault.AllowRedacted)
}

// errHidden says what is hidden, of which there must be something, and then the rest.
func (c *coverage) errHidden(rest string) *fault.Error {
	first := c.hidden[0].String()
	subject := first + " is"
	if len(c.hidden) > 1 {
		subject = fmt.Sprintf("%s and %d more are", first, len(c.hidden)-1)
	}
	return fault.At(first, fault.Redacted, "the document has been redacted: %s hidden%s", subject, rest)
}

// checkPath refuses a path with a step on a hidden element, since it would miss what is in there. A search
// with "//" is not refused for what it passes over. The error can be fatal.
func (c *coverage) checkPath(selector locate.Selector, budget *scan.Budget) error {
	for _, p := range c.hidden {
		if err := budget.Charge(hiddenStepCost * p.Level); err != nil {
			return err
		}
		if selector.Query.LeadsThrough(p) {
			return fault.At(p.String(), fault.Redacted, "%s leads to %s, which is hidden", selector.Text, p)
		}
	}
	return nil
}

// mayBeHidden returns the error for a selector that finds nothing, if it searches where something is hidden.
func (c *coverage) mayBeHidden(selector locate.Selector) error {
	if len(c.hidden) == 0 || !selector.Query.IsSearch() {
		return nil
	}
	return c.errHidden(", and " + selector.Text + " finds nothing in the rest")
}

// checkShown returns the error for p if it is, or holds, a placeholder.
func (c *coverage) checkShown(p *locate.Place) error {
	if hidden := c.hidden.Within(p); len(hidden) > 0 {
		return reference.ErrRedacted(p, hidden[0])
	}
	return nil
}

// checkAllShown refuses a selector that finds or may miss something hidden. It reads a redacted document again.
func (v *Verdict) checkAllShown(selector locate.Selector) (hidden error) {
	c := &v.coverage
	if len(c.hidden) == 0 {
		return nil
	}
	scanner := v.laterScanner()
	hidden = c.checkPath(selector, scanner.Budget)
	found := scanner.Each(selector.Query, func(p *locate.Place) {
		if hidden == nil {
			hidden = c.checkShown(p)
		}
	})
	if err := scanner.Run(); err != nil {
		return err
	}
	if hidden == nil && found.Count == 0 {
		return c.mayBeHidden(selector)
	}
	return hidden
}

// withPlaceholders returns a coverage that takes placeholders as they stand, for a caller who
// hands out only what is built from their names, or who reports them.
func (c coverage) withPlaceholders() *coverage {
	c.takesPlaceholders = true
	return &c
}

// checkNoPlaceholders is for a use of the parts that would pass over a placeholder in silence, and says why.
func (o *Opened) checkNoPlaceholders(why string) error {
	if !o.coverage.takesPlaceholders || len(o.coverage.hidden) == 0 {
		return nil
	}
	return o.coverage.errHidden(why)
}

// covers reports whether g covers p, under c's exemptions.
func (c *coverage) covers(g *Grant, p *locate.Place) bool {
	nodes := g.nodes
	if c.takesPlaceholders {
		nodes.Hidden = nil
	}
	return nodes.CoversExcept(p, c.exemptIn(p))
}
