package message

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"net/url"
	"regexp"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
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

// hasMultipartField reports whether text could be posted as multipart/form-data, which may begin with anything.
func hasMultipartField(text string) bool {
	for line := range strings.Lines(strings.ToLower(text)) {
		if name, _, isHeader := strings.Cut(line, ":"); isHeader && strings.TrimSpace(name) == "content-disposition" {
			return true
		}
	}
	return false
}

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

// checkOneReading refuses a value in which a receiver could find a document other than xml:
// one that does not inflate the octets, or one that skips what is not base64.
func (v value) checkOneReading(xml, octets []byte, bounds limit.Set) error {
	readings := [][]byte{octets}
	if lenient := v.decodeLeniently(); len(lenient) > 0 && !bytes.Equal(lenient, octets) {
		inflated, err := inflate(lenient, bounds)
		if err != nil {
			return err
		}
		readings = append(readings, lenient, inflated)
	}
	for _, other := range readings {
		if !bytes.Equal(other, xml) && hasRoot(other) {
			return ambiguous("the base64 can be read as two different documents")
		}
	}
	return nil
}

// decodeLeniently reads v as MIME's decoders do, after a form parser has turned
// each "+" into a space, and has kept each escape that white space splits.
func (v value) decodeLeniently() []byte {
	text, _ := url.PathUnescape(strings.Join(strings.Fields(v.text), "")) // decodeBase64 has checked the escapes
	if v.field != "" {
		text = unescapeLeniently(wrappedPadding.ReplaceAllString(v.text, ""))
	}
	text = strings.NewReplacer("-", "", "_", "", "=", "", "%", "").Replace(strings.Join(strings.Fields(text), ""))
	octets, _ := base64.RawStdEncoding.DecodeString(text) // it returns all but a last, odd digit
	return octets
}

// hasRoot reports whether data is well-formed up to the end of its root, where some parsers stop.
func hasRoot(data []byte) bool {
	err := parse.Bytes(data, parse.Options{AllowDTD: true}).Emit(rootWatcher{})
	_, pastLimit := errors.AsType[*limit.Error](err)
	return errors.Is(err, errRootEnded) || pastLimit
}

var errRootEnded = errors.New("the root has ended")

type rootWatcher struct{}

func (rootWatcher) Start(*event.Element) error    { return nil }
func (rootWatcher) Text(string, bool) error       { return nil }
func (rootWatcher) Comment(string) error          { return nil }
func (rootWatcher) ProcInst(string, string) error { return nil }

func (rootWatcher) End(el *event.Element) error {
	if el.Parent == nil {
		return errRootEnded
	}
	return nil
}
