// Package csr computes the integrity model of Liu, Lu and Yip, "XML Data
// Integrity Based on Concatenated Hash Function", over etree nodes. CSR stands
// for content, structure and (context) referential integrity; it has nothing to
// do with certificate requests.
//
// For a node v with related nodes w, in a document created at t:
//
//	CI(v)  the tree hash of v's canonical form
//	ST(v)  h(path of v)
//	CRI(w) h(CI(w) ‖ ST(w))
//	CSR(v) h(CI(v) ‖ ST(v) ‖ CRI(w1) ‖ … ‖ CRI(wn))
//	S      h(t ‖ CSR(v))
//
// [Model.Tree] gives the salted hashes of a redactable signature.
//
// This package knows no keys and no signatures: package dsig signs S.
// docs/format.md fixes the bytes.
package csr

import (
	"cmp"
	"crypto"
	_ "crypto/sha1" // the paper's default; dsig admits it only where weak algorithms are allowed
	_ "crypto/sha256"
	_ "crypto/sha512"
	"errors"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xml/xstime"
)

// A Model is a choice of algorithms. The zero Model uses SHA-256 and Canonical XML 1.1.
type Model struct {
	// Hash must be linked into the program: as with crypto.Hash.New, the
	// methods that return no error panic otherwise.
	Hash crypto.Hash
	// Canonicalization is the URI of Canonical XML 1.0 or 1.1 or of Exclusive
	// Canonicalization. Comments are left out, whichever is named.
	Canonicalization string
	// PrefixList is Exclusive Canonicalization's parameter.
	PrefixList string
	// Omit, if set, is left out of every node's content, as a signature leaves out itself.
	Omit *etree.Element
}

// Values are all the parts of one reference.
type Values struct {
	Path   string
	CI, ST []byte
	CRI    [][]byte // one for each related node
	CSR, S []byte
}

// Compute returns the values of target, in a document that states the creation
// time created, an xs:dateTime or xs:date. All nodes must be in one tree, which
// is read once and not changed.
func (m Model) Compute(target Node, created string, related ...Node) (*Values, error) {
	created = xmlchar.Trim(created)
	if _, err := xstime.Parse(created); err != nil {
		return nil, fmt.Errorf("csr: the creation time: %w", err)
	}
	if slices.ContainsFunc(related, func(n Node) bool { return n.document }) {
		return nil, errors.New("csr: a related node must be an element or an attribute, not the whole document")
	}
	readings, err := m.read(append([]Node{target}, related...))
	if err != nil {
		return nil, err
	}
	v := &Values{Path: readings[0].path, CI: readings[0].ci, ST: m.ST(readings[0].path)}
	for _, w := range readings[1:] {
		v.CRI = append(v.CRI, m.CRI(w.ci, m.ST(w.path)))
	}
	v.CSR = m.CSR(v.CI, v.ST, v.CRI...)
	v.S = m.S(created, v.CSR)
	return v, nil
}

// CI returns the content digest of n (formula 1).
func (m Model) CI(n Node) ([]byte, error) {
	readings, err := m.read([]Node{n})
	if err != nil {
		return nil, err
	}
	return readings[0].ci, nil
}

// ST returns the location digest of the node whose [Node.Path] is path (formula 2).
func (m Model) ST(path string) []byte { return m.sum([]byte(path)) }

// CRI returns the context digest of a related node (formula 3).
func (m Model) CRI(ci, st []byte) []byte { return m.sum(ci, st) }

// CSR joins a node's content, location and context (formula 4).
func (m Model) CSR(ci, st []byte, cri ...[]byte) []byte {
	return m.sum(append([][]byte{ci, st}, cri...)...)
}

// S returns the value that is signed (definition 4.7). The time is hashed as it is spelled.
func (m Model) S(created string, csr []byte) []byte { return m.sum([]byte(created), csr) }

func (m Model) hash() crypto.Hash { return cmp.Or(m.Hash, crypto.SHA256) }

func (m Model) sum(parts ...[]byte) []byte {
	h := m.hash().New()
	for _, part := range parts {
		h.Write(part)
	}
	return h.Sum(nil)
}
