package csr

import (
	"errors"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/disclosure"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// A Disclosure makes one element below the root redactable. It has either the element's
// Salt, of 16 bytes, or its Commitment if the element is a placeholder.
type Disclosure struct {
	Element          *etree.Element
	Salt, Commitment []byte
}

// A Tree has the hashes of a redactable signature, in which every CI comes from one canonical form of the document:
//
//	C(e) = h(salt ‖ octets(e))
//	H(e) = h(0x01 ‖ name ‖ 0x00 ‖ C(e)) for a redactable element, and h(octets(e)) for any other
type Tree struct {
	// CI is that of the whole document.
	CI []byte
	// C has the commitment of each redactable element.
	C map[*etree.Element][]byte
	// H has the hash, which is also the CI, of each redactable element and of each that was asked for.
	H map[*etree.Element][]byte
}

// Tree returns the tree of doc, less Omit. With cosigned set, it leaves out all the root's signatures too.
// The further elements are those, below the root and outside signatures, whose H is wanted.
// Join the values with [Model.CRI], [Model.CSR] and [Model.S], as for any signature.
func (m Model) Tree(doc *etree.Document, cosigned bool, list []Disclosure, further ...*etree.Element) (*Tree, error) {
	spec, err := m.spec()
	switch {
	case err != nil:
		return nil, err
	case spec.Method.Kind != c14n.V11:
		return nil, errors.New("csr: a redactable signature uses Canonical XML 1.1")
	case doc == nil || doc.Root() == nil:
		return nil, errors.New("csr: the document has no root")
	}
	src := tree.Source{Element: doc.Root()}
	s := &scan.Scanner{Source: src, Budget: new(scan.Budget)}
	ordinals := tree.Ordinals(doc.Root(), 0) // An element that has none is taken for the root, and refused.
	omit := scan.Omission{Cosignatures: cosigned}
	if ordinal, ok := ordinals[m.Omit]; ok {
		omit.Element = ordinal + 1
	}
	list = slices.SortedFunc(slices.Values(list), func(a, b Disclosure) int { return ordinals[a.Element] - ordinals[b.Element] })
	entries, err := entriesOf(s, list, ordinals)
	if err != nil {
		return nil, err
	}
	hashed := s.Redactable(entries, omit, spec.Hash)
	jobs := map[*etree.Element]*scan.Job{}
	for _, el := range further {
		jobs[el] = hashed.Part(locate.At(ordinals[el]))
	}
	for _, d := range list {
		jobs[d.Element] = hashed.Part(locate.At(ordinals[d.Element]))
	}
	if err := s.Run(); err != nil || hashed.Err != nil {
		return nil, fmt.Errorf("csr: %w", errors.Join(err, hashed.Err))
	}
	t := &Tree{CI: hashed.Document.Sum, C: map[*etree.Element][]byte{}, H: map[*etree.Element][]byte{}}
	for i, d := range list {
		t.C[d.Element] = hashed.Elements[i].Commitment
	}
	for el, job := range jobs {
		if t.H[el] = job.Sum; job.Sum == nil {
			return nil, errNotInTree
		}
	}
	return t, nil
}

var errNotInTree = errors.New("csr: an element is not below the document's root, or is in a signature or in Omit")

// entriesOf reads the document, to name the elements of a list that is in document order.
func entriesOf(s *scan.Scanner, list []Disclosure, ordinals map[*etree.Element]int) (*disclosure.List, error) {
	found := make([]*scan.Match, len(list))
	for i, d := range list {
		found[i] = s.Find(locate.At(ordinals[d.Element]))
	}
	if err := s.Run(); err != nil {
		return nil, fmt.Errorf("csr: %w", err)
	}
	entries := new(disclosure.List)
	for i, d := range list {
		entry := disclosure.Entry{Node: disclosure.NodeOf(found[i].Places[0]), Hidden: d.Salt == nil, Value: d.Salt}
		if entry.Hidden {
			entry.Value = d.Commitment
		}
		switch {
		case len(entry.Node) < 2:
			return nil, errNotInTree
		case !entry.Hidden && (len(d.Salt) != disclosure.SaltBytes || d.Commitment != nil):
			return nil, errors.New("csr: a Disclosure has either a Salt of 16 bytes or a Commitment")
		}
		entries.Entries = append(entries.Entries, entry)
	}
	return entries, nil
}
