package parse

import (
	"bytes"
	"cmp"
	"io"
	"slices"
)

// An Insert is markup to add before the "<", "/" or ">" at an offset in the decoded text.
type Insert struct {
	Offset int64
	Markup string
}

// Splice returns the document with the inserts added, in its own encoding.
// Inserts at one offset keep their order.
func (d *Document) Splice(inserts ...Insert) (*Document, error) {
	if len(inserts) == 0 {
		return d, nil
	}
	inserts = slices.Clone(inserts)
	slices.SortStableFunc(inserts, func(a, b Insert) int { return cmp.Compare(a.Offset, b.Offset) })
	offsets := make([]int64, len(inserts))
	for i, insert := range inserts {
		offsets[i] = insert.Offset
	}
	r, enc, err := d.body()
	if err != nil {
		return nil, err
	}
	positions, err := enc.Positions(r, offsets)
	if err != nil {
		return nil, err
	}
	out := &Document{opts: d.opts, tables: d.tables, size: d.size}
	pieces := make([][]byte, len(inserts))
	for i, insert := range inserts {
		pieces[i], err = enc.Encode(insert.Markup, positions[i])
		if err != nil {
			return nil, err
		}
		out.size += int64(len(pieces[i]))
	}
	out.open = func() io.Reader {
		original := d.open()
		var parts []io.Reader
		var copied int64
		for i, at := range positions {
			parts = append(parts, io.LimitReader(original, at.Offset-copied), bytes.NewReader(pieces[i]))
			copied = at.Offset
		}
		return io.MultiReader(append(parts, original)...)
	}
	return out, nil
}
