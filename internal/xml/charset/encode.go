package charset

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/transform"
)

// A Position is a place in the file where markup can be added.
type Position struct {
	Offset int64
	roman  bool // ISO-2022-JP has JIS X 0201 Roman in force there, in place of ASCII
}

// Encode returns markup in this encoding, to be added at a position. It has
// character references for what the encoding lacks.
func (e *Encoding) Encode(markup string, at Position) ([]byte, error) {
	if e.codec == nil {
		return []byte(markup), nil
	}
	var data []byte
	var text, pending strings.Builder // all that data must read as, and the part not yet in data
	flush := func() {
		run, _ := e.codec.NewEncoder().String(pending.String()) // the whole is checked below
		data = append(data, run...)
		pending.Reset()
	}
	spellings := map[rune]string{}
	for _, char := range markup {
		if corrected := e.corrected(char); corrected != nil {
			flush()
			data = append(data, corrected...)
			text.WriteRune(char)
			continue
		}
		if spellings[char] == "" {
			spellings[char] = e.spell(char)
		}
		pending.WriteString(spellings[char])
		text.WriteString(spellings[char])
	}
	flush()
	if !e.readsAs(data, text.String()) {
		return nil, fmt.Errorf("the markup to add cannot be written in %s", e.Name)
	}
	if at.roman {
		data = slices.Concat([]byte(toASCII), data, []byte(toRoman))
	}
	return data, nil
}

// spell returns char if x/text can write it, and otherwise a reference to it.
// Some encoders write one character's bytes for another.
func (e *Encoding) spell(char rune) string {
	text := string(char)
	data, err := e.codec.NewEncoder().Bytes([]byte(text))
	if err != nil || !e.readsAs(data, text) {
		return fmt.Sprintf("&#%d;", char)
	}
	return text
}

// corrected returns the bytes that a correction in force reads as char, or nil.
func (e *Encoding) corrected(char rune) []byte {
	c := e.correction
	if c == nil || e.tables.Web || c.codes[char] == 0 {
		return nil
	}
	data := codeBytes(c.codes[char])
	switch {
	case !c.shifts:
		return data
	case len(data) == 1:
		return slices.Concat([]byte(toRoman), data, []byte(toASCII))
	}
	return slices.Concat([]byte(toJIS0208), data, []byte(toASCII))
}

// readsAs reports whether data decodes to text.
func (e *Encoding) readsAs(data []byte, text string) bool {
	trial := *e
	if e.tables != nil { // a trial is no read of the document
		trial.tables = &Tables{Web: e.tables.Web}
	}
	back, _, err := transform.Bytes(trial.decoder(), data)
	return err == nil && string(back) == text
}

// Shifts reports whether escape sequences change what the bytes after them mean.
func (e *Encoding) Shifts() bool { return e.correction != nil && e.correction.shifts }

// positionBlock is how much Positions decodes at a time.
const positionBlock = 32 << 10

// Positions maps ascending offsets in the decoded text to positions in the file;
// r is as for Decode. An ASCII character of markup must stand at each, so that a
// stateful encoding is in a single-byte state there.
func (e *Encoding) Positions(r io.Reader, decoded []int64) ([]Position, error) {
	positions := make([]Position, len(decoded))
	if e.codec == nil {
		for i, offset := range decoded {
			positions[i].Offset = offset + int64(e.BOM)
		}
		return positions, nil
	}
	in := bufio.NewReaderSize(r, positionBlock)
	decoder := e.decoder()
	scratch := make([]byte, positionBlock)
	read, written := int64(e.BOM), int64(0)
	for i, offset := range decoded {
		for { // the last round, with no room, takes any escape sequence before the character
			src, readErr := in.Peek(in.Size())
			if readErr != nil && readErr != io.EOF {
				return nil, readErr
			}
			room := min(offset-written, positionBlock)
			nDst, nSrc, _ := decoder.Transform(scratch[:room], src, readErr != nil)
			if nSrc == 0 {
				break
			}
			_, _ = in.Discard(nSrc)
			read += int64(nSrc)
			written += int64(nDst)
		}
		if written != offset {
			return nil, errors.New("an offset falls inside a character")
		}
		positions[i].Offset = read
		if c, ok := decoder.(*corrected); ok {
			positions[i].roman = c.state == inRoman
		}
	}
	return positions, nil
}
