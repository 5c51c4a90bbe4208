package inspect

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/xml/disclosure"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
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
	hideable  bool // it is shown, and a signer allows it to be hidden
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
	zone   sigpart.Zone
	named  bool            // a signature binds its name
	within *signature      // the nearest around it
	isName bool            // in sigpart.KeyData, whether it is for a name, which may look like base64
	der    sigpart.DERText // in sigpart.KeyData and sigpart.PropertyData
	ofText *status
	isList bool // it is the ds:Object of a redactable signature's list
	like   int  // how many of its last children have one name and one outline
	unlike int  // how many have one outline, whatever their names
}

// A builder is the event.Handler that makes the tree.
type builder struct {
	report       *Report
	claims       *claims
	budget       *scan.Budget
	seed         maphash.Seed
	partlySigned *status // of an element that is not signed, and whose name is bound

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
	b := &builder{
		report:       r,
		claims:       newClaims(result, r.signatures),
		budget:       scanner.Budget,
		seed:         maphash.MakeSeed(),
		partlySigned: &status{level: partly},
	}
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
func keep(text string, most int) string {
	return strings.Clone(text[:min(len(text), utf8.UTFMax*(most+1))])
}

func (b *builder) Start(el *event.Element) error {
	b.endText()
	ordinal := b.elements
	z := b.zones.Start(el)
	b.elements++
	b.finder.Start(el)
	if b.claims.hidden[ordinal] { // Only its expanded name is signed.
		el = &event.Element{Name: disclosure.Placeholder(el).Name}
	}
	n := &node{name: keep(el.QName(), maxName), status: b.claims.element(ordinal)}
	n.hideable = b.claims.hideable[ordinal] && !b.claims.hidden[ordinal]
	if z == sigpart.Disclosures {
		b.open[len(b.open)-1].isList = true
	}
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
		node:   n,
		zone:   z,
		ofText: b.claims.text(ordinal),
		named:  b.claims.named[ordinal],
		within: cmp.Or(n.signature, b.open[len(b.open)-1].within),
		isName: strings.HasSuffix(el.Local, "Name"),
	})
	for i := range el.Attrs {
		if a := &el.Attrs[i]; !z.OwnsAttr(el, a) {
			b.addLeaf("@"+keep(a.QName(), maxName), a.Value, b.claims.attr(ordinal, a, &b.finder))
		}
	}
	return b.checkLimits()
}

func (b *builder) checkLimits() error {
	if b.rows > hardRows {
		return fmt.Errorf("inspect: the status changes more than %d times, which is too many to show "+
			"(verify gives the verdict): %w", hardRows, dsig.ErrLimit)
	}
	if b.claims.work > maxWork {
		return fmt.Errorf("inspect: too many references overlap to be shown (verify gives the verdict): %w", dsig.ErrLimit)
	}
	return b.budget.Err()
}

func (b *builder) End(*event.Element) error {
	b.endText()
	f := b.open[len(b.open)-1]
	b.open = b.open[:len(b.open)-1]
	b.zones.End()
	b.finder.End()
	n := f.node
	content := f.zone.IsContent() && !f.isList
	if !content && n.signature == nil && len(n.children) == 0 {
		return nil // the signature's own markup
	}
	showsText := content || f.zone == sigpart.KeyData || f.zone == sigpart.PropertyData
	if showsText && n.hasOnlyText() {
		b.mergeText(n)
		content = true
	}
	// Anyone can add or rename any other container, whatever it holds; a signature's own have fixed names.
	fixed := f.named || f.zone != sigpart.Document && f.zone != sigpart.Foreign
	unsignedContainer := n.signature == nil && n.mixed && n.status.level == unsigned
	if fixed && unsignedContainer && slices.ContainsFunc(n.children, (*node).hasClaimOrSignature) {
		n.status = b.partlySigned
	}
	if content {
		b.report.totals[n.status.level]++
	}
	b.add(n)
	return b.checkLimits()
}

// hasOnlyText reports whether all that follows n's attributes is one text, which has n's own status.
func (n *node) hasOnlyText() bool {
	last := len(n.children) - 1
	if last < 0 {
		return false
	}
	text := n.children[last]
	isText := text.name == "" && text.folded == 0
	return isText && text.status == n.status && (last == 0 || isAttr(n.children[last-1]))
}

// mergeText moves the only text of n to n's own row.
func (b *builder) mergeText(n *node) {
	last := len(n.children) - 1
	text := n.children[last]
	n.value = text.value
	n.hasValue = true
	n.children = n.children[:last]
	n.rows--
	n.inside--
	b.rows--
	b.report.totals[text.status.level]--
}

func isAttr(n *node) bool { return strings.HasPrefix(n.name, "@") && !n.varied }

func (n *node) hasClaimOrSignature() bool { return n.status.level != unsigned || n.signature != nil }

func (b *builder) Text(text string, _ bool) error {
	f := &b.open[len(b.open)-1]
	if f.zone == sigpart.KeyData || f.zone == sigpart.PropertyData {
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
	room := min(len(text), utf8.UTFMax*maxValue-len(b.text))
	b.text = append(b.text, text[:room]...)
	b.longer = xmlchar.Trim(text[room:]) != ""
	return nil
}

// endText ends the current text.
func (b *builder) endText() {
	if len(b.text) == 0 {
		return
	}
	text := strings.Join(xmlchar.Fields(strings.ToValidUTF8(string(b.text), "")), " ")
	if b.longer {
		text += "…"
	}
	b.text = b.text[:0]
	b.longer = false
	f := &b.open[len(b.open)-1]
	switch {
	case f.zone == sigpart.KeyData && (!f.isName && f.der.IsBase64() || slices.Contains(f.within.names, text)):
	case f.zone == sigpart.PropertyData && f.der.IsWhole():
	default:
		b.addLeaf("", text, f.ofText)
	}
}

func (b *builder) Comment(string) error {
	b.report.comments++
	return nil
}

func (b *builder) ProcInst(target, data string) error {
	b.endText()
	if b.zones.Zone() != sigpart.Authenticated {
		b.addLeaf("<?"+keep(target, maxName)+"?>", data, b.open[len(b.open)-1].status)
	}
	return b.checkLimits()
}

func (b *builder) addLeaf(name, value string, s *status) {
	b.report.totals[s.level]++
	b.add(&node{name: name, value: keep(value, maxValue), hasValue: true, status: s})
}
