package inspect

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
)

// A standing sums up what the signatures say of a node. Of several claims, the last in this list wins.
type standing uint8

const (
	unsigned standing = iota
	partly            // not signed itself, but on the path to something that is bound
	bound             // only as context, or as the creation time
	signed
	failed
	standings
)

// A claim is one thing that one signature says of a node.
type claim struct {
	standing standing
	text     string
}

// A status is a set of claims. Equal sets are one pointer.
type status struct {
	standing standing
	notes    []claim
}

// How many claims are spelled out for one node, and how many reasons for one claim.
const maxNotes, maxReasons = 12, 4

// An edge is where a claim begins or ends, as the number of an element.
type edge struct{ ordinal, claim, delta int }

type attrKey struct {
	ordinal      int
	space, local string
}

// claims sweeps over the document's elements, so that each costs the same however many references there are.
type claims struct {
	list     []claim
	ids      map[claim]int
	edges    []edge
	attrs    map[attrKey][]int
	times    map[int][]int // by the ordinal of a leaf, whose text is bound and whose attributes are not
	numbers  map[int]int   // of the signatures, by ordinal
	document []int         // on the instructions outside the root
	named    map[int]bool  // the elements whose names and positions a valid CSR reference binds, by ordinal

	active   map[int]int // how often each claim applies here
	current  *status
	statuses map[string]*status
	work     int // claims handled so far
}

func newClaims(result *dsig.Result, signatures []*signature) *claims {
	c := &claims{
		ids: map[claim]int{}, attrs: map[attrKey][]int{}, times: map[int][]int{}, numbers: map[int]int{}, named: map[int]bool{},
		active: map[int]int{}, statuses: map[string]*status{},
	}
	for i, s := range result.Signatures {
		c.numbers[cover.Of(s).Target.Ordinal] = i + 1
	}
	for i, s := range result.Signatures {
		if errors.Is(s.Err, dsig.ErrPolicy) { // it had no right to sign
			continue
		}
		bindings := map[string]*dsig.Reference{}
		for _, ref := range s.References {
			if ref.CSR {
				bindings[ref.URI] = ref
			}
		}
		for _, ref := range s.References {
			// A portable signature names each target twice, and the binding says more.
			if twin := bindings[ref.URI]; ref.CSR || twin == nil || ref.Err != nil && twin.Err == nil {
				c.addReference(signatures[i], cover.Of(s).Target, ref)
			}
		}
	}
	slices.SortFunc(c.edges, func(a, b edge) int { return cmp.Compare(a.ordinal, b.ordinal) })
	c.current = c.status(nil)
	return c
}

func (c *claims) id(of claim) int {
	id, ok := c.ids[of]
	if !ok {
		id, c.list = len(c.list), append(c.list, of)
		c.ids[of] = id
	}
	return id
}

func (c *claims) addReference(s *signature, own *locate.Place, ref *dsig.Reference) {
	extent, faults := cover.Of(ref), dsig.Errors(ref.Err)
	if extent.Target != nil && (ref.Err != nil || !extent.Opaque) {
		var of claim
		switch {
		case ref.Err != nil:
			of = claim{failed, fmt.Sprintf("signed by %s, but fails on %s", s, strings.Join(explainAll(faults, maxReasons), "; "))}
		case s.Holds:
			of = claim{signed, fmt.Sprintf("signed by %s, %s", s, c.binds(ref))}
		default:
			of = claim{signed, fmt.Sprintf("signed by %s, %s; this part is intact, but the signature fails", s, c.binds(ref))}
		}
		id := c.id(of)
		c.add(id, extent.Target, extent.Holes)
		if extent.Prolog {
			c.document = append(c.document, id)
		}
	}
	if ref.CSR && ref.Err == nil {
		for _, p := range append([]*locate.Place{extent.Target, extent.Created}, extent.Related...) {
			c.name(p)
		}
	}
	broken := map[dsig.Cause]bool{}
	changed := map[string]bool{}
	for _, e := range faults {
		broken[e.Cause], changed[e.Path] = true, changed[e.Path] || e.Cause == dsig.ErrContext
	}
	if broken[dsig.ErrMalformed] || broken[dsig.ErrUnsupported] { // its context and time may not have been judged
		return
	}
	intact := c.id(claim{standing: bound, text: fmt.Sprintf("context for %s", s)})
	for _, p := range extent.Related {
		if p == nil {
			continue
		}
		id, holes := intact, []cover.Hole(nil)
		if broken[dsig.ErrContext] && changed[p.String()] {
			id = c.id(claim{standing: failed, text: fmt.Sprintf("changed or moved since %s relied on it as context", s)})
		}
		if p.Contains(own) {
			holes = []cover.Hole{{From: own.Ordinal, To: own.End}}
		}
		c.add(id, p, holes)
	}
	if p := extent.Created; p != nil && broken[dsig.ErrCreated] {
		c.addTime(claim{failed, fmt.Sprintf("fails as the creation time for %s, who signed %s", s, clip(ref.Created, maxValue))}, p)
	} else if p != nil {
		c.addTime(claim{bound, fmt.Sprintf("creation time for %s", s)}, p)
	}
}

// name notes the elements on the path to p.
func (c *claims) name(p *locate.Place) {
	if p != nil && p.Attr {
		p = p.Parent
	}
	for ; p != nil && !c.named[p.Ordinal]; p = p.Parent {
		c.named[p.Ordinal] = true
	}
}

// binds says what a valid reference binds beside content.
func (c *claims) binds(ref *dsig.Reference) string {
	if !ref.CSR {
		return "content alone: it can be moved, or copied to another document"
	}
	const most = 4
	list, related := []string{"location", "creation time"}, cover.Of(ref).Related
	for _, p := range related[:min(len(related), most)] {
		if number := c.numbers[p.Ordinal]; number > 0 && !p.Attr {
			list = append(list, fmt.Sprintf("signature [%d]", number))
		} else {
			list = append(list, "context "+clip(p.String(), maxMessage))
		}
	}
	if more := len(related) - most; more > 0 {
		list = append(list, fmt.Sprintf("%d more", more))
	}
	return "bound to " + strings.Join(list[:len(list)-1], ", ") + " and " + list[len(list)-1]
}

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

func (c *claims) addTime(of claim, p *locate.Place) {
	if p.Attr {
		c.add(c.id(of), p, nil)
	} else {
		c.times[p.Ordinal] = append(c.times[p.Ordinal], c.id(of))
	}
}

// element returns the status of the element with this ordinal. Calls must come in document order.
func (c *claims) element(ordinal int) *status {
	if len(c.edges) == 0 || c.edges[0].ordinal > ordinal {
		return c.current
	}
	for ; len(c.edges) > 0 && c.edges[0].ordinal <= ordinal; c.edges = c.edges[1:] {
		e := c.edges[0]
		if c.active[e.claim] += e.delta; c.active[e.claim] == 0 {
			delete(c.active, e.claim)
		}
	}
	c.current = c.with(nil)
	return c.current
}

// attr and text return the status of the current element's attribute and text.
func (c *claims) attr(ordinal int, a *event.Attr) *status {
	return c.refine(c.attrs[attrKey{ordinal, a.Space, a.Local}])
}

func (c *claims) text(ordinal int) *status { return c.refine(c.times[ordinal]) }

func (c *claims) refine(more []int) *status {
	if len(more) == 0 {
		return c.current
	}
	return c.with(more)
}

func (c *claims) with(more []int) *status {
	return c.status(slices.AppendSeq(slices.Clone(more), maps.Keys(c.active)))
}

func (c *claims) status(ids []int) *status {
	c.work += len(ids)
	slices.Sort(ids)
	ids = slices.Compact(ids)
	var key []byte
	for _, id := range ids {
		key = binary.AppendUvarint(key, uint64(id))
	}
	if s := c.statuses[string(key)]; s != nil {
		return s
	}
	slices.SortStableFunc(ids, func(a, b int) int { return cmp.Compare(c.list[b].standing, c.list[a].standing) })
	s := new(status)
	for _, id := range ids[:min(len(ids), maxNotes)] {
		s.standing, s.notes = max(s.standing, c.list[id].standing), append(s.notes, c.list[id])
	}
	if more := len(ids) - maxNotes; more > 0 {
		s.notes = append(s.notes, claim{standing: c.list[ids[maxNotes]].standing, text: fmt.Sprintf("and %d more", more)})
	}
	c.statuses[string(key)] = s
	return s
}
