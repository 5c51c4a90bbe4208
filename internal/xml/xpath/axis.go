package xpath

import (
	"math"
	"math/bits"
	"slices"
)

const unlimited = math.MaxInt

// A matcher is a node test in one document's symbols.
type matcher struct {
	kind         kind
	space, local symbol
}

const (
	anySymbol    symbol = -1
	absentSymbol symbol = -2
)

func (e *evaluator) symbol(s string, tested bool) symbol {
	if !tested {
		return anySymbol
	}
	e.bulk(s)
	if sym, ok := e.doc.symbols[s]; ok {
		return sym
	}
	return absentSymbol
}

// path pushes the nodes of a path. It may stop once it has found enough.
func (e *evaluator) path(t *term, f focus, enough int) {
	mark := len(e.stack)
	var from []ref
	if start := t.args[0]; start.form == contextForm {
		e.push(f.node)
		from = e.stack[mark:]
	} else {
		from = e.eval(start, f).nodes
	}
	for i := 0; i < len(t.steps) && len(from) > 0; i++ {
		s := &t.steps[i]
		top := len(e.stack)
		e.spend(termCost)
		switch {
		case s.positional:
			e.stepEach(s, from)
		case i == len(t.steps)-1 && len(s.predicates) == 0:
			e.stepAll(s, from, enough)
		default:
			e.stepAll(s, from, unlimited)
			e.sift(top, s.predicates)
		}
		e.place(mark, e.stack[top:])
		from = e.stack[mark:]
	}
}

// stepEach takes a step from each node apart, as positions require.
func (e *evaluator) stepEach(s *step, from []ref) {
	enough := unlimited
	if first := s.predicates[0]; first.form == literalForm && first.literal.num >= 1 && first.literal.num < math.MaxInt32 {
		enough = int(first.literal.num)
	}
	mark := len(e.stack)
	for _, r := range from {
		top := len(e.stack)
		w := walk{e: e, matcher: e.matchers[s.test], room: enough}
		w.along(s.axis, r)
		e.sift(top, s.predicates)
		if s.axis.isReverse() {
			slices.Reverse(e.stack[top:])
		}
	}
	e.order(mark)
}

// stepAll takes a step from all nodes at once, and visits no node twice where
// their axes overlap.
func (e *evaluator) stepAll(s *step, from []ref, enough int) {
	d := e.doc
	mark := len(e.stack)
	switch s.axis {
	case followingAxis:
		e.spend(len(from))
		first := 0
		for i, r := range from {
			if d.after(r) < d.after(from[first]) {
				first = i
			}
		}
		from = from[first : first+1]
	case precedingAxis:
		from = from[len(from)-1:]
	}
	w := walk{e: e, matcher: e.matchers[s.test], room: enough}
	if len(from) > 1 {
		w.starts = from
	}
	for _, r := range from {
		top := len(e.stack)
		w.along(s.axis, r)
		if s.axis.isReverse() {
			slices.Reverse(e.stack[top:])
		}
		if w.room == 0 {
			break
		}
		w.previous = r
	}
	e.order(mark)
}

// A walk pushes the matching nodes of an axis, in the axis's order.
type walk struct {
	e *evaluator
	matcher
	room int // how many more are wanted

	// What other starting points of the same step take care of.
	starts   []ref // a sibling among these carries on from there
	previous ref   // ancestors before it are done
	covered  int32 // nodes before it are done, with their descendants
}

// visit reports whether to go on.
func (w *walk) visit(r ref) bool {
	w.e.spend(1)
	d := w.e.doc
	if w.kind != anyNode && w.kind != d.kind(r) {
		return true
	}
	if w.local != anySymbol || w.space != anySymbol {
		n := d.name(r)
		if w.local != anySymbol && w.local != n.local || w.space != anySymbol && w.space != n.space {
			return true
		}
	}
	w.e.push(r)
	w.room--
	return w.room > 0
}

// visitTree is visit for a scan of places, which passes over attributes.
func (w *walk) visitTree(i int32) bool {
	if w.e.doc.nodes[i].kind == attributeNode {
		w.e.spend(1)
		return true
	}
	return w.visit(at(i))
}

func (w *walk) visitSibling(i int32) bool {
	if !w.visit(at(i)) {
		return false
	}
	w.e.spend(bits.Len(uint(len(w.starts))) / 4)
	_, found := slices.BinarySearch(w.starts, at(i))
	return !found
}

func (w *walk) along(a axis, r ref) {
	d := w.e.doc
	w.e.spend(1)
	if r.index() < w.covered && !d.owned(r) {
		return
	}
	if a.hasSelf() && !w.visit(r) {
		return
	}
	switch a {
	case childAxis:
		for i, end := d.children(r); i < end && w.visit(at(i)); {
			i = d.nodes[i].end
		}
	case attributeAxis:
		for i, end := d.attributes(r); i < end && w.visit(at(i)); {
			i++
		}
	case namespaceAxis:
		w.namespaces(r)
	case descendantAxis, descendantOrSelfAxis:
		if i, end := d.children(r); i < end {
			for w.covered = end; i < end && w.visitTree(i); {
				i++
			}
		}
	case followingAxis:
		for i := d.after(r); i < d.nodes[0].end && w.visitTree(i); {
			i++
		}
	case parentAxis:
		if i := d.parent(r); i >= 0 {
			w.visit(at(i))
		}
	case ancestorAxis, ancestorOrSelfAxis:
		for i := d.parent(r); i >= 0 && at(i) >= w.previous && w.visit(at(i)); {
			i = d.nodes[i].parent
		}
	case precedingAxis:
		w.preceding(r.index())
	case followingSiblingAxis, precedingSiblingAxis:
		if r != at(0) && !d.owned(r) {
			w.siblings(r.index(), a == followingSiblingAxis)
		}
	}
}

func (w *walk) namespaces(r ref) {
	if w.e.doc.kind(r) != elementNode {
		return
	}
	for _, b := range w.e.inScope(r.index()) {
		if !w.visit(namespaceAt(r.index(), b)) {
			return
		}
	}
}

func (w *walk) preceding(start int32) {
	for i := start - 1; i > 0; i-- {
		if w.e.doc.nodes[i].end > start { // an ancestor
			w.e.spend(1)
		} else if !w.visitTree(i) {
			return
		}
	}
}

func (w *walk) siblings(start int32, forward bool) {
	nodes := w.e.doc.nodes
	parent := nodes[start].parent
	if forward {
		for i := nodes[start].end; i < nodes[parent].end && w.visitSibling(i); {
			i = nodes[i].end
		}
		return
	}
	for i := start - 1; i >= nodes[parent].from; i-- {
		for ; nodes[i].parent != parent; i = nodes[i].parent {
			w.e.spend(1)
		}
		if !w.visitSibling(i) {
			return
		}
	}
}

// A scopeCache holds the namespace nodes of the scope last asked for, which
// neighbouring elements mostly share.
type scopeCache struct {
	scope    int32
	bindings []int32
	seen     map[symbol]int // the round in which a prefix was last met
	round    int
}

// inScope returns an element's namespace nodes as ascending bindings. The
// result lasts until the next call for an element of another scope.
func (e *evaluator) inScope(element int32) []int32 {
	d := e.doc
	c := &e.scopes
	if c.seen == nil {
		c.seen = map[symbol]int{}
	} else if c.scope == d.scope(element) {
		return c.bindings
	}
	c.scope = d.scope(element)
	c.bindings = c.bindings[:0]
	c.round++
	for s := c.scope; s >= 0; s = d.scopes[s].parent {
		for i := d.scopes[s].to - 1; i >= d.scopes[s].from; i-- {
			e.spend(bindingCost)
			b := d.bindings[i]
			switch c.seen[b.prefix] {
			case c.round:
				continue
			case 0:
				e.allocate(mapEntryBytes)
			}
			c.seen[b.prefix] = c.round
			if b.uri != emptySymbol {
				c.bindings = append(c.bindings, i)
			}
		}
	}
	slices.Reverse(c.bindings)
	return c.bindings
}
