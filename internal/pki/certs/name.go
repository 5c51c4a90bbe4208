package certs

import (
	"cmp"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"slices"
	"strings"
	"unicode"

	tag "golang.org/x/crypto/cryptobyte/asn1"
)

// attributeTypes has the names of RFC 4514 §3, and those that OpenSSL and Windows add.
var attributeTypes = [][2]string{
	{"CN", "2.5.4.3"}, {"O", "2.5.4.10"}, {"OU", "2.5.4.11"}, {"C", "2.5.4.6"}, {"L", "2.5.4.7"}, {"ST", "2.5.4.8"},
	{"STREET", "2.5.4.9"}, {"DC", "0.9.2342.19200300.100.1.25"}, {"UID", "0.9.2342.19200300.100.1.1"},
	{"SN", "2.5.4.4"}, {"GN", "2.5.4.42"}, {"serialNumber", "2.5.4.5"}, {"title", "2.5.4.12"}, {"postalCode", "2.5.4.17"},
	{"organizationIdentifier", "2.5.4.97"}, {"emailAddress", "1.2.840.113549.1.9.1"},
	{"E", "1.2.840.113549.1.9.1"}, {"S", "2.5.4.8"}, {"G", "2.5.4.42"}, {"T", "2.5.4.12"},
}

// OID returns the attribute type that has the given name, in any case.
func OID(name string) (oid string, ok bool) {
	for _, t := range attributeTypes {
		if strings.EqualFold(t[0], name) {
			return t[1], true
		}
	}
	return "", false
}

var escapeValue = strings.NewReplacer(`\`, `\\`, `,`, `\,`, `+`, `\+`, `"`, `\"`, `#`, `\#`)

// FormatDN writes a parsed name as people and policies do. Unlike pkix.Name's own
// method, it keeps the order and writes an e-mail address as text.
func FormatDN(n pkix.Name) string {
	var attributes []string
	for _, a := range slices.Backward(n.Names) {
		name := a.Type.String()
		if i := slices.IndexFunc(attributeTypes, func(t [2]string) bool { return t[1] == name }); i >= 0 {
			name = attributeTypes[i][0]
		}
		value := escapeValue.Replace(fmt.Sprint(a.Value))
		if raw, ok := a.Value.(asn1.RawValue); ok {
			value = fmt.Sprintf("#%x", raw.FullBytes)
		}
		attributes = append(attributes, name+"="+value)
	}
	return strings.Join(attributes, ",")
}

// portableTypes are the attribute names that both OpenSSL, which minds their case, and the JDK read.
var portableTypes = []string{"CN", "O", "OU", "C", "L", "ST", "street", "DC", "UID", "serialNumber", "emailAddress"}

// A Spelling is a way to write names, for a receiver that compares them as text. The zero Spelling is RFC 4514's.
type Spelling struct {
	Keywords  map[string]string // by OID, in place of the usual ones
	Separator string            // in place of the comma
	Forward   bool              // in the certificate's order, which RFC 4514 reverses
}

// Format writes a DER Name for another program to match, as in X509IssuerName.
//
// It departs from RFC 4514 §2.4 in one point: a string stays a string after a
// dotted OID, as the grammar of §3 allows, since xmlsec1 cannot read the # form.
func (s Spelling) Format(der []byte) (string, error) {
	name, err := readName(der)
	if err != nil {
		return "", err
	}
	var rdns []string
	for _, rdn := range slices.Backward(name) {
		var attributes []string
		for _, a := range rdn {
			attributes = append(attributes, s.formatAttribute(a))
		}
		rdns = append(rdns, strings.Join(attributes, "+"))
	}
	if s.Forward {
		slices.Reverse(rdns)
	}
	return strings.Join(rdns, cmp.Or(s.Separator, ",")), nil
}

func (s Spelling) formatAttribute(a attribute) string {
	name := a.Type.String()
	if raw, ok := a.Value.(asn1.RawValue); ok {
		return fmt.Sprintf("%s=#%x", name, raw.FullBytes)
	}
	text, _ := a.Value.(string)
	if keyword := s.Keywords[name]; keyword != "" {
		return keyword + "=" + escapeRFC4514(text)
	}
	for _, keyword := range portableTypes {
		if oid, _ := OID(keyword); oid == name {
			name = keyword
			break
		}
	}
	if needsUTF8Mark(a.kind, name, text) {
		return fmt.Sprintf(`%s=\%02X%s`, name, text[0], escapeRFC4514(text[1:]))
	}
	return name + "=" + escapeRFC4514(text)
}

// printable has the characters of a PrintableString.
const printable = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789 '()+,-./:=?"

// needsUTF8Mark reports whether a value must have a hexadecimal escape for the JDK to match it. Outside the types
// of RFC 4514 §3 the JDK compares encodings, and takes text for a PrintableString unless it has such an escape.
func needsUTF8Mark(kind tag.Tag, name, text string) bool {
	comparedAsDER := name == "serialNumber" || !slices.Contains(portableTypes, name)
	return comparedAsDER && kind == tag.UTF8String && text != "" && strings.Trim(text, printable) == ""
}

// escapeRFC4514 also escapes what XML would drop or cannot hold (XML Signature §4.5.4.1).
func escapeRFC4514(text string) string {
	var b strings.Builder
	for i, r := range text {
		switch {
		case unicode.IsControl(r), r == '\ufffe', r == '\uffff', r == ' ' && i == len(text)-1:
			for _, c := range []byte(string(r)) {
				fmt.Fprintf(&b, `\%02X`, c)
			}
		case strings.ContainsRune(`"+,;<>\`, r), i == 0 && (r == ' ' || r == '#'):
			b.WriteByte('\\')
			b.WriteRune(r)
		default:
			b.WriteRune(r)
		}
	}
	return b.String()
}
