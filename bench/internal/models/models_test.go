package models

import (
	"crypto"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

const created = "2024-05-02T09:30:00Z"

func subject(t *testing.T, xml string) Subject {
	t.Helper()
	doc, err := tree.Parse([]byte(xml))
	if err != nil {
		t.Fatal(err)
	}
	return Subject{Target: doc.Root(), Created: created}
}

// The expected values spell out each definition's bytes.
func TestDefinitions(t *testing.T) {
	for _, algorithm := range []crypto.Hash{crypto.SHA1, crypto.SHA256} {
		h := func(parts ...string) string {
			state := algorithm.New()
			state.Write([]byte(strings.Join(parts, "")))
			return string(state.Sum(nil))
		}
		const n0, n1, n2, n3, n7, end = "\x00\x00\x00\x00", "\x00\x00\x00\x01", "\x00\x00\x00\x02", "\x00\x00\x00\x03", "\x00\x00\x00\x07", "\x00\x00"
		const mixed = `<a k="v">x<b>y</b>z</a>`
		domMixed := h(n1, "\x00a", end, n1, h(n2, "\x00k", end, "\x00v"), n3,
			h(n3, "\x00x"), h(n1, "\x00b", end, n0, n1, h(n3, "\x00y")), h(n3, "\x00z"))
		long := strings.Repeat("y", 100_000) // past the canonicaliser's block

		for i, c := range []struct {
			model     Model
			xml, want string
		}{
			{DOMHash, `<a/>`, h(n1, "\x00a", end, n0, n0)},
			{DOMHash, mixed, domMixed},
			{DOMHash, `<a>xé€𝄞y</a>`, h(n1, "\x00a", end, n0, n1, h(n3, "\x00x\x00\xe9\x20\xac\xd8\x34\xdd\x1e\x00y"))},
			{DOMHash, `<a>x<!--c--><![CDATA[<]]> </a>`, h(n1, "\x00a", end, n0, n1, h(n3, "\x00x\x00<\x00 "))},
			{DOMHash, `<a><?p  d?></a>`, h(n1, "\x00a", end, n0, n1, h(n7, "\x00p", end, "\x00d"))},
			// Declarations are no attributes, and the order is k, u:a, z.
			{DOMHash, `<p:a xmlns:p="u" z="" p:a="" k=""/>`, h(n1, "\x00u\x00:\x00a", end, n3,
				h(n2, "\x00k", end), h(n2, "\x00u\x00:\x00a", end), h(n2, "\x00z", end), n0)},
			{DOMHash, `<a xmlns="u"/>`, h(n1, "\x00u\x00:\x00a", end, n0, n0)},
			{XHash, "<a k='v'> x\n<b>\ty </b>z</a>", domMixed},
			{XHash, "<a>\n</a>", h(n1, "\x00a", end, n0, n0)},
			{Devanbu, mixed, h("\x01a\x00", h("\x02k\x00v"), h("\x03x"), h("\x01b\x00", h("\x03y")), h("\x03z"))},
			{Devanbu, `<a xmlns="u"><?p d?></a>`, h("\x01u:a\x00", h("\x07p\x00d"))},
			{Bertino, mixed, h(h("xz"), h("a"), h(h("v"), h("k")), h(h("y"), h("b")))},
			{Bertino, `<a/>`, h(h(""), h("a"))},
			{Qiao, mixed, h(h(`<a k="v">x<b>y</b>`), h(`z</a>`))},
			{Qiao, `<a><b><c/>` + long + `</b><d/></a>`, h(h(`<a><b><c></c>`, long, `</b>`), h(`<d></d>`), h(`</a>`))},
			{Flat, `<a k='v'><b/></a>`, h(`<a k="v"><b></b></a>`)},
			{CSR, mixed, h(created, h(h(`<a k="v">x`, "\x00", h(`<b>y</b>`), `z</a>`), h("/a[1.1.1]")))},
		} {
			digest := c.model.New(algorithm)
			for range 2 { // the second call reuses the state
				if got, err := digest(subject(t, c.xml)); err != nil || string(got) != c.want {
					t.Errorf("case %d, %s, %v: got %x, %v; want %x", i, c.model.Name, algorithm, got, err, c.want)
				}
			}
		}
	}
}

func TestXHashHonoursXMLSpace(t *testing.T) {
	const outer = `<a xml:space="preserve"><b> x </b><c xml:space="default">%s</c></a>`
	got, err := XHash.New(crypto.SHA256)(subject(t, fmt.Sprintf(outer, " y ")))
	if err != nil {
		t.Fatal(err)
	}
	if want, err := DOMHash.New(crypto.SHA256)(subject(t, fmt.Sprintf(outer, "y"))); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %x, want %x (%v)", got, want, err)
	}
}

func TestCount(t *testing.T) {
	const xml = `<a k="v">x<b>y</b><c>z</c></a>` // 3 elements, 1 attribute, 3 texts
	s := subject(t, xml)
	want := map[string]int{
		DOMHash.Name: 3 + 1 + 3, XHash.Name: 3 + 1 + 3, Devanbu.Name: 3 + 1 + 3, Bertino.Name: 3 * (3 + 1),
		Qiao.Name: 3 + 1, CSR.Name: 3 + 3, Flat.Name: 1,
	}
	for _, m := range All {
		work, err := Count(m, s)
		if err != nil || work.Hashes != want[m.Name] {
			t.Errorf("%s: %d hashes, %v; want %d", m.Name, work.Hashes, err, want[m.Name])
		}
		if m.Name == Flat.Name && work.Bytes != len(xml) {
			t.Errorf("%s: %d bytes, want %d", m.Name, work.Bytes, len(xml))
		}
	}
}

// A model that allocated for each node would make the comparison unfair.
func TestNoAllocationPerNode(t *testing.T) {
	s := subject(t, "<a>"+strings.Repeat(`<b k="v" j="w">x</b>`, 1000)+"</a>")
	for _, m := range All {
		digest := m.New(crypto.SHA256)
		if n := testing.AllocsPerRun(5, func() {
			if _, err := digest(s); err != nil {
				t.Fatal(err)
			}
		}); n > 200 {
			t.Errorf("%s: %v allocations for 1,000 elements", m.Name, n)
		}
	}
}

func TestNotices(t *testing.T) {
	want := map[string]string{
		"DOM-HASH": "Text Attribute", "XHASH": "Text Attribute", "Devanbu": "Text Attribute",
		"Bertino": "Text Attribute", "Bertino, without attributes": "Text",
		"Qiao": "Text Attribute", "Flat canonical XML": "Text Attribute",
		"Hussain": "Text Attribute", "Hussain, context listed too": "Text Attribute Context",
		"CSR": "Text Attribute Move Context Transplant",
	}
	rows, err := Notices()
	if err != nil || len(rows) != len(want) {
		t.Fatalf("%d rows, %v; want %d", len(rows), err, len(want))
	}
	for _, row := range rows {
		var names []string
		for i, noticed := range row.Noticed {
			if noticed {
				names = append(names, Edits[i].Name)
			}
		}
		if got := strings.Join(names, " "); got != want[row.Model] {
			t.Errorf("%s notices %q, want %q", row.Model, got, want[row.Model])
		}
	}
}
