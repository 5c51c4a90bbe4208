package workflow

import (
	"bufio"
	"bytes"
	"io"
	"slices"
	"sort"

	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
)

// bufferBlock is the unit in which a signedBuffer is compared with its original.
// Each insertion costs about one block of memory.
const bufferBlock = 16 << 10

// A signedBuffer holds a signed document so that it can be verified before it is written.
// Signing only inserts, so most blocks are in the original, and are kept as offsets into it.
type signedBuffer struct {
	original io.ReaderAt
	pieces   []piece
	flushed  int64  // the length of the pieces
	tail     []byte // what follows them, short of a block

	ahead  io.Reader // the rest of the original
	window []byte    // the original from the end of the last match, up to where the next can end
	at     int64     // the offset of window
}

// A piece is a run of whole blocks that the original has, or one block that it lacks.
type piece struct {
	start, end int64  // in the signedBuffer
	from       int64  // in the original
	literal    []byte // or else its bytes
}

// continues reports whether p follows previous in the original, as it does in the signedBuffer.
func (p piece) continues(previous piece) bool {
	return p.literal == nil && previous.literal == nil && p.start-p.from == previous.start-previous.from
}

// newSignedBuffer takes an original that gives the same bytes on every read.
func newSignedBuffer(original io.ReaderAt, size int64) *signedBuffer {
	ahead := bufio.NewReaderSize(io.NewSectionReader(original, 0, size), parse.GuardBlock)
	return &signedBuffer{original: original, ahead: ahead}
}

func (b *signedBuffer) size() int64 { return b.flushed + int64(len(b.tail)) }

func (b *signedBuffer) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		n := min(len(rest), bufferBlock-len(b.tail))
		b.tail = append(b.tail, rest[:n]...)
		rest = rest[n:]
		if len(b.tail) == bufferBlock {
			if err := b.flush(); err != nil {
				return 0, err
			}
		}
	}
	return len(p), nil
}

// flush makes a piece of the tail.
func (b *signedBuffer) flush() error {
	window := bytes.NewBuffer(b.window)
	if _, err := window.ReadFrom(io.LimitReader(b.ahead, bufferBlock)); err != nil {
		return err
	}
	b.window = window.Bytes()
	p := piece{start: b.flushed, end: b.flushed + bufferBlock}
	if i := bytes.Index(b.window, b.tail); i < 0 {
		p.literal = slices.Clone(b.tail)
	} else {
		p.from = b.at + int64(i)
		b.at = p.from + bufferBlock
		b.window = slices.Delete(b.window, 0, i+bufferBlock)
	}
	b.flushed = p.end
	b.tail = b.tail[:0]
	if n := len(b.pieces) - 1; n >= 0 && p.continues(b.pieces[n]) {
		b.pieces[n].end = p.end
	} else {
		b.pieces = append(b.pieces, p)
	}
	return nil
}

func (b *signedBuffer) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		at := offset + int64(n)
		if at < 0 || at >= b.size() {
			return n, io.EOF
		}
		if at >= b.flushed {
			n += copy(p[n:], b.tail[at-b.flushed:])
			continue
		}
		piece := b.pieces[sort.Search(len(b.pieces), func(i int) bool { return b.pieces[i].end > at })]
		to := p[n:][:min(int64(len(p)-n), piece.end-at)]
		if piece.literal != nil {
			copy(to, piece.literal[at-piece.start:])
		} else if got, err := b.original.ReadAt(to, piece.from+at-piece.start); got < len(to) {
			return n + got, err
		}
		n += len(to)
	}
	return n, nil
}
