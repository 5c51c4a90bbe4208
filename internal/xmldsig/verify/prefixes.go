package verify

import (
	"slices"
	"strings"
	"unicode"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// The bare form drops a namespace declaration that only values use. If an outer element declares
// the same prefix, such a value then has the outer meaning, which is not what a signer of the
// inner declaration signed. This file refuses such a part.

// dropsSignedPrefixes reports whether x.method may lack declarations that one of the grants digested.
func (x *extraction) dropsSignedPrefixes() bool {
	return x.method == reference.BareForm && !x.all(func(g *Grant) bool {
		method := g.reference.Input.Canonicalization()
		return method.Kind == c14n.Exc && method.Prefixes == ""
	})
}

// checkPrefixes fails if a value in the element uses a prefix that has lost its meaning there.
func (x *extraction) checkPrefixes(el *etree.Element) error {
	if x.job == nil || len(x.job.Rebound) == 0 || !usesPrefix(el, x.job.Rebound) {
		return nil
	}
	err := fault.At(x.place.String(), fault.Unsigned,
		"a value in %s uses a prefix that is declared twice, and not every reference is sure to sign the inner declaration", x.place)
	return fault.WithHint(err, "select the inner element, or read the octets of one reference")
}

// usesPrefix reports whether a text or an attribute value in el has a name with one of the prefixes.
// The default namespace, "", is known to be used only by xsi:type.
func usesPrefix(el *etree.Element, prefixes map[string]bool) bool {
	for _, attr := range el.Attr {
		isType := attr.Key == "type" && attr.NamespaceURI() == event.XSINamespace
		if isType && prefixes[""] && !strings.Contains(attr.Value, ":") || hasPrefixedName(attr.Value, prefixes) {
			return true
		}
	}
	return slices.ContainsFunc(el.Child, func(child etree.Token) bool {
		switch child := child.(type) {
		case *etree.CharData:
			return hasPrefixedName(child.Data, prefixes)
		case *etree.Element:
			return usesPrefix(child, prefixes)
		}
		return false
	})
}

func hasPrefixedName(value string, prefixes map[string]bool) bool {
	isDelimiter := func(r rune) bool {
		isASCIIName := unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("_-.:", r)
		return r <= unicode.MaxASCII && !isASCIIName
	}
	for name := range strings.FieldsFuncSeq(value, isDelimiter) {
		steps := strings.Split(name, ":") // an XPath can put an axis first, as in child::p:a
		if slices.ContainsFunc(steps[:len(steps)-1], func(prefix string) bool { return prefix != "" && prefixes[prefix] }) {
			return true
		}
	}
	return false
}
