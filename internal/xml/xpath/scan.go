package xpath

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// A scanner reads tokens on the parser's demand. The parser knows whether an
// operator is due, which settles what "*" and "div" mean (XPath 1.0, 3.7).
type scanner struct {
	src string
	pos int // of the next token; never at white space
}

const whiteSpace = " \t\r\n"

func (s *scanner) rest() string { return s.src[s.pos:] }

func (s *scanner) advance(n int) {
	s.pos = len(s.src) - len(strings.TrimLeft(s.src[s.pos+n:], whiteSpace))
}

func (s *scanner) sees(token string) bool { return strings.HasPrefix(s.rest(), token) }

// accept consumes token if it is next, and not just the start of a longer name.
func (s *scanner) accept(token string) bool {
	if !s.sees(token) || xmlchar.IsASCIINameStart(token[0]) && leadingName(s.rest()) != token {
		return false
	}
	s.advance(len(token))
	return true
}

func (s *scanner) expect(token string) {
	if !s.accept(token) {
		s.unexpected(`"` + token + `"`)
	}
}

func (s *scanner) unexpected(want string) {
	if s.rest() == "" {
		s.failAt(s.pos, "expected "+want+", found the end")
	}
	s.failAt(s.pos, "expected "+want+", found "+quote(s.rest()))
}

func (s *scanner) failAt(pos int, problem string) {
	fail(fmt.Errorf("xpath: %s, at character %d of the expression", problem, utf8.RuneCountInString(s.src[:pos])+1))
}

// quote shortens and escapes a document's words for an error message.
func quote(s string) string { return fmt.Sprintf("%.40q", s) }

// peekName returns the QName or "prefix:*" that is next, if any, and what
// follows it past white space.
func (s *scanner) peekName() (qname, following string) {
	rest := s.rest()
	n := len(leadingName(rest))
	if n > 0 && strings.HasPrefix(rest[n:], ":*") {
		n += 2
	} else if n > 0 && strings.HasPrefix(rest[n:], ":") {
		if local := leadingName(rest[n+1:]); local != "" {
			n += 1 + len(local)
		}
	}
	return rest[:n], strings.TrimLeft(rest[n:], whiteSpace)
}

// quoted consumes a Literal if one is next.
func (s *scanner) quoted() (text string, ok bool) {
	if !s.sees(`"`) && !s.sees("'") {
		return "", false
	}
	rest := s.rest()
	text, _, ok = strings.Cut(rest[1:], rest[:1])
	if !ok {
		s.failAt(s.pos, "a string is never closed")
	}
	s.advance(len(text) + 2)
	return text, true
}

// leadingNumber returns the Number that s starts with, if any.
func leadingNumber(s string) string {
	n := 0
	point := false
	for ; n < len(s); n++ {
		if s[n] == '.' && !point {
			point = true
		} else if s[n] < '0' || s[n] > '9' {
			break
		}
	}
	if s[:n] == "." {
		return ""
	}
	return s[:n]
}

// leadingName returns the NCName that s starts with, if any.
func leadingName(s string) string { return s[:xmlchar.NameEnd(s, 0)] }
