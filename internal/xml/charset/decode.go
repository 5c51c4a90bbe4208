package charset

import (
	"bytes"
	"io"
	"unicode/utf8"

	"golang.org/x/text/transform"
)

// invalid stands for bad input in decoded text. It is never part of UTF-8.
const invalid = 0xFF

var replacement = []byte("\uFFFD")

// Decode returns the UTF-8 of r, which is the document after its byte order
// mark. Bytes that the encoding lacks come out as invalid UTF-8, so that the
// parser reports them where they stand.
func (e *Encoding) Decode(r io.Reader) io.Reader {
	if e.codec == nil {
		return r
	}
	return transform.NewReader(r, e.decoder())
}

func (e *Encoding) decoder() transform.Transformer {
	switch e.codec {
	case utf16BE.codec:
		return utf16Decoder{bigEndian: true}
	case utf16LE.codec:
		return utf16Decoder{}
	}
	web := strict{Transformer: e.codec.NewDecoder()}
	web.genuine, _ = e.codec.NewEncoder().Bytes(replacement) // nothing, where it has none
	if e.correction == nil {
		return web
	}
	return &corrected{web: web, correction: e.correction, tables: e.tables}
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
			text[i] = invalid
			return nDst, nSrc, err
		}
		text = text[i+len(replacement):]
	}
}

// corrected decodes the codes of a correction itself, and leaves the runs between them to x/text.
type corrected struct {
	web        transform.Transformer
	correction *correction
	tables     *Tables
	state      shift
}

func (c *corrected) Reset() {
	c.web.Reset()
	c.state = inASCII
}

func (c *corrected) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	for nSrc < len(src) {
		rest := src[nSrc:]
		run, size, char := c.correction.find(rest, c.state)
		if size > 0 {
			c.tables.differ.Store(true)
		}
		if c.tables.Web {
			run += size
		}
		if size > 0 && run == 0 {
			if len(dst)-nDst < utf8.RuneLen(char) {
				return nDst, nSrc, transform.ErrShortDst
			}
			nDst += utf8.EncodeRune(dst[nDst:], char)
			nSrc += size
			continue
		}
		written, read, err := c.web.Transform(dst[nDst:], rest[:run], atEOF || run < len(rest))
		c.state = c.correction.stateAfter(rest[:read], c.state)
		nDst += written
		nSrc += read
		if err != nil {
			return nDst, nSrc, err
		}
	}
	return nDst, nSrc, nil
}

// find returns the place, size and character of the first code in src that c
// corrects. If there is none, it returns the length of src and no size.
func (c *correction) find(src []byte, state shift) (at, size int, char rune) {
	for ; at < len(src); at += size {
		if src[at] < utf8.RuneSelf && !c.shifts {
			size = 1
			continue
		}
		size = c.split(src[at:], state)
		if at+size > len(src) {
			break
		}
		unit := src[at : at+size]
		if c.shifts {
			state = state.after(unit)
			if state != inRoman && state != inJIS0208 {
				continue
			}
		}
		if !c.leads[unit[0]] {
			continue
		}
		if char, ok := c.chars[codeOf(unit)]; ok {
			return at, size, char
		}
	}
	return len(src), 0, 0
}

// stateAfter returns the state at the end of src.
func (c *correction) stateAfter(src []byte, state shift) shift {
	for c.shifts && len(src) > 0 {
		size := min(c.split(src, state), len(src))
		state = state.after(src[:size])
		src = src[size:]
	}
	return state
}
