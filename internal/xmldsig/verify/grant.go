package verify

import (
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// A Grant says that a signer answers for some data: nodes of the document, or octets. For a CSR
// reference it also says to which context and time they are bound. It never changes.
//
// A signature that fails can still have grants, for the parts that are intact, so that a report
// can show them. Content is handed out only under a valid [Verdict].
type Grant struct {
	signature *Signature
	reference *Reference
	nodes     cover.Extent

	bound   bool
	context []*locate.Place
	created *locate.Place
}

// grantsOf is the only function that makes grants. A reference gives one only if
// a trusted key signed, the signer chose the reference, it holds, and it digested something.
// A redactable signature grants nothing unless all its references hold, since each limits the others.
func grantsOf(s *Signature) (grants []*Grant) {
	if s.Signer == nil || s.IsRedactable() && !s.allHold() {
		return nil
	}
	for _, r := range s.References {
		if !r.IsSignersChoice() || !r.holds || r.IsEmpty() || r.Input.HasHiddenTarget() {
			continue
		}
		g := &Grant{signature: s, reference: r}
		if r.fallbackOctets == nil {
			g.nodes = r.Input.Extent()
		}
		if binding := r.Input.Binding(); binding != nil {
			g.bound = true
			g.context = binding.Related
			g.created = binding.Time
		}
		grants = append(grants, g)
	}
	return grants
}

func (s *Signature) allHold() bool {
	return !slices.ContainsFunc(s.References, func(r *Reference) bool { return !r.holds })
}

// IsSignersChoice reports whether the signer meant to sign r's target.
//
// A signer can be handed a Manifest as if it were any other content, and then has not chosen what
// that lists. Only the Type on the reference to a list shows that the signer meant it as one, and
// only if the signer chose that reference in turn.
func (r *Reference) IsSignersChoice() bool {
	switch r.Container {
	case InSignedInfo:
		return true
	case InBindings:
		return r.Via.leadsToBindings()
	case InManifest:
		return r.Via.Syntax.Type == syntax.ManifestType && r.Via.IsSignersChoice()
	}
	return false
}

// IsEmpty reports whether r's transforms keep nothing of its target, so that it would hold for any.
func (r *Reference) IsEmpty() bool { return r.fallbackOctets == nil && r.Input.IsEmpty() }

// signsSomething reports whether s grants more than lists. If one of its references keeps nothing,
// then a KeyInfo and properties are not enough either: they would make any document valid.
// They are known by name, since anyone can move them out of the signature.
func (s *Signature) signsSomething() bool {
	hasEmpty := slices.ContainsFunc(s.References, func(r *Reference) bool { return r.IsSignersChoice() && r.IsEmpty() })
	return slices.ContainsFunc(s.grants, func(g *Grant) bool {
		describesSignature := g.Target() != nil && sigpart.DescribesSignature(g.Target().Name)
		return !g.isOfList() && (!hasEmpty || !describesSignature)
	})
}

// isOfList reports whether g is of a Manifest or bindings, which the signer chose only for what they list.
func (g *Grant) isOfList() bool {
	return g.reference.Syntax.Type == syntax.ManifestType || g.reference.leadsToBindings()
}

// Signature returns the signature that gives the grant.
func (g *Grant) Signature() *Signature { return g.signature }

// Reference returns the reference that the grant comes from.
func (g *Grant) Reference() *Reference { return g.reference }

// Target returns the node that the reference is to, or nil if the grant is of octets alone.
// The signer need not answer for all of it: see Includes and Covers.
func (g *Grant) Target() *locate.Place { return g.nodes.Target }

// Includes reports whether the signer answers for the attribute p, or for the element p's own tag and text.
func (g *Grant) Includes(p *locate.Place) bool { return g.nodes.Includes(p) }

// Covers reports whether the signer answers for all of p, but for signatures inside it.
func (g *Grant) Covers(p *locate.Place) bool { return g.nodes.Covers(p) }

// CoversExcept is Covers, but lets the grant leave out what is in the element exempt.
func (g *Grant) CoversExcept(p, exempt *locate.Place) bool { return g.nodes.CoversExcept(p, exempt) }

// LeavesOut reports whether the element p is in the target, and nothing in it was digested.
func (g *Grant) LeavesOut(p *locate.Place) bool { return g.nodes.LeavesOut(p) }

// CoversProlog reports whether the signer answers for the instructions outside the root.
func (g *Grant) CoversProlog() bool { return g.nodes.Prolog }

// IsOpaque reports whether a transform hides which nodes were digested, so that the grant includes none.
func (g *Grant) IsOpaque() bool { return g.nodes.Opaque }

// Holes returns the runs of elements in the target that the signer does not answer for.
func (g *Grant) Holes() []cover.Hole { return slices.Clone(g.nodes.Holes) }

// IsBound reports whether the target's location, its Context and the time in Created are bound too.
func (g *Grant) IsBound() bool { return g.bound }

// Context returns the related nodes. They cannot change, but the signer does not answer for them.
func (g *Grant) Context() []*locate.Place { return slices.Clone(g.context) }

// Created returns the node that states the creation time, or nil. Its value is bound, and its position is not.
func (g *Grant) Created() *locate.Place { return g.created }

// FallbackOctets returns the octets that were granted, if they came from [Options.Fallback].
func (g *Grant) FallbackOctets() []byte { return slices.Clone(g.reference.fallbackOctets) }

// Element returns the root of what was digested, which must be XML. It may read the document again.
func (g *Grant) Element(doc *reference.Document) (root *etree.Element, err error) {
	octets := g.reference.Input.KeptOctets()
	if octets == nil || g.reference.fallbackOctets != nil {
		if octets, err = g.Octets(doc); err != nil {
			return nil, err
		}
	}
	return doc.ParseOctets(octets)
}

// Octets returns what was digested. It may read the document again.
func (g *Grant) Octets(doc *reference.Document) ([]byte, error) {
	if g.reference.fallbackOctets != nil {
		return g.FallbackOctets(), nil
	}
	scanner := doc.LaterScanner()
	request := g.reference.Input.RequestOctets(scanner)
	if err := scanner.Run(); err != nil {
		return nil, err
	}
	octets, err := request()
	return slices.Clone(octets), err
}
