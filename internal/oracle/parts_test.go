package oracle_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
	"github.com/xmlcsr/xmlcsr/internal/oracle/hostile"
)

// selectorsPerDocument is how many selectors Parts is asked for on a valid document.
const selectorsPerDocument = 4

// positional returns a path of child steps with positions that finds n alone.
func positional(n *dom.Node, wildcards bool) string {
	switch n.Kind {
	case dom.Document:
		return ""
	case dom.Attribute:
		return positional(n.Parent, wildcards) + "/@" + n.Local
	}
	name := n.Local
	if wildcards && !oracle.IsSignature(n) {
		name = "*"
	}
	alike := slices.DeleteFunc(n.Parent.Elements(), func(sibling *dom.Node) bool {
		return sibling.Local != name && (name != "*" || oracle.IsSignature(sibling))
	})
	return fmt.Sprintf("%s/%s[%d]", positional(n.Parent, wildcards), name, slices.Index(alike, n)+1)
}

// blind returns a path to n with no name in it, even for a signature. It is how a path that was meant
// for the document's own content comes to lead into a signature.
func blind(n *dom.Node) string {
	switch n.Kind {
	case dom.Document:
		return ""
	case dom.Attribute:
		return blind(n.Parent) + "/@" + n.Local
	}
	siblings := n.Parent.Elements()
	before := slices.DeleteFunc(siblings[:slices.Index(siblings, n)], oracle.IsSignature)
	return fmt.Sprintf("%s/*[%d]", blind(n.Parent), len(before)+1)
}

// tail returns a path that begins with //, and has only the last few steps to n, each in any form.
func (t *trial) tail(n *dom.Node) string {
	path := ""
	for range 1 + t.rand.IntN(3) {
		if n.Kind == dom.Document {
			break
		}
		form := pick(t, positional(n, false), blind(n))
		step := form[strings.LastIndex(form, "/"):]
		if t.chance(70) {
			step, _, _ = strings.Cut(step, "[")
		}
		path = step + path
		n = n.Parent
	}
	return "/" + path
}

// node returns an element or attribute, most often one in or around the target of some reference.
func (t *trial) node() *dom.Node {
	top := t.doc.Root()
	if t.valid && t.chance(70) {
		top = element(pick(t, pick(t, t.verdict.Signatures...).References...).Target)
	}
	markup := t.chance(10)
	nodes := top.Where(func(n *dom.Node) bool {
		isList := n.Nearest(oracle.DS, "SignedInfo") != nil || n.Nearest(oracle.DS, "Reference") != nil
		return (n.Kind == dom.Element || n.Kind == dom.Attribute) && (markup || !isList)
	})
	return pick(t, append(nodes, top)...)
}

// selector returns one that is likely to find something. It is fixed if it has only child steps with positions.
func (t *trial) selector() (selector string, fixed bool) {
	n := t.node()
	last := n.Local
	if n.Kind == dom.Attribute {
		last = "@" + last
	}
	switch t.rand.IntN(15) {
	case 0, 1:
		return "//" + last, false
	case 2:
		return "//" + pick(t, hostile.Names...) + pick(t, "", "", "[1]", "[2]", "/*", "/@k"), false
	case 3:
		return pick(t, "/Doc/*", "/Doc/*/*", "/*//*", "//*", "//@Id", "//@k", "/Doc//Note", "//*[2]",
			"/Doc/*/*/*", "/Doc/*[1]//Note", "/Doc/*//Item", "//Item//Note"), false
	case 4:
		if id := n.Get("Id"); id != "" {
			return "#" + id, false
		}
		return pick(t, "//Signature", "//Signature/Object", "/Doc/Signature/*", "//Signature//Note", "/*"), false
	case 5:
		return blind(n), false
	case 6, 7:
		return t.tail(n), false
	case 8:
		return positional(n.Parent, false) + "/" + last, false
	}
	return positional(n, t.chance(60)), oracle.SignatureAround(n) == nil
}

// promised reports whether the engine must see that r covers n. It may refuse some nodes that are signed,
// since it tracks what a transform leaves out by element, and not for the instructions outside the root.
func promised(r *oracle.Reference, n *dom.Node) bool {
	isXPath := func(el *dom.Node) bool { return el.Local == "XPath" }
	if n.Kind == dom.Instruction && !r.CSR && len(r.Element.Where(isXPath)) > 0 {
		return false
	}
	if n.Kind != dom.Attribute || n == r.Target {
		return r.Covers(n)
	}
	// An element that lacks any node counts as left out, and so as a gap across which xml:base is joined.
	if n.Name() == "xml:base" && !r.Covers(element(r.Target)) {
		return false
	}
	return r.Covers(n) && r.KeepsOwnNodes(n.Parent)
}

func (t *trial) promises(s *oracle.Signature, n *dom.Node) bool {
	return slices.ContainsFunc(s.Grants(t.onlyCSR), func(r *oracle.Reference) bool { return promised(r, n) })
}

// expect says whether the engine may, and whether it must, accept a selector that finds these nodes.
func (t *trial) expect(selector string, nodes []*dom.Node) (may, must bool) {
	may = t.valid && len(t.verdict.Answer(selector, nodes, t.onlyCSR)) > 0
	must = may
	for _, n := range nodes {
		answering := t.verdict.Answering(n, t.onlyCSR)
		may = may && len(answering) > 0
		must = must && slices.ContainsFunc(answering, func(s *oracle.Signature) bool { return t.promises(s, n) })
	}
	return may, must
}

// compareOutcome holds the engine's answer for a selector to the reference verifier's.
func (t *trial) compareOutcome(selector string, nodes []*dom.Node, err error) error {
	may, must := t.expect(selector, nodes)
	switch {
	case err == nil && !may:
		return fmt.Errorf("accepted, but it finds %d nodes, and they are not all covered", len(nodes))
	case err != nil && must:
		return fmt.Errorf("refused, but its %d nodes are covered: %w", len(nodes), err)
	case err != nil && t.valid && !errors.Is(err, dsig.ErrUnsigned):
		return fmt.Errorf("refused with another cause than unsigned: %w", err)
	case err != nil && may:
		t.count("selectors: signed, but refused out of caution")
	}
	return nil
}

func (t *trial) checkParts() error {
	for range selectorsPerDocument {
		selector, fixed := t.selector()
		if err := t.checkSelector(selector, fixed); err != nil {
			return fmt.Errorf("%s: %w", selector, err)
		}
	}
	return nil
}

func (t *trial) checkSelector(selector string, fixed bool) error {
	nodes := oracle.Select(t.doc, selector)
	parts, err := t.result.Parts(selector)
	t.countEither("Parts: ", err == nil, "handed out", "refused")
	if fault := t.compareOutcome(selector, nodes, err); fault != nil || err != nil {
		return fault
	}
	nodes = t.verdict.Answer(selector, nodes, t.onlyCSR)
	if len(parts) != len(nodes) {
		return fmt.Errorf("%d parts, want %d", len(parts), len(nodes))
	}
	for i, n := range nodes {
		if err := t.comparePart(selector, nodes, parts[i], n); err != nil {
			return fmt.Errorf("%s: %w", parts[i].Path, err)
		}
	}
	if t.chance(10) {
		el, err := t.result.Element(selector)
		single := len(nodes) == 1 && nodes[0].Kind == dom.Element
		if (err == nil) != single || single && outline(handedOut(el)) != outline(nodes[0]) {
			return fmt.Errorf("unlike Parts, Element says %s", say(err))
		}
	}
	return t.compareWithSigned(selector, fixed, parts, nodes)
}

func content(part dsig.Part) *dom.Node {
	if part.Element == nil {
		return &dom.Node{Kind: dom.Attribute, Value: part.Value}
	}
	return handedOut(part.Element)
}

func (t *trial) comparePart(selector string, found []*dom.Node, part dsig.Part, n *dom.Node) error {
	got := content(part)
	if hasForgery(got) || outline(got) != outline(n) {
		return fmt.Errorf("the content is %s, want %s", got.AppendXML(nil), n.AppendXML(nil))
	}
	answering := slices.DeleteFunc(t.verdict.Answering(n, t.onlyCSR), func(s *oracle.Signature) bool {
		alone := oracle.Verdict{Signatures: []*oracle.Signature{s}}
		return !slices.Contains(alone.Answer(selector, found, t.onlyCSR), n)
	})
	for i, s := range t.verdict.Signatures {
		named := slices.Contains(part.Signatures, t.result.Signatures[i])
		answers := slices.Contains(answering, s)
		if named && !answers || !named && answers && t.promises(s, n) {
			return fmt.Errorf("signature %d is named as covering it: %v", i+1, named)
		}
	}
	// An xml: attribute that every covering reference signs must be there, though it may have been joined.
	for _, a := range n.Attrs {
		signed := a.Prefix == "xml"
		for _, s := range answering {
			for _, r := range s.Grants(t.onlyCSR) {
				signed = signed && (!r.Covers(n) || promised(r, a))
			}
		}
		if signed && !strings.HasSuffix(got.Get(a.Name()), a.Value) {
			return fmt.Errorf("the signed %s is %q, want %q", a.Name(), got.Get(a.Name()), a.Value)
		}
	}
	return nil
}

// isPlaced reports whether a signature fixes where n stands.
func (t *trial) isPlaced(n *dom.Node) bool {
	for _, s := range t.verdict.Signatures {
		for _, r := range s.Grants(t.onlyCSR) {
			if r.Covers(n) && (r.CSR || r.Target == t.doc && r.Covers(t.doc) && t.signedWhole(s, r)) {
				return true
			}
		}
	}
	return false
}

// compareWithSigned holds the engine to itself, whatever the reference verifier makes of selectors. No edit may
// change what a path of positions returns, if it finds a node whose place is fixed. Moving signatures may not
// change what any path returns that does not name one.
func (t *trial) compareWithSigned(selector string, fixed bool, parts []dsig.Part, nodes []*dom.Node) error {
	placed := fixed && slices.ContainsFunc(nodes, t.isPlaced)
	onlyMoved := !slices.ContainsFunc(t.edits, func(name string) bool { return name != hostile.MoveSignature })
	if t.edits == nil || t.signedVerdict.Err != nil || !placed && (!onlyMoved || oracle.NamesMarkup(selector)) {
		return nil
	}
	if t.signedResult == nil {
		t.signedResult, _ = (&dsig.Verifier{Certificates: t.trusted}).Verify(t.signed.Document.AppendXML(nil))
	}
	before, err := t.signedResult.Parts(selector)
	if err != nil {
		// A signature that held unsigned content can have been in the way, and have been moved out of it.
		found := oracle.Select(t.signed.Document, selector)
		if !placed || slices.ContainsFunc(found, func(n *dom.Node) bool { return oracle.SignatureAround(n) != nil }) {
			return nil
		}
		return fmt.Errorf("on the signed document it gave %w", err)
	}
	t.count("selectors: same node as when signed")
	now, then := outlines(parts), outlines(before)
	if oracle.SignatureAround(nodes[0]) != nil { // signatures can change places among themselves
		slices.Sort(now)
		slices.Sort(then)
	}
	if now[0] != then[0] || !slices.Equal(slices.Sorted(slices.Values(now)), slices.Sorted(slices.Values(then))) {
		return fmt.Errorf("it gives %q, and on the signed document gave %q", now, then)
	}
	return nil
}

func outlines(parts []dsig.Part) []string {
	var list []string
	for _, part := range parts {
		list = append(list, outline(content(part)))
	}
	return list
}

// signedWhole reports whether r covered all of the document when it was made, too.
func (t *trial) signedWhole(s *oracle.Signature, r *oracle.Reference) bool {
	then, err := oracle.Compute(original(r.Element), original(s.Element))
	return err == nil && then.Covers(t.signed.Document)
}

func (t *trial) checkRequire() error {
	selector, _ := t.selector()
	nodes := oracle.Select(t.doc, selector)
	if t.chance(10) {
		selector = "/"
		nodes = t.doc.Where(func(n *dom.Node) bool { return n.Parent == t.doc && n.Kind != dom.Comment })
	}
	v := t.verifier()
	v.Require = []string{selector}
	_, err := v.Verify(t.data)
	t.countEither("Require: ", err == nil, "met", "not met")
	if fault := t.compareOutcome(selector, nodes, err); fault != nil {
		return fmt.Errorf("%s: %w", selector, fault)
	}
	if _, partsErr := t.result.Parts(selector); selector != "/" && (partsErr == nil) != (err == nil) {
		return fmt.Errorf("of %s it says %s, and Parts %s", selector, say(err), say(partsErr))
	}
	return nil
}
