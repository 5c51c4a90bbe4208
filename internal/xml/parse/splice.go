package parse

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/charset"
)

// An Insert is markup to add before the "<", "/" or ">" at an offset in the decoded text.
type Insert struct {
	Offset int64
	Markup string
	// Replaces is the length of the text, from Offset to just past a ">", that goes in exchange.
	Replaces int64
}

// A CommentLocator is an event.Handler that is told where each comment stands in the decoded text.
type CommentLocator interface {
	// CommentAt comes before Comment. If partsText is set, the text around the comment could
	// read differently without it: as "]]>", or as one line end in place of two.
	CommentAt(begin, end int64, partsText bool) error
}

// Splice returns the document with the inserts made, in its own encoding.
// Inserts at one offset keep their order. None may be in text that another replaces.
// They must not be changed while the result is in use.
func (d *Document) Splice(inserts ...Insert) (*Document, error) {
	if len(inserts) == 0 {
		return d, nil
	}
	r, enc, err := d.body()
	if err != nil {
		return nil, err
	}
	byOffset := func(a, b Insert) int { return cmp.Compare(a.Offset, b.Offset) }
	if !enc.IsUTF8() || enc.BOM > 0 || !slices.IsSortedFunc(inserts, byOffset) { // There can be too many to copy for nothing.
		inserts = slices.Clone(inserts)
		slices.SortStableFunc(inserts, byOffset)
		if err := encodeInserts(inserts, &enc, r); err != nil {
			return nil, err
		}
	}
	out := &Document{opts: d.opts, tables: d.tables, size: d.size}
	for _, insert := range inserts {
		out.size += int64(len(insert.Markup)) - insert.Replaces
	}
	out.open = func() io.Reader { return &splicer{original: bufio.NewReader(d.open()), inserts: inserts} }
	return out, nil
}

// encodeInserts restates the inserts in the bytes of the file, whose body is r.
func encodeInserts(inserts []Insert, enc *charset.Encoding, r io.Reader) error {
	if enc.IsUTF8() {
		for i := range inserts {
			inserts[i].Offset += int64(enc.BOM)
		}
		return nil
	}
	var offsets []int64
	for _, insert := range inserts {
		if insert.Replaces > 0 && enc.Shifts() {
			return fmt.Errorf("nothing can be removed from a file in %s, whose escape sequences reach across markup", enc.Name)
		}
		offsets = append(offsets, insert.Offset, insert.Offset+insert.Replaces)
	}
	positions, err := enc.Positions(r, offsets)
	if err != nil {
		return err
	}
	for i := range inserts {
		from, to := positions[2*i], positions[2*i+1]
		data, err := enc.Encode(inserts[i].Markup, from)
		if err != nil {
			return err
		}
		inserts[i] = Insert{Offset: from.Offset, Markup: string(data), Replaces: to.Offset - from.Offset}
	}
	return nil
}

// A splicer reads a file with inserts that are stated in its bytes.
type splicer struct {
	original *bufio.Reader
	read     int64 // of the original
	inserts  []Insert
	markup   string // what remains of the last insert's
}

func (s *splicer) Read(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var count int
		count, err = s.readPiece(p[n:])
		n += count
	}
	return n, err
}

func (s *splicer) readPiece(p []byte) (n int, err error) {
	switch {
	case s.markup != "":
		n = copy(p, s.markup)
		s.markup = s.markup[n:]
		return n, nil
	case len(s.inserts) == 0:
		return s.original.Read(p)
	}
	next := s.inserts[0]
	if s.read < next.Offset {
		n, err = s.original.Read(p[:min(int64(len(p)), next.Offset-s.read)])
		s.read += int64(n)
		return n, ignoreEOF(err, n)
	}
	// The text that is replaced may be a secret, so it does not pass through p.
	if _, err := s.original.Discard(int(next.Replaces)); err != nil {
		return 0, ignoreEOF(err, 0)
	}
	s.read += next.Replaces
	s.markup = next.Markup
	s.inserts = s.inserts[1:]
	return 0, nil
}

// ignoreEOF is for a read of n bytes that inserts still follow. If it gave nothing, the file has become shorter.
func ignoreEOF(err error, n int) error {
	switch {
	case err != io.EOF:
		return err
	case n == 0:
		return ErrChanged
	}
	return nil
}
