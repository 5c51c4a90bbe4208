// Package parse is a strict parser of XML 1.0 with namespaces. It yields events
// in constant memory, reads nothing but the document, and can splice markup
// into a document while keeping every byte of it.
package parse

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/charset"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

// smallSize is the largest document that is parsed in one piece, with no read-ahead.
const smallSize = 256 << 10

// Options say what a document may hold.
type Options struct {
	AllowDTD bool // apply an internal subset instead of refusing it
	// WebTables reads legacy encodings as the first release did; see [charset.Tables].
	WebTables bool
	Limits    limit.XML
	Context   context.Context // may be nil
}

// A Document is XML that can be read many times, also concurrently. Every read
// sees the same bytes or fails with ErrChanged.
type Document struct {
	opts   Options
	tables *charset.Tables
	size   int64
	open   func() io.Reader
	raw    io.ReaderAt // if it is a stream
	text   string      // all the bytes, if small
}

// Bytes returns the document in data.
func Bytes(data []byte, opts Options) *Document {
	if len(data) > smallSize {
		return Stream(bytes.NewReader(data), int64(len(data)), opts)
	}
	return String(string(data), opts)
}

// String returns the document in text.
func String(text string, opts Options) *Document {
	d := newDocument(int64(len(text)), opts)
	d.open = func() io.Reader { return strings.NewReader(text) }
	if len(text) <= smallSize {
		d.text = text
	}
	return d
}

// Stream returns the document in the first size bytes of r.
func Stream(r io.ReaderAt, size int64, opts Options) *Document {
	g := Guard(opts.Context, r, size)
	d := newDocument(size, opts)
	d.raw = r
	d.open = func() io.Reader {
		return bufio.NewReaderSize(io.NewSectionReader(g, 0, size), int(min(size, GuardBlock)))
	}
	return d
}

// alwaysWebTables overrides Options.WebTables, for as long as no caller falls back to it.
const alwaysWebTables = true

func newDocument(size int64, opts Options) *Document {
	opts.Limits = opts.Limits.OrDefault()
	return &Document{opts: opts, size: size, tables: &charset.Tables{Web: opts.WebTables || alwaysWebTables}}
}

// TablesDiffer reports whether a read so far, failed or not, has met bytes that
// the other value of Options.WebTables reads differently or refuses. A document
// and those spliced from it give one answer.
func (d *Document) TablesDiffer() bool { return d.tables.Differ() }

// Size returns the length of the document in bytes.
func (d *Document) Size() int64 { return d.size }

// Open returns a reader of the document's bytes.
func (d *Document) Open() io.Reader { return d.open() }

// Small returns the bytes of a small document that is held in memory, or else "".
// They are not decoded, so only good for a guess.
func (d *Document) Small() string { return d.text }

// Ends returns a stream's first and last n bytes, as far as they can be read.
// They are neither decoded nor checked against other reads, so only good for a guess.
func (d *Document) Ends(n int) (ends []string) {
	buf := make([]byte, n)
	for _, offset := range []int64{0, d.size - int64(n)} {
		if d.raw != nil && offset >= 0 {
			got, _ := d.raw.ReadAt(buf, offset)
			ends = append(ends, string(buf[:got]))
		}
	}
	return ends
}

// Text returns a reader of the document as UTF-8.
func (d *Document) Text() (io.Reader, error) {
	r, enc, err := d.body()
	if err != nil {
		return nil, err
	}
	return enc.Decode(r), nil
}

// body returns the bytes after the byte order mark, and their encoding.
func (d *Document) body() (io.Reader, charset.Encoding, error) {
	r := d.open()
	head, err := io.ReadAll(io.LimitReader(r, charset.HeadSize))
	if err != nil {
		return nil, charset.Encoding{}, err
	}
	enc, err := d.detect(head)
	return io.MultiReader(bytes.NewReader(head[enc.BOM:]), r), enc, err
}

func (d *Document) detect(head []byte) (charset.Encoding, error) {
	enc, err := charset.Detect(head, d.tables)
	if err != nil {
		return enc, &Error{Line: 1, Column: 1, Err: err, Hint: "save the file as UTF-8, or declare the encoding that it is really in"}
	}
	if enc.IsUTF8() {
		return enc, foreign(head[enc.BOM:])
	}
	return enc, nil
}

// Emit parses the document and hands its events to h. It returns h's error, the
// reader's, or an *Error.
func (d *Document) Emit(h event.Handler) error {
	p := newParser(h, &d.opts)
	defer p.release()
	if d.text != "" {
		// Only the first tag matters to an ordinary document's detection.
		head := d.text[:min(len(d.text), charset.HeadSize)]
		if end := strings.IndexByte(head, '>'); head[0] == '<' && end > 0 {
			head = head[:min(len(head), end+4)]
		}
		enc, err := d.detect([]byte(head))
		if err != nil {
			return err
		}
		if enc.IsUTF8() {
			p.enc, p.s, p.eof = enc, d.text[enc.BOM:], true
			if err := checkChars(p.s, 0, &enc); err != nil {
				return d.position(err)
			}
			return d.position(p.document())
		}
	}
	r, enc, err := d.body()
	if err != nil {
		return err
	}
	in := &feed{r: enc.Decode(r), enc: enc}
	p.enc, p.next = enc, in.next
	if d.size > smallSize {
		var stop func()
		p.next, stop = in.ahead()
		defer stop()
	}
	return d.position(p.document())
}
