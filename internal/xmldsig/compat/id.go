package compat

import (
	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// IDOf returns the value of el's attribute of that name, or "". As in goxmldsig, a name without a prefix
// matches any prefix. It never matches a namespace declaration, which anyone can add under
// Exclusive Canonicalization.
func IDOf(el *etree.Element, name string) string {
	for _, attr := range el.Attr {
		_, isDeclaration := tree.DeclaredPrefix(&attr)
		if !isDeclaration && (attr.Key == name || attr.FullKey() == name) {
			return attr.Value
		}
	}
	return ""
}
