package reference

import (
	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/xpath"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// A canonicalTransform is a canonicalisation in a list of transforms (XML Signature §6.6.1).
type canonicalTransform struct{ uri string }

func (t canonicalTransform) Algorithm() string { return t.uri }

func (canonicalTransform) Apply(in *Input, element *etree.Element) (err error) {
	s := in.nodeSetStage()
	s.serialised = true
	s.method, err = syntax.ReadCanonicalization(element)
	return err
}

// envelopedTransform is XML Signature §6.6.4.
//
// By the standard, it leaves nothing of a target that is inside the signature. The JDK
// ignores it there unless there is another filter, and signatures in use rely on that.
// We do as the JDK does. Ignoring the transform can only put more into the digest.
type envelopedTransform struct{}

func (envelopedTransform) Algorithm() string { return syntax.EnvelopedTransform }

func (envelopedTransform) Apply(in *Input, element *etree.Element) error {
	if in.onlyRespelled() && !in.doc.Signing { // xmlsec1 refuses this order, so we do not write it
		in.stages[0] = stage{}
	}
	if in.isReparsed() {
		return fault.New(fault.Unsupported,
			"the enveloped-signature transform works only on the signature's own document, before canonicalisation")
	}
	own := in.list.Signature
	// A tree is needed only where there is another filter, so on a tree the transform always applies.
	remove := func(set *xpath.NodeSet) error {
		set.Remove(own.Place.Ordinal)
		return nil
	}
	in.addFilter(remove, &scan.Omission{Signature: own.Number})
	return syntax.NoParameters(element)
}

// onlyRespelled reports whether the transforms so far have at most put the whole document, without comments, into
// an inclusive canonical form. Parsing that gives the same nodes again, so the next transform can work on the
// document itself. Some XAdES libraries list the canonicalisation first.
func (in *Input) onlyRespelled() bool {
	s := &in.stages[0]
	isWhole := in.match != nil && in.query.IsDocument() && !in.query.Comments
	return isWhole && len(in.stages) == 1 && len(s.filters)+len(s.rewrites) == 0 && s.method.Kind != c14n.Exc
}
