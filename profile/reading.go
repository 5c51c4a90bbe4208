package profile

import (
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// Many programs verify, and then read the input again: they take the first element of a name, and the first text in
// it. A reading follows the document as they do, and refuses what anyone could have added to mislead them:
//
//   - in a signature, unsigned content or a required element;
//   - before a required element, one of the same local name that is not required;
//   - in a required element's text, a comment or a signature;
//   - on a required element, a prefix with the name of one of its attributes, which some parsers take for that attribute.
type reading struct {
	*demand
	finder     locate.Finder
	zones      sigpart.Tracker
	budget     *scan.Budget
	passedOver map[int]bool
	unsigned   map[int]*locate.Place // what signatures carry and no reference covers, by ordinal

	open  []openElement // open[0] stands for the document
	first map[string]firstOfName
	// refusal is kept aside, since an error that stops the pass would be taken for a fault in reading.
	refusal error
}

// The tags of a reading's queries: tagAsked is for what the caller requires, which may be a part of a signature.
// The two for namesakes are the profile's selectors that end in a name, and in *.
const (
	tagRequired = iota
	tagAsked
	tagExcept
	tagNamesake
	tagAnyNamesake
)

type openElement struct {
	inRequired bool // it is a required element or is inside one, signed or not
	apart      bool // it is in a signature, and in no part of that which the caller requires; or in the container
	carried    bool // it is unsigned content of a signature
	unjudged   bool // it is in a signature that is passed over
	inToken    bool // it is KeyInfo's SecurityTokenReference, or one of the tokenParts in that
	isProperty bool // it is XAdES's QualifyingProperties, or has the standard's name and place among the unsigned ones
	text       textRun
}

// tokenParts has, by namespace, the elements by which a SecurityTokenReference names a certificate.
var tokenParts = map[string][]string{
	scan.WSSENamespace:  {"Reference", "KeyIdentifier"},
	event.DSigNamespace: {"X509Data", "X509IssuerSerial", "X509IssuerName", "X509SerialNumber"},
}

func (e openElement) isRequired() bool { return e.inRequired && !e.apart }

// firstOfName is the element that a reader takes for a name.
type firstOfName struct {
	place   *locate.Place // nil if it is required
	excused bool          // by a selector that ends in *
}

// A textRun is the text of a required element between two of its tags or children.
type textRun struct{ interrupted, hasValue bool }

// nameCost is the memory that remembering a name takes, beyond its length.
const nameCost = 256

// checkReading makes one pass over doc. Asked is what the caller requires.
// Carried is what the signatures hold, and no reference covers.
func (d *demand) checkReading(doc *reference.Document, required, asked []locate.Selector, carried []*locate.Place) error {
	scanner := doc.LaterScanner()
	scanner.Budget.Credit(doc.Scanner.Size)
	r := &reading{
		demand: d, budget: scanner.Budget, passedOver: scanner.PassedOver,
		unsigned: map[int]*locate.Place{}, open: []openElement{{}}, first: map[string]firstOfName{},
	}
	for _, p := range carried {
		if p.Attr {
			return r.errCarried(p)
		}
		r.unsigned[p.Ordinal] = p
	}
	r.finder.Reset(scanner.IDs)
	if len(d.parts) > 0 { // They are the caller's too.
		required, asked = nil, slices.Concat(required, asked)
	}
	for _, selector := range asked {
		r.finder.Add(selector.Query, tagAsked)
	}
	for _, selector := range required {
		r.finder.Add(selector.Query, tagRequired)
	}
	if d.Verify.Except.Text != "" {
		r.finder.Add(d.Verify.Except.Query, tagExcept)
	}
	for _, selector := range d.Verify.Namesakes {
		if strings.HasSuffix(selector.Text, "*") {
			r.finder.Add(selector.Query, tagAnyNamesake)
		} else {
			r.finder.Add(selector.Query, tagNamesake)
		}
	}
	if err := scanner.Source.Emit(r); err != nil {
		return err
	}
	return r.refusal
}

func (r *reading) Start(el *event.Element) error {
	var found [tagAnyNamesake + 1]bool
	hasRequiredAttr := false
	for _, hit := range r.finder.Start(el) {
		hasRequiredAttr = hasRequiredAttr || hit.Attr != nil && (hit.Tag == tagRequired || hit.Tag == tagAsked)
		found[hit.Tag] = found[hit.Tag] || hit.Attr == nil
	}
	zone := r.zones.Start(el)
	parent := r.current()
	own := *parent
	own.text = textRun{}
	isNamed := found[tagRequired] || found[tagAsked]
	own.inRequired = own.inRequired || isNamed
	own.apart = own.apart || found[tagExcept] || zone == sigpart.Signature
	r.followSignatures(el, zone, &own)
	isMarkup := zone != sigpart.Document && zone != sigpart.Foreign || own.inToken
	// Of all that stands apart, only a signature's own markup can be required, and only by the caller.
	isContent := found[tagRequired] || (isNamed || hasRequiredAttr) && !isMarkup
	isMisplaced := isContent && (own.apart || zone != sigpart.Document)
	if isMarkup && found[tagAsked] {
		own.apart = false
	}
	if own.isRequired() && zone != sigpart.Signature { // A signed child ends a run of text, and anything else splits it.
		parent.text = textRun{}
	} else {
		parent.text.interrupted = true
	}
	r.open = append(r.open, own)
	if r.refusal != nil {
		return nil
	}
	switch {
	case isMisplaced:
		r.refuse("%s stands in a signature or its container, where anyone can have moved it")
		return nil
	case own.isRequired() || hasRequiredAttr:
		return r.startRequired(el, isNamed || hasRequiredAttr)
	}
	if isMarkup || found[tagNamesake] {
		return nil
	}
	return r.startOther(el, found[tagAnyNamesake])
}

// startOther takes an element that is not required. One that is not excused takes the place of one that is.
func (r *reading) startOther(el *event.Element, excused bool) error {
	if first, seen := r.first[el.Local]; seen && (!first.excused || excused) {
		return nil
	}
	return r.remember(el, firstOfName{r.finder.Place(nil), excused})
}

func (r *reading) remember(el *event.Element, first firstOfName) error {
	r.first[strings.Clone(el.Local)] = first
	return r.budget.Hold(nameCost + len(el.Local))
}

// followSignatures refuses an unsigned element in a signature, unless a standard or the profile lists it.
// Of a signature that is passed over, that goes only for what is not its own markup, and only in a required element.
func (r *reading) followSignatures(el *event.Element, zone sigpart.Zone, own *openElement) {
	if zone == sigpart.Document {
		return
	}
	ordinal := r.finder.Count() - 1
	if zone == sigpart.Signature {
		own.unjudged = r.passedOver[ordinal]
		own.carried = false
		if own.unjudged {
			r.zones.MarkInvalid()
		}
	}
	own.carried = own.carried || r.unsigned[ordinal] != nil
	own.inToken = own.inToken && slices.Contains(tokenParts[el.Space], el.Local) ||
		el.Is(scan.WSSENamespace, "SecurityTokenReference") && el.Parent.Is(event.DSigNamespace, "KeyInfo")
	own.isProperty = zone == sigpart.Properties || own.isProperty && sigpart.IsValidationPart(el)
	isStandard := own.inToken || own.isProperty && zone == sigpart.Foreign
	counts := own.carried && !isStandard && (!own.unjudged || own.inRequired && zone == sigpart.Foreign)
	if counts && r.refusal == nil && !slices.Contains(r.Verify.Carries, el.Local) {
		r.refusal = r.errCarried(r.finder.Place(nil))
	}
}

func (r *reading) errCarried(p *locate.Place) error {
	return fault.At(p.String(), fault.Unsigned,
		"a signature carries unsigned content, at %s, and the profile %s allows none", p, r.name)
}

// startRequired takes an element that is required, or is inside one. If isNamed, a selector finds the element itself.
func (r *reading) startRequired(el *event.Element, isNamed bool) error {
	for _, decl := range el.Decls {
		if slices.ContainsFunc(el.Attrs, func(a event.Attr) bool { return a.Local == decl.Prefix }) {
			r.refuse("%s declares the prefix %s, which could be read in place of its attribute of that name", decl.Prefix)
		}
	}
	if err := r.budget.Charge(len(el.Decls) * len(el.Attrs)); err != nil {
		return err
	}
	first, seen := r.first[el.Local]
	if seen && first.place == nil {
		return nil
	}
	if first.excused && !isNamed {
		return nil // The excuse does not hold for a later element of this name that is required itself.
	}
	if seen && len(r.parts) == 0 {
		r.refuse("%s is required, and %s, which is not, comes first and could be read in its place", first.place)
	}
	return r.remember(el, firstOfName{})
}

// refuse takes a message that begins with the place of the open element.
func (r *reading) refuse(format string, args ...any) {
	at := r.finder.Place(nil)
	r.refusal = fault.At(at.String(), fault.Unsigned, format, append([]any{at}, args...)...)
}

func (r *reading) End(*event.Element) error {
	r.open = r.open[:len(r.open)-1]
	r.zones.End()
	r.finder.End()
	return r.budget.Err()
}

func (r *reading) current() *openElement { return &r.open[len(r.open)-1] }

func (r *reading) Text(text string, _ bool) error {
	el := r.current()
	if !el.isRequired() || r.refusal != nil {
		return nil
	}
	el.text.hasValue = el.text.hasValue || xmlchar.Trim(text) != ""
	if el.text.interrupted && el.text.hasValue {
		r.refuse("the text of %s is split by a comment or a signature, so a reader could take a part for the whole")
	}
	return nil
}

func (r *reading) Comment(string) error {
	r.current().text.interrupted = true
	return nil
}

func (r *reading) ProcInst(_, _ string) error { return nil }
