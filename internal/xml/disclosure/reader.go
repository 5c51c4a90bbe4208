package disclosure

import (
	"encoding/base64"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

const (
	// entryBytes is about the memory of an entry, and of what is kept of its element. Each step of its node takes stepBytes.
	entryBytes = 400
	stepBytes  = 4
	// maxValueText is the length of the longest hash in base64.
	maxValueText = 88
)

// An Allowance bounds the memory for all the lists of a document.
type Allowance struct{ Max, spent int }

// Spend counts an entry for n.
func (a *Allowance) Spend(n Node) error {
	a.spent += entryBytes + stepBytes*len(n)
	return limit.Check(a.spent, a.Max, "DisclosureBytes", "bytes of memory for redactable elements")
}

// A Reader takes what is inside one ds:Object, and reads the list if there is one. It keeps its
// errors in that list, since an Object of any other kind of signature may hold anything.
type Reader struct {
	Allowance *Allowance

	list      *List
	depth     int  // 1 in the list, and 2 in an entry
	hasOthers bool // the Object holds more than a list
	text      []byte
}

// List returns the Object's list, or nil if it has none.
func (r *Reader) List() *List {
	if r.hasOthers {
		r.fail("must be all that its Object holds")
	}
	return r.list
}

// isReading reports whether the open element is in a list that has no error so far.
func (r *Reader) isReading() bool {
	return r.depth > 0 && r.list != nil && r.list.Err == nil && !r.hasOthers
}

func (r *Reader) fail(format string, args ...any) {
	if r.list != nil && r.list.Err == nil {
		r.list.Err = fault.New(fault.Malformed, "the list of redactable elements "+format, args...)
	}
}

// Start takes an element.
func (r *Reader) Start(el *event.Element) {
	r.depth++
	switch {
	case r.depth == 1 && r.list == nil && el.Is(event.CSRNamespace, "Disclosures"):
		r.list = &List{Prefix: strings.Clone(el.Prefix)}
		if len(el.Attrs) > 0 {
			r.fail("has an attribute")
		}
	case r.depth == 1:
		r.hasOthers = true
	case r.isReading():
		r.startEntry(el)
	}
}

func (r *Reader) startEntry(el *event.Element) {
	hidden := el.Is(event.CSRNamespace, "Redacted")
	isEntry := r.depth == 2 && (hidden || el.Is(event.CSRNamespace, "Salt"))
	if !isEntry || len(el.Attrs) != 1 || !el.Attrs[0].Is("", "Node") {
		r.fail("holds %s, which is not a Salt or a Redacted with only a Node", el.QName())
		return
	}
	node := parseNode(el.Attrs[0].Value)
	entries := r.list.Entries
	switch {
	case node == nil:
		r.fail("has the Node %.80q, which names no element below the root", el.Attrs[0].Value)
	case len(entries) > 0 && slices.Compare(entries[len(entries)-1].Node, node) >= 0:
		r.fail("repeats %.80s, or is not in document order", node)
	default:
		r.list.Entries = append(event.WithRoom(entries), Entry{Node: node, Hidden: hidden, Begin: el.Begin})
		r.list.Err = r.Allowance.Spend(node)
		r.text = r.text[:0]
	}
}

// End closes the open element. It reports false if that is the Object itself.
func (r *Reader) End(el *event.Element) bool {
	if r.depth == 2 && r.isReading() {
		r.endEntry(el)
	}
	r.depth--
	return r.depth >= 0
}

var strictBase64 = base64.StdEncoding.Strict()

func (r *Reader) endEntry(el *event.Element) {
	entry := &r.list.Entries[len(r.list.Entries)-1]
	entry.End = el.End
	var err error
	if entry.Value, err = strictBase64.AppendDecode(nil, r.text); err != nil {
		r.fail("has a value for %.80s that is not base64", entry.Node)
	} else if !entry.Hidden && len(entry.Value) != SaltBytes {
		r.fail("has a salt for %.80s that is not of %d bytes", entry.Node, SaltBytes)
	}
}

// Text takes character data.
func (r *Reader) Text(text string) {
	if r.depth != 2 || !r.isReading() {
		r.hasOthers = r.hasOthers || xmlchar.Trim(text) != ""
		return
	}
	for i := 0; i < len(text) && len(r.text) <= maxValueText; i++ { // one more is never base64
		if !xmlchar.IsSpace(text[i]) {
			r.text = append(r.text, text[i])
		}
	}
}

// Other takes a comment or an instruction.
func (r *Reader) Other() { r.hasOthers = true }
