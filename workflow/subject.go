package workflow

import (
	"cmp"
	"crypto/x509"
	"encoding/asn1"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// A subject is a distinguished name in a form that can be compared: all its
// attributes, sorted, since tools print them in opposite orders.
type subject string

func newSubject(attributes []string) subject {
	slices.Sort(attributes)
	return subject(strings.Join(attributes, ","))
}

// subjectOf reads Names, since the other fields of a pkix.Name keep only the last of two common names.
func subjectOf(cert *x509.Certificate) subject {
	var attributes []string
	for _, a := range cert.Subject.Names {
		value, ok := a.Value.(string)
		if !ok {
			return ""
		}
		attributes = append(attributes, a.Type.String()+"="+strconv.Quote(value))
	}
	return newSubject(attributes)
}

// parseSubject reads RFC 4514's form, and also the spaces and quotes that OpenSSL prints.
func parseSubject(text string) (subject, error) {
	var attributes []string
	for more := true; more; {
		name, rest, ok := strings.Cut(text, "=")
		if !ok {
			return "", errors.New("write the whole name, as in CN=lab,O=Example")
		}
		name = strings.TrimPrefix(strings.TrimSpace(name), "OID.")
		if oid, ok := certs.OID(name); ok {
			name = oid
		} else if _, err := x509.ParseOID(name); err != nil {
			return "", fmt.Errorf("the attribute %q is not known (write its OID, or a comma in a value as \\,)", name)
		}
		value, end, err := readValue(rest)
		if err == nil && strings.HasPrefix(strings.TrimLeft(rest, " "), "#") {
			value, err = decodeValue(value[1:])
		}
		if err != nil || value == "" {
			return "", cmp.Or(err, errors.New("an attribute has no value"))
		}
		attributes = append(attributes, name+"="+strconv.Quote(value))
		more = end < len(rest)
		if more {
			text = rest[end+1:]
		}
	}
	return newSubject(attributes), nil
}

// decodeValue reads a value that is given as the hexadecimal of its DER (RFC 4514 §2.4).
func decodeValue(digits string) (value string, _ error) {
	if der, err := hex.DecodeString(digits); err == nil {
		if rest, err := asn1.Unmarshal(der, &value); err == nil && len(rest) == 0 {
			return value, nil
		}
	}
	return "", errors.New(`what follows # is not a string in hexadecimal DER (write a value that begins with # as \#)`)
}

// readValue reads up to the first separator, and returns where that stands.
func readValue(text string) (_ string, end int, _ error) {
	var value []byte
	kept := 0 // the length of value without the bare spaces at its end
	quoted := false
	for ; end < len(text) && (quoted || text[end] != ',' && text[end] != '+'); end++ {
		switch c := text[end]; {
		case c == '"':
			quoted = !quoted
			continue
		case c == ' ' && !quoted:
			if len(value) > 0 {
				value = append(value, c)
			}
			continue
		case c != '\\':
			value = append(value, c)
		case end+1 == len(text):
			return "", 0, errors.New("it ends in a backslash")
		default:
			end++
			if b, err := hex.DecodeString(text[end:min(end+2, len(text))]); err == nil {
				value = append(value, b...)
				end++
			} else {
				value = append(value, text[end])
			}
		}
		kept = len(value)
	}
	if quoted {
		return "", 0, errors.New("a quotation mark is not closed")
	}
	return string(value[:kept]), end, nil
}
