package parse

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/charset"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// An Error says why a document is not well-formed, or wraps a *limit.Error.
type Error struct {
	Line, Column int // from 1; the column counts characters
	Err          error
	Hint         string
	// Remedy takes the place of Hint where the way out is an option.
	Remedy fault.Remedy

	offset int64
}

func (e *Error) Error() string { return fmt.Sprintf("line %d, column %d: %v", e.Line, e.Column, e.Err) }
func (e *Error) Unwrap() error { return e.Err }

// position fills in an error's line and column by reading the text again, so
// that parsing need not count lines.
func (d *Document) position(err error) error {
	e, ok := err.(*Error) //nolint:errorlint // only the parser's own, never one that a handler wrapped
	if !ok || e.Line > 0 {
		return err
	}
	r, readErr := d.Text()
	if readErr != nil {
		return readErr
	}
	e.Line, e.Column = count(io.LimitReader(r, e.offset))
	return e
}

func count(r io.Reader) (line, column int) {
	line, column = 1, 1
	in := bufio.NewReader(r)
	last := byte(0)
	for {
		c, err := in.ReadByte()
		switch {
		case err != nil:
			return line, column
		case c == '\n' && last == '\r':
		case c == '\n' || c == '\r':
			line, column = line+1, 1
		case utf8.RuneStart(c):
			column++
		}
		last = c
	}
}

func checkChars(text string, offset int64, enc *charset.Encoding) error {
	i := xmlchar.Invalid(text)
	if i < 0 {
		return nil
	}
	e := &Error{offset: offset + int64(i)}
	switch r, size := utf8.DecodeRuneInString(text[i:]); {
	case size > 1 || r != utf8.RuneError:
		e.Err = fmt.Errorf("the character U+%04X is not allowed in XML", r)
	case enc.IsUTF8():
		claim := "which the file declares"
		if enc.Declared == "" {
			claim = "and the file declares no other encoding"
		}
		e.Err = fmt.Errorf("the byte 0x%02X is not UTF-8, %s; it may be Latin-1 or another code page", text[i], claim)
		e.Hint = `save the file as UTF-8, or declare its real encoding, such as encoding="ISO-8859-1" or "windows-1252"`
	default:
		e.Err = fmt.Errorf("the bytes here are not valid in the file's encoding, %s", enc.Name)
		e.Hint = "declare the encoding that the file is really saved in"
	}
	return e
}

var otherFormats = []struct{ opening, name, hint string }{
	{"{", "JSON", "take the XML out of it first"},
	{"[", "JSON", "take the XML out of it first"},
	{`"`, "a quoted string", "unquote it first"},
	{"%PDF-", "a PDF file", "extract the attached XML first"},
	{"PK\x03\x04", "a ZIP archive", "unpack it first"},
	{"\x1F\x8B", "gzip data", "decompress it first"},
	{"-----BEGIN", "a PEM key or certificate", "check the order of the arguments"},
	{"%3C", "URL-encoded text", "decode it first"},
	{"SAMLRe", "form data", "take the parameter's value, URL-decode it, then decode its base64"},
	{"&lt;", "escaped markup", "unescape it first"},
}

// foreign names what a file is when it is plainly not XML.
func foreign(head []byte) error {
	text := bytes.TrimLeft(head, " \t\r\n")
	if len(text) == 0 || text[0] == '<' {
		return nil
	}
	refuse := func(name, hint string) error {
		line, column := count(bytes.NewReader(head[:len(head)-len(text)]))
		return &Error{Line: line, Column: column, Err: errors.New("this is " + name + ", not XML"), Hint: hint}
	}
	for _, f := range otherFormats {
		if bytes.HasPrefix(text, []byte(f.opening)) {
			return refuse(f.name, f.hint)
		}
	}
	sample := text[:min(len(text), 64)&^3]
	if _, err := base64.StdEncoding.DecodeString(string(sample)); err == nil && len(sample) >= 8 {
		return refuse("base64", "decode it first, for example with base64 -d")
	}
	return nil
}
