package redact

import (
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/disclosure"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
)

// A survey is the event.Handler that finds where, in a document's text, the things to take out stand.
type survey struct {
	// edits put in the placeholders, and remove the comments.
	edits []parse.Insert
	// signatures has, by ordinal, the edit that would remove each one that is not hidden.
	signatures map[int]parse.Insert
	secrets    *secrets // nil if nobody is to be warned

	pending        cover.Hidden // the elements to hide that have not ended
	hidden         *event.Element
	ordinal        int
	openSignatures []int // by ordinal
}

func (d *document) survey(hidden cover.Hidden, findSecrets bool) (*survey, error) {
	s := &survey{pending: hidden, signatures: map[int]parse.Insert{}}
	if findSecrets {
		s.secrets = newSecrets()
	}
	return s, d.file.Emit(s)
}

func (s *survey) Start(el *event.Element) error {
	switch {
	case s.hidden != nil:
	case len(s.pending) > 0 && s.pending[0].Ordinal == s.ordinal:
		s.hidden = el
	case el.IsSignature():
		s.openSignatures = append(s.openSignatures, s.ordinal)
	}
	s.ordinal++
	if s.hidden != nil && s.secrets != nil {
		s.secrets.owner = s.pending[0]
		s.secrets.values.start(el)
	}
	return nil
}

func (s *survey) End(el *event.Element) error {
	if s.hidden != nil && s.secrets != nil {
		s.secrets.values.flush()
	}
	switch {
	case el == s.hidden:
		s.edits = append(s.edits, parse.Insert{Offset: el.Begin, Replaces: el.End - el.Begin, Markup: placeholder(el)})
		s.hidden = nil
		s.pending = s.pending[1:]
	case s.hidden == nil && el.IsSignature():
		last := len(s.openSignatures) - 1
		s.signatures[s.openSignatures[last]] = parse.Insert{Offset: el.Begin, Replaces: el.End - el.Begin}
		s.openSignatures = s.openSignatures[:last]
	}
	return nil
}

func (s *survey) Text(text string, _ bool) error {
	if s.hidden != nil && s.secrets != nil {
		s.secrets.values.text(text)
	}
	return nil
}

// CommentAt implements [parse.CommentLocator].
func (s *survey) CommentAt(begin, end int64, partsText bool) {
	if s.hidden != nil || len(s.openSignatures) > 0 {
		return
	}
	edit := parse.Insert{Offset: begin, Replaces: end - begin}
	if partsText {
		edit.Markup = "<!---->"
	}
	s.edits = append(s.edits, edit)
}

func (*survey) Comment(string) error       { return nil }
func (*survey) ProcInst(_, _ string) error { return nil }

// placeholder returns the markup that takes the place of el.
func placeholder(el *event.Element) string {
	stand := disclosure.Placeholder(el)
	markup := append([]byte("<"), stand.QName()...)
	for _, d := range stand.Decls {
		declaration := event.Attr{Name: event.Name{Prefix: "xmlns", Local: d.Prefix}, Value: d.URI}
		if d.Prefix == "" {
			declaration.Name = event.Name{Local: "xmlns"}
		}
		markup = c14n.AppendAttr(append(markup, ' '), &declaration)
	}
	return string(c14n.AppendAttr(append(markup, ' '), &stand.Attrs[0])) + "/>"
}
