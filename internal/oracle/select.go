package oracle

import (
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// markupNames are the names by which the generator's selectors ask for a signature's own markup.
var markupNames = []string{
	"Signature", "SignedInfo", "SignatureValue", "KeyInfo", "KeyName", "X509Data", "X509Certificate",
	"CanonicalizationMethod", "SignatureMethod", "DigestMethod", "DigestValue",
	"QualifyingProperties", "SignedProperties", "SignedSignatureProperties", "SigningCertificateV2", "CertDigest",
	"UnsignedProperties", "UnsignedSignatureProperties", "SignatureTimeStamp",
}

// signatureNames are those of them by which a selector also accepts whatever place a signature has.
var signatureNames = []string{"Signature", "SignedInfo", "SignatureValue", "QualifyingProperties", "SignedProperties"}

// Select returns the nodes that a selector finds, in document order: #id, or a path that begins with a slash.
// All of them must be covered. A path passes over the signatures' own markup, unless it names some and finds
// nothing outside signatures. Nothing in the unchecked signatures is markup: anyone may have written it.
func Select(doc *dom.Node, selector string, unchecked ...*dom.Node) []*dom.Node {
	if id, ok := strings.CutPrefix(selector, "#"); ok {
		return WithID(doc, id)
	}
	found := follow(doc, selector, func(step, *dom.Node) bool { return true })
	if isForSignatures(selector, found) {
		return found
	}
	byName := parseStep(selector[strings.LastIndex(selector, "/")+1:]).local != "*"
	return slices.DeleteFunc(found, func(n *dom.Node) bool {
		// Anyone can add an Object or a part of KeyInfo, so a path that asks for one by name finds it.
		open := n.Kind == dom.Element && !IsSignature(n) && !n.Is(DS, "SignatureValue") && !isAuthenticated(n)
		around := SignatureAround(n)
		if slices.Contains(unchecked, around) && n != around && n != around.Attr("Id") {
			return false
		}
		return IsMarkup(n) && (!byName || !open)
	})
}

// isForSignatures reports whether a path that has found these nodes is meant to lead into signatures.
func isForSignatures(path string, found []*dom.Node) bool {
	return NamesMarkup(path) && !slices.ContainsFunc(found, func(n *dom.Node) bool { return SignatureAround(n) == nil })
}

// NamesMarkup reports whether a step of a path names a signature or a part of one.
func NamesMarkup(path string) bool { return names(path, markupNames) }

func names(path string, locals []string) bool {
	return slices.ContainsFunc(strings.Split(path, "/"), func(text string) bool {
		return slices.Contains(locals, parseStep(text).local)
	})
}

// follow returns all that a path finds, if a step can match only the nodes that are allowed for it.
func follow(doc *dom.Node, path string, allowed func(step, *dom.Node) bool) []*dom.Node {
	found := []*dom.Node{doc}
	isFound := func(n *dom.Node) bool { return slices.Contains(found, n) }
	deep := false
	for text := range strings.SplitSeq(path[1:], "/") {
		if text == "" {
			found = doc.Where(within(isFound))
			deep = true
			continue
		}
		s := parseStep(text)
		s.deep = deep
		deep = false
		var next []*dom.Node
		for _, parent := range found {
			next = append(next, s.selectFrom(parent)...)
		}
		found = slices.DeleteFunc(next, func(n *dom.Node) bool { return !allowed(s, n) })
	}
	return doc.Where(isFound)
}

// Answer returns what is handed out for a selector that has found these covered nodes. Anyone can move a signature,
// or wrap what is in it. So a node in one comes last, and is dropped if the path to it rests on unsigned structure.
func (v *Verdict) Answer(selector string, found []*dom.Node, onlyCSR bool) []*dom.Node {
	var grants []*Reference
	for _, s := range v.Signatures {
		grants = append(grants, s.Grants(onlyCSR)...)
	}
	onPurpose := selector[0] == '#' || isForSignatures(selector, found) && names(selector, signatureNames)
	var outside, carried []*dom.Node
	for _, n := range found {
		leads := func(r *Reference) bool { return r.Covers(n) && r.signsWayTo(n, selector) }
		switch {
		case SignatureAround(n) == nil:
			outside = append(outside, n)
		case onPurpose || slices.ContainsFunc(grants, leads):
			carried = append(carried, n)
		}
	}
	return append(outside, carried...)
}

// signsWayTo reports whether a path finds n, which is in a signature, by the root and by what r signs alone.
func (r *Reference) signsWayTo(n *dom.Node, path string) bool {
	top := n
	for top.Parent.Kind == dom.Element && r.KeepsOwnNodes(top.Parent) {
		top = top.Parent
	}
	if SignatureAround(top) == nil {
		return true
	}
	outermost := top
	if top.Parent.Is(DS, "Object") && !IsSignature(top) && !top.Is(DS, "Object") {
		top = top.Parent // XML Signature puts that around what a signature carries
	}
	return slices.Contains(follow(n.Document(), path, func(s step, matched *dom.Node) bool {
		if matched == top || matched == outermost {
			return s.position == 0 && (s.deep || matched != top)
		}
		return matched == n.Root() || top.Contains(matched)
	}), n)
}

// selectFrom takes one step of a selector. Signatures do not count in the positions of other elements.
// So that a path reaches what is hidden in one, under * it has the position of the next other element.
func (s step) selectFrom(parent *dom.Node) []*dom.Node {
	var found []*dom.Node
	var others, all int // the matching siblings so far, without and with signatures
	for _, n := range s.candidates(parent) {
		if n.Local != s.local && s.local != "*" {
			continue
		}
		all++
		position := others + 1
		switch {
		case !IsSignature(n):
			others++
		case s.local != "*":
			position = all
		}
		if s.position == 0 || s.position == position {
			found = append(found, n)
		}
	}
	return found
}

// keyMarkup has the parents of the standard's elements in KeyInfo, as far as the generator writes them.
var keyMarkup = map[string]string{"KeyName": "KeyInfo", "X509Data": "KeyInfo", "X509Certificate": "X509Data"}

// IsMarkup reports whether an element or attribute is a signature's own, and not content that rides in one.
func IsMarkup(n *dom.Node) bool {
	switch {
	case IsSignature(n) || isAuthenticated(n) || isProperty(n):
		return true
	case n.Kind == dom.Attribute && isProperty(n.Parent):
		return isPropertyAttr(n)
	case n.Kind == dom.Attribute:
		return n.Name() == "Id" && IsMarkup(n.Parent)
	case n.Kind != dom.Element || n.Space != DS:
		return false
	case IsSignature(n.Parent):
		return slices.Contains([]string{"SignatureValue", "KeyInfo", "Object"}, n.Local)
	}
	return n.Parent.Is(DS, keyMarkup[n.Local]) && IsMarkup(n.Parent)
}

// isAuthenticated reports whether n is in the SignedInfo, the bindings or the list of the nearest signature.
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
	return signedInfo.Contains(n) || isInList(n)
}
