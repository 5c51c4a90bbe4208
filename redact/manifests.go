package redact

import (
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// This file finds the digests that no signature leads to. A signature can hold while it carries a
// Manifest that it does not sign, and a Manifest in the body outlives the signature that is dropped.

// listedReferences selects each ds:Reference that is not in a signature's SignedInfo.
func listedReferences() *selection {
	query, _ := locate.ParseSelector("//Reference") // it is a constant
	return &selection{Selector: locate.Selector{Query: query.WithMarkup()}, only: func(p *locate.Place) bool {
		if !p.Is(event.DSigNamespace, "Reference") || p.Level < 2 {
			return false
		}
		return p.Level == 2 || !p.Parent.Is(event.DSigNamespace, "SignedInfo") || !p.Parent.Parent.IsSignature()
	}}
}

// uncompared returns those of the listed references that are among the references of none of the signatures.
func uncompared(listed []*locate.Place, signatures []*verify.Signature) []*locate.Place {
	read := map[int]verify.Container{} // by the ordinal of the list, or of its parent
	for _, s := range signatures {
		for _, r := range s.References {
			if r.Via != nil {
				read[r.Via.Input.Extent().Target.Ordinal] = r.Container
			}
		}
	}
	return slices.DeleteFunc(listed, func(p *locate.Place) bool {
		switch list := p.Parent; {
		case list.Parent == nil:
			return false
		case list.Is(event.DSigNamespace, "Manifest"):
			return read[list.Ordinal] == verify.InManifest || read[list.Parent.Ordinal] == verify.InManifest
		default:
			return list.Is(event.CSRNamespace, "Bindings") && read[list.Parent.Ordinal] == verify.InBindings
		}
	})
}

// signatureAround returns the ordinal of the nearest signature that p is in, or -1.
func signatureAround(p *locate.Place) int {
	for ; p != nil; p = p.Parent {
		if p.IsSignature() {
			return p.Ordinal
		}
	}
	return -1
}

func errDigestStays(reference *locate.Place) error {
	return fault.At(reference.String(), fault.Policy,
		"%s would stay, though no signature leads to it, and its digest could confirm a guess at what is hidden", reference)
}
