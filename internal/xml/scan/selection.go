package scan

import "github.com/xmlcsr/xmlcsr/internal/xml/locate"

// A Selection is what a selector means in one document. A selector passes over the
// signatures' own markup. But one that names a signature or a part of one, and finds
// nothing outside signatures, is meant for that markup, and finds it.
type Selection struct {
	content *Match
	markup  *Match // nil unless the selector names a signature
}

// Match returns what the selector found, once the Scanner has run.
func (s Selection) Match() *Match {
	if s.markup == nil || s.content.Count > s.content.InSignatures {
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

// SelectAll reads the document, and returns a Match that lists every node which a selector finds, in no set order.
func (s *Scanner) SelectAll(selector locate.Selector) (*Match, error) {
	chosen := selection(selector.Query, func(q locate.Query) (m *Match) {
		m = s.Each(q, func(p *locate.Place) { m.Places = append(m.Places, p) })
		return m
	})
	if err := s.Run(); err != nil {
		return nil, err
	}
	return chosen.Match(), nil
}
