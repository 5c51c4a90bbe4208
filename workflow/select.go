package workflow

import (
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// pollElements is how many elements are read between checks for cancellation.
const pollElements = 4096

// A selection is what a policy's selectors find in one document. It is the event.Handler that gathers that in one pass.
type selection struct {
	found         []found // by the selector's tag
	sets          map[setKey]*nodeSet
	bindings      map[int]bool  // the ordinals of the ds:Object elements that hold a portable signature's bindings
	unsignedNodes unsignedNodes // under Complete

	rules  *rules
	budget *scan.Budget
	finder locate.Finder
	depth  int
	opened []*nodeSet // those with a member open, innermost last
}

// found is what one selector found.
type found struct {
	count           int
	first           *locate.Place
	insideSignature *locate.Place // the first inside a signature
}

// A setKey names a role's parts, or its context.
type setKey struct {
	role *role
	use  use
}

// A nodeSet is a role's parts or its context, without those inside others.
type nodeSet struct {
	places   []*locate.Place // in document order
	has      map[nodeKey]bool
	most     int  // how many the limits let one role sign or bind
	overflow bool // the selectors found more
	open     int  // the depth of the member that is open, or 0
}

// A nodeKey identifies an element or an attribute in one document.
type nodeKey struct {
	ordinal      int
	space, local string // of an attribute
}

func keyOf(p *locate.Place) nodeKey {
	if p.Attr {
		return nodeKey{p.Ordinal, p.Space, p.Local}
	}
	return nodeKey{ordinal: p.Ordinal}
}

// holds reports whether p is a member or stands inside one.
func (s *nodeSet) holds(p *locate.Place) bool {
	for ; p != nil; p = p.Parent {
		if s.has[keyOf(p)] {
			return true
		}
	}
	return false
}

// selectNodes applies the policy's selectors to the document that was verified.
func (rs *rules) selectNodes(doc *reference.Document) (*selection, error) {
	scanner := doc.LaterScanner()
	s := &selection{
		found:    make([]found, len(rs.selectors)),
		sets:     map[setKey]*nodeSet{},
		bindings: map[int]bool{},
		rules:    rs,
		budget:   scanner.Budget,
	}
	s.unsignedNodes = unsignedNodes{finder: &s.finder, amidText: map[int]bool{}}
	s.finder.Reset(scanner.IDs)
	s.finder.PassOver(scanner.PassedOver)
	for _, sel := range rs.selectors {
		s.finder.Add(sel.query, sel.tag)
		if sel.use == asPart && sel.query.IsDocument() {
			s.unsignedNodes.documentSigned = true
		}
	}
	for _, r := range rs.roles {
		s.sets[setKey{r, asPart}] = &nodeSet{has: map[nodeKey]bool{}, most: doc.Limits.References}
		s.sets[setKey{r, asContext}] = &nodeSet{has: map[nodeKey]bool{}, most: max(doc.Limits.References, doc.Limits.RelatedNodes)}
	}
	return s, scanner.Source.Emit(s)
}

func (s *selection) Start(el *event.Element) error {
	s.depth++
	hits := s.finder.Start(el)
	z := s.finder.Zone()
	// A policy never means KeyInfo, or the Object of a countersignature. What has been added to those is still found.
	if z != sigpart.Document && z != sigpart.Foreign {
		hits = slices.DeleteFunc(hits, func(hit locate.Hit) bool { return hit.Attr == nil })
	}
	for _, attributes := range []bool{false, true} { // an element first, as it takes in its attributes
		for _, hit := range hits {
			if (hit.Attr != nil) == attributes {
				s.record(s.rules.selectors[hit.Tag], hit.Attr, z)
			}
		}
	}
	if s.rules.complete {
		s.unsignedNodes.start(el, z, hits, s.rules.selectors)
	}
	if z == sigpart.Authenticated && el.Local == "Object" && el.Parent.IsSignature() {
		s.bindings[s.finder.Count()-1] = true
	}
	if s.finder.Count()%pollElements == 0 {
		return s.budget.Err()
	}
	return nil
}

// record notes that sel finds the current element, or its attribute attr.
func (s *selection) record(sel *selector, attr *event.Attr, z sigpart.Zone) {
	f := &s.found[sel.tag]
	f.count++
	if f.first == nil {
		f.first = s.finder.Place(attr)
	}
	if z != sigpart.Document && f.insideSignature == nil {
		f.insideSignature = s.finder.Place(attr)
	}
	set := s.sets[setKey{sel.role, sel.use}]
	if set == nil || set.open > 0 || set.overflow || z != sigpart.Document {
		return
	}
	p := s.finder.Place(attr)
	if set.has[keyOf(p)] {
		return
	}
	set.overflow = len(set.places) == set.most
	if set.overflow {
		return
	}
	set.places = append(set.places, p)
	set.has[keyOf(p)] = true
	if attr == nil {
		set.open = s.depth
		s.opened = append(s.opened, set)
	}
}

func (s *selection) End(*event.Element) error {
	if s.rules.complete {
		s.unsignedNodes.end()
	}
	for n := len(s.opened) - 1; n >= 0 && s.opened[n].open == s.depth; n-- {
		s.opened[n].open = 0
		s.opened = s.opened[:n]
	}
	s.finder.End()
	s.depth--
	return nil
}

func (s *selection) Text(text string, _ bool) error {
	if s.rules.complete {
		s.unsignedNodes.text(text)
	}
	return nil
}

func (s *selection) Comment(string) error { return nil }

func (s *selection) ProcInst(target, _ string) error {
	if s.rules.complete {
		s.unsignedNodes.instruction(target)
	}
	return nil
}

// parts selects the very nodes that the roles must sign. Their own selectors could also find a signature's markup.
func (s *selection) parts() (parts []locate.Selector) {
	if s.unsignedNodes.documentSigned {
		return []locate.Selector{{Text: "/"}}
	}
	for _, r := range s.rules.roles {
		for _, p := range s.sets[setKey{r, asPart}].places {
			query := locate.At(p.Ordinal)
			if p.Attr {
				query = locate.AttrAt(p.Ordinal, p.QName())
			}
			parts = append(parts, locate.Selector{Text: p.String(), Query: query})
		}
	}
	return parts
}

// selectorError says why sel is of no use in this document, or returns nil.
func (s *selection) selectorError(sel *selector) *dsig.Error {
	f := &s.found[sel.tag]
	set := s.sets[setKey{sel.role, sel.use}] // nil for a selector that must find one node
	var e *dsig.Error
	switch {
	case f.count == 0:
		e = refusal("", "%s finds nothing in the document", sel.text)
	case f.insideSignature != nil:
		e = refusal(f.insideSignature.String(), "%s finds %s, which is inside a signature", sel.text, f.insideSignature)
	case set == nil && f.count > 1:
		e = refusal("", "%s finds %d nodes, and must find one", sel.text, f.count)
	case set != nil && set.overflow:
		e = refusal("", "the selectors find more than %d nodes, which is past the limit on references", set.most)
		e.Hint = "select the element that holds them"
	case sel.use >= asParent && f.first.Attr || sel.use == asSibling && f.first.Parent == nil:
		e = refusal(f.first.String(), "a signature cannot stand by %s", f.first)
	}
	return e
}
