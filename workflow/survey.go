package workflow

import (
	"cmp"
	"crypto/x509"
	"encoding/base64"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/sigpart"
)

// These bound the chain that is read from one KeyInfo.
const maxChain, maxCertificateText = 16, 64 << 10

// A survey is what a policy needs to know of a document. It takes one pass.
type survey struct {
	found    []found // by the selector's tag
	sets     map[setKey]*nodeSet
	chains   map[int][]*x509.Certificate // from KeyInfo, by the signature's ordinal
	bindings map[int]bool                // the ordinals of the ds:Object elements that hold them
	strays   strays                      // under Complete

	rules       *rules
	most        int
	budget      *scan.Budget
	finder      locate.Finder // sees every element
	bare        locate.Finder // sees the document without its signatures
	hits        []locate.Hit
	zones       sigpart.Tracker
	depth       int
	opened      []*nodeSet // those with a member open, innermost last
	certificate []byte     // the text of the open X509Certificate, if not nil
}

// found is what one selector found.
type found struct {
	count    int
	first    *locate.Place
	smuggled *locate.Place // the first inside a signature
}

type setKey struct {
	role *role
	use  use
}

// A nodeSet is a role's parts or its context, without those inside others.
type nodeSet struct {
	places   []*locate.Place // in document order
	has      map[nodeKey]bool
	overflow bool
	open     int // the depth of the member that is open, or 0
}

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

func (rs *rules) survey(result *dsig.Result, limits dsig.Limits) (*survey, error) {
	scanner := scan.Of(result)
	s := &survey{
		found: make([]found, len(rs.selectors)), sets: map[setKey]*nodeSet{}, chains: map[int][]*x509.Certificate{}, bindings: map[int]bool{},
		// Each part takes a reference, so no role can sign more.
		rules: rs, most: max(cmp.Or(limits.References, limit.References), limits.RelatedNodes), budget: scanner.Budget,
	}
	s.strays.finder, s.strays.amidText = &s.finder, map[int]bool{}
	s.finder.Reset(scanner.IDs)
	s.bare.Reset(scanner.IDs)
	for _, sel := range rs.selectors {
		s.finder.Add(sel.query, sel.tag)
		s.bare.Add(sel.query, sel.tag)
		s.strays.documentSigned = s.strays.documentSigned || sel.use == asPart && sel.query.IsDocument()
	}
	for _, r := range rs.roles {
		s.sets[setKey{r, asPart}] = &nodeSet{has: map[nodeKey]bool{}}
		s.sets[setKey{r, asContext}] = &nodeSet{has: map[nodeKey]bool{}}
	}
	return s, scanner.Source.Emit(s)
}

func (s *survey) Start(el *event.Element) error {
	s.depth++
	z := s.zones.Start(el)
	hits := s.find(el, z)
	for _, attributes := range []bool{false, true} { // an element first, as it takes in its attributes
		for _, hit := range hits {
			if (hit.Attr != nil) == attributes {
				s.note(s.rules.selectors[hit.Tag], hit.Attr, z)
			}
		}
	}
	if s.rules.complete {
		s.strays.start(el, z, hits, s.rules.selectors)
	}
	if z == sigpart.Authenticated && el.Local == "Object" && el.Parent.IsSignature() {
		s.bindings[s.finder.Count()-1] = true
	}
	if s.certificate = nil; z == sigpart.KeyData && el.Local == dsig.X509CertificateTag {
		s.certificate = []byte{}
	}
	if s.finder.Count()%4096 == 0 {
		return s.budget.Err()
	}
	return nil
}

// find passes over the signatures' own markup, so that a selector means the same
// before and after signing. What rides in a signature is still found, to be refused.
func (s *survey) find(el *event.Element, z sigpart.Zone) []locate.Hit {
	all := s.finder.Start(el)
	if z == sigpart.Document {
		return s.bare.Start(el)
	}
	s.hits = s.hits[:0]
	for _, hit := range all {
		if z == sigpart.Foreign || hit.Attr != nil && !z.OwnsAttr(el, hit.Attr) {
			s.hits = append(s.hits, hit)
		}
	}
	return s.hits
}

func (s *survey) note(sel *selector, attr *event.Attr, z sigpart.Zone) {
	f := &s.found[sel.tag]
	if f.count++; f.first == nil {
		f.first = s.finder.Place(attr)
	}
	if z != sigpart.Document && f.smuggled == nil {
		f.smuggled = s.finder.Place(attr)
	}
	set := s.sets[setKey{sel.role, sel.use}]
	if set == nil || set.open > 0 || set.overflow || z != sigpart.Document {
		return
	}
	p := s.finder.Place(attr)
	if set.has[keyOf(p)] {
		return
	}
	if set.overflow = len(set.places) == s.most; set.overflow {
		return
	}
	set.places, set.has[keyOf(p)] = append(set.places, p), true
	if attr == nil {
		set.open = s.depth
		s.opened = append(s.opened, set)
	}
}

func (s *survey) End(*event.Element) error {
	if s.certificate != nil {
		s.addCertificate()
	}
	if s.rules.complete {
		s.strays.end()
	}
	for n := len(s.opened) - 1; n >= 0 && s.opened[n].open == s.depth; n-- {
		s.opened[n].open, s.opened = 0, s.opened[:n]
	}
	if s.finder.End(); s.zones.Zone() == sigpart.Document {
		s.bare.End()
	}
	s.zones.End()
	s.depth--
	return nil
}

// addCertificate passes over what it cannot read: KeyInfo only offers a chain.
func (s *survey) addCertificate() {
	text := strings.Join(strings.Fields(string(s.certificate)), "")
	s.certificate = nil
	signature := s.finder.Place(nil).Parent.Parent.Parent.Ordinal // above X509Data and KeyInfo
	der, err := base64.StdEncoding.DecodeString(text)
	if err != nil || len(s.chains[signature]) == maxChain {
		return
	}
	if cert, err := certs.Parse(der); err == nil {
		s.chains[signature] = append(s.chains[signature], cert)
	}
}

func (s *survey) Text(text string, _ bool) error {
	if s.certificate != nil && len(s.certificate)+len(text) <= maxCertificateText {
		s.certificate = append(s.certificate, text...)
	}
	if s.rules.complete {
		s.strays.text(text)
	}
	return nil
}

func (s *survey) Comment(string) error { return nil }

func (s *survey) ProcInst(target, _ string) error {
	if s.rules.complete {
		s.strays.instruction(target)
	}
	return nil
}

// fault says why sel is of no use in this document, or returns nil.
func (s *survey) fault(sel *selector) *dsig.Error {
	var e *dsig.Error
	switch f, set := &s.found[sel.tag], s.sets[setKey{sel.role, sel.use}]; {
	case f.count == 0:
		e = refusal("", "%s finds nothing in the document", sel.text)
	case f.smuggled != nil:
		e = refusal(f.smuggled.String(), "%s finds %s, which is inside a signature", sel.text, f.smuggled)
	case set == nil && f.count > 1:
		e = refusal("", "%s finds %d nodes, and must find one", sel.text, f.count)
	case set != nil && set.overflow:
		e = refusal("", "the selectors find more than %d nodes, which is past the limit on references", s.most)
		e.Hint = "select the element that holds them"
	case sel.use >= asParent && f.first.Attr || sel.use == asSibling && f.first.Parent == nil:
		e = refusal(f.first.String(), "a signature cannot stand by %s", f.first)
	}
	return e
}
