package scan

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
)

// Single returns the one node that a selector finds, or an error that lists candidates.
// The selector must have been passed to Select before the last pass.
func (s *Scanner) Single(selector locate.Selector) (*locate.Place, error) {
	m := s.Select(selector).Match()
	if m.Count == 1 {
		return m.Places[0], nil
	}
	if m.Count > 1 {
		err := fault.Usage("%s finds %d nodes, and must find one", selector.Text, m.Count)
		return nil, fault.WithHint(err, "choose among "+describe(m))
	}
	var near []*Match
	for _, q := range selector.Query.Neighbours() {
		near = append(near, s.Find(q))
	}
	if err := s.Run(); err != nil {
		return nil, err
	}
	near = slices.DeleteFunc(near, func(m *Match) bool { return m.Count == 0 })
	err := fault.Usage("%s finds nothing in the document", selector.Text)
	if strings.HasPrefix(selector.Text, "#") {
		return nil, fault.WithRemedy(err, fault.SelectOtherID, describe(near[0]))
	}
	return nil, fault.WithHint(err, "the document has "+describe(near[0]))
}

// Outermost returns the first node of m if all the others are in it, and are in no signature there. Otherwise it is nil.
func (m *Match) Outermost() *locate.Place {
	if m.Count == 0 || m.Count > len(m.Places) {
		return nil
	}
	first := m.Places[0]
	isApart := func(p *locate.Place) bool { return !first.Contains(p) || p.Carrier != first.Carrier }
	if slices.ContainsFunc(m.Places, isApart) {
		return nil
	}
	return first
}

// describe lists the first few nodes of m, each in a form that selects it.
func describe(m *Match) string {
	const most = 12
	var names []string
	for _, p := range m.Places[:min(len(m.Places), most)] {
		hasOtherName := func(q *locate.Place) bool { return q.Local != p.Local }
		switch {
		case p.Attr && strings.EqualFold(p.Local, "id") && len(p.Parent.IDs) > 0:
			names = append(names, fmt.Sprintf("#%.80s on %s", p.Parent.IDs[0], p.Parent))
		case m.Count > 1 && !slices.ContainsFunc(m.Places, hasOtherName):
			names = append(names, p.Selector())
		default:
			names = append(names, p.String())
		}
	}
	if m.Count > most {
		names = append(names, fmt.Sprintf("and %d more", m.Count-most))
	}
	return strings.Join(names, ", ")
}
