package parse

import (
	"context"
	"io"
	"sync"
)

// A snapshot does a guard's work for a small file. It keeps the bytes of the
// first read, and compares every later read with them.
type snapshot struct {
	r    io.ReaderAt
	size int64
	ctx  context.Context // may be nil

	first sync.Once
	text  string
}

// buffers holds room for a small document, so that a batch of files makes little garbage.
var buffers = sync.Pool{New: func() any { return new([smallSize]byte) }}

// read returns all the bytes, or ErrChanged.
func (s *snapshot) read() (string, error) {
	buffer := buffers.Get().(*[smallSize]byte)
	defer buffers.Put(buffer)
	data := buffer[:s.size]
	if err := readBlock(s.ctx, s.r, data, 0); err != nil {
		return "", err
	}
	s.first.Do(func() { s.text = string(data) })
	if s.text != string(data) {
		return "", ErrChanged
	}
	return s.text, nil
}
