// Package models implements the integrity models that table 1 of the CSR paper
// compares, so that they can be timed and shown edits. They are for measurement
// only. docs/evaluation.md says how each formula is read.
package models

import (
	"crypto"
	_ "crypto/sha1" // the paper's first hash
	"crypto/sha256"
	"hash"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/csr"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// A Subject is what a signer wants to protect. Only CSR has a use for more than Target.
type Subject struct {
	Target  *etree.Element
	Related []csr.Node
	Created string
}

// A Digest computes a model's value. It reuses its state and its result from call to call.
type Digest func(Subject) ([]byte, error)

// A Model is a way to digest an element.
type Model struct {
	Name string
	New  func(crypto.Hash) Digest
}

// The models that are digests. Hussain's is a signature, and appears in [Notices].
var (
	DOMHash = Model{"DOM-HASH", func(h crypto.Hash) Digest { return byNodes(h, &domHash{}) }}
	XHash   = Model{"XHASH", func(h crypto.Hash) Digest { return byNodes(h, &domHash{trim: true}) }}
	Devanbu = Model{"Devanbu", func(h crypto.Hash) Digest { return byNodes(h, &devanbu{}) }}
	Bertino = Model{"Bertino", func(h crypto.Hash) Digest { return byNodes(h, &bertino{}) }}
	Qiao    = Model{"Qiao", newQiao}
	CSR     = Model{"CSR", newCSR}
	Flat    = Model{"Flat canonical XML", newFlat}

	// All lists them.
	All = []Model{DOMHash, XHash, Devanbu, Bertino, Qiao, CSR, Flat}
)

func newCSR(h crypto.Hash) Digest {
	model := csr.Model{Hash: h}
	return func(s Subject) ([]byte, error) {
		values, err := model.Compute(csr.Element(s.Target), s.Created, s.Related...)
		if err != nil {
			return nil, err
		}
		return values.S, nil
	}
}

// Walk produces the events of s and drops them: the cost that all models share.
func Walk(s Subject) error { return tree.Subtree{Element: s.Target}.Emit(idle{}) }

// Work is what a model asks of its hash function.
type Work struct{ Hashes, Bytes int }

// Count runs m on s with SHA-256 and returns its work. So that the library is
// counted as it ships, Count replaces the process's registered SHA-256 for the
// while: nothing else may hash at the same time.
func Count(m Model, s Subject) (Work, error) {
	var work Work
	crypto.RegisterHash(crypto.SHA256, func() hash.Hash { return counter{sha256.New(), &work} })
	defer crypto.RegisterHash(crypto.SHA256, sha256.New)
	_, err := m.New(crypto.SHA256)(s)
	return work, err
}

type counter struct {
	hash.Hash
	work *Work
}

func (c counter) Write(p []byte) (int, error) {
	c.work.Bytes += len(p)
	return c.Hash.Write(p)
}

func (c counter) Sum(p []byte) []byte {
	c.work.Hashes++
	return c.Hash.Sum(p)
}
