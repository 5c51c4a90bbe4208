package redact

import (
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/disclosure"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
)

// A choice is the elements to hide.
type choice struct {
	hidden       cover.Hidden // none is inside another
	signatures   []signature  // those that list them all
	dependencies []dependency // of those
	hidesRest    bool         // all that those allow is hidden, but for what is to be shown
}

func (d *document) choose() (*choice, error) {
	c := &choice{signatures: slices.Clone(d.redactable)}
	for _, s := range d.hide {
		c.hidden = append(c.hidden, s.places...)
	}
	c.hidden = outermost(c.hidden)
	for _, p := range c.hidden {
		if err := c.allow(p); err != nil {
			return nil, err
		}
	}
	for _, s := range c.signatures {
		c.dependencies = append(c.dependencies, s.dependencies()...)
	}
	if len(d.show) > 0 {
		rest, err := c.allBut(d.show)
		if err != nil {
			return nil, err
		}
		c.hidden = outermost(append(c.hidden, rest...))
		c.hidesRest = true
	}
	return c, c.checkContext()
}

// outermost puts the nodes in document order, and drops those that are in another.
func outermost(places []*locate.Place) (outer cover.Hidden) {
	slices.SortFunc(places, func(a, b *locate.Place) int { // an attribute, which has no End, follows its element
		if a.Ordinal == b.Ordinal {
			return b.End - a.End
		}
		return a.Ordinal - b.Ordinal
	})
	for _, p := range places {
		if len(outer) == 0 || !outer[len(outer)-1].Contains(p) {
			outer = append(outer, p)
		}
	}
	return outer
}

// allow keeps only the signatures that let p be hidden, and fails if there is none.
func (c *choice) allow(p *locate.Place) error {
	node := disclosure.NodeOf(p)
	first := c.signatures[0]
	c.signatures = slices.DeleteFunc(c.signatures, func(s signature) bool { return p.Attr || !s.lists(node) })
	if len(c.signatures) > 0 {
		return nil
	}
	err := fault.At(p.String(), fault.Policy, "the signer did not allow %s to be hidden", p)
	if around := first.List.Around(node); len(around) > 0 {
		return fault.WithHint(err, "it goes with "+first.Elements[around[len(around)-1]].Place.Selector()+", which can be")
	}
	return err
}

// allBut returns the elements that can be hidden while the selected nodes, and all context that is needed, are shown.
func (c *choice) allBut(selections []*selection) (hidden []*locate.Place, err error) {
	first := c.signatures[0]
	shown := newShownSet(first.List, c.signatures[1:])
	for _, s := range selections {
		if !slices.ContainsFunc(s.places, func(p *locate.Place) bool { return !first.Hidden.Has(p) }) {
			return nil, fault.At(s.places[0].String(), fault.Redacted, "%s has been hidden already", s.places[0])
		}
		for _, p := range s.places {
			shown.add(p)
		}
	}
	waiting := slices.DeleteFunc(slices.Clone(c.dependencies), func(d dependency) bool { return c.hiderOf(d.target) != nil })
	shown.addContext(waiting)
	for i, entry := range first.List.Entries {
		if !shown.stays[i] && !entry.Hidden {
			hidden = append(hidden, first.Elements[i].Place)
		}
	}
	return hidden, nil
}

// A shownSet says which entries of a list must stay.
type shownSet struct {
	list  *disclosure.List
	stays []bool
	// staysTo has, for an entry, the end of a run from it that stays. It keeps repeated work small.
	staysTo []int
}

// newShownSet starts with the entries that not all of the other signatures have.
func newShownSet(list *disclosure.List, others []signature) *shownSet {
	s := &shownSet{list: list, stays: make([]bool, len(list.Entries)), staysTo: make([]int, len(list.Entries)+1)}
	for i, entry := range list.Entries {
		s.stays[i] = !allList(others, entry.Node)
	}
	return s
}

// add keeps all of p, and so its ancestors.
func (s *shownSet) add(p *locate.Place) {
	node := disclosure.NodeOf(p)
	for _, i := range s.list.Around(node) {
		s.stays[i] = true
	}
	if p.Attr || node == nil {
		return
	}
	from, to := s.list.Within(node)
	for i := from; i < to; i = max(i+1, s.staysTo[i]) {
		s.stays[i] = true
	}
	s.staysTo[from] = max(s.staysTo[from], to)
}

// addContext keeps the context of each target that is shown. That can show further targets.
func (s *shownSet) addContext(dependencies []dependency) {
	type waiting struct {
		context []*locate.Place
		around  []int // the entries with which the target would go
	}
	var rest []waiting
	for _, d := range dependencies {
		rest = append(rest, waiting{d.context, s.list.Around(disclosure.NodeOf(d.target))})
	}
	for before := 0; before != len(rest); {
		before = len(rest)
		rest = slices.DeleteFunc(rest, func(w waiting) bool {
			isShown := !slices.ContainsFunc(w.around, func(i int) bool { return !s.stays[i] })
			for i := 0; isShown && i < len(w.context); i++ {
				s.add(w.context[i])
			}
			return isShown
		})
	}
}

// hiderOf returns the hidden element that p is or is in, or nil.
func (c *choice) hiderOf(p *locate.Place) *locate.Place {
	for p != nil && !c.hidden.Has(p) {
		p = p.Parent
	}
	return p
}

// checkContext refuses to hide any part of what a shown target depends on.
func (c *choice) checkContext() error {
	for _, d := range c.dependencies {
		if c.hiderOf(d.target) != nil {
			continue
		}
		for _, related := range d.context {
			hidden := c.hiderOf(related)
			if inside := c.hidden.Within(related); len(inside) > 0 {
				hidden = inside[0]
			}
			if hidden != nil {
				err := fault.At(hidden.String(), fault.Context,
					"%s cannot be hidden: the signer allows %s to be shown only with all of %s", hidden, d.target, related)
				return fault.WithHint(err, "hide both, or neither")
			}
		}
	}
	return nil
}

// warn tells of a choice that hides less than it seems to, and of the paths in dependencies that lead into a hidden element.
func (c *choice) warn(warn func(*dsig.Error)) {
	if len(c.hidden) == 0 {
		warn(fault.Usage("nothing has been hidden: all that could be is selected, or is context"))
	}
	if p := c.firstDisputed(); p != nil {
		warn(fault.At(p.String(), "", "what only some signers allow to be hidden is still shown, such as %s", p))
	}
	warned := map[int]bool{}
	for _, s := range c.signatures {
		for _, p := range s.named() {
			if c.hiderOf(p.Parent) != nil && !warned[p.Ordinal] {
				warned[p.Ordinal] = true
				warn(fault.At(p.String(), "", "the signature still names %s, which is inside a hidden element", p))
			}
		}
	}
}

// firstDisputed returns an element that was not hidden with the rest, and that only some of the signatures list; or nil.
func (c *choice) firstDisputed() *locate.Place {
	if !c.hidesRest || len(c.signatures) == 1 {
		return nil
	}
	for _, s := range c.signatures {
		for i, entry := range s.List.Entries {
			if p := s.Elements[i].Place; !allList(c.signatures, entry.Node) && c.hiderOf(p) == nil {
				return p
			}
		}
	}
	return nil
}
