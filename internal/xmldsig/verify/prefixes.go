package verify

import (
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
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

// maxRebound bounds the searches of each value. A part with more such prefixes is refused unread.
const maxRebound = 16

// checkPrefixes fails if a value in the element may use a prefix that has lost its meaning there.
func (x *extraction) checkPrefixes(el *etree.Element) error {
	if x.job == nil || len(x.job.Rebound) == 0 {
		return nil
	}
	if len(x.job.Rebound) <= maxRebound && !mayUsePrefix(el, x.job.Rebound) {
		return nil
	}
	return errRebound(x.place)
}

func errRebound(p *locate.Place) error {
	err := fault.At(p.String(), fault.Unsigned,
		"a value in %s may use a prefix that is declared twice, and the inner declaration may not be signed", p)
	return fault.WithHint(err, "select the inner element, or read the octets of one reference")
}

// mayUsePrefix reports whether a text or an attribute value in el holds one of the prefixes and a colon.
// It parses no value, since their syntax is unknown. The default namespace, "", is known to be used only by xsi:type.
func mayUsePrefix(el *etree.Element, prefixes map[string]bool) bool {
	for _, attr := range el.Attr {
		isType := attr.Key == "type" && attr.NamespaceURI() == event.XSINamespace
		if isType && prefixes[""] && !strings.Contains(attr.Value, ":") {
			return true
		}
		_, isDeclaration := tree.DeclaredPrefix(&attr)
		if !isDeclaration && holdsPrefix(attr.Value, prefixes) {
			return true
		}
	}
	var text strings.Builder // an instruction or a child can stand in the middle of a name
	for _, child := range el.Child {
		switch child := child.(type) {
		case *etree.CharData:
			text.WriteString(child.Data)
		case *etree.Element:
			if mayUsePrefix(child, prefixes) {
				return true
			}
		}
	}
	return holdsPrefix(text.String(), prefixes)
}

func holdsPrefix(value string, prefixes map[string]bool) bool {
	for prefix := range prefixes {
		if prefix != "" && strings.Contains(value, prefix+":") {
			return true
		}
	}
	return false
}
