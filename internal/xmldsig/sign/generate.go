package sign

import (
	"cmp"
	"errors"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// A Signature is a finished signature, with the changes that put it in its document.
type Signature struct {
	// Element is the ds:Signature, and Overlay is the document with it.
	Element *etree.Element
	Overlay *overlay.Source

	request    *Request
	placement  *placement
	signedInfo []byte
	value      []byte
	amend      func(*parse.Document, int) (*parse.Document, error)
}

// errRetry means that a placement rested on an assumption that the full pass has disproved.
var errRetry = errors.New("place the signature again")

// Generate makes the signature for the document in src, which is nil for a signature that stands alone.
func (r *Request) Generate(src event.Source) (*Signature, error) {
	if r.DigestMethod != nil {
		r.DigestMethods = []reference.DigestMethod{r.DigestMethod}
	}
	assumed := &assumptions{noOlderSignature: r.needsOnlyRootTag()}
	for {
		signature, err := r.attempt(src, assumed)
		if !errors.Is(err, errRetry) {
			return signature, err
		}
	}
}

func (r *Request) attempt(src event.Source, assumed *assumptions) (*Signature, error) {
	p, err := r.place(src, assumed)
	if err != nil {
		return nil, err
	}
	t, err := r.newTemplate(p)
	if err != nil {
		return nil, err
	}
	if err := t.computeDigests(assumed); err != nil {
		return nil, err
	}
	return t.computeSignatureValue()
}

// computeDigests follows the references through the document as it will be.
func (t *Template) computeDigests(assumed *assumptions) error {
	p := t.placement
	doc := t.doc
	list := &reference.List{Signature: p.own, Root: t.Signature, Ordinal: p.own.Place.Ordinal}
	inputs := make([]*reference.Input, len(t.references))
	for i, r := range t.references {
		input, err := doc.Plan(list, &r.Reference, r.binding)
		if err != nil {
			return err
		}
		inputs[i] = input
	}
	p.ids.request(doc.Scanner)
	checkList := t.requestList()
	if err := doc.FindSignatures(); err != nil {
		if unfit, ok := errors.AsType[*overlay.AttrError](err); ok {
			return fault.WithRemedy(fault.Usage("%v", unfit), fault.SignOtherID)
		}
		return err
	}
	if err := cmp.Or(assumed.confirm(p, doc), checkList()); err != nil {
		return err
	}
	for i, r := range t.references {
		sum, err := inputs[i].Digest()
		if err != nil {
			return fault.Classify(err, fault.Malformed)
		}
		if err := t.checkMeaning(r, inputs[i]); err != nil {
			return err
		}
		syntax.SetBase64(r.DigestValue, sum)
	}
	return nil
}

// checkMeaning refuses a reference that would sign less, or more, than it seems to.
func (t *Template) checkMeaning(r *newReference, in *reference.Input) error {
	target := in.Extent().Target
	if in.IsEmpty() {
		name := "the outside data"
		if target != nil {
			name = target.String()
		}
		err := fault.New(fault.Unsigned, "the transforms keep nothing of %s, so any edit would verify", name)
		return fault.WithHint(err, "base64 keeps only text; "+
			"and to leave out the elements named E, write not(ancestor-or-self::E), with no slashes")
	}
	if t.doc.HoldsManifest(target) && r.Type != syntax.ManifestType && !r.given {
		err := fault.At(target.String(), fault.Policy,
			"%s is or holds a ds:Manifest: signing it would also sign all that its references name", target)
		return fault.WithHint(err, "sign those parts themselves, or an element around it")
	}
	return nil
}

// computeSignatureValue does what depends on the digests, with the signature in its context.
func (t *Template) computeSignatureValue() (*Signature, error) {
	r := t.request
	p := t.placement
	p.overlay.Context.AddChild(t.outer)
	defer p.overlay.Context.RemoveChild(t.outer)
	t.dropRedundantUndeclarations()
	if t.bindings != nil {
		octets, err := t.Canonical(t.bindings, c14n.Method{Kind: c14n.Exc})
		if err != nil {
			return nil, err
		}
		syntax.SetBase64(t.bindingsDigest, algorithm.Sum(r.Hash, octets))
	}
	signedInfo, err := t.Canonical(t.SignedInfo, t.signedInfoMethod)
	if err == nil && r.SignedInfoCanonicalizer != nil {
		signedInfo, err = r.SignedInfoCanonicalizer.Rewrite(signedInfo)
	}
	if err != nil {
		return nil, err
	}
	value, err := r.Method.Sign(r.Key, signedInfo, r.ECDSADER)
	if err != nil {
		return nil, err // the key's own, which callers compare
	}
	syntax.SetBase64(t.SignatureValue, value)
	if t.complete != nil {
		if err := t.complete(); err != nil {
			return nil, err
		}
	}
	if list := p.own.Disclosures; list != nil {
		t.AddObject().AddChild(list.Element())
	}
	return &Signature{
		Element:    t.Signature,
		Overlay:    p.overlay,
		request:    r,
		placement:  p,
		signedInfo: signedInfo,
		value:      value,
		amend:      t.Amend,
	}, nil
}
