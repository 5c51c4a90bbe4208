package c14n

import "github.com/xmlcsr/xmlcsr/internal/xml/event"

var escapes = [...]string{"", "&amp;", "&lt;", "&gt;", "&quot;", "&#x9;", "&#xA;", "&#xD;"}

// An escapeTable has, for each byte, an index into escapes.
type escapeTable [256]uint8

// Canonical XML §2.3.
var (
	textEscapes = escapeTable{'&': 1, '<': 2, '>': 3, '\r': 7}
	attrEscapes = escapeTable{'&': 1, '<': 2, '"': 4, '\t': 5, '\n': 6, '\r': 7}
)

func appendEscaped(dst []byte, s string, table *escapeTable) []byte {
	from := 0
	for i := range len(s) {
		if e := table[s[i]]; e != 0 {
			dst = append(append(dst, s[from:i]...), escapes[e&7]...)
			from = i + 1
		}
	}
	return append(dst, s[from:]...)
}

func appendName(dst []byte, n *event.Name) []byte {
	if n.Prefix != "" {
		dst = append(append(dst, n.Prefix...), ':')
	}
	return append(dst, n.Local...)
}

func appendValue(dst []byte, value string) []byte {
	return append(appendEscaped(append(dst, '=', '"'), value, &attrEscapes), '"')
}

// AppendAttr appends qname="value", as a canonical start tag spells it.
func AppendAttr(dst []byte, a *event.Attr) []byte {
	return appendValue(appendName(dst, &a.Name), a.Value)
}

func appendBinding(dst []byte, b event.Binding) []byte {
	dst = append(dst, " xmlns"...)
	if b.Prefix != "" {
		dst = append(append(dst, ':'), b.Prefix...)
	}
	return appendValue(dst, b.URI)
}
