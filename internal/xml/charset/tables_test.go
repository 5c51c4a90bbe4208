package charset

import (
	"bytes"
	"io"
	"maps"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/ianaindex"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// named returns the encoding that a document in it declares by name.
func named(t testing.TB, name string, tables *Tables) *Encoding {
	t.Helper()
	head, err := lookup(name, squeeze(name)).NewEncoder().String(declaration(name))
	if err != nil {
		t.Fatal(err)
	}
	e, err := Detect([]byte(head), tables)
	if err != nil {
		t.Fatal(err)
	}
	return &e
}

// The corrected readings are those of xmllint and the JDK; the others are release b74827b's.
func TestBothTables(t *testing.T) {
	const refused = ""
	for _, c := range []struct{ name, data, corrected, web string }{
		{"Shift_JIS", "9\x81\x60\x81\x7C1", "9\u301C\u22121", "9\uFF5E\uFF0D1"},
		{"Shift_JIS", "\x81\xCA\xFA\x54", "\u00AC\uFFE2", "\uFFE2\uFFE2"},
		{"Shift_JIS", "\x82\x81\x60\xB1\\~\x87\x40", "ａ`ｱ\\~①", "ａ`ｱ\\~①"}, // 0x81 0x60 spans two characters
		{"Shift_JIS", "\xF0\x40", refused, refused},
		{"Windows-31J", "\x81\x60", "\uFF5E", "\uFF5E"},
		{"Windows-31J", "\xF0\x40\xF9\xFC", "\uE000\uE757", refused},
		{"EUC-JP", "\xA1\xC1", "\u301C", "\uFF5E"},
		{"EUC-JP", "\x8F\xB0\xA1\xC1\xA1", "丂繊", "丂繊"},
		{"ISO-2022-JP", "!A\x1B$B!A\x1B(J\\~\x1B(B\\~", "!A\u301C¥‾\\~", "!A\uFF5E\\~\\~"},
		{"ISO-2022-JP", "\x1B$B0!A!\x1B(I\\\x1B$B\n!A", "亜繊ﾜ\n!A", "亜繊ﾜ\n!A"},
		{"GB2312", "\xA1\xA4\xA1\xAA", "\u30FB\u2015", "\u00B7\u2014"},
		{"GBK", "\xA1\xA4", "\u00B7", "\u00B7"},
		{"GB18030", "\xAA\xA1\x84\x31\xA4\x37\xA8\xBC", "\uE000\uFFFD\u1E3F", refused},
		{"KOI8-U", "\xAE\xBE", "╝╬", "ўЎ"},
		{"ISO-8859-15", "\x85", "\u0085", refused},
		{"ISO-8859-1", "\x85", "\u0085", "\u0085"},
		{"ISO-8859-11", "\x85", "\u0085", "…"},
		{"TIS-620", "\x85", "…", "…"},
	} {
		for web, want := range map[bool]string{false: c.corrected, true: c.web} {
			for _, r := range []io.Reader{strings.NewReader(c.data), iotest.OneByteReader(strings.NewReader(c.data))} {
				tables := &Tables{Web: web}
				got, err := io.ReadAll(named(t, c.name, tables).Decode(r))
				if !utf8.Valid(got) {
					got = []byte(refused)
				}
				if err != nil || string(got) != want || tables.Differ() != (c.corrected != c.web) {
					t.Errorf("%s, %q, web %t: got %+q, %v, differ %t", c.name, c.data, web, got, err, tables.Differ())
				}
			}
		}
	}
}

var correctedNames = []string{
	"Shift_JIS", "Windows-31J", "EUC-JP", "ISO-2022-JP", "EUC-KR", "GB2312", "GB18030", "Big5-HKSCS",
	"KOI8-U", "MacCyrillic", "ISO-8859-2", "ISO-8859-11", "ISO-8859-15",
}

func xmllint(t *testing.T, input []byte, args ...string) []byte {
	t.Helper()
	cmd := exec.Command(testenv.Program(t, "xmllint"), append(args, "-")...)
	cmd.Stdin = bytes.NewReader(input)
	var complaints strings.Builder
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("xmllint %s: %v: %.400s", args, err, complaints.String())
	}
	return out
}

// Each corrected character is written as its own bytes, since a name cannot hold a reference.
func TestXmllintReadsEveryCorrection(t *testing.T) {
	for _, name := range correctedNames {
		e := named(t, name, new(Tables))
		want := "<a>" + string(slices.Sorted(maps.Keys(e.correction.codes))) + "</a>"
		data, err := e.Encode(declaration(name)+want, Position{})
		if err != nil || bytes.Contains(data, []byte("&#")) || e.tables.Differ() {
			t.Fatalf("%s: got %q, %v, differ %t", name, data, err, e.tables.Differ())
		}
		if got := xmllint(t, data, "--c14n"); string(got) != want {
			t.Errorf("%s: xmllint reads %+q, want %+q", name, got, want)
		}
	}
}

// disputed matches the characters that xmllint writes as bytes which the JDK
// reads differently or refuses. For those bytes, x/text's reading stands.
var disputed = map[string]*regexp.Regexp{
	"Shift_JIS":    regexp.MustCompile(`[¥‾]`),
	"EUC-JP":       regexp.MustCompile(`\p{Cc}`),
	"EUC-KR":       regexp.MustCompile(`\p{Cc}`),
	"Big5-HKSCS":   regexp.MustCompile(`\p{Cc}`),
	"Big5":         regexp.MustCompile(`[\p{Cc}\p{Co}▓]`),
	"macintosh":    regexp.MustCompile(`[Δ\p{Co}]`),
	"windows-1255": regexp.MustCompile(`[\x{FB1D}-\x{FB4E}]`), // xmllint composes a letter and its marks
	"windows-1258": regexp.MustCompile(`[\pL\p{Sk}]`),         // likewise
}

// unknownToXmllint matches names that it cannot read back.
var unknownToXmllint = regexp.MustCompile(`^IBM0\d{4}$|-[EI]$`)

// xmllint writes every character that it has bytes for, and both read them back.
func TestSweepAgainstXmllint(t *testing.T) {
	names := []string{"Shift_JIS", "KOI8-U"}
	if os.Getenv("CI") == "true" {
		names = append(slices.Clone(correctedNames), "GBK", "Big5", "TIS-620")
		for _, codec := range charmap.All {
			name, err := ianaindex.MIME.Name(codec)
			if err == nil && !slices.Contains(names, name) && !unknownToXmllint.MatchString(name) {
				names = append(names, name)
			}
		}
	}
	var all strings.Builder
	for char := '\u0080'; char < utf8.RuneError; char++ {
		if utf8.ValidRune(char) {
			all.WriteString(string(char) + "\n")
		}
	}
	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			data := xmllint(t, []byte("<a>\n"+all.String()+"</a>"), "--encode", name)
			theirs := strings.Split(string(xmllint(t, data, "--c14n")), "\n")[1:]
			ours := strings.Split(decode(t, named(t, name, new(Tables)), string(data)), "\n")[2:]
			var differ []rune
			for i, want := range theirs {
				if ours[i] != want && !strings.HasPrefix(ours[i], "&#") {
					differ = append(differ, []rune(want)...)
				}
			}
			if known := disputed[name]; known != nil {
				differ = []rune(known.ReplaceAllString(string(differ), ""))
			}
			if len(differ) > 0 {
				t.Errorf("these %d read differently: %+.60q", len(differ), string(differ))
			}
		})
	}
}

// Where the tables are said not to differ they must not, and Web must be x/text's reading.
func FuzzTables(f *testing.F) {
	f.Add(uint8(0), "\x82\x81\x60\x81\x60")
	f.Add(uint8(3), "\x1B$B!A\x1B(J\\\x1B$(D0!\n")
	f.Add(uint8(6), "\x81\x35\xF4\x37\x84\x31\xA4\x37\xA3\xA0")
	f.Fuzz(func(t *testing.T, which uint8, data string) {
		name := correctedNames[int(which)%len(correctedNames)]
		corrected := named(t, name, new(Tables))
		got := decode(t, corrected, data)
		web := decode(t, named(t, name, &Tables{Web: true}), data)
		plain := decode(t, &Encoding{codec: corrected.codec}, data)
		same := func(a, b string) bool { return a == b || !utf8.ValidString(a) && !utf8.ValidString(b) }
		if !same(web, plain) || !corrected.tables.Differ() && !same(got, web) {
			t.Errorf("%s: corrected %+q, web %+q, x/text %+q", name, got, web, plain)
		}
		if corrected.tables.Differ() && got == web && utf8.ValidString(got) {
			t.Errorf("%s: both read %+q, yet they are said to differ", name, got)
		}
	})
}

func FuzzUTF16(f *testing.F) {
	f.Add(strings.Repeat("a\x00", 9) + "\x3D\xD8\x00\xDE" + strings.Repeat("\x00b", 17) + "\x80\x00")
	f.Add(strings.Repeat("a\x00b\x00c\x00d\x00e\x00", 999))
	f.Add(strings.Repeat("\x00a\x00b\x00c\x00d\x00e", 999) + "\xD8\x00")
	f.Fuzz(func(t *testing.T, data string) {
		for _, e := range []Encoding{utf16BE, utf16LE} {
			want, _ := e.codec.NewDecoder().String(data)
			wellFormed := encode(t, e, want) == data
			got := decode(t, &e, data)
			if utf8.ValidString(got) != wellFormed || wellFormed && got != want {
				t.Errorf("%s: got %+q, want %+q", e.Name, got, want)
			}
		}
	})
}

// Markup is ASCII, whatever is in force around it, and leaves that in force.
func TestEncodeInsideJISRoman(t *testing.T) {
	const before, after = "<a>\x1B(J\\", "</a><!--\\-->"
	e := named(t, "ISO-2022-JP", new(Tables))
	at, err := e.Positions(strings.NewReader(before+after), []int64{int64(len("<a>¥"))})
	if err != nil {
		t.Fatal(err)
	}
	data, err := e.Encode("<b>~日</b>", at[0])
	if err != nil || at[0].Offset != int64(len(before)) {
		t.Fatal(at, err)
	}
	if got := decode(t, e, before+string(data)+after); got != "<a>¥<b>~日</b></a><!--¥-->" {
		t.Errorf("got %q", got)
	}
}
