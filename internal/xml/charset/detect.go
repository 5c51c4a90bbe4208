// Package charset finds a document's encoding (XML 1.0, appendix F) and converts
// between it and UTF-8 without ever substituting a character.
package charset

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync/atomic"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// HeadSize is how much of a document Detect needs.
const HeadSize = 4096

// An Encoding is the encoding of one document.
type Encoding struct {
	Name     string // as declared, or as detected
	Declared string // the name in the XML declaration, if any
	BOM      int    // length of the byte order mark

	codec      encoding.Encoding // nil for UTF-8
	correction *correction       // nil where x/text's table needs none
	tables     *Tables
}

// Tables chooses how one document's legacy encoding is read, and records
// whether the choice has mattered.
type Tables struct {
	// Web selects x/text's tables as they are, which release b74827b used.
	// Otherwise they are corrected to what libxml2 and the JDK agree on.
	Web bool

	differ atomic.Bool
}

// Differ reports whether any bytes decoded so far would read differently, or
// not at all, with the other choice.
func (t *Tables) Differ() bool { return t.differ.Load() }

// IsUTF8 reports whether the document needs no conversion.
func (e *Encoding) IsUTF8() bool { return e.codec == nil }

var (
	utf16BE = Encoding{Name: "UTF-16BE", codec: unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)}
	utf16LE = Encoding{Name: "UTF-16LE", codec: unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)}
	utf32BE = Encoding{Name: "UTF-32BE", codec: utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)}
	utf32LE = Encoding{Name: "UTF-32LE", codec: utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)}
	ebcdic  = Encoding{Name: "EBCDIC", codec: charmap.CodePage037}
)

var openings = []struct {
	bytes string
	bom   bool
	enc   Encoding
}{
	{"\xEF\xBB\xBF", true, Encoding{Name: "UTF-8"}},
	{"\x00\x00\xFE\xFF", true, utf32BE},
	{"\xFF\xFE\x00\x00", true, utf32LE},
	{"\xFE\xFF", true, utf16BE},
	{"\xFF\xFE", true, utf16LE},
	{"\x00\x00\x00<", false, utf32BE},
	{"<\x00\x00\x00", false, utf32LE},
	{"\x00<", false, utf16BE},
	{"<\x00", false, utf16LE},
	{"\x4C\x6F\xA7\x94", false, ebcdic},
}

// sniff judges by the first four bytes.
func sniff(head []byte) Encoding {
	var first [4]byte
	n := copy(first[:], head)
	for i, c := range first[:n] {
		if xmlchar.IsSpace(c) { // with no declaration, white space may come first
			first[i] = '<'
		}
	}
	for i := range openings {
		if o := &openings[i]; bytes.HasPrefix(first[:n], []byte(o.bytes)) {
			e := o.enc
			if o.bom {
				e.BOM = len(o.bytes)
			}
			return e
		}
	}
	return Encoding{Name: "UTF-8"}
}

// Detect returns the encoding of the document that begins with head. It is an
// error for the bytes to contradict the declaration.
func Detect(head []byte, tables *Tables) (Encoding, error) {
	e := sniff(head)
	text := head[e.BOM:]
	if e.codec != nil {
		text, _ = e.codec.NewDecoder().Bytes(text) // a cut last character is no matter here
	}
	e.Declared = declared(text)
	if e.Declared == "" {
		if e.Name == ebcdic.Name {
			return e, errors.New("the file is saved as EBCDIC but declares no code page")
		}
		return e, nil
	}
	key := squeeze(e.Declared)
	if form, isUnicode := unicodeForms[key]; isUnicode {
		if !strings.HasPrefix(e.Name, form) {
			return e, e.contradicted()
		}
		return e, nil
	}
	codec := lookup(e.Declared, key)
	if codec == nil {
		return e, fmt.Errorf("the declared encoding %.80q is not one that can be read", e.Declared)
	}
	opening, _ := codec.NewDecoder().Bytes(head[:len("<?xml")])
	if string(opening) != "<?xml" {
		return e, e.contradicted()
	}
	e.Name = e.Declared
	e.codec = codec
	e.correction = correctionOf(key, codec)
	e.tables = tables
	return e, nil
}

func (e *Encoding) contradicted() error {
	actual := e.Name
	switch {
	case e.BOM > 0:
		actual += " with a byte order mark"
	case e.codec == nil:
		actual = "UTF-8 or another ASCII-based encoding"
	}
	return fmt.Errorf("the file declares the encoding %.80q but is saved as %s", e.Declared, actual)
}

// declared finds the encoding's name; the parser checks the declaration's grammar.
func declared(text []byte) string {
	if !bytes.HasPrefix(text, []byte("<?xml")) || len(text) < 6 || text[5] > ' ' {
		return ""
	}
	text, _, _ = bytes.Cut(text, []byte(">"))
	_, text, _ = bytes.Cut(text, []byte("encoding"))
	text = bytes.TrimLeft(text, " \t\r\n=")
	if len(text) == 0 || text[0] != '"' && text[0] != '\'' {
		return ""
	}
	name, _, _ := bytes.Cut(text[1:], text[:1])
	return string(name)
}

func squeeze(name string) string {
	return strings.Map(func(r rune) rune {
		if r == '-' || r == '_' || r == '.' {
			return -1
		}
		return r
	}, strings.ToLower(name))
}

var unicodeForms = map[string]string{
	"utf8": "UTF-8", "cp65001": "UTF-8", "csutf8": "UTF-8", "unicode11utf8": "UTF-8",
	"unicode20utf8": "UTF-8", "xunicode20utf8": "UTF-8",
	"csutf16": "UTF-16", "csunicode": "UTF-16",
	"csutf16le": "UTF-16LE", "unicodefeff": "UTF-16LE", "csutf16be": "UTF-16BE",
	"utf16": "UTF-16", "ucs2": "UTF-16", "iso10646ucs2": "UTF-16", "unicode": "UTF-16",
	"utf16le": "UTF-16LE", "utf16be": "UTF-16BE", "unicodefffe": "UTF-16BE",
	"utf32": "UTF-32", "ucs4": "UTF-32", "iso10646ucs4": "UTF-32",
	"utf32le": "UTF-32LE", "utf32be": "UTF-32BE",
}

var aliases = map[string]string{
	"ascii": "us-ascii", "usascii": "us-ascii", "latin9": "iso-8859-15", "koi8r": "koi8-r", "koi8u": "koi8-u",
	"shiftjis": "shift_jis", "cp932": "shift_jis", "windows932": "shift_jis", "eucjp": "euc-jp",
	"iso2022jp": "iso-2022-jp", "euckr": "euc-kr", "cp949": "euc-kr", "ms949": "euc-kr",
	"euccn": "gbk", "cp950": "big5", "ms950": "big5", "macroman": "macintosh", "maccyrillic": "x-mac-cyrillic",
	"cp858": "ibm00858", "ibm858": "ibm00858", "cp1140": "ibm01140", "ibm1140": "ibm01140",
}

var numbered = regexp.MustCompile(`^(?:(?:iso)?8859(\d+)|(?:x?cp|win|windows|ms|ibm)(\d+))$`)

// lookup prefers IANA's names, since the web's table reads ISO-8859-1 as windows-1252.
func lookup(name, key string) encoding.Encoding {
	spellings := []string{name, aliases[key], key}
	if m := numbered.FindStringSubmatch(key); m != nil {
		spellings = append(spellings, "iso-8859-"+m[1], "windows-"+m[2], "ibm"+m[2])
	}
	for _, find := range []func(string) (encoding.Encoding, error){ianaindex.IANA.Encoding, htmlindex.Get} {
		for _, s := range spellings {
			if codec, err := find(s); err == nil && codec != nil && codec != encoding.Replacement {
				return codec
			}
		}
	}
	return nil
}
