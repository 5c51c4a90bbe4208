package tree_test

import (
	"errors"
	"runtime"
	"strings"
	"testing"
	"weak"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlgen"
)

func read(t *testing.T, text string) *etree.Document {
	t.Helper()
	doc, err := tree.Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return doc
}

func canonical(src event.Source) (string, error) {
	out, err := c14n.Append(nil, src, c14n.Options{Method: c14n.Method{Comments: true}})
	return string(out), err
}

// Nodes share slabs, so growing one must not write over its neighbour.
func TestBuiltTreesBehaveAsEtreesOwn(t *testing.T) {
	for seed := range 100 {
		r := xmlgen.Rand(seed)
		ours, theirs := read(t, xmlgen.Tree(r, 30).Spell(r)), etree.NewDocument()
		text, err := canonical(tree.Source{Element: ours.Root()})
		if err := errors.Join(err, theirs.ReadFromString(text)); err != nil {
			t.Fatal(err)
		}
		var forms [2]string
		for i, doc := range []*etree.Document{ours, theirs} {
			for _, el := range doc.FindElements("//*") {
				el.CreateAttr("added", el.Text())
				el.CreateElement("last")
				el.InsertChildAt(len(el.Child)/2, etree.NewComment("middle"))
				for j, child := range el.Child {
					if child.Parent() != el || child.Index() != j || el.Attr[j%len(el.Attr)].Element() != el {
						t.Fatalf("seed %d: the links of %s are wrong", seed, el.GetPath())
					}
				}
			}
			if forms[i], err = canonical(tree.Source{Element: doc.Root()}); err != nil {
				t.Fatal(err)
			}
		}
		if forms[0] != forms[1] {
			t.Fatalf("seed %d:\n  ours %s\ntheirs %s", seed, forms[0], forms[1])
		}
	}
}

func TestSources(t *testing.T) {
	doc := read(t, `<?p?><a xmlns="u:"><x/><b>1<c><d/></c></b><y/></a>`)
	c, y := doc.FindElement("//c"), doc.FindElement("//y")
	whole, branch := tree.Source{Element: c}, tree.Source{Element: c, Branch: true}
	for want, src := range map[string]event.Source{
		"<?p?>\n" + `<a xmlns="u:"><x></x><b>1<c><d></d></c></b><y></y></a>`: whole,
		`<a xmlns="u:"><b><c><d></d></c></b></a>`:                            branch,
		`<c xmlns="u:"><d></d></c>`:                                          tree.Subtree{Element: c},
	} {
		if got, err := canonical(src); err != nil || got != want {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
	if got := [...]int{whole.Ordinal(c), whole.Ordinal(y), branch.Ordinal(c), branch.Ordinal(y)}; got != [...]int{3, 5, 2, -1} {
		t.Errorf("the ordinals are %v", got)
	}
}

func TestTreesThatNoDocumentGives(t *testing.T) {
	for want, spoil := range map[string]func(*etree.Element){
		"is not an XML name":   func(b *etree.Element) { b.Tag = `b k="v"` },
		`"p:q:r" is not`:       func(b *etree.Element) { b.Tag = "p:q:r" },
		`"" is not`:            func(b *etree.Element) { b.CreateAttr("", "") },
		"p:b is not declared":  func(b *etree.Element) { b.Space = "p" },
		"stands twice":         func(b *etree.Element) { b.Attr = []etree.Attr{{Key: "k"}, {Key: "k"}} },
		"empty namespace name": func(b *etree.Element) { b.CreateAttr("xmlns:p", "") },
		"0x00":                 func(b *etree.Element) { b.SetText("\x00") },
		"0xFF":                 func(b *etree.Element) { b.CreateAttr("k", "\xFF") },
		"inside a comment":     func(b *etree.Element) { b.CreateComment("--><c/><!--") },
		`"p" is malformed`:     func(b *etree.Element) { b.CreateProcInst("p", "?><c/><?q") },
		`"XML" is malformed`:   func(b *etree.Element) { b.CreateProcInst("XML", "") },
		"directive":            func(b *etree.Element) { b.CreateDirective("DOCTYPE a") },
		"second root":          func(b *etree.Element) { b.Parent().Parent().CreateElement("c") },
		"limit Depth":          func(b *etree.Element) { b.Child = append(b.Child, b) },
		"limit NameBytes":      func(b *etree.Element) { b.Tag = strings.Repeat("b", limit.NameBytes+1) },
	} {
		root := read(t, "<a><b/></a>").Root()
		spoil(root.SelectElement("b"))
		_, err := canonical(tree.Source{Element: root})
		if _, ok := errors.AsType[*tree.Error](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// A pool survives one collection, so what is gone after one is not held by a pool.
func TestPoolsKeepNoTreeAlive(t *testing.T) {
	built := func() weak.Pointer[etree.Document] {
		doc := etree.NewDocument()
		if err := (tree.Source{Element: read(t, "<a/>").Root()}).Emit(&tree.Builder{At: &doc.Element}); err != nil {
			t.Fatal(err)
		}
		return weak.Make(doc)
	}()
	if runtime.GC(); built.Value() != nil {
		t.Error("the handler's tree is still reachable")
	}
}
