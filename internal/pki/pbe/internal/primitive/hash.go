package primitive

import (
	"encoding/binary"
	"slices"
)

const hashBlockSize = 64

// A bufferedHash keeps the message, which a key file's size bounds, and hashes it all in Sum.
type bufferedHash struct {
	size        int
	lengthBytes int // of the field at the end of the padding
	digest      func(out, padded []byte) []byte
	message     []byte
}

func (h *bufferedHash) Size() int      { return h.size }
func (h *bufferedHash) BlockSize() int { return hashBlockSize }
func (h *bufferedHash) Reset()         { h.message = h.message[:0] }

func (h *bufferedHash) Write(p []byte) (int, error) {
	h.message = append(h.message, p...)
	return len(p), nil
}

func (h *bufferedHash) Sum(out []byte) []byte {
	blocks := (len(h.message)+h.lengthBytes)/hashBlockSize + 1
	padded := make([]byte, blocks*hashBlockSize)
	copy(padded, h.message)
	padded[len(h.message)] = 0x80
	binary.BigEndian.PutUint64(padded[len(padded)-8:], 8*uint64(len(h.message)))
	return h.digest(slices.Grow(out, h.size), padded)
}
