package verify

import (
	"cmp"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// Signed content can be carried in a signature, and anyone can move an enveloped signature, or wrap
// what is in it. So what a path finds there can depend on structure that nobody has signed. This file
// keeps such nodes out of a selector's answer. They must be covered all the same.

// isMeant reports whether a query means the node p, which it has found and the grants cover.
// An ID, and a selector that names a signature, mean all that they find.
func isMeant(query locate.Query, p *locate.Place, grants []*Grant) bool {
	if p.Carrier == nil || !query.SkipsMarkup() {
		return true
	}
	return slices.ContainsFunc(grants, func(g *Grant) bool {
		signed := g.signedAncestry(p)
		if signed[0].Carrier == nil { // the signature itself stands in what g signs
			return true
		}
		// A signer often refers to the child of an Object, and not to the Object that XML Signature puts around it.
		if parent := signed[0].Parent; !signed[0].IsSignature() && parent.Is(syntax.Namespace, "Object") {
			signed = slices.Insert(signed, 0, parent)
		}
		root := p.Carrier
		for root.Parent != nil {
			root = root.Parent
		}
		return query.MatchesChain(slices.Concat([]*locate.Place{root, nil}, signed))
	})
}

// signedAncestry returns p, after as many of its ancestors as g includes without a gap.
func (g *Grant) signedAncestry(p *locate.Place) []*locate.Place {
	chain := []*locate.Place{p}
	for a := p.Parent; a != nil && g.Includes(a); a = a.Parent {
		chain = append(chain, a)
	}
	slices.Reverse(chain)
	return chain
}

// compareParts gives document order, less what anyone can change without a key. Attributes
// are in canonical order, and what signatures carry comes after all other content.
func compareParts(a, b *locate.Place) int {
	isCarried := func(p *locate.Place) int {
		if p.Carrier != nil {
			return 1
		}
		return 0
	}
	return cmp.Or(isCarried(a)-isCarried(b), a.Ordinal-b.Ordinal, cmp.Compare(a.Space, b.Space))
}
