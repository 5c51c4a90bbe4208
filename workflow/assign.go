package workflow

import (
	"cmp"
	"crypto/x509"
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
	verifier   *dsig.Verifier
	entries    []*entry // in document order
	byOrdinal  map[int]*entry
	counted    map[*role][]*entry
	admissions map[string]admission
}

// An entry is one signature. It counts for at most one role.
type entry struct {
	*dsig.Signature
	checked *verify.Signature
	grants  []*verify.Grant
	place   *locate.Place
	signer  signer
	roles   []*role // that its key may sign for
	judged  bool
	role    *role // that it counts for
	fault   error // why it does not, if dsig has not said
}

func refusal(path, format string, args ...any) *dsig.Error {
	return &dsig.Error{Cause: dsig.ErrPolicy, Path: path, Message: fmt.Sprintf(format, args...)}
}

// assignRoles gives the signatures their roles. Its error means that the document could not be read.
func (rs *rules) assignRoles(result *dsig.Result, v *dsig.Verifier) (*roleAssignment, error) {
	s, err := rs.selectNodes(result, v.Limits)
	if err != nil {
		return nil, err
	}
	l := &roleAssignment{selection: s, verifier: v, byOrdinal: map[int]*entry{}, counted: map[*role][]*entry{}, admissions: map[string]admission{}}
	for _, signature := range result.Signatures {
		checked := hidden.Get(signature)
		e := &entry{Signature: signature, checked: checked, grants: checked.Grants(), place: checked.Place()}
		l.entries = append(l.entries, e)
		l.byOrdinal[e.place.Ordinal] = e
	}
	for _, e := range l.entries {
		l.judge(e)
		if err := l.budget.Err(); err != nil {
			return nil, err
		}
	}
	for _, e := range l.entries {
		l.refuseLate(e)
	}
	return l, nil
}

// refuseLate refuses the signatures that e should come after, and does not bind.
// Nothing shows that they were not made later.
func (l *roleAssignment) refuseLate(e *entry) {
	if e.role == nil {
		return
	}
	for _, g := range e.grants {
		if !g.IsBound() {
			continue
		}
		bound := map[*entry]bool{}
		for _, p := range g.Context() {
			bound[l.signatureAt(p)] = true
		}
		for _, before := range e.role.after {
			for _, late := range l.counted[before] {
				if !bound[late] && late.fault == nil {
					err := refusal(late.Path, "%s, by %s, is out of turn: %s comes after %s, and %s does not bind it",
						late.Path, &late.signer, e.role.Name, before.Name, e.Path)
					late.fault = fault.WithHint(err, "remove it: the role has enough signers without it")
				}
			}
		}
	}
}

func (l *roleAssignment) judge(e *entry) {
	if e.judged {
		return
	}
	e.judged = true
	if !l.identify(e) {
		return
	}
	for _, g := range e.grants {
		for _, p := range g.Context() {
			if earlier := l.signatureAt(p); earlier != nil {
				l.judge(earlier)
			}
		}
	}
	var fitting []*role
	var nearest *roleMismatch
	for _, r := range e.roles {
		if m := l.checkRole(e, r); m == nil {
			fitting = append(fitting, r)
		} else if nearest == nil || m.stage > nearest.stage {
			nearest = m
		}
	}
	if len(fitting) == 0 {
		e.fault = refusal(e.Path, "%s, by %s, does not count for the role %s: %s", e.Path, &e.signer, nearest.role.Name, nearest.reason)
		return
	}
	if !e.Valid() {
		return
	}
	// Where roles share keys and parts, take one that is still owed, then the latest, then the one with fewest to choose from.
	r := slices.MinFunc(fitting, func(a, b *role) int {
		return cmp.Or(min(l.missingSignatures(b), 1)-min(l.missingSignatures(a), 1), b.depth-a.depth, a.size()-b.size())
	})
	e.fault = l.repeats(&e.signer, r, e.Path)
	if e.fault == nil {
		e.role = r
		l.counted[r] = append(l.counted[r], e)
	}
}

// identify finds the roles that e's key may sign for, and reports whether there is one.
func (l *roleAssignment) identify(e *entry) bool {
	if e.checked.Signer == nil {
		for _, untrusted := range dsig.Errors(e.Err) {
			if untrusted.Cause == dsig.ErrUntrusted {
				fault.WithHint(untrusted, "") // it tells of options that a policy overrides
				e.fault = refusal(e.Path, "%s is by nobody whom the policy names", e.Path)
			}
		}
		return false
	}
	trusted := e.checked.Signer
	e.signer = l.rules.newSigner(trusted.PublicKey, trusted.Certificate, trusted.Offered, e.checked.Evidence)
	a := l.admit(&e.signer)
	e.roles = a.roles
	if len(e.roles) == 0 {
		e.fault = refusal(e.Path, "%s is by %s, who has no role%s", e.Path, &e.signer, a.why)
	}
	return len(e.roles) > 0
}

type admission struct {
	roles []*role
	why   string // not one that it nearly had
}

// admit remembers its answers: anyone can copy a signature, and a chain is costly to check.
func (l *roleAssignment) admit(s *signer) admission {
	id := []byte(s.evidence.Time.String() + string(s.key)) // DER delimits itself
	for _, cert := range slices.Concat([]*x509.Certificate{s.cert}, s.chain, s.evidence.Certificates) {
		if cert != nil {
			id = append(id, cert.Raw...)
		}
	}
	a, known := l.admissions[string(id)]
	if known {
		return a
	}
	for _, r := range l.rules.roles {
		if err := l.rules.admits(r, s, l.verifier); err == nil {
			a.roles = append(a.roles, r)
		} else if err != errStranger {
			a.why = fmt.Sprintf("; it is not %s, as %v", r.Name, err)
		}
	}
	l.admissions[string(id)] = a
	return a
}

func (l *roleAssignment) signatureAt(p *locate.Place) *entry {
	if p == nil || p.Attr {
		return nil
	}
	return l.byOrdinal[p.Ordinal]
}

// repeats refuses a signer who has already signed in the role r or, under four eyes, in any.
// The path is that of the second signature, if it has been made.
func (l *roleAssignment) repeats(s *signer, r *role, path string) error {
	for _, e := range l.entries {
		switch {
		case e.role == nil || !e.signer.is(s):
		case e.role == r:
			return refusal(path, "%s has already signed as %s, in %s, and counts once", s, r.Name, e.Path)
		case !l.rules.shared:
			err := refusal(path, "%s has signed as %s, and cannot also be %s: the roles need distinct keys", s, e.role.Name, r.Name)
			err.Hint = "if one key may have two roles, say so: distinct: false, AllowSharedKeys"
			return err
		}
	}
	return nil
}

// missingSignatures returns how many more signatures r needs.
func (l *roleAssignment) missingSignatures(r *role) int { return max(r.Threshold-len(l.counted[r]), 0) }

// describeMissing says what r still owes.
func (l *roleAssignment) describeMissing(r *role) string {
	state := "has not signed"
	if slices.ContainsFunc(l.entries, func(e *entry) bool { return e.role == nil && slices.Contains(e.roles, r) }) {
		state = "has no signature that counts"
	}
	if r.Threshold > 1 {
		state = fmt.Sprintf("has %d of the %d signers that it needs", len(l.counted[r]), r.Threshold)
	}
	text := fmt.Sprintf("the role %s %s: it still owes %s", r.Name, state, spell(r.signs))
	if len(r.context) > 0 {
		text += ", in the context of " + spell(r.context)
	}
	if len(r.after) > 0 {
		text += ", after " + names(r.after, " and ")
	}
	return text
}

func spell(selectors []*selector) string {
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
func (l *roleAssignment) unusable(r *role) *dsig.Error {
	for _, sel := range slices.Concat(r.signs, r.context, []*selector{r.anchor}) {
		if sel == nil {
			continue
		}
		if e := l.fault(sel); e != nil {
			return e
		}
	}
	return nil
}

// verdict joins all that keeps the document from meeting the policy, and
// marks the signatures that do not count as failed in the Result.
func (l *roleAssignment) verdict() error {
	var faults []error
	for _, e := range l.entries {
		if e.fault != nil {
			faults = append(faults, e.fault)
			e.Err = errors.Join(e.Err, e.fault)
		}
	}
	for _, r := range l.rules.roles {
		if l.missingSignatures(r) > 0 {
			faults = append(faults, refusal("", "%s", l.describeMissing(r)))
		}
	}
	return errors.Join(append(faults, l.unsignedNodes.faults()...)...)
}
