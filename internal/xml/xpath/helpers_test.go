package xpath

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
)

func isID(a *event.Attr) bool { return a.Local == "id" }

func build(t testing.TB, xml string) *Document {
	t.Helper()
	b := NewBuilder(isID, math.MaxInt)
	if err := parse.Bytes([]byte(xml), parse.Options{}).Emit(b); err != nil {
		t.Fatal(err)
	}
	return b.Document()
}

func lookup(prefix string) (string, bool) {
	return "urn:" + prefix, prefix == "p" || prefix == "q"
}

func compile(t testing.TB, expr string) *Expr {
	t.Helper()
	x, err := Compile(expr, lookup)
	if err != nil {
		t.Fatalf("%.200s: %v", expr, err)
	}
	return x
}

func ample() *Budget { return &Budget{Max: 1 << 30} }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// evaluate returns x's value at one node, with str set whatever its type.
func evaluate(d *Document, x *Expr, r ref, here int, b *Budget) (v value, err error) {
	defer catch(&err)
	e := newEvaluator(d, b)
	e.load(x, here)
	v = e.eval(x.root, focusOn(r))
	v.str = e.toString(&v)
	return v, nil
}

func valueOf(t testing.TB, d *Document, expr string, r ref) value {
	t.Helper()
	v, err := evaluate(d, compile(t, expr), r, d.Len()-1, ample())
	if err != nil {
		t.Fatalf("%s: %v", expr, err)
	}
	return v
}

// show writes a scalar as a string, and nodes by their ID or name.
func show(d *Document, v value) string {
	if v.typ != nodeSetType {
		return v.str
	}
	var words []string
	for _, r := range v.nodes {
		n := d.eventName(r)
		word := [...]string{
			"/", n.QName(), "@" + n.QName(), "'" + d.value(r) + "'", "!" + d.value(r), "?" + n.Local, "ns:" + n.Local,
		}[d.kind(r)]
		for id, i := range d.ids {
			if i != ambiguous && at(i) == r {
				word = id
			}
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

func everyNode(t testing.TB, d *Document) []ref {
	return valueOf(t, d, "//. | //@* | //namespace::*", at(0)).nodes
}

func members(all []ref, s *NodeSet) []ref {
	return slices.DeleteFunc(slices.Clone(all), func(r ref) bool { return !s.has(r) })
}

// A recorder writes a node-set like XML, with [ ] for the tags of an element
// that is not itself in it.
type recorder struct {
	strings.Builder
	open []*event.Element
	ends []string
}

func (r *recorder) Start(*event.Element) error { return fmt.Errorf("got Start, want StartPart") }

func (r *recorder) StartPart(el *event.Element, part *event.Part) error {
	if n := len(r.open); n == 0 && el.Parent != nil || n > 0 && el.Parent != r.open[n-1] {
		return fmt.Errorf("%s has the wrong parent", el.QName())
	}
	left, right := "[", "]"
	if part.Visible {
		left, right = "<", ">"
	}
	r.WriteString(left + el.QName())
	for _, b := range part.Namespaces {
		r.WriteString(" " + b.Prefix + "=" + b.URI)
	}
	for _, a := range part.Attrs {
		r.WriteString(" @" + a.QName() + "=" + a.Value)
	}
	r.WriteString(right)
	r.open, r.ends = append(r.open, el), append(r.ends, left+"/"+right)
	return nil
}

func (r *recorder) End(el *event.Element) error {
	last := len(r.open) - 1
	if r.open[last] != el {
		return fmt.Errorf("%s ends out of turn", el.QName())
	}
	r.WriteString(r.ends[last])
	r.open, r.ends = r.open[:last], r.ends[:last]
	return nil
}

func (r *recorder) Text(text string, _ bool) error  { r.WriteString(text); return nil }
func (r *recorder) Comment(text string) error       { r.WriteString("<!" + text + ">"); return nil }
func (r *recorder) ProcInst(target, _ string) error { r.WriteString("<?" + target + ">"); return nil }

func record(t testing.TB, s *NodeSet) string {
	t.Helper()
	var r recorder
	check(t, s.Emit(&r, ample()))
	return r.String()
}
