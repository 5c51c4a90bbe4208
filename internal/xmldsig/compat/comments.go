package compat

import (
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// checkComments keeps a refusal that SAML libraries count on. Where a reference to #id names a
// canonicalisation with comments, the standard signs no comment, and goxmldsig signs all. We follow
// the standard, but refuse a comment in a value, which could split it for a caller who reads the input.
func (v *Validation) checkComments() error {
	dropsComments := func(g *verify.Grant) bool {
		r := g.Reference()
		if r == v.primaryReference() && v.usedGoxmldsigForm {
			return false // that form signs them
		}
		isToElement := r == v.primaryReference() || g.Target() != nil && g.Target().Same(v.place)
		return isToElement && r.Input.NamesUnsignedComments()
	}
	if v.claimsCSR || !slices.ContainsFunc(v.signature.Grants(), dropsComments) {
		return nil
	}
	if leaves := commentedValues(v.Element); len(leaves) > 0 {
		return fault.At(v.place.String(), fault.Content,
			"the value of %s holds a comment that is not signed", leaves[0].GetPath())
	}
	return nil
}

// commentedValues returns the leaves that have both text and a comment, outside signatures.
func commentedValues(el *etree.Element) (leaves []*etree.Element) {
	var visit func(el *etree.Element)
	visit = func(el *etree.Element) {
		if slices.ContainsFunc(el.Child, isComment) && isValue(el) {
			leaves = append(leaves, el)
			return
		}
		for child := range el.ChildElementsSeq() {
			if !isSignature(child) {
				visit(child)
			}
		}
	}
	visit(el)
	return leaves
}

// isValue reports whether el has text, and no child elements but signatures.
func isValue(el *etree.Element) bool {
	text, err := syntax.Text(&etree.Element{Child: slices.DeleteFunc(slices.Clone(el.Child), isSignature)})
	return err == nil && xmlchar.Trim(text) != ""
}

func isSignature(t etree.Token) bool {
	el, ok := t.(*etree.Element)
	return ok && el.Tag == "Signature" && el.NamespaceURI() == syntax.Namespace
}

func isComment(t etree.Token) bool {
	_, ok := t.(*etree.Comment)
	return ok
}

func dropComments(el *etree.Element) {
	el.Child = slices.DeleteFunc(el.Child, isComment)
	for child := range el.ChildElementsSeq() {
		dropComments(child)
	}
}
