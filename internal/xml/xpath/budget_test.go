package xpath

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
)

func wide(n int) string {
	var s strings.Builder
	for i := range n {
		fmt.Fprintf(&s, `<a n="%d"><b>text %d</b></a>`, i, i)
	}
	return `<r xmlns:p="urn:p" xmlns:q="urn:q">` + s.String() + "<p:b><x/></p:b></r>"
}

func wantLimit(t testing.TB, err error, name string) {
	t.Helper()
	if l := (*limit.Error)(nil); !errors.As(err, &l) || l.Name != name {
		t.Fatalf("got %v, want limit %s", err, name)
	}
}

var honest = []string{
	"not(ancestor-or-self::p:b)", ownForm, "name() != 'p'", "count(. | //p:b) = 1", "following-sibling::a",
	"preceding-sibling::a[1]", "count(//. | //@* | //namespace::*)", "count(//*//*//b[1])", "//b != //b", "//@n = //b",
	"//@n < //b", "count(//a/following::b)", "count(//a/preceding::b)", "count(//*/ancestor::*)",
	"count(//a/following-sibling::a)", "count(//a/preceding-sibling::a)",
}

func TestHonestWorkIsNearlyLinear(t *testing.T) {
	docs := []*Document{build(t, wide(300)), build(t, wide(3000))}
	for _, expr := range honest {
		var spent [2]int
		for i, d := range docs {
			b, s := ample(), d.Subtree(-1, true)
			check(t, s.Filter(compile(t, expr), d.Len()-1, b))
			check(t, s.Filter2([]Step{{Subtract, compile(t, "//b"), -1}}, b))
			check(t, s.Emit(new(recorder), b))
			spent[i] = b.Spent
		}
		if spent[1] > 15*spent[0] {
			t.Errorf("%s: ten times the input took %d units after %d", expr, spent[1], spent[0])
		}
	}
}

var costly = map[string]string{
	"nested":     "count(//*[count(following::*[count(preceding::*) > 1]) > 1])",
	"sort":       "count(//*/following::*[position() > 0])",
	"union":      "count(" + strings.Repeat("//namespace::* | ", 2000) + "/)",
	"terms":      strings.Repeat("position() + ", 5000) + "count(.)",
	"concat":     "concat(" + strings.Repeat("/, ", 1000) + ".)",
	"translate":  "translate(/, ., 'é')",
	"normalize":  "normalize-space(ancestor::r)",
	"length":     "string-length(ancestor::r)",
	"substring":  "substring(ancestor::r, 100000)",
	"contains":   "contains(/, concat('t ', name()))",
	"id":         "id(ancestor::r)",
	"sets":       "ancestor::r//b = //@n",
	"sum":        "sum(ancestor::r//@n)",
	"name":       "ancestor::r//*[name() = 'none']",
	"modulo":     "ancestor::r//*[" + strings.Repeat("9", 300) + " mod position()]",
	"format":     "ancestor::r//*[string(1 div position())]",
	"long digit": "ancestor::r//*[number(concat('9007199254740993.00000000000000000000', 0 * position()))]",
}

func TestBudgetBoundsWorkAndMemory(t *testing.T) {
	d := build(t, wide(3000))
	for name, expr := range costly {
		x, s, b := compile(t, expr), d.Subtree(-1, true), &Budget{Max: 1_000_000}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		wantLimit(t, s.Filter(x, -1, b), "XPathWork")
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; b.Spent != b.Max || used > 3*uint64(b.Max) {
			t.Errorf("%s: spent %d units and allocated %d bytes", name, b.Spent, used)
		}
		wantLimit(t, d.Subtree(-1, true).Emit(new(recorder), b), "XPathWork")
	}
}

func TestEmitChargesForRepeatedNamespaces(t *testing.T) {
	d := build(t, `<r xmlns:p="urn:`+strings.Repeat("x", 2000)+`">`+strings.Repeat("<a/>", 1000)+"</r>")
	wantLimit(t, d.Subtree(-1, true).Emit(new(recorder), &Budget{Max: 30_000}), "XPathWork")
}

// A lateCancel is cancelled once it has been looked at a few times.
type lateCancel struct {
	context.Context
	looks int
}

func (c *lateCancel) Err() error {
	if c.looks++; c.looks > 3 {
		return context.Canceled
	}
	return nil
}

func TestCancellation(t *testing.T) {
	b := &Budget{Max: 10_000_000, Ctx: &lateCancel{Context: t.Context()}}
	err := build(t, wide(300)).Subtree(-1, true).Filter(compile(t, costly["nested"]), -1, b)
	if !errors.Is(err, context.Canceled) || b.Spent > 10*pollInterval {
		t.Errorf("got %v after %d units", err, b.Spent)
	}
}

func TestFilterDoesNotAllocatePerNode(t *testing.T) {
	d, x := build(t, wide(1000)), compile(t, ownForm)
	if n := testing.AllocsPerRun(2, func() { check(t, d.Subtree(-1, true).Filter(x, d.Len()-1, ample())) }); n > 20 {
		t.Errorf("%v allocations", n)
	}
}

func TestTreeBytes(t *testing.T) {
	long := strings.Repeat("x", 20_000)
	for _, xml := range []string{
		wide(200), "<r>" + long + "</r>", "<r a='" + long + "'/>", "<r>" + strings.Repeat(`<a xmlns:p="urn:p" xmlns:q="urn:q"/>`, 200) + "</r>",
		"<r><!--" + long + "--></r>", "<r><?i " + long + "?></r>", "<r>" + strings.Repeat("&amp;", 20_000) + "</r>",
	} {
		source := parse.Bytes([]byte(xml), parse.Options{})
		wantLimit(t, source.Emit(NewBuilder(nil, 10_000)), "TreeBytes")
		check(t, source.Emit(NewBuilder(nil, 50_000)))
	}
}

// BenchmarkUnit shows how long one unit of a Budget takes, by kind of work.
func BenchmarkUnit(b *testing.B) {
	d := build(b, wide(20_000))
	run := func(name string, work func(*NodeSet, *Budget) error) {
		b.Run(name, func(b *testing.B) {
			spent := 0
			for b.Loop() {
				budget := &Budget{Max: 10_000_000}
				if err := work(d.Subtree(-1, true), budget); err != nil {
					wantLimit(b, err, "XPathWork")
				}
				spent += budget.Spent
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(spent), "ns/unit")
			b.ReportMetric(float64(spent)/float64(b.N*d.Len()), "units/element")
		})
	}
	filter := func(name, expr string) {
		x := compile(b, expr)
		run(name, func(s *NodeSet, budget *Budget) error { return s.Filter(x, d.Len()-1, budget) })
	}
	for _, expr := range honest {
		filter(fmt.Sprintf("%.30s", expr), expr)
	}
	for name, expr := range costly {
		filter(name, expr)
	}
	steps := []Step{{Subtract, compile(b, "//b"), -1}}
	run("filter2", func(s *NodeSet, budget *Budget) error { return s.Filter2(steps, budget) })
	run("emit", func(s *NodeSet, budget *Budget) error { return s.Emit(discard{}, budget) })
}

type discard struct{ event.Handler }

func (discard) StartPart(*event.Element, *event.Part) error { return nil }
func (discard) End(*event.Element) error                    { return nil }
func (discard) Text(string, bool) error                     { return nil }
