package dsig

import (
	"errors"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// Explaining a failure may cost four more verifications, so only small documents get it.
const (
	explainBytes      = 512 << 10
	explainSignatures = 8
	explainIndent     = 4 << 20 // the white space that one of them may make up
)

// explainIndentation adds a hint to r's errors if undoing a formatter's work
// makes them go away. The verdict stays.
func (v *Verifier) explainIndentation(r *Result, doc *parse.Document) {
	symptom := func(e *Error) bool { return e.Cause == ErrContent || e.Cause == ErrContext || e.Cause == ErrSignature }
	faults := Errors(r.err)
	if doc.Size() > explainBytes || len(r.Signatures) > explainSignatures || !slices.ContainsFunc(faults, symptom) {
		return
	}
	plain, s := *v, r.e.settings
	plain.Require, plain.RequireCSR, plain.ExpectCreated = nil, false, ""
	s.resolver, s.digests, s.transforms = nil, nil, nil
	s.limits.Amplification, s.limits.XPathWork = min(s.limits.Amplification, 4), s.limits.XPathWork/8
	s.limits.Keys = min(s.limits.Keys, 2*explainSignatures)
	s.limits.TreeBytes, s.limits.ContentBytes = min(s.limits.TreeBytes, 16<<20), min(s.limits.ContentBytes, 16<<20)
	hint := ""
	for _, unit := range []string{"", "  ", "    ", "\t"} {
		undone, err := plain.verify(s, reindented{doc, unit})
		if err != nil {
			break
		}
		if undone.err == nil {
			hint = "the file was re-indented after signing, and differs in nothing else; white space is signed, so use the file as it was written"
			break
		}
		if errors.Is(r.err, ErrSignature) && !errors.Is(undone.err, ErrSignature) {
			hint = "SignedInfo was re-indented after signing, so the file has been through a formatter; use the file as it was written"
		}
	}
	for _, e := range faults {
		if hint != "" && symptom(e) {
			e.Hint = hint
		}
	}
}

// reindented is a document with the white space between its elements laid out
// anew: none if unit is empty, and none in or beside a signature.
type reindented struct {
	src  event.Source
	unit string
}

func (r reindented) Emit(h event.Handler) error {
	return r.src.Emit(&indenter{Handler: h, unit: r.unit})
}

type indenter struct {
	event.Handler
	unit       string
	blank      []byte // white space held back since the last markup
	mixed      bool   // there has been other text since then
	fresh      bool   // that markup was a start tag
	depth      int
	signatures int
	added      int
}

func (n *indenter) Text(text string, _ bool) error {
	if !n.mixed && xmlchar.Trim(text) == "" {
		n.blank = append(n.blank, text...)
		return nil
	}
	text, n.blank, n.mixed = string(n.blank)+text, n.blank[:0], true
	return n.Handler.Text(text, false)
}

// markup writes the white space that goes before markup at the given depth.
func (n *indenter) markup(depth int, leaf bool) error {
	blank := string(n.blank)
	switch {
	case leaf:
	case n.signatures > 0 || n.unit == "":
		blank = ""
	case strings.Contains(blank, "\n"):
		if n.added += len(n.unit) * depth; n.added > explainIndent {
			return errors.New("too deep to indent")
		}
		blank = "\n" + strings.Repeat(n.unit, depth)
	}
	if n.blank, n.mixed, n.fresh = n.blank[:0], false, false; blank == "" {
		return nil
	}
	return n.Handler.Text(blank, false)
}

func (n *indenter) Start(el *event.Element) error {
	if el.IsSignature() {
		n.signatures++
	}
	err := n.markup(n.depth, false)
	n.depth, n.fresh = n.depth+1, true
	return errors.Join(err, n.Handler.Start(el))
}

func (n *indenter) End(el *event.Element) error {
	n.depth--
	err := n.markup(n.depth, n.fresh)
	if el.IsSignature() {
		n.signatures--
	}
	return errors.Join(err, n.Handler.End(el))
}

func (n *indenter) Comment(text string) error {
	return errors.Join(n.markup(n.depth, false), n.Handler.Comment(text))
}

func (n *indenter) ProcInst(target, data string) error {
	return errors.Join(n.markup(n.depth, false), n.Handler.ProcInst(target, data))
}
