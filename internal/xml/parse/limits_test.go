package parse_test

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
)

func numbered(format string, n int) string {
	var b []byte
	for i := range n {
		b = fmt.Appendf(b, format, i)
	}
	return string(b)
}

func limitOf(err error) string {
	if e, ok := errors.AsType[*limit.Error](err); ok {
		return e.Name
	}
	return fmt.Sprint(err)
}

func TestLimitsAreExact(t *testing.T) {
	r := strings.Repeat
	opts := parse.Options{AllowDTD: true, Limits: limit.XML{Depth: 20, Attributes: 20, Namespaces: 20, NameBytes: 20, TokenBytes: 400, EntityBytes: 200}}
	for _, c := range []struct {
		name string
		most int
		doc  func(n int) string
	}{
		{"Depth", 20, func(n int) string { return r("<a>", n) + r("</a>", n) }},
		{"Attributes", 20, func(n int) string { return "<a" + numbered(" k%d=''", n) + "/>" }},
		{"Namespaces", 20, func(n int) string { return "<a xmlns='u:'><b" + numbered(" xmlns:p%d='u:'", n-1) + "/></a>" }},
		{"NameBytes", 20, func(n int) string { return "<" + r("a", n) + "/>" }},
		{"NameBytes", 20, func(n int) string { return "<a xmlns='" + r("u", n) + "'/>" }},
		{"TokenBytes", 400, func(n int) string { return "<a k='" + r("v", n-9) + "'/>" }},
		{"TokenBytes", 400, func(n int) string { return "<a></a" + r(" ", n-4) + ">" }},
		{"TokenBytes", 400, func(n int) string { return "<a/><!--" + r("v", n-7) + "-->" }},
		{"TokenBytes", 400, func(n int) string { return "<a/><?p " + r("v", n-6) + "?>" }},
		{"TokenBytes", 400, func(n int) string { return "<a>&#" + r("0", n-5) + "65;</a>" }},
		{"TokenBytes", 400, func(n int) string { return "<!DOCTYPE a" + r(" ", n-12) + "><a/>" }},
		// The declaration costs 9, and each use 10. A tag that is read again is not charged again.
		{"EntityBytes", 19, func(n int) string {
			return "<!DOCTYPE a[<!ENTITY e 'xy'>]><a k='" + r("&e;", n) + "'" + r(" ", 300) + "/>"
		}},
	} {
		if err := parse.String(c.doc(c.most), opts).Emit(new(counter)); err != nil {
			t.Errorf("%s: %v", c.doc(c.most), err)
		}
		if got := limitOf(parse.String(c.doc(c.most+1), opts).Emit(new(counter))); got != c.name {
			t.Errorf("%s: got %s, want the limit %s", c.doc(c.most+1), got, c.name)
		}
		samePieces(t, c.doc(c.most), opts)
		samePieces(t, c.doc(c.most+1), opts)
	}
}

type extreme struct {
	name, limit string // no limit: it is accepted
	doc         func() string
}

func extremes() []extreme {
	const mb = 1 << 20
	r := strings.Repeat
	laughs := func(kind, ref, leaf string) string {
		dtd := fmt.Sprintf("<!DOCTYPE a[<!ENTITY %s e0 '%s'>", kind, leaf)
		for i := range 30 {
			dtd += fmt.Sprintf("<!ENTITY %s e%d '%s'>", kind, i+1, r(fmt.Sprintf("%se%d;", ref, i), 10))
		}
		return dtd
	}
	return []extreme{
		{"text", "", func() string { return "<a>" + r("x", 30*mb) + "</a>" }},
		{"CDATA", "", func() string { return "<a><![CDATA[" + r("]<", 15*mb) + "]]></a>" }},
		{"siblings", "", func() string { return "<a>" + r("<b/>", 1_000_000) + "</a>" }},
		{"value", "", func() string { return "<a k='" + r("x\n", 5*mb) + "'/>" }},
		{"typed value", "", func() string { return "<!DOCTYPE a[<!ATTLIST a k IDREFS #IMPLIED>]><a k='" + r("x ", 4*mb) + "'/>" }},
		{"blank default", "", func() string {
			return "<!DOCTYPE a[<!ATTLIST b k IDREFS '" + r(" ", mb) + "'>]><a>" + r("<b/>", 10_000) + "</a>"
		}},
		{"depth", "Depth", func() string { return r("<a>", mb) }},
		{"attributes", "Attributes", func() string { return "<a" + numbered(" k%d=''", 100_000) + "/>" }},
		{"namespaces", "Namespaces", func() string { return "<a" + numbered(" xmlns:p%d='u:'", 100_000) + "/>" }},
		{"name", "NameBytes", func() string { return "<" + r("a", 30*mb) }},
		{"open value", "TokenBytes", func() string { return `<a k="` + r("x", 30*mb) }},
		{"open comment", "TokenBytes", func() string { return "<a><!--" + r("x", 30*mb) }},
		{"deep content model", "Depth", func() string { return "<!DOCTYPE a[<!ELEMENT a " + r("(", mb) }},
		{"long content model", "TokenBytes", func() string { return "<!DOCTYPE a[<!ELEMENT a (" + r("b|", 7*mb) }},
		{"laughs", "EntityBytes", func() string { return laughs("", "&", "ha") + "]><a>&e30;</a>" }},
		{"empty laughs in a value", "EntityBytes", func() string { return laughs("", "&", "") + "]><a k='&e30;'/>" }},
		{"parameter laughs", "EntityBytes", func() string { return laughs("%", "&#37;", "") + "%e30;]><a/>" }},
		{"one long entity", "EntityBytes", func() string { return "<!DOCTYPE a[<!ENTITY e '" + r("x", mb) + "'>]><a>" + r("&e;", 10_000) }},
		{"many defaults", "EntityBytes", func() string {
			return "<!DOCTYPE a[<!ATTLIST b" + numbered(" k%d CDATA ''", 5000) + ">]><a>" + r("<b/>", 100_000)
		}},
	}
}

// What is allocated in all bounds the peak, and also shows work that is not linear.
func TestExtremeDocuments(t *testing.T) {
	for _, c := range extremes() {
		doc := parse.String(c.doc(), withDTD)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := doc.Emit(new(counter))
		runtime.ReadMemStats(&after)
		if (err == nil) != (c.limit == "") || err != nil && limitOf(err) != c.limit {
			t.Errorf("%s: got %v, want the limit %q", c.name, err, c.limit)
		}
		if spent := (after.TotalAlloc - before.TotalAlloc) >> 20; spent > 100 {
			t.Errorf("%s: allocated %d MB", c.name, spent)
		}
	}
}

func BenchmarkExtreme(b *testing.B) {
	for _, c := range extremes() {
		b.Run(c.name, func(b *testing.B) {
			doc := parse.String(c.doc(), withDTD)
			b.ReportAllocs()
			for b.Loop() {
				_ = doc.Emit(new(counter))
			}
		})
	}
}
