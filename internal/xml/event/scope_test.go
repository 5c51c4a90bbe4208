package event

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
)

// The stack moves back and forth over the height at which an index takes over.
func TestScopeAgreesWithAList(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	prefixes := []string{"", "a", "b", "c", "ab", "ba"}
	var s Scope
	var list []Binding
	for step := range 20_000 {
		switch n := r.IntN(200); {
		case n == 0:
			s.Reset()
			list = nil
		case n < 20:
			list = list[:r.IntN(len(list)+1)]
			s.Truncate(len(list))
		default:
			list = append(list, Binding{prefixes[r.IntN(len(prefixes))], strconv.Itoa(step)})
			s.Push(list[len(list)-1].Prefix, strconv.Itoa(step))
		}
		want := map[string]string{}
		for _, b := range list {
			want[b.Prefix] = b.URI
		}
		for _, prefix := range prefixes {
			if got := s.Lookup(prefix); got != want[prefix] {
				t.Fatalf("step %d, %q: got %q, want %q", step, prefix, got, want[prefix])
			}
		}
	}
}

func TestInScope(t *testing.T) {
	el := &Element{Decls: []Binding{{"", ""}, {"p", "inner"}}, Parent: &Element{Decls: []Binding{{"", "d"}, {"p", "outer"}, {"q", "q"}}}}
	if got := el.InScope(nil); !slices.Equal(got, []Binding{{"p", "inner"}, {"q", "q"}}) {
		t.Errorf("got %v", got)
	}
	for prefix, want := range map[string]string{"": "", "p": "inner", "q": "q", "xml": XMLNamespace, "z": ""} {
		if got, ok := el.Lookup(prefix); got != want || ok != (prefix != "z") {
			t.Errorf("%q: got %q, %v", prefix, got, ok)
		}
	}
}

func TestForgetClearsSpareCapacity(t *testing.T) {
	attrs := []Attr{{Value: "now"}, {Value: "of an earlier element"}}
	el := Element{Name: Name{Local: "a"}, Verbatim: "<a", Attrs: attrs[:1]}
	if el.Forget(); el.Local != "" || el.Verbatim != "" || !slices.Equal(attrs, make([]Attr, 2)) {
		t.Errorf("left %+v and %v", el, attrs)
	}
}
