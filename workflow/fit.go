package workflow

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
)

// A misfit says why a signature is not what a role asks for.
type misfit struct {
	role   *role
	stage  int // how many checks it passed
	reason string
}

func unfit(format string, args ...any) *misfit { return &misfit{reason: fmt.Sprintf(format, args...)} }

// fit returns nil if the signature e is all that r asks for, and no more. Of one
// that fails, it asks only that the references which hold are r's to make.
func (l *ledger) fit(e *entry, r *role) *misfit {
	checks := []func(*entry, *role) *misfit{l.selectable, l.ownParts, l.allParts, l.bound, l.placed}
	if e.Err != nil {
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

func (l *ledger) selectable(_ *entry, r *role) *misfit {
	if e := cmp.Or(l.unusable(r), l.fault(l.rules.created)); e != nil {
		m := &misfit{reason: e.Message}
		if e.Hint != "" {
			m.reason += " (" + e.Hint + ")"
		}
		return m
	}
	return nil
}

// ownParts refuses a reference to anything but r's parts, and the signature's own KeyInfo and bindings.
func (l *ledger) ownParts(e *entry, r *role) *misfit {
	parts := l.sets[setKey{r, asPart}]
	for _, ref := range e.References {
		p := cover.Of(ref).Target
		switch {
		case ref.Err != nil:
		case p == nil:
			return unfit("it signs %.200q, which is outside the document", ref.URI)
		case e.place.Contains(p):
			if p.Parent == nil || !p.Parent.Same(e.place) || !p.Is(dsig.Namespace, dsig.KeyInfoTag) && !l.bindings[p.Ordinal] {
				return unfit("it signs %s, which is not that role's part", p)
			}
		case !parts.holds(p):
			return unfit("it signs %s, which is not that role's part%s", p, l.owners(p))
		}
	}
	return nil
}

func (l *ledger) owners(p *locate.Place) string {
	owners := slices.DeleteFunc(slices.Clone(l.rules.roles), func(r *role) bool { return !l.sets[setKey{r, asPart}].holds(p) })
	if len(owners) == 0 {
		return ""
	}
	return " but that of " + names(owners, " and ")
}

func (l *ledger) allParts(e *entry, r *role) *misfit {
	signed, document := map[nodeKey]bool{}, false
	for _, ref := range e.References {
		if extent := cover.Of(ref); ref.CSR && extent.Covers(extent.Target) {
			signed[keyOf(extent.Target)], document = true, document || extent.Prolog
		}
	}
	for _, p := range l.sets[setKey{r, asPart}].places {
		if !signed[keyOf(p)] {
			return unfit("it does not sign %s with CSR", p)
		}
	}
	if r.signsDocument() && !document {
		return unfit("it signs the root element, and not the whole document")
	}
	return nil
}

func (r *role) signsDocument() bool {
	return slices.ContainsFunc(r.signs, func(s *selector) bool { return s.query.IsDocument() })
}

// bound holds every CSR reference to the policy's time, r's context and r's turn.
func (l *ledger) bound(e *entry, r *role) *misfit {
	created := l.found[l.rules.created.tag].first
	for _, ref := range e.References {
		if !ref.CSR {
			continue
		}
		extent := cover.Of(ref)
		if !extent.Created.Same(created) {
			return unfit("it takes the creation time from %s, and not from %s", extent.Created, created)
		}
		related, earlier := map[nodeKey]bool{}, map[*role]int{}
		for _, p := range extent.Related {
			if s := l.signatureAt(p); s != nil && !related[keyOf(p)] {
				earlier[s.role]++
			}
			related[keyOf(p)] = true
		}
		for _, p := range l.sets[setKey{r, asContext}].places {
			if !related[keyOf(p)] {
				return unfit("it signs %s without the context %s", extent.Target, p)
			}
		}
		for _, before := range r.after {
			if n := earlier[before]; n < before.Threshold {
				return unfit("its order is not proved: it must come after %s, and binds %s", before.Name, shortOf(n, before))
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

func (l *ledger) placed(e *entry, r *role) *misfit {
	parent := e.place.Parent
	if parent != nil && l.strays.amidText[parent.Ordinal] {
		return unfit("it stands amid the text of %s, which a complete policy does not allow", parent)
	}
	if r.anchor == nil {
		// No digest fixes where an enveloped signature stands, so anyone could move it into a part.
		if l.rules.complete && parent != nil && parent.Parent != nil && (!parent.Is(dsig.Namespace, "Object") || !parent.Parent.IsSignature()) {
			return unfit("it stands in %s, and a complete policy with no into or before has signatures in the root, or as countersignatures", parent)
		}
		return nil
	}
	switch at := l.found[r.anchor.tag].first; {
	case r.anchor.use == asParent && (parent == nil || !parent.Same(at)):
		return unfit("it does not stand in %s", at)
	case r.anchor.use == asSibling && (parent == nil || !parent.Same(at.Parent) || e.place.Ordinal > at.Ordinal):
		return unfit("it does not stand before %s", at)
	}
	return nil
}
