package parse_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
)

var withDTD = parse.Options{AllowDTD: true}

// A counter is a handler that keeps nothing.
type counter struct{ elements, text int }

func (c *counter) Start(*event.Element) error  { c.elements++; return nil }
func (c *counter) End(*event.Element) error    { return nil }
func (c *counter) Text(s string, _ bool) error { c.text += len(s); return nil }
func (c *counter) Comment(string) error        { return nil }
func (c *counter) ProcInst(_, _ string) error  { return nil }

// A tracer writes down all that events say, and holds them to their contract.
type tracer struct{ b []byte }

func (t *tracer) add(format string, args ...any) error {
	t.b = fmt.Appendf(t.b, "\x00"+format+"\x00", args...)
	return nil
}

func (t *tracer) Start(el *event.Element) error {
	return t.add("%v %v %v %s %d %d %d", el.Name, el.Attrs, el.Decls, el.Verbatim, el.Size, el.Begin, el.AttrsEnd)
}
func (t *tracer) End(el *event.Element) error {
	if el.VerbatimEnd != "" && el.VerbatimEnd != "</"+el.QName()+">" {
		panic(fmt.Sprintf("%q is not the canonical end tag of %s", el.VerbatimEnd, el.QName()))
	}
	return t.add("/%v %d %d", el.Name, el.Close, el.End)
}
func (t *tracer) Comment(text string) error        { return t.add("!%s", text) }
func (t *tracer) ProcInst(name, data string) error { return t.add("?%s %s", name, data) }
func (t *tracer) Text(text string, plain bool) error {
	if text == "" || plain && strings.ContainsAny(text, "&<>\r") {
		panic(fmt.Sprintf("Text(%q, %v) breaks the contract", text, plain))
	}
	t.b = append(t.b, text...)
	return nil
}

// outcome returns the events of src, or else its error.
func outcome(src event.Source) string {
	var t tracer
	if err := src.Emit(&t); err != nil {
		return "error: " + err.Error()
	}
	return string(t.b)
}

func canonical(src event.Source) (string, error) {
	out, err := c14n.Append(nil, src, c14n.Options{Method: c14n.Method{Comments: true}})
	return string(out), err
}

// samePieces checks that it makes no difference where windows end.
func samePieces(t *testing.T, text string, opts parse.Options) {
	t.Helper()
	want := outcome(parse.String(text, opts))
	for _, size := range []int{1, 2, 3, 7, 20} {
		if got := outcome(parse.Pieces{Text: text, Opts: opts, Size: size}); got != want {
			t.Fatalf("%q in pieces of %d:\n got %q\nwant %q", text, size, got, want)
		}
	}
}
