package overlay

import (
	"errors"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
)

// Markup returns the text of the new element.
func (s *Source) Markup() string {
	settings := etree.WriteSettings{CanonicalText: true, CanonicalAttrVal: true, CanonicalEndTags: s.Position == Around}
	var b strings.Builder
	s.Element.WriteTo(&b, &settings)
	return b.String()
}

// Inserts returns, after Emit, what makes the text of Base into that of s.
func (s *Source) Inserts() ([]parse.Insert, error) {
	var list []parse.Insert
	for _, n := range s.Additions {
		var markup []byte
		if n.Decl != nil {
			declaration := event.Attr{Name: event.Name{Prefix: "xmlns", Local: n.Decl.Prefix}, Value: n.Decl.URI}
			markup = c14n.AppendAttr([]byte(" "), &declaration)
		}
		markup = c14n.AppendAttr(append(markup, ' '), &n.Attr)
		list = append(list, parse.Insert{Offset: n.offset, Markup: string(markup)})
	}
	if slices.ContainsFunc(list, isInEntity) {
		return nil, errInEntity
	}
	ofElement, err := InsertsAt(&s.anchor, s.Position, s.Markup())
	return append(list, ofElement...), err
}

var errInEntity = errors.New("nothing can be added to an element that comes from an entity")

func isInEntity(insert parse.Insert) bool { return insert.Offset < 0 }

// InsertsAt returns what puts markup in a position relative to at, an element that has ended.
func InsertsAt(at *event.Element, position Position, markup string) ([]parse.Insert, error) {
	var list []parse.Insert
	// Markup that follows the anchor goes in before its last ">", and takes that for its own.
	after := func(markup string) parse.Insert {
		return parse.Insert{Offset: at.End - 1, Markup: ">" + strings.TrimSuffix(markup, ">")}
	}
	switch {
	case position == Before:
		list = append(list, parse.Insert{Offset: at.Begin, Markup: markup})
	case position == After:
		list = append(list, after(markup))
	case position == Around:
		cut := strings.LastIndex(markup[:strings.LastIndex(markup, "</")], "</")
		list = append(list, parse.Insert{Offset: at.Begin, Markup: markup[:cut]}, after(markup[cut:]))
	case at.Close == at.AttrsEnd: // <a/> becomes <a>…</a>, and keeps its slash
		beforeSlash := parse.Insert{Offset: at.Close, Markup: ">" + markup + "<"}
		afterSlash := parse.Insert{Offset: at.End - 1, Markup: at.QName()}
		list = append(list, beforeSlash, afterSlash)
	default:
		list = append(list, parse.Insert{Offset: at.Close, Markup: markup})
	}
	if slices.ContainsFunc(list, isInEntity) {
		return nil, errInEntity
	}
	return list, nil
}
