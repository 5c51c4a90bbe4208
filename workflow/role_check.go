package workflow

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/qualified"
)

// A roleMismatch says why a signature is not what a role asks for.
type roleMismatch struct {
	role   *role
	stage  int // how many checks it passed
	reason string
}

func mismatch(format string, args ...any) *roleMismatch {
	return &roleMismatch{reason: fmt.Sprintf(format, args...)}
}

// checkRole returns nil if the signature e is all that r asks for, and no more. Of one
// that fails, it asks only that what it grants is r's to sign.
func (l *roleAssignment) checkRole(e *entry, r *role) *roleMismatch {
	checks := []func(*entry, *role) *roleMismatch{l.selectable, l.ownParts, l.allParts, l.bound, l.placed}
	if !e.Valid() {
		checks = checks[1:2]
	}
	for stage, check := range checks {
		if m := check(e, r); m != nil {
			m.role, m.stage = r, stage
			return m
		}
	}
	return nil
}

func (l *roleAssignment) selectable(_ *entry, r *role) *roleMismatch {
	if e := cmp.Or(l.unusable(r), l.fault(l.rules.created)); e != nil {
		m := &roleMismatch{reason: e.Message}
		if e.Hint != "" {
			m.reason += " (" + e.Hint + ")"
		}
		return m
	}
	return nil
}

// ownParts refuses a grant of anything but r's parts, and the signature's own KeyInfo, bindings and XAdES properties.
func (l *roleAssignment) ownParts(e *entry, r *role) *roleMismatch {
	parts := l.sets[setKey{r, asPart}]
	properties := qualified.SignedProperties(e.checked)
	for _, g := range e.grants {
		p := g.Target()
		switch {
		case g == properties:
		case p == nil:
			return mismatch("it signs %.200q, which is outside the document", g.Reference().Syntax.URI)
		case e.place.Contains(p):
			if p.Parent == nil || !p.Parent.Same(e.place) || !p.Is(dsig.Namespace, dsig.KeyInfoTag) && !l.bindings[p.Ordinal] {
				return mismatch("it signs %s, which is not that role's part", p)
			}
		case !parts.holds(p):
			return mismatch("it signs %s, which is not that role's part%s", p, l.owners(p))
		}
	}
	return ownProperties(e.checked)
}

func (l *roleAssignment) owners(p *locate.Place) string {
	owners := slices.DeleteFunc(slices.Clone(l.rules.roles), func(r *role) bool { return !l.sets[setKey{r, asPart}].holds(p) })
	if len(owners) == 0 {
		return ""
	}
	return " but that of " + names(owners, " and ")
}

func (l *roleAssignment) allParts(e *entry, r *role) *roleMismatch {
	signed := map[nodeKey]bool{}
	document := false
	for _, g := range e.grants {
		if g.IsBound() && g.Covers(g.Target()) {
			signed[keyOf(g.Target())] = true
			document = document || g.CoversProlog()
		}
	}
	for _, p := range l.sets[setKey{r, asPart}].places {
		if !signed[keyOf(p)] {
			return mismatch("it does not sign %s with CSR", p)
		}
	}
	if r.signsDocument() && !document {
		return mismatch("it signs the root element, and not the whole document")
	}
	return nil
}

func (r *role) signsDocument() bool {
	return slices.ContainsFunc(r.signs, func(s *selector) bool { return s.query.IsDocument() })
}

// bound holds every CSR grant to the policy's time, r's context and r's turn.
func (l *roleAssignment) bound(e *entry, r *role) *roleMismatch {
	created := l.found[l.rules.created.tag].first
	for _, g := range e.grants {
		if !g.IsBound() {
			continue
		}
		if !g.Created().Same(created) {
			return mismatch("it takes the creation time from %s, and not from %s", g.Created(), created)
		}
		related, earlier := map[nodeKey]bool{}, map[*role]int{}
		for _, p := range g.Context() {
			if s := l.signatureAt(p); s != nil && !related[keyOf(p)] {
				earlier[s.role]++
			}
			related[keyOf(p)] = true
		}
		for _, p := range l.sets[setKey{r, asContext}].places {
			if !related[keyOf(p)] {
				return mismatch("it signs %s without the context %s", g.Target(), p)
			}
		}
		for _, before := range r.after {
			if n := earlier[before]; n < before.Threshold {
				return mismatch("its order is not proved: it must come after %s, and binds %s", before.Name, shortOf(n, before))
			}
		}
	}
	return nil
}

func shortOf(n int, r *role) string {
	if n == 0 {
		return "no signature that counts for that role"
	}
	return fmt.Sprintf("only %d of the %d signatures that it needs", n, r.Threshold)
}

func (l *roleAssignment) placed(e *entry, r *role) *roleMismatch {
	parent := e.place.Parent
	if parent != nil && l.unsignedNodes.amidText[parent.Ordinal] {
		return mismatch("it stands amid the text of %s, which a complete policy does not allow", parent)
	}
	if r.anchor == nil {
		// No digest fixes where an enveloped signature stands, so anyone could move it into a part.
		if l.rules.complete && parent != nil && parent.Parent != nil && (!parent.Is(dsig.Namespace, "Object") || !parent.Parent.IsSignature()) {
			return mismatch("it stands in %s, and a complete policy with no into or before has signatures in the root, or as countersignatures", parent)
		}
		return nil
	}
	switch at := l.found[r.anchor.tag].first; {
	case r.anchor.use == asParent && (parent == nil || !parent.Same(at)):
		return mismatch("it does not stand in %s", at)
	case r.anchor.use == asSibling && (parent == nil || !parent.Same(at.Parent) || e.place.Ordinal > at.Ordinal):
		return mismatch("it does not stand before %s", at)
	}
	return nil
}
