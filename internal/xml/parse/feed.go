package parse

import (
	"bytes"
	"io"
	"unicode/utf8"

	"github.com/xmlcsr/xmlcsr/internal/xml/charset"
)

const (
	chunkSize   = 64 << 10
	chunksAhead = 16 // how many may wait for the parser
)

// A feed cuts decoded text into strings of valid characters. Events are slices
// of those strings, so the parser allocates once a chunk and not once a name.
type feed struct {
	r      io.Reader
	enc    charset.Encoding
	buf    []byte // what followed the last cut
	offset int64
	err    error
}

// newFeed returns the feed of r, which has about size bytes in the encoding enc.
func newFeed(r io.Reader, size int64, enc charset.Encoding) *feed {
	const spare = 1 << 10 // for text that decoding makes longer
	return &feed{r: enc.Decode(r), enc: enc, buf: make([]byte, 0, min(max(size, 0)+spare, chunkSize))}
}

// next returns a chunk that is not empty, or an error; io.EOF at the end.
func (f *feed) next() (string, error) {
	for len(f.buf) < cap(f.buf) && f.err == nil {
		var n int
		n, f.err = f.r.Read(f.buf[len(f.buf):cap(f.buf)])
		f.buf = f.buf[:len(f.buf)+n]
	}
	if f.err != nil && (f.err != io.EOF || len(f.buf) == 0) {
		return "", f.err
	}
	end := len(f.buf)
	if f.err == nil {
		end = chunkEnd(f.buf)
	}
	chunk := string(f.buf[:end])
	f.buf = append(f.buf[:0], f.buf[end:]...)
	if err := checkChars(chunk, f.offset, &f.enc); err != nil {
		return "", err
	}
	f.offset += int64(end)
	return chunk, nil
}

// chunkEnd returns a place between two characters, late in text. One before a
// tag is best, since it spares the parser from joining two chunks.
func chunkEnd(text []byte) int {
	late := len(text) - len(text)/16
	if i := bytes.IndexByte(text[late:], '<'); i >= 0 {
		return late + i
	}
	end := len(text) - 1
	for end > len(text)-utf8.UTFMax && !utf8.RuneStart(text[end]) {
		end--
	}
	return end
}

// ahead moves reading, decoding and character checks to another goroutine.
// After stop returns, the reader is no longer in use.
func (f *feed) ahead() (next func() (string, error), stop func()) {
	chunks := make(chan string, chunksAhead)
	done := make(chan struct{})
	var failure error
	go func() {
		defer close(chunks)
		for {
			chunk, err := f.next()
			if err != nil {
				failure = err
				return
			}
			select {
			case chunks <- chunk:
			case <-done:
				return
			}
		}
	}()
	next = func() (string, error) {
		if chunk, ok := <-chunks; ok {
			return chunk, nil
		}
		return "", failure
	}
	stop = func() {
		close(done)
		for range chunks {
		}
	}
	return next, stop
}
