package certs

import (
	"crypto/x509/pkix"
	"fmt"
	"slices"
	"strings"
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
		attributes = append(attributes, name+"="+escapeValue.Replace(fmt.Sprint(a.Value)))
	}
	return strings.Join(attributes, ",")
}
