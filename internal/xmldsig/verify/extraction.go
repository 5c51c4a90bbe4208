package verify

import (
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// An extraction reads one node, in a form that holds nothing which one of its
// grants did not digest. Otherwise one signer could put words in another's mouth.
type extraction struct {
	doc    *reference.Document
	place  *locate.Place
	grants []*Grant
	exempt *locate.Place // a container in the node, or nil

	method c14n.Method
	kept   []byte    // the octets, if the digest has left them at hand
	job    *scan.Job // or else what reads them
	// xmlAttrs are the xml: attributes that are signed, and that method does not give.
	xmlAttrs []xmlAttr
}

// extractionAt returns the extraction of a node that need not have ended, under every grant that may cover it.
func (c *coverage) extractionAt(p *locate.Place, doc *reference.Document) *extraction {
	x := &extraction{doc: doc, place: p}
	for g := range c.enclosing(p) {
		if g.Includes(p) {
			x.grants = append(x.grants, g)
		}
	}
	if len(x.grants) > 0 {
		x.method = x.commonForm()
	}
	return x
}

// An xmlAttr is read from an element and its ancestors. The first that has it gives the value.
type xmlAttr struct {
	name string
	jobs []*scan.Job
}

func (x *extraction) request(scanner *scan.Scanner) {
	p := x.place
	if p.Attr {
		x.job = x.requestAttr(scanner, p, p.QName())
		return
	}
	x.method = x.commonForm()
	x.requestXMLAttrs(scanner)
	if len(x.grants) == 1 && x.grants[0].Target().Same(p) && x.exempt == nil { // The octets can hold a part of a container.
		x.kept = x.grants[0].reference.Input.KeptOctets()
	}
	if x.kept == nil {
		spec := scan.Spec{Method: x.method, Keep: x.doc.Limits.ContentBytes}
		x.job = scanner.Add(locate.At(p.Ordinal), &scan.Job{Spec: spec, Skip: x.holes()})
		if x.dropsSignedPrefixes() {
			x.job.Rebound = map[string]bool{}
		}
	}
}

func (x *extraction) requestAttr(scanner *scan.Scanner, el *locate.Place, name string) *scan.Job {
	return scanner.Job(locate.AttrAt(el.Ordinal, name), scan.Spec{TextOnly: true, Keep: x.doc.Limits.ContentBytes})
}

func (x *extraction) all(test func(*Grant) bool) bool {
	return !slices.ContainsFunc(x.grants, func(g *Grant) bool { return !test(g) })
}

// commonForm returns the fullest canonical form that every grant vouches for.
func (x *extraction) commonForm() c14n.Method {
	form := x.grants[0].reference.Input.Form()
	if x.all(func(g *Grant) bool { return g.reference.Input.Form() == form }) {
		return form
	}
	return reference.BareForm
}

// holes returns the signatures in the node that any of the grants leaves out, and the container if one does not cover that.
func (x *extraction) holes() (holes []cover.Hole) {
	for _, g := range x.grants {
		holes = append(holes, g.nodes.Within(x.place)...)
		if x.exempt != nil && !g.Covers(x.exempt) {
			holes = append(holes, cover.Hole{From: x.exempt.Ordinal, To: x.exempt.End})
		}
	}
	slices.SortFunc(holes, func(a, b cover.Hole) int { return a.From - b.From })
	return slices.Compact(holes)
}

// requestXMLAttrs asks for the xml: attributes that every grant signs, and that x.method would not give.
//
// The inclusive methods sign what an element inherits, and not where that is written. If the
// exclusive form stands in for them, anyone could hide an attribute by moving it to an ancestor.
//
//	Method     xml:lang, xml:space   xml:base
//	Exclusive  as written            as written
//	1.0        own or inherited      own or inherited
//	1.1        own or inherited      joined on a target, and as written inside it
func (x *extraction) requestXMLAttrs(scanner *scan.Scanner) {
	request := func(name string, inherited bool) {
		attr := xmlAttr{name: name, jobs: []*scan.Job{x.requestAttr(scanner, x.place, name)}}
		for a := x.doc.InheritsFrom(x.place); inherited && a != nil; a = x.doc.InheritsFrom(a) {
			attr.jobs = append(attr.jobs, x.requestAttr(scanner, a, name))
		}
		x.xmlAttrs = append(x.xmlAttrs, attr)
	}
	if x.method.Kind == c14n.Exc && x.all(x.signsInherited) {
		request("xml:lang", true)
		request("xml:space", true)
		if x.all(func(g *Grant) bool { return g.reference.Input.Canonicalization().Kind == c14n.V10 }) {
			request("xml:base", true)
		}
	}
	if !x.formHasSignedBase() && x.all(x.includesBase) {
		request("xml:base", false)
	}
}

func (x *extraction) signsInherited(g *Grant) bool {
	return g.reference.Input.Canonicalization().Kind != c14n.Exc && g.signedAncestry(x.place)[0].Same(g.Target())
}

// inheritedCost is the work of looking at an ancestor, or at one of its attributes.
const inheritedCost = 8

// checkXMLAttrs is for a part that is written as it is read. It refuses
// one whose xml: attributes would need the care that requestXMLAttrs takes.
func (x *extraction) checkXMLAttrs(el *event.Element, budget *scan.Budget) error {
	work := 0
	for a := el; a != nil; a = a.Parent {
		work += inheritedCost * (1 + len(a.Attrs))
		for _, attr := range a.Attrs {
			if attr.Space == event.XMLNamespace && !x.writesAsSigned(attr.Local, a == el) {
				err := fault.At(x.place.String(), fault.Unsigned, "the xml:%.40s of %s cannot be given as it was signed",
					attr.Local, x.place)
				return fault.WithHint(err, "open an outer element, or the whole document")
			}
		}
	}
	return budget.Charge(work)
}

// writesAsSigned reports whether x.method treats an xml: attribute, the node's own or an ancestor's, as the signers did.
func (x *extraction) writesAsSigned(local string, own bool) bool {
	if local == "base" && (!x.formHasSignedBase() || !x.all(x.includesBase)) {
		return false
	}
	return own || local == "id" || x.method.Kind != c14n.Exc || !slices.ContainsFunc(x.grants, x.signsInherited)
}

func (x *extraction) includesBase(g *Grant) bool { return g.Includes(cover.BaseOf(x.place)) }

// formHasSignedBase reports whether the xml:base that x.method puts on the element is signed.
//
// Canonical XML 1.1 joins an element's xml:base with those of its ancestors. For a target, it signs
// the result and not the pieces. So the joined value is signed for the target itself, and for any
// element of a target that has no ancestors. It is not signed for an element inside any other target,
// because the same result from other pieces can give that element another value.
// Other methods copy an attribute as it is written.
func (x *extraction) formHasSignedBase() bool {
	if x.method.Kind != c14n.V11 {
		return x.all(x.includesBase)
	}
	return x.all(func(g *Grant) bool { return g.Target().Same(x.place) || g.Target().Parent == nil })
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
	if err := x.checkPrefixes(part.Element); err != nil {
		return Part{}, err
	}
	if !x.formHasSignedBase() {
		part.Element.RemoveAttr("xml:base")
	}
	for _, attr := range x.xmlAttrs {
		i := slices.IndexFunc(attr.jobs, func(job *scan.Job) bool { return job.Match.Count > 0 })
		if i < 0 {
			continue
		}
		value, err := x.doc.Kept(attr.jobs[i])
		if err != nil {
			return Part{}, err
		}
		part.Element.CreateAttr(attr.name, string(value))
	}
	return part, nil
}
