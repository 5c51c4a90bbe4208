package locate

import (
	"fmt"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// A Selector is a query with the text that a person typed for it. The zero Selector is the whole document.
type Selector struct {
	Text  string
	Query Query
}

// NewSelector is [ParseSelector] for a caller's option: its error is one of usage.
func NewSelector(text string) (Selector, error) {
	query, err := ParseSelector(text)
	if err != nil {
		return Selector{}, fault.Usage("%v", err)
	}
	return Selector{text, query}, nil
}

// NewSelectors is [NewSelector] for a list.
func NewSelectors(texts []string) ([]Selector, error) {
	selectors := make([]Selector, len(texts))
	for i, text := range texts {
		selector, err := NewSelector(text)
		if err != nil {
			return nil, err
		}
		selectors[i] = selector
	}
	return selectors, nil
}

// ParseSelector reads what a person types: #id, or a path such as /a/b[2]/@c or
// //b. A path with no leading slash is searched for at any depth, and "" or "/"
// is the whole document.
//
// A path means the same before and after signing, and wherever a signature is moved:
// its positions do not count signatures, and it does not find their own markup.
// It does find content that rides in a signature, so that such content can be refused.
func ParseSelector(selector string) (Query, error) {
	path := xmlchar.Trim(selector)
	switch {
	case path == "" || path == "/":
		return Query{}, nil
	case strings.HasPrefix(path, "#xpointer(") || strings.HasPrefix(path, "#xmlns("):
		return ParseLocator(path)
	case path[0] == '#' && len(path) > 1:
		return ID(path[1:]), nil
	case path[0] != '/':
		path = "//" + path
	}
	steps, err := parseSteps(strings.TrimSuffix(path, "/"))
	if err != nil {
		return Query{}, fmt.Errorf("the selector %q is not #id or a path such as /a/b[2]/@c: %w", selector, err)
	}
	query := Query{Key: Key{kind: bySelector, text: path}, steps: steps}
	for i := range steps {
		s := &steps[i]
		if !s.attr && sigpart.IsNamedBy(s.space, s.local) {
			query.namesSignature = true
			query.entersSignature = query.entersSignature || sigpart.IsSignatureItself(s.local)
		}
		s.space = ""
		s.anySpace = true
	}
	return query, nil
}

// NamesSignature reports whether a step of the selector q names a signature or a part of one.
func (q Query) NamesSignature() bool { return q.namesSignature }

// IsAimedAtSignatures reports whether q is a locator, or is a selector
// WithMarkup that has a step for a signature itself, such as Signature or SignedInfo.
func (q Query) IsAimedAtSignatures() bool {
	return q.Key.kind != bySelector || q.Key.markup && q.entersSignature
}

// WithMarkup returns a query that also finds the signatures' own markup.
func (q Query) WithMarkup() Query {
	q.Key.markup = q.Key.kind == bySelector
	return q
}

// SkipsMarkup reports whether q passes over the signatures' own markup. A locator never does.
func (q Query) SkipsMarkup() bool { return q.Key.kind == bySelector && !q.Key.markup }

// Gap stands, in a chain of places, for elements that no step may match, so that only // can cross them.
var Gap = new(Place)

// MatchesChain reports whether the path q leads down a chain of places, from the root to the last.
// Positions are known only for the root and the last few places, whose number is placed.
// No step with a position matches any other.
func (q Query) MatchesChain(chain []*Place, placed int) bool {
	// reached[i] says that the steps so far can end at chain[i-1]. reached[0] is the document.
	reached := make([]bool, len(chain)+1)
	reached[0] = true
	for _, s := range q.steps {
		next := make([]bool, len(reached))
		fromAbove := false
		for i, node := range chain {
			fromAbove = reached[i] || s.deep && fromAbove
			needsUnknownPosition := s.position != 0 && i > 0 && i < len(chain)-placed
			next[i+1] = fromAbove && node != Gap && !needsUnknownPosition && s.matches(node)
		}
		reached = next
	}
	return reached[len(chain)]
}

// LeadsTo reports whether the path q finds p.
func (q Query) LeadsTo(p *Place) bool {
	if len(q.steps) == 0 || !q.steps[len(q.steps)-1].matches(p) {
		return false
	}
	chain := p.fromRoot()
	return q.MatchesChain(chain, len(chain))
}

// matches applies a selector's step to one node.
func (s step) matches(p *Place) bool {
	position := p.position
	if s.local == "*" {
		position = p.child
	}
	return s.attr == p.Attr && (s.local == "*" || s.local == p.Local) && (s.position == 0 || s.position == position)
}
