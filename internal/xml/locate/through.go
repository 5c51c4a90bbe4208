package locate

import "slices"

// HasEveryPosition reports whether q is an XPointer of child steps, with a position on each step to an element.
func (q Query) HasEveryPosition() bool {
	return q.IsSteps() && !slices.ContainsFunc(q.steps, func(s step) bool { return !s.attr && s.position == 0 })
}

// IsSearch reports whether q can find a node at any depth: by its ID, or after a "//".
func (q Query) IsSearch() bool {
	return q.Key.kind == byID || slices.ContainsFunc(q.steps, func(s step) bool { return s.deep })
}

// LeadsThrough reports whether one of q's steps stands on the element p, so that q finds p or looks inside it.
// That a "//" passes over p does not count.
func (q Query) LeadsThrough(p *Place) bool {
	if q.IsSteps() {
		q.steps = q.steps[:min(len(q.steps), p.Level)]
		return q.Finds(p)
	}
	for ; len(q.steps) > 0; q.steps = q.steps[:len(q.steps)-1] {
		if q.steps[len(q.steps)-1].matches(p) && q.MatchesChain(p.fromRoot(), p.Level) {
			return true
		}
	}
	return false
}
