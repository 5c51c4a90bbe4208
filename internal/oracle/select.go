package oracle

import (
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// markupNames are the names by which the generator's selectors ask for a signature's own markup.
var markupNames = []string{
	"Signature", "SignedInfo", "SignatureValue", "KeyInfo", "KeyName", "X509Data", "X509Certificate", "Object",
	"Bindings", "CanonicalizationMethod", "SignatureMethod", "DigestMethod", "DigestValue",
}

// Select returns the nodes that a selector finds, in document order: #id, or a path that begins with a slash.
// A path passes over the signatures' own markup, unless it names some and finds nothing outside signatures.
func Select(doc *dom.Node, selector string) []*dom.Node {
	if id, ok := strings.CutPrefix(selector, "#"); ok {
		return WithID(doc, id)
	}
	found := []*dom.Node{doc}
	isFound := func(n *dom.Node) bool { return slices.Contains(found, n) }
	named := false
	for text := range strings.SplitSeq(selector[1:], "/") {
		if text == "" {
			found = doc.Where(within(isFound))
			continue
		}
		s := parseStep(text)
		named = named || slices.Contains(markupNames, s.local)
		var next []*dom.Node
		for _, parent := range found {
			next = append(next, s.selectFrom(parent)...)
		}
		found = next
	}
	outside := slices.ContainsFunc(found, func(n *dom.Node) bool { return SignatureAround(n) == nil })
	return doc.Where(func(n *dom.Node) bool { return isFound(n) && (named && !outside || !IsMarkup(n)) })
}

// selectFrom takes one step of a selector. Signatures do not count in the positions of other elements,
// and they have their own among all that match, so that a path reaches what is hidden in them.
func (s step) selectFrom(parent *dom.Node) []*dom.Node {
	matches := func(n *dom.Node) bool { return n.Local == s.local || s.local == "*" }
	others := s.choose(s.candidates(parent), func(n *dom.Node) bool { return matches(n) && !IsSignature(n) })
	signatures := slices.DeleteFunc(s.choose(s.candidates(parent), matches), not(IsSignature))
	return slices.Concat(others, signatures)
}

// keyMarkup has the parents of the standard's elements in KeyInfo, as far as the generator writes them.
var keyMarkup = map[string]string{"KeyName": "KeyInfo", "X509Data": "KeyInfo", "X509Certificate": "X509Data"}

// IsMarkup reports whether an element or attribute is a signature's own, and not content that rides in one.
func IsMarkup(n *dom.Node) bool {
	switch {
	case IsSignature(n) || isAuthenticated(n):
		return true
	case n.Kind == dom.Attribute:
		return n.Name() == "Id" && (IsMarkup(n.Parent) || n.Parent.Is(DS, "Object") && IsSignature(n.Parent.Parent))
	case n.Kind != dom.Element || n.Space != DS:
		return false
	case IsSignature(n.Parent):
		return n.Local == "SignatureValue" || n.Local == "KeyInfo"
	}
	return n.Parent.Is(DS, keyMarkup[n.Local]) && IsMarkup(n.Parent)
}

// isAuthenticated reports whether n is in the SignedInfo or the bindings of the nearest signature.
func isAuthenticated(n *dom.Node) bool {
	signature := SignatureAround(n)
	signedInfo := signature.First(DS, "SignedInfo")
	if signedInfo == nil {
		return false
	}
	for _, el := range signedInfo.All(DS, "Reference") {
		if el.Get("Type") != BindingsType {
			continue
		}
		for _, object := range signature.All(DS, "Object") {
			if object.Contains(n) && el.Get("URI") == "#"+object.Get("Id") {
				return true
			}
		}
	}
	return signedInfo.Contains(n)
}
