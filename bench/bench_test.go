package main

import (
	"bytes"
	"context"
	"errors"
	"image/png"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

func TestApplyKeepsProseAndOtherSections(t *testing.T) {
	page := "one\n<!-- begin runs -->\n<!-- end runs -->\ntwo\n<!-- begin saml -->\nstale\n<!-- end saml -->\nthree\n"
	for _, step := range []struct{ section, work string }{{"saml", "stale"}, {"huge", "big"}, {"safe", "big"}, {"saml", "small"}} {
		r := &report{conditions: step.work}
		if step.section == "saml" {
			r.add("saml", step.work+"\n")
		}
		var err error
		if page, err = r.apply(page, step.section); err != nil {
			t.Fatal(err)
		}
	}
	want := "one\n<!-- begin runs -->\n\n- safe, huge: big\n- saml: small\n\n<!-- end runs -->\ntwo\n" +
		"<!-- begin saml -->\n\nsmall\n\n<!-- end saml -->\nthree\n"
	if page != want {
		t.Errorf("got\n%s\nwant\n%s", page, want)
	}
	if _, err := new(report).apply("no markers", "saml"); err == nil {
		t.Error("a page without markers was accepted")
	}
}

func TestPageHasTheComputedEditTable(t *testing.T) {
	edits, err := editTable()
	if err != nil {
		t.Fatal(err)
	}
	if page := testenv.Read(t, pageOf("paper")); !bytes.Contains(page, []byte(edits)) {
		t.Errorf("run `go run . -only paper`; the page lacks\n%s", edits)
	}
}

func TestPageHasABlockForEachContest(t *testing.T) {
	for _, s := range sections {
		page := string(testenv.Read(t, pageOf(s.name)))
		if !strings.Contains(page, "<!-- begin "+s.name) {
			t.Errorf("the page has no place for the section %s", s.name)
		}
	}
}

func TestContestTable(t *testing.T) {
	timed := func(name string, seconds ...float64) *contender {
		once := series{10}
		return &contender{
			name: name, verify: command{seconds: seconds, cpu: seconds, peak: 20 * mb}, sign: command{seconds: once, cpu: once, peak: mb},
		}
	}
	c := &contest{standard: timed("xmlcsr, a", 3, 1, 2), xmlsec: timed("xmlsec1", 25), others: []*contender{timed("xmlcsr, b", 5)}}
	want := "| xmlcsr, a | 2 s ±50% | 2 s | 10 s | 10 s | 20 MB | 12.5× | 1× |\n" +
		"| xmlcsr, b | 5 s | 5 s | 10 s | 10 s | 20 MB | 5× | 1× |\n" +
		"| xmlsec1 | 25 s | 25 s | 10 s | 10 s | 20 MB | 1× | 1× |\n"
	if got := c.table("1 MB"); !strings.HasSuffix(got, want) {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestAgreement(t *testing.T) {
	for ours, want := range map[float64]string{4: "figure on either", 6: "not as time saved", 9: "by less", 11: "not faster"} {
		if got := agreement("it", 49.03, ours, 10); !strings.Contains(got, want) {
			t.Errorf("%v against 10: got %q, want %q in it", ours, got, want)
		}
	}
}

func TestMedian(t *testing.T) {
	if odd, even := (series{9, 1, 2}).median(), (series{9, 1, 2, 4}).median(); odd != 2 || even != 3 {
		t.Errorf("got %v and %v, want 2 and 3", odd, even)
	}
}

func TestRaceInterleavesAndStopsAtAFailure(t *testing.T) {
	order, failure := "", errors.New("refused")
	contender := func(name string) *call {
		return &call{name: name, do: func() error {
			if order += name; len(order) == 6 {
				return failure
			}
			return nil
		}}
	}
	if err := race(context.Background(), 9, 0, contender("a"), contender("b")); !errors.Is(err, failure) || order != "ababab" {
		t.Errorf("ran %s, with %v", order, err)
	}
}

func TestWorkloads(t *testing.T) {
	path := filepath.Join(t.TempDir(), "items.xml")
	if err := writeItems(path, "", 100*45, ""); err != nil {
		t.Fatal(err)
	}
	if data, err := os.ReadFile(path); err != nil || len(data) != 1+100*45 || bytes.Count(data, []byte("</p:item>")) != 100 {
		t.Errorf("want 100 lines of 45 bytes, got %d bytes, %v", len(data), err)
	}
	for nested, want := range map[bool][]int{true: {5, 5, 5}, false: {15}} {
		s, err := paperSubject(3, nested)
		if err != nil {
			t.Fatal(err)
		}
		var levels []int
		for level := s.Target.ChildElements(); len(level) > 0; {
			levels = append(levels, len(level))
			var next []*etree.Element
			for _, el := range level {
				next = append(next, el.ChildElements()...)
			}
			level = next
		}
		if !slices.Equal(levels, want) {
			t.Errorf("nested %v: levels of %v elements, want %v", nested, levels, want)
		}
	}
}

func TestPlotIsASmallPNG(t *testing.T) {
	f, _, err := countHashes()
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	if err := f.render(&out); err != nil {
		t.Fatal(err)
	}
	n := out.Len()
	if _, err := png.Decode(&out); err != nil || n >= 100_000 {
		t.Errorf("%d bytes, %v", n, err)
	}
}
