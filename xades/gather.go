package xades

import (
	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// What the properties count as against Limits.SignatureBytes.
const (
	nodeCost = 128 // A node of a tree, beyond its strings.
	textCost = 3   // A byte of text is held in pieces, joined, and decoded.
)

// foundProperties are the QualifyingProperties in one signature's own ds:Object elements.
type foundProperties struct {
	count int
	// The rest is about the first. Signatures inside it are left empty.
	element *etree.Element
	// These are the tags at which properties can be added. Those that are absent are nil.
	qualifying, unsigned, ofSignature, ofData *event.Element

	// An archive timestamp covers elements from these three lists.
	core    []scan.Span // SignedInfo, SignatureValue and KeyInfo
	listed  []scan.Span // the children of UnsignedSignatureProperties
	objects []scan.Span // every ds:Object but that of the properties
}

// gather has the properties collected by the pass that finds the signatures of doc.
func gather(doc *reference.Document) {
	doc.Index.Watcher = &gatherer{found: map[int]*foundProperties{}, maxBytes: doc.Limits.SignatureBytes}
}

// gathered returns what gather has found in s, or nil if that has no properties.
func gathered(doc *reference.Document, s *verify.Signature) *foundProperties {
	return doc.Index.Watcher.(*gatherer).found[s.Place().Ordinal]
}

// A gatherer is the scan.Watcher of gather.
type gatherer struct {
	found    map[int]*foundProperties // by the ordinal of the signature
	maxBytes int

	spent    int
	ordinals []int // of the open elements
	next     int   // the ordinal of the next element
	open     []*openSignature
}

// An openSignature is a ds:Signature that has started and not ended.
type openSignature struct {
	foundProperties
	builder  *tree.Builder // set inside its first QualifyingProperties
	depth    int           // of the open element, counting QualifyingProperties as 1
	inHolder bool          // the open ds:Object has the properties
}

func (g *gatherer) innermost() *openSignature { return g.open[len(g.open)-1] }

func (g *gatherer) spend(size int) error {
	g.spent += size
	if g.spent > g.maxBytes {
		return scan.PastSignatureBytes(g.maxBytes)
	}
	return nil
}

func (g *gatherer) Start(el *event.Element, ordinal int) (err error) {
	g.ordinals = append(g.ordinals, ordinal)
	g.next = ordinal + 1
	if len(g.open) > 0 {
		err = g.start(g.innermost(), el)
	}
	if el.IsSignature() {
		g.open = append(g.open, new(openSignature))
	}
	return err
}

func (g *gatherer) start(s *openSignature, el *event.Element) error {
	if s.builder == nil {
		if !sigpart.IsQualifyingProperties(el) {
			return nil
		}
		s.count++
		if s.count > 1 {
			return nil
		}
		s.builder = &tree.Builder{At: new(etree.Element), Copy: true}
		s.inHolder = true
	}
	s.depth++
	// Without prefixes, the tree needs no ancestors to give its names their meaning.
	plain := event.Element{Name: event.Name{Local: el.Local}, Attrs: el.Attrs}
	size := nodeCost*(1+len(el.Attrs)) + el.Size
	if s.depth == 1 || el.Space != el.Parent.Space {
		plain.Decls = []event.Binding{{URI: el.Space}}
		size += nodeCost + len(el.Space)
	}
	if err := g.spend(size); err != nil {
		return err
	}
	return s.builder.Start(&plain)
}

func (g *gatherer) Text(text string) error {
	s := g.innermost()
	if s.builder == nil {
		return nil
	}
	if err := g.spend(nodeCost + textCost*len(text)); err != nil {
		return err
	}
	return s.builder.Text(text, false)
}

func (g *gatherer) End(el *event.Element) {
	last := len(g.ordinals) - 1
	span := scan.Span{From: g.ordinals[last], To: g.next}
	g.ordinals = g.ordinals[:last]
	if el.IsSignature() {
		if s := g.innermost(); s.count > 0 {
			g.found[span.From] = &s.foundProperties
		}
		g.open = g.open[:len(g.open)-1]
	}
	switch {
	case len(g.open) == 0:
	case g.innermost().builder != nil:
		g.innermost().endProperty(el, span)
	case el.Parent.IsSignature():
		g.innermost().endChild(el, span)
	}
}

// endChild ends a child of the signature.
func (s *openSignature) endChild(el *event.Element, span scan.Span) {
	switch {
	case el.Local != "Object":
		s.core = append(s.core, span)
	case !s.inHolder:
		s.objects = append(s.objects, span)
	}
	s.inHolder = false
}

// endProperty ends QualifyingProperties, or an element in it.
func (s *openSignature) endProperty(el *event.Element, span scan.Span) {
	built := s.builder.At
	_ = s.builder.End(el) // A Builder never fails.
	switch {
	case s.depth == 1:
		s.qualifying = tagsOf(el)
		s.element = built
		s.builder = nil
	case s.depth == 2 && el.Local == "UnsignedProperties":
		s.unsigned = tagsOf(el)
	case s.depth == 3 && isUnsignedList(el):
		s.ofSignature = tagsOf(el)
	case s.depth == 3 && el.Local == "UnsignedDataObjectProperties":
		s.ofData = tagsOf(el)
	case s.depth == 4 && isUnsignedList(el.Parent):
		s.listed = append(s.listed, span)
	}
	s.depth--
}

func isUnsignedList(el *event.Element) bool {
	return el.Local == "UnsignedSignatureProperties" && el.Parent.Local == "UnsignedProperties"
}

// tagsOf returns the name and the offsets of an element that has ended.
func tagsOf(el *event.Element) *event.Element {
	return &event.Element{Name: el.Name, Begin: el.Begin, AttrsEnd: el.AttrsEnd, Close: el.Close, End: el.End}
}
