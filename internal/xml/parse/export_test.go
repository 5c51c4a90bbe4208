package parse

import (
	"io"
	"unicode/utf8"

	"github.com/xmlcsr/xmlcsr/internal/xml/charset"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

// The sizes at which the parser changes its ways.
const (
	ChunkSize = chunkSize
	SmallSize = smallSize
)

// Whole is String, but in one piece whatever the size.
func Whole(text string, opts Options) *Document {
	d := String(text, opts)
	d.whole = func() (string, error) { return text, nil }
	return d
}

// Pieces is a source whose window on UTF-8 text grows by about Size bytes at a time.
type Pieces struct {
	Text string
	Opts Options
	Size int
}

func (s Pieces) Emit(h event.Handler) error {
	d := String(s.Text, s.Opts)
	enc, err := d.detect([]byte(s.Text[:min(len(s.Text), charset.HeadSize)]))
	if err != nil || !enc.IsUTF8() {
		return d.Emit(h)
	}
	rest := s.Text[enc.BOM:]
	if err := checkChars(rest, 0, &enc); err != nil {
		return d.position(err)
	}
	p := newParser(h, &d.opts)
	defer p.release()
	p.enc, p.next = enc, func() (chunk string, err error) {
		if rest == "" {
			return "", io.EOF
		}
		n := min(s.Size, len(rest))
		for n < len(rest) && !utf8.RuneStart(rest[n]) {
			n++
		}
		chunk, rest = rest[:n], rest[n:]
		return chunk, nil
	}
	return d.position(p.document())
}
