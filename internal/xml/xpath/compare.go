package xpath

import (
	"math"
	"slices"
)

// compare follows XPath 1.0, 3.4.
func (e *evaluator) compare(op operator, a, b *value) bool {
	if a.typ != nodeSetType && b.typ == nodeSetType {
		op, a, b = op.mirror(), b, a
	}
	switch {
	case a.typ != nodeSetType:
		return e.compareScalars(op, a, b)
	case b.typ == booleanType:
		truth := ofBoolean(a.boolean())
		return e.compareScalars(op, &truth, b)
	case op.isEquality() && b.typ == nodeSetType:
		return e.compareSets(op, a.nodes, b.nodes)
	case op.isEquality() && b.typ == stringType:
		return e.someString(op, a.nodes, b.str)
	}
	var n float64
	if b.typ == nodeSetType {
		n = e.extreme(op, b.nodes)
	} else {
		n = e.toNumber(b)
	}
	return slices.ContainsFunc(a.nodes, func(r ref) bool { return op.holds(e.parseNumber(e.doc.value(r)), n) })
}

func (e *evaluator) compareScalars(op operator, a, b *value) bool {
	switch {
	case op.isEquality() && (a.typ == booleanType || b.typ == booleanType):
		return (a.boolean() == b.boolean()) == (op == opEqual)
	case op.isEquality() && a.typ == stringType && b.typ == stringType:
		return e.equal(a.str, b.str) == (op == opEqual)
	}
	return op.holds(e.toNumber(a), e.toNumber(b))
}

func (e *evaluator) equal(a, b string) bool {
	if len(a) != len(b) {
		e.spend(1)
		return false
	}
	e.bulk(a)
	return a == b
}

func (e *evaluator) someString(op operator, nodes []ref, s string) bool {
	return slices.ContainsFunc(nodes, func(r ref) bool { return e.equal(e.doc.value(r), s) == (op == opEqual) })
}

// compareSets decides "=" or "!=" without trying every pair.
func (e *evaluator) compareSets(op operator, a, b []ref) bool {
	if len(a) > len(b) {
		a, b = b, a
	}
	switch {
	case len(a) == 0:
		return false
	case op == opNotEqual:
		first := e.doc.value(a[0])
		return e.someString(op, b, first) || e.someString(op, a[1:], first)
	case len(a) <= 4:
		return slices.ContainsFunc(a, func(r ref) bool { return e.someString(op, b, e.doc.value(r)) })
	}
	e.allocate(len(a) * mapEntryBytes)
	seen := make(map[string]struct{}, len(a))
	for _, r := range a {
		s := e.doc.value(r)
		e.bulk(s)
		seen[s] = struct{}{}
	}
	return slices.ContainsFunc(b, func(r ref) bool {
		s := e.doc.value(r)
		e.bulk(s)
		e.spend(2)
		_, ok := seen[s]
		return ok
	})
}

// extreme returns the number among nodes that best satisfies op as its right side.
func (e *evaluator) extreme(op operator, nodes []ref) float64 {
	best := math.NaN()
	for _, r := range nodes {
		if n := e.parseNumber(e.doc.value(r)); math.IsNaN(best) || op.holds(best, n) {
			best = n
		}
	}
	return best
}

func (op operator) isEquality() bool { return op == opEqual || op == opNotEqual }

// mirror returns the comparison that holds with the sides swapped.
func (op operator) mirror() operator {
	switch op {
	case opLess:
		return opGreater
	case opLessEqual:
		return opGreaterEqual
	case opGreater:
		return opLess
	case opGreaterEqual:
		return opLessEqual
	}
	return op
}

func (op operator) holds(a, b float64) bool {
	switch op {
	case opEqual:
		return a == b
	case opNotEqual:
		return a != b
	case opLess:
		return a < b
	case opLessEqual:
		return a <= b
	case opGreater:
		return a > b
	}
	return a >= b
}
