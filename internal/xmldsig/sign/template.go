package sign

import (
	"cmp"
	"strconv"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/keyinfo"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/schema"
)

// A Template is a signature with no digests and no value yet.
type Template struct {
	Signature, SignedInfo, SignatureValue *etree.Element
	// Amend, if an Extension sets it, gets the signed file and the signature's number there.
	// It returns the file with more that no reference covers, such as an archive timestamp.
	Amend func(signed *parse.Document, number int) (*parse.Document, error)

	request          *Request
	placement        *placement
	doc              *reference.Document // as it will be once signed
	outer            *etree.Element      // the signature, or the ds:Object around it
	signedInfoMethod c14n.Method
	references       []*newReference // those to follow through the document
	complete         func() error

	// In portable mode, the ds:Object with the bindings, and the DigestValue for it.
	bindings, bindingsDigest *etree.Element
}

type newReference struct {
	syntax.Reference
	element *etree.Element
	binding *reference.Binding
	given   bool // its target is one of [Request.AddElement]
}

func (r *Request) newTemplate(p *placement) (*Template, error) {
	if r.Prefix != "" && !isPrefix(r.Prefix) {
		return nil, fault.Usage("%q cannot be the signature's prefix", r.Prefix)
	}
	if err := checkID(r.ID); err != nil {
		return nil, err
	}
	t := &Template{request: r, placement: p, doc: reference.NewDocument(r.Settings, p.overlay)}
	t.doc.Signing = true
	t.addSignature()
	keyInfo, err := keyinfo.Write(t.Signature, keyinfo.Request{
		Forms: r.KeyInfo, Key: r.Key.Public(), Chain: r.Chain, Name: r.KeyName, Tokens: p.tokens,
		Names: r.Form.Names, DataPerCertificate: r.Form.DataPerCertificate,
	})
	if err != nil {
		return nil, err
	}
	t.addMethods()
	t.addTargets()
	var envelope *etree.Element
	if r.Position == overlay.Around {
		envelope = t.AddObject()
		t.AddReference(t.SetID(envelope, "-object"), "", r.Canonicalization)
	}
	if r.SignKeyInfo {
		t.AddReference(t.SetID(keyInfo, "-key"), "", r.SignedInfoCanonicalization)
	}
	if t.bindings != nil { // their digest is made last, and not on the pass
		uri := "#" + t.SetID(t.bindings, "-csr")
		exclusive := []Step{stepOf(c14n.Method{Kind: c14n.Exc})}
		bindings := t.writeReference(t.SignedInfo, uri, exclusive, algorithm.DigestURI(r.Hash))
		bindings.setIDAndType("", syntax.BindingsType)
		t.bindingsDigest = bindings.DigestValue
	}
	for i := range r.Objects {
		if err := t.addCallersObject(i); err != nil {
			return nil, err
		}
	}
	if r.Extension != nil {
		if t.complete, err = r.Extension.Extend(t); err != nil {
			return nil, err
		}
	}
	if envelope != nil {
		t.Signature.AddChild(envelope) // the document goes into the last child
	}
	return t, nil
}

func (t *Template) addSignature() {
	r := t.request
	p := t.placement
	t.Signature = syntax.NewElement(r.Prefix, syntax.Namespace, "Signature")
	t.outer = t.Signature
	if p.wrapped {
		t.outer = syntax.NewElement(r.Prefix, syntax.Namespace, "Object")
		t.outer.AddChild(t.Signature)
	}
	if !r.Unplaced {
		p.overlay.Element = t.outer
	}
	if !r.NoID {
		t.SetID(t.Signature, "")
	}
	t.SignedInfo = syntax.AddChild(t.Signature, "SignedInfo")
	t.SignatureValue = syntax.AddChild(t.Signature, "SignatureValue")
}

func (t *Template) addMethods() {
	r := t.request
	t.signedInfoMethod = r.SignedInfoCanonicalization
	if t.signedInfoMethod.Kind == c14n.Exc { // or the prefixes in expressions would go unsigned
		t.signedInfoMethod.Prefixes = r.xpathPrefixes()
	}
	step := stepOf(t.signedInfoMethod)
	if r.SignedInfoCanonicalizer != nil {
		step = Step{Algorithm: r.SignedInfoCanonicalizer.Algorithm()}
	}
	writeStep(syntax.AddChild(t.SignedInfo, "CanonicalizationMethod"), step)
	syntax.WriteSignatureMethod(t.SignedInfo, r.Method)
}

// addTargets writes an ordinary reference, a CSR reference, or both, for each target.
func (t *Template) addTargets() {
	r := t.request
	csrParent := t.SignedInfo
	if r.Mode == Portable {
		t.bindings = t.AddObject()
		csrParent = syntax.AddForeignChild(t.bindings, syntax.UnusedPrefix("csr", r.Prefix), syntax.CSRNamespace, "Bindings")
	}
	for i := range r.targets {
		target := &r.targets[i]
		uris := &t.placement.targets[i]
		first := len(t.references)
		if r.Mode != CSR {
			t.addOrdinaryReference(target, uris)
		}
		if r.Mode != Standard {
			t.addCSRReference(csrParent, uris)
		}
		for _, added := range t.references[first:] {
			added.given = target.given
		}
		t.references[first].setIDAndType(target.ID, target.Type)
		t.reserveChosenID(target.ID)
	}
}

func (t *Template) addOrdinaryReference(target *target, uris *targetURIs) {
	r := t.request
	steps := target.Steps
	if steps == nil && !target.isExternal() {
		method := r.Canonicalization
		if r.Mode == Portable { // never with comments, on which verifiers disagree
			method = c14n.Method{Kind: c14n.Exc, Prefixes: method.Prefixes}
		}
		steps = append(r.envelopeSteps(uris), stepOf(method))
	}
	digest := algorithm.DigestURI(r.Hash)
	if r.DigestMethod != nil {
		digest = r.DigestMethod.Algorithm()
	}
	added := t.writeReference(t.SignedInfo, uris.uri, steps, digest)
	if !uris.hasURI {
		added.HasURI = false
		added.element.RemoveAttr("URI")
	}
	t.references = append(t.references, added)
}

func (t *Template) addCSRReference(parent *etree.Element, uris *targetURIs) {
	r := t.request
	binding := &reference.Binding{Created: schema.Created{Node: t.placement.created}}
	for _, uri := range uris.related {
		binding.Context = append(binding.Context, schema.CRI{RelatedNode: uri})
	}
	steps := r.envelopeSteps(uris)
	if len(binding.Context) > 0 {
		steps = append(steps, Step{Algorithm: syntax.CRITransform})
	}
	steps = append(steps, stepOf(r.Canonicalization))
	digest, _ := reference.CSRDigestURI(r.Hash)
	if r.IsRedactable() {
		digest, _ = reference.RedactableDigestURI(r.Hash)
	}
	added := t.writeReference(parent, uris.uri, steps, digest)
	added.binding = binding
	t.references = append(t.references, added)
}

func (t *Template) writeReference(parent *etree.Element, uri string, steps []Step, digest string) *newReference {
	r := &newReference{element: syntax.AddChild(parent, "Reference")}
	r.element.Space = t.request.Prefix
	r.element.CreateAttr("URI", uri)
	r.URI = uri
	r.HasURI = true
	if len(steps) > 0 {
		transforms := syntax.AddChild(r.element, "Transforms")
		for _, step := range steps {
			transform := syntax.AddChild(transforms, "Transform")
			writeStep(transform, step)
			r.Transforms = append(r.Transforms, transform)
		}
	}
	r.DigestMethod = syntax.AddChild(r.element, "DigestMethod")
	r.DigestMethod.CreateAttr("Algorithm", digest)
	r.DigestValue = syntax.AddChild(r.element, "DigestValue")
	return r
}

func (r *newReference) setIDAndType(id, typeURI string) {
	r.Type = typeURI
	setOptionalAttr(r.element, "Id", id)
	setOptionalAttr(r.element, "Type", typeURI)
}

func setOptionalAttr(el *etree.Element, name, value string) {
	if value != "" {
		el.CreateAttr(name, value)
	}
}

// Request returns the request that the template is for.
func (t *Template) Request() *Request { return t.request }

// AddObject adds an empty ds:Object to the signature, and returns it.
func (t *Template) AddObject() *etree.Element { return syntax.AddChild(t.Signature, "Object") }

// SetID gives el, a part of the signature, a unique Id that ends in suffix, and returns that Id.
func (t *Template) SetID(el *etree.Element, suffix string) string {
	id := t.placement.id + suffix
	el.CreateAttr("Id", id)
	if t.request.ID != "" {
		t.reserveChosenID(id)
	} else {
		t.placement.ids.generated = append(t.placement.ids.generated, id)
	}
	return id
}

func (t *Template) reserveChosenID(id string) {
	if id != "" {
		t.placement.ids.chosen = append(t.placement.ids.chosen, id)
	}
}

// AddReference adds to SignedInfo an ordinary reference to the part of the signature that has the Id.
// It returns the ds:Reference. The Type may be empty.
func (t *Template) AddReference(id, typeURI string, method c14n.Method) *etree.Element {
	added := t.writeReference(t.SignedInfo, "#"+id, []Step{stepOf(method)}, algorithm.DigestURI(t.request.Hash))
	added.setIDAndType("", typeURI)
	t.references = append(t.references, added)
	return added.element
}

// Canonical returns the canonical form of a part of the signature. It is for use once the SignatureValue is being made.
func (t *Template) Canonical(el *etree.Element, method c14n.Method) ([]byte, error) {
	return t.doc.Canonical(el, method)
}

// addCallersObject adds the i'th of the request's Objects.
func (t *Template) addCallersObject(i int) error {
	o := &t.request.Objects[i]
	if err := cmp.Or(checkID(o.ID), checkType(o.Type)); err != nil {
		return err
	}
	if o.Element != nil && o.Text != "" || xmlchar.Invalid(o.Text+o.MimeType+o.Encoding) >= 0 {
		return fault.Usage("an Object has either an Element or Text, and only characters that XML can hold")
	}
	object := t.AddObject()
	id := o.ID
	setOptionalAttr(object, "Id", id)
	t.reserveChosenID(id)
	if id == "" && !o.Unsigned {
		id = t.SetID(object, "-object-"+strconv.Itoa(i+1))
	}
	setOptionalAttr(object, "MimeType", o.MimeType)
	setOptionalAttr(object, "Encoding", o.Encoding)
	if o.Text != "" {
		object.SetText(o.Text)
	}
	if o.Element != nil {
		content, err := selfContained(o.Element)
		if err != nil {
			return err
		}
		object.AddChild(content)
	}
	if !o.Unsigned {
		t.AddReference(id, o.Type, t.request.Canonicalization)
	}
	return nil
}

// selfContained returns a copy of el whose names mean the same wherever it is put.
func selfContained(el *etree.Element) (*etree.Element, error) {
	inclusive := c14n.Method{Kind: c14n.V10, Comments: true}
	octets, err := c14n.Append(nil, tree.Subtree{Element: el}, c14n.Options{Method: inclusive})
	if err != nil {
		return nil, err
	}
	doc, err := tree.Parse(octets)
	if err != nil {
		return nil, err
	}
	root := doc.Root()
	if root.FindElement("//Signature[namespace-uri()='"+syntax.Namespace+"']") != nil {
		return nil, fault.WithHint(fault.Usage("an Object cannot hold a signature"), "sign that document with Enveloping")
	}
	if _, declared := syntax.Declared(root, ""); !declared {
		syntax.Declare(root, "", "")
	}
	return root, nil
}
