package parse

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"errors"
	"io"
	"slices"
	"sync"
)

// ErrChanged reports that a document's bytes differed between two reads.
var ErrChanged = errors.New("the file changed while it was being read")

// GuardBlock is the size of read that a guard serves best.
const GuardBlock = 128 << 10

// A guard delivers a block of a file only if it is what the first read of that
// block saw. It remembers a GMAC of each under a random key. No tag ever leaves
// it, so one nonce serves, and GMAC costs a fraction of SHA-256.
type guard struct {
	r    io.ReaderAt
	size int64
	ctx  context.Context

	mu   sync.Mutex
	mac  cipher.AEAD
	tags map[int64][16]byte // by offset
}

// Guard returns the first size bytes of r, such that every read sees the same
// bytes or fails with ErrChanged. The context may be nil.
func Guard(ctx context.Context, r io.ReaderAt, size int64) io.ReaderAt {
	return &guard{r: r, size: size, ctx: ctx, tags: map[int64][16]byte{}}
}

func (g *guard) ReadAt(p []byte, offset int64) (n int, err error) {
	var spare []byte
	for n < len(p) {
		at := offset + int64(n)
		if at < 0 || at >= g.size {
			return n, io.EOF
		}
		start := at - at%GuardBlock
		size := int(min(g.size-start, GuardBlock))
		block := p[n:]
		if at != start || len(block) < size { // only whole blocks can be checked
			spare = slices.Grow(spare[:0], size)
			block = spare
		}
		block = block[:size]
		if err := readBlock(g.ctx, g.r, block, start); err != nil {
			return n, err
		}
		if err := g.check(start, block); err != nil {
			return n, err
		}
		n += copy(p[n:], block[at-start:])
	}
	return n, nil
}

// readBlock fills block from r. A file that has become shorter has changed.
func readBlock(ctx context.Context, r io.ReaderAt, block []byte, offset int64) error {
	if ctx != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	n, err := r.ReadAt(block, offset)
	switch {
	case n == len(block):
		return nil
	case err == nil || err == io.EOF:
		return ErrChanged
	}
	return err
}

func (g *guard) check(offset int64, block []byte) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.mac == nil {
		key := make([]byte, 16)
		rand.Read(key)
		c, err := aes.NewCipher(key)
		if err != nil {
			return err
		}
		g.mac, err = cipher.NewGCM(c)
		if err != nil {
			return err
		}
	}
	var nonce [12]byte
	tag := [16]byte(g.mac.Seal(nil, nonce[:], nil, block))
	if first, seen := g.tags[offset]; seen && first != tag {
		return ErrChanged
	}
	g.tags[offset] = tag
	return nil
}
