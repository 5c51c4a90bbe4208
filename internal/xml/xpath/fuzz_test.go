package xpath

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/limit"
)

const nested = `<?i 1?><a xmlns:p="urn:p" id="i1" n="1">2<p:b n="3" xml:lang="en"><!--4--><c xmlns="urn:q" p:m="5">` +
	`<p:b id="i2"><a xmlns="">6</a></p:b></c></p:b><p:b xmlns:q="urn:q"> é <q:a/></p:b><p:b xmlns:p="urn:q"/></a><!--7-->`

func FuzzXPath(f *testing.F) {
	for expr := range exclusions {
		f.Add(expr, uint8(4))
	}
	g := generator{Rand: rand.New(rand.NewPCG(1, 1)), owned: true}
	for i := range 100 {
		f.Add(g.scalar(2), uint8(i))
		f.Add(g.nodes(2), uint8(i))
	}
	d := build(f, nested)
	all := everyNode(f, d)
	f.Fuzz(func(t *testing.T, expr string, n uint8) {
		x, err := Compile(expr, lookup)
		if err != nil {
			return
		}
		here := int(n) % d.Len()
		b := &Budget{Max: 200_000}
		if err := d.Subtree(-1, true).Filter(x, here, b); err != nil {
			if !errors.As(err, new(*limit.Error)) || b.Spent != b.Max {
				t.Fatalf("%v, having spent %d", err, b.Spent)
			}
			return
		}
		if d.Subtree(-1, true).Filter(x, here, &Budget{Max: b.Spent - 1}) == nil {
			t.Fatalf("spent %d, yet less sufficed", b.Spent)
		}
		checkFilter(t, d, all, d.Subtree(here-1, n&64 == 0), x, here)
		if x.root.typ == nodeSetType {
			checkFilter2(t, d, all, d.Subtree(here-1, true), []Step{{Op(n % 2), x, here}})
		}
		checkExclusion(t, d, x, here)
	})
}

func TestFiltersMatchTheirDefinitions(t *testing.T) {
	g := generator{Rand: rand.New(rand.NewPCG(2, 2)), owned: true}
	for range 200 {
		d := build(t, g.document())
		all := everyNode(t, d)
		s := d.Subtree(g.IntN(3)-1, g.IntN(2) == 0)
		for range 3 {
			var steps []Step
			for range g.IntN(4) {
				expr := g.pick(g.nodes(1), g.nodes(1), "//namespace::p", "//*[@n mod 2]/namespace::*[2]")
				steps = append(steps, Step{Op(g.IntN(3)), compile(t, expr), -1})
			}
			checkFilter(t, d, all, s, compile(t, g.pick(g.scalar(1), "not("+g.nodes(1)+")", "name() != 'q'")), -1)
			checkFilter2(t, d, all, s, steps)
		}
	}
}

// A step from many nodes takes short cuts, which position() rules out.
func TestStepFromManyIsTheUnionOfSteps(t *testing.T) {
	g := generator{Rand: rand.New(rand.NewPCG(3, 3)), owned: true}
	for range 100 {
		d := build(t, g.document())
		start := "(//. | //@* | //namespace::*)[position() mod " + g.pick("2", "3", "7", "19") + " = 1]/"
		for axis := range axes {
			expr := start + axis + "::" + g.pick("node()", "*", "a")
			got, want := valueOf(t, d, expr, at(0)), valueOf(t, d, expr+"[position() > 0]", at(0))
			if !slices.Equal(got.nodes, want.nodes) {
				t.Fatalf("%s: got %s, want %s", expr, show(d, got), show(d, want))
			}
		}
	}
}

// checkFilter compares Filter with a fresh evaluation at every node.
func checkFilter(t *testing.T, d *Document, all []ref, s *NodeSet, x *Expr, here int) {
	t.Helper()
	want := slices.DeleteFunc(members(all, s), func(r ref) bool {
		v, err := evaluate(d, x, r, here, ample())
		check(t, err)
		for i := 1; i < len(v.nodes); i++ {
			if v.nodes[i-1] >= v.nodes[i] {
				t.Fatalf("out of order or repeated: %s", show(d, v))
			}
		}
		return !v.boolean()
	})
	check(t, s.Filter(x, here, ample()))
	checkMembers(t, d, all, s, want)
}

// checkFilter2 compares Filter2 with RFC 3653, 3.4, applied node by node.
func checkFilter2(t *testing.T, d *Document, all []ref, s *NodeSet, steps []Step) {
	t.Helper()
	out := map[ref]bool{}
	for _, step := range steps {
		v, err := evaluate(d, step.Expr, at(0), step.Here, ample())
		check(t, err)
		for _, r := range all {
			selected := slices.Contains(v.nodes, r)
			for i := d.parent(r); i >= 0; i = d.nodes[i].parent {
				selected = selected || slices.Contains(v.nodes, at(i))
			}
			if selected != (step.Op == Intersect) {
				out[r] = step.Op != Union
			}
		}
	}
	want := slices.DeleteFunc(members(all, s), func(r ref) bool { return out[r] })
	check(t, s.Filter2(steps, ample()))
	checkMembers(t, d, all, s, want)
}

func checkMembers(t *testing.T, d *Document, all []ref, s *NodeSet, want []ref) {
	t.Helper()
	if got := members(all, s); !slices.Equal(got, want) {
		t.Fatalf("got %s\nwant %s", show(d, value{nodes: got}), show(d, value{nodes: want}))
	}
	record(t, s)
}

// checkExclusion compares a recognised exclusion with general evaluation.
func checkExclusion(t *testing.T, d *Document, x *Expr, here int) {
	t.Helper()
	general := d.Subtree(-1, true)
	ex, isFilter := x.AsFilterExclusion()
	if subtracted, ok := x.AsSubtractExclusion(); ok {
		ex = subtracted
		check(t, general.Filter2([]Step{{Subtract, x, here}}, ample()))
	} else if isFilter {
		check(t, general.Filter(x, here, ample()))
	} else {
		return
	}
	direct, found := d.Subtree(-1, true), false
	for ordinal, i := range slices.Backward(d.elements) {
		n, encloses := d.eventName(at(i)), ordinal < here && d.elements[here] < d.nodes[i].end
		if n.Is(ex.Space, ex.Local) && (!ex.Own || encloses && !found) {
			direct.Remove(ordinal)
			found = true
		}
	}
	all := everyNode(t, d)
	want := members(all, direct)
	if isFilter && ex.Own && !found {
		want = nil
	}
	checkMembers(t, d, all, general, want)
}
