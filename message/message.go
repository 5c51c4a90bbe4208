// Package message takes an XML document out of the forms in which SAML sends it over HTTP:
// base64, DEFLATE, a posted form, or a URL.
//
// Decoding authenticates nothing. Verify the document, and read only what verification returns.
package message

import (
	"bytes"
	"compress/flate"
	"encoding/base64"
	"errors"
	"io"
	"math"
	"net/url"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// freeInflation is the size up to which a message may inflate whatever its own size.
const freeInflation = 1 << 20

// ErrAmbiguous means that a web server's form parser could find another message in the data,
// so that the application might act on that one. Test for it with [errors.Is].
var ErrAmbiguous = errors.New("message: ambiguous")

// A Message is a decoded document.
type Message struct {
	XML []byte
	// Form says in words how it was encoded, as in "deflated XML in base64".
	// It is empty if the input was XML already.
	Form string
	// SignedQuery reports that the URL or form has a Signature parameter of its own, as in
	// SAML's HTTP-Redirect binding. That is not an XML signature, and this module does not check it.
	SignedQuery bool
}

// Decode returns the document in data, which is one of these:
//
//   - XML, which is returned as it is;
//   - base64 of XML, or of deflated XML. It may be percent-encoded, wrapped, unpadded or in the URL alphabet;
//   - a form's body or a URL, with such base64 in exactly one field named SAMLResponse or SAMLRequest.
//
// Anything else is [dsig.ErrSyntax]. Data with two readings is that, and [ErrAmbiguous]. It is [dsig.ErrLimit] if data
// or the document is longer than limits.ContentBytes, or if it inflates past 1 MiB and to more than
// limits.Amplification times its size.
func Decode(data []byte, limits dsig.Limits) (*Message, error) {
	bounds := limit.Set(limits).OrDefault()
	if bounds.HasNegative() {
		return nil, fault.Usage("a limit is negative")
	}
	if len(data) > bounds.ContentBytes {
		return nil, pastLimit("ContentBytes", "the message is longer than %d bytes", bounds.ContentBytes)
	}
	if len(data) == 0 {
		return nil, malformed("the message is empty")
	}
	text := pasted(data)
	if otherBody.MatchString(text) {
		return nil, ambiguous("a parser of JSON or of multipart forms could find a field in this")
	}
	if startsAsUTF16(string(data)) && countMessageFields(string(data)) > 0 {
		return nil, ambiguous("this starts as UTF-16, but a form parser would find a message field in its bytes")
	}
	if startsAsXML(data) {
		if countMessageFields(text) > 0 {
			return nil, ambiguous("this is XML, but a form parser would find a SAMLResponse or SAMLRequest field in it")
		}
		return &Message{XML: data}, nil
	}
	value, err := findValue(text)
	if err != nil {
		return nil, err
	}
	xml, form, err := value.decode(bounds)
	if err != nil {
		return nil, err
	}
	return &Message{xml, form + value.place(), value.signedQuery}, nil
}

// decode returns the document in v, and the words for its encoding.
func (v value) decode(bounds limit.Set) (xml []byte, form string, err error) {
	octets, err := decodeBase64(v.text)
	if err != nil {
		return nil, "", err
	}
	// Inflating comes first, since a DEFLATE stream can start with the byte of "<".
	inflated, isExact, err := inflate(octets, bounds)
	switch {
	case err != nil:
		return nil, "", err
	case isExact && startsAsXML(inflated):
		xml, form = inflated, "deflated XML in base64"
	case startsAsXML(octets):
		xml, form = octets, "XML in base64"
	default:
		return nil, "", malformed("the base64 holds neither XML nor deflated XML; it may have been cut short")
	}
	return xml, form, v.checkOneReading(xml, octets, inflated, bounds)
}

// pasted returns the text of a file that an editor or PowerShell may have saved with a byte-order mark.
// A message is in ASCII, so dropping the zeros decodes UTF-16.
func pasted(data []byte) string {
	text := string(data)
	if startsAsUTF16(text) {
		text = strings.ReplaceAll(text[2:], "\x00", "")
	}
	return strings.TrimSpace(strings.TrimPrefix(text, "\ufeff"))
}

func startsAsUTF16(text string) bool {
	return strings.HasPrefix(text, "\xff\xfe") || strings.HasPrefix(text, "\xfe\xff")
}

// startsAsXML reports whether the first character that is not white space is "<", in any Unicode encoding.
func startsAsXML(data []byte) bool {
	for _, b := range data {
		if strings.IndexByte(" \t\r\n\x00\xef\xbb\xbf\xfe\xff", b) < 0 { // white space, padding, byte-order marks
			return b == '<'
		}
	}
	return false
}

func decodeBase64(text string) ([]byte, error) {
	// A "+" stays as it is: base64 has that character, and has no use for a space.
	// White space beyond ASCII stays too, and is refused: some decoders read it as a digit.
	text, err := url.PathUnescape(strings.Join(xmlchar.Fields(text), ""))
	if err != nil {
		return nil, malformed("the percent-encoding is broken: %v", err)
	}
	alphabet := base64.RawStdEncoding
	if strings.ContainsAny(text, "-_") {
		alphabet = base64.RawURLEncoding
	}
	octets, err := alphabet.DecodeString(strings.TrimRight(text, "=\r\n"))
	isPEM := strings.HasPrefix(text, "-----BEGIN") // it can happen to fit the URL alphabet
	if err != nil || len(octets) == 0 || isPEM {
		return nil, malformed("this is not XML, base64, or a form or URL with a SAMLResponse or SAMLRequest field")
	}
	return octets, nil
}

// inflate returns as much as can be inflated, and whether the octets are exactly one DEFLATE stream.
func inflate(octets []byte, bounds limit.Set) (inflated []byte, isExact bool, err error) {
	most := bounds.ContentBytes
	limitName := "ContentBytes"
	if bounds.Amplification < most/max(len(octets), 1) && freeInflation < most {
		most = max(bounds.Amplification*len(octets), freeInflation)
		limitName = "Amplification"
	}
	stream := bytes.NewReader(octets)
	inflated, err = io.ReadAll(io.LimitReader(flate.NewReader(stream), min(int64(most), math.MaxInt64-1)+1))
	if len(inflated) > most {
		return nil, false, pastLimit(limitName, "the message inflates to more than %d bytes", most)
	}
	return inflated, err == nil && stream.Len() == 0, nil
}

func malformed(format string, args ...any) error {
	return fault.Wrap(dsig.ErrSyntax, fault.Malformed, format, args...)
}

func ambiguous(text string) error {
	return fault.Wrap(errors.Join(dsig.ErrSyntax, ErrAmbiguous), fault.Malformed, "%s", text)
}

func pastLimit(name, format string, most int) error {
	err := fault.Wrap(dsig.ErrLimit, fault.Malformed, format+" (limit %s)", most, name)
	return fault.WithRemedy(err, fault.RaiseLimit, name)
}
