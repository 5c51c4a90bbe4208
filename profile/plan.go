package profile

import (
	"cmp"
	"context"
	"io"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// A plan is a profile fitted to one document: a plain Signer, and its targets.
type plan struct {
	rules   *rules
	name    Profile
	signer  dsig.Signer
	targets []dsig.Target

	survey
	older []*scan.Signature
	kind  *kind
}

func (p *plan) fit(ctx context.Context, r io.ReaderAt, size int64, given []dsig.Target) error {
	if err := p.read(ctx, r, size, given); err != nil {
		return err
	}
	p.kind = p.kindOf(p.rules)
	p.chooseTargets(given)
	err := cmp.Or(p.chooseCreated(), p.choosePlace(), p.chooseIDs())
	if p.err != nil {
		return p.err
	}
	if err == nil && p.kind.warning != "" && p.signer.Warn != nil {
		p.signer.Warn(fault.Usage("%s", p.kind.warning))
	}
	return err
}

// read makes one pass that answers all the later questions, but for those about the target's surroundings.
func (p *plan) read(ctx context.Context, r io.ReaderAt, size int64, given []dsig.Target) error {
	settings := reference.Settings{Context: ctx, AllowDTD: p.signer.AllowDTD}
	settings.Limits = limit.Set(p.signer.Limits).OrDefault()
	if p.signer.IDAttribute != "" {
		settings.IDs = locate.IDNames{p.signer.IDAttribute}
	}
	doc := reference.NewDocument(settings, parse.Stream(r, size, settings.ParseOptions()))
	p.scanner = doc.Scanner
	p.askKinds(p.rules)
	for _, k := range p.rules.kinds {
		p.ask(slices.Concat(k.targets, k.created)...)
	}
	for _, t := range given {
		p.ask(t.Select)
	}
	for _, place := range p.rules.places {
		if !place.isRelative() {
			p.ask(place.anchor)
		}
	}
	if p.err != nil {
		return p.err
	}
	if err := doc.FindSignatures(); err != nil {
		// Package dsig meets the same fault, and gives it the form that its users know.
		reader := dsig.Verifier{AllowDTD: p.signer.AllowDTD, Limits: p.signer.Limits}
		if result, public := reader.VerifyStream(ctx, r, size); result == nil {
			return public
		}
		return err
	}
	p.older = doc.Index.Signatures
	return nil
}

func isNode(t dsig.Target) bool { return t.Data == nil && t.Open == nil }

func (p *plan) chooseTargets(given []dsig.Target) {
	if len(given) == 0 {
		given = []dsig.Target{{}}
	}
	for _, t := range given {
		if isNode(t) && t.Steps == nil && p.signer.Mode == dsig.ModeStandard && !p.signer.Cosign {
			t.Steps = p.steps()
		}
		if !isNode(t) || t.Select != "" {
			p.targets = append(p.targets, t)
			continue
		}
		for _, selector := range p.kind.targets {
			t.Select = selector
			p.targets = append(p.targets, t)
		}
	}
}

func (p *plan) steps() []dsig.Step {
	steps := slices.Clone(p.rules.steps)
	for i := range steps {
		if steps[i].Algorithm == ownCanonicalization.Algorithm {
			steps[i].Algorithm = cmp.Or(p.signer.Canonicalization, dsig.CanonicalXML10ExclusiveAlgorithmId)
			steps[i].PrefixList = p.signer.PrefixList
		}
	}
	return steps
}

// chooseCreated never falls back on adding csr:created, which no receiver's schema allows.
func (p *plan) chooseCreated() error {
	if p.signer.Mode == dsig.ModeStandard || p.signer.CreatedFrom != "" {
		return nil
	}
	i := slices.IndexFunc(p.kind.created, p.has)
	if i >= 0 {
		p.signer.CreatedFrom = p.kind.created[i]
		return nil
	}
	err := fault.Usage("the profile %s knows of no creation time in this document", p.name)
	if len(p.kind.created) > 0 {
		err.Message += ": it looked for " + strings.Join(p.kind.created, " and ")
	}
	return fault.WithRemedy(err, fault.NameCreated)
}

// node returns what a target selects, or nil if that is not one node. Package dsig then says what is wrong.
func (p *plan) node(t dsig.Target) *locate.Place {
	if found := p.find(t.Select); isNode(t) && len(found) == 1 {
		return found[0]
	}
	return nil
}

func (p *plan) choosePlace() error {
	if p.signer.Into+p.signer.After+p.signer.Before != "" || len(p.rules.places) == 0 {
		return nil
	}
	target := p.node(p.targets[0])
	if target == nil && isNode(p.targets[0]) {
		return nil
	}
	places := p.rules.placesBy(target)
	for _, place := range places {
		p.ask(place.anchor)
	}
	for _, place := range places {
		if p.has(place.anchor) {
			return p.usePlace(place)
		}
	}
	err := fault.Usage("the document has no place for a signature under the profile %s", p.name)
	return fault.WithHint(err, p.rules.noPlace)
}

func (pl place) isRelative() bool {
	return strings.HasPrefix(pl.anchor, theTarget) || strings.HasPrefix(pl.anchor, itsParent)
}

// placesBy returns the places with plain selectors, without those that are relative to a node which is not there.
func (r *rules) placesBy(target *locate.Place) (places []place) {
	for _, pl := range r.places {
		if target != nil && !target.Attr {
			pl.anchor = strings.Replace(pl.anchor, theTarget, target.Selector(), 1)
			if target.Parent != nil {
				pl.anchor = strings.Replace(pl.anchor, itsParent, target.Parent.Selector(), 1)
			}
		}
		if !pl.isRelative() {
			places = append(places, pl)
		}
	}
	return places
}

func (p *plan) usePlace(pl place) error {
	if pl.vacant {
		found := p.find(pl.anchor)
		i := slices.IndexFunc(found, p.isVacant)
		if i < 0 {
			last := found[len(found)-1]
			err := fault.At(last.String(), fault.Policy, "%s holds a signature already, and has no room for another",
				last)
			return fault.WithHint(err, p.rules.noPlace)
		}
		pl.anchor = found[i].Selector()
	}
	switch pl.position {
	case overlay.After:
		p.signer.After = pl.anchor
	case overlay.Before:
		p.signer.Before = pl.anchor
	default:
		p.signer.Into = pl.anchor
	}
	return nil
}

func (p *plan) isVacant(el *locate.Place) bool {
	return !slices.ContainsFunc(p.older, func(s *scan.Signature) bool {
		return s.Place.Parent != nil && s.Place.Parent.Same(el)
	})
}

// chooseIDs adds IDs where other verifiers need one to find a target, and the schema allows it.
func (p *plan) chooseIDs() error {
	if p.signer.AddIDs || p.signer.Mode == dsig.ModeCSR {
		return nil
	}
	for i, t := range p.targets {
		el := p.node(t)
		switch {
		case el == nil || el.Attr || len(el.IDs) > 0 || p.isImplied(el):
		case p.kind.ids.allows(el):
			p.signer.AddIDs = true
		case el.Parent == nil:
			p.targets[i].Select = "" // the empty URI needs no ID
		default:
			return p.needsID(el)
		}
	}
	if warn := p.signer.Warn; warn != nil {
		p.signer.Warn = func(warning *dsig.Error) {
			if fault.RemedyOf(warning) != fault.KeepSchemaValid {
				warn(warning)
			}
		}
	}
	return nil
}

func (rule idRule) allows(el *locate.Place) bool {
	return rule.anywhere || el.Space == rule.space && slices.Contains(rule.names, el.Local)
}

func (p *plan) isImplied(el *locate.Place) bool {
	means := func(selector string) bool { return selector != "" && slices.ContainsFunc(p.find(selector), el.Same) }
	return means(p.signer.Implied.EmptyURI) || means(p.signer.Implied.NoURI)
}

func (p *plan) needsID(el *locate.Place) error {
	err := fault.At(el.String(), "", "%s has no ID, which other verifiers need, and the profile %s adds none there",
		el, p.name)
	if !p.rules.partial {
		return fault.WithHint(err, "give it the ID that its receiver expects")
	}
	hint := "sign the whole document, or sign in csr mode, which needs no ID and which other verifiers refuse"
	children := p.find(el.Selector() + "/*")
	if i := slices.IndexFunc(children, p.kind.ids.allows); i >= 0 {
		hint = "the schema allows one on " + children[i].String() + "; or " + hint
	}
	return fault.WithHint(err, hint)
}
