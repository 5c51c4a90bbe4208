package verify

import (
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

// A Part is a node that grants cover.
type Part struct {
	Place *locate.Place
	// Element holds nothing that one of the Signatures did not digest. For an attribute it is nil, and Value is set.
	Element *etree.Element
	Value   string
	// Signatures are those that cover the node where the selector finds it, in document order.
	Signatures []*Signature
}

// CheckValid returns the error for asking a document that is not valid for content.
func (v *Verdict) CheckValid() error {
	if err := v.Err(); err != nil {
		return fmt.Errorf("dsig: no content is handed out from a document that failed: %w", err)
	}
	return nil
}

// Octets returns what was digested for r, if it has a grant that counts.
func (v *Verdict) Octets(r *Reference) ([]byte, error) {
	if err := v.CheckValid(); err != nil {
		return nil, err
	}
	for _, s := range v.Signatures {
		i := slices.IndexFunc(s.grants, func(g *Grant) bool { return g.reference == r })
		switch {
		case i >= 0 && v.coverage.counts(s.grants[i]):
			return s.grants[i].Octets(v.Document)
		case i >= 0:
			return nil, fault.New(fault.Policy, "the reference binds content alone, and CSR is required")
		case slices.Contains(s.References, r) && r.Input.HasHiddenTarget():
			return nil, fault.New(fault.Redacted, "the reference's target is hidden")
		case slices.Contains(s.References, r):
			return nil, fault.New(fault.Unsigned,
				"the reference holds, but signs nothing: only an untyped Manifest lists it, or its transforms keep nothing")
		}
	}
	return nil, fault.Usage("the reference is not one of this result's")
}

// Parts returns the nodes that a selector finds. Each must be covered.
func (v *Verdict) Parts(selector locate.Selector) ([]Part, error) {
	if err := v.CheckValid(); err != nil {
		return nil, err
	}
	scanner := v.Document.LaterScanner()
	found, err := v.find(selector, scanner)
	if err != nil {
		return nil, err
	}
	if err := v.coverage.checkPath(selector, v.laterScanner().Budget); err != nil {
		return nil, err
	}
	var extractions []*extraction
	for _, p := range slices.SortedFunc(slices.Values(found.Places), compareParts) {
		grants, err := v.coverage.covering(p, scanner.Budget)
		if err != nil {
			return nil, err
		}
		if len(grants) == 0 {
			return nil, v.coverage.uncovered(p, 1)
		}
		grants = grantsOnPath(found.Query, p, grants)
		if len(grants) == 0 {
			continue
		}
		x := &extraction{doc: v.Document, place: p, grants: oneForEachSignature(grants), exempt: v.coverage.exemptIn(p)}
		x.request(scanner)
		extractions = append(extractions, x)
	}
	if len(extractions) == 0 {
		return nil, v.coverage.meansNothing(selector, found)
	}
	if err := scanner.Run(); err != nil {
		return nil, err
	}
	parts := make([]Part, len(extractions))
	for i, x := range extractions {
		if parts[i], err = x.part(); err != nil {
			return nil, err
		}
	}
	return parts, nil
}

// find spares a pass for a selector that was also required.
func (v *Verdict) find(selector locate.Selector, scanner *scan.Scanner) (*scan.Match, error) {
	if found := v.required[selector.Query.Key]; found != nil && found.Count == len(found.Places) {
		return found, nil
	}
	return scanner.SelectAll(selector)
}

// oneForEachSignature keeps each signature's first grant, and puts them in document order.
func oneForEachSignature(grants []*Grant) []*Grant {
	slices.SortStableFunc(grants, func(a, b *Grant) int { return a.signature.Found.Number - b.signature.Found.Number })
	return slices.CompactFunc(grants, func(a, b *Grant) bool { return a.signature == b.signature })
}
