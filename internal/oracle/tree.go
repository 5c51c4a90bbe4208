package oracle

import (
	"crypto"
	"errors"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// A Tree is the one hash tree of a version 3 signature.
type Tree struct {
	// CI has that of the document and of each element in the tree, and C that of each redactable element.
	CI, C map[*dom.Node][]byte

	hash    crypto.Hash
	form    canonicaliser
	entries map[*dom.Node]disclosure
}

// NewTree hashes the document of a signature, with the values in that signature's own list.
func NewTree(signature *dom.Node) (*Tree, error) {
	first := signature.First(DS, "SignedInfo").First(DS, "Reference")
	t := &Tree{CI: map[*dom.Node][]byte{}, C: map[*dom.Node][]byte{}, hash: redactableMethods[methodOf(first)]}
	transforms := first.First(DS, "Transforms").Elements()
	if t.hash == 0 || first.Get("URI") != "" || len(transforms) != 2 || transforms[1].Get("Algorithm") != C14N11 {
		return nil, errors.New("the first reference is not that of a version 3 signature")
	}
	if transforms[0].Get("Algorithm") != Enveloped && !cosigns(transforms[0]) || signature.Parent != signature.Root() {
		return nil, errors.New("the signature is not an enveloped one that is a child of the root")
	}
	var err error
	if t.entries, err = readList(signature, t.hash); err != nil {
		return nil, err
	}
	t.form = canonicaliser{method: C14N11, set: filter(transforms[0], signature)}
	doc := signature.Document()
	var octets []byte
	for _, n := range doc.Children {
		if n.Kind == dom.Element {
			octets = append(octets, t.octets(n, nil)...)
		} else {
			octets = t.form.write(octets, n, nil)
		}
	}
	t.CI[doc] = hash(t.hash, octets)
	return t, nil
}

// octets returns el with each child element replaced by a zero byte and its H.
func (t *Tree) octets(el *dom.Node, rendered []dom.Declaration) []byte {
	attrs := t.form.attributes(el)
	declarations := t.form.declarations(el, attrs, rendered)
	out := dom.AppendTag(nil, el, declarations, attrs)
	rendered = append(slices.Clip(rendered), declarations...)
	for _, child := range el.Children {
		if child.Kind != dom.Element {
			out = t.form.write(out, child, rendered)
		} else if t.form.set(child) {
			t.CI[child] = t.sum(child, t.octets(child, rendered))
			out = append(append(out, 0), t.CI[child]...)
		}
	}
	return dom.AppendEndTag(out, el)
}

// sum returns H(el).
func (t *Tree) sum(el *dom.Node, octets []byte) []byte {
	switch entry := t.entries[el]; {
	case !t.lists(el):
		return hash(t.hash, octets)
	case entry.hidden:
		t.C[el] = entry.value
	default:
		t.C[el] = hash(t.hash, entry.value, octets)
	}
	name := el.Local
	if el.Space != "" {
		name = "{" + el.Space + "}" + el.Local
	}
	return hash(t.hash, []byte{1}, []byte(name), []byte{0}, t.C[el])
}

func (t *Tree) lists(n *dom.Node) bool { return t.entries[n].value != nil }

func (t *Tree) hides(n *dom.Node) bool { return t.entries[n].hidden }
