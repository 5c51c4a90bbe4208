// Package whitespace reads a document as .NET's XmlDocument does with
// PreserveWhitespace off: without the text nodes that are only white space.
package whitespace

import (
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// Stripped is an event.Source of Base without its blank text nodes, but for those under
// xml:space="preserve". Unlike .NET, it keeps white space that follows other text and a comment,
// an instruction or a signature: else anyone could put a space into a signed word.
type Stripped struct {
	Base event.Source
	// MaxBlank is the limit TokenBytes. White space is held until it is known whether text follows.
	MaxBlank int
}

// Emit implements event.Source.
func (s Stripped) Emit(h event.Handler) error {
	return s.Base.Emit(&stripper{Handler: h, maxBlank: s.MaxBlank, open: []frame{{}}})
}

type stripper struct {
	event.Handler
	maxBlank int
	open     []frame // the document, and each open element
	blank    []byte  // held back since the last markup
	hasText  bool    // there has been other text since the last tag
}

type frame struct {
	preserve  bool
	afterText bool // text of its parent's stands right before it
}

func (s *stripper) Start(el *event.Element) error {
	preserve := s.open[len(s.open)-1].preserve
	for i := range el.Attrs {
		if el.Attrs[i].Is(event.XMLNamespace, "space") {
			preserve = xmlchar.Trim(el.Attrs[i].Value) == "preserve"
		}
	}
	s.open = append(s.open, frame{preserve: preserve, afterText: s.hasText})
	s.blank = s.blank[:0]
	s.hasText = false
	return s.Handler.Start(el)
}

func (s *stripper) End(el *event.Element) error {
	s.hasText = el.IsSignature() && s.open[len(s.open)-1].afterText
	s.open = s.open[:len(s.open)-1]
	s.blank = s.blank[:0]
	return s.Handler.End(el)
}

func (s *stripper) Text(text string, plain bool) error {
	if s.hasText || s.open[len(s.open)-1].preserve {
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
