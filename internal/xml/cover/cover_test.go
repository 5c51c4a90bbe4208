package cover_test

import (
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

// The elements are numbered r 0, t 1, a 2, b 3, c 4, s 5, u 6 and v 7.
const document = `<r xml:base="r/"><t xml:base="t/" k="1"><a><b xml:base="b/"/></a><c xml:base="c/"/><s/></t><u/><v/></r>`

// nodes are all its elements and attributes, as selectors.
var nodes = strings.Fields("r r/@base t t/@base t/@k a b b/@base c c/@base s u v")

func place(t *testing.T, text string) *locate.Place {
	t.Helper()
	selector, err := locate.NewSelector(text)
	if err != nil {
		t.Fatal(err)
	}
	s := &scan.Scanner{Source: parse.String(document, parse.Options{}), Budget: new(scan.Budget)}
	found, err := s.SelectAll(selector)
	if err != nil || found.Count != 1 {
		t.Fatalf("%s finds %v, %v", text, found, err)
	}
	return found.Places[0]
}

func those(t *testing.T, test func(*locate.Place) bool) string {
	var list []string
	for _, node := range nodes {
		if test(place(t, node)) {
			list = append(list, node)
		}
	}
	return strings.Join(list, " ")
}

func TestWhatAnExtentIncludesAndCovers(t *testing.T) {
	const allOfT = "t t/@base t/@k a b b/@base c c/@base s"
	target := place(t, "t")
	for name, c := range map[string]struct {
		extent           cover.Extent
		includes, covers string
		partial          bool
	}{
		"zero":      {cover.Extent{}, "", "", false},
		"whole":     {cover.Extent{Target: target}, allOfT, allOfT, false},
		"opaque":    {cover.Extent{Target: target, Opaque: true}, "", "", true},
		"attribute": {cover.Extent{Target: place(t, "t/@base"), Rebased: true}, "t/@base", "t/@base", false},
		"a signature left out": {
			cover.Extent{Target: target, Holes: []cover.Hole{{From: 5, To: 6, Signature: true}}},
			"t t/@base t/@k a b b/@base c c/@base", "t t/@base t/@k a b b/@base c c/@base", false,
		},
		"content left out": {
			cover.Extent{Target: target, Holes: []cover.Hole{{From: 3, To: 4}}},
			"t t/@base t/@k a c c/@base s", "t/@base t/@k c c/@base s", true,
		},
		"the apex's base is joined": {
			cover.Extent{Target: target, Rebased: true},
			"t t/@k a b b/@base c c/@base s", "t t/@k a b b/@base c c/@base s", false,
		},
		"an orphan's base is joined": {
			cover.Extent{Target: place(t, "r"), Rebased: true, Holes: []cover.Hole{{From: 2, To: 3}}},
			"r r/@base t t/@base t/@k b c c/@base s u v", "r/@base t/@base t/@k b c c/@base s u v", true,
		},
	} {
		if got := those(t, c.extent.Includes); got != c.includes {
			t.Errorf("%s includes %q, want %q", name, got, c.includes)
		}
		if got := those(t, c.extent.Covers); got != c.covers {
			t.Errorf("%s covers %q, want %q", name, got, c.covers)
		}
		if c.extent.IsPartial() != c.partial {
			t.Errorf("%s: IsPartial is not %v", name, c.partial)
		}
	}
}

func TestOnlyHolesInsideAnExemptElementAreAllowed(t *testing.T) {
	root, exempt := place(t, "r"), place(t, "a")
	for hole, want := range map[cover.Hole]bool{
		{From: 2, To: 4}: true, {From: 3, To: 4}: true,
		{From: 2, To: 5}: false, {From: 1, To: 4}: false, {From: 6, To: 7}: false,
	} {
		extent := cover.Extent{Target: root, Holes: []cover.Hole{hole}}
		if extent.CoversExcept(root, exempt) != want {
			t.Errorf("with the hole %v, want %v", hole, want)
		}
	}
}
