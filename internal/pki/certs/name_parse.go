package certs

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/binary"
	"errors"
	"unicode/utf8"

	"golang.org/x/crypto/cryptobyte"
	tag "golang.org/x/crypto/cryptobyte/asn1"
)

// String types that package cryptobyte has no name for.
const (
	tagNumericString   = tag.Tag(asn1.TagNumericString)
	tagVisibleString   = tag.Tag(26)
	tagUniversalString = tag.Tag(28)
	tagBMPString       = tag.Tag(asn1.TagBMPString)
)

var errName = errors.New("x509: malformed distinguished name")

// ParseName reads a DER Name. A value of any string type becomes a string, even
// with characters that its type forbids. Any other value becomes an asn1.RawValue.
func ParseName(der cryptobyte.String) (pkix.RDNSequence, error) {
	rdns, err := readName(der)
	var name pkix.RDNSequence
	for _, rdn := range rdns {
		var set pkix.RelativeDistinguishedNameSET
		for _, a := range rdn {
			set = append(set, a.AttributeTypeAndValue)
		}
		name = append(name, set)
	}
	return name, err
}

// An attribute is one part of a name, with the tag that its value had.
type attribute struct {
	pkix.AttributeTypeAndValue
	kind tag.Tag
}

// readName returns the attributes of each RDN.
func readName(der cryptobyte.String) ([][]attribute, error) {
	var sets cryptobyte.String
	if !der.ReadASN1(&sets, tag.SEQUENCE) || !der.Empty() {
		return nil, errName
	}
	var name [][]attribute
	for !sets.Empty() {
		var set cryptobyte.String
		if !sets.ReadASN1(&set, tag.SET) {
			return nil, errName
		}
		var rdn []attribute
		for !set.Empty() {
			a, ok := readAttribute(&set)
			if !ok {
				return nil, errName
			}
			rdn = append(rdn, a)
		}
		name = append(name, rdn)
	}
	return name, nil
}

func readAttribute(set *cryptobyte.String) (a attribute, ok bool) {
	var pair, contents cryptobyte.String
	if !set.ReadASN1(&pair, tag.SEQUENCE) || !pair.ReadASN1ObjectIdentifier(&a.Type) {
		return a, false
	}
	value := pair
	if !pair.ReadAnyASN1(&contents, &a.kind) || !pair.Empty() {
		return a, false
	}
	switch a.kind {
	case tag.UTF8String:
		a.Value = string(contents)
		return a, utf8.Valid(contents)
	case tag.T61String, tag.PrintableString, tag.IA5String, tagNumericString, tagVisibleString:
		a.Value = latin1(contents)
	case tagBMPString:
		a.Value, ok = wideString(contents, 2)
		return a, ok
	case tagUniversalString:
		a.Value, ok = wideString(contents, 4)
		return a, ok
	default:
		a.Value = asn1.RawValue{FullBytes: value}
	}
	return a, true
}

// latin1 reads one character a byte, as OpenSSL does for all these types.
func latin1(contents []byte) string {
	text := make([]byte, 0, len(contents))
	for _, c := range contents {
		text = utf8.AppendRune(text, rune(c))
	}
	return string(text)
}

// wideString reads big-endian characters of 2 or 4 bytes.
func wideString(contents []byte, width int) (string, bool) {
	if len(contents)%width != 0 {
		return "", false
	}
	var text []rune
	for ; len(contents) > 0; contents = contents[width:] {
		r := rune(binary.BigEndian.Uint16(contents))
		if width == 4 {
			r = rune(binary.BigEndian.Uint32(contents))
		}
		if !utf8.ValidRune(r) {
			return "", false
		}
		text = append(text, r)
	}
	// crypto/x509 drops the terminator that some CAs write.
	if last := len(text) - 1; last >= 0 && text[last] == 0 {
		text = text[:last]
	}
	return string(text), true
}
