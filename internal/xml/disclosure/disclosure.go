// Package disclosure has the markup of a redactable signature (format version 3): the list
// that says which elements can be hidden and which are, and the placeholder of a hidden one.
//
// Nothing here is signed. A list is proved only by the digest that is computed with it.
package disclosure

import (
	"bytes"
	"encoding/base64"
	"slices"
	"sort"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

// SaltBytes is the length of a salt.
const SaltBytes = 16

// A List is a csr:Disclosures element.
type List struct {
	Entries []Entry // in document order
	// Prefix is the list's own, which its entries can use.
	Prefix string
	// Err says why the list cannot be used. It matters only to a redactable signature.
	Err error
}

// An Entry is a csr:Salt, or a csr:Redacted if Hidden is set.
type Entry struct {
	Node   Node
	Hidden bool
	Value  []byte // the salt, or C(e)
	// Begin and End are the entry's offsets in the document's text, if it has been read from one.
	Begin, End int64
}

// Equal reports whether two lists say the same, wherever and however they are written.
func (l *List) Equal(other *List) bool {
	return slices.EqualFunc(l.Entries, other.Entries, func(a, b Entry) bool {
		return a.Hidden == b.Hidden && slices.Equal(a.Node, b.Node) && bytes.Equal(a.Value, b.Value)
	})
}

// Within returns the range of the entries for n and for the elements inside it.
func (l *List) Within(n Node) (from, to int) {
	from, _ = l.Find(n)
	rest := l.Entries[from:]
	return from, from + sort.Search(len(rest), func(i int) bool { return !n.Contains(rest[i].Node) })
}

// Find returns the index of n's entry, and whether it has one.
func (l *List) Find(n Node) (index int, found bool) {
	return slices.BinarySearchFunc(l.Entries, n, func(e Entry, n Node) int { return slices.Compare(e.Node, n) })
}

// Around returns the indices of the entries for n and for its ancestors, outermost first.
func (l *List) Around(n Node) (indices []int) {
	for level := 2; level <= len(n); level++ {
		if i, found := l.Find(n[:level]); found {
			indices = append(indices, i)
		}
	}
	return indices
}

// Element returns a new list, in which nothing is hidden, as XML.
func (l *List) Element() *etree.Element {
	list := etree.NewElement(l.Prefix + ":Disclosures")
	list.CreateAttr("xmlns:"+l.Prefix, event.CSRNamespace)
	for _, entry := range l.Entries {
		salt := list.CreateElement(l.Prefix + ":Salt")
		salt.CreateAttr("Node", entry.Node.String())
		salt.SetText(base64.StdEncoding.EncodeToString(entry.Value))
	}
	return list
}

// Redacted returns the markup of the entry for a hidden element. None of its values needs escaping.
func (l *List) Redacted(n Node, commitment []byte) string {
	value := base64.StdEncoding.EncodeToString(commitment)
	return "<" + l.Prefix + `:Redacted Node="` + n.String() + `">` + value + "</" + l.Prefix + ":Redacted>"
}
