// Package xmlchar holds the character classes of XML 1.0, fifth edition, §2.2 and §2.3.
package xmlchar

import (
	"strings"
	"unicode/utf8"
)

// IsSpace reports whether c is XML white space.
func IsSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\n' || c == '\t' || c == '\r') }

// IsSpaceRune is IsSpace for a character.
func IsSpaceRune(r rune) bool { return r <= ' ' && IsSpace(byte(r)) }

// Trim removes XML white space from both ends of s.
func Trim(s string) string {
	for s != "" && IsSpace(s[0]) {
		s = s[1:]
	}
	for s != "" && IsSpace(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return s
}

// Fields splits s at XML white space.
func Fields(s string) []string { return strings.FieldsFunc(s, IsSpaceRune) }

// IsChar reports whether r may occur in a document.
func IsChar(r rune) bool {
	return r >= 0x20 && r <= 0xD7FF || r == '\n' || r == '\t' || r == '\r' ||
		r >= 0xE000 && r <= 0xFFFD || r >= 0x10000 && r <= utf8.MaxRune
}

// Word returns the first eight bytes of s, the first lowest. It compiles to one load.
func Word(s string) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}

// Invalid returns the offset of the first byte of s that is not the UTF-8 of an
// XML character, or -1.
func Invalid(s string) int {
	for i := 0; i < len(s); {
		i = asciiEnd(s, i)
		for end := min(i+8, len(s)); i < end; {
			if c := s[i]; c < utf8.RuneSelf {
				if c < ' ' && !IsSpace(c) {
					return i
				}
				i++
				continue
			}
			r, size := utf8.DecodeRuneInString(s[i:])
			if size == 1 || !IsChar(r) {
				return i
			}
			i += size
		}
	}
	return -1
}

// asciiEnd skips words of ASCII characters that XML allows, four at a time while it can.
func asciiEnd(s string, i int) int {
	for ; len(s)-i >= 32; i += 32 {
		t := s[i : i+32]
		if asciiChars(Word(t))&asciiChars(Word(t[8:]))&asciiChars(Word(t[16:]))&asciiChars(Word(t[24:])) != highs {
			break
		}
	}
	for len(s)-i >= 8 && asciiChars(Word(s[i:])) == highs {
		i += 8
	}
	return i
}

// A one, and the high bit, in each byte of a word.
const ones, highs = 0x0101010101010101, 0x8080808080808080

// asciiChars returns highs if all eight bytes of w are ASCII characters that XML
// allows. Adding 0x80-n to an ASCII byte sets its high bit if it is at least n.
func asciiChars(w uint64) uint64 {
	printable := w + (0x80-' ')*ones
	tabOrLF := (w + (0x80-'\t')*ones) &^ (w + (0x80-'\n'-1)*ones)
	notCR := (w ^ '\r'*ones) + (0x80-1)*ones
	return (printable | tabOrLF | ^notCR) &^ w & highs
}

const (
	nameChar = 1 << iota
	nameStart
)

var asciiName = func() (t [256]uint8) {
	for c := range t {
		switch {
		case c|0x20 >= 'a' && c|0x20 <= 'z', c == '_':
			t[c] = nameChar | nameStart
		case c >= '0' && c <= '9', c == '-', c == '.':
			t[c] = nameChar
		}
	}
	return t
}()

func isWideNameStart(r rune) bool {
	return r >= 0xC0 && r <= 0x2FF && r != 0xD7 && r != 0xF7 ||
		r >= 0x370 && r <= 0x1FFF && r != 0x37E || r == 0x200C || r == 0x200D ||
		r >= 0x2070 && r <= 0x218F || r >= 0x2C00 && r <= 0x2FEF || r >= 0x3001 && r <= 0xD7FF ||
		r >= 0xF900 && r <= 0xFDCF || r >= 0xFDF0 && r <= 0xFFFD || r >= 0x10000 && r <= 0xEFFFF
}

// ASCIINameEnd returns the end of the run of ASCII name characters at s[i:],
// colons excepted. It is small enough to inline into a scanner's loop.
func ASCIINameEnd(s string, i int) int {
	for uint(i) < uint(len(s)) && asciiName[s[i]] != 0 {
		i++
	}
	return i
}

// IsASCIINameStart reports whether c is an ASCII character that may begin a name.
func IsASCIINameStart(c byte) bool { return asciiName[c]&nameStart != 0 }

// TokenEnd returns the end of the run of name characters at s[i:], colons excepted.
func TokenEnd(s string, i int) int {
	for {
		i = ASCIINameEnd(s, i)
		if i == len(s) || s[i] < utf8.RuneSelf {
			return i
		}
		r, size := utf8.DecodeRuneInString(s[i:])
		inner := r == 0xB7 || r >= 0x300 && r <= 0x36F || r == 0x203F || r == 0x2040
		if size == 1 || !inner && !isWideNameStart(r) {
			return i
		}
		i += size
	}
}

// NameEnd returns the end of the NCName at s[i:], which is i if none begins there.
func NameEnd(s string, i int) int {
	if i >= len(s) {
		return i
	}
	if !IsASCIINameStart(s[i]) {
		if r, _ := utf8.DecodeRuneInString(s[i:]); !isWideNameStart(r) {
			return i
		}
	}
	return TokenEnd(s, i)
}

// IsName reports whether s is an NCName.
func IsName(s string) bool { return s != "" && NameEnd(s, 0) == len(s) }

// IsASCIIName reports whether s is an NCName that every encoding can write.
func IsASCIIName(s string) bool {
	return s != "" && IsASCIINameStart(s[0]) && ASCIINameEnd(s, 1) == len(s)
}
