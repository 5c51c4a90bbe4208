// Package properties reads and writes the qualifying properties of XAdES (ETSI EN 319 132-1).
// It knows their syntax, and judges nothing. Its work is linear in the tree that it is given.
package properties

import (
	"iter"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// Qualifying is a QualifyingProperties element (§4.3.1). None of it is authenticated.
type Qualifying struct {
	Namespace string
	Target    string
	// HasSigned is set if it has SignedProperties. Those are to be read from what was digested.
	HasSigned bool
	// SigningCertificates are as in [Signed], and only a hint at which certificate to judge.
	SigningCertificates [][]Digest
	Unsigned            Unsigned
}

// ReadQualifying reads a QualifyingProperties element.
func ReadQualifying(el *etree.Element) (Qualifying, error) {
	q := Qualifying{Namespace: el.NamespaceURI()}
	q.Target, _ = syntax.Attr(el, "Target")
	c := syntax.ChildrenIn(q.Namespace, el)
	if el := c.Optional(q.Namespace, "SignedProperties"); el != nil {
		signed, _ := ReadSigned(el) // A fault is reported when they are read from what was digested.
		q.HasSigned = true
		q.SigningCertificates = signed.SigningCertificates
	}
	if unsigned := c.Optional(q.Namespace, "UnsignedProperties"); unsigned != nil {
		c.Check(q.Unsigned.read(q.Namespace, unsigned))
	}
	return q, c.End(fault.Malformed)
}

// children yields el's child elements with their namespaces, for the lists that XAdES leaves open to other properties.
func children(el *etree.Element) iter.Seq2[string, *etree.Element] {
	return func(yield func(string, *etree.Element) bool) {
		inherited := map[string]string{} // By prefix, so that the ancestors are searched once for each.
		for child := range el.ChildElementsSeq() {
			space, known := syntax.Declared(child, child.Space)
			if !known {
				space, known = inherited[child.Space]
			}
			if !known {
				space = child.NamespaceURI()
				inherited[child.Space] = space
			}
			if !yield(space, child) {
				return
			}
		}
	}
}

// descend returns the first element along a path of names in one namespace, or nil.
func descend(el *etree.Element, space string, path ...string) *etree.Element {
	if len(path) == 0 {
		return el
	}
	for childSpace, child := range children(el) {
		if childSpace == space && child.Tag == path[0] {
			return descend(child, space, path[1:]...)
		}
	}
	return nil
}

// textOf returns the trimmed text of a leaf element. It is empty for nil, and for an element that holds others.
func textOf(el *etree.Element) string {
	if el == nil {
		return ""
	}
	text, _ := syntax.Text(el)
	return xmlchar.Trim(text)
}

// maxNames bounds a list of names, which is for people to read.
const maxNames = 32

// Names lists properties by their local names, each once.
type Names []string

// Add puts each name on the list, unless it is there or the list is full.
func (n *Names) Add(names ...string) {
	for _, name := range names {
		if len(*n) < maxNames && !slices.Contains(*n, name) {
			*n = append(*n, name)
		}
	}
}
