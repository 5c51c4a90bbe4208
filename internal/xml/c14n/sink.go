package c14n

import (
	"bytes"
	"hash"
	"io"
)

// A Mark is an offset into a block, shifted left by one. An element begins
// there if the low bit is clear, and ends there if it is set.
type Mark uint32

// The low bit of a Mark.
const (
	markBegin Mark = iota
	markEnd
)

// markKeep, the high bit of a Mark that ends an element, asks for that element's hash.
const markKeep Mark = 1 << 31

// A Sink receives canonical octets in blocks, which it must not keep.
type Sink interface {
	Write(block []byte, marks []Mark) error
}

// A Digester is a Sink that hashes.
type Digester interface {
	Sink
	Sum() []byte
}

// A Buffer is a Sink that keeps the octets.
type Buffer struct{ Bytes []byte }

func (b *Buffer) Write(block []byte, _ []Mark) error {
	b.Bytes = append(b.Bytes, block...)
	return nil
}

// To is a Sink that writes the octets to W.
type To struct{ W io.Writer }

func (t To) Write(block []byte, _ []Mark) error {
	_, err := t.W.Write(block)
	return err
}

type flatHash struct{ h hash.Hash }

// FlatHash returns a Digester of the octets as they are.
func FlatHash(h hash.Hash) Digester { return flatHash{h} }

func (f flatHash) Write(block []byte, marks []Mark) error { return To{f.h}.Write(block, marks) }
func (f flatHash) Sum() []byte                            { return f.h.Sum(nil) }

// spillSize is how much a tree hash gathers before it starts on open elements.
const spillSize = 16 << 10

// A treeHash hashes a small element in one call, from pending, and gives only
// large ones a running state of their own.
type treeHash struct {
	newHash func() hash.Hash
	once    hash.Hash
	pending []byte  // rewritten octets of the open elements, not yet hashed
	levels  []level // the outermost element, then the open ones inside it
	depth   int     // of the elements, counting the outermost
	kept    *[]byte
}

type level struct {
	start   int // in pending
	running hash.Hash
}

// TreeHash returns a Digester of CI: every element but the outermost is replaced
// by a zero byte and its own hash, from the leaves up. It needs Options.Marks.
func TreeHash(newHash func() hash.Hash) Digester { return KeepingTreeHash(newHash, nil) }

// KeepingTreeHash is a TreeHash that appends to kept the hashes that [Writer.EndFold] asks for.
func KeepingTreeHash(newHash func() hash.Hash, kept *[]byte) Digester {
	return &treeHash{newHash: newHash, once: newHash(), levels: make([]level, 1, 8), kept: kept}
}

func (t *treeHash) Write(block []byte, marks []Mark) error {
	if t.pending == nil { // room for most of what a small document needs
		t.pending = make([]byte, 0, min(len(block), spillSize)+t.once.Size()+1)
	}
	from := 0
	for i := 0; i < len(marks); i++ {
		at := int(marks[i] &^ markKeep >> 1)
		t.pending = append(t.pending, block[from:at]...)
		from = at
		switch begins := marks[i]&1 == markBegin; {
		case !begins:
			t.depth--
			if t.depth > 0 {
				t.finish()
			}
			if marks[i]&markKeep != 0 {
				*t.kept = append(*t.kept, t.pending[len(t.pending)-t.once.Size():]...)
			}
		case t.depth == 0:
			t.depth++
		case i+1 < len(marks) && marks[i+1]&(markKeep|1) == markEnd: // a leaf, whole in this block
			i++
			from = int(marks[i] >> 1)
			t.once.Reset()
			t.once.Write(block[at:from])
			t.pending = t.once.Sum(append(t.pending, 0))
		default:
			t.depth++
			t.levels = append(t.levels, level{start: len(t.pending)})
		}
	}
	t.pending = append(t.pending, block[from:]...)
	if len(t.pending) > spillSize {
		t.spill()
	}
	return nil
}

// finish replaces the innermost open element by its hash.
func (t *treeHash) finish() {
	l := t.levels[len(t.levels)-1]
	t.levels = t.levels[:len(t.levels)-1]
	h := l.running
	if h == nil {
		h = t.once
		h.Reset()
	}
	h.Write(t.pending[l.start:])
	t.pending = h.Sum(append(t.pending[:l.start], 0))
}

func (t *treeHash) spill() {
	end := len(t.pending)
	for i := len(t.levels) - 1; end > 0; i-- {
		l := &t.levels[i]
		if l.running == nil {
			l.running = t.newHash()
		}
		l.running.Write(t.pending[l.start:end])
		end = l.start
		l.start = 0
	}
	t.pending = t.pending[:0]
}

func (t *treeHash) Sum() []byte {
	t.finish()
	return bytes.Clone(t.pending[len(t.pending)-t.once.Size():])
}
