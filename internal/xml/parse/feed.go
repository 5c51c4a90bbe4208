package parse

import (
	"bytes"
	"io"
	"unicode/utf8"

	"github.com/xmlcsr/xmlcsr/internal/xml/charset"
)

const chunkSize = 64 << 10

// A feed cuts decoded text into strings of valid characters. Events are slices
// of those strings, so the parser allocates once a chunk and not once a name.
type feed struct {
	r      io.Reader
	enc    charset.Encoding
	buf    []byte // what followed the last cut
	offset int64
	err    error
}

// next returns a chunk that is not empty, or an error; io.EOF at the end.
func (f *feed) next() (string, error) {
	if f.buf == nil {
		f.buf = make([]byte, 0, chunkSize)
	}
	for len(f.buf) < cap(f.buf) && f.err == nil {
		var n int
		n, f.err = f.r.Read(f.buf[len(f.buf):cap(f.buf)])
		f.buf = f.buf[:len(f.buf)+n]
	}
	if f.err != nil && (f.err != io.EOF || len(f.buf) == 0) {
		return "", f.err
	}
	cut := len(f.buf)
	if f.err == nil {
		// Cutting before a tag spares the parser from joining two chunks.
		if cut = bytes.LastIndexByte(f.buf, '<'); cut < len(f.buf)/2 {
			for cut = len(f.buf) - 1; cut > len(f.buf)-utf8.UTFMax && !utf8.RuneStart(f.buf[cut]); {
				cut--
			}
		}
	}
	chunk := string(f.buf[:cut])
	f.buf = f.buf[:copy(f.buf, f.buf[cut:])]
	if err := checkChars(chunk, f.offset, &f.enc); err != nil {
		return "", err
	}
	f.offset += int64(cut)
	return chunk, nil
}

// ahead moves reading, decoding and character checks to another goroutine.
// After stop returns, the reader is no longer in use.
func (f *feed) ahead() (next func() (string, error), stop func()) {
	chunks, done := make(chan string, 16), make(chan struct{})
	var failure error
	go func() {
		defer close(chunks)
		for {
			var chunk string
			if chunk, failure = f.next(); failure != nil {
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
