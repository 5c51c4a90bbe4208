package profile

import (
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

// choosePlace takes the first of the profile's places that is there, and makes the container if none is.
func (p *plan) choosePlace() error {
	s := p.signer
	if chosen := (place{Into: anchor(s.Into), After: anchor(s.After), Before: anchor(s.Before)}); chosen.anchor() != "" {
		p.followCaller(&chosen)
		return nil
	}
	if len(p.Sign.Places) == 0 || p.node(p.targets[0]) == nil && isNode(p.targets[0]) {
		return nil
	}
	if found, err := p.tryPlaces(); found || err != nil {
		return err
	}
	if err := p.add(p.Sign.Container); err != nil {
		return err
	}
	if found, err := p.tryPlaces(); found || err != nil {
		return err
	}
	return p.errNoPlace()
}

func (p *plan) tryPlaces() (found bool, err error) {
	target := p.node(p.targets[0])
	for _, place := range p.Sign.Places {
		p.request(place.anchor().by(target))
	}
	for _, place := range p.Sign.Places {
		at, err := p.locate(&place, target)
		if err != nil {
			return false, err
		}
		if at == nil {
			continue
		}
		switch place.position() {
		case overlay.After:
			p.signer.After = at.Selector()
		case overlay.Before:
			p.signer.Before = at.Selector()
		default:
			p.signer.Into = at.Selector()
		}
		return true, nil
	}
	return false, nil
}

// locate returns the element at which a place is anchored, or nil if the document has none. The target may be nil.
func (p *plan) locate(pl *place, target *locate.Place) (*locate.Place, error) {
	text := pl.anchor().by(target)
	if text == "" || !p.has(text) {
		return nil, nil
	}
	if !pl.Empty && !pl.Vacant {
		selector, err := locate.NewSelector(text)
		if err != nil {
			return nil, err
		}
		return p.scanner.Single(selector)
	}
	for _, el := range p.find(text) {
		holds := func(s *scan.Signature) bool { return s.Place.Parent != nil && s.Place.Parent.Same(el) }
		if el.End == el.Ordinal+1 || !pl.Empty && !slices.ContainsFunc(p.older, holds) {
			return el, nil
		}
	}
	return nil, nil
}

func (p *plan) errNoPlace() error {
	target := p.node(p.targets[0])
	for _, place := range p.Sign.Places {
		if text := place.anchor().by(target); place.Vacant && text != "" && p.has(text) {
			full := p.find(text)[0]
			return fault.At(full.String(), fault.Policy, "%s holds a signature already, and has no room for another", full)
		}
	}
	err := fault.Usage("the document has no place for a signature under the profile %s", p.name)
	return fault.WithHint(err, "it looks for "+string(p.Sign.Places[0].anchor()))
}

// followCaller adapts to a place that the caller has chosen. If that is not one element, package dsig says so.
func (p *plan) followCaller(chosen *place) {
	found := p.find(string(chosen.anchor()))
	if len(found) != 1 {
		return
	}
	parent := parentAt(found[0], chosen.position())
	if parent == nil {
		return
	}
	holdsParent := func(container *locate.Place) bool { return container.Contains(parent) }
	if except := p.Verify.Except.Text; except != "" && !slices.ContainsFunc(p.find(except), holdsParent) {
		p.transforms = nil // the profile's leave out the container, and so would not leave out this signature
	}
	var targets []*locate.Place
	for _, t := range p.targets {
		targets = append(targets, p.node(t))
	}
	if parent.Carrier == nil && !p.allowsIn(parent, targets) {
		p.warn(fault.Usage("the profile %s allows no signature in %s, and verifying under it will refuse this one", p.name, parent))
	}
}
