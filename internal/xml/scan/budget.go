package scan

import (
	"context"

	"github.com/xmlcsr/xmlcsr/internal/limit"
)

const (
	// What any document may cost before its size counts.
	freeWork   = 16 << 20
	freeMemory = 8 << 20
)

// checkEvery is how much work may be done between two checks of the bound and the context.
const checkEvery = 64 << 10

// A Budget holds the work done on a document to a multiple of its size, however
// its references overlap and its namespaces repeat.
type Budget struct {
	Ratio   int             // 0 for no bound
	Context context.Context // may be nil
	// MemoryCost is the work that a byte held in memory counts as.
	MemoryCost int

	spent   int64 // work so far
	held    int64 // bytes in memory
	polled  int64 // the value of spent at the last check
	read    int64 // the document's size, as far as it is known
	granted int64 // the size of the data outside the document
}

// Charge counts work. The unit is about the time that one byte takes to canonicalise.
func (b *Budget) Charge(work int) error {
	b.spent += int64(work)
	if b.spent-b.polled < checkEvery {
		return nil
	}
	if b.Ratio > 0 && (b.spent-freeWork)/int64(b.Ratio) > b.read+b.granted {
		return &limit.Error{Name: "Amplification", What: "times the document's size in work and memory", Max: b.Ratio}
	}
	b.polled = b.spent
	return b.Err()
}

// Hold counts bytes that stay in memory.
func (b *Budget) Hold(size int) error {
	b.held += int64(size)
	if b.MemoryCost == 0 || b.held <= freeMemory {
		return nil
	}
	return b.Charge(b.MemoryCost * int(min(int64(size), b.held-freeMemory)))
}

// Err returns the context's error.
func (b *Budget) Err() error {
	if b.Context == nil {
		return nil
	}
	return b.Context.Err()
}

// Credit says that the input is at least size bytes long.
func (b *Budget) Credit(size int64) { b.read = max(b.read, size) }

// Grant adds data from outside the document to the input.
func (b *Budget) Grant(size int) { b.granted += int64(size) }

// Restart forgets what has been spent, and sets another ratio.
func (b *Budget) Restart(ratio int) {
	b.Ratio = ratio
	b.spent = 0
	b.held = 0
	b.polled = 0
}
