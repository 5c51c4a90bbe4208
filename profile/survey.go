package profile

import (
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

// maxValue bounds the value that tells kinds apart, in bytes.
const maxValue = 256

// A survey looks things up in a document. All that is asked for before a lookup shares one pass.
// After an error it finds nothing, so a caller can check err once, at the end.
type survey struct {
	scanner *scan.Scanner
	err     error
}

// ask has the next pass look for the selectors.
func (s *survey) ask(selectors ...selector) {
	for _, selector := range selectors {
		s.scanner.Select(selector.Selector)
	}
}

// request is ask for one selector's text.
func (s *survey) request(text string) scan.Selection {
	selector, err := locate.NewSelector(text)
	if s.err == nil {
		s.err = err
	}
	return s.scanner.Select(selector)
}

func (s *survey) match(text string) *scan.Match {
	selection := s.request(text)
	if s.err == nil {
		s.err = s.scanner.Run()
	}
	if s.err != nil {
		return new(scan.Match)
	}
	return selection.Match()
}

// find returns the first nodes that a selector finds.
func (s *survey) find(text string) []*locate.Place { return s.match(text).Places }

func (s *survey) has(text string) bool { return len(s.find(text)) > 0 }

// askKinds has the next pass look for what kindOf needs.
func (s *survey) askKinds(r *rules) {
	for _, k := range r.Kinds {
		s.ask(k.Fits...)
		for i := 0; k.Values != nil && i < len(k.Fits); i++ {
			s.value(k.Fits[i])
		}
	}
}

func (s *survey) value(of selector) *scan.Job {
	return s.scanner.Job(of.Query, scan.Spec{TextOnly: true, Keep: maxValue})
}

// kindOf returns the first kind that fits the document, or nil. It follows askKinds.
func (s *survey) kindOf(r *rules) *kind {
	for i := range r.Kinds {
		k := &r.Kinds[i]
		if slices.ContainsFunc(k.Fits, func(by selector) bool { return s.fits(k, by) }) {
			return k
		}
	}
	return nil
}

func (s *survey) fits(k *kind, by selector) bool {
	found := s.find(by.Text)
	if len(found) == 0 || !strings.HasPrefix(found[0].Element().Space, k.Namespace) {
		return false
	}
	return k.Values == nil || slices.ContainsFunc(k.Values, func(prefix string) bool {
		return strings.HasPrefix(string(s.value(by).Octets), prefix)
	})
}

// errNoKind returns the error for a document that fits none of the kinds.
func (r *rules) errNoKind(cause fault.Cause) error {
	var wanted []string
	for _, k := range r.Kinds {
		var paths []string
		for _, by := range k.Fits {
			paths = append(paths, by.Text)
		}
		text := strings.Join(paths, ", ")
		if k.Namespace != "" {
			text += " in a namespace that begins with " + k.Namespace
		}
		wanted = append(wanted, text)
	}
	err := fault.New(cause, "the document is of no kind that the profile %s is for", r.name)
	return fault.WithHint(err, "it looks for "+strings.Join(slices.Compact(wanted), "; or "))
}
