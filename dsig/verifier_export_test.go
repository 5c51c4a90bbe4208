package dsig

import (
	"context"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/diagnose"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/prefetch"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// GuessFrom is the size from which a document's references are guessed.
const GuessFrom = prefetch.LargeDocument

// VerifyTree runs v's checks over a walk of the tree around root.
func VerifyTree(v *Verifier, root *etree.Element) (*Result, error) {
	settings, err := v.settings(context.Background())
	if err != nil {
		return nil, err
	}
	opts, err := v.options()
	if err != nil {
		return nil, err
	}
	verdict, err := verify.Document(settings, tree.Source{Element: root, Limits: settings.Limits.XML()}, opts)
	if err != nil {
		return nil, toPublicError(err)
	}
	diagnose.MovedTargets(verdict)
	return newResult(verdict), verdict.Err()
}
