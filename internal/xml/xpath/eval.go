package xpath

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
)

// An evaluator evaluates expressions on one document, one at a time.
type evaluator struct {
	meter
	doc *Document

	here     int32
	matchers []matcher // by node test
	kept     []*value  // by slot

	// Node-sets are built on stack, and whoever consumes one pops it, so an
	// evaluation allocates nothing once the stack has grown. Growing moves it:
	// write through indices, never through a slice taken earlier.
	stack []ref

	scopes scopeCache
}

// A focus is the context of an evaluation.
type focus struct {
	node           ref
	position, size int32
}

func focusOn(r ref) focus { return focus{r, 1, 1} }

func newEvaluator(d *Document, b *Budget) *evaluator {
	return &evaluator{meter: meter{budget: b}, doc: d}
}

// load prepares for evaluating x, which stands in the element of ordinal here.
func (e *evaluator) load(x *Expr, here int) {
	if x.usesHere {
		if here == -1 {
			fail(errors.New("xpath: here() needs the expression to stand in the document that it filters"))
		}
		var err error
		if e.here, err = e.doc.element(here); err != nil {
			fail(err)
		}
	}
	e.allocate(matcherBytes*len(x.tests) + pointerBytes*x.slots)
	e.matchers = make([]matcher, len(x.tests))
	e.kept = make([]*value, x.slots)
	e.stack = e.stack[:0]
	for i, t := range x.tests {
		e.matchers[i] = matcher{t.kind, e.symbol(t.space, t.hasSpace), e.symbol(t.local, t.hasLocal)}
	}
}

func (d *Document) element(ordinal int) (int32, error) {
	if ordinal < 0 || ordinal >= len(d.elements) {
		return 0, fmt.Errorf("xpath: no element %d in a document of %d", ordinal, len(d.elements))
	}
	return d.elements[ordinal], nil
}

func (e *evaluator) eval(t *term, f focus) value {
	e.spend(termCost)
	if t.slot == 0 {
		return e.compute(t, f)
	}
	if e.kept[t.slot-1] == nil {
		mark := len(e.stack)
		v := e.compute(t, f)
		e.allocate(valueBytes + refBytes*len(v.nodes))
		v.nodes = slices.Clone(v.nodes)
		e.kept[t.slot-1] = &v
		e.stack = e.stack[:mark]
	}
	return *e.kept[t.slot-1]
}

func (e *evaluator) compute(t *term, f focus) value {
	mark := len(e.stack)
	switch t.form {
	case literalForm:
		return t.literal
	case logicForm:
		decisive := t.ops[0] == opOr
		for _, arg := range t.args {
			if e.boolean(arg, f) == decisive {
				return ofBoolean(decisive)
			}
		}
		return ofBoolean(!decisive)
	case comparisonForm:
		left := e.eval(t.args[0], f)
		for i, op := range t.ops {
			right := e.eval(t.args[i+1], f)
			left = ofBoolean(e.compare(op, &left, &right))
			e.stack = e.stack[:mark]
		}
		return left
	case arithmeticForm:
		n := e.number(t.args[0], f)
		for i, op := range t.ops {
			n = e.arithmetic(op, n, e.number(t.args[i+1], f))
		}
		return ofNumber(n)
	case callForm:
		return t.fn.call(e, t.args, f)
	case unionForm:
		for _, arg := range t.args {
			top := len(e.stack)
			e.place(top, e.eval(arg, f).nodes)
		}
		e.order(mark)
	case filterForm:
		e.place(mark, e.eval(t.args[0], f).nodes)
		e.sift(mark, t.predicates)
	case pathForm:
		e.path(t, f, unlimited)
	case rootForm:
		e.push(at(0))
	case contextForm:
		e.push(f.node)
	}
	return value{nodes: e.stack[mark:]}
}

// boolean, number and string evaluate and convert, leaving the stack as it was.
func (e *evaluator) boolean(t *term, f focus) (truth bool) {
	mark := len(e.stack)
	if t.form == pathForm && t.slot == 0 {
		e.path(t, f, 1)
		truth = len(e.stack) > mark
	} else {
		v := e.eval(t, f)
		truth = v.boolean()
	}
	e.stack = e.stack[:mark]
	return truth
}

func (e *evaluator) number(t *term, f focus) float64 {
	mark := len(e.stack)
	v := e.eval(t, f)
	e.stack = e.stack[:mark]
	return e.toNumber(&v)
}

func (e *evaluator) string(t *term, f focus) string {
	mark := len(e.stack)
	v := e.eval(t, f)
	e.stack = e.stack[:mark]
	return e.toString(&v)
}

// nodes returns a popped node-set, which lasts until the next push.
func (e *evaluator) nodes(t *term, f focus) []ref {
	mark := len(e.stack)
	nodes := e.eval(t, f).nodes
	e.stack = e.stack[:mark]
	return nodes
}

func (e *evaluator) arithmetic(op operator, a, b float64) float64 {
	switch op {
	case opAdd:
		return a + b
	case opSubtract:
		return a - b
	case opMultiply:
		return a * b
	case opDivide:
		return a / b
	}
	// math.Mod takes a round for each bit between the exponents.
	_, ea := math.Frexp(a)
	_, eb := math.Frexp(b)
	e.spend(2 + max(ea-eb, 0))
	return math.Mod(a, b)
}

func (e *evaluator) push(r ref) {
	if len(e.stack) == cap(e.stack) {
		e.grow(1)
	}
	e.stack = append(e.stack, r)
}

const (
	minStack    = 16                       // the first size of the stack, in nodes
	refsPerUnit = copiedPerUnit / refBytes // how many nodes one unit of work copies or compares
)

func (e *evaluator) grow(n int) {
	size := max(2*cap(e.stack), len(e.stack)+n, minStack)
	e.allocate(refBytes * size)
	e.stack = append(make([]ref, 0, size), e.stack...)
}

// place makes nodes, wherever they lie, the stack's content from mark on.
func (e *evaluator) place(mark int, nodes []ref) {
	e.spend(len(nodes) / refsPerUnit)
	e.stack = e.stack[:mark]
	if len(nodes) > cap(e.stack)-mark {
		e.grow(len(nodes))
	}
	e.stack = append(e.stack, nodes...)
}

// order puts the stack from mark on in document order and drops duplicates.
func (e *evaluator) order(mark int) {
	nodes := e.stack[mark:]
	if len(nodes) < 2 {
		return
	}
	e.spend(len(nodes) / refsPerUnit)
	if !slices.IsSorted(nodes) {
		e.spend(len(nodes) / 2 * bits.Len(uint(len(nodes))))
		slices.Sort(nodes)
	}
	e.stack = e.stack[:mark+len(slices.Compact(nodes))]
}

// sift keeps the nodes from mark on that pass each predicate in turn.
func (e *evaluator) sift(mark int, predicates []*term) {
	for _, t := range predicates {
		size := len(e.stack) - mark
		kept := mark
		if size == 0 {
			return
		}
		for i := range size {
			f := focus{e.stack[mark+i], int32(i + 1), int32(size)}
			var pass bool
			if t.typ == numberType {
				pass = e.number(t, f) == float64(f.position)
			} else {
				pass = e.boolean(t, f)
			}
			if pass {
				e.stack[kept] = f.node
				kept++
			}
		}
		e.stack = e.stack[:kept]
	}
}
