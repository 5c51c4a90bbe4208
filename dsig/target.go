package dsig

import (
	"context"
	"io"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/sign"
)

// A Target is one thing to sign.
type Target struct {
	// Select is a selector that finds exactly one node; "" is the whole document.
	// An attribute can be a target in ModeCSR.
	Select string
	// Context selects related nodes, one each: elements, attributes or other
	// signatures that give the target its meaning. Editing or moving one breaks the signature.
	Context []string

	// Steps, in ModeStandard, are the transforms to list. If it is nil, they are
	// enveloped-signature where that is needed, and the canonicalisation.
	// Steps that keep nothing of the target are an error.
	Steps []Step
	// Data, in ModeStandard and if not nil, is signed in place of a node. Verifiers
	// resolve it by URI; if that is empty, the reference has none.
	Data []byte
	URI  string
	// Open takes the place of Data, for data of any size. It may be called more than once.
	Open func(ctx context.Context) (io.ReadCloser, error)

	// ID and Type are written as the reference's attributes of those names. With the Manifest
	// Type, the target must be a ds:Manifest, and the signer answers for all that it lists.
	ID, Type string
}

// A Step is a transform with its parameters.
type Step struct {
	Algorithm AlgorithmID
	// PrefixList is for Exclusive Canonicalization.
	PrefixList string
	// XPath is the expression of XPathTransform or XPathFilter2Transform, and
	// Namespaces binds its prefixes. Filter is intersect, subtract or union.
	XPath, Filter string
	Namespaces    map[string]string
}

// An Object is a ds:Object to add to a signature. An ordinary reference signs it, in every mode.
type Object struct {
	// ID, MimeType and Encoding are its attributes. A signed Object with no ID is given one.
	ID, MimeType, Encoding string
	// The content is a copy of Element, with the namespaces that it inherits. If Element is nil, it is Text.
	Element *etree.Element
	Text    string
	// Type is the Type attribute of the reference that signs the Object.
	Type string
	// Unsigned leaves the reference out, so that anyone can change the Object.
	Unsigned bool
}

// ImpliedTargets say which elements two kinds of ordinary reference mean, in a profile that gives
// them a meaning of its own, such as ISO 20022. Each field is a selector that must find exactly one element, or is
// empty for the standard's meaning. The meaning is not signed, so signer and verifier must agree on it.
// A verifier passes over namesakes inside that element, unless they are in a signature.
type ImpliedTargets struct {
	// EmptyURI is what URI="" means, in place of the whole document.
	EmptyURI string
	// NoURI is what a reference with no URI means, in place of outside data.
	NoURI string
}

func (t ImpliedTargets) apply(s *reference.Settings) (err error) {
	if s.EmptyURI, err = optionalSelector(t.EmptyURI); err != nil {
		return err
	}
	s.NoURI, err = optionalSelector(t.NoURI)
	return err
}

func optionalSelector(text string) (*locate.Selector, error) {
	if text == "" {
		return nil, nil
	}
	selector, err := locate.NewSelector(text)
	return &selector, err
}

func (t *Target) internal() sign.Target {
	target := sign.Target{
		Select:  t.Select,
		Context: t.Context,
		Data:    t.Data,
		Open:    t.Open,
		URI:     t.URI,
		ID:      t.ID,
		Type:    t.Type,
	}
	if t.Steps != nil {
		target.Steps = []sign.Step{} // an empty list means no transforms, and nil the usual ones
	}
	for _, s := range t.Steps {
		target.Steps = append(target.Steps, sign.Step{
			Algorithm: string(s.Algorithm), PrefixList: s.PrefixList, XPath: s.XPath, Filter: s.Filter, Namespaces: s.Namespaces,
		})
	}
	return target
}
