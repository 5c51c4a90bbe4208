package scan

import (
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/disclosure"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// WSSENamespace is the namespace of WS-Security's tokens.
const WSSENamespace = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"

// What the index is charged, against MaxBytes. Each is about the memory that the thing takes beyond its strings.
const (
	nodeCost    = 128 // an element, a comment or an instruction in an etree
	attrCost    = 64  // an attribute or a namespace declaration
	textCost    = 64  // a piece of text
	bindingCost = 32  // a namespace binding that is copied into Scopes

	// A text comes in pieces, and joining them leaves garbage. So each byte
	// counts textFactor times, and once more past the first longText of a piece.
	textFactor = 2
	longText   = 8 << 10
)

// A SignatureIndex gathers a document's signatures. Nothing in it is authenticated.
type SignatureIndex struct {
	MaxSignatures, MaxBytes int
	Disclosures             disclosure.Allowance
	// Copy is tree.Builder's.
	Copy bool
	// Watcher, if set, is shown all that is in the signatures, and so needs no pass of its own.
	Watcher Watcher

	Signatures []*Signature
	// Tokens are the wsse:BinarySecurityToken elements, by ID.
	Tokens map[string]*etree.Element
	// Manifests has the ordinals of the ds:Object elements that hold a ds:Manifest.
	Manifests map[int]bool
	// Scopes has the namespaces in force at each XPath element of a
	// ds:Transform, by ordinal, since Exclusive Canonicalization drops them.
	Scopes map[int][]event.Binding

	builder *tree.Builder      // set while events are being kept
	object  *disclosure.Reader // set in a ds:Object of a signature that is a child of the root
	depth   int
	open    []*Signature
	inside  []inSignature
	spent   int
	changes []change
	stubs   []stub
}

// A Watcher receives the elements and the text of every ds:Signature, as an [event.Handler] would.
type Watcher interface {
	Start(el *event.Element, ordinal int) error
	Text(text string) error
	End(el *event.Element)
}

// A Signature is a ds:Signature element.
type Signature struct {
	Place  *locate.Place
	Number int // in document order, from 1
	// Begin and End are its offsets in the document's text, as in [event.Element].
	Begin, End int64
	// Element is a copy with its ds:Object children emptied, which may be of any
	// size. Its ancestors are stubs with the namespaces and xml: attributes of the real ones.
	Element *etree.Element
	// Qualified is set if one of its ds:Object children holds XAdES properties.
	Qualified bool
	// Extras are the outermost nodes in it that are not its own markup, signed or not. An
	// element is listed also for having text where none belongs. Nested signatures have their own.
	Extras []*locate.Place
	// Archives counts its archive timestamps, and ExclusiveArchives those to
	// which a namespace matters only where it is used.
	Archives, ExclusiveArchives int
	// StampsData is set if it has another timestamp over what its references digest.
	StampsData bool
	// Disclosures is its list of redactable elements, or nil. Only a child of the root can have one.
	Disclosures *disclosure.List
}

// At returns the signature that is the element of that ordinal, or nil.
func (s *SignatureIndex) At(ordinal int) *Signature {
	compare := func(s *Signature, n int) int { return s.Place.Ordinal - n }
	i, found := slices.BinarySearchFunc(s.Signatures, ordinal, compare)
	if !found {
		return nil
	}
	return s.Signatures[i]
}

// Release lets go of Element. Its nodes share slabs, so one that is kept would keep
// all. Its link to its parent stays, for a signature nested in it.
func (s *Signature) Release() {
	parent := s.Element.Parent()
	parent.Child = slices.DeleteFunc(parent.Child, func(t etree.Token) bool { return t == etree.Token(s.Element) })
	s.Element = nil
}

// A change restores the builder when the element at depth ends.
type change struct {
	depth     int
	builder   *tree.Builder
	signature bool
}

// A stub stands for the open element at depth, for all the signatures in it.
type stub struct {
	depth int
	el    *etree.Element
}

func (s *SignatureIndex) spend(size int) error {
	s.spent += size
	if s.spent > s.MaxBytes {
		return PastSignatureBytes(s.MaxBytes)
	}
	return nil
}

// PastSignatureBytes is the error for signatures that take more memory than most.
func PastSignatureBytes(most int) error {
	return &limit.Error{Name: "SignatureBytes", What: "bytes of memory for the document's signatures", Max: most}
}

// mayBeIndexed rules out most elements at the cost of a comparison or two.
func mayBeIndexed(local string) bool {
	return local == "Signature" || local == "Manifest" || local == "BinarySecurityToken" || local == "XPath"
}

func (s *SignatureIndex) start(el *event.Element, p *pass) error {
	s.depth++
	if s.builder == nil && len(s.open) == 0 && !mayBeIndexed(el.Local) {
		return nil
	}
	if err := s.record(el, p); err != nil || len(s.open) == 0 {
		return err
	}
	return s.startInSignature(el, p)
}

func (s *SignatureIndex) record(el *event.Element, p *pass) error {
	signature := el.IsSignature()
	token := el.Is(WSSENamespace, "BinarySecurityToken")
	if s.Watcher != nil && (signature || len(s.open) > 0) {
		if err := s.Watcher.Start(el, p.finder.Count()-1); err != nil {
			return err
		}
	}
	if n := len(s.open); n > 0 {
		s.open[n-1].countArchives(el)
		s.startInObject(el)
	}
	if signature || token {
		s.changes = append(s.changes, change{s.depth, s.builder, signature})
		if s.builder == nil {
			at, err := s.stub(el.Parent, s.depth-1)
			if err != nil {
				return err
			}
			s.builder = &tree.Builder{At: at, Copy: s.Copy}
		}
	}
	if s.builder != nil {
		if err := s.keep(s.builder, el); err != nil {
			return err
		}
	}
	switch {
	case signature:
		if len(s.Signatures) == s.MaxSignatures {
			return &limit.Error{Name: "Signatures", What: "signatures", Max: s.MaxSignatures}
		}
		place, size := p.place(nil)
		found := &Signature{Place: place, Number: len(s.Signatures) + 1, Element: s.builder.At}
		s.Signatures = append(s.Signatures, found)
		s.open = append(s.open, found)
		return s.spend(size)
	case token:
		place, size := p.place(nil)
		for _, id := range place.IDs {
			put(&s.Tokens, id, s.builder.At)
		}
		return s.spend(size)
	case el.Local == "XPath" && el.Parent != nil && el.Parent.Is(event.DSigNamespace, "Transform"):
		scope := el.InScope(nil)
		put(&s.Scopes, p.finder.Count()-1, scope)
		work := nodeCost
		for a := el; a != nil; a = a.Parent {
			work += 1 + bindingCost*len(a.Decls)
		}
		return s.spend(work)
	case sigpart.IsQualifyingProperties(el):
		place, size := p.place(nil)
		if signature := s.At(place.Parent.Parent.Ordinal); signature != nil {
			signature.Qualified = true
		}
		return s.spend(size)
	case el.Space != event.DSigNamespace:
	case el.Local == "Manifest" && el.Parent != nil && el.Parent.Is(event.DSigNamespace, "Object"):
		place, size := p.place(nil)
		put(&s.Manifests, place.Parent.Ordinal, true)
		return s.spend(size)
	case el.Local == "Object" && s.builder != nil && s.atOutermost():
		_ = s.builder.End(el)
		s.changes = append(s.changes, change{depth: s.depth, builder: s.builder})
		s.builder = nil
	}
	return nil
}

// countArchives looks at an element of s.
func (s *Signature) countArchives(el *event.Element) {
	switch {
	case sigpart.IsArchiveTimestamp(el):
		s.Archives++
	case el.Local == "AllDataObjectsTimeStamp" || el.Local == "IndividualDataObjectsTimeStamp":
		s.StampsData = true
	case sigpart.NamesExclusive(el) && sigpart.IsArchiveTimestamp(el.Parent):
		s.ExclusiveArchives++
	case el.Local == "InclusiveNamespaces" && sigpart.NamesExclusive(el.Parent) &&
		sigpart.IsArchiveTimestamp(el.Parent.Parent):
		s.ExclusiveArchives--
	}
}

// startInObject looks for a list of redactable elements, with an element of a signature.
func (s *SignatureIndex) startInObject(el *event.Element) {
	if s.object != nil {
		s.object.Start(el)
	} else if s.depth == 3 && len(s.open) == 1 && el.Parent.IsSignature() && el.Is(event.DSigNamespace, "Object") {
		s.object = &disclosure.Reader{Allowance: &s.Disclosures}
	}
}

// endObject gives the open signature the list that its Object held, if any.
func (s *SignatureIndex) endObject() {
	list := s.object.List()
	s.object = nil
	signature := s.open[0]
	if list == nil {
		return
	}
	if signature.Disclosures != nil {
		list.Err = fault.New(fault.Malformed, "the signature has two lists of redactable elements")
	}
	signature.Disclosures = list
}

// atOutermost reports whether the open element is a child of the signature that
// the builder began with. An Object anywhere else may be part of a SignedInfo.
func (s *SignatureIndex) atOutermost() bool {
	c := s.changes[len(s.changes)-1]
	return c.signature && c.builder == nil && c.depth == s.depth-1
}

func put[K comparable, V any](m *map[K]V, key K, value V) {
	if *m == nil {
		*m = map[K]V{}
	}
	(*m)[key] = value
}

func (s *SignatureIndex) keep(b *tree.Builder, el *event.Element) error {
	if err := s.spend(nodeCost + el.Size + attrCost*(len(el.Attrs)+len(el.Decls)) + lookupCost(el)); err != nil {
		return err
	}
	return b.Start(el)
}

// lookupCost is the work of finding el's namespace in an etree, where that is
// not its parent's: a search through the attributes of its ancestors.
func lookupCost(el *event.Element) (work int) {
	if el.Parent == nil || el.Prefix == el.Parent.Prefix {
		return 0
	}
	for a := el; a != nil; a = a.Parent {
		work += 1 + len(a.Attrs) + len(a.Decls)
		if slices.ContainsFunc(a.Decls, func(d event.Binding) bool { return d.Prefix == el.Prefix }) {
			break
		}
	}
	return work
}

// stub returns the stand-in for the open element el, which is at depth.
func (s *SignatureIndex) stub(el *event.Element, depth int) (*etree.Element, error) {
	if n := len(s.stubs); n > 0 && s.stubs[n-1].depth == depth {
		return s.stubs[n-1].el, nil
	}
	if el == nil {
		return &etree.Element{}, nil
	}
	at, err := s.stub(el.Parent, depth-1)
	if err != nil {
		return nil, err
	}
	if stand := el.Inheritance(); len(stand.Decls)+len(stand.Attrs) > 0 || el.Parent == nil {
		b := tree.Builder{At: at, Copy: s.Copy}
		if err := s.keep(&b, &stand); err != nil {
			return nil, err
		}
		at = b.At
	}
	s.stubs = append(s.stubs, stub{depth, at})
	return at, nil
}

func (s *SignatureIndex) text(text string, p *pass) error {
	if len(s.open) > 0 {
		if err := s.textInSignature(text, p); err != nil {
			return err
		}
	}
	if s.Watcher != nil && len(s.open) > 0 {
		if err := s.Watcher.Text(text); err != nil {
			return err
		}
	}
	if s.object != nil {
		s.object.Text(text)
	}
	if s.builder == nil {
		return nil
	}
	if err := s.spend(textCost + textFactor*len(text) + max(len(text)-longText, 0)); err != nil {
		return err
	}
	return s.builder.Text(text, false)
}

// end is short enough to be inlined, since most elements are nowhere near a signature.
func (s *SignatureIndex) end(el *event.Element) {
	if len(s.changes)+len(s.stubs) > 0 {
		s.endRecorded(el)
	}
	s.depth--
}

func (s *SignatureIndex) endRecorded(el *event.Element) {
	if s.Watcher != nil && len(s.open) > 0 {
		s.Watcher.End(el)
	}
	if s.object != nil && !s.object.End(el) {
		s.endObject()
	}
	if s.builder != nil {
		_ = s.builder.End(el) // a Builder never fails
	}
	if n := len(s.changes) - 1; n >= 0 && s.changes[n].depth == s.depth {
		if s.changes[n].signature {
			ended := s.open[len(s.open)-1]
			ended.Begin, ended.End = el.Begin, el.End
			s.open = s.open[:len(s.open)-1]
		}
		s.builder = s.changes[n].builder
		s.changes = s.changes[:n]
	}
	if n := len(s.stubs) - 1; n >= 0 && s.stubs[n].depth == s.depth {
		s.stubs = s.stubs[:n]
	}
	s.inside = s.inside[:max(len(s.inside)-1, 0)]
}
