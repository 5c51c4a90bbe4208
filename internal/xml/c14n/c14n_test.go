package c14n_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlgen"
)

var (
	v10 = c14n.Method{Kind: c14n.V10}
	v11 = c14n.Method{Kind: c14n.V11}
	exc = c14n.Method{Kind: c14n.Exc}
)

func listed(prefixes string) c14n.Method { return c14n.Method{Kind: c14n.Exc, Prefixes: prefixes} }

func source(text string) event.Source { return parse.String(text, parse.Options{AllowDTD: true}) }

func read(t testing.TB, text string) *etree.Element {
	t.Helper()
	doc, err := tree.Read(source(text))
	if err != nil {
		t.Fatal(err)
	}
	return doc.Root()
}

func canonical(t testing.TB, src event.Source, m c14n.Method) string {
	t.Helper()
	out, err := c14n.Append(nil, src, c14n.Options{Method: m})
	if err != nil {
		t.Fatal(err)
	}
	return string(out)
}

// both returns the canonical form of text, which must be the same from the parser and from a tree.
func both(t testing.TB, text string, m c14n.Method) string {
	t.Helper()
	parsed := canonical(t, source(text), m)
	if walked := canonical(t, tree.Source{Element: read(t, text)}, m); walked != parsed {
		t.Fatalf("%s:\nfrom the parser %.2000q\n    from a tree %.2000q", m.URI(), parsed, walked)
	}
	return parsed
}

func TestCorpus(t *testing.T) {
	rows := testenv.Manifest(t, "c14n")
	if len(rows) < 138 {
		t.Fatalf("only %d cases", len(rows))
	}
	for _, row := range rows {
		t.Run(row["expected"], func(t *testing.T) {
			file := func(column string) string {
				return string(testenv.Read(t, testenv.Shared(t, "corpus", "c14n", row[column])))
			}
			m, ok := c14n.Lookup(row["algorithm"])
			if !ok || m.URI() != row["algorithm"] {
				t.Fatalf("%s was read as %s", row["algorithm"], m.URI())
			}
			if got, want := both(t, file("input"), m), file("expected"); got != want {
				t.Errorf("got  %.2000q\nwant %.2000q", got, want)
			}
		})
	}
}

func TestAgreesWithXmllint(t *testing.T) {
	xmllint, dir := testenv.Program(t, "xmllint"), t.TempDir()
	var docs, paths []string
	for seed := range 400 {
		r := xmlgen.Rand(seed)
		docs = append(docs, "<?before?> <!--1-->"+xmlgen.Tree(r, 1+seed%40).Spell(r)+"<!--2-->\n<?after it?>")
		paths = append(paths, filepath.Join(dir, strconv.Itoa(seed)))
		if err := os.WriteFile(paths[seed], []byte(docs[seed]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for flag, m := range map[string]c14n.Method{"--c14n": v10, "--c14n11": v11, "--exc-c14n": exc} {
		out, err := exec.Command(xmllint, append([]string{flag}, paths...)...).Output()
		if err != nil {
			t.Fatal(err)
		}
		m.Comments = true
		for i, want := range strings.SplitAfter(string(out), "<?after it?>")[:len(docs)] {
			if got := both(t, docs[i], m); got != want {
				t.Fatalf("%s, seed %d:\n got %q\nwant %q", flag, i, got, want)
			}
		}
	}
}

// A gauge is a sink that notes its largest block.
type gauge struct {
	c14n.Buffer
	largest int
}

func (g *gauge) Write(block []byte, marks []c14n.Mark) error {
	g.largest = max(g.largest, len(block))
	return g.Buffer.Write(block, marks)
}

func TestLongNodesArriveInSmallBlocks(t *testing.T) {
	long := func(s string) string { return strings.Repeat(s, 1<<20) }
	text := `<a k="` + long("v") + `"><b k="` + long("&quot;") + `" m="1">` + long("&lt;") + "</b>" + long("t") + "<!--" + long("c") + "--></a>"
	for _, src := range []event.Source{source(text), tree.Source{Element: read(t, text)}} {
		var g gauge
		err := c14n.Copy(&g, src, c14n.Options{Method: c14n.Method{Comments: true}})
		if err != nil || string(g.Bytes) != text || g.largest > 512<<10 {
			t.Errorf("%T: %v, the largest block has %d bytes, same text: %v", src, err, g.largest, string(g.Bytes) == text)
		}
	}
}

func TestTextOnly(t *testing.T) {
	got, err := c14n.Append(nil, source("<?p?><a k='v'>1 &lt;<!--c--> <b>2</b><?p?></a>"), c14n.Options{TextOnly: true})
	if err != nil || string(got) != "1 < 2" {
		t.Errorf("got %q, %v", got, err)
	}
}

func FuzzCanonical(f *testing.F) {
	for seed := range 12 {
		r := xmlgen.Rand(seed)
		f.Add(xmlgen.Tree(r, 1+seed/2).Spell(r), uint8(seed))
	}
	f.Add(`<?p?><!DOCTYPE a[<!ENTITY e "<b>&#13;</b>"><!ATTLIST b xmlns CDATA "u:">]><a>&e;</a><!---->`, uint8(4))
	f.Fuzz(func(t *testing.T, text string, choice uint8) {
		m := []c14n.Method{v10, v11, exc, listed("#default p")}[choice%4]
		m.Comments = choice&4 != 0
		once, err := c14n.Append(nil, source(text), c14n.Options{Method: m})
		if err != nil || strings.Contains(string(once), "\r") { // only an entity can put a CR into a comment or an instruction
			return
		}
		if twice := both(t, string(once), m); twice != string(once) {
			t.Fatalf("once  %q\ntwice %q", once, twice)
		}
	})
}
