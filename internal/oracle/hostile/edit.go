package hostile

import (
	"math/rand/v2"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// An editor changes a copy of a signed document. It has no trusted key.
type editor struct {
	*dice
	doc    *dom.Node
	signed *Signed
}

// An edit does nothing where the document gives it nothing to work on.
type edit struct {
	name   string
	weight int
	apply  func(*editor)
}

// MoveSignature is the name of the edit that moves a signature, and changes nothing else.
const MoveSignature = "move a signature"

// Edits that often leave a document valid weigh more, since only a valid one hands out content.
var edits = []edit{
	{MoveSignature, 8, (*editor).moveSignature},
	{"copy a signature", 3, (*editor).copySignature},
	{"remove a signature", 1, (*editor).removeSignature},
	{"hide content in a signature", 6, (*editor).hide},
	{"swap parts of signatures", 1, (*editor).swapParts},
	{"sign as a stranger", 1, (*editor).signAsStranger},
	{"move a list", 2, (*editor).moveList},
	{"change a Type", 1, (*editor).retype},
	{"forge and digest again", 1, (*editor).digestAgain},
	{"insert", 4, (*editor).insertElement},
	{"move", 3, (*editor).move},
	{"copy", 2, (*editor).copy},
	{"remove", 1, (*editor).remove},
	{"wrap", 2, (*editor).wrap},
	{"wrap what a signature carries", 2, (*editor).wrapCarried},
	{"unwrap", 1, (*editor).unwrap},
	{"displace with a forgery", 3, (*editor).displace},
	{"rename", 2, (*editor).rename},
	{"change a value", 3, (*editor).changeValue},
	{"add an attribute", 2, (*editor).addAttribute},
	{"declare a namespace", 1, (*editor).declare},
	{"shift an xml: attribute", 2, (*editor).shiftInherited},
	{"add a comment, an instruction or text", 2, (*editor).addLeaf},
}

// Edit returns a copy of the document after a few edits, and their names.
func (s *Signed) Edit(seed uint64) (doc *dom.Node, names []string) {
	e := &editor{dice: &dice{Rand: rand.New(rand.NewPCG(seed, 1))}, doc: s.Document.Clone(), signed: s}
	for range pick(e.dice, 1, 1, 1, 2, 2, 3) {
		next := e.next()
		next.apply(e)
		e.doc.Declare()
		names = append(names, next.name)
	}
	return e.doc, names
}

func (e *editor) next() edit {
	const mostWeight = 8
	choices := edits
	if e.signed.HasProperties && e.chance(60) {
		choices = propertyEdits
	}
	for {
		if next := pick(e.dice, choices...); e.IntN(mostWeight) < next.weight {
			return next
		}
	}
}

// find returns a node that passes the test, or nil.
func (e *editor) find(test func(*dom.Node) bool) *dom.Node { return pick(e.dice, e.doc.Where(test)...) }

func isInner(n *dom.Node) bool { return n.Kind == dom.Element && n.Parent.Kind == dom.Element }

// inner returns an element below the root, mostly of content, or nil.
func (e *editor) inner() *dom.Node {
	anywhere := e.chance(15)
	return e.find(func(n *dom.Node) bool { return isInner(n) && (anywhere || isContent(n)) })
}

// put moves n to any place that is not inside it.
func (e *editor) put(n *dom.Node) {
	var parent *dom.Node
	switch e.IntN(10) {
	case 0, 1, 2:
		parent = e.doc.Root()
	case 3, 4:
		parent = e.hidingPlace()
	default:
		parent = e.anyContent(e.doc)
	}
	if n != nil && !n.Contains(parent) {
		e.insert(parent, n)
	}
}

// hidingPlace returns an element in a signature, often a new ds:Object; or the root if there is no signature.
func (e *editor) hidingPlace() *dom.Node {
	signature := e.find(oracle.IsSignature)
	if signature == nil {
		return e.doc.Root()
	}
	place := ds("Object")
	switch {
	case e.chance(15):
		return pick(e.dice, signature.Where(func(n *dom.Node) bool { return n.Kind == dom.Element })...)
	case e.chance(70):
		signature.Append(place)
		if e.chance(15) {
			place = ds(pick(e.dice, "Manifest", "SignedInfo", "KeyInfo", "Object"))
			signature.Children[len(signature.Children)-1].Append(place)
		}
	case signature.First(oracle.DS, "KeyInfo") != nil:
		return signature.First(oracle.DS, "KeyInfo")
	default:
		place = ds("KeyInfo")
		signature.Insert(2, place)
	}
	return place
}

func (e *editor) forgery() *dom.Node {
	el := e.element().Append(dom.NewText(e.fresh(Forged)))
	if e.chance(10) {
		el = dom.New(oracle.DS, "ds:"+pick(e.dice, el.Local, "Object", "KeyName"), el.Children[0])
	}
	if e.chance(20) {
		el.Set("k", e.fresh(Forged))
	}
	if e.chance(25) {
		return e.element().Append(el)
	}
	return el
}

func (e *editor) moveSignature() { e.put(e.find(oracle.IsSignature)) }

func (e *editor) copySignature() {
	if signature := e.find(oracle.IsSignature); signature != nil {
		e.put(e.duplicate(signature))
	}
}

// duplicate returns a copy of n, often without its own ID.
func (e *editor) duplicate(n *dom.Node) *dom.Node {
	clone := n.Clone()
	if id := clone.Attr("Id"); id != nil && e.chance(50) {
		id.Remove()
	}
	return clone
}

func (e *editor) removeSignature() {
	if signature := e.find(oracle.IsSignature); signature != nil {
		signature.Remove()
	}
}

func (e *editor) hide() { e.insert(e.hidingPlace(), e.forgery()) }

func (e *editor) swapParts() {
	a := e.find(func(n *dom.Node) bool { return n.Kind == dom.Element && oracle.IsSignature(n.Parent) })
	if a != nil {
		swap(a, e.find(func(n *dom.Node) bool { return n != a && n.Is(a.Space, a.Local) }))
	}
}

func swap(a, b *dom.Node) {
	if a == nil || b == nil || a.Contains(b) || b.Contains(a) {
		return
	}
	i, j := a.Index(), b.Index()
	a.Parent.Children[i], b.Parent.Children[j] = b, a
	a.Parent, b.Parent = b.Parent, a.Parent
}

func (e *editor) signAsStranger() {
	signature := e.find(oracle.IsSignature)
	if signature == nil {
		return
	}
	if e.chance(50) {
		signature = e.duplicate(signature)
		e.put(signature)
	}
	if signature.First(oracle.DS, "KeyInfo") == nil {
		signature.Insert(2, keyInfo(e.signed.cast.Stranger))
	}
	e.doc.Declare()
	seal(signature, e.signed.cast.Stranger)
}

func (e *editor) moveList() {
	e.put(e.find(func(n *dom.Node) bool { return n.Is(oracle.DS, "Manifest") || n.Is(oracle.DS, "Object") }))
}

func isReference(n *dom.Node) bool { return n.Is(oracle.DS, "Reference") }

func (e *editor) retype() {
	if reference := e.find(isReference); reference != nil {
		reference.Set("Type", pick(e.dice, oracle.ManifestType, oracle.BindingsType))
	}
}

// digestAgain changes a value, and then brings up to date the digests that are outside SignedInfo.
func (e *editor) digestAgain() {
	e.changeValue()
	signature := e.find(oracle.IsSignature)
	for _, reference := range slices.Backward(e.doc.Where(isReference)) {
		if signature != nil && !reference.Parent.Is(oracle.DS, "SignedInfo") {
			digest(reference, signature)
		}
	}
}

func (e *editor) insertElement() { e.insert(e.anyContent(e.doc), e.forgery()) }

func (e *editor) move() { e.put(e.inner()) }

func (e *editor) copy() {
	if el := e.inner(); el != nil {
		e.put(e.duplicate(el))
	}
}

func (e *editor) remove() {
	if n := e.inner(); n != nil {
		pick(e.dice, slices.Concat(n.Attrs, []*dom.Node{n})...).Remove()
	}
}

func (e *editor) wrap() {
	e.enclose(pick(e.dice, e.doc.Root(), e.inner(), e.inner(), e.find(oracle.IsSignature)))
}

func (e *editor) wrapCarried() {
	e.enclose(e.find(func(n *dom.Node) bool { return isInner(n) && n.Parent.Is(oracle.DS, "Object") }))
}

func (e *editor) enclose(el *dom.Node) {
	if el == nil {
		return
	}
	wrapper := pick(e.dice, e.element(), e.element(), dom.New("", "Doc"), ds("Object"), dom.New("", "Signature"))
	if e.chance(30) {
		wrapper.Set("k", e.fresh(Forged))
	}
	el.Parent.Insert(el.Index(), wrapper)
	wrapper.Append(el)
}

func (e *editor) unwrap() {
	el := e.inner()
	if el == nil {
		return
	}
	for len(el.Children) > 0 {
		el.Parent.Insert(el.Index(), el.Children[0])
	}
	el.Remove()
}

// displace is signature wrapping: a forged namesake takes the place of an element, which is kept elsewhere.
func (e *editor) displace() {
	el := e.inner()
	if el == nil {
		return
	}
	forgery := e.duplicate(el)
	forgery.SetText(e.fresh(Forged))
	el.Parent.Insert(el.Index(), forgery)
	switch e.IntN(3) {
	case 0:
		forgery.Append(el)
	case 1:
		e.insert(e.hidingPlace(), el)
	}
}

func (e *editor) rename() {
	el := pick(e.dice, e.doc.Root(), e.inner(), e.inner(), e.inner(), e.find(oracle.IsSignature))
	if el == nil {
		return
	}
	like := pick(e.dice, e.element(), dom.New(otherSpace, "p:"+el.Local), dom.New("", el.Local))
	el.Prefix = like.Prefix
	el.Local = like.Local
	el.Space = like.Space
}

func (e *editor) changeValue() {
	anywhere := e.chance(15)
	n := e.find(func(n *dom.Node) bool {
		return n.Kind != dom.Element && n.Kind != dom.Document && (anywhere || isContent(n.Parent))
	})
	switch {
	case n == nil:
	case n.Value == created:
		n.Value = "2027-01-01T00:00:00Z"
	case n.Name() == "xml:base":
		n.Value = e.fresh(Forged) + "/"
	default:
		n.Value = e.fresh(Forged)
	}
}

func (e *editor) addAttribute() {
	el := pick(e.dice, e.anyContent(e.doc), e.anyContent(e.doc), e.inner(), e.find(oracle.IsSignature))
	id := e.find(func(n *dom.Node) bool { return n.Kind == dom.Attribute && n.Name() == "Id" })
	switch {
	case el == nil:
	case id != nil && e.chance(20):
		el.Set(pick(e.dice, "Id", "ID", "id", "xml:id"), id.Value)
	default:
		el.Set(pick(e.dice, "k", "k", "xml:lang", "xml:base", "xml:base"), e.fresh(Forged)+"/")
	}
}

func (e *editor) declare() {
	e.anyContent(e.doc).Bind(pick(e.dice, "p", "q", "ds", ""), "urn:"+Forged)
}

// shiftInherited moves an xml: attribute up, or splits an xml:base. Inclusive canonical forms can stay the same.
func (e *editor) shiftInherited() {
	a := e.find(func(n *dom.Node) bool { return n.Kind == dom.Attribute && n.Prefix == "xml" && isInner(n.Parent) })
	if a == nil {
		return
	}
	a.Parent.Parent.Set(a.Name(), a.Value)
	if a.Local == "base" && e.chance(50) {
		a.Value = "file"
	} else {
		a.Remove()
	}
}

func (e *editor) addLeaf() {
	leaf := &dom.Node{Kind: pick(e.dice, dom.Comment, dom.Instruction, dom.Text), Local: "x", Value: e.fresh(Forged)}
	parent := pick(e.dice, e.doc, e.anyContent(e.doc), e.anyContent(e.doc), e.hidingPlace())
	if parent != e.doc || leaf.Kind != dom.Text {
		e.insert(parent, leaf)
	}
}
