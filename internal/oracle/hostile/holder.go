package hostile

import (
	"crypto/sha256"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// A holder is an editor of a redactable document. It has the full copy, and so all salts, but no key.
type holder struct {
	editor
	full *Redactable
}

var holderEdits = []struct {
	name  string
	apply func(*holder)
}{
	{"hide any element", func(h *holder) { h.conceal(h.inner()) }},
	{"hide a context", (*holder).concealContext},
	{"hide a forgery", (*holder).concealForgery},
	{"pass a shown element off as hidden", (*holder).listAsHidden},
	{"pass a shown target off as hidden", (*holder).divertTarget},
	{"show from another copy", (*holder).reveal},
	{"take a list from another copy", (*holder).replaceList},
	{"fill a placeholder", (*holder).fill},
	{"move a signature into a placeholder", (*holder).fillWithSignature},
	{"change a placeholder's attributes", (*holder).remark},
	{"change a placeholder's prefixes", (*holder).respell},
	{"rename a placeholder", (*holder).renamePlaceholder},
	{"exchange listed elements", (*holder).exchange},
	{"add a placeholder", (*holder).addPlaceholder},
	{"change an entry's Node", (*holder).renumber},
	{"change an entry's value", (*holder).revalue},
	{"add, remove or move an entry", (*holder).relist},
	{"put something in a list", (*holder).litter},
	{"move a signature", (*holder).moveSignature},
	{"remove a signature", (*holder).removeSignature},
}

// Hold returns a copy of the document in which some elements are hidden as the format says, after a few edits.
func (r *Redactable) Hold(seed uint64) (doc *dom.Node, names []string) {
	h := r.holder(&dice{Rand: rand.New(rand.NewPCG(seed, 6))})
	names = []string{"redact"}
	for range pick(h.dice, 0, 1, 1, 1, 1, 2, 2, 3) {
		if h.chance(25) {
			next := h.next()
			next.apply(&h.editor)
			names = append(names, next.name)
		} else {
			next := pick(h.dice, holderEdits...)
			next.apply(h)
			names = append(names, next.name)
		}
		h.doc.Declare()
	}
	return h.doc, names
}

// holder returns one whose copy is redacted. Mostly the result is valid.
func (r *Redactable) holder(d *dice) *holder {
	h := &holder{editor{dice: d, doc: r.Document.Clone(), signed: r.Signed}, r}
	for range pick(d, 0, 1, 1, 2, 2, 3, 4) {
		before := h.doc.Clone()
		h.conceal(h.listed())
		if !h.digestsHold() && d.chance(90) {
			h.doc = before
		}
	}
	return h
}

func (h *holder) digestsHold() bool {
	return !slices.ContainsFunc(h.doc.Where(isReference), func(el *dom.Node) bool {
		r, err := oracle.Compute(el, oracle.SignatureAround(el))
		return err != nil || !r.Hidden && encode(r.Digest) != el.First(oracle.DS, "DigestValue").Text()
	})
}

func isList(n *dom.Node) bool { return n.Is(oracle.CSR, "Disclosures") }

func isEntry(n *dom.Node) bool { return n.Is(oracle.CSR, "Salt") || n.Is(oracle.CSR, "Redacted") }

func isMarked(n *dom.Node) bool {
	return isInner(n) && slices.ContainsFunc(n.Attrs, func(a *dom.Node) bool { return a.Local == "redacted" })
}

// listed returns an element that has an entry, or nil.
func (h *holder) listed() *dom.Node {
	return oracle.Numbered(h.doc.Root(), h.find(isEntry).Get("Node"))
}

// Placeholder puts one in the place of el, and returns it.
func Placeholder(el *dom.Node) *dom.Node {
	placeholder := dom.New(el.Space, el.Name())
	placeholder.Bind("csr", oracle.CSR)
	el.Parent.Insert(el.Index(), placeholder.Set("csr:redacted", "true"))
	el.Remove()
	placeholder.Declare()
	return placeholder
}

// conceal hides el under every signature, whether or not that allows it.
func (h *holder) conceal(el *dom.Node) {
	if el != nil && isContent(el) {
		h.enterAsHidden(el)
		Placeholder(el)
	}
}

// enterAsHidden changes the lists as if el were hidden. Where it has no salt, its CI stands in for C.
func (h *holder) enterAsHidden(el *dom.Node) {
	for _, signature := range h.doc.Where(oracle.IsSignature) {
		if tree, err := oracle.NewTree(signature); err == nil {
			value := tree.C[el]
			if value == nil {
				value = tree.CI[el]
			}
			replaceEntries(oracle.ListOf(signature), number(el), entry("Redacted", number(el), value))
		}
	}
}

func isAtOrBelow(entry *dom.Node, node string) bool {
	return strings.HasPrefix(entry.Get("Node")+"/", node+"/")
}

// replaceEntries gives a list other entries for a node and all that is in it.
func replaceEntries(list *dom.Node, node string, entries ...*dom.Node) {
	for _, old := range list.Elements() {
		if isAtOrBelow(old, node) {
			old.Remove()
		}
	}
	orders := func(entry *dom.Node) (list []int) {
		for text := range strings.SplitSeq(entry.Get("Node"), "/") {
			order, _ := strconv.Atoi(text)
			list = append(list, order)
		}
		return list
	}
	list.Append(entries...)
	slices.SortStableFunc(list.Children, func(a, b *dom.Node) int { return slices.Compare(orders(a), orders(b)) })
}

// dependency returns the target and the context of some dependency, as far as they are still there.
func (h *holder) dependency() (target, context *dom.Node) {
	signature := pick(h.dice, h.full.Document.Where(oracle.IsSignature)...)
	nodes := pick(h.dice, h.full.Terms[signature].Dependencies...)
	if nodes == nil {
		return nil, nil
	}
	root := h.doc.Root()
	return oracle.Numbered(root, number(nodes[0])), oracle.Numbered(root, number(pick(h.dice, nodes[1:]...)))
}

// concealContext hides a related element, or a listed one that is in it or around it.
func (h *holder) concealContext() {
	_, context := h.dependency()
	var near []*dom.Node
	for _, entry := range h.doc.Where(isEntry) {
		el := oracle.Numbered(h.doc.Root(), entry.Get("Node"))
		if el != nil && context != nil && (el.Contains(context) || context.Contains(el)) {
			near = append(near, el)
		}
	}
	h.conceal(pick(h.dice, near...))
}

// divertTarget hides a namesake of a target, and a context: a verifier may take the one for the target.
func (h *holder) divertTarget() {
	if target, _ := h.dependency(); target != nil {
		namesakes := slices.DeleteFunc(target.Parent.Elements(), func(n *dom.Node) bool {
			return n == target || n.Local != target.Local
		})
		h.conceal(pick(h.dice, namesakes...))
		h.concealContext()
	}
}

func (h *holder) concealForgery() {
	if el := h.listed(); el != nil {
		el.Append(h.forgery()).Declare()
		h.conceal(el)
	}
}

// listAsHidden leaves an element in its place, often forged, while the list gives its true hash.
func (h *holder) listAsHidden() {
	el := h.listed()
	if el == nil {
		return
	}
	h.enterAsHidden(el)
	if h.chance(70) {
		el.SetText(h.fresh(Forged))
	}
}

// reveal puts back what the full copy has in the place of a placeholder, or in another, with its salts.
func (h *holder) reveal() {
	placeholder := h.find(func(n *dom.Node) bool { return isMarked(n) && isContent(n) })
	if placeholder == nil {
		return
	}
	to := number(placeholder)
	from := pick(h.dice, to, to, number(h.anyContent(h.full.Document)))
	source := oracle.Numbered(h.full.Document.Root(), from)
	if source == nil {
		return
	}
	placeholder.Parent.Insert(placeholder.Index(), source.Clone())
	placeholder.Remove()
	for _, list := range h.doc.Where(isList) {
		if list.Original == nil || h.chance(15) {
			continue
		}
		var entries []*dom.Node
		for _, entry := range list.Original.Elements() {
			if isAtOrBelow(entry, from) {
				entries = append(entries, entry.Clone().Set("Node", to+entry.Get("Node")[len(from):]))
			}
		}
		replaceEntries(list, to, entries...)
	}
}

func (h *holder) replaceList() {
	other := h.full.holder(h.dice)
	swap(h.find(isList), other.find(isList))
}

func (h *holder) fill() {
	if placeholder := h.find(isMarked); placeholder != nil {
		remark := &dom.Node{Kind: pick(h.dice, dom.Comment, dom.Instruction, dom.Text), Local: "x", Value: h.fresh(Forged)}
		placeholder.Append(pick(h.dice, remark, remark, dom.NewText(" "), h.forgery()))
	}
}

func (h *holder) fillWithSignature() {
	placeholder, signature := h.find(isMarked), h.find(oracle.IsSignature)
	if placeholder != nil && signature != nil && !signature.Contains(placeholder) {
		placeholder.Append(signature.Append(ds("Object", h.forgery())))
	}
}

func (h *holder) remark() {
	placeholder := h.find(isMarked)
	if placeholder == nil {
		return
	}
	switch mark := placeholder.Attrs[0]; h.IntN(5) {
	case 0:
		mark.Remove()
	case 1:
		mark.Value = pick(h.dice, "1", "false", " true", Forged)
	case 2:
		mark.Remove()
		placeholder.Set("redacted", "true")
	default:
		placeholder.Set(pick(h.dice, "k", "Id", "xml:lang", "xml:base"), h.fresh(Forged))
	}
}

// respell writes in prefixes, which are not signed in a placeholder, or declares one that it does not use.
func (h *holder) respell() {
	placeholder := h.find(isMarked)
	if placeholder == nil {
		return
	}
	prefix := h.fresh(Forged)
	switch mark := placeholder.Attrs[0]; {
	case h.chance(30):
		placeholder.Bind(pick(h.dice, prefix, "p", ""), pick(h.dice, otherSpace, "urn:"+Forged))
		return
	case placeholder.Space != "" && h.chance(70):
		placeholder.Prefix = pick(h.dice, prefix, "")
	case mark.Space == oracle.CSR:
		mark.Prefix = prefix
	}
	placeholder.Declarations = nil
}

func (h *holder) renamePlaceholder() {
	if placeholder := h.find(isMarked); placeholder != nil {
		like := pick(h.dice, h.element(), dom.New("urn:"+Forged, "q:"+placeholder.Local))
		placeholder.Prefix, placeholder.Local, placeholder.Space = like.Prefix, like.Local, like.Space
		placeholder.Declarations = nil
	}
}

// exchange swaps two listed elements, and their entries with them.
func (h *holder) exchange() {
	a, b := h.listed(), h.listed()
	if a == nil || b == nil || a.Contains(b) || b.Contains(a) {
		return
	}
	nodes := []string{number(a), number(b)}
	swap(a, b)
	for _, list := range h.doc.Where(isList) {
		moved := make([][]*dom.Node, len(nodes))
		for i, from := range nodes {
			for _, entry := range list.Elements() {
				if isAtOrBelow(entry, from) {
					moved[i] = append(moved[i], entry.Clone().Set("Node", nodes[1-i]+entry.Get("Node")[len(from):]))
				}
			}
		}
		replaceEntries(list, nodes[1], moved[0]...)
		replaceEntries(list, nodes[0], moved[1]...)
	}
}

func (h *holder) addPlaceholder() {
	el := h.element()
	h.anyContent(h.doc).Append(el).Declare()
	if h.chance(70) {
		h.enterAsHidden(el)
	}
	Placeholder(el)
}

func (h *holder) renumber() {
	entry := h.find(isEntry)
	if entry == nil {
		return
	}
	node := entry.Get("Node")
	cut := strings.LastIndex(node, "/") + 1
	order, _ := strconv.Atoi(node[cut:])
	entry.Set("Node", pick(h.dice, number(h.anyContent(h.doc)), "/1", node+"/", node+"/1", node+" ", "/2"+strings.TrimPrefix(node, "/1"),
		node[:cut]+pick(h.dice, "0", "+")+node[cut:], node[:cut]+strconv.FormatInt(int64(order)+1<<32, 10)))
}

func (h *holder) revalue() {
	entry := h.find(isEntry)
	if entry == nil || len(entry.Text()) < 4 {
		return
	}
	text := entry.Text()
	last := len(strings.TrimRight(text, "=")) - 1
	strayBits := text[:last] + string(text[last]+1) + text[last+1:]
	entry.SetText(pick(h.dice, h.find(isEntry).Text(), encode(h.random(pick(h.dice, 0, 15, 16, 17, sha256.Size))),
		"\n "+text[:3]+"\t"+text[3:]+" ", strayBits, text[:last+1]))
	if h.chance(15) {
		entry.Local = pick(h.dice, "Salt", "Redacted")
	}
}

func (h *holder) relist() {
	list, old := h.find(isList), h.find(isEntry)
	if list == nil || old == nil || old.Contains(list) {
		return
	}
	switch node := number(h.anyContent(h.doc)) + pick(h.dice, "", "/1", "/9"); h.IntN(5) {
	case 0:
		old.Remove()
	case 1:
		h.insert(list, old)
	case 2:
		old.Parent.Insert(old.Index(), old.Clone())
	default:
		replaceEntries(list, "none", entry("Salt", node, h.random(oracle.SaltSize)))
	}
}

// litter adds to a list, to its entries or to its Object, or gives a signature a second list or none.
func (h *holder) litter() {
	list := h.find(isList)
	if list == nil || !isInner(list) || !isInner(list.Parent) {
		return
	}
	place := pick(h.dice, list, list.Parent, pick(h.dice, append(list.Elements(), list)...))
	switch h.IntN(7) {
	case 0:
		place.Set(pick(h.dice, "k", "Id"), h.fresh(Forged))
	case 1:
		place.Bind(h.fresh(Forged), "urn:"+Forged)
	case 2:
		h.insert(place, pick(h.dice, h.forgery(), dom.NewText("\n ")))
	case 3:
		list.Parent.Parent.Append(pick(h.dice, list.Parent.Clone(), ds("Object", h.element().Append(list.Clone()))))
	case 4:
		h.put(list)
	default:
		h.insert(place, &dom.Node{Kind: pick(h.dice, dom.Comment, dom.Instruction, dom.Text), Local: "x", Value: Forged})
	}
}
