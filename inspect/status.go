package inspect

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// element returns the status of the element with this ordinal. Calls must come in document order.
func (c *claims) element(ordinal int) *status {
	if len(c.edges) == 0 || c.edges[0].ordinal > ordinal {
		return c.current
	}
	for ; len(c.edges) > 0 && c.edges[0].ordinal <= ordinal; c.edges = c.edges[1:] {
		e := c.edges[0]
		c.active[e.claim] += e.delta
		if c.active[e.claim] == 0 {
			delete(c.active, e.claim)
		}
	}
	c.current = c.with(nil)
	return c.current
}

// attr returns the status of an attribute of the current element.
func (c *claims) attr(ordinal int, a *event.Attr, finder *locate.Finder) *status {
	own := c.attrs[attrKey{ordinal, a.Space, a.Local}]
	if !a.Is(event.XMLNamespace, "base") {
		return c.refine(own)
	}
	// Canonical XML 1.1 may have digested this joined with other values, and not as it is written.
	base := finder.Place(a)
	ids := slices.Clone(own)
	for id := range c.active {
		grants := c.grants[id]
		c.work += len(grants)
		included := len(grants) == 0 || slices.ContainsFunc(grants, func(g *verify.Grant) bool { return g.Includes(base) })
		if included && !slices.Contains(c.relatedApexes[ordinal], id) {
			ids = append(ids, id)
		}
	}
	return c.status(ids)
}

// text returns the status of the current element's text.
func (c *claims) text(ordinal int) *status { return c.refine(c.times[ordinal]) }

// refine is like with, but costs nothing if there are no more claims.
func (c *claims) refine(more []int) *status {
	if len(more) == 0 {
		return c.current
	}
	return c.with(more)
}

// with returns the status of the current element's claims and some more.
func (c *claims) with(more []int) *status {
	return c.status(slices.AppendSeq(slices.Clone(more), maps.Keys(c.active)))
}

// status returns the one status for this set of claims. It reorders ids.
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
	slices.SortStableFunc(ids, func(a, b int) int { return cmp.Compare(c.list[b].level, c.list[a].level) })
	s := new(status)
	for _, id := range ids[:min(len(ids), maxNotes)] {
		s.level = max(s.level, c.list[id].level)
		s.notes = append(s.notes, c.list[id])
	}
	if more := len(ids) - maxNotes; more > 0 {
		s.notes = append(s.notes, claim{level: c.list[ids[maxNotes]].level, text: fmt.Sprintf("and %d more", more)})
	}
	c.statuses[string(key)] = s
	return s
}
