package sigpart

import "github.com/xmlcsr/xmlcsr/internal/xml/event"

// The namespaces in which XAdES has QualifyingProperties.
const (
	XAdES122 = "http://uri.etsi.org/01903/v1.2.2#"
	XAdES132 = "http://uri.etsi.org/01903/v1.3.2#"
)

// IsQualifyingProperties reports whether el is that element of XAdES, in a ds:Object of a ds:Signature.
func IsQualifyingProperties(el *event.Element) bool {
	if el.Local != "QualifyingProperties" || el.Space != XAdES132 && el.Space != XAdES122 {
		return false
	}
	object := el.Parent
	return object != nil && object.Is(event.DSigNamespace, "Object") && object.Parent != nil && object.Parent.IsSignature()
}
