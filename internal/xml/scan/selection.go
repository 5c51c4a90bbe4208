package scan

import (
	"cmp"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
)

// A Selection is what a selector means in one document. A selector passes over the
// signatures' own markup. But one that names a signature or a part of one, and finds
// nothing outside signatures, is meant for that markup, and finds it.
type Selection struct {
	content *Match
	markup  *Match // nil unless the selector names a signature
}

// Match returns what the selector found, once the Scanner has run.
func (s Selection) Match() *Match {
	if s.markup == nil || s.content.inContent {
		return s.content
	}
	return s.markup
}

func selection(q locate.Query, ask func(locate.Query) *Match) Selection {
	s := Selection{content: ask(q)}
	if q.NamesSignature() {
		s.markup = ask(q.WithMarkup())
	}
	return s
}

// Select asks for the nodes that a selector finds. Its Match lists the first MaxPlaces.
func (s *Scanner) Select(selector locate.Selector) Selection {
	return selection(selector.Query, s.Find)
}

// SelectAll reads the document, and returns every node that a selector finds, in document order.
func (s *Scanner) SelectAll(selector locate.Selector) ([]*locate.Place, error) {
	found := map[locate.Key][]*locate.Place{}
	chosen := selection(selector.Query, func(q locate.Query) *Match {
		return s.Each(q, func(p *locate.Place) { found[q.Key] = append(found[q.Key], p) })
	})
	if err := s.Run(); err != nil {
		return nil, err
	}
	places := found[chosen.Match().Query.Key]
	slices.SortStableFunc(places, func(a, b *locate.Place) int { return cmp.Compare(a.Ordinal, b.Ordinal) })
	return places, nil
}
