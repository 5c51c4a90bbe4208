package prefetch

import (
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// For a small document or a tree, planning a guess would cost as much as the pass that it
// spares. This file looks only for SAML's usual shape, a first signature with an enveloped
// reference, and asks for that digest directly.

// An enveloped is what such a reference seems to say.
type enveloped struct{ uri, canonicalization, prefixList, digestMethod string }

func (e enveloped) request(doc *reference.Document) {
	method, known := c14n.Lookup(e.canonicalization)
	hash := algorithm.HashOf(e.digestMethod)
	if !known || hash == 0 {
		return
	}
	query, err := doc.Locate(e.uri)
	if err != nil {
		return
	}
	spec := scan.Spec{
		Method: c14n.Method{Kind: method.Kind, Prefixes: e.prefixList},
		Omit:   scan.Omission{Signature: 1},
		Hash:   hash,
	}
	if doc.KeepOctets {
		spec.Keep = doc.Limits.ContentBytes
	}
	doc.Scanner.Job(query, spec)
}

// FromTree asks for the digest that the signature in el seems to want.
func FromTree(doc *reference.Document, el *etree.Element) {
	signedInfo := nthChild(nthChild(el, "Signature", 0), "SignedInfo", 0)
	first := nthChild(signedInfo, "Reference", 0)
	canonicalization := nthChild(nthChild(first, "Transforms", 0), "Transform", 1)
	var e enveloped
	e.uri, _ = syntax.Attr(first, "URI")
	e.canonicalization = syntax.AlgorithmOf(canonicalization)
	e.prefixList, _ = syntax.Attr(nthChild(canonicalization, "InclusiveNamespaces", 0), "PrefixList")
	e.digestMethod = syntax.AlgorithmOf(nthChild(first, "DigestMethod", 0))
	e.request(doc)
}

var noElement = new(etree.Element)

// nthChild returns el's child of that name after skip others, or noElement.
func nthChild(el *etree.Element, local string, skip int) *etree.Element {
	for _, t := range el.Child {
		if child, ok := t.(*etree.Element); ok && child.Tag == local {
			if skip == 0 {
				return child
			}
			skip--
		}
	}
	return noElement
}

func fromText(doc *reference.Document, text string) {
	text, _, _ = strings.Cut(text, "DigestValue")
	nextAttr := func(opening string) (value string) {
		_, text, _ = strings.Cut(text, opening)
		value, text, _ = strings.Cut(text, `"`)
		return value
	}
	var e enveloped
	e.uri = nextAttr(`URI="`)
	if nextAttr(`Algorithm="`) != syntax.EnvelopedTransform {
		return
	}
	e.canonicalization = nextAttr(`Algorithm="`)
	if strings.Contains(text, "PrefixList") {
		e.prefixList = nextAttr(`PrefixList="`)
	}
	e.digestMethod = nextAttr(`Algorithm="`)
	e.request(doc)
}
