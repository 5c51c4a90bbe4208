package main

import (
	"bytes"
	"errors"
	"io"
	"math"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/message"
)

// openDocument is open for a document to verify, which it decodes if it is asked to.
func (a *app) openDocument(name string, decode bool, limits dsig.Limits, p *progress) (*source, error) {
	src, err := a.open(name)
	if err != nil || !decode {
		return src, err
	}
	defer src.done()
	m, err := decodeSource(src, limits)
	if err != nil {
		return nil, err
	}
	if m.SignedQuery {
		p.aside(func() {
			printLine(a.stderr, "warning: %s: the Signature parameter is not an XML signature, and is not checked",
				displayName(name))
		})
	}
	return &source{name: name, data: bytes.NewReader(m.XML), size: int64(len(m.XML)), done: func() {}}, nil
}

func decodeSource(src *source, limits dsig.Limits) (*message.Message, error) {
	most := min(int64(limit.Set(limits).OrDefault().ContentBytes), math.MaxInt64-1)
	// One byte past the limit is enough for Decode to refuse it.
	data, err := io.ReadAll(io.NewSectionReader(src, 0, min(src.size, most+1)))
	if err != nil {
		return nil, err
	}
	return message.Decode(data, limits)
}

// explainEncoded rewords the error for a document that is not XML, if --decode would make it so.
func explainEncoded(src *source, err error) error {
	if !errors.Is(err, dsig.ErrSyntax) || src.size > maxSmallFile {
		return err
	}
	m, decodeErr := decodeSource(src, dsig.Limits{ContentBytes: maxSmallFile})
	if decodeErr != nil || m.Form == "" {
		return err
	}
	explained := &dsig.Error{Cause: dsig.ErrMalformed, Message: "this is " + m.Form, Hint: "to read it, add --decode"}
	return errors.Join(explained, dsig.ErrSyntax)
}
