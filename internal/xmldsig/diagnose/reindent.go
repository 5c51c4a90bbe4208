package diagnose

import (
	"errors"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// maxIndentBytes is how much white space one reindented document may make up.
const maxIndentBytes = 4 << 20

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
	hasText    bool   // there has been other text since then
	afterStart bool   // that markup was a start tag
	depth      int
	signatures int // how many are open
	added      int
}

func (n *indenter) Text(text string, _ bool) error {
	if !n.hasText && xmlchar.Trim(text) == "" {
		n.blank = append(n.blank, text...)
		return nil
	}
	text = string(n.blank) + text
	n.blank = n.blank[:0]
	n.hasText = true
	return n.Handler.Text(text, false)
}

// indent writes the white space that goes before markup at the present depth.
func (n *indenter) indent(endsLeaf bool) error {
	blank := string(n.blank)
	n.blank = n.blank[:0]
	n.hasText = false
	n.afterStart = false
	switch {
	case endsLeaf:
	case n.signatures > 0 || n.unit == "":
		blank = ""
	case strings.Contains(blank, "\n"):
		n.added += len(n.unit) * n.depth
		if n.added > maxIndentBytes {
			return errors.New("too deep to indent")
		}
		blank = "\n" + strings.Repeat(n.unit, n.depth)
	}
	if blank == "" {
		return nil
	}
	return n.Handler.Text(blank, false)
}

func (n *indenter) Start(el *event.Element) error {
	if el.IsSignature() {
		n.signatures++
	}
	err := n.indent(false)
	n.depth++
	n.afterStart = true
	return errors.Join(err, n.Handler.Start(el))
}

func (n *indenter) End(el *event.Element) error {
	n.depth--
	err := n.indent(n.afterStart)
	if el.IsSignature() {
		n.signatures--
	}
	return errors.Join(err, n.Handler.End(el))
}

func (n *indenter) Comment(text string) error {
	return errors.Join(n.indent(false), n.Handler.Comment(text))
}

func (n *indenter) ProcInst(target, data string) error {
	return errors.Join(n.indent(false), n.Handler.ProcInst(target, data))
}
