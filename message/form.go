package message

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"encoding/xml"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/limit"
)

// A value is the base64 of a message, and what was found around it.
type value struct {
	text        string
	field       string // its name in a form or URL, or "" if it stands alone
	signedQuery bool
}

func (v value) place() string {
	if v.field == "" {
		return ""
	}
	return ", in the field " + v.field + " of a form or URL"
}

// findValue takes text for a URL or a form if it has a field with a message, and otherwise for a value alone.
func findValue(text string) (value, error) {
	if countMessageFields(text) > 1 {
		return value{}, ambiguous("there is more than one SAMLResponse or SAMLRequest field, as some parser would read it")
	}
	found := valueIn(fieldsOf(text))
	if asForm := valueIn(text); asForm.field != "" && found.field != "" && asForm.text != found.text {
		return value{}, ambiguous("the field holds one message if this is a URL, and another if it is a form")
	}
	if found.field == "" {
		found.text = text
	}
	return found, nil
}

func valueIn(fields string) (found value) {
	for field := range strings.SplitSeq(fields, "&") {
		switch name, content := cutField(field); name {
		case "Signature":
			found.signedQuery = true
		case "SAMLResponse", "SAMLRequest":
			found.text, found.field = content, name
		}
	}
	return found
}

// fieldsOf returns a URL's query, or all of a form's body, in which "?" and "#" are ordinary characters.
func fieldsOf(text string) string {
	if beginning, _, _ := strings.Cut(text, "="); !strings.ContainsAny(beginning, "/?") {
		return text
	}
	text, _, _ = strings.Cut(text, "#")
	_, query, _ := strings.Cut(text, "?")
	return query
}

func cutField(field string) (name, content string) {
	name, content, _ = strings.Cut(field, "=")
	name, _ = url.QueryUnescape(name) // a name that cannot be read is not one of SAML's
	return name, content
}

var (
	escape         = regexp.MustCompile(`(?i)%([0-9a-f]{2}|u00[0-9a-f]{2})`)
	wrappedPadding = regexp.MustCompile(`(?i)(%\s*3\s*d\s*)+$`)
)

// unescapeLeniently keeps a broken escape as it is, as most parsers do. It also reads ASP.NET's %u00XX.
func unescapeLeniently(text string) string {
	return escape.ReplaceAllStringFunc(strings.ReplaceAll(text, "+", " "), func(escaped string) string {
		octet, _ := hex.DecodeString(escaped[len(escaped)-2:]) // the expression has checked the digits
		return string(octet)
	})
}

// otherBody finds what could be posted as JSON, or as multipart/form-data, which may begin with anything.
// Parsers differ over line ends and white space, so a header counts wherever it stands. A form escapes its colons.
var otherBody = regexp.MustCompile(`(?i)\A[^!-~]*\{|content-(disposition|id)[^!-~]*:`)

// countMessageFields counts all that some parser takes for a field with a message. Older ones also part fields at ";".
// ASP.NET ignores case. PHP ignores spaces before a name, and what follows "[" or a zero. Rack ignores brackets around it.
func countMessageFields(text string) (count int) {
	for field := range strings.FieldsFuncSeq(text, func(c rune) bool { return strings.ContainsRune("&;?#", c) }) {
		name, _, _ := strings.Cut(field, "=")
		name = strings.TrimLeft(unescapeLeniently(name), "[] ")
		if end := strings.IndexAny(name, "[]\x00"); end >= 0 {
			name = name[:end]
		}
		name = strings.TrimSpace(name)
		if strings.EqualFold(name, "SAMLResponse") || strings.EqualFold(name, "SAMLRequest") {
			count++
		}
	}
	return count
}

// checkOneReading refuses a value in which a receiver could find a document other than the decoded one:
// a receiver that does not inflate the octets, that inflates only their start, or that skips what is not base64.
// Inflated is what the octets inflate to.
func (v value) checkOneReading(decoded, octets, inflated []byte, bounds limit.Set) (err error) {
	isOther := func(reading []byte) bool { return !bytes.Equal(reading, decoded) && mayBeDocument(reading) }
	for _, reading := range slices.CompactFunc(append(v.decodeLeniently(), octets), bytes.Equal) {
		expanded := inflated
		if !bytes.Equal(reading, octets) {
			if expanded, _, err = inflate(reading, bounds); err != nil {
				return err
			}
		}
		if isOther(reading) || isOther(expanded) {
			return ambiguous("the base64 can be read as two different documents")
		}
	}
	return nil
}

// lenientAlphabets skip what is not a digit. MIME's decoders skip those of the URL alphabet too, and Node's reads them.
var lenientAlphabets = []*strings.Replacer{
	strings.NewReplacer("=", "", "%", "", "-", "", "_", ""),
	strings.NewReplacer("=", "", "%", "", "-", "+", "_", "/"),
}

// decodeLeniently returns what such decoders make of v. A receiver keeps each escape that white space splits.
// A form parser turns each "+" into a space, and some receivers then turn every space into a "+".
func (v value) decodeLeniently() (readings [][]byte) {
	text := wrappedPadding.ReplaceAllString(v.text, "")
	asForm := unescapeLeniently(text)
	texts := []string{unescapeLeniently(strings.ReplaceAll(text, "+", "%2B")), strings.ReplaceAll(asForm, " ", "+")}
	if v.field != "" {
		texts = append(texts, asForm)
	}
	for _, text := range slices.Compact(texts) {
		for _, alphabet := range lenientAlphabets {
			digits := alphabet.Replace(strings.Join(strings.Fields(text), ""))
			octets, _ := base64.RawStdEncoding.DecodeString(digits) // it returns all but a last, odd digit
			readings = append(readings, octets)
		}
	}
	return readings
}

var (
	// unusual finds UTF-16 and UTF-32, XML 1.1, a declared encoding and a DTD.
	unusual       = regexp.MustCompile(`(?s)\A.{0,3}\x00|\A[^>]*(version\s*=\s*.1\.1|encoding\s*=)|<!DOCTYPE`)
	usualEncoding = regexp.MustCompile(`(?i)encoding\s*=\s*.(utf-8|us-ascii|iso-8859-\d+)["']`)
)

// mayBeDocument reports false only if not even a lax parser could read data to the end of its root, where some stop.
// Base64 that is out of step shows in broken tags and control characters. It cannot tell that in unusual XML.
func mayBeDocument(data []byte) bool {
	if !startsAsXML(data) {
		return false
	}
	if unusual.Match(usualEncoding.ReplaceAll(data, nil)) {
		return true
	}
	ascii := strings.Map(func(c rune) rune {
		if c > '~' || strings.ContainsRune("&:", c) { // so that no encoding, reference or prefix is a fault
			return 'x'
		}
		return c
	}, string(data))
	decoder := xml.NewDecoder(strings.NewReader(strings.ReplaceAll(ascii, "<?xml", "<?x")))
	decoder.Strict = false
	for depth := 0; ; {
		token, err := decoder.RawToken()
		switch token.(type) {
		case xml.StartElement:
			depth++
		case xml.EndElement:
			depth--
			if depth == 0 {
				return true
			}
		}
		if err != nil {
			return false
		}
	}
}
