package prefetch

import (
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/disclosure"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// firstList returns what looks like the first list of redactable elements in text, or nil.
func firstList(doc *reference.Document, text string) *disclosure.List {
	const endTag = "</csr:Disclosures>"
	start := strings.Index(text, "<csr:Disclosures")
	if start < 0 {
		return nil
	}
	length := strings.Index(text[start:], endTag)
	if length < 0 {
		return nil
	}
	reader := &disclosure.Reader{Allowance: &disclosure.Allowance{Max: doc.Limits.DisclosureBytes}}
	if parse.String(text[start:start+length+len(endTag)], doc.ParseOptions()).Emit(listHandler{reader}) != nil {
		return nil
	}
	return reader.List()
}

// A listHandler gives a Reader a list that stands alone.
type listHandler struct{ reader *disclosure.Reader }

func (h listHandler) Start(el *event.Element) error {
	h.reader.Start(el)
	return nil
}

func (h listHandler) End(el *event.Element) error {
	h.reader.End(el)
	return nil
}

func (h listHandler) Text(text string, _ bool) error {
	h.reader.Text(text)
	return nil
}

func (listHandler) Comment(string) error       { return nil }
func (listHandler) ProcInst(_, _ string) error { return nil }
