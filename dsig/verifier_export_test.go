package dsig

import (
	"context"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// GuessFrom is the size from which a document's references are guessed.
const GuessFrom = guessFrom

// VerifyTree runs v's checks over a walk of the tree around root.
func VerifyTree(v *Verifier, root *etree.Element) (*Result, error) {
	s, err := v.settings(context.Background())
	if err != nil {
		return nil, err
	}
	r, err := v.verify(s, tree.Source{Element: root, Limits: s.limits.xml()})
	if err != nil {
		return nil, public(err)
	}
	return r, r.err
}
