package overlay

import (
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
)

// InsertsByOrdinal is [InsertsAt] for the element of src that has the ordinal. It reads src.
func InsertsByOrdinal(src event.Source, ordinal int, position Position, markup string) ([]parse.Insert, error) {
	s := &Source{Base: src, Anchor: ordinal, Position: position}
	if err := s.Emit(discard{}); err != nil {
		return nil, err
	}
	return InsertsAt(&s.anchor, position, markup)
}

type discard struct{}

func (discard) Start(*event.Element) error { return nil }
func (discard) End(*event.Element) error   { return nil }
func (discard) Text(string, bool) error    { return nil }
func (discard) Comment(string) error       { return nil }
func (discard) ProcInst(_, _ string) error { return nil }
