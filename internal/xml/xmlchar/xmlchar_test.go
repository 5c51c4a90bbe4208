package xmlchar

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

// The productions of XML 1.0 §2.2 and §2.3, as first and last of each range, without the colon.
var (
	chars  = []rune{0x9, 0xA, 0xD, 0xD, 0x20, 0xD7FF, 0xE000, 0xFFFD, 0x10000, 0x10FFFF}
	starts = []rune{
		'A', 'Z', '_', '_', 'a', 'z', 0xC0, 0xD6, 0xD8, 0xF6, 0xF8, 0x2FF, 0x370, 0x37D, 0x37F, 0x1FFF, 0x200C, 0x200D,
		0x2070, 0x218F, 0x2C00, 0x2FEF, 0x3001, 0xD7FF, 0xF900, 0xFDCF, 0xFDF0, 0xFFFD, 0x10000, 0xEFFFF,
	}
	inners = []rune{'-', '.', '0', '9', 0xB7, 0xB7, 0x300, 0x36F, 0x203F, 0x2040}
)

func in(ranges []rune, r rune) bool {
	i, edge := slices.BinarySearch(ranges, r)
	return edge || i%2 == 1
}

func TestEveryCodePoint(t *testing.T) {
	for r := range rune(utf8.MaxRune + 2) {
		if IsChar(r) != in(chars, r) {
			t.Fatalf("IsChar(%U) is wrong", r)
		}
		if s := string(r); utf8.ValidRune(r) && (IsName(s) != in(starts, r) || IsName("a"+s) != (in(starts, r) || in(inners, r))) {
			t.Fatalf("%U is wrong in a name", r)
		}
	}
}

func TestInvalid(t *testing.T) {
	naive := func(s string) int {
		for i, r := range s {
			if !in(chars, r) || !strings.HasPrefix(s[i:], string(r)) {
				return i
			}
		}
		return -1
	}
	r := rand.New(rand.NewPCG(1, 1))
	pieces := []string{"\n", "\t", "\r", "\x7F", "é", "€", "𝄞", "\uFFFD", " ", "\uFFFE", "\xED\xA0\x80", "\xF4\x90\x80\x80"}
	for range 50_000 {
		var b strings.Builder
		for range r.IntN(6) {
			b.WriteString(strings.Repeat("x", r.IntN(45)) + pieces[r.IntN(len(pieces))])
		}
		s := []byte(b.String() + "tail of text")
		s[r.IntN(len(s))] = byte(r.IntN(256))
		if got, want := Invalid(string(s)), naive(string(s)); got != want {
			t.Fatalf("%q: got %d, want %d", s, got, want)
		}
	}
}

func TestWhiteSpaceIsXMLsAlone(t *testing.T) {
	const inner = "\u00A0a\vb\u0120\f"
	if got := Trim(" \t" + inner + "\r\n"); got != inner {
		t.Errorf("Trim gave %q", got)
	}
	if got := Fields(inner + "\n c"); !slices.Equal(got, []string{inner, "c"}) {
		t.Errorf("Fields gave %q", got)
	}
}
