package scan_test

import (
	"context"
	"crypto"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

const (
	ds = `xmlns:ds="http://www.w3.org/2000/09/xmldsig#"`
	// The elements are numbered r 0, a 1, Signature 2, Object 3, b 4, Signature 5, and b 6.
	document = `<?p?><r><a ID="a" k="v">x<ds:Signature ` + ds + `><ds:Object><b ID="in"></b></ds:Object></ds:Signature>y</a>` +
		`<ds:Signature ` + ds + `></ds:Signature><b>z</b></r>`
)

// counted counts the passes over a document.
type counted struct {
	event.Source
	passes int
}

func (c *counted) Emit(h event.Handler) error {
	c.passes++
	return c.Source.Emit(h)
}

func scanner(doc string) (*scan.Scanner, *counted) {
	src := &counted{Source: parse.String(doc, parse.Options{})}
	return &scan.Scanner{Source: src, Budget: new(scan.Budget)}, src
}

func selector(t *testing.T, text string) locate.Selector {
	t.Helper()
	s, err := locate.NewSelector(text)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func run(t *testing.T, s *scan.Scanner) {
	t.Helper()
	if err := s.Run(); err != nil {
		t.Fatal(err)
	}
}

func TestOnePassServesEveryOmission(t *testing.T) {
	const inner = `<ds:Signature ` + ds + `><ds:Object><b ID="in"></b></ds:Object></ds:Signature>`
	const outer = `<ds:Signature ` + ds + `></ds:Signature>`
	a := func(inside string) string { return `<a ID="a" k="v">x` + inside + `y</a>` }
	cases := []struct {
		selector string
		omit     scan.Omission
		octets   string
		holes    string
	}{
		{"#a", scan.Omission{}, a(inner), "[]"},
		{"#a", scan.Omission{Signature: 1}, a(""), "[{2 5 true true }]"},
		{"#a", scan.Omission{Signature: 2}, a(inner), "[]"},
		{"/r", scan.Omission{Cosignatures: true}, "<r>" + a(inner) + "<b>z</b></r>", "[{5 6 true true }]"},
		{"/r", scan.Omission{Element: 2}, "<r>" + outer + "<b>z</b></r>", "[{1 5 false true /r/a}]"},
		{"/r", scan.Omission{Signature: 1, Local: "b"}, "<r>" + a("") + outer + "</r>", "[{2 5 true true } {6 7 false true /r/b}]"},
		{"/", scan.Omission{Local: "r"}, "<?p?>\n", "[{0 7 false true /r}]"},
		{"#in", scan.Omission{Signature: 1}, `<b ` + ds + ` ID="in"></b>`, "[]"},
		{"#in", scan.Omission{Signature: 1, Around: true}, "", fmt.Sprint([]cover.Hole{{From: 4, To: math.MaxInt}})},
	}
	s, src := scanner(document)
	var jobs []*scan.Job
	for _, c := range cases {
		jobs = append(jobs, s.Job(selector(t, c.selector).Query, scan.Spec{Omit: c.omit, Hash: crypto.SHA256, Keep: 1000}))
	}
	run(t, s)
	run(t, s)
	if src.passes != 1 || !s.Prolog || s.Elements != 7 {
		t.Errorf("%d passes found %d elements", src.passes, s.Elements)
	}
	for i, c := range cases {
		sum := sha256.Sum256([]byte(c.octets))
		job := jobs[i]
		if string(job.Octets) != c.octets || !slices.Equal(job.Sum, sum[:]) || job.Length != int64(len(c.octets)) {
			t.Errorf("%s less %+v gives %s, want %s", c.selector, c.omit, job.Octets, c.octets)
		}
		if fmt.Sprint(job.Holes) != c.holes {
			t.Errorf("%s less %+v has the holes %v, want %s", c.selector, c.omit, job.Holes, c.holes)
		}
	}
}

// A prefetched digest is trusted only because no other request can be mistaken for it.
func TestOnlyEqualRequestsShareAJob(t *testing.T) {
	s, _ := scanner(document)
	specs := []scan.Spec{
		{}, {Hash: crypto.SHA256}, {Hash: crypto.SHA256, Tree: true}, {TextOnly: true}, {Keep: 1},
		{Method: c14n.Method{Kind: c14n.Exc}}, {Method: c14n.Method{Kind: c14n.Exc, Prefixes: "p"}}, {Method: c14n.Method{Comments: true}},
		{Omit: scan.Omission{Signature: 1}}, {Omit: scan.Omission{Signature: 1, Around: true}}, {Omit: scan.Omission{Cosignatures: true}},
	}
	seen := map[*scan.Job]bool{}
	for _, query := range []locate.Query{locate.ID("a"), locate.ID("in"), locate.At(1), {}} {
		for _, spec := range specs {
			job := s.Job(query, spec)
			if seen[job] || s.Job(query, spec) != job {
				t.Errorf("%v with %+v is shared wrongly", query, spec)
			}
			seen[job] = true
		}
	}
}

func TestOmissionsMergeOnlyIfOneCanSayBoth(t *testing.T) {
	for _, c := range []struct {
		a, b scan.Omission
		want bool
	}{
		{scan.Omission{Signature: 1}, scan.Omission{Signature: 1, Local: "b"}, true},
		{scan.Omission{Local: "b"}, scan.Omission{Element: 3, Cosignatures: true}, true},
		{scan.Omission{Signature: 1}, scan.Omission{Signature: 2}, false},
		{scan.Omission{Element: 1}, scan.Omission{Element: 2}, false},
		{scan.Omission{Local: "b"}, scan.Omission{Local: "c"}, false},
		{scan.Omission{Local: "b"}, scan.Omission{Space: "urn:x", Local: "b"}, false},
	} {
		if merged := c.a; merged.Merge(c.b) != c.want {
			t.Errorf("%+v and %+v: want %v", c.a, c.b, c.want)
		}
	}
}

func TestTooManyHolesLeaveLessCovered(t *testing.T) {
	s, _ := scanner("<r>" + strings.Repeat("<ds:Signature "+ds+"/><k/>", 5000) + "</r>")
	job := s.Job(locate.Query{}, scan.Spec{Omit: scan.Omission{Cosignatures: true}})
	run(t, s)
	if last := job.Holes[len(job.Holes)-1]; len(job.Holes) >= 5000 || last.Signature || last.Absent || last.To != 10_000 {
		t.Errorf("%d holes end with %+v", len(job.Holes), last)
	}
}

func TestOctetsBeyondKeepAreDropped(t *testing.T) {
	s, _ := scanner("<a>12</a>")
	enough, short := s.Job(locate.At(0), scan.Spec{Keep: 9}), s.Job(locate.At(0), scan.Spec{Keep: 8})
	run(t, s)
	if enough.Overflow || !short.Overflow || short.Octets != nil {
		t.Errorf("got %q and %q", enough.Octets, short.Octets)
	}
}

func TestVisitSeesMoreThanAMatchLists(t *testing.T) {
	s, _ := scanner("<r>" + strings.Repeat("<a/>", scan.MaxPlaces+1) + "</r>")
	found := s.Select(selector(t, "//a"))
	run(t, s)
	visited := 0
	err := s.Visit(found.Match(), func(*locate.Place) { visited++ })
	if err != nil || visited != scan.MaxPlaces+1 || len(found.Match().Places) != scan.MaxPlaces {
		t.Errorf("visited %d, %v", visited, err)
	}
}

func TestASelectorFindsMarkupOnlyOnPurpose(t *testing.T) {
	doc := strings.Replace(document, "<b>z</b>", "<b><Object/></b>", 1)
	for text, want := range map[string]string{
		"/r/*":           "[/r/a /r/b]",
		"//b":            "[/r/a/Signature/Object/b /r/b]",
		"//Signature":    "[/r/a/Signature /r/Signature]",
		"/r/Signature":   "[/r/Signature]",
		"//Object":       "[/r/a/Signature/Object /r/b/Object]",
		"//Signature/*":  "[/r/a/Signature/Object]",
		"/r/*/*/*":       "[]",
		"/r/*[2]":        "[/r/b]",
		"/r/ds:*[2]/@no": "[]",
	} {
		s, _ := scanner(doc)
		if found, err := s.SelectAll(selector(t, text)); err != nil || fmt.Sprint(found.Places) != want {
			t.Errorf("%s finds %v, %v; want %s", text, found, err, want)
		}
	}
}

func TestTheIndexHasEverySignatureWithoutItsObjects(t *testing.T) {
	s, _ := scanner(document)
	index := scan.SignatureIndex{MaxSignatures: 2, MaxBytes: 1 << 20}
	if err := s.FindSignatures(&index); err != nil {
		t.Fatal(err)
	}
	first := index.At(2)
	if first.Number != 1 || index.At(5).Number != 2 || index.At(3) != nil || len(first.Element.SelectElement("Object").Child) != 0 {
		t.Errorf("got %+v", index.Signatures)
	}
	for name, index := range map[string]scan.SignatureIndex{
		"Signatures":     {MaxSignatures: 1, MaxBytes: 1 << 20},
		"SignatureBytes": {MaxSignatures: 2, MaxBytes: 100},
	} {
		s, _ := scanner(document)
		if past, ok := errors.AsType[*limit.Error](s.FindSignatures(&index)); !ok || past.Name != name {
			t.Errorf("want the limit %s, got %v", name, past)
		}
	}
}

func TestTheBudgetGrowsWithTheInput(t *testing.T) {
	const free = 16 << 20
	b := scan.Budget{Ratio: 2}
	b.Credit(1 << 20)
	if err := b.Charge(free + 2<<20); err != nil {
		t.Error(err)
	}
	if b.Charge(1<<20) == nil {
		t.Error("work past the ratio was allowed")
	}
	b.Grant(1 << 20)
	if err := b.Charge(0); err != nil {
		t.Error(err)
	}
}

func TestACancelledScannerReadsNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	s, src := scanner(document)
	s.Budget.Context = ctx
	s.Find(locate.At(0))
	if err := s.Run(); !errors.Is(err, context.Canceled) || src.passes != 0 {
		t.Errorf("%d passes, %v", src.passes, err)
	}
}
