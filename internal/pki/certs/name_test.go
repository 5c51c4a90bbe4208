package certs_test

import (
	"strings"
	"testing"
	"unicode"

	tag "golang.org/x/crypto/cryptobyte/asn1"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

func TestNamesMatch(t *testing.T) {
	utf8 := func(value string) []byte { return commonName(tag.UTF8String, value) }
	a, b := attribute(3, tag.UTF8String, "a"), attribute(10, tag.UTF8String, "b")
	// The names of one row match each other, and no others (RFC 5280 §7.1, RFC 4518).
	rows := [][][]byte{
		{utf8("a b"), commonName(tag.PrintableString, "  A   B "), utf8("a\u00a0\tb"), utf8("\uff21 b\u00ad"), utf8("a \u200bb\ufe0f\u034f")},
		{utf8("ab"), utf8("a\x00b"), commonName(tag.IA5String, "AB"), commonName(26, "ab")},
		{utf8("é"), utf8("E\u0301"), commonName(tag.T61String, "\xc9"), commonName(30, "\x00\xe9\x00\x00"), commonName(28, "\x00\x00\x00\xe9")},
		{utf8("e")},
		{utf8("Straße"), utf8("STRASSE")},
		{utf8("\u2122"), utf8("tm")},
		{commonName(tag.OCTET_STRING, "ab")},
		{commonName(tag.OCTET_STRING, "AB")},
		{name(attribute(10, tag.UTF8String, "ab"))},
		{name(a, b)},
		{name(b, a)},
		{sequence(der(tag.SET, a, b)), sequence(der(tag.SET, b, a))},
		{sequence()},
	}
	seen := map[certs.Name]int{}
	for i, row := range rows {
		for _, raw := range row {
			normal := must(certs.NormalName(raw))
			if other, ok := seen[normal]; ok && other != i || normal != must(certs.NormalName(row[0])) {
				t.Errorf("row %d: %q gives %q", i, raw, normal)
			}
			seen[normal] = i
		}
	}
	whole := must(certs.NormalName(name(a, b)))
	if !whole.Within(must(certs.NormalName(name(a)))) || whole.Within(must(certs.NormalName(name(b)))) ||
		must(certs.NormalName(utf8("ab"))).Within(must(certs.NormalName(utf8("a")))) {
		t.Error("a subtree does not end at an RDN")
	}
}

func TestAnEmptyRDNHidesNothing(t *testing.T) {
	org := attribute(10, tag.UTF8String, "Excluded")
	padded := must(certs.NormalName(sequence(der(tag.SET), der(tag.SET, org))))
	if !padded.Within(must(certs.NormalName(name(org)))) {
		t.Error("the name is outside the subtree")
	}
}

func TestFormatRFC4514(t *testing.T) {
	text := func(number int, value string) []byte { return attribute(number, tag.UTF8String, value) }
	typed := func(id []byte, value string) []byte { return sequence(id, der(tag.IA5String, []byte(value))) }
	dc := func(value string) []byte { return typed(oid(0, 9, 2342, 19200300, 100, 1, 25), value) }
	for want, raw := range map[string][]byte{
		// These are from RFC 4514 §4.
		`UID=jsmith,DC=example,DC=net`:                        name(dc("net"), dc("example"), typed(oid(0, 9, 2342, 19200300, 100, 1, 1), "jsmith")),
		`OU=Sales+CN=J.  Smith,DC=net`:                        sequence(der(tag.SET, dc("net")), der(tag.SET, text(11, "Sales"), text(3, "J.  Smith"))),
		`CN=James \"Jim\" Smith\, III`:                        name(text(3, `James "Jim" Smith, III`)),
		`CN=Before\0DAfter`:                                   name(text(3, "Before\rAfter")),
		`1.3.6.1.4.1.1466.0=#04024869`:                        name(sequence(oid(1, 3, 6, 1, 4, 1, 1466, 0), der(tag.OCTET_STRING, []byte("Hi")))),
		`CN=\#a#\+\;\<\>\\=Lučić\EF\BF\BF,O=\  a \20`:         name(text(10, "  a  "), text(3, "#a#+;<>\\=Lučić\uffff")),
		`2.5.4.97=VATDE1,2.5.4.42=Zoë`:                        name(text(42, "Zoë"), attribute(97, tag.PrintableString, "VATDE1")),
		`emailAddress=a@b,serialNumber=\31,2.5.4.97=\56ATDE1`: name(text(97, "VATDE1"), text(5, "1"), typed(oid(1, 2, 840, 113549, 1, 9, 1), "a@b")),
	} {
		if got, err := (certs.Spelling{}).Format(raw); got != want {
			t.Errorf("got %s, not %s (%v)", got, want, err)
		}
	}
}

func FuzzName(f *testing.F) {
	f.Add(name(attribute(3, tag.UTF8String, "É  a"), attribute(10, 30, "\x00a"), attribute(45, tag.BIT_STRING, "\x00")))
	f.Fuzz(func(t *testing.T, raw []byte) {
		_, normalErr := certs.NormalName(raw)
		text, formatErr := (certs.Spelling{}).Format(raw)
		if (normalErr == nil) != (formatErr == nil) || strings.ContainsFunc(text, unicode.IsControl) {
			t.Errorf("got %q, %v and %v", text, normalErr, formatErr)
		}
	})
}
