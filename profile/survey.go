package profile

import (
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

// maxVersion bounds the attribute that states a version, in bytes.
const maxVersion = 256

// A survey looks things up in a document. All that is asked for before a lookup shares one pass.
// After an error it finds nothing, so a caller can check err once, at the end.
type survey struct {
	scanner *scan.Scanner
	err     error
}

// ask has the next pass look for the selectors.
func (s *survey) ask(texts ...string) {
	for _, text := range texts {
		s.scanner.Select(s.selector(text))
	}
}

func (s *survey) selector(text string) locate.Selector {
	selector, err := locate.NewSelector(text)
	s.note(err)
	return selector
}

func (s *survey) note(err error) {
	if s.err == nil {
		s.err = err
	}
}

// find returns the first nodes that a selector finds.
func (s *survey) find(text string) []*locate.Place {
	selection := s.scanner.Select(s.selector(text))
	if s.err == nil {
		s.err = s.scanner.Run()
	}
	if s.err != nil {
		return nil
	}
	return selection.Match().Places
}

func (s *survey) has(text string) bool { return len(s.find(text)) > 0 }

// askKinds has the next pass look for what kindOf needs.
func (s *survey) askKinds(r *rules) {
	for _, k := range r.kinds {
		s.ask(k.when)
		if k.versions != nil {
			s.version(k.when)
		}
	}
}

func (s *survey) version(text string) *scan.Job {
	return s.scanner.Job(s.selector(text).Query, scan.Spec{TextOnly: true, Keep: maxVersion})
}

func (s *survey) kindOf(r *rules) *kind {
	s.askKinds(r)
	last := len(r.kinds) - 1
	for i := range r.kinds[:last] {
		k := &r.kinds[i]
		if s.has(k.when) && (k.versions == nil || s.hasVersion(k)) {
			return k
		}
	}
	return &r.kinds[last]
}

func (s *survey) hasVersion(k *kind) bool {
	value := string(s.version(k.when).Octets)
	return slices.ContainsFunc(k.versions, func(prefix string) bool { return strings.HasPrefix(value, prefix) })
}
