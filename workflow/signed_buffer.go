package workflow

import (
	"bufio"
	"bytes"
	"io"
	"slices"
	"sort"

	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
)

// bufferBlock is the unit in which a signedBuffer is compared with its original. Each insertion costs about one in memory.
const bufferBlock = 16 << 10

// A signedBuffer holds a signed document so that it can be verified before it is written.
// Signing only inserts, so most blocks are in the original, and are kept as offsets into it.
type signedBuffer struct {
	original io.ReaderAt
	pieces   []piece
	settled  int64  // the length of the pieces
	tail     []byte // what follows them, short of a block

	ahead  io.Reader // the rest of the original
	window []byte    // the original from the end of the last match, up to where the next can end
	at     int64     // the offset of window
}

type piece struct {
	start, end int64  // in the signedBuffer
	from       int64  // in the original
	own        []byte // or else its bytes
}

// newSignedBuffer takes an original that gives the same bytes on every read.
func newSignedBuffer(original io.ReaderAt, size int64) *signedBuffer {
	return &signedBuffer{original: original, ahead: bufio.NewReaderSize(io.NewSectionReader(original, 0, size), parse.GuardBlock)}
}

func (d *signedBuffer) size() int64 { return d.settled + int64(len(d.tail)) }

func (d *signedBuffer) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		n := min(len(rest), bufferBlock-len(d.tail))
		if d.tail, rest = append(d.tail, rest[:n]...), rest[n:]; len(d.tail) == bufferBlock {
			if err := d.settle(); err != nil {
				return 0, err
			}
		}
	}
	return len(p), nil
}

// settle makes a piece of the tail.
func (d *signedBuffer) settle() error {
	window := bytes.NewBuffer(d.window)
	if _, err := window.ReadFrom(io.LimitReader(d.ahead, bufferBlock)); err != nil {
		return err
	}
	d.window = window.Bytes()
	p := piece{start: d.settled, end: d.settled + bufferBlock}
	if i := bytes.Index(d.window, d.tail); i < 0 {
		p.own = slices.Clone(d.tail)
	} else {
		p.from = d.at + int64(i)
		d.at, d.window = p.from+bufferBlock, slices.Delete(d.window, 0, i+bufferBlock)
	}
	d.settled, d.tail = p.end, d.tail[:0]
	if n := len(d.pieces) - 1; n >= 0 && p.own == nil && d.pieces[n].own == nil && p.start-p.from == d.pieces[n].start-d.pieces[n].from {
		d.pieces[n].end = p.end
	} else {
		d.pieces = append(d.pieces, p)
	}
	return nil
}

func (d *signedBuffer) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		at := offset + int64(n)
		if at < 0 || at >= d.size() {
			return n, io.EOF
		}
		if at >= d.settled {
			n += copy(p[n:], d.tail[at-d.settled:])
			continue
		}
		piece := d.pieces[sort.Search(len(d.pieces), func(i int) bool { return d.pieces[i].end > at })]
		to := p[n:][:min(int64(len(p)-n), piece.end-at)]
		if piece.own != nil {
			copy(to, piece.own[at-piece.start:])
		} else if got, err := d.original.ReadAt(to, piece.from+at-piece.start); got < len(to) {
			return n + got, err
		}
		n += len(to)
	}
	return n, nil
}
