package xpath

import "fmt"

// Filter is the XPath transform (XML Signature, 6.6.3): it keeps the nodes for
// which e is true. here is the ordinal of the element that bears the
// expression; if it is -1, an expression that mentions here() is an error.
func (s *NodeSet) Filter(e *Expr, here int, b *Budget) error {
	s.spoil(s.run(b, func(ev *evaluator) {
		ev.load(e, here)
		ev.spend(1 + len(s.states)/sweptPerUnit)
		if e.root.depends&onNode != 0 {
			s.filter(ev, e.root)
		} else if !ev.boolean(e.root, focusOn(at(0))) {
			clear(s.states)
		}
	}))
	return s.err
}

func (s *NodeSet) filter(e *evaluator, t *term) {
	// Most expressions cannot tell an element's attribute and namespace nodes
	// apart, and then one verdict serves for them all.
	alike := t.depends&onOwned == 0
	owner := int32(-1)
	verdict := false
	passes := func(r ref) bool {
		if !alike || !s.doc.owned(r) {
			return e.boolean(t, focusOn(r))
		}
		if parent := s.doc.parent(r); parent != owner {
			owner = parent
			verdict = e.boolean(t, focusOn(r))
		}
		return verdict
	}
	var bindings []int32
	for i := s.first; i < s.end(); i++ {
		st := &s.states[i-s.first]
		if *st&nodeIn != 0 && !passes(at(i)) {
			*st &^= nodeIn
		}
		switch {
		case *st&anyNamespaces == 0 || s.doc.nodes[i].kind != elementNode:
		case !alike:
			bindings = append(bindings[:0], s.namespaces(e, i)...)
			kept := bindings[:0]
			for _, b := range bindings {
				if passes(namespaceAt(i, b)) {
					kept = append(kept, b)
				}
			}
			s.setNamespaces(e, i, kept)
		case !passes(namespaceAt(i, 0)):
			*st &^= anyNamespaces
		}
	}
}

// An Op says how a [Step] of XPath Filter 2.0 changes the filter.
type Op int

// The values of the Filter attribute.
const (
	Intersect Op = iota
	Subtract
	Union
)

func (op Op) apply(a, b state) state {
	switch op {
	case Intersect:
		return a & b
	case Subtract:
		return a &^ b
	}
	return a | b
}

// A Step is one XPath element of a Filter 2.0 transform.
type Step struct {
	Op   Op
	Expr *Expr
	Here int // as for [NodeSet.Filter]
}

// Filter2 is XPath Filter 2.0 (RFC 3653, 3.4). The filter starts as the whole
// document, each step combines it with the subtrees of the nodes that its
// expression selects, and s keeps what the filter holds in the end.
func (s *NodeSet) Filter2(steps []Step, b *Budget) error {
	s.spoil(s.run(b, func(e *evaluator) {
		e.allocate(2 * len(s.states))
		filter := &NodeSet{doc: s.doc, first: s.first, states: make([]state, len(s.states))}
		selected := &NodeSet{doc: s.doc, first: s.first, states: make([]state, len(s.states))}
		filter.setSubtrees(e, []ref{at(0)})
		for _, step := range steps {
			if step.Op < Intersect || step.Op > Union {
				fail(fmt.Errorf("xpath: unknown filter operation %d", step.Op))
			}
			if typ := step.Expr.root.typ; typ != nodeSetType {
				fail(fmt.Errorf("xpath: a Filter 2.0 expression must give a node-set, not %v", typ))
			}
			e.load(step.Expr, step.Here)
			selected.setSubtrees(e, e.nodes(step.Expr.root, focusOn(at(0))))
			filter.combine(e, step.Op, selected)
		}
		s.combine(e, Intersect, filter)
	}))
	return s.err
}

// setSubtrees makes s the subtrees of roots, as far as it can hold them.
func (s *NodeSet) setSubtrees(e *evaluator, roots []ref) {
	e.spend(len(roots) + len(s.states)/clearedPerUnit)
	clear(s.states)
	var covered int32
	var bindings []int32
	for k, r := range roots {
		switch i := r.index(); {
		case i < covered:
		case !r.isNamespace():
			covered = s.doc.nodes[i].end
			span := s.span(i, covered)
			for j := range span {
				span[j] = wholly
			}
		case s.first <= i && i < s.end():
			bindings = append(bindings, r.binding())
			if k+1 == len(roots) || roots[k+1].index() != i {
				s.setNamespaces(e, i, bindings)
				bindings = bindings[:0]
			}
		}
	}
}

// combine applies op to s and other, which covers the same places.
func (s *NodeSet) combine(e *evaluator, op Op, other *NodeSet) {
	e.spend(len(s.states) / sweptPerUnit)
	var bindings []int32
	for k, theirs := range other.states {
		ours := s.states[k]
		if (ours|theirs)&someNamespaces == 0 {
			s.states[k] = op.apply(ours, theirs)
			continue
		}
		i := s.first + int32(k)
		bindings = bindings[:0]
		for _, b := range e.inScope(i) {
			e.spend(lookupCost)
			if r := namespaceAt(i, b); op.apply(stateOf(s.has(r)), stateOf(other.has(r))) != 0 {
				bindings = append(bindings, b)
			}
		}
		s.states[k] = op.apply(ours, theirs)
		s.setNamespaces(e, i, bindings)
	}
}

func stateOf(in bool) state {
	if in {
		return nodeIn
	}
	return 0
}
