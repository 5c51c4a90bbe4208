package xsd

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// A simpleType says why a value is not of its type, or returns nil.
type simpleType func(value string) error

var builtIn = map[Name]simpleType{
	{xsNamespace, "string"}: checkString,
	{xsNamespace, "anyURI"}: checkAnyURI,
}

// checkString matters for trees built in code, which no parser has checked.
func checkString(s string) error {
	if i := xmlchar.Invalid(s); i >= 0 {
		return fmt.Errorf("%.1q is not a character of XML", s[i:])
	}
	return nil
}

func checkAnyURI(s string) error {
	if err := checkString(s); err != nil {
		return err
	}
	if !isURIReference(xmlchar.Trim(s)) {
		return fmt.Errorf("%.80q is not a URI", s)
	}
	return nil
}

// isURIReference follows RFC 3986, section 4.1. Characters that anyURI escapes
// before use (spaces, non-ASCII) count as escaped, and a fragment may hold
// brackets as in RFC 2732, which XPointers need.
func isURIReference(s string) bool {
	for rest, found := s, true; found; {
		_, rest, found = strings.Cut(rest, "%")
		if found && (len(rest) < 2 || !isHex(rest[0]) || !isHex(rest[1])) {
			return false
		}
	}
	s, fragment, _ := strings.Cut(s, "#")
	s, query, _ := strings.Cut(s, "?")
	if strings.Contains(fragment, "#") || hasBracket(query) {
		return false
	}
	if scheme, rest, ok := strings.Cut(s, ":"); ok && !strings.Contains(scheme, "/") {
		if !isScheme(scheme) {
			return false
		}
		s = rest
	}
	if rest, ok := strings.CutPrefix(s, "//"); ok {
		authority, path, _ := strings.Cut(rest, "/")
		return isAuthority(authority) && !hasBracket(path)
	}
	return !hasBracket(s)
}

func isScheme(s string) bool {
	for i := range len(s) {
		if c := s[i]; !isLetter(c) && (i == 0 || !isDigit(c) && c != '+' && c != '-' && c != '.') {
			return false
		}
	}
	return s != ""
}

func isAuthority(s string) bool {
	if user, rest, ok := strings.Cut(s, "@"); ok {
		if hasBracket(user) || strings.Contains(rest, "@") {
			return false
		}
		s = rest
	}
	if i := strings.LastIndexByte(s, ':'); i > strings.LastIndexByte(s, ']') {
		if port := s[i+1:]; port == "" || strings.Trim(port, "0123456789") != "" {
			return false
		}
		s = s[:i]
	}
	if strings.HasPrefix(s, "[") && strings.HasSuffix(s, "]") {
		address, err := netip.ParseAddr(s[1 : len(s)-1])
		return err == nil && address.Is6() && address.Zone() == ""
	}
	return !hasBracket(s) && !strings.Contains(s, ":")
}

func hasBracket(s string) bool { return strings.Contains(s, "[") || strings.Contains(s, "]") }
func isDigit(c byte) bool      { return '0' <= c && c <= '9' }
func isLetter(c byte) bool     { return 'a' <= c|0x20 && c|0x20 <= 'z' }
func isHex(c byte) bool        { return isDigit(c) || 'a' <= c|0x20 && c|0x20 <= 'f' }
