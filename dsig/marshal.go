package dsig

import (
	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// Marshal writes the whole document that el is in, so that its signatures
// survive. etree's default writer does not: it leaves a carriage return in text,
// and a newline or tab in an attribute, for the next parser to change.
//
// The result is UTF-8, with the tree's own namespace declarations, and with no
// XML declaration or DOCTYPE. A tree that is not well-formed is an error.
func Marshal(el *etree.Element) ([]byte, error) {
	if el == nil {
		return nil, fault.Usage("the element is nil")
	}
	if el.Tag == "" && el.Parent() == nil && len(el.ChildElements()) > 0 { // &doc.Element
		el = el.ChildElements()[0]
	}
	// The copy has been checked, and has text in place of CDATA, which cannot hold a carriage return.
	doc, err := tree.Read(tree.Source{Element: el})
	if err != nil {
		return nil, toPublicError(err)
	}
	doc.WriteSettings = etree.WriteSettings{CanonicalText: true, CanonicalAttrVal: true, CanonicalEndTags: true}
	return doc.WriteToBytes()
}
