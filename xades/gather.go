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
}

// gather reads the document once more, for the properties of the given signatures. It returns them by ordinal.
func gather(doc *reference.Document, signatures []*verify.Signature) (map[int]*foundProperties, error) {
	g := &gatherer{found: map[int]*foundProperties{}, maxBytes: doc.Limits.SignatureBytes}
	for _, s := range signatures {
		if s.Found.Qualified {
			g.found[s.Place().Ordinal] = new(foundProperties)
		}
	}
	if len(g.found) == 0 {
		return nil, nil
	}
	return g.found, doc.NewScanner().Source.Emit(g)
}

// A gatherer is the event.Handler of gather.
type gatherer struct {
	found    map[int]*foundProperties
	maxBytes int

	spent    int
	elements int
	open     []openSignature
}

// An openSignature is a ds:Signature that has started and not ended.
type openSignature struct {
	found   *foundProperties // nil if it is not wanted
	builder *tree.Builder    // set inside its first QualifyingProperties
	depth   int              // of the open element, counting QualifyingProperties as 1
}

// innermost returns the signature around the open element if its properties are wanted, or else nil.
func (g *gatherer) innermost() *openSignature {
	if n := len(g.open); n > 0 && g.open[n-1].found != nil {
		return &g.open[n-1]
	}
	return nil
}

func (g *gatherer) spend(size int) error {
	g.spent += size
	if g.spent > g.maxBytes {
		return scan.PastSignatureBytes(g.maxBytes)
	}
	return nil
}

func (g *gatherer) Start(el *event.Element) error {
	ordinal := g.elements
	g.elements++
	var err error
	if s := g.innermost(); s != nil {
		err = g.start(s, el)
	}
	if el.IsSignature() {
		g.open = append(g.open, openSignature{found: g.found[ordinal]})
	}
	return err
}

func (g *gatherer) start(s *openSignature, el *event.Element) error {
	if s.builder == nil {
		if !sigpart.IsQualifyingProperties(el) {
			return nil
		}
		s.found.count++
		if s.found.count > 1 {
			return nil
		}
		s.builder = &tree.Builder{At: new(etree.Element), Copy: true}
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

func (g *gatherer) End(el *event.Element) error {
	if el.IsSignature() {
		g.open = g.open[:len(g.open)-1]
	}
	s := g.innermost()
	if s == nil || s.builder == nil {
		return nil
	}
	built := s.builder.At
	err := s.builder.End(el)
	switch {
	case s.depth == 1:
		s.found.qualifying = tagsOf(el)
		s.found.element = built
		s.builder = nil
	case s.depth == 2 && el.Local == "UnsignedProperties":
		s.found.unsigned = tagsOf(el)
	case s.depth == 3 && el.Local == "UnsignedSignatureProperties":
		s.found.ofSignature = tagsOf(el)
	case s.depth == 3 && el.Local == "UnsignedDataObjectProperties":
		s.found.ofData = tagsOf(el)
	}
	s.depth--
	return err
}

// tagsOf returns the name and the offsets of an element that has ended.
func tagsOf(el *event.Element) *event.Element {
	return &event.Element{Name: el.Name, Begin: el.Begin, AttrsEnd: el.AttrsEnd, Close: el.Close, End: el.End}
}

func (g *gatherer) Text(text string, plain bool) error {
	s := g.innermost()
	if s == nil || s.builder == nil {
		return nil
	}
	if err := g.spend(nodeCost + textCost*len(text)); err != nil {
		return err
	}
	return s.builder.Text(text, plain)
}

func (*gatherer) Comment(string) error          { return nil }
func (*gatherer) ProcInst(string, string) error { return nil }
