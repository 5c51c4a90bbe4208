// Package printable makes text of unknown origin safe to show: a document, a
// certificate or a file name must not be able to drive a terminal, forge a
// line of output or reorder what the reader sees.
package printable

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Escape returns s with each byte that is not UTF-8, and each character that
// Hidden reports, written as a Go escape such as \x1b or \u202e. Backslashes
// stay as they are, so escaping twice changes nothing more.
func Escape(s string) string {
	var b strings.Builder
	for len(s) > 0 {
		r, n := utf8.DecodeRuneInString(s)
		switch {
		case n == 1 && (r == utf8.RuneError || Hidden(r)):
			fmt.Fprintf(&b, `\x%02x`, s[0])
		case !Hidden(r):
			b.WriteString(s[:n])
		case r > 0xffff:
			fmt.Fprintf(&b, `\U%08x`, r)
		default:
			fmt.Fprintf(&b, `\u%04x`, r)
		}
		s = s[n:]
	}
	return b.String()
}

// Hidden reports whether r acts on a display rather than showing on it: C0 and
// C1 controls, DEL, line and paragraph separators, and format characters such
// as the bidirectional overrides.
func Hidden(r rune) bool {
	if ' ' <= r && r <= '~' { // most text, and far quicker than the tables
		return false
	}
	return unicode.In(r, unicode.Cc, unicode.Cf, unicode.Zl, unicode.Zp)
}
