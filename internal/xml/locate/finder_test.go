package locate_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlgen"
)

// A search is a handler that lists what each query finds.
type search struct {
	finder locate.Finder
	found  [][]*locate.Place
	all    []*locate.Place // each element, then its attributes
}

func (s *search) Start(el *event.Element) error {
	for _, hit := range s.finder.Start(el) {
		s.found[hit.Tag] = append(s.found[hit.Tag], s.finder.Place(hit.Attr))
	}
	s.all = append(s.all, s.finder.Place(nil))
	for i := range el.Attrs {
		s.all = append(s.all, s.finder.Place(&el.Attrs[i]))
	}
	return nil
}
func (s *search) End(*event.Element) error   { s.finder.End(); return nil }
func (s *search) Text(string, bool) error    { return nil }
func (s *search) Comment(string) error       { return nil }
func (s *search) ProcInst(_, _ string) error { return nil }

func (s *search) run(text string, ids locate.IDNames, queries ...locate.Query) error {
	s.found, s.all = make([][]*locate.Place, len(queries)), nil
	s.finder.Reset(ids)
	for tag, q := range queries {
		s.finder.Add(q, tag)
	}
	return parse.String(text, parse.Options{AllowDTD: true}).Emit(s)
}

func find(t testing.TB, text string, ids locate.IDNames, queries ...locate.Query) *search {
	t.Helper()
	s := new(search)
	if err := s.run(text, ids, queries...); err != nil {
		t.Fatal(err)
	}
	return s
}

func selector(t testing.TB, text string) locate.Query {
	t.Helper()
	q, err := locate.ParseSelector(text)
	if err != nil {
		t.Fatal(err)
	}
	return q
}

// document adds signatures, their namesakes, and more distinct siblings than a scan handles.
func document(t *testing.T, r *rand.Rand) (string, *etree.Document) {
	root := xmlgen.Tree(r, 25)
	var add func(n *xmlgen.Node)
	add = func(n *xmlgen.Node) {
		for _, child := range n.Children {
			add(child)
		}
		for range []int{0, 0, 0, 0, 0, 0, 3, 3, 3, 60}[r.IntN(10)] {
			name := []string{"Signature", "a", fmt.Sprint("e", r.IntN(12))}[r.IntN(3)]
			space := []string{event.DSigNamespace, "urn:a", ""}[r.IntN(3)]
			if n.Name != "" {
				n.Children = slices.Insert(n.Children, r.IntN(len(n.Children)+1), &xmlgen.Node{Name: name, Attrs: [][2]string{{"xmlns", space}}})
			}
		}
	}
	add(root)
	text := root.Spell(r)
	doc, err := tree.Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return text, doc
}

func descendants(el *etree.Element) (list []*etree.Element) {
	for _, child := range el.ChildElements() {
		list = append(append(list, child), descendants(child)...)
	}
	return list
}

func attributes(el *etree.Element) []etree.Attr {
	return slices.DeleteFunc(slices.Clone(el.Attr), func(a etree.Attr) bool { return a.Space == "xmlns" || a.FullKey() == "xmlns" })
}

func braced(space, local string) string {
	if space == "" {
		return local
	}
	return "{" + space + "}" + local
}

func isSignature(e *etree.Element) bool {
	return e.Tag == "Signature" && e.NamespaceURI() == event.DSigNamespace
}

// naivePath follows docs/format.md.
func naivePath(el *etree.Element) (path string, level int) {
	if el.Parent() == nil {
		return "", 0
	}
	order, rank := 0, 0
	for _, sibling := range el.Parent().ChildElements() {
		if sibling.Index() <= el.Index() && isSignature(sibling) == isSignature(el) {
			if order++; sibling.Tag == el.Tag {
				rank++
			}
		}
	}
	path, level = naivePath(el.Parent())
	return fmt.Sprintf("%s/%s[%d.%d.%d]", path, braced(el.NamespaceURI(), el.Tag), level+1, order, rank), level + 1
}

func TestPathsAgreeWithNaive(t *testing.T) {
	var s search // one Finder serves all, as in a pool
	for seed := range 60 {
		text, doc := document(t, xmlgen.Rand(seed))
		var want []string
		elements := descendants(&doc.Element)
		for _, el := range elements {
			path, _ := naivePath(el)
			want = append(want, path)
			for _, a := range attributes(el) {
				space := a.NamespaceURI()
				if a.Space == "xml" {
					space = event.XMLNamespace
				}
				want = append(want, path+"/@"+braced(space, a.Key))
			}
		}
		if err := s.run(text, nil); err != nil || len(s.all) != len(want) {
			t.Fatalf("seed %d: %v, %d of %d nodes", seed, err, len(s.all), len(want))
		}
		for i, p := range s.all {
			got, err := p.Path()
			again, _ := locate.FromPath(got).Path()
			if err != nil || got != want[i] || again != got {
				t.Fatalf("seed %d: got %s, %v, read back as %s; want %s", seed, got, err, again, want[i])
			}
			if size := 1 + len(descendants(elements[p.Ordinal])); !p.Attr && p.End != p.Ordinal+size {
				t.Fatalf("seed %d: %s has %d elements, but spans %d to %d", seed, got, size, p.Ordinal, p.End)
			}
		}
	}
}

// naiveSelect makes up a selector, and evaluates it step by step as XPath does on the document
// without its signatures, which are all empty.
func naiveSelect(r *rand.Rand, doc *etree.Document) (text string, found []string) {
	set := map[*etree.Element]bool{&doc.Element: true}
	slash := func() {
		if text += "/"; r.IntN(2) == 0 {
			text += "/"
			for _, el := range descendants(&doc.Element) {
				set[el] = set[el] || set[el.Parent()]
			}
		}
	}
	for range 1 + r.IntN(3) {
		slash()
		name, position := []string{"*", "*", "a", "b", "item", "Signature"}[r.IntN(6)], max(0, r.IntN(6)-3)
		if text += []string{"", "p:"}[r.IntN(2)] + name; position > 0 {
			text += fmt.Sprintf("[%d]", position)
		}
		next := map[*etree.Element]bool{}
		for parent, member := range set {
			named := slices.DeleteFunc(parent.ChildElements(), func(e *etree.Element) bool { return name != "*" && e.Tag != name })
			for i, el := range slices.DeleteFunc(named, isSignature) {
				next[el] = member && (position == 0 || position == i+1)
			}
		}
		set = next
	}
	attr := r.IntN(3) == 0
	if attr {
		slash()
		text += "@k"
	}
	for ordinal, el := range descendants(&doc.Element) {
		if set[el] && !attr {
			found = append(found, fmt.Sprint(ordinal, el.FullTag()))
		}
		for _, a := range attributes(el) {
			if set[el] && attr && a.Key == "k" {
				found = append(found, fmt.Sprint(ordinal, a.FullKey()))
			}
		}
	}
	return text, found
}

func TestSelectorsAgreeWithNaive(t *testing.T) {
	hits := 0
	for seed := range 60 {
		r := xmlgen.Rand(seed)
		text, doc := document(t, r)
		texts, want, queries := make([]string, 30), make([][]string, 30), make([]locate.Query, 30)
		for i := range queries {
			texts[i], want[i] = naiveSelect(r, doc)
			queries[i] = selector(t, texts[i])
		}
		for i, places := range find(t, text, nil, queries...).found {
			var got []string
			for _, p := range places {
				got = append(got, fmt.Sprint(p.Ordinal, p.QName()))
			}
			if hits += min(len(got), 1); !slices.Equal(got, want[i]) {
				t.Fatalf("seed %d, %s:\n got %v\nwant %v", seed, texts[i], got, want[i])
			}
		}
	}
	if hits < 300 {
		t.Errorf("only %d selectors found anything", hits)
	}
}

func TestIDs(t *testing.T) {
	const text = `<!DOCTYPE r[<!ATTLIST g key ID #IMPLIED>]><r xmlns:u="` + locate.WSUNamespace + `" xmlns:p="u:p">` +
		`<a ID="x" Id="x"/><b Id="x"/><c id="x"/><d xml:id="x"/><e u:Id="x"/><f p:Id="x" iD="x"/><g key=" x "/><h key="x"/><i p:key="x"/><j ID="X"/></r>`
	for name, want := range map[string]string{"": "abcdeg", "key": "abcdegh", "any:key": "abcdegi"} {
		got := ""
		for _, p := range find(t, text, strings.Fields(name), locate.ID("x")).found[0] {
			got += p.Local
		}
		if got != want {
			t.Errorf("with %q: got %s, want %s", name, got, want)
		}
	}
}

func TestSpelling(t *testing.T) {
	p := find(t, `<r xmlns:p="u:(%^ é)"><a/><p:a><b xml:lang=""/></p:a></r>`, nil, selector(t, "@lang")).found[0][0]
	for got, want := range map[string]string{
		p.String():   "/r/a[2]/b/@lang",
		p.Selector(): "/r/a[2]/b[1]/@lang",
		p.XPointer(): "#xmlns(n1=u:%5E(%25%5E%5E%20%C3%A9%5E))xpointer(/r[1]/n1:a[1]/b[1]/@xml:lang)",
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if path, err := find(t, `<r xmlns="u:}"/>`, nil).all[0].Path(); err == nil {
		t.Errorf("a brace gave %s", path)
	}
}

func BenchmarkSiblings(b *testing.B) {
	for name, format := range map[string]string{"alike": "<e k='%d'/>", "distinct": "<e%d/>"} {
		b.Run(name, func(b *testing.B) {
			var text []byte
			for i := range 1_000_000 {
				text = fmt.Appendf(text, format, i)
			}
			doc := parse.String("<r>"+string(text)+"</r>", parse.Options{})
			b.ReportAllocs()
			for b.Loop() {
				var l labeller
				l.finder.Reset(nil)
				if err := doc.Emit(&l); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// A labeller is a search that keeps no places.
type labeller struct{ search }

func (l *labeller) Start(el *event.Element) error { l.finder.Start(el); return nil }
