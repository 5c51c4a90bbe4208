package workflow

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
)

// A ledger says which signature counts for which role in one document.
type ledger struct {
	*survey
	verifier   *dsig.Verifier
	entries    []*entry // in document order
	byOrdinal  map[int]*entry
	counted    map[*role][]*entry
	admissions map[string]admission
}

// An entry is one signature. It counts for at most one role.
type entry struct {
	*dsig.Signature
	place  *locate.Place
	signer signer
	roles  []*role // that its key may sign for
	judged bool
	role   *role // that it counts for
	fault  error // why it does not, if dsig has not said
}

func refusal(path, format string, args ...any) *dsig.Error {
	return &dsig.Error{Cause: dsig.ErrPolicy, Path: path, Message: fmt.Sprintf(format, args...)}
}

// audit gives the signatures their roles. Its error means that the document could not be read.
func (rs *rules) audit(result *dsig.Result, v *dsig.Verifier) (*ledger, error) {
	s, err := rs.survey(result, v.Limits)
	if err != nil {
		return nil, err
	}
	l := &ledger{survey: s, verifier: v, byOrdinal: map[int]*entry{}, counted: map[*role][]*entry{}, admissions: map[string]admission{}}
	for _, signature := range result.Signatures {
		e := &entry{Signature: signature, place: cover.Of(signature).Target}
		l.entries, l.byOrdinal[e.place.Ordinal] = append(l.entries, e), e
	}
	for _, e := range l.entries {
		if l.judge(e); l.budget.Err() != nil {
			return nil, l.budget.Err()
		}
	}
	for _, e := range l.entries {
		l.refuseLate(e)
	}
	return l, nil
}

// refuseLate refuses the signatures that e should come after, and does not bind.
// Nothing shows that they were not made later.
func (l *ledger) refuseLate(e *entry) {
	if e.role == nil {
		return
	}
	for _, ref := range e.References {
		if !ref.CSR {
			continue
		}
		bound := map[*entry]bool{}
		for _, p := range cover.Of(ref).Related {
			bound[l.signatureAt(p)] = true
		}
		for _, before := range e.role.after {
			for _, late := range l.counted[before] {
				if !bound[late] && late.fault == nil {
					fault := refusal(late.Path, "%s, by %s, is out of turn: %s comes after %s, and %s does not bind it", late.Path, &late.signer, e.role.Name, before.Name, e.Path)
					fault.Hint = "remove it: the role has enough signers without it"
					late.fault = fault
				}
			}
		}
	}
}

func (l *ledger) judge(e *entry) {
	if e.judged {
		return
	}
	if e.judged = true; !l.identify(e) {
		return
	}
	for _, ref := range e.References {
		for _, p := range cover.Of(ref).Related {
			if earlier := l.signatureAt(p); earlier != nil {
				l.judge(earlier)
			}
		}
	}
	var fitting []*role
	var nearest *misfit
	for _, r := range e.roles {
		if m := l.fit(e, r); m == nil {
			fitting = append(fitting, r)
		} else if nearest == nil || m.stage > nearest.stage {
			nearest = m
		}
	}
	if len(fitting) == 0 {
		e.fault = refusal(e.Path, "%s, by %s, does not count for the role %s: %s", e.Path, &e.signer, nearest.role.Name, nearest.reason)
		return
	}
	if e.Err != nil {
		return
	}
	// Where roles share keys and parts, take one that is still owed, then the latest, then the one with fewest to choose from.
	r := slices.MinFunc(fitting, func(a, b *role) int {
		return cmp.Or(min(l.owed(b), 1)-min(l.owed(a), 1), b.depth-a.depth, a.size()-b.size())
	})
	if e.fault = l.repeats(&e.signer, r, e.Path); e.fault == nil {
		e.role, l.counted[r] = r, append(l.counted[r], e)
	}
}

// identify finds the roles that e's key may sign for, and reports whether there is one.
func (l *ledger) identify(e *entry) bool {
	if e.PublicKey == nil {
		for _, fault := range dsig.Errors(e.Err) {
			if fault.Cause == dsig.ErrUntrusted {
				fault.Hint = "" // it tells of options that a policy overrides
				e.fault = refusal(e.Path, "%s is by nobody whom the policy names", e.Path)
			}
		}
		return false
	}
	e.signer = l.rules.newSigner(e.PublicKey, e.Certificate, l.chains[e.place.Ordinal])
	a := l.admit(&e.signer)
	if e.roles = a.roles; len(e.roles) == 0 {
		e.fault = refusal(e.Path, "%s is by %s, who has no role%s", e.Path, &e.signer, a.why)
	}
	return len(e.roles) > 0
}

type admission struct {
	roles []*role
	why   string // not one that it nearly had
}

// admit remembers its answers: anyone can copy a signature, and a chain is costly to check.
func (l *ledger) admit(s *signer) admission {
	id := []byte(s.key) // DER delimits itself
	for _, cert := range append([]*x509.Certificate{s.cert}, s.chain...) {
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

func (l *ledger) signatureAt(p *locate.Place) *entry {
	if p == nil || p.Attr {
		return nil
	}
	return l.byOrdinal[p.Ordinal]
}

// repeats refuses a signer who has already signed in the role r or, under four eyes, in any.
// The path is that of the second signature, if it has been made.
func (l *ledger) repeats(s *signer, r *role, path string) error {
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

// owed returns how many more signatures r needs.
func (l *ledger) owed(r *role) int { return max(r.Threshold-len(l.counted[r]), 0) }

// debt says what r still owes.
func (l *ledger) debt(r *role) string {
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
		if texts[i] = s.text; s.query.IsDocument() {
			texts[i] = "the whole document"
		}
	}
	if last := len(texts) - 1; last > 0 {
		return strings.Join(texts[:last], ", ") + " and " + texts[last]
	}
	return texts[0]
}

// unusable says why no signature can count for r in this document, or returns nil.
func (l *ledger) unusable(r *role) *dsig.Error {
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
func (l *ledger) verdict() error {
	var faults []error
	for _, e := range l.entries {
		if e.fault != nil {
			faults, e.Err = append(faults, e.fault), errors.Join(e.Err, e.fault)
		}
	}
	for _, r := range l.rules.roles {
		if l.owed(r) > 0 {
			faults = append(faults, refusal("", "%s", l.debt(r)))
		}
	}
	return errors.Join(append(faults, l.strays.faults()...)...)
}
