package c14n_test

import (
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlgen"
	"github.com/xmlcsr/xmlcsr/internal/xml/xpath"
)

// filtered returns the canonical form of the nodes of text for which expr is true.
func filtered(t *testing.T, text, expr string, m c14n.Method) string {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(expr, err)
		}
	}
	b, budget := xpath.NewBuilder(nil, 1<<26), &xpath.Budget{Max: 1 << 26}
	must(source(text).Emit(b))
	e, err := xpath.Compile(expr, func(string) (string, bool) { return "", false })
	must(err)
	set := b.Document().Subtree(-1, true)
	must(set.Filter(e, -1, budget))
	var out c14n.Buffer
	w := c14n.NewWriter(&out, c14n.Options{Method: m})
	must(set.Emit(w, budget))
	must(w.Close())
	return string(out.Bytes)
}

// The expected forms are worked out from the specifications' rules.
func TestSubtreeInContext(t *testing.T) {
	const (
		spaces = `<r xmlns="u:d" xmlns:p="u:p" xmlns:q="u:q"><p:x><y q:k="1"><z xmlns=""/></y></p:x></r>`
		undone = `<r xmlns="u:d"><m xmlns=""><x><y xmlns=""/></x></m></r>`
		attrs  = `<r xml:lang="de" xml:space="preserve" xml:id="r" xml:base="http://h/a/b" xml:other="o"><m xml:lang="en" xml:base="../c/"><x xml:base="d" k="1"/></m></r>`
	)
	for _, c := range []struct {
		doc  string
		m    c14n.Method
		want string
	}{
		{spaces, v10, `<p:x xmlns="u:d" xmlns:p="u:p" xmlns:q="u:q"><y q:k="1"><z xmlns=""></z></y></p:x>`},
		{spaces, exc, `<p:x xmlns:p="u:p"><y xmlns="u:d" xmlns:q="u:q" q:k="1"><z xmlns=""></z></y></p:x>`},
		{spaces, listed("#default"), `<p:x xmlns="u:d" xmlns:p="u:p"><y xmlns:q="u:q" q:k="1"><z xmlns=""></z></y></p:x>`},
		{spaces, listed(" q\tabsent xml "), `<p:x xmlns:p="u:p" xmlns:q="u:q"><y xmlns="u:d" q:k="1"><z xmlns=""></z></y></p:x>`},
		{undone, v11, `<x><y></y></x>`},
		{undone, listed("#default"), `<x><y></y></x>`},
		{`<r xmlns="u:d"><p:x xmlns:p="u:p"><y xmlns=""/></p:x></r>`, exc, `<p:x xmlns:p="u:p"><y></y></p:x>`},
		{`<r xmlns="u:d"><x><p:y xmlns:p="u:p" xmlns=""/></x></r>`, listed("#default"), `<x xmlns="u:d"><p:y xmlns="" xmlns:p="u:p"></p:y></x>`},
		{attrs, v10, `<x k="1" xml:base="d" xml:id="r" xml:lang="en" xml:other="o" xml:space="preserve"></x>`},
		{attrs, v11, `<x k="1" xml:base="http://h/c/d" xml:lang="en" xml:space="preserve"></x>`},
		{attrs, exc, `<x k="1" xml:base="d"></x>`},
		{`<r xml:lang="de"><x xml:lang=""/></r>`, v11, `<x xml:lang=""></x>`},
		{`<r xml:base="a/"><x xml:base="../"/></r>`, v11, `<x></x>`},
		{`<r><x xml:base="a/../b#f"/></r>`, v11, `<x xml:base="a/../b#f"></x>`},
	} {
		subtree := canonical(t, tree.Subtree{Element: read(t, c.doc).FindElement("//x")}, c.m)
		if set := filtered(t, c.doc, "ancestor-or-self::*[local-name()='x']", c.m); subtree != c.want || set != c.want {
			t.Errorf("%s, %+v:\n subtree %s\nnode-set %s\n    want %s", c.doc, c.m, subtree, set, c.want)
		}
	}
}

func TestNodeSets(t *testing.T) {
	const (
		chain   = `<r xmlns:p="u:p" xml:base="http://h/" xml:lang="de"><m xml:base="a/" k="1"><p:x xml:base="b"/></m></r>`
		notM    = "not(self::m or parent::m and not(self::*))"
		isSpace = "count(.|../namespace::*) = count(../namespace::*)"
	)
	released := c14n.Method{Kind: c14n.V11, DropOmittedBase: true}
	for _, c := range []struct {
		doc, expr string
		m         c14n.Method
		want      string
	}{
		{chain, notM, v10, `<r xmlns:p="u:p" xml:base="http://h/" xml:lang="de"><p:x xml:base="b" xml:lang="de"></p:x></r>`},
		{chain, notM, v11, `<r xmlns:p="u:p" xml:base="http://h/" xml:lang="de"><p:x xml:base="a/b" xml:lang="de"></p:x></r>`},
		{chain, notM, exc, `<r xml:base="http://h/" xml:lang="de"><p:x xmlns:p="u:p" xml:base="b"></p:x></r>`},
		{chain, "name() = 'k' or name() = 'p' and parent::m", v10, ` xmlns:p="u:p" k="1"`},
		{chain, "name() = 'k' or name() = 'p' and parent::m", exc, ` k="1"`},
		{`<r xmlns:p="u:p"><m><x/></m></r>`, "not(parent::m and " + isSpace + ")", v10, `<r xmlns:p="u:p"><m><x xmlns:p="u:p"></x></m></r>`},
		{`<r xmlns="u:d"><m/></r>`, "self::* or not(../parent::*)", v10, `<r xmlns="u:d"><m xmlns=""></m></r>`},
		{`<r xmlns:p="u:p" p:k="1"/>`, "name() != 'p:k'", exc, `<r></r>`},
		// xmlsec1 and the JDK keep an apex's own xml:base, as it is spelled.
		{`<r xml:base="a/../d/"><x/></r>`, "self::*", v11, `<r xml:base="a/../d/"><x></x></r>`},
		{`<r><m><x xml:base="d/"/></m></r>`, "self::r or self::x", v11, `<r><x xml:base="d/"></x></r>`},
		{`<r xml:base=""/>`, "self::*", v11, `<r></r>`},
		{`<r xml:base="d/"/>`, "self::*", v10, `<r></r>`},
		{`<r xml:base="d/"/>`, "self::*", released, `<r></r>`},
		{`<r xml:base="d/"><x xml:base="e"/></r>`, "self::x", released, `<x xml:base="d/e"></x>`},
		{`<?a?><r><?b?></r><?c?>`, "not(self::*)", v10, "<?a?>\n<?b?>\n<?c?>"},
	} {
		if got := filtered(t, c.doc, c.expr, c.m); got != c.want {
			t.Errorf("%s, %s, %+v:\n got %s\nwant %s", c.doc, c.expr, c.m, got, c.want)
		}
	}
}

// From RFC 3986 §5.4 and Canonical XML 1.1 §2.4.
func TestBaseFixUp(t *testing.T) {
	const rfc = "http://a/b/c/d;p?q"
	for _, c := range [][3]string{
		{rfc, "g:h", "g:h"}, {rfc, "./g", "http://a/b/c/g"}, {rfc, "/./g", "http://a/g"}, {rfc, "//g", "http://g"},
		{rfc, "?y", "http://a/b/c/d;p?y"}, {rfc, "", rfc}, {rfc, ".", "http://a/b/c/"}, {rfc, "../..", "http://a/"},
		{rfc, "../../../g", "http://a/g"}, {rfc, "g..", "http://a/b/c/g.."}, {rfc, "g?y/../x", "http://a/b/c/g?y/../x"},
		{rfc, "g#s", "http://a/b/c/g"}, {"http://a", "g", "http://a/g"},
		{"../", "../", "../../"}, {"..", "..", "../../"}, {"a//b/", "c", "a/b/c"}, {"a", "../b", "../b"},
	} {
		x := read(t, `<r xml:base="`+c[0]+`"><x xml:base="`+c[1]+`"/></r>`).SelectElement("x")
		if got := canonical(t, tree.Subtree{Element: x}, v11); got != `<x xml:base="`+c[2]+`"></x>` {
			t.Errorf("%s and %s: got %s, want %s", c[0], c[1], got, c[2])
		}
	}
}

var preDigest = regexp.MustCompile(`(?s)== PreDigest data - start buffer:\n(.*?)\n== PreDigest data - end buffer`)

// Under Canonical XML 1.1, libxml2 looks for these no further than the nearest
// ancestor in the node-set, where §2.4 says "whether or not they are in the
// node-set". TestNodeSets holds us to the specification there.
var simple = regexp.MustCompile(` xml:(lang|space)="\w+"`)

// A probe is a node-set, a method, and what we make of them.
type probe struct {
	expr string
	m    c14n.Method
	ours string
}

func (p probe) reference() string {
	list := ""
	if p.m.Prefixes != "" {
		list = `<InclusiveNamespaces xmlns="` + c14n.Exclusive + `" PrefixList="` + p.m.Prefixes + `"/>`
	}
	return `<Reference URI=""><Transforms><Transform Algorithm="` + event.DSigNamespace + `enveloped-signature"/>` +
		`<Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116"><XPath>` + p.expr + `</XPath></Transform>` +
		`<Transform Algorithm="` + p.m.URI() + `">` + list + `</Transform></Transforms>` +
		`<DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><DigestValue/></Reference>`
}

func TestSubsetsAgreeWithXmlsec(t *testing.T) {
	xmlsec, dir := testenv.Program(t, "xmlsec1"), t.TempDir()
	key, _ := testenv.ID(t, "p256", "c14n").Files(t, dir)
	for seed := range 24 {
		r, m := xmlgen.Rand(seed), []c14n.Method{v10, v11, exc, listed("#default q")}[seed%4]
		root := xmlgen.Tree(r, 10)
		decorate(root, r, new(int))
		text := `<top xmlns="urn:b" xmlns:q="urn:a" xml:base="http://h/a/b/" xml:lang="fr">` + root.Spell(r)
		var probes []probe
		for _, el := range read(t, text+"</top>").FindElements(".//*") {
			expr := "ancestor-or-self::*[@i = " + el.SelectAttrValue("i", "") + "]"
			probes = append(probes, probe{expr, m, canonical(t, tree.Subtree{Element: el}, m)})
		}
		subtrees := len(probes)
		for _, expr := range []string{
			"ancestor-or-self::*[1][count(ancestor::*) mod 2 = 0]",
			"ancestor-or-self::*[1][count(ancestor::*) mod 3 = 0]",
			"ancestor-or-self::*[1][@i mod 3 != 0]",
			"local-name() != 'k'",
		} {
			probes = append(probes, probe{expr, m, filtered(t, text+"</top>", expr, m)})
		}
		var references strings.Builder
		for _, p := range probes {
			references.WriteString(p.reference())
		}
		path := filepath.Join(dir, "template.xml")
		template := text + `<Signature xmlns="` + event.DSigNamespace + `"><SignedInfo><CanonicalizationMethod Algorithm="` + c14n.Exclusive + `"/>` +
			`<SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256"/>` + references.String() +
			`</SignedInfo><SignatureValue/></Signature></top>`
		if err := os.WriteFile(path, []byte(template), 0o600); err != nil {
			t.Fatal(err)
		}
		out, err := exec.Command(xmlsec, "--sign", "--privkey-pem", key, "--store-references", "--output", path+".out", path).CombinedOutput()
		theirs := preDigest.FindAllStringSubmatch(string(out), -1)
		if err != nil || len(theirs) != len(probes) {
			t.Fatalf("%v, %d of %d references: %.2000s", err, len(theirs), len(probes), out)
		}
		for i, p := range probes {
			if m == v11 && i >= subtrees {
				p.ours, theirs[i][1] = simple.ReplaceAllString(p.ours, ""), simple.ReplaceAllString(theirs[i][1], "")
			}
			if p.ours != theirs[i][1] {
				t.Errorf("seed %d, %s, %+v:\n     we %q\nxmlsec1 %q", seed, p.expr, p.m, p.ours, theirs[i][1])
			}
		}
	}
}

// decorate numbers the elements, and gives most an xml:base.
func decorate(n *xmlgen.Node, r *rand.Rand, count *int) {
	if n.Name == "" {
		return
	}
	*count++
	n.Attrs = append(n.Attrs, [2]string{"i", strconv.Itoa(*count)})
	if base := []string{"c/", "../d/", "e", ""}[r.IntN(4)]; base != "" {
		n.Attrs = append(n.Attrs, [2]string{"xml:base", base})
	}
	for _, child := range n.Children {
		decorate(child, r, count)
	}
}
