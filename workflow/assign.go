package workflow

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// A roleAssignment says which signature counts for which role in one document.
type roleAssignment struct {
	*selection
	judges     *roleJudges
	entries    []*entry // in document order
	byOrdinal  map[int]*entry
	counted    map[*role][]*entry
	admissions map[caseID]admission // by signer; see admit
}

// An entry is one signature. It counts for at most one role.
type entry struct {
	*verify.Signature
	Path    string
	grants  []*verify.Grant
	place   *locate.Place
	signer  signer
	roles   []*role // that its key may sign for
	visited bool    // assign has begun on it
	role    *role   // that it counts for
	fault   error   // why it does not, if dsig has not said
}

// refusal returns an error that says how the node at path, which may be empty, falls short of the policy.
func refusal(path, format string, args ...any) *dsig.Error {
	return &dsig.Error{Cause: dsig.ErrPolicy, Path: path, Message: fmt.Sprintf(format, args...)}
}

// assignRoles gives the signatures their roles. Its error means that the document could not be read.
func (rs *rules) assignRoles(verdict *verify.Verdict) (*roleAssignment, error) {
	s, err := rs.selectNodes(verdict.Document)
	if err != nil {
		return nil, err
	}
	ra := &roleAssignment{
		selection:  s,
		judges:     newRoleJudges(verdict.Options.Trust, hidden.Get(&rs.lists).Signers, verdict.Document.Limits.Keys),
		byOrdinal:  map[int]*entry{},
		counted:    map[*role][]*entry{},
		admissions: map[caseID]admission{},
	}
	for _, s := range verdict.Signatures {
		e := &entry{Signature: s, Path: s.Place().String(), grants: s.Grants(), place: s.Place()}
		ra.entries = append(ra.entries, e)
		ra.byOrdinal[e.place.Ordinal] = e
	}
	for _, e := range ra.entries {
		ra.assign(e)
		if err := ra.budget.Err(); err != nil {
			return nil, err
		}
	}
	for _, e := range ra.entries {
		ra.refuseLate(e)
	}
	return ra, nil
}

// refuseLate refuses each signature of an earlier role that e does not bind as context,
// since nothing shows that it was made before e.
func (ra *roleAssignment) refuseLate(e *entry) {
	if e.role == nil {
		return
	}
	for _, g := range e.grants {
		if !g.IsBound() {
			continue
		}
		bound := map[*entry]bool{}
		for _, p := range g.Context() {
			bound[ra.signatureAt(p)] = true
		}
		for _, before := range e.role.after {
			for _, late := range ra.counted[before] {
				if !bound[late] && late.fault == nil {
					err := refusal(late.Path, "%s, by %s, is out of turn: %s comes after %s, and %s does not bind it",
						late.Path, &late.signer, e.role.Name, before.Name, e.Path)
					late.fault = fault.WithHint(err, "remove it: the role has enough signers without it")
				}
			}
		}
	}
}

// assign decides which role e counts for, if any. The signatures that e binds are
// assigned first, because e's order is proved by the roles that they count for.
func (ra *roleAssignment) assign(e *entry) {
	if e.visited {
		return
	}
	e.visited = true
	if !ra.identify(e) {
		return
	}
	for _, g := range e.grants {
		for _, p := range g.Context() {
			if earlier := ra.signatureAt(p); earlier != nil {
				ra.assign(earlier)
			}
		}
	}
	var fitting []*role
	var nearest *roleMismatch
	for _, r := range e.roles {
		if m := ra.checkRole(e, r); m == nil {
			fitting = append(fitting, r)
		} else if nearest == nil || m.stage > nearest.stage {
			nearest = m
		}
	}
	if len(fitting) == 0 {
		e.fault = refusal(e.Path, "%s, by %s, does not count for the role %s: %s",
			e.Path, &e.signer, nearest.role.Name, nearest.reason)
		return
	}
	if e.Err() != nil {
		return
	}
	r := slices.MinFunc(fitting, ra.comparePriority)
	e.fault = ra.checkRepeat(&e.signer, r, e.Path)
	if e.fault == nil {
		e.role = r
		ra.counted[r] = append(ra.counted[r], e)
	}
}

// comparePriority orders roles that share keys and parts. One that still lacks signatures comes first,
// then the one that signs latest, then the one with the fewest possible signers.
func (ra *roleAssignment) comparePriority(a, b *role) int {
	aLacks := min(ra.missingSignatures(a), 1)
	bLacks := min(ra.missingSignatures(b), 1)
	return cmp.Or(bLacks-aLacks, b.depth-a.depth, a.signerCount()-b.signerCount())
}

// signatureAt returns the signature whose element is at p, or nil.
func (ra *roleAssignment) signatureAt(p *locate.Place) *entry {
	if p == nil || p.Attr {
		return nil
	}
	return ra.byOrdinal[p.Ordinal]
}

// checkRepeat refuses a signer who has already signed in the role r or, unless keys may be shared, in any.
// The path is that of the second signature, if it has been made.
func (ra *roleAssignment) checkRepeat(s *signer, r *role, path string) error {
	for _, e := range ra.entries {
		switch {
		case e.role == nil || !e.signer.is(s):
		case e.role == r:
			return refusal(path, "%s has already signed as %s, in %s, and counts once", s, r.Name, e.Path)
		case !ra.rules.shared:
			err := refusal(path, "%s has signed as %s, and cannot also be %s: the roles need distinct keys",
				s, e.role.Name, r.Name)
			err.Hint = "if one key may have two roles, say so: distinct: false, AllowSharedKeys"
			return err
		}
	}
	return nil
}

// missingSignatures returns how many more signatures r needs.
func (ra *roleAssignment) missingSignatures(r *role) int {
	return max(r.Threshold-len(ra.counted[r]), 0)
}

// describeMissing says which signatures r still lacks, and what they must sign.
func (ra *roleAssignment) describeMissing(r *role) string {
	state := "has not signed"
	if slices.ContainsFunc(ra.entries, func(e *entry) bool { return e.role == nil && slices.Contains(e.roles, r) }) {
		state = "has no signature that counts"
	}
	if r.Threshold > 1 {
		state = fmt.Sprintf("has %d of the %d signers that it needs", len(ra.counted[r]), r.Threshold)
	}
	text := fmt.Sprintf("the role %s %s: it still owes %s", r.Name, state, describeSelectors(r.signs))
	if len(r.context) > 0 {
		text += ", in the context of " + describeSelectors(r.context)
	}
	if len(r.after) > 0 {
		text += ", after " + names(r.after, " and ")
	}
	return text
}

// describeSelectors lists one or more selectors, as in "a, b and c".
func describeSelectors(selectors []*selector) string {
	texts := make([]string, len(selectors))
	for i, s := range selectors {
		texts[i] = s.text
		if s.query.IsDocument() {
			texts[i] = "the whole document"
		}
	}
	if last := len(texts) - 1; last > 0 {
		return strings.Join(texts[:last], ", ") + " and " + texts[last]
	}
	return texts[0]
}

// unusable says why no signature can count for r in this document, or returns nil.
func (ra *roleAssignment) unusable(r *role) *dsig.Error {
	for _, sel := range slices.Concat(r.signs, r.context, []*selector{r.anchor}) {
		if sel == nil {
			continue
		}
		if e := ra.selectorError(sel); e != nil {
			return e
		}
	}
	return nil
}

// verdict joins all that keeps the document from meeting the policy, and
// refuses the signatures that do not count.
func (ra *roleAssignment) verdict() error {
	var faults []error
	for _, e := range ra.entries {
		if e.fault != nil {
			faults = append(faults, e.fault)
			e.Refuse(e.fault)
		}
	}
	for _, r := range ra.rules.roles {
		if ra.missingSignatures(r) > 0 {
			faults = append(faults, refusal("", "%s", ra.describeMissing(r)))
		}
	}
	return errors.Join(append(faults, ra.unsignedNodes.faults()...)...)
}
