package hostile

import (
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// A Victim is a signed document of any vocabulary, such as a receiver's. The edits know nothing of that
// vocabulary: they take their names and shapes from the document.
type Victim struct {
	Document *dom.Node
	// Substitutes has the attacker's own value, such as a certificate, for a true one. Other values become Forged.
	Substitutes map[string]string
}

// A tamperer is an editor that forges in the likeness of its victim.
type tamperer struct {
	editor
	victim *Victim
}

var tamperings = []struct {
	name   string
	weight int
	apply  func(*tamperer)
}{
	{MoveSignature, 4, (*tamperer).moveSignature},
	{"copy a signature", 1, (*tamperer).copySignature},
	{"remove a signature", 3, (*tamperer).removeSignature},
	{"hide content in a signature", 2, (*tamperer).hide},
	{"add a forged copy", 8, (*tamperer).addLikeness},
	{"displace with a forged copy", 6, (*tamperer).displaceWithLikeness},
	{"insert", 2, (*tamperer).insertElement},
	{"move", 2, (*tamperer).move},
	{"copy", 1, (*tamperer).copy},
	{"remove", 1, (*tamperer).remove},
	{"wrap", 2, (*tamperer).wrap},
	{"wrap the root", 4, func(t *tamperer) { t.enclose(t.doc.Root()) }},
	{"unwrap", 1, (*tamperer).unwrap},
	{"take a part for the whole", 1, (*tamperer).cutOut},
	{"rename", 4, (*tamperer).rename},
	{"forge a value", 4, (*tamperer).forgeAnyValue},
	{"split a text", 3, (*tamperer).splitText},
	{"add an attribute", 1, (*tamperer).addAttribute},
	{"declare a prefix", 1, (*tamperer).declareNamesake},
	{"add a comment, an instruction or text", 1, (*tamperer).addLeaf},
}

// editsPerWalk is how many documents Tamper makes from one seed.
const editsPerWalk = 8

// Tamper edits a copy of the document step by step, and calls try with each state and the edits that led to it.
// Try reports whether the signatures still hold. If they do not, the edit is mostly undone, as an attacker would.
func (v *Victim) Tamper(seed uint64, try func(doc *dom.Node, edits []string) (holds bool)) {
	const mostWeight = 8
	d := &dice{Rand: rand.New(rand.NewPCG(seed, 3)), models: v.Document.Where(isContent)}
	doc := v.Document
	var edits []string
	for made := 0; made < editsPerWalk; {
		next := pick(d, tamperings...)
		if d.IntN(mostWeight) >= next.weight {
			continue
		}
		made++
		t := &tamperer{editor{dice: d, doc: doc.Clone()}, v}
		next.apply(t)
		t.doc.Declare()
		if try(t.doc, append(edits, next.name)) || d.chance(5) {
			doc, edits = t.doc, append(edits, next.name)
		}
	}
}

// outer returns an element of content, with each level as likely as another. Most elements are leaves.
func (t *tamperer) outer() *dom.Node {
	var way []*dom.Node
	for n := t.anyContent(t.doc); n.Kind == dom.Element; n = n.Parent {
		way = append(way, n)
	}
	return pick(t.dice, way...)
}

// likeness returns a copy of el with some values forged, and mostly without its signatures and IDs.
func (t *tamperer) likeness(el *dom.Node) *dom.Node {
	likeness := el.Clone()
	keepsSignatures, keepsIDs := t.chance(25), t.chance(15)
	for _, n := range likeness.Where(func(n *dom.Node) bool { return n != likeness }) {
		isID := n.Kind == dom.Attribute && strings.EqualFold(n.Local, "id")
		if oracle.IsSignature(n) && !keepsSignatures || isID && !keepsIDs {
			n.Remove()
		}
	}
	values := likeness.Where(isValue)
	t.forge(pick(t.dice, values...))
	for _, n := range values {
		if t.chance(30) {
			t.forge(n)
		}
	}
	return likeness
}

// isValue reports whether n is an attribute or a text that is not in a signature, and is more than white space.
func isValue(n *dom.Node) bool {
	isWords := (n.Kind == dom.Text || n.Kind == dom.Attribute) && strings.TrimSpace(n.Value) != ""
	return isWords && n.Nearest(oracle.DS, "Signature") == nil
}

func (t *tamperer) forge(value *dom.Node) {
	if value == nil {
		return
	}
	substitute, ok := t.victim.Substitutes[value.Value]
	if !ok {
		substitute = t.fresh(Forged)
	}
	value.Value = substitute
}

func (t *tamperer) forgeAnyValue() { t.forge(pick(t.dice, t.doc.Where(isValue)...)) }

func (t *tamperer) addLikeness() {
	el := t.outer()
	if isInner(el) && t.chance(30) {
		el.Parent.Insert(el.Index(), t.likeness(el))
	} else {
		t.put(t.likeness(el))
	}
}

// displaceWithLikeness puts a forged copy where an element was, and that anywhere, often in the copy.
func (t *tamperer) displaceWithLikeness() {
	el := t.outer()
	likeness := t.likeness(el)
	el.Parent.Insert(el.Index(), likeness)
	if isInner(el) && t.chance(50) {
		t.put(el)
		return
	}
	t.insert(pick(t.dice, likeness.Where(func(n *dom.Node) bool { return n.Kind == dom.Element })...), el)
}

func (t *tamperer) cutOut() {
	if el := t.outer(); isInner(el) {
		root := t.doc.Root()
		t.doc.Insert(root.Index(), el)
		root.Remove()
	}
}

// splitText puts what no digest sees into the middle of a text.
func (t *tamperer) splitText() {
	text := t.find(func(n *dom.Node) bool { return n.Kind == dom.Text && isValue(n) })
	between := pick(t.dice, &dom.Node{Kind: dom.Comment}, t.find(oracle.IsSignature))
	if text == nil || between == nil {
		return
	}
	characters := []rune(text.Value)
	cut := t.IntN(len(characters))
	text.Value = string(characters[:cut])
	between.Remove()
	text.Parent.Insert(text.Index()+1, between)
	text.Parent.Insert(text.Index()+2, dom.NewText(string(characters[cut:])))
}

// declareNamesake declares a prefix that has the name of an attribute. Exclusive Canonicalization drops it.
func (t *tamperer) declareNamesake() {
	a := t.find(func(n *dom.Node) bool { return n.Kind == dom.Attribute })
	if a != nil && !slices.Contains([]string{"xml", a.Local}, a.Prefix) {
		a.Parent.Bind(a.Local, "urn:"+Forged)
	}
}
