package parse_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
)

// U+0085 and U+2028 are line ends in XML 1.1 alone.
func TestLaterVersionsAreReadAs10(t *testing.T) {
	const element = "<a>\u0085\u2028</a>"
	for _, version := range []string{"1.2", "1.10", "1.00"} {
		got, err := canonical(parse.String("<?xml version='"+version+"'?>"+element, parse.Options{}))
		if err != nil || got != element {
			t.Errorf("%s: got %q, %v", version, got, err)
		}
	}
}

func TestTablesDiffer(t *testing.T) {
	for _, c := range []struct {
		encoding, text, want string // want is empty if the document is refused
		differ               bool
	}{
		{"UTF-8", "\u301C", "<a>\u301C</a>", false},
		{"Shift_JIS", "\x93\xFA", "<a>日</a>", false},
		{"Shift_JIS", "\x81\x60", "<a>\uFF5E</a>", true},
		{"ISO-8859-15", "\x85", "", true},
	} {
		text := "<?xml version='1.0' encoding='" + c.encoding + "'?><a>" + c.text + "</a>"
		doc := parse.String(text, parse.Options{WebTables: true})
		got, err := canonical(doc)
		if got != c.want || (err != nil) != (c.want == "") || doc.TablesDiffer() != c.differ {
			t.Errorf("%q: got %q, %v, differ %t", text, got, err, doc.TablesDiffer())
		}
	}
}

func TestEndsAreDecoded(t *testing.T) {
	for _, filler := range []int{100, parse.SmallSize} {
		text := "<a>é" + strings.Repeat("x", filler) + "</a>"
		data, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		ends := parse.Bytes(data, parse.Options{}).Ends(21)
		if len(ends) != 2 || !strings.Contains(ends[0], "<a>éx") || !strings.HasSuffix(ends[1], "x</a>") {
			t.Errorf("%d bytes: got %q", len(data), ends)
		}
	}
}
