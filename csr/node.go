package csr

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// A Node is an element, an attribute or a whole document, in its place in a tree.
type Node struct {
	el       *etree.Element
	attr     string
	document bool
}

// Element returns the node for el.
func Element(el *etree.Element) Node { return Node{el: el} }

// Attribute returns the node for the attribute of el with the given name, as
// it is written, prefix included.
func Attribute(el *etree.Element, name string) Node { return Node{el: el, attr: "@" + name} }

// Document returns the node for all of doc: its root, and the processing
// instructions around that.
func Document(doc *etree.Document) Node {
	if doc == nil {
		return Node{}
	}
	return Node{el: doc.Root(), document: true}
}

// Path returns the string that ST hashes, such as /Certificate[1.1.1]/Results[2.6.1].
func (n Node) Path() (string, error) {
	readings, err := Model{}.readAs([]Node{n}, nil)
	if err != nil {
		return "", err
	}
	return readings[0].path, nil
}

type reading struct {
	path string
	ci   []byte
}

func (m Model) read(nodes []Node) ([]reading, error) {
	spec, err := m.spec()
	if err != nil {
		return nil, err
	}
	return m.readAs(nodes, spec)
}

// spec checks the model, and describes its CI to a scanner.
func (m Model) spec() (*scan.Spec, error) {
	method, ok := c14n.Lookup(cmp.Or(m.Canonicalization, c14n.Inclusive11))
	switch {
	case !ok:
		return nil, fmt.Errorf("csr: unknown canonicalization %q", m.Canonicalization)
	case m.PrefixList != "" && method.Kind != c14n.Exc:
		return nil, errors.New("csr: a PrefixList needs Exclusive Canonicalization")
	case !m.hash().Available():
		return nil, fmt.Errorf("csr: the hash %v is not linked into the program", m.Hash)
	}
	method.Comments = false
	method.Prefixes = m.PrefixList
	return &scan.Spec{Method: method, Hash: m.hash(), Tree: true}, nil
}

// readAs finds the nodes' paths and, if spec is set, their CI.
func (m Model) readAs(nodes []Node, spec *scan.Spec) ([]reading, error) {
	if nodes[0].el == nil {
		return nil, errors.New("csr: the node has no element")
	}
	src := tree.Source{Element: nodes[0].el}
	s := scan.Scanner{Source: src, Budget: new(scan.Budget)}
	if spec != nil && m.Omit != nil {
		spec.Omit.Element = src.Ordinal(m.Omit) + 1
	}
	matches := make([]*scan.Match, len(nodes))
	jobs := make([]*scan.Job, len(nodes))
	for i, n := range nodes {
		var q locate.Query
		if ordinal := src.Ordinal(n.el); ordinal < 0 {
			return nil, errors.New("csr: a node is not in the target's tree, or is nested too deep")
		} else if n.attr != "" {
			q = locate.AttrAt(ordinal, n.attr[1:])
		} else if !n.document {
			q = locate.At(ordinal)
		}
		matches[i] = s.Find(q)
		if spec != nil {
			jobs[i] = s.Job(q, *spec)
		}
	}
	if err := s.Run(); err != nil {
		return nil, fmt.Errorf("csr: %w", err)
	}
	readings := make([]reading, len(nodes))
	for i, match := range matches {
		if match.Count == 0 {
			return nil, fmt.Errorf("csr: %s has no attribute %s", nodes[i].el.GetPath(), nodes[i].attr[1:])
		}
		var err error
		if readings[i].path, err = match.Places[0].Path(); err != nil {
			return nil, fmt.Errorf("csr: %w", err)
		}
		if spec == nil {
			continue
		}
		if holes := jobs[i].Holes; len(holes) > 0 && holes[0].From == match.Places[0].Ordinal {
			return nil, fmt.Errorf("csr: %s is inside the omitted element", match.Places[0])
		}
		readings[i].ci = jobs[i].Sum
	}
	return readings, nil
}
