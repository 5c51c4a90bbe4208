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
	"unicode/utf8"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/charset"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

// smallSize is the largest document that is parsed in one piece, with no read-ahead.
const smallSize = 256 << 10

// Options say what a document may hold.
type Options struct {
	AllowDTD bool // apply an internal subset instead of refusing it
	// WebTables reads legacy encodings as release b74827b did; see [charset.Tables].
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
	whole  func() (string, error) // all the bytes, if it is small
	raw    io.ReaderAt            // if it is a large stream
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
		d.whole = func() (string, error) { return text, nil }
	}
	return d
}

// Stream returns the document in the first size bytes of r.
func Stream(r io.ReaderAt, size int64, opts Options) *Document {
	d := newDocument(size, opts)
	if 0 < size && size <= smallSize {
		d.whole = (&snapshot{r: r, size: size, ctx: opts.Context}).read
		d.open = d.openWhole
		return d
	}
	guarded := Guard(opts.Context, r, size)
	d.raw = r
	d.open = func() io.Reader { return bufio.NewReaderSize(io.NewSectionReader(guarded, 0, size), GuardBlock) }
	return d
}

func (d *Document) openWhole() io.Reader {
	text, err := d.whole()
	if err != nil {
		return failedReader{err}
	}
	return strings.NewReader(text)
}

type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }

func newDocument(size int64, opts Options) *Document {
	opts.Limits = opts.Limits.OrDefault()
	return &Document{opts: opts, size: size, tables: &charset.Tables{Web: opts.WebTables}}
}

// TablesDiffer reports whether a read so far, failed or not, has met bytes that
// the other value of Options.WebTables reads differently or refuses. A document
// and those spliced from it give one answer.
func (d *Document) TablesDiffer() bool { return d.tables.Differ() }

// Size returns the length of the document in bytes.
func (d *Document) Size() int64 { return d.size }

// Open returns a reader of the document's bytes.
func (d *Document) Open() io.Reader { return d.open() }

// CopyTo writes the document's bytes to w.
func (d *Document) CopyTo(w io.Writer) error {
	// The wrappers make io.CopyBuffer use this buffer, not the small ones of its shortcuts.
	buffer := make([]byte, min(d.size+1, GuardBlock))
	_, err := io.CopyBuffer(struct{ io.Writer }{w}, struct{ io.Reader }{d.open()}, buffer)
	return err
}

// Small returns the bytes of a small document, or "" if it is large or cannot be
// read. They are not decoded, so only good for a guess.
func (d *Document) Small() string {
	if d.whole == nil {
		return ""
	}
	text, _ := d.whole() // the next read reports it
	return text
}

// Ends returns the text of about the first and the last n bytes, as far as they
// can be read. It is not checked in any way, so only good for a guess.
func (d *Document) Ends(n int) []string {
	raw := d.raw
	if d.whole != nil {
		raw = strings.NewReader(d.Small())
	}
	if raw == nil || int64(n) > d.size {
		return nil
	}
	buf := make([]byte, n)
	got, _ := raw.ReadAt(buf, 0)
	// The tail may begin inside a character, which must not count towards TablesDiffer.
	enc, _ := charset.Detect(buf[:min(got, charset.HeadSize)], &charset.Tables{Web: d.tables.Web})
	head := decoded(buf[:got], &enc)
	tailAt := d.size - int64(n)
	tailAt += (widestUnit - tailAt%widestUnit) % widestUnit // to the start of a code unit
	got, _ = raw.ReadAt(buf[:max(d.size-tailAt, 0)], tailAt)
	return []string{head, decoded(buf[:got], &enc)}
}

// widestUnit is the size of UTF-32's code unit, and so a multiple of every other.
const widestUnit = 4

func decoded(data []byte, enc *charset.Encoding) string {
	var text strings.Builder
	text.Grow(len(data))
	_, _ = io.Copy(&text, enc.Decode(bytes.NewReader(data))) // neither side fails
	return text.String()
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
		const hint = "save the file as UTF-8, or declare the encoding that it is really in"
		return enc, &Error{Line: 1, Column: 1, Err: err, Hint: hint}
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
	if d.whole != nil {
		return d.position(d.parseWhole(p))
	}
	return d.position(d.parseChunks(p))
}

// parseWhole parses a small document in one piece.
func (d *Document) parseWhole(p *parser) error {
	text, err := d.whole()
	if err != nil {
		return err
	}
	p.enc, err = d.detect([]byte(head(text)))
	if err != nil {
		return err
	}
	text = text[p.enc.BOM:]
	if !p.enc.IsUTF8() {
		p.next = newFeed(strings.NewReader(text), d.size, p.enc).next
		return p.document()
	}
	if err := checkChars(text, 0, &p.enc); err != nil {
		return err
	}
	p.s = text
	p.eof = true
	return p.document()
}

// head returns as much of text as the detection of its encoding needs. For an
// ordinary document that is the first tag, with the rest of its last character.
func head(text string) string {
	text = text[:min(len(text), charset.HeadSize)]
	end := strings.IndexByte(text, '>')
	if end < 0 || text[0] != '<' {
		return text
	}
	return text[:min(len(text), end+utf8.UTFMax)]
}

func (d *Document) parseChunks(p *parser) error {
	r, enc, err := d.body()
	if err != nil {
		return err
	}
	in := newFeed(r, d.size, enc)
	p.enc = enc
	p.next = in.next
	if d.size > smallSize {
		next, stop := in.ahead()
		defer stop()
		p.next = next
	}
	return p.document()
}
