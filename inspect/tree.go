package inspect

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// These keep a report small. Only what has the status of the row before it, or
// of the row above it, is ever left out.
const (
	likeRun     = 5       // siblings of one name that are shown before the rest fold
	unlikeRun   = 50      // likewise, whatever their names
	subtreeRows = 1500    // past this, a subtree of one status loses its lower levels
	softRows    = 5000    // past this, only a change of status earns a row
	hardRows    = 200_000 // past this there is no report
)

// maxWork bounds the claims handled, at a few seconds: a thousand signers around ten thousand parts.
const maxWork = 20_000_000

// A node is one row of the tree, with those under it. Its strings are raw until they are shown.
type node struct {
	name      string // @name for an attribute, and empty for text
	value     string
	hasValue  bool
	status    *status
	signature *signature
	children  []*node

	mixed  bool   // something in it has another status
	shape  uint64 // equal for nodes whose statuses are arranged alike
	rows   int    // kept, itself included
	inside int    // nodes under it, kept or not
	folded int    // if not 0, it stands for this many siblings like the one before
	varied bool   // and they have several names
}

// A frame is an open element.
type frame struct {
	*node
	zone         sigpart.Zone
	named        bool            // a signature binds its name
	within       *signature      // the nearest around it
	key          keyText         // in sigpart.KeyData
	der          sigpart.DERText // in sigpart.PropertyData
	ofText       *status
	like, unlike int // the lengths of the runs that its last child ends
}

// A builder is the event.Handler that makes the tree.
type builder struct {
	report *Report
	claims *claims
	budget *scan.Budget
	seed   maphash.Seed
	holder *status // of an element that is not signed, and whose name is bound

	zones      sigpart.Tracker
	finder     locate.Finder // gives places
	passedOver map[int]bool
	open       []frame // the first is the document
	elements   int
	rows       int
	text       []byte // the start of the current text, without leading white space
	longer     bool   // there is more of it
}

func (r *Report) buildTree(result *dsig.Result) error {
	scanner := hidden.Get(result).Document.LaterScanner()
	b := &builder{report: r, claims: newClaims(result, r.signatures), budget: scanner.Budget, seed: maphash.MakeSeed(), holder: &status{level: partly}}
	b.finder.Reset(scanner.IDs)
	b.passedOver = scanner.PassedOver
	top := &node{status: b.claims.status(b.claims.document)}
	b.open = []frame{{node: top}}
	if err := scanner.Source.Emit(b); err != nil {
		return err
	}
	r.nodes = top.children
	return nil
}

// keep copies no more of a string than can be shown.
func keep(text string, most int) string { return strings.Clone(text[:min(len(text), 4*most+4)]) }

func (b *builder) Start(el *event.Element) error {
	b.flush()
	ordinal, z := b.elements, b.zones.Start(el)
	b.elements++
	b.finder.Start(el)
	n := &node{name: keep(el.QName(), maxName), status: b.claims.element(ordinal)}
	if z == sigpart.Signature && b.passedOver[ordinal] {
		b.zones.MarkPassedOver()
		z = b.zones.Zone()
	} else if z == sigpart.Signature {
		n.signature = b.report.signatures[b.claims.numbers[ordinal]-1]
		if !n.signature.Holds {
			b.zones.MarkInvalid()
		}
	}
	if z == sigpart.SignedProperty { // These are the signer's words, so they are shown as content is.
		z = sigpart.Foreign
	}
	b.open = append(b.open, frame{
		node: n, zone: z, ofText: b.claims.text(ordinal), named: b.claims.named[ordinal],
		within: cmp.Or(n.signature, b.open[len(b.open)-1].within), key: keyText{free: strings.HasSuffix(el.Local, "Name")},
	})
	for i := range el.Attrs {
		if a := &el.Attrs[i]; !z.OwnsAttr(el, a) {
			b.addLeaf("@"+keep(a.QName(), maxName), a.Value, b.claims.attr(ordinal, a, &b.finder))
		}
	}
	return b.check()
}

func (b *builder) check() error {
	if b.rows > hardRows {
		return fmt.Errorf("inspect: the status changes more than %d times, which is too many to show (verify gives the verdict): %w", hardRows, dsig.ErrLimit)
	}
	if b.claims.work > maxWork {
		return fmt.Errorf("inspect: too many references overlap to be shown (verify gives the verdict): %w", dsig.ErrLimit)
	}
	return b.budget.Err()
}

func (b *builder) End(*event.Element) error {
	b.flush()
	f := b.open[len(b.open)-1]
	b.open = b.open[:len(b.open)-1]
	b.zones.End()
	b.finder.End()
	n, content := f.node, f.zone.IsContent()
	if !content && n.signature == nil && len(n.children) == 0 {
		return nil // the signature's own markup
	}
	if last := len(n.children) - 1; last >= 0 && (content || f.zone == sigpart.KeyData || f.zone == sigpart.PropertyData) {
		// The only text of a leaf goes on the leaf's row.
		if text := n.children[last]; text.name == "" && text.folded == 0 && text.status == n.status && (last == 0 || isAttr(n.children[last-1])) {
			n.value, n.hasValue, n.children = text.value, true, n.children[:last]
			n.rows, n.inside, b.rows = n.rows-1, n.inside-1, b.rows-1
			b.report.totals[text.status.level]--
			content = true
		}
	}
	// Anyone can add or rename any other container, whatever it holds; a signature's own have fixed names.
	fixed := f.named || f.zone != sigpart.Document && f.zone != sigpart.Foreign
	if fixed && n.signature == nil && n.mixed && n.status.level == unsigned && slices.ContainsFunc(n.children, (*node).holdsSomething) {
		n.status = b.holder
	}
	if content {
		b.report.totals[n.status.level]++
	}
	b.add(n)
	return b.check()
}

func isAttr(n *node) bool { return strings.HasPrefix(n.name, "@") && !n.varied }

func (n *node) holdsSomething() bool { return n.status.level != unsigned || n.signature != nil }

func (b *builder) Text(text string, _ bool) error {
	f := &b.open[len(b.open)-1]
	if f.zone == sigpart.KeyData {
		f.key.read(text)
	} else if f.zone == sigpart.PropertyData {
		f.der.Read(text)
	} else if f.zone.OwnsText() {
		return nil
	}
	if b.longer {
		return nil
	}
	if len(b.text) == 0 {
		text = strings.TrimLeft(text, " \t\r\n")
	}
	room := min(len(text), 4*maxValue-len(b.text))
	b.text, b.longer = append(b.text, text[:room]...), xmlchar.Trim(text[room:]) != ""
	return nil
}

// flush ends the current text.
func (b *builder) flush() {
	if len(b.text) == 0 {
		return
	}
	text := strings.Join(xmlchar.Fields(strings.ToValidUTF8(string(b.text), "")), " ")
	if b.longer {
		text += "…"
	}
	b.text, b.longer = b.text[:0], false
	f := &b.open[len(b.open)-1]
	switch {
	case f.zone == sigpart.KeyData && (!f.key.free || slices.Contains(f.within.names, text)):
	case f.zone == sigpart.PropertyData && f.der.IsWhole():
	default:
		b.addLeaf("", text, f.ofText)
	}
}

// A keyText tells free text in KeyInfo from a key, certificate or number.
type keyText struct {
	free  bool // it is a name, or is not base64 in long lines
	run   int  // the length of the current line
	short bool // a line has been short, which only the last may be
}

// shortLine is longer than most words, and shorter than any encoder's lines.
const shortLine = 32

func (k *keyText) read(text string) {
	for _, c := range text {
		if xmlchar.IsSpaceRune(c) {
			k.short, k.run = k.short || k.run > 0 && k.run < shortLine, 0
			continue
		}
		encoded := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '+' || c == '/' || c == '='
		k.free, k.run = k.free || k.short || !encoded, k.run+1
	}
}

func (b *builder) Comment(string) error {
	b.report.comments++
	return nil
}

func (b *builder) ProcInst(target, data string) error {
	if b.flush(); b.zones.Zone() != sigpart.Authenticated {
		b.addLeaf("<?"+keep(target, maxName)+"?>", data, b.open[len(b.open)-1].status)
	}
	return b.check()
}

func (b *builder) addLeaf(name, value string, s *status) {
	b.report.totals[s.level]++
	b.add(&node{name: name, value: keep(value, maxValue), hasValue: true, status: s})
}

// An outline is what two siblings must share for one to stand for the other.
type outline struct {
	status    *status
	signature *signature
	shape     uint64
}

func (n *node) outline() outline { return outline{n.status, n.signature, n.shape} }

// add gives the open element its next child, which is complete.
func (b *builder) add(n *node) {
	n.rows++
	b.rows++
	if !n.mixed {
		b.prune(n)
	}
	for i := 0; n.mixed && i < len(n.children); i++ {
		if c := n.children[i]; c.folded == 0 {
			n.shape = maphash.Comparable(b.seed, shapeStep{n.shape, c.name, c.outline()})
		}
	}
	f := &b.open[len(b.open)-1]
	f.inside += 1 + n.inside
	f.mixed = f.mixed || n.mixed || n.status != f.status || n.signature != nil
	var last *node
	if len(f.children) > 0 {
		last = f.children[len(f.children)-1]
	}
	switch {
	case last == nil || last.outline() != n.outline() || len(b.open) == 1 && n.inside > 0:
		f.like, f.unlike = 1, 1
	case last.name == n.name:
		f.like, f.unlike = f.like+1, f.unlike+1
	case n.mixed: // its name is part of what it shows
		f.like, f.unlike = 1, 1
	default:
		f.like, f.unlike = 1, f.unlike+1
	}
	if f.like <= likeRun && f.unlike <= unlikeRun && (f.unlike == 1 || b.rows <= softRows) {
		f.children, f.rows = append(f.children, n), f.rows+n.rows
		return
	}
	if b.rows -= n.rows; last.folded == 0 {
		last = &node{name: n.name, status: n.status, shape: n.shape, mixed: n.mixed, rows: 1}
		f.children, f.rows, b.rows = append(f.children, last), f.rows+1, b.rows+1
	}
	last.folded, last.varied = last.folded+1, last.varied || last.name != n.name
	if f.like > likeRun { // so that a long run of one name does not hide the next name
		f.unlike--
	}
}

type shapeStep struct {
	before uint64
	name   string
	outline
}

// prune drops detail from a subtree that has one status throughout.
func (b *builder) prune(n *node) {
	drop := func(from *node) {
		gone := from.rows - 1
		from.children, from.rows, b.rows = nil, 1, b.rows-gone
	}
	if n.rows > subtreeRows {
		for _, c := range n.children {
			drop(c)
		}
		n.rows = 1 + len(n.children)
	}
	if b.rows > softRows {
		drop(n)
	}
}
