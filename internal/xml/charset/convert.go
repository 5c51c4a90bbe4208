package charset

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/transform"
)

var replacement = []byte("\uFFFD")

// Decode returns the UTF-8 of r, which is the document after its byte order
// mark. Bytes that the encoding lacks come out as invalid UTF-8, so that the
// parser reports them where they stand.
func (e *Encoding) Decode(r io.Reader) io.Reader {
	if e.codec == nil {
		return r
	}
	s := strict{Transformer: e.codec.NewDecoder()}
	s.genuine, _ = e.codec.NewEncoder().Bytes(replacement) // nothing, where it has none
	return transform.NewReader(r, s)
}

// strict spoils the U+FFFD that x/text writes for bad input; otherwise
// different bytes would carry one signature.
type strict struct {
	transform.Transformer
	genuine []byte // U+FFFD, if the encoding has it; those that do have no state
}

func (s strict) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	nDst, nSrc, err = s.Transformer.Transform(dst, src, atEOF)
	for text := dst[:nDst]; ; {
		i := bytes.Index(text, replacement)
		if i < 0 {
			return nDst, nSrc, err
		}
		genuine := false
		if len(s.genuine) > 0 { // decoding what precedes it again finds its bytes
			_, n, _ := s.Transformer.Transform(text[:i], src, atEOF)
			src, genuine = bytes.CutPrefix(src[n:], s.genuine)
		}
		if !genuine {
			text[i] = 0xFF
			return nDst, nSrc, err
		}
		text = text[i+len(replacement):]
	}
}

// Encode returns markup in this encoding, with character references for what it lacks.
func (e *Encoding) Encode(markup string) ([]byte, error) {
	if e.codec == nil {
		return []byte(markup), nil
	}
	text, spellings := make([]byte, 0, len(markup)), map[rune]string{}
	for _, r := range markup {
		if r < utf8.RuneSelf {
			text = append(text, byte(r))
			continue
		}
		if spellings[r] == "" {
			spellings[r] = string(r)
			if _, ok := e.exactly(string(r)); !ok {
				spellings[r] = fmt.Sprintf("&#%d;", r)
			}
		}
		text = append(text, spellings[r]...)
	}
	data, ok := e.exactly(string(text))
	if !ok {
		return nil, fmt.Errorf("the markup to add cannot be written in %s", e.Name)
	}
	return data, nil
}

// exactly encodes text, and reports whether it reads back the same. Some
// encoders write one character's bytes for another.
func (e *Encoding) exactly(text string) ([]byte, bool) {
	data, err := e.codec.NewEncoder().Bytes([]byte(text))
	if err != nil {
		return nil, false
	}
	back, err := e.codec.NewDecoder().Bytes(data)
	return data, err == nil && string(back) == text
}

// Offsets maps ascending offsets in the decoded text to offsets in the file; r
// is as for Decode. An ASCII character of markup must stand at each, so that a
// stateful encoding is in its ASCII state there.
func (e *Encoding) Offsets(r io.Reader, decoded []int64) ([]int64, error) {
	raw := make([]int64, len(decoded))
	if e.codec == nil {
		for i, off := range decoded {
			raw[i] = off + int64(e.BOM)
		}
		return raw, nil
	}
	in, decoder := bufio.NewReaderSize(r, 32<<10), e.codec.NewDecoder()
	scratch := make([]byte, 32<<10)
	read, written := int64(e.BOM), int64(0)
	for i, off := range decoded {
		for { // the last round, with no room, takes any escape sequence before the character
			src, readErr := in.Peek(in.Size())
			if readErr != nil && readErr != io.EOF {
				return nil, readErr
			}
			room := int(min(off-written, int64(len(scratch))))
			nDst, nSrc, _ := decoder.Transform(scratch[:room], src, readErr != nil)
			if nSrc == 0 {
				break
			}
			_, _ = in.Discard(nSrc)
			read, written = read+int64(nSrc), written+int64(nDst)
		}
		if written != off {
			return nil, errors.New("an offset falls inside a character")
		}
		raw[i] = read
	}
	return raw, nil
}
