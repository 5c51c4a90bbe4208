package dsig_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/keyfile"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlgen"
)

// vVerdict spells all of an outcome that must not depend on how the document was read.
func vVerdict(t testing.TB, result *dsig.Result, err error) string {
	t.Helper()
	text := fmt.Sprintln(err == nil, dsig.Causes(err))
	if result == nil {
		return text
	}
	for _, s := range result.Signatures {
		text += fmt.Sprintln(s.Path, s.PublicKey != nil, dsig.Causes(s.Err))
		for _, ref := range s.References {
			octets, _ := result.Octets(ref)
			text += fmt.Sprintln(ref.URI, ref.Path, ref.Context, ref.Created, dsig.Causes(ref.Err), string(octets))
		}
	}
	return text
}

// vPadded makes doc large enough for a guess, with comments after the root
// that a guess takes for signatures.
func vPadded(doc, decoy string) string {
	return doc + strings.Repeat(" ", dsig.GuessFrom) + "<!--" + strings.ReplaceAll(decoy, "--", "") + " -->"
}

// sameOnEveryPath holds the stream, the tree and the guessing path against bytes.
func sameOnEveryPath(t *testing.T, v *dsig.Verifier, doc, decoy string) {
	t.Helper()
	verdict := func(result *dsig.Result, err error) string { return vVerdict(t, result, err) }
	overTree := func(doc string) string {
		parsed, err := tree.Parse([]byte(doc))
		if err != nil {
			t.Fatal(err)
		}
		return verdict(dsig.VerifyTree(v, parsed.Root()))
	}
	same := func(path, got, want string) {
		if got != want {
			t.Errorf("%s gives\n%.1000s\nin place of\n%.1000s", path, got, want)
		}
	}
	want := verdict(v.Verify([]byte(doc)))
	same("the stream", verdict(v.VerifyStream(t.Context(), strings.NewReader(doc), int64(len(doc)))), want)
	same("the tree", overTree(doc), want)
	if strings.Contains(doc, "\x00") { // UTF-16, which these bytes cannot pad
		return
	}
	padded := vPadded(doc, decoy)
	if strings.Contains(doc, "#xpointer(/)") { // that signs the comment too
		want = overTree(padded)
	}
	same("a guess", verdict(v.Verify([]byte(padded))), want)
}

func TestPathsAgreeOnTheCorpus(t *testing.T) {
	decoy := ""
	for _, row := range testenv.Manifest(t, "signed") {
		doc := string(testenv.Read(t, testenv.Shared(t, "corpus", "signed", row["file"])))
		t.Run(row["file"], func(t *testing.T) { sameOnEveryPath(t, corpusVerifier(t, row), doc, decoy) })
		if _, signature, found := strings.Cut(doc, "<ds:Signature"); found {
			decoy = strings.ToValidUTF8("<ds:Signature"+signature, "")
			decoy = strings.Map(func(r rune) rune { return min(r, '~') }, decoy)
		}
	}
}

func TestPathsAgreeOnOurVectors(t *testing.T) {
	dir, v := filepath.Join(testenv.Root(t), "testdata", "v1"), new(dsig.Verifier)
	for _, name := range []string{"lab.crt", "analyst.crt"} {
		certs, _, err := keyfile.ParseTrust(testenv.Read(t, filepath.Join(dir, name)))
		if err != nil {
			t.Fatal(err)
		}
		v.Certificates, v.AllowExpired = append(v.Certificates, certs...), true
	}
	files, _ := filepath.Glob(filepath.Join(dir, "*.xml"))
	if len(files) == 0 {
		t.Fatal("there are no vectors")
	}
	for _, file := range files {
		doc := string(testenv.Read(t, file))
		verify(t, v, doc)
		sameOnEveryPath(t, v, doc, "")
	}
	vectors := negativeVectors(t)
	for i, vector := range vectors {
		decoy := vectors[(i+1)%len(vectors)].doc
		t.Run(vector.name, func(t *testing.T) { sameOnEveryPath(t, vVerifier(vector.require...), vector.doc, decoy) })
	}
}

func TestHostileGuessesChangeNoVerdict(t *testing.T) {
	body := `<r ID="r">` + strings.Repeat("<e>0123456789</e>", 40_000)
	signature := vSignature(t, vReference(`URI=""`, body+"</r>", vEnveloped, vExclusive))
	list := `<ds:Transform Algorithm="` + vExc + `"><InclusiveNamespaces xmlns="` + vExc + `" PrefixList="p%d"/></ds:Transform>`
	for name, decoy := range map[string]string{
		"the same, to shift the numbers": signature,
		"another target":                 edit(t, signature, `URI=""`, `URI="#r"`),
		"much work":                      vSignature(t, vEach(150, vReference(`URI=""`, "", list))),
		"too many transforms":            vSignature(t, vReference(`URI=""`, "", strings.Repeat(vEnveloped, 17))),
		"outside data":                   vSignature(t, vReference(`URI="data"`, "")),
		"a Manifest":                     vSignature(t, vReference(`URI="" Type="`+dsig.Namespace+`Manifest"`, "")),
		"XPath":                          vSignature(t, vReference(`URI=""`, "", vXPath("", "count(//*[//*]) > 0"))),
		"cut short":                      signature[:len(signature)/2],
	} {
		t.Run(name, func(t *testing.T) {
			v := vVerifier("/r")
			v.Limits.Amplification, v.Limits.References = 2, 150
			v.Resolver = func(context.Context, string) ([]byte, error) {
				t.Error("a guess called the Resolver")
				return nil, nil
			}
			verify(t, v, "<!--"+decoy+"-->"+body+signature+"</r>")
			verify(t, v, "<!--"+decoy+"-->"+body+"x"+signature+"</r>", dsig.ErrContent, dsig.ErrUnsigned)
		})
	}
}

// Each expression that streams has a twin that means the same but cannot.
func TestStreamedExclusionsEqualGeneralXPath(t *testing.T) {
	const ns = `xmlns:s="urn:skip" xmlns:dsig="` + dsig.Namespace + `"`
	own := "count(ancestor-or-self::%[1]s | here()/ancestor::%[1]s[1]) &gt; count(ancestor-or-self::%[1]s)"
	var twins [][2]string
	for _, name := range []string{"s:Skip", "dsig:Signature"} {
		for _, expr := range []string{"not(ancestor-or-self::%s)", "count(ancestor-or-self::%s) = 0", own} {
			expr = fmt.Sprintf(expr, name)
			twins = append(twins, [2]string{vXPath(ns, expr), vXPath(ns, expr+" and true()")})
		}
		for _, expr := range []string{"//%s", "/descendant::%s", "here()/ancestor::%s[1]"} {
			expr = fmt.Sprintf(expr, name)
			twins = append(twins, [2]string{vSubtract(ns, expr), vSubtract(ns, expr+"[true()]")})
		}
	}
	twins = append(twins, [2]string{vEnveloped, vSubtract(ns, "here()/ancestor::dsig:Signature[1][true()]")})
	for seed := range 150 {
		r := xmlgen.Rand(seed)
		root := xmlgen.Tree(r, 12)
		elements := []*xmlgen.Node{root}
		for i := 0; i < len(elements); i++ {
			for _, child := range elements[i].Children {
				if child.Name != "" {
					elements = append(elements, child)
				}
			}
		}
		pick := func() *xmlgen.Node { return elements[r.IntN(len(elements))] }
		for range 3 {
			el := pick()
			skip := &xmlgen.Node{Name: "skip:Skip", Attrs: [][2]string{{"xmlns:skip", "urn:skip"}}, Children: el.Children}
			el.Children, elements = []*xmlgen.Node{skip}, append(elements, skip)
		}
		target, uri := pick(), []string{"", "#t", "#xpointer(id('t'))"}[r.IntN(3)]
		target.Attrs = append(target.Attrs, [2]string{"ID", "t"})
		for _, mark := range []string{"OWN", "OTHER"} {
			el := pick()
			el.Children = append(el.Children, &xmlgen.Node{Comment: mark})
		}
		method := `<ds:Transform Algorithm="` + []string{vExc, vExc + "WithComments", vC14N, c14n.Inclusive11}[r.IntN(4)] + `"/>`
		pair := twins[seed%len(twins)]
		signature := vSignature(t, vReference(`URI="`+uri+`"`, "other", pair[0], method)+vReference(`URI="`+uri+`"`, "other", pair[1], method))
		doc := edit(t, edit(t, root.Spell(r), "<!--OWN-->", signature), "<!--OTHER-->", "<ds:Signature "+vDS+"><x/></ds:Signature>")
		v, octets := vVerifier(), map[int]string{}
		v.Dump = func(_, reference int, data []byte) { octets[reference] = string(data) }
		verify(t, v, doc, dsig.ErrContent, dsig.ErrMalformed)
		if _, dumped := octets[2]; !dumped || octets[1] != octets[2] {
			t.Fatalf("seed %d, %s:\n%s\nis not\n%s", seed, pair[0], octets[1], octets[2])
		}
	}
}

// Every reference of every valid file notices an edit to what it digests.
func TestCorpusFailsOnceEdited(t *testing.T) {
	for _, row := range testenv.Manifest(t, "signed") {
		if row["expected"] != "valid" {
			continue
		}
		t.Run(row["file"], func(t *testing.T) {
			v, data := corpusVerifier(t, row), testenv.Read(t, testenv.Shared(t, "corpus", "signed", row["file"]))
			result, err := v.Verify(data)
			wantCauses(t, err)
			doc, err := tree.Read(parse.Bytes(data, parse.Options{}))
			wantCauses(t, err)
			spell := func() string {
				octets, err := c14n.Append(nil, tree.Source{Element: doc.Root()}, c14n.Options{Method: c14n.Method{Comments: true}})
				wantCauses(t, err)
				return string(octets)
			}
			verify(t, v, spell())
			for i, s := range result.Signatures {
				for j, ref := range s.References {
					octets, err := result.Octets(ref)
					wantCauses(t, err)
					target, noticed := vAt(doc, ref.Path), false
					for _, el := range append([]*etree.Element{target}, target.FindElements(".//*")...) {
						text := etree.NewText("AAAA")
						el.InsertChildAt(0, text)
						edited, err := v.Verify([]byte(spell()))
						el.RemoveChild(text)
						refs := edited.Signatures[i].References
						if noticed = err != nil && (len(refs) <= j || errors.Is(refs[j].Err, dsig.ErrContent)); noticed {
							break
						}
						if part, err := result.Parts(ref.Path); err == nil && el == target && len(part) == 1 && len(s.References)+len(result.Signatures) == 2 {
							t.Errorf("%s counts as covered, but an edit to it passes", ref.Path)
						}
					}
					if !noticed && len(octets) > 0 {
						t.Errorf("reference %d of signature %d notices no edit in %s", j+1, i+1, ref.Path)
					}
				}
			}
		})
	}
}

// vAt returns the element at a reported path.
func vAt(doc *etree.Document, path string) *etree.Element {
	el := &doc.Element
	for step := range strings.SplitSeq(path[1:], "/") {
		name, position, _ := strings.Cut(step, "[")
		n := 1
		_, _ = fmt.Sscanf(position, "%d]", &n)
		el = el.SelectElements(name)[n-1]
	}
	return el
}
