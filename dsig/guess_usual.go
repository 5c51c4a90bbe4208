package dsig

import (
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

// For a small document or a tree, planning a guess would cost as much as the pass
// that it spares. These look only for SAML's usual shape, a first signature with
// an enveloped reference, and ask for its digest directly.

var noElement = new(etree.Element)

func (e *engine) guessUsual(uri, canonicalization, prefixes, digest string) {
	method, known := c14n.Lookup(canonicalization)
	in, hash := Input{e: e}, hashOfDigest(digest)
	r := referenceParts{uri: uri, hasURI: true, method: noElement}
	if !known || hash == 0 || r.isExternal() || e.dereference(&in, &r) != nil {
		return
	}
	spec := scan.Spec{Method: c14n.Method{Kind: method.Kind, Prefixes: prefixes}, Omit: scan.Omission{Signature: 1}, Hash: hash}
	if e.keep {
		spec.Keep = e.limits.ContentBytes
	}
	e.scanner.Job(in.query, spec)
}

func (e *engine) guessInTree(el *etree.Element) {
	reference := guessChild(guessChild(guessChild(el, SignatureTag, 0), SignedInfoTag, 0), ReferenceTag, 0)
	second := guessChild(guessChild(reference, TransformsTag, 0), TransformTag, 1)
	uri, _ := attr(reference, URIAttr)
	prefixes, _ := attr(guessChild(second, InclusiveNamespacesTag, 0), PrefixListAttr)
	e.guessUsual(uri, algorithmOf(second), prefixes, algorithmOf(guessChild(reference, DigestMethodTag, 0)))
}

// guessChild returns el's child of that name after skip others, or noElement.
func guessChild(el *etree.Element, local string, skip int) *etree.Element {
	for _, t := range el.Child {
		if child, ok := t.(*etree.Element); ok && child.Tag == local {
			if skip--; skip < 0 {
				return child
			}
		}
	}
	return noElement
}

func (e *engine) guessInText(text string) {
	next := func(name string) (value string) {
		_, text, _ = strings.Cut(text, name+`="`)
		value, text, _ = strings.Cut(text, `"`)
		return value
	}
	text, _, _ = strings.Cut(text, DigestValueTag)
	uri, first, second := next(URIAttr), next(AlgorithmAttr), next(AlgorithmAttr)
	prefixes := ""
	if strings.Contains(text, PrefixListAttr) {
		prefixes = next(PrefixListAttr)
	}
	if first == string(EnvelopedSignatureAltorithmId) {
		e.guessUsual(uri, second, prefixes, next(AlgorithmAttr))
	}
}
