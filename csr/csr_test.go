package csr_test

import (
	"bytes"
	"crypto"
	"crypto/sha256"
	"encoding/json"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/csr"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

func read(t *testing.T, text string) *etree.Document {
	t.Helper()
	doc, err := tree.Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return doc
}

// node finds an element by its local name, or an attribute as element@name; "" is the document.
func node(doc *etree.Document, path string) csr.Node {
	if path == "" {
		return csr.Document(doc)
	}
	path, attr, isAttr := strings.Cut(path, "@")
	if isAttr {
		return csr.Attribute(doc.FindElement("//"+path), attr)
	}
	return csr.Element(doc.FindElement("//" + path))
}

// The values come from a separate implementation of the format.
func TestVectors(t *testing.T) {
	type reference struct {
		model csr.Model
		nodes []string // the target, then its context
	}
	references := map[string][]reference{
		"two-signers.xml":          {{nodes: []string{"Measurements"}}, {nodes: []string{"Results", "Measurements", "ReferenceNumber"}}},
		"leaf-sha512.xml":          {{csr.Model{Hash: crypto.SHA512}, []string{"Results/Description"}}},
		"whole-document.xml":       {{nodes: []string{""}}},
		"namespaces-inclusive.xml": {{nodes: []string{"Payment", "Buyer@account", "Lines"}}},
		"namespaces-exclusive.xml": {{csr.Model{Canonicalization: c14n.Exclusive}, []string{"Payment", "Buyer@account"}}},
		"portable.xml":             {{nodes: []string{"Payment", "Buyer@account", "Lines"}}},
	}
	var vectors map[string][]struct {
		csr.Values
		T string
	}
	dir := filepath.Join("..", "testdata", "v1")
	if err := json.Unmarshal(testenv.Read(t, filepath.Join(dir, "values.json")), &vectors); err != nil || len(vectors) != len(references) {
		t.Fatal(len(vectors), err)
	}
	for file, list := range vectors {
		doc := read(t, string(testenv.Read(t, filepath.Join(dir, file))))
		for i, want := range list {
			ref := references[file][i]
			ref.model.Omit = doc.FindElements("//ds:Signature")[i]
			var nodes []csr.Node
			for _, path := range ref.nodes {
				nodes = append(nodes, node(doc, path))
			}
			if len(want.CRI) == 0 {
				want.CRI = nil
			}
			if got, err := ref.model.Compute(nodes[0], " "+want.T+"\n", nodes[1:]...); err != nil || !reflect.DeepEqual(*got, want.Values) {
				t.Errorf("%s, %d: %v\n got %x\nwant %x", file, i, err, got, want.Values)
			}
			ci, err := ref.model.CI(nodes[0])
			if path, _ := nodes[0].Path(); err != nil || !bytes.Equal(ci, want.CI) || path != want.Path {
				t.Errorf("%s, %d: CI is %x, %v, and Path is %s", file, i, ci, err, path)
			}
		}
	}
}

func TestCI(t *testing.T) {
	h := func(s string) string { sum := sha256.Sum256([]byte(s)); return string(sum[:]) }
	doc := read(t, `<?p?><!--c--><r xmlns:p="u:" xml:lang="de"><a p:k='"&#9;'>x<!--c--><b>y</b>z</a></r>`)
	b := "\x00" + h("<b>y</b>")
	for _, c := range []struct {
		model      csr.Model
		node, want string
	}{
		{csr.Model{}, "b", `<b xmlns:p="u:" xml:lang="de">y</b>`},
		{csr.Model{}, "a@p:k", `p:k="&quot;&#x9;"`},
		{csr.Model{}, "r", `<r xmlns:p="u:" xml:lang="de">` + "\x00" + h(`<a p:k="&quot;&#x9;">x`+b+`z</a>`) + `</r>`},
		{csr.Model{Omit: doc.FindElement("//a")}, "", "<?p?>\n" + `<r xmlns:p="u:" xml:lang="de"></r>`},
		{csr.Model{Canonicalization: c14n.Exclusive + "WithComments"}, "a", `<a xmlns:p="u:" p:k="&quot;&#x9;">x` + b + `z</a>`},
		{csr.Model{Canonicalization: c14n.Exclusive, PrefixList: "p"}, "b", `<b xmlns:p="u:">y</b>`},
	} {
		if got, err := c.model.CI(node(doc, c.node)); err != nil || string(got) != h(c.want) {
			t.Errorf("%q: got %x, %v; want the hash of %q", c.node, got, err, c.want)
		}
	}
}

func TestRefusals(t *testing.T) {
	doc := read(t, `<r><a k=""><b k=""/></a><c xmlns="u:{}"/></r>`)
	a, b, omit := node(doc, "a"), node(doc, "b"), csr.Model{Omit: doc.FindElement("//a")}
	for _, c := range []struct {
		model   csr.Model
		created string
		nodes   []csr.Node
		want    string
	}{
		{csr.Model{}, "yesterday", []csr.Node{a}, "creation time"},
		{csr.Model{}, "2026-12-01", []csr.Node{{}}, "no element"},
		{csr.Model{}, "2026-12-01", []csr.Node{csr.Document(nil)}, "no element"},
		{csr.Model{}, "2026-12-01", []csr.Node{csr.Document(etree.NewDocument())}, "no element"},
		{csr.Model{}, "2026-12-01", []csr.Node{a, {}}, "not in the target's tree"},
		{csr.Model{}, "2026-12-01", []csr.Node{a, csr.Element(etree.NewElement("x"))}, "not in the target's tree"},
		{csr.Model{}, "2026-12-01", []csr.Node{a, csr.Document(doc)}, "whole document"},
		{csr.Model{}, "2026-12-01", []csr.Node{node(doc, "a@m")}, "has no attribute m"},
		{csr.Model{}, "2026-12-01", []csr.Node{node(doc, "c")}, "brace"},
		{csr.Model{Canonicalization: "u:"}, "2026-12-01", []csr.Node{a}, "unknown canonicalization"},
		{csr.Model{PrefixList: "p"}, "2026-12-01", []csr.Node{a}, "needs Exclusive"},
		{csr.Model{Hash: crypto.MD4}, "2026-12-01", []csr.Node{a}, "not linked"},
		{omit, "2026-12-01", []csr.Node{a}, "inside the omitted"},
		{omit, "2026-12-01", []csr.Node{b}, "inside the omitted"},
		{omit, "2026-12-01", []csr.Node{node(doc, "a@k")}, "inside the omitted"},
		{omit, "2026-12-01", []csr.Node{node(doc, "r"), node(doc, "b@k")}, "inside the omitted"},
		{csr.Model{Omit: doc.Root()}, "2026-12-01", []csr.Node{csr.Document(doc)}, "inside the omitted"},
	} {
		if _, err := c.model.Compute(c.nodes[0], c.created, c.nodes[1:]...); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v: got %v, want %s", c.nodes, err, c.want)
		}
	}
}
