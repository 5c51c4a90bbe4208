// Package whitespace reads a document as .NET's XmlDocument does with
// PreserveWhitespace off: without the text nodes that are only white space.
package whitespace

import (
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// Stripped is an event.Source of Base without its blank text nodes, but for those under
// xml:space="preserve". Unlike .NET, it keeps white space that follows other text and a
// comment or instruction: else anyone could put a space into a signed word.
type Stripped struct {
	Base event.Source
	// MaxBlank is the limit TokenBytes. White space is held until it is known whether text follows.
	MaxBlank int
}

// Emit implements event.Source.
func (s Stripped) Emit(h event.Handler) error {
	return s.Base.Emit(&stripper{Handler: h, maxBlank: s.MaxBlank, preserve: []bool{false}})
}

type stripper struct {
	event.Handler
	maxBlank int
	preserve []bool // for the document, and for each open element
	blank    []byte // held back since the last markup
	hasText  bool   // there has been other text since the last tag
}

func (s *stripper) Start(el *event.Element) error {
	preserve := s.preserve[len(s.preserve)-1]
	for i := range el.Attrs {
		if el.Attrs[i].Is(event.XMLNamespace, "space") {
			preserve = xmlchar.Trim(el.Attrs[i].Value) == "preserve"
		}
	}
	s.preserve = append(s.preserve, preserve)
	s.blank = s.blank[:0]
	s.hasText = false
	return s.Handler.Start(el)
}

func (s *stripper) End(el *event.Element) error {
	s.preserve = s.preserve[:len(s.preserve)-1]
	s.blank = s.blank[:0]
	s.hasText = false
	return s.Handler.End(el)
}

func (s *stripper) Text(text string, plain bool) error {
	if s.hasText || s.preserve[len(s.preserve)-1] {
		return s.Handler.Text(text, plain)
	}
	if xmlchar.Trim(text) == "" {
		s.blank = append(s.blank, text...)
		return limit.Check(len(s.blank), s.maxBlank, "TokenBytes", "bytes in one run of white space")
	}
	s.hasText = true
	if len(s.blank) > 0 {
		if err := s.Handler.Text(string(s.blank), false); err != nil {
			return err
		}
	}
	return s.Handler.Text(text, plain)
}

func (s *stripper) Comment(text string) error {
	s.blank = s.blank[:0]
	return s.Handler.Comment(text)
}

func (s *stripper) ProcInst(target, data string) error {
	s.blank = s.blank[:0]
	return s.Handler.ProcInst(target, data)
}
