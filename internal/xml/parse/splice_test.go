package parse_test

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
)

// The expected file is the whole new text, encoded at once.
func TestSplice(t *testing.T) {
	for _, c := range []struct {
		name, bom string
		codec     encoding.Encoding
		word      string
		clef      string // how it spells 𝄞
	}{
		{"UTF-8", "", encoding.Nop, "é€𝄞", "𝄞"},
		{"UTF-8", "\xEF\xBB\xBF", encoding.Nop, "é€𝄞", "𝄞"},
		{"UTF-16", "\xFF\xFE", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "é\uFFFD𝄞", "𝄞"},
		{"UTF-16BE", "", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "é\uFEFF𝄞", "𝄞"},
		{"UTF-32", "\x00\x00\xFE\xFF", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), "é\uFFFD𝄞", "𝄞"},
		{"GB18030", "", simplifiedchinese.GB18030, "中\uFFFD𝄞", "𝄞"},
		{"ISO-8859-1", "", charmap.ISO8859_1, "éß", "&#119070;"},
		{"IBM037", "", charmap.CodePage037, "éß", "&#119070;"},
		{"Shift_JIS", "", japanese.ShiftJIS, "表ｱ", "&#119070;"},
		{"EUC-JP", "", japanese.EUCJP, "表ｱ", "&#119070;"},
		{"ISO-2022-JP", "", japanese.ISO2022JP, "日本七", "&#119070;"},
		{"EUC-KR", "", korean.EUCKR, "한글", "&#119070;"},
		{"Big5", "", traditionalchinese.Big5, "許功", "&#119070;"},
	} {
		for _, words := range []int{1, 40_001} {
			spell := func(attr, child string) []byte {
				text := "<?xml version='1.0' encoding='" + c.name + "'?>\r\n<a k = '" + c.word + "'" + attr + "><b>" +
					strings.Repeat(c.word+"x", words) + c.word + child + "</b>" + c.word + child + "</a>\r\n"
				data, err := c.codec.NewEncoder().Bytes([]byte(text))
				if err != nil {
					t.Fatal(c.name, err)
				}
				return append([]byte(c.bom), data...)
			}
			doc := parse.Bytes(spell("", ""), parse.Options{})
			var inserts []parse.Insert
			err := doc.Emit(&ender{end: func(el *event.Element) error {
				inserts = append(inserts, parse.Insert{Offset: el.Close, Markup: "<c>" + c.word + "𝄞</c>"}, parse.Insert{Offset: el.Close, Markup: "<d/>"})
				if el.Parent == nil {
					inserts = append(inserts, parse.Insert{Offset: el.AttrsEnd, Markup: ` m="1"`})
				}
				return nil
			}})
			if err == nil {
				doc, err = doc.Splice(inserts...)
			}
			if err != nil {
				t.Fatal(c.name, err)
			}
			got, err := io.ReadAll(doc.Open())
			if want := spell(` m="1"`, "<c>"+c.word+c.clef+"</c><d/>"); err != nil || !bytes.Equal(got, want) || doc.Size() != int64(len(want)) {
				t.Errorf("%s, %d words: got %.200q, %v\nwant %.200q", c.name, words, got, err, want)
			}
		}
	}
}

// Decoding and encoding again would change these bytes.
func TestSpliceKeepsOddSpellings(t *testing.T) {
	for name, text := range map[string]string{
		"ISO-2022-JP": "\x1B(B\x1B$@F|\x1B(B\x1B(B", // needless and old escapes
		"Shift_JIS":   "\x87\x90\xED\x40",           // second codes of two characters
		"HZ-GB-2312":  "~~~\n~{VP~}",
	} {
		head := "<?xml version='1.0' encoding='" + name + "'?><a>" + text
		doc, at := parse.String(head+"</a>", parse.Options{}), int64(0)
		err := doc.Emit(&ender{end: func(el *event.Element) error { at = el.Close; return nil }})
		if err == nil {
			doc, err = doc.Splice(parse.Insert{Offset: at, Markup: "<b/>"})
		}
		if err != nil {
			t.Fatal(name, err)
		}
		if got, _ := io.ReadAll(doc.Open()); string(got) != head+"<b/></a>" {
			t.Errorf("%s: got %q", name, got)
		}
	}
}
