package workflow

import (
	"slices"
	"strings"
)

// signsRoot reports whether r's parts take in the root element, whatever the document.
func (r *role) signsRoot() bool {
	return slices.ContainsFunc(r.signs, func(s *selector) bool {
		return s.query.IsDocument() || strings.LastIndexByte(s.text, '/') == 0 && !strings.Contains(s.text, "@")
	})
}

// checkPlaces refuses a place for a signature that has to follow one over the root.
// Only a countersignature can do that.
func (rs *rules) checkPlaces() error {
	follows := map[*role]*role{} // a role that signs the root, and comes before
	for _, r := range slices.SortedStableFunc(slices.Values(rs.roles), func(a, b *role) int { return a.depth - b.depth }) {
		for _, before := range r.after {
			if before.signsRoot() {
				follows[r] = before
			} else if follows[before] != nil {
				follows[r] = follows[before]
			}
		}
	}
	var placed *role // it signs the root, and has a place
	for i, r := range rs.roles {
		if r.anchor == nil {
			continue
		}
		first := follows[r]
		if first == nil && r.signsRoot() {
			if first, placed = placed, r; r.Threshold > 1 {
				first = r
			}
		}
		if first != nil {
			return policyPosition{role: i}.errorf("%q cannot sign at %s once %q has signed the whole root (give no into or before, so that it countersigns)", r.Name, r.anchor.text, first.Name)
		}
	}
	return nil
}

// checkDistinct refuses roles that have too few signers between them for each to
// sign once. It matches signers to roles along augmenting paths.
func (rs *rules) checkDistinct() error {
	if rs.shared {
		return nil
	}
	members, taken := map[*role][]string{}, map[string]*role{}
	var seat func(r *role, tried map[string]bool) bool
	seat = func(r *role, tried map[string]bool) bool {
		for _, who := range members[r] {
			if tried[who] || taken[who] == r {
				continue
			}
			if tried[who] = true; taken[who] == nil || seat(taken[who], tried) {
				taken[who] = r
				return true
			}
		}
		return false
	}
	for i, r := range rs.roles {
		members[r] = r.members()
		for range r.Threshold {
			if !seat(r, map[string]bool{}) {
				return policyPosition{i, "certs", 0}.errorf("the role %q has too few signers that other roles do not need (add one, or say distinct: false)", r.Name)
			}
		}
	}
	return nil
}
