package charset

import (
	"bytes"
	"fmt"
	"html"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

func declaration(name string) string { return `<?xml version="1.0" encoding="` + name + `"?>` }

func detect(head string) (Encoding, error) { return Detect([]byte(head), new(Tables)) }

func decode(t *testing.T, e *Encoding, data string) string {
	t.Helper()
	text, err := io.ReadAll(e.Decode(strings.NewReader(data)))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func encode(t *testing.T, e Encoding, text string) string {
	t.Helper()
	data, err := e.codec.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

var multiByte = slices.Concat(japanese.All, korean.All, simplifiedchinese.All, traditionalchinese.All)

func TestSpellings(t *testing.T) {
	for _, c := range []struct{ names, data, want string }{
		{"UTF-8 utf8 Utf_8 cp65001 x-unicode20utf8", "\xC3\xA9\xEF\xBF\xBD", "é\uFFFD"},
		{"ISO-8859-1 iso8859-1 ISO8859_1 ISO_8859-1 iso88591 latin1 Latin-1 l1 cp819", "\x80\xA4", "\u0080¤"},
		{"ISO-8859-9 iso8859_9 latin5", "\x80\xFD", "\u0080ı"},
		{"ISO-8859-15 ISO8859-15 latin9 Latin-9", "\xA4", "€"},
		{"windows-1252 Windows1252 cp1252 CP-1252 win-1252 x-cp1252", "\x80", "€"},
		{"windows-1251 cp1251 win1251", "\xC0", "А"},
		{"KOI8-R koi8r", "\xE1", "А"},
		{"IBM866 cp866", "\x80", "А"},
		{"IBM850 cp850 cp437 IBM437 cp858", "\x82", "é"},
		{"macintosh MacRoman", "\x8E", "é"},
		{"TIS-620 windows-874 ISO-8859-11", "\xA1", "ก"},
		{"Shift_JIS shift-jis SJIS x-sjis Windows-31J MS932 cp932", "\x93\xFA", "日"},
		{"EUC-JP eucjp EUC_JP", "\xC6\xFC", "日"},
		{"ISO-2022-JP iso2022jp", "\x1B$BF|\x1B(B", "日"},
		{"GB2312 GBK gb18030 cp936 EUC-CN", "\xD6\xD0", "中"},
		{"GB18030", "\x84\x31\xA4\x37", "\uFFFD"},
		{"Big5 BIG-5 cp950 Big5-HKSCS", "\xA4\xA4", "中"},
		{"EUC-KR euckr cp949 ks_c_5601-1987", "\xC7\xD1", "한"},
	} {
		for name := range strings.FieldsSeq(c.names) {
			if e, err := detect(declaration(name)); err != nil {
				t.Error(err)
			} else if got := decode(t, &e, c.data); got != c.want {
				t.Errorf("%s: got %q, want %q", name, got, c.want)
			}
		}
	}
}

func TestEveryRegisteredEncodingIsFound(t *testing.T) {
	for _, codec := range slices.Concat(charmap.All, multiByte) {
		name, err := ianaindex.MIME.Name(codec)
		if err != nil {
			continue // it has no registered name
		}
		e, err := detect(encode(t, Encoding{codec: codec}, declaration(name)))
		if err != nil || fmt.Sprint(e.codec) != fmt.Sprint(codec) {
			t.Errorf("%s: got %v, %v", name, e.codec, err)
		}
	}
}

func TestWideEncodings(t *testing.T) {
	for _, want := range []Encoding{utf16BE, utf16LE, utf32BE, utf32LE} {
		for _, bom := range []string{"", "\uFEFF"} {
			for _, text := range []string{"<a/>", " <a/>", "\r\n\t<a/>", declaration(want.Name), declaration(want.Name[:6])} {
				e, err := detect(encode(t, want, bom+text))
				if err != nil || e.Name != want.Name || e.BOM != len(encode(t, want, bom)) {
					t.Errorf("%q in %s: got %+v, %v", bom+text, want.Name, e, err)
				}
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	for head, want := range map[string]string{
		"\uFEFF" + declaration("windows-1252"):               "saved as UTF-8 with a byte order mark",
		encode(t, utf16LE, "\uFEFF"+declaration("UTF-8")):    "saved as UTF-16LE with a byte order mark",
		encode(t, utf16LE, "\uFEFF"+declaration("UTF-16BE")): "saved as UTF-16LE",
		encode(t, utf16BE, declaration("ISO-8859-1")):        "saved as UTF-16BE",
		encode(t, ebcdic, declaration("ISO-8859-1")):         "saved as EBCDIC",
		encode(t, ebcdic, `<?xml version="1.0"?>`):           "declares no code page",
		declaration("IBM037"):                                "saved as UTF-8 or another",
		declaration("UTF-32"):                                "saved as UTF-8 or another",
		declaration("UTF-7"):                                 "not one that can be read",
		declaration("ISO-2022-KR"):                           "not one that can be read",
	} {
		if _, err := detect(head); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", head, err, want)
		}
	}
}

// Bad bytes must come out as invalid UTF-8, just where they stand.
func TestBadBytes(t *testing.T) {
	ascii, _ := ianaindex.IANA.Encoding("US-ASCII")
	for _, c := range []struct {
		codec      encoding.Encoding
		data, good string
	}{
		{ascii, "a\x80", "a"},
		{charmap.Windows1252, "a\x81", "a"},
		{japanese.ShiftJIS, "a\x93", "a"},
		{japanese.ShiftJIS, "a\x93<", "a"},
		{japanese.ISO2022JP, "a\x1B$Z", "a"},
		{simplifiedchinese.GB18030, "\x84\x31\xA4\x37a\xFF", "\uFFFDa"},
		{utf16BE.codec, "\xFF\xFD\x00a\xD8\x00\x00b\xFF\xFD", "\uFFFDa"},
		{utf16BE.codec, "\x00\xFF\xFD\x00\xDC\x00", "ÿ\uFD00"},
		{utf16LE.codec, "a\x00b", "a"},
		{utf32BE.codec, "\x00\x00\xFF\xFD\x00\x11\x00\x00", "\uFFFD"},
		{utf32LE.codec, "a\x00\x00\x00\x00\xD8\x00\x00", "a"},
	} {
		e := Encoding{codec: c.codec}
		for _, r := range []io.Reader{strings.NewReader(c.data), iotest.OneByteReader(strings.NewReader(c.data))} {
			if got, err := io.ReadAll(e.Decode(r)); err != nil || !bytes.HasPrefix(got, []byte(c.good+"\xFF")) {
				t.Errorf("%v, %q: got %q, %v", c.codec, c.data, got, err)
			}
		}
	}
}

func TestNoDecoderSubstitutes(t *testing.T) {
	for _, codec := range slices.Concat(charmap.All, multiByte) {
		e := Encoding{codec: codec}
		for first := range 256 {
			for _, rest := range []string{"", "<", "\xA1", "\xFF", "\x30\x81"} {
				data := string([]byte{byte(first)}) + rest
				if got := decode(t, &e, data); utf8.ValidString(got) && strings.Contains(got, "\uFFFD") {
					t.Fatalf("%v: %q became %q", codec, data, got)
				}
			}
		}
	}
}

// What is signed is the markup, so the file must read back as just that.
func TestEncodeReadsBack(t *testing.T) {
	for _, codec := range slices.Concat(charmap.All, multiByte) {
		step := rune(61)
		if slices.Contains(multiByte, codec) {
			step = 7
		}
		var b strings.Builder
		for r := ' '; r < 0x10100; r++ {
			if r != '&' && (r < 0x200 || r%step == 0) && utf8.ValidRune(r) && (r < 0x80 || r > 0x9F) { // HTML reads references to C1 otherwise
				b.WriteRune(r)
			}
		}
		e, want := Encoding{codec: codec}, []rune(b.String()+"\uFFFD>")
		data, err := e.Encode(string(want), Position{})
		if err != nil {
			t.Errorf("%v: %v", codec, err)
			continue
		}
		got := []rune(html.UnescapeString(decode(t, &e, string(data))))
		for i := range want {
			if i == len(got) || got[i] != want[i] {
				t.Errorf("%v: %U reads back as %U", codec, want[i], got[i:min(i+1, len(got))])
				break
			}
		}
	}
}

func TestOffsetInsideACharacter(t *testing.T) {
	e := Encoding{codec: charmap.ISO8859_1}
	if raw, err := e.Positions(strings.NewReader("\xE9<"), []int64{1}); err == nil {
		t.Errorf("got %v", raw)
	}
}
