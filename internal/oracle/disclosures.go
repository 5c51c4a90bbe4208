package oracle

import (
	"crypto"
	"encoding/base64"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// SaltSize is the length of a salt, in bytes.
const SaltSize = 16

// A disclosure is what a signature's list says of one redactable element.
type disclosure struct {
	hidden bool
	value  []byte // C(e) if it is hidden, and otherwise the salt
}

// ListOf returns the one csr:Disclosures in the Objects of a signature, or nil.
func ListOf(signature *dom.Node) *dom.Node {
	var lists []*dom.Node
	for _, object := range signature.All(DS, "Object") {
		lists = append(lists, object.All(CSR, "Disclosures")...)
	}
	return only(lists)
}

// readList returns the entries of a signature's list, by the elements that they name.
func readList(signature *dom.Node, h crypto.Hash) (map[*dom.Node]disclosure, error) {
	list := ListOf(signature)
	if list == nil || len(list.Parent.Elements()) != 1 || len(list.Attrs) > 0 {
		return nil, errors.New("there is not one list, alone in its Object")
	}
	isRemark := func(n *dom.Node) bool { return n.Kind == dom.Comment || n.Kind == dom.Instruction }
	if len(list.Parent.Where(isRemark)) > 0 || slices.ContainsFunc(slices.Concat(list.Parent.Children, list.Children), isWords) {
		return nil, errors.New("the list has more than entries and white space")
	}
	entries := map[*dom.Node]disclosure{}
	var listed []*dom.Node
	for _, entry := range list.Elements() {
		hidden := entry.Is(CSR, "Redacted")
		value, err := base64.StdEncoding.Strict().DecodeString(strings.Join(strings.Fields(entry.Text()), ""))
		fits := hidden && len(value) == h.Size() || entry.Is(CSR, "Salt") && len(value) == SaltSize
		el := Numbered(signature.Root(), entry.Get("Node"))
		if err != nil || !fits || el == nil || len(entry.Attrs) != 1 || len(entry.Elements()) > 0 {
			return nil, errors.New("an entry is malformed, or names no element")
		}
		if hidden && !isPlaceholder(el) {
			return nil, errors.New("what is listed as hidden is no placeholder")
		}
		entries[el] = disclosure{hidden, value}
		listed = append(listed, el)
	}
	isListed := func(n *dom.Node) bool { return slices.Contains(listed, n) }
	if !slices.Equal(listed, signature.Root().Where(isListed)) {
		return nil, errors.New("the entries repeat, or are not in document order")
	}
	return entries, nil
}

var nodeGrammar = regexp.MustCompile(`^/1(/[1-9][0-9]*)+$`)

// Numbered returns the element below root that the Node of an entry names, or nil.
func Numbered(root *dom.Node, node string) *dom.Node {
	if !nodeGrammar.MatchString(node) {
		return nil
	}
	at := root
	for _, text := range strings.Split(node, "/")[2:] {
		order, err := strconv.Atoi(text)
		children := slices.DeleteFunc(at.Elements(), IsSignature)
		if err != nil || order > len(children) {
			return nil
		}
		at = children[order-1]
	}
	return at
}

// isPlaceholder judges el as it was parsed, before any transform.
func isPlaceholder(el *dom.Node) bool {
	mark := only(el.Attrs)
	if mark == nil || mark.Space != CSR || mark.Local != "redacted" || mark.Value != "true" || len(el.Children) > 0 {
		return false
	}
	return !slices.ContainsFunc(el.Declarations, func(d dom.Declaration) bool {
		return d.Prefix != el.Prefix && d.Prefix != mark.Prefix
	})
}

// isInList reports whether n is, or is in, the list of the nearest signature, and that is of version 3.
func isInList(n *dom.Node) bool {
	signature := SignatureAround(n)
	return isRedactable(signature) && ListOf(signature) != nil && ListOf(signature).Contains(n)
}
