package disclosure

import (
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

// Marker is the one attribute of a placeholder. By itself it means nothing: only a list says what is hidden.
var Marker = event.Attr{Name: event.Name{Prefix: "csr", Space: event.CSRNamespace, Local: "redacted"}, Value: "true"}

// IsPlaceholder reports whether el has a placeholder's start tag: the marker, and
// no declaration but those that its two names use.
func IsPlaceholder(el *event.Element) bool {
	if len(el.Attrs) != 1 {
		return false
	}
	attr := &el.Attrs[0]
	isUnused := func(d event.Binding) bool { return d.Prefix != el.Prefix && d.Prefix != attr.Prefix }
	return attr.Is(Marker.Space, Marker.Local) && attr.Value == Marker.Value && !slices.ContainsFunc(el.Decls, isUnused)
}

// Placeholder returns the placeholder for el, which is not the root. It takes nothing from el
// but the expanded name: a prefix could give away a secret, or say what the signer did not.
func Placeholder(el *event.Element) *event.Element {
	stand := &event.Element{Name: event.Name{Space: el.Space, Local: el.Local}, Parent: el.Parent}
	switch {
	case el.Space == event.XMLNamespace:
		stand.Prefix = "xml"
	case el.Space == el.Parent.Space && el.Parent.Prefix != Marker.Prefix:
		stand.Prefix = el.Parent.Prefix
	default:
		stand.Decls = []event.Binding{{URI: el.Space}}
	}
	stand.Decls = append(stand.Decls, event.Binding{Prefix: Marker.Prefix, URI: Marker.Space})
	stand.Attrs = []event.Attr{Marker}
	return stand
}
