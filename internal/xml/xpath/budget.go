package xpath

import (
	"context"

	"github.com/xmlcsr/xmlcsr/internal/limit"
)

// A Budget bounds the work of all evaluations that share it. A unit is about
// one node visited, a few bytes of a string read, or two bytes allocated. Past
// Max the error is a [*limit.Error]. A Budget is not safe for concurrent use.
type Budget struct {
	Max   int
	Spent int             // never passes Max
	Ctx   context.Context // if not nil, its error ends an evaluation
}

// How many bytes one unit pays for.
const (
	allocatedPerUnit = 2  // so that memory is bounded as tightly as time
	scannedPerUnit   = 4  // read one at a time
	copiedPerUnit    = 32 // compared, hashed or passed on in bulk
)

// How many nodes of a NodeSet one unit pays for.
const (
	sweptPerUnit   = 4 // read or changed one at a time
	clearedPerUnit = 8 // cleared in bulk
)

// What a step costs, in units, where that is more than a visit to a node.
const (
	termCost    = 2 // evaluating a term, or one step of a path
	attrCost    = 2 // passing on an attribute
	bindingCost = 3 // finding whether a namespace declaration is in scope
	elementCost = 4 // passing on an element
	lookupCost  = 4 // looking an ID, a character or a namespace node up
)

// searchedPerUnit is how many bytes a search for a substring compares for one unit, at its worst.
const searchedPerUnit = 256

// About how much memory each thing takes.
const (
	mapEntryBytes = 48
	matcherBytes  = 12
	pointerBytes  = 8
	refBytes      = 8
	indexBytes    = 4  // an int32
	valueBytes    = 64 // a value, without its nodes
)

const pollInterval = 1 << 14 // units between looks at Ctx

// A meter spends a Budget during one call.
type meter struct {
	budget *Budget
	next   int // the value of Spent past which to check
}

// An abort unwinds an evaluation as a panic. It never leaves the package.
type abort struct{ err error }

func fail(err error) { panic(abort{err}) }

// catch, deferred, turns an abort into an error.
func catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case abort:
		*err = r.err
	default:
		panic(r)
	}
}

// spend is called before the work that it pays for.
func (m *meter) spend(n int) {
	if n > m.next-m.budget.Spent {
		m.check(n)
	}
	m.budget.Spent += n
}

func (m *meter) check(n int) {
	b := m.budget
	if n > b.Max-b.Spent {
		b.Spent = b.Max
		fail(&limit.Error{Name: "XPathWork", What: "units of XPath work", Max: b.Max})
	}
	if b.Ctx != nil {
		if err := b.Ctx.Err(); err != nil {
			fail(err)
		}
	}
	m.next = b.Spent + n + min(pollInterval, b.Max-b.Spent-n)
}

func (m *meter) allocate(bytes int) { m.spend(2 + bytes/allocatedPerUnit) }
func (m *meter) scan(s string)      { m.spend(1 + len(s)/scannedPerUnit) }
func (m *meter) bulk(s string)      { m.spend(1 + len(s)/copiedPerUnit) }
