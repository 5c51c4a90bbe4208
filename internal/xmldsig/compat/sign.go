package compat

import (
	"github.com/beevik/etree"
	goxmldsig "github.com/russellhaering/goxmldsig"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/sign"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// A Signing is one call of a SigningContext that makes a signature.
type Signing struct {
	// Request has the key, the mode and the caller's options. The rest is filled in here.
	Request       *sign.Request
	Element       *etree.Element
	ID            string // the element's, or ""
	Canonicalizer goxmldsig.Canonicalizer
	Context       []string
}

func (s *Signing) isBound() bool { return s.Request.Mode != sign.Standard }

// SignEnveloped returns a copy of the element with a signature as its last child.
func (s *Signing) SignEnveloped() (*etree.Element, error) {
	if tree.Parent(s.Element) != nil && s.lacksTime() {
		return nil, s.askForTime("one cannot be added, since " + s.Element.Tag + " is not its root")
	}
	signature, err := s.generate()
	if err != nil {
		return nil, err
	}
	if s.isBound() { // goxmldsig's other users sign over an old signature, and then drop it
		if err := signature.CheckResult(signature.Overlay); err != nil {
			return nil, err
		}
	}
	signed, err := s.copyToSign()
	if err != nil {
		return nil, err
	}
	for _, added := range signature.Overlay.Additions {
		if added.Decl != nil {
			syntax.Declare(signed, added.Decl.Prefix, added.Decl.URI)
		}
		signed.CreateAttr(added.QName(), added.Value)
	}
	signed.AddChild(signature.Overlay.Element)
	return signed, nil
}

// copyToSign returns the copy of the element that gets the signature.
func (s *Signing) copyToSign() (*etree.Element, error) {
	if s.isBound() { // it goes back to where it inherits the rest
		return detach(s.Element), nil
	}
	method := s.Request.Canonicalization
	if method.Kind == c14n.Exc {
		normalizeNamespaces(s.Element)
	}
	signed := detach(s.Element)
	if err := inheritXMLAttrs(signed, s.Element, method); err != nil {
		return nil, err
	}
	if method.Comments {
		for _, leaf := range commentedValues(signed) {
			dropComments(leaf) // they are not signed, and Validate would refuse them
			leaf.ReindexChildren()
		}
	}
	return signed, nil
}

// ConstructSignature returns a signature over the element, for the caller to place.
func (s *Signing) ConstructSignature(enveloped bool) (*etree.Element, error) {
	s.Request.Unplaced = !enveloped
	if s.lacksTime() {
		return nil, s.askForTime("ConstructSignature does not change the element")
	}
	signature, err := s.generate()
	if err != nil {
		return nil, err
	}
	if enveloped && !s.isBound() && s.Request.Canonicalization.Comments {
		if leaves := commentedValues(s.Element); len(leaves) > 0 {
			err := fault.Usage("the value of %s holds a comment, which would not be signed, and Validate would refuse it",
				leaves[0].GetPath())
			return nil, fault.WithHint(err, "remove it, or use a Canonicalizer without comments")
		}
	}
	signature.Element.Remove()
	return signature.Element, nil
}

func (s *Signing) generate() (*sign.Signature, error) {
	r := s.Request
	r.NoID = true
	steps := s.chooseTransforms()
	if s.isBound() && steps != nil {
		return nil, fault.Usage("a Binding takes no Transforms, and only a standard Canonicalizer")
	}
	src := tree.Source{Element: s.Element, Branch: !s.isBound(), Limits: r.Limits.XML()}
	ordinal, err := ordinalIn(src)
	if err != nil {
		return nil, err
	}
	r.Anchor = locate.Selector{Query: locate.At(ordinal)}
	element, uri := r.Anchor.Query, ""
	if s.ID != "" {
		uri = "#" + s.ID
	} else if ordinal == 0 {
		element = locate.Query{} // the whole document
	}
	if err := r.AddElement(sign.Target{Context: s.Context, Steps: steps}, element, uri); err != nil {
		return nil, err
	}
	return r.Generate(src)
}

// chooseTransforms sets the canonicalisation, and returns the reference's transforms, or nil for the usual ones.
func (s *Signing) chooseTransforms() (steps []sign.Step) {
	r := s.Request
	method, foreign := methodOf(s.Canonicalizer)
	r.SetCanonicalization(method)
	if foreign == nil && r.SignedInfoCanonicalization.Kind != c14n.Exc && hasXMLAttr(s.Element) {
		// goxmldsig lets SignedInfo inherit no xml:lang. On the exclusive form it agrees with the standard.
		r.SignedInfoCanonicalization = c14n.Method{Kind: c14n.Exc}
	}
	if foreign == nil && len(r.Transforms) == 0 {
		return nil
	}
	if !r.Unplaced {
		steps = append(steps, sign.Step{Algorithm: syntax.EnvelopedTransform})
	}
	if foreign == nil {
		steps = append(steps, sign.Step{Algorithm: method.URI(), PrefixList: method.Prefixes})
	} else {
		r.SignedInfoCanonicalizer = foreign
		r.Transforms = append([]reference.Transform{foreign}, r.Transforms...)
	}
	for _, t := range r.Transforms {
		steps = append(steps, sign.Step{Algorithm: t.Algorithm()})
	}
	return steps
}
