package dsig

import (
	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// Unmarshal reads a document into a tree with the parser that [Verifier] uses,
// so that its signatures survive. etree's own reader takes only UTF-8, keeps a
// newline or tab in an attribute where XML has a space, and accepts much that is
// not well-formed. [Marshal] writes such a tree.
//
// The data may be in any encoding that Verifier reads. The tree has text in place
// of CDATA sections, and no XML declaration or DOCTYPE. A document that is not
// well-formed, or has an internal DTD subset, gives [ErrSyntax]; one beyond the
// default [Limits] gives [ErrLimit].
//
// Unmarshal verifies nothing. Pass the root to [ValidationContext.Validate], and
// trust only the element that it returns.
func Unmarshal(data []byte) (*etree.Document, error) {
	doc, err := tree.Parse(data)
	if err != nil {
		return nil, toPublicError(err)
	}
	return doc, nil
}
