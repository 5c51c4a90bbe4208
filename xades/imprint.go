package xades

import (
	"crypto"
	"hash"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// An imprint is the digest of what an archive timestamp covers (EN 319 132-1 §5.5.2.3), which is, in a row:
//
//  1. the output of each reference of SignedInfo;
//  2. SignedInfo, SignatureValue and KeyInfo;
//  3. the unsigned signature properties that stand before the timestamp;
//  4. every ds:Object but that of the properties.
//
// A Manifest and CSR's bindings are covered, but not the data that only they name.
type imprint struct {
	algorithms
	position int  // how many properties stand before the timestamp
	older    bool // the rule before version 1.4.1 applies, which leaves out of 4 what a reference points to

	sum []byte    // set by imprints.compute
	own hash.Hash // see imprinter
}

// algorithms are an archive timestamp's CanonicalizationMethod, and the hash of its token's imprint.
type algorithms struct {
	method c14n.Method
	hash   crypto.Hash
}

// An imprinter computes those imprints of one signature that have the same algorithms. They begin alike, so each
// follows one shared hash up to the first octets that it does not cover. Renewing thus adds little to the work.
type imprinter struct {
	algorithms
	signature *verify.Signature
	found     *foundProperties
	imprints  []*imprint

	shared hash.Cloner
	budget *scan.Budget
	err    error
}

// imprints are those that are wanted of one document.
type imprints []*imprinter

// add asks for an imprint of the signature s, whose references must hold.
func (all *imprints) add(s *verify.Signature, found *foundProperties, m *imprint) {
	for _, p := range *all {
		if p.signature == s && p.algorithms == m.algorithms {
			p.imprints = append(p.imprints, m)
			return
		}
	}
	*all = append(*all, &imprinter{algorithms: m.algorithms, signature: s, found: found, imprints: []*imprint{m}})
}

// compute sets the sum of each. It streams, and its error is fatal.
func (all imprints) compute(scanner *scan.Scanner) error {
	var lists [][]scan.Part
	for _, p := range all {
		var ok bool
		if p.shared, ok = p.hash.New().(hash.Cloner); !ok {
			return fault.Unreadable(fault.New(fault.Unsupported, "an archive timestamp cannot use %v here", p.hash))
		}
		p.budget = scanner.Budget
		lists = append(lists, p.parts())
	}
	if err := scanner.WriteInOrder(lists...); err != nil {
		return fault.Unreadable(err)
	}
	for _, p := range all {
		p.write(nil, func(*imprint) bool { return false }) // Each now has a hash of its own.
		if p.err != nil {
			return fault.Unreadable(p.err)
		}
		for _, m := range p.imprints {
			m.sum = m.own.Sum(nil)
		}
	}
	return nil
}

// parts lists all that any of the imprints can cover.
func (p *imprinter) parts() (parts []scan.Part) {
	element := func(span scan.Span, covers func(*imprint) bool) scan.Part {
		spec := scan.Spec{Method: p.method}
		return scan.Part{Query: locate.At(span.From), Spec: spec, Span: span, Output: partWriter{p, covers}}
	}
	always := func(*imprint) bool { return true }
	pointedTo := map[int]bool{}
	for _, r := range p.signature.References {
		if r.Container != verify.InSignedInfo {
			continue
		}
		parts = append(parts, r.Input.Output(p.method, partWriter{p, always}))
		if target := r.Input.Extent().Target; target != nil {
			pointedTo[target.Ordinal] = true
		}
	}
	for _, span := range p.found.core {
		parts = append(parts, element(span, always))
	}
	for i, span := range p.found.listed {
		parts = append(parts, element(span, func(m *imprint) bool { return i < m.position }))
	}
	for _, span := range p.found.objects {
		parts = append(parts, element(span, func(m *imprint) bool { return !m.older || !pointedTo[span.From] }))
	}
	return parts
}

// A partWriter takes octets to the imprints that cover them. It never fails, but leaves an error in its imprinter.
type partWriter struct {
	imprinter *imprinter
	covers    func(*imprint) bool
}

func (w partWriter) Write(octets []byte) (int, error) {
	w.imprinter.write(octets, w.covers)
	return len(octets), nil
}

// hashesPerUnit is about how many octets are hashed in the time that one is canonicalised.
const hashesPerUnit = 4

func (p *imprinter) write(octets []byte, covers func(*imprint) bool) {
	for _, m := range p.imprints {
		switch {
		case p.err != nil:
			return
		case m.own == nil && !covers(m):
			m.own, p.err = p.shared.Clone()
		case m.own != nil && covers(m):
			m.own.Write(octets)
			p.err = p.budget.Charge(len(octets) / hashesPerUnit)
		}
	}
	p.shared.Write(octets)
}
