package verify

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// A Part is a node that grants cover.
type Part struct {
	Place *locate.Place
	// Element holds nothing that one of the Signatures did not digest. For an attribute it is nil, and Value is set.
	Element *etree.Element
	Value   string
	// Signatures are those that cover the node, in document order.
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
	var extractions []*extraction
	for _, p := range slices.SortedFunc(slices.Values(found.Places), compareParts) {
		grants, err := v.coverage.covering(p, scanner.Budget)
		if err != nil {
			return nil, err
		}
		if len(grants) == 0 {
			return nil, v.coverage.uncovered(p, 1)
		}
		if !isMeant(found.Query, p, grants) {
			continue
		}
		x := &extraction{doc: v.Document, place: p, grants: oneForEachSignature(grants)}
		x.request(scanner)
		extractions = append(extractions, x)
	}
	if len(extractions) == 0 {
		return nil, findsNothing(selector)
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

// compareParts gives document order, less what anyone can change without a key. Attributes
// are in canonical order, and what is inside signatures comes after all other content.
func compareParts(a, b *locate.Place) int {
	carriedA, carriedB := a.Carrier() != nil, b.Carrier() != nil
	switch {
	case carriedA && !carriedB:
		return 1
	case carriedB && !carriedA:
		return -1
	}
	return cmp.Or(cmp.Compare(a.Ordinal, b.Ordinal), cmp.Compare(a.Space, b.Space))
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

// An extraction reads one node, in a form that holds nothing which one of its
// grants did not digest. Otherwise one signer could put words in another's mouth.
type extraction struct {
	doc    *reference.Document
	place  *locate.Place
	grants []*Grant

	method c14n.Method
	kept   []byte    // the octets, if the digest has left them at hand
	job    *scan.Job // or else what reads them
	base   *scan.Job // reads xml:base as it is written, if that is needed
}

func (x *extraction) request(scanner *scan.Scanner) {
	p := x.place
	limit := x.doc.Limits.ContentBytes
	text := scan.Spec{TextOnly: true, Keep: limit}
	if p.Attr {
		x.job = scanner.Add(locate.AttrAt(p.Ordinal, p.QName()), &scan.Job{Spec: text})
		return
	}
	x.method = x.commonForm()
	if !x.formHasSignedBase() && x.allInclude(cover.BaseOf(p)) {
		x.base = scanner.Add(locate.AttrAt(p.Ordinal, "xml:base"), &scan.Job{Spec: text})
	}
	if len(x.grants) == 1 && x.grants[0].Target().Same(p) {
		x.kept = x.grants[0].reference.Input.KeptOctets()
	}
	if x.kept == nil {
		x.job = scanner.Add(locate.At(p.Ordinal), &scan.Job{Spec: scan.Spec{Method: x.method, Keep: limit}, Skip: x.holes()})
	}
}

// commonForm returns the fullest canonical form that every grant vouches for.
func (x *extraction) commonForm() c14n.Method {
	form := x.grants[0].reference.Input.Form()
	for _, g := range x.grants {
		if g.reference.Input.Form() != form {
			return reference.BareForm
		}
	}
	return form
}

// holes returns the signatures in the node that any of the grants leaves out.
func (x *extraction) holes() (holes []cover.Hole) {
	for _, g := range x.grants {
		holes = append(holes, g.nodes.Within(x.place)...)
	}
	slices.SortFunc(holes, func(a, b cover.Hole) int { return a.From - b.From })
	return slices.Compact(holes)
}

func (x *extraction) allInclude(p *locate.Place) bool {
	return !slices.ContainsFunc(x.grants, func(g *Grant) bool { return !g.Includes(p) })
}

// formHasSignedBase reports whether the xml:base that x.method puts on the element is signed.
//
// Canonical XML 1.1 joins an element's xml:base with those of its ancestors. For a target, it signs
// the result and not the pieces. So the joined value is signed for the target itself, and for any
// element of a target that has no ancestors. Other methods copy an attribute as it is written.
func (x *extraction) formHasSignedBase() bool {
	if x.method.Kind != c14n.V11 {
		return x.allInclude(cover.BaseOf(x.place))
	}
	return !slices.ContainsFunc(x.grants, func(g *Grant) bool {
		return !g.Target().Same(x.place) && g.Target().Parent != nil
	})
}

// part builds the Part, once the scanner has run.
func (x *extraction) part() (part Part, err error) {
	part.Place = x.place
	for _, g := range x.grants {
		part.Signatures = append(part.Signatures, g.signature)
	}
	octets := x.kept
	if x.job != nil {
		if octets, err = x.doc.Kept(x.job); err != nil {
			return Part{}, err
		}
	}
	if x.place.Attr {
		part.Value = string(octets)
		return part, nil
	}
	if part.Element, err = x.doc.ParseOctets(octets); err != nil {
		return Part{}, err
	}
	if !x.formHasSignedBase() {
		part.Element.RemoveAttr("xml:base")
	}
	if x.base != nil && x.base.Match.Count == 1 {
		part.Element.CreateAttr("xml:base", string(x.base.Octets))
	}
	return part, nil
}
