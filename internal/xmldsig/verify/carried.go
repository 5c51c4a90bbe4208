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
//
// For example, //Note returns a signed Note from a ds:Object. /Pay/Refund//Note does not, since anyone could
// have moved the signature into Refund. Nor does //Object[2]/Note, since anyone can reorder the objects.

// grantsOnPath returns those of p's covering grants that also sign the path by which a query found p.
// No path need be signed for a node outside signatures, an ID, or a selector that names the signature itself.
// Each grant is judged alone, so that one signer cannot choose the place of what another signed.
func grantsOnPath(query locate.Query, p *locate.Place, grants []*Grant) []*Grant {
	if p.Carrier == nil || query.IsAimedAtSignatures() {
		return grants
	}
	return slices.DeleteFunc(slices.Clone(grants), func(g *Grant) bool {
		signed := g.signedAncestry(p)
		signsSignaturesPlace := signed[0].Carrier == nil
		placed := len(signed) - 1 // a position is signed only if the parent is
		return !signsSignaturesPlace && !query.MatchesChain(stableChain(signed), placed)
	})
}

// stableChain returns the elements on the way to a carried node that no move of a signature can
// change: the root, a gap that only // crosses, and the node's signed ancestry.
func stableChain(signed []*locate.Place) []*locate.Place {
	top := signed[0]
	root := top
	for root.Parent != nil {
		root = root.Parent
	}
	chain := []*locate.Place{root, locate.Gap}
	// A signer often refers to the child of an Object, and not to the Object that XML Signature puts around it.
	isObject := func(p *locate.Place) bool { return p.Is(syntax.Namespace, "Object") }
	if !top.IsSignature() && !isObject(top) && isObject(top.Parent) {
		chain = append(chain, top.Parent)
	}
	return append(chain, signed...)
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

// compareParts gives document order, but puts attributes in canonical order, and what signatures carry after
// all other content. So moving a signature reorders only what is carried, whose order nobody may have signed.
func compareParts(a, b *locate.Place) int {
	isCarried := func(p *locate.Place) int {
		if p.Carrier != nil {
			return 1
		}
		return 0
	}
	return cmp.Or(isCarried(a)-isCarried(b), a.Ordinal-b.Ordinal, cmp.Compare(a.Space, b.Space))
}
