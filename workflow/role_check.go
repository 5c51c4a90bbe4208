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

// checkRole returns nil if the signature e is all that r asks for, and no more. If e is
// not valid, the only check is that whatever it still grants is r's to sign.
func (ra *roleAssignment) checkRole(e *entry, r *role) *roleMismatch {
	type roleCheck func(*entry, *role) *roleMismatch
	checks := []roleCheck{
		ra.checkSelectors, ra.checkOnlyOwnParts, ra.checkAllParts, ra.checkBindings, ra.checkPlacement,
	}
	if e.Err() != nil {
		checks = []roleCheck{ra.checkOnlyOwnParts}
	}
	for stage, check := range checks {
		if m := check(e, r); m != nil {
			m.role = r
			m.stage = stage
			return m
		}
	}
	return nil
}

// checkSelectors refuses every signature for r if one of its selectors is of no use in this document.
func (ra *roleAssignment) checkSelectors(_ *entry, r *role) *roleMismatch {
	if e := cmp.Or(ra.unusable(r), ra.selectorError(ra.rules.created)); e != nil {
		m := &roleMismatch{reason: e.Message}
		if e.Hint != "" {
			m.reason += " (" + e.Hint + ")"
		}
		return m
	}
	return nil
}

// checkOnlyOwnParts refuses a grant of anything but r's parts, and the signature's own KeyInfo,
// bindings and XAdES properties.
func (ra *roleAssignment) checkOnlyOwnParts(e *entry, r *role) *roleMismatch {
	parts := ra.sets[setKey{r, asPart}]
	properties := qualified.SignedProperties(e.Signature)
	for _, g := range e.grants {
		p := g.Target()
		switch {
		case g == properties:
		case p == nil:
			return mismatch("it signs %.200q, which is outside the document", g.Reference().Syntax.URI)
		case e.place.Contains(p):
			isChild := p.Parent != nil && p.Parent.Same(e.place)
			if !isChild || !p.Is(dsig.Namespace, dsig.KeyInfoTag) && !ra.bindings[p.Ordinal] {
				return mismatch("it signs %s, which is not that role's part", p)
			}
		case !parts.holds(p):
			return mismatch("it signs %s, which is not that role's part%s", p, ra.describeOwners(p))
		}
	}
	return checkOwnProperties(e.Signature)
}

// describeOwners names the roles that have p as a part, worded to end a message.
func (ra *roleAssignment) describeOwners(p *locate.Place) string {
	var owners []*role
	for _, r := range ra.rules.roles {
		if ra.sets[setKey{r, asPart}].holds(p) {
			owners = append(owners, r)
		}
	}
	if len(owners) == 0 {
		return ""
	}
	return " but that of " + names(owners, " and ")
}

// checkAllParts requires a CSR grant of the whole of each of r's parts.
func (ra *roleAssignment) checkAllParts(e *entry, r *role) *roleMismatch {
	signed := map[nodeKey]bool{}
	document := false
	for _, g := range e.grants {
		if g.IsBound() && g.Covers(g.Target()) {
			signed[keyOf(g.Target())] = true
			document = document || g.CoversProlog()
		}
	}
	for _, p := range ra.sets[setKey{r, asPart}].places {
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

// checkBindings requires that every CSR grant binds the policy's creation time, r's context,
// and enough signatures of each role that r follows.
func (ra *roleAssignment) checkBindings(e *entry, r *role) *roleMismatch {
	created := ra.found[ra.rules.created.tag].first
	for _, g := range e.grants {
		if !g.IsBound() {
			continue
		}
		if !g.Created().Same(created) {
			return mismatch("it takes the creation time from %s, and not from %s", g.Created(), created)
		}
		related := map[nodeKey]bool{}
		earlier := map[*role]int{} // how many signatures of each role are bound
		for _, p := range g.Context() {
			if s := ra.signatureAt(p); s != nil && !related[keyOf(p)] {
				earlier[s.role]++
			}
			related[keyOf(p)] = true
		}
		for _, p := range ra.sets[setKey{r, asContext}].places {
			if !related[keyOf(p)] {
				return mismatch("it signs %s without the context %s", g.Target(), p)
			}
		}
		for _, before := range r.after {
			if n := earlier[before]; n < before.Threshold {
				return mismatch("its order is not proved: it must come after %s, and binds %s",
					before.Name, describeTooFew(n, before))
			}
		}
	}
	return nil
}

// describeTooFew says that n signatures are fewer than r needs.
func describeTooFew(n int, r *role) string {
	if n == 0 {
		return "no signature that counts for that role"
	}
	return fmt.Sprintf("only %d of the %d signatures that it needs", n, r.Threshold)
}

// checkPlacement requires that e stands where the policy puts r's signatures.
func (ra *roleAssignment) checkPlacement(e *entry, r *role) *roleMismatch {
	parent := e.place.Parent
	if parent != nil && ra.unsignedNodes.amidText[parent.Ordinal] {
		return mismatch("it stands amid the text of %s, which a complete policy does not allow", parent)
	}
	if r.anchor == nil {
		// No digest fixes where an enveloped signature stands, so anyone could move it into a part.
		if ra.rules.complete && parent != nil && !isRootOrObject(parent) {
			return mismatch("it stands in %s, and a complete policy with no into or before "+
				"has signatures in the root, or as countersignatures", parent)
		}
		return nil
	}
	switch at := ra.found[r.anchor.tag].first; {
	case r.anchor.use == asParent && (parent == nil || !parent.Same(at)):
		return mismatch("it does not stand in %s", at)
	case r.anchor.use == asSibling && (parent == nil || !parent.Same(at.Parent) || e.place.Ordinal > at.Ordinal):
		return mismatch("it does not stand before %s", at)
	}
	return nil
}

// isRootOrObject reports whether p is the root element, or a signature's ds:Object.
func isRootOrObject(p *locate.Place) bool {
	return p.Parent == nil || p.Is(dsig.Namespace, "Object") && p.Parent.IsSignature()
}
