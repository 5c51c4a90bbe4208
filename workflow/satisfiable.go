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

// checkPlaces refuses Into or Before for a role that has to sign after a signature over the root.
// Only a countersignature can be added then.
func (rs *rules) checkPlaces() error {
	follows := map[*role]*role{} // for each role, an earlier one that signs the root
	byDepth := func(a, b *role) int { return a.depth - b.depth }
	for _, r := range slices.SortedStableFunc(slices.Values(rs.roles), byDepth) {
		for _, before := range r.after {
			if before.signsRoot() {
				follows[r] = before
			} else if follows[before] != nil {
				follows[r] = follows[before]
			}
		}
	}
	var placed *role // the latest role that signs the root and has Into or Before
	for i, r := range rs.roles {
		if r.anchor == nil {
			continue
		}
		first := follows[r]
		if first == nil && r.signsRoot() {
			first = placed
			placed = r
			if r.Threshold > 1 {
				first = r // its own first signer
			}
		}
		if first != nil {
			return inRole(i, "").errorf("%q cannot sign at %s once %q has signed the whole root "+
				"(give no into or before, so that it countersigns)", r.Name, r.anchor.text, first.Name)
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
	members := map[*role][]string{}
	taken := map[string]*role{} // the role that each signer is matched to
	// match finds one more signer for r, if need be by finding another for the role that has it.
	var match func(r *role, tried map[string]bool) bool
	match = func(r *role, tried map[string]bool) bool {
		for _, who := range members[r] {
			if tried[who] || taken[who] == r {
				continue
			}
			tried[who] = true
			if taken[who] == nil || match(taken[who], tried) {
				taken[who] = r
				return true
			}
		}
		return false
	}
	for i, r := range rs.roles {
		members[r] = r.members()
		for range r.Threshold {
			if !match(r, map[string]bool{}) {
				return inRole(i, "certs").errorf("the role %q has too few signers that other roles do not need "+
					"(add one, or say distinct: false)", r.Name)
			}
		}
	}
	return nil
}
