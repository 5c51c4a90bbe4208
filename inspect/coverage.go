package inspect

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// A level sums up what the signatures say of a node. Of several claims, the one with the highest level decides.
type level uint8

const (
	unsigned level = iota
	partly         // not signed itself, but on the path to something that is bound
	bound          // only as context, or as the creation time
	signed
	redacted // signed, and hidden since
	failed
	levelCount
)

// A claim is one thing that one signature says of a node.
type claim struct {
	level level
	text  string
}

// A status is a set of claims. Equal sets are one pointer.
type status struct {
	level level
	notes []claim
}

const (
	maxNotes   = 12 // claims that are spelled out for one node
	maxReasons = 4  // reasons that are spelled out for one failure
	maxRelated = 4  // related nodes that are named in one claim
)

// An edge is the element at which a claim begins or ends.
type edge struct {
	ordinal int
	claim   int
	delta   int // 1 where it begins, and -1 where it ends
}

type attrKey struct {
	ordinal      int
	space, local string
}

// claims holds what the signatures say of each node. It follows the elements in document order,
// so that each costs the same however many references there are.
type claims struct {
	list     []claim
	ids      map[claim]int
	edges    []edge
	attrs    map[attrKey][]int
	times    map[int][]int // by the ordinal of a leaf, whose text is bound and whose attributes are not
	numbers  map[int]int   // of the signatures, by ordinal
	document []int         // on the instructions outside the root
	named    map[int]bool  // the elements whose names and positions a valid CSR reference binds, by ordinal
	// These have the elements that a signer allows to be hidden, and those that have been, by ordinal.
	hideable, hidden map[int]bool

	// These tell whether an xml:base shares its element's claims.
	grants        map[int][]*verify.Grant // behind each claim that a node is signed
	relatedApexes map[int][]int           // the claims that begin at a related node below the root, by its ordinal

	active   map[int]int // how often each claim applies here
	current  *status
	statuses map[string]*status
	work     int // claims handled so far
}

func newClaims(result *dsig.Result, signatures []*signature) *claims {
	c := &claims{
		ids:           map[claim]int{},
		attrs:         map[attrKey][]int{},
		times:         map[int][]int{},
		numbers:       map[int]int{},
		named:         map[int]bool{},
		hideable:      map[int]bool{},
		hidden:        map[int]bool{},
		grants:        map[int][]*verify.Grant{},
		relatedApexes: map[int][]int{},
		active:        map[int]int{},
		statuses:      map[string]*status{},
	}
	for i, s := range result.Signatures {
		c.numbers[hidden.Get(s).Place().Ordinal] = i + 1
	}
	for i, s := range result.Signatures {
		if !errors.Is(s.Err, dsig.ErrPolicy) { // a signature that the policy refuses says nothing of any node
			c.addSignature(signatures[i], s)
		}
	}
	slices.SortFunc(c.edges, func(a, b edge) int { return cmp.Compare(a.ordinal, b.ordinal) })
	c.current = c.status(nil)
	return c
}

// id returns the index of a claim in c.list, and adds the claim if it is new.
func (c *claims) id(of claim) int {
	id, ok := c.ids[of]
	if !ok {
		id = len(c.list)
		c.list = append(c.list, of)
		c.ids[of] = id
	}
	return id
}

func (c *claims) addSignature(s *signature, report *dsig.Signature) {
	checked := hidden.Get(report)
	grants := grantsByReference(checked)
	if checked.IsRedactable() {
		c.addRedactable(s, checked)
	}
	// A portable signature names each target twice: in a plain reference, and then in a binding, which says more.
	plainGrants := map[*dsig.Reference][]*verify.Grant{} // by the binding
	for i, ref := range report.References {
		g := grants[checked.References[i]]
		switch {
		case ref.Binding != nil && g != nil:
			plainGrants[ref.Binding] = append(plainGrants[ref.Binding], g)
		case ref.Binding != nil && (ref.Err == nil || ref.Binding.Err != nil):
		case g != nil:
			c.addGrant(s, g, plainGrants[ref])
		case ref.Err != nil:
			c.addFailure(s, checked.Place(), ref, checked.References[i])
		}
	}
}

// addRedactable marks what a redactable signature lets be hidden, and what has been.
func (c *claims) addRedactable(s *signature, checked *verify.Signature) {
	first := checked.References[0]
	grants := checked.Grants()
	if len(grants) == 0 {
		if extent := first.Input.Extent(); first.Holds() {
			text := fmt.Sprintf("signed by %s, but that holds only if all its references do", s)
			c.add(c.id(claim{failed, text}), extent.Target, extent.Holes)
		}
		return
	}
	for _, el := range first.Input.Tree().Elements {
		c.hideable[el.Place.Ordinal] = true
	}
	id := c.id(claim{redacted, fmt.Sprintf("hidden, as %s allowed; its name and place are signed", s)})
	for _, p := range first.Input.Tree().Hidden {
		c.hidden[p.Ordinal] = true
		c.add(id, p, nil)
	}
}

func grantsByReference(s *verify.Signature) map[*verify.Reference]*verify.Grant {
	grants := map[*verify.Reference]*verify.Grant{}
	for _, g := range s.Grants() {
		grants[g.Reference()] = g
	}
	return grants
}

// addGrant is the only source of the claims that a node is signed or bound.
func (c *claims) addGrant(s *signature, g *verify.Grant, plainGrants []*verify.Grant) {
	target := g.Target()
	if target == nil || g.IsOpaque() {
		return
	}
	text := fmt.Sprintf("signed by %s, %s", s, c.describeBinding(g))
	if !s.Holds {
		text += "; this part is intact, but the signature fails"
	}
	id := c.id(claim{signed, text})
	c.add(id, target, g.Holes())
	c.grants[id] = append(append(c.grants[id], g), plainGrants...)
	if g.CoversProlog() {
		c.document = append(c.document, id)
	}
	if !g.IsBound() {
		return
	}
	c.markNamed(target)
	for _, p := range g.Context() {
		c.markNamed(p)
		c.addRelated(claim{bound, fmt.Sprintf("context for %s%s", s, prefixCaveat(p))}, p, g.Signature().Place())
	}
	c.addTime(claim{bound, fmt.Sprintf("creation time for %s (its value, not its position)", s)}, g.Created())
}

// prefixCaveat says what the format does not bind of an attribute that is digested on its own.
func prefixCaveat(p *locate.Place) string {
	if p.Attr {
		return " (not the namespace of a prefix in its value)"
	}
	return ""
}

// addFailure marks the nodes on which a reference fails.
func (c *claims) addFailure(s *signature, own *locate.Place, ref *dsig.Reference, checked *verify.Reference) {
	faults := dsig.Errors(ref.Err)
	if extent := checked.Input.Extent(); extent.Target != nil {
		who := fmt.Sprintf("signed by %s", s)
		if !checked.IsSignersChoice() {
			who = fmt.Sprintf("listed in an untyped Manifest under %s", s)
		}
		id := c.id(claim{failed, who + ", but fails on " + strings.Join(explainAll(faults, maxReasons), "; ")})
		c.add(id, extent.Target, extent.Holes)
		if extent.Prolog {
			c.document = append(c.document, id)
		}
	}
	binding := checked.Input.Binding()
	if binding == nil || !checked.IsSignersChoice() {
		return
	}
	changed := map[string]bool{}
	for _, e := range faults {
		changed[e.Path] = changed[e.Path] || e.Cause == dsig.ErrContext
	}
	for _, p := range binding.Related {
		if p != nil && changed[p.String()] {
			c.addRelated(claim{failed, fmt.Sprintf("changed or moved since %s relied on it as context", s)}, p, own)
		}
	}
	if binding.Time != nil && errors.Is(ref.Err, dsig.ErrCreated) {
		text := fmt.Sprintf("fails as the creation time for %s, who signed %s", s, clip(ref.Created, maxValue))
		c.addTime(claim{failed, text}, binding.Time)
	}
}

// addRelated makes a claim on a related node, but not on the signature own, if that is inside it.
func (c *claims) addRelated(of claim, p, own *locate.Place) {
	var holes []cover.Hole
	if p.Contains(own) {
		holes = []cover.Hole{{From: own.Ordinal, To: own.End}}
	}
	c.add(c.id(of), p, holes)
	if of.level == bound && !p.Attr && p.Parent != nil {
		c.relatedApexes[p.Ordinal] = append(c.relatedApexes[p.Ordinal], c.id(of))
	}
}

// markNamed notes that the name and position of each element on the path to p are bound.
func (c *claims) markNamed(p *locate.Place) {
	if p != nil && p.Attr {
		p = p.Parent
	}
	for ; p != nil && !c.named[p.Ordinal]; p = p.Parent {
		c.named[p.Ordinal] = true
	}
}

// describeBinding says what a grant binds beside content.
func (c *claims) describeBinding(g *verify.Grant) string {
	if !g.IsBound() {
		return "content alone: it can be moved, or copied to another document"
	}
	list := []string{"location", "creation time"}
	related := g.Context()
	for _, p := range related[:min(len(related), maxRelated)] {
		if number := c.numbers[p.Ordinal]; number > 0 && !p.Attr {
			list = append(list, fmt.Sprintf("signature [%d]", number))
		} else {
			list = append(list, "context "+clip(p.String(), maxMessage))
		}
	}
	if more := len(related) - maxRelated; more > 0 {
		list = append(list, fmt.Sprintf("%d more", more))
	}
	return "bound to " + strings.Join(list[:len(list)-1], ", ") + " and " + list[len(list)-1] + prefixCaveat(g.Target())
}

// add makes a claim on the attribute at p, or on the element at p and all in it but the holes.
func (c *claims) add(id int, p *locate.Place, holes []cover.Hole) {
	if p.Attr {
		key := attrKey{p.Ordinal, p.Space, p.Local}
		c.attrs[key] = append(c.attrs[key], id)
		return
	}
	from := p.Ordinal
	for _, h := range append(slices.Clip(holes), cover.Hole{From: p.End, To: p.End}) {
		if to := min(h.From, p.End); from < to {
			c.edges = append(c.edges, edge{from, id, 1}, edge{to, id, -1})
		}
		from = max(from, h.To)
	}
}

// addTime makes a claim on the creation time, which is an attribute or the text of a leaf.
func (c *claims) addTime(of claim, p *locate.Place) {
	if p.Attr {
		c.add(c.id(of), p, nil)
	} else {
		c.times[p.Ordinal] = append(c.times[p.Ordinal], c.id(of))
	}
}
