package syntax

import (
	"encoding/base64"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
)

// Attr returns an attribute in no namespace. etree's own lookup would match any prefix.
func Attr(el *etree.Element, name string) (value string, ok bool) {
	for i := range el.Attr {
		a := &el.Attr[i]
		if a.Key == name && a.Space == "" {
			return a.Value, true
		}
	}
	return "", false
}

// Declared returns the namespace that el itself binds prefix to.
func Declared(el *etree.Element, prefix string) (space string, ok bool) {
	if prefix == "" {
		return Attr(el, "xmlns")
	}
	for i := range el.Attr {
		a := &el.Attr[i]
		if a.Key == prefix && a.Space == "xmlns" {
			return a.Value, true
		}
	}
	return "", false
}

// AlgorithmOf returns el's Algorithm attribute, or "".
func AlgorithmOf(el *etree.Element) string {
	uri, _ := Attr(el, "Algorithm")
	return uri
}

// Text returns all the text of a leaf element, whatever comments stand in it.
func Text(el *etree.Element) (string, error) {
	if len(el.Child) == 1 {
		if t, ok := el.Child[0].(*etree.CharData); ok {
			return t.Data, nil
		}
	}
	var text strings.Builder
	for _, t := range el.Child {
		switch t := t.(type) {
		case *etree.CharData:
			text.WriteString(t.Data)
		case *etree.Element:
			return "", fault.New(fault.Malformed, "%s holds an element, %s", el.Tag, t.FullTag())
		}
	}
	return text.String(), nil
}

var dropBlanks = strings.NewReplacer(" ", "", "\t", "")

// DecodeBase64 decodes text that may hold XML white space.
func DecodeBase64(text string) ([]byte, error) {
	// The decoder skips line ends itself.
	if strings.IndexByte(text, ' ') >= 0 || strings.IndexByte(text, '\t') >= 0 {
		text = dropBlanks.Replace(text)
	}
	data, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return nil, err
	}
	return data, nil
}

// Base64 returns the decoded text of a leaf element.
func Base64(el *etree.Element) ([]byte, error) {
	text, err := Text(el)
	if err != nil {
		return nil, err
	}
	data, err := DecodeBase64(text)
	if err != nil {
		return nil, fault.Wrap(err, fault.Malformed, "%s is not base64", el.Tag)
	}
	return data, nil
}
