package locate_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlgen"
)

const sample = `<r xmlns:p="u:(p)"><a ID="é"/><p:a k="" p:k=""/><a/></r>`

var locators = map[string]string{
	"":                                      "/r",
	"#xpointer(/)":                          "/r",
	"#%C3%A9":                               "/r/a",
	"#xpointer(id('é'))":                    "/r/a",
	"#xpointer(id(%22é%22))":                "/r/a",
	"#xpointer(/r[1]/a[2])":                 "/r/a[3]",
	"#xpointer(/r/a)":                       "/r/a /r/a[3]",
	"#xpointer(/r[1]/a[3])":                 "",
	"#xpointer(/r[1]/a[1]/@k)":              "",
	"#xmlns(n=u:(p))xpointer(/r[1]/n:a[1])": "/r/a[2]",
	"#xmlns(n=u:) xmlns(n = u:^(p%5E)) xpointer(/r[1]/n:a[1]/@n:k)": "/r/a[2]/@k",
}

func TestLocators(t *testing.T) {
	for uri, want := range locators {
		q, err := locate.ParseLocator(uri)
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, p := range find(t, sample, nil, q).found[0] {
			got = append(got, p.String())
		}
		if strings.Join(got, " ") != want || q.Comments != strings.Contains(uri, "xpointer") {
			t.Errorf("%s: got %v, comments: %v; want %s", uri, got, q.Comments, want)
		}
	}
}

func TestBadLocators(t *testing.T) {
	for _, uri := range []string{"#", "a", "a.xml#b", "#%zz"} {
		if _, err := locate.ParseLocator(uri); err == nil || errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("%s: %v", uri, err)
		}
	}
	for _, pointer := range []string{
		"xpointer()", "xpointer(/r", "xpointer(/r))", "xpointer(//a)", "xpointer(/*[1])", "xpointer(r)", "xpointer(/r/)", "xpointer(/@k)",
		"xpointer(/r[0])", "xpointer(/r[+1])", "xpointer(/r[4294967297])", "xpointer(/r[@k])", "xpointer(/r/@k/a)", "xpointer(/r/@k[1])",
		"xpointer(/n:r)", "xpointer(/r)xpointer(/s)", "xpointer(id('a b'))", "xpointer(id('a')|id('b'))", "xpointer(id(''))", "element(/1)",
		"xmlns(n=u:)", "xmlns(n=u:^a)xpointer(/r)", "xmlns(n=)xpointer(/n:r)", "xmlns(xml=u:)xpointer(/r)", "xmlns(xmlns=u:)xpointer(/r)",
		"xmlns(n=" + event.XMLNamespace + ")xpointer(/r/@n:lang)", "xpointer(" + strings.Repeat("/a", 100_000) + ")",
	} {
		if _, err := locate.ParseLocator("#" + pointer); !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("%.80s: %v", pointer, err)
		}
	}
}

func TestTypedSelectors(t *testing.T) {
	for text, want := range map[string]int{"": 1, "/": 1, " /r/ ": 1, "a": 3, "x:a[2]": 1, "a/@k": 2, "#é": 1, "/a": 0, "#xpointer(/r/a)": 2} {
		if got := find(t, sample, nil, selector(t, text)).found[0]; len(got) != want {
			t.Errorf("%q: got %v, want %d", text, got, want)
		}
	}
	for _, text := range []string{"#", "//", "///a", "/a[", "/a[0]", "/a[last()]", "/a b", "/a/..", "/a/@*", "/a/@k/b", "/a/text()"} {
		if _, err := locate.ParseSelector(text); err == nil {
			t.Errorf("accepted %q", text)
		}
	}
}

// roundTrip checks that every node's XPointer finds that node alone.
func roundTrip(t *testing.T, text string) {
	t.Helper()
	all := find(t, text, nil).all
	queries := make([]locate.Query, len(all))
	for i, p := range all {
		var err error
		if queries[i], err = locate.ParseLocator(p.XPointer()); err != nil {
			t.Fatal(err)
		}
	}
	for i, found := range find(t, text, nil, queries...).found {
		p, next := all[i], all[(i+1)%len(all)]
		if len(found) != 1 || !found[0].Same(p) || queries[i].Finds(p) == p.Attr || next != p && queries[i].Finds(next) {
			t.Fatalf("%s finds %v", p.XPointer(), found)
		}
	}
}

func TestXPointerRoundTrip(t *testing.T) {
	for seed := range 40 {
		text, _ := document(t, xmlgen.Rand(seed))
		roundTrip(t, text)
	}
	roundTrip(t, strings.Repeat("<a k=''><b/>", 70)+strings.Repeat("</a>", 70)) // deeper than the trie is built at once
}

func TestXPointerNeverNamesAnotherNode(t *testing.T) {
	p := find(t, `<r><a xmlns="u:"/><a xmlns=" u:"/></r>`, nil).all[2]
	if _, err := locate.ParseLocator(p.XPointer()); err == nil {
		t.Errorf("%s was accepted, though it means the first child", p.XPointer())
	}
}

func FuzzLocator(f *testing.F) {
	for uri := range locators {
		f.Add(uri)
	}
	f.Add("//a[2]//@k")
	f.Add(")%41^(=\t#")
	f.Fuzz(func(t *testing.T, s string) {
		if q, err := locate.ParseSelector(s); err == nil && len(s) < 200 {
			find(t, sample, nil, append(q.Neighbours(), q)...)
		}
		if q, err := locate.ParseLocator(s); err == nil {
			result := find(t, sample, nil, q)
			for _, p := range result.all {
				found := false
				for _, hit := range result.found[0] {
					found = found || hit.Same(p)
				}
				if !p.Attr && found != q.Finds(p) {
					t.Fatalf("the Finder and Finds disagree on %s", p)
				}
			}
		}
		// As a namespace name, s must survive the escapes.
		text := "<r><a" + string(c14n.AppendAttr([]byte(" "), &event.Attr{Name: event.Name{Local: "xmlns"}, Value: strings.TrimLeft(s, " \t\r\n")})) + "/></r>"
		if new(search).run(text, nil) == nil {
			roundTrip(t, text)
		}
	})
}
