package csr_test

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/csr"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// treeValues are one signature's values, as a second implementation computed them.
type treeValues struct {
	Elements   map[string]struct{ C, H []byte }
	References []struct {
		Path, T   string
		CI, ST, S []byte
		CRI       [][]byte
	}
}

func TestTreeMatchesFrozenValues(t *testing.T) {
	matchValues(t, filepath.Join(testenv.Root(t), "testdata", "v3"))
}
func TestTreeMatchesSharedValues(t *testing.T) { matchValues(t, testenv.Shared(t, "vectors", "v3")) }

func matchValues(t *testing.T, dir string) {
	var values map[string][]treeValues
	if err := json.Unmarshal(testenv.Read(t, filepath.Join(dir, "values.json")), &values); err != nil {
		t.Fatal(err)
	}
	// A redacted copy has the values of its original.
	for file, original := range map[string]string{
		"full.xml": "full.xml", "partial.xml": "full.xml", "nested.xml": "nested.xml", "cosigned.xml": "cosigned.xml",
	} {
		doc, err := tree.Parse(testenv.Read(t, filepath.Join(dir, file))) // etree's reader does not normalise attributes
		if err != nil {
			t.Fatal(err)
		}
		signatures := doc.Root().SelectElements("Signature")
		if len(signatures) == 0 || len(signatures) != len(values[original]) {
			t.Fatalf("%s has %d signatures", file, len(signatures))
		}
		for i, signature := range signatures {
			t.Run(file+"/"+strconv.Itoa(i+1), func(t *testing.T) {
				matchSignature(t, doc, signature, len(signatures) > 1, values[original][i])
			})
		}
	}
}

func matchSignature(t *testing.T, doc *etree.Document, signature *etree.Element, cosigned bool, want treeValues) {
	model := csr.Model{Omit: signature}
	var list []csr.Disclosure
	for _, entry := range signature.FindElements("Object/Disclosures/*") {
		value, _ := base64.StdEncoding.DecodeString(entry.Text())
		d := csr.Disclosure{Element: elementAt(doc, entry.SelectAttrValue("Node", "")), Salt: value}
		if entry.Tag == "Redacted" {
			d.Salt, d.Commitment = nil, value
		}
		list = append(list, d)
	}
	tree, err := model.Tree(doc, cosigned, list, doc.Root().ChildElements()[:4]...)
	if err != nil || len(tree.C) != len(want.Elements) {
		t.Fatalf("%+v, %v", tree, err)
	}
	for node, values := range want.Elements {
		if el := elementAt(doc, node); !bytes.Equal(tree.C[el], values.C) || !bytes.Equal(tree.H[el], values.H) {
			t.Errorf("%s: C is %x and H is %x, want %x and %x", node, tree.C[el], tree.H[el], values.C, values.H)
		}
	}
	root, _ := csr.Document(doc).Path()
	ci := map[string][]byte{root: tree.CI}
	cri := map[string]bool{}
	for el, h := range tree.H {
		path, _ := csr.Element(el).Path()
		ci[path] = h
		cri[string(model.CRI(h, model.ST(path)))] = true
	}
	for _, r := range want.References {
		s := model.S(r.T, model.CSR(ci[r.Path], model.ST(r.Path), r.CRI...))
		if !bytes.Equal(ci[r.Path], r.CI) || !bytes.Equal(model.ST(r.Path), r.ST) || !bytes.Equal(s, r.S) {
			t.Errorf("%s: CI is %x and S is %x, want %x and %x", r.Path, ci[r.Path], s, r.CI, r.S)
		}
		for _, value := range r.CRI {
			if !cri[string(value)] {
				t.Errorf("%s: no element has the CRI %x", r.Path, value)
			}
		}
	}
}

// elementAt follows a Node in a document whose signatures come last.
func elementAt(doc *etree.Document, node string) *etree.Element {
	el := &doc.Element
	for _, step := range strings.Split(node, "/")[1:] {
		order, _ := strconv.Atoi(step)
		el = el.ChildElements()[order-1]
	}
	return el
}

func TestTreeRefusesWhatCannotBeRedactable(t *testing.T) {
	doc := etree.NewDocument()
	if err := doc.ReadFromString(`<a><b>text</b><Signature xmlns="http://www.w3.org/2000/09/xmldsig#"><c/></Signature></a>`); err != nil {
		t.Fatal(err)
	}
	salt := make([]byte, 16)
	b := doc.FindElement("//b")
	for name, list := range map[string][]csr.Disclosure{
		"the root":          {{Element: doc.Root(), Salt: salt}},
		"in a signature":    {{Element: doc.FindElement("//c"), Salt: salt}},
		"of another tree":   {{Element: etree.NewElement("b"), Salt: salt}},
		"a short salt":      {{Element: b, Salt: salt[1:]}},
		"twice":             {{Element: b, Salt: salt}, {Element: b, Salt: salt}},
		"not a placeholder": {{Element: b, Commitment: make([]byte, 32)}},
	} {
		if _, err := (csr.Model{}).Tree(doc, false, list); err == nil {
			t.Errorf("%s: there is no error", name)
		}
	}
}
