package syntax

import (
	"cmp"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/schema"
)

// A Signature has the children of a ds:Signature (XML Signature §4.2). None of it is authenticated.
type Signature struct {
	SignedInfo, Value, KeyInfo *etree.Element
	Info                       SignedInfo
}

// ReadSignature reads a ds:Signature. With an error it still returns what it
// could read, so that the caller can tell what a malformed signature refers to.
func ReadSignature(el *etree.Element) (Signature, error) {
	var s Signature
	c := ChildrenOf(el)
	s.SignedInfo = c.Required(Namespace, "SignedInfo")
	s.Value = c.Required(Namespace, "SignatureValue")
	s.KeyInfo = c.Optional(Namespace, "KeyInfo")
	for c.Optional(Namespace, "Object") != nil {
	}
	var err error
	if s.Value != nil {
		s.Info, err = ReadSignedInfo(s.SignedInfo)
	}
	return s, cmp.Or(c.End(fault.Malformed), err)
}

// IsTemplate reports whether the ds:Signature el is waiting to be filled in: it, or its SignatureValue, is empty.
func IsTemplate(el *etree.Element) bool {
	if value := el.SelectElement("SignatureValue"); value != nil {
		el = value
	}
	text, err := Text(el)
	return err == nil && strings.TrimSpace(text) == ""
}

// A SignedInfo has the children of a ds:SignedInfo (XML Signature §4.4).
type SignedInfo struct {
	CanonicalizationMethod, SignatureMethod *etree.Element
	References                              []Reference
}

// ReadSignedInfo reads a ds:SignedInfo.
func ReadSignedInfo(el *etree.Element) (info SignedInfo, err error) {
	c := ChildrenOf(el)
	info.CanonicalizationMethod = c.Required(Namespace, "CanonicalizationMethod")
	info.SignatureMethod = c.Required(Namespace, "SignatureMethod")
	info.References, err = readReferences(&c)
	return info, err
}

// ReadManifest returns the references of a ds:Manifest (XML Signature §5.1).
func ReadManifest(el *etree.Element) ([]Reference, error) {
	c := ChildrenOf(el)
	return readReferences(&c)
}

// ReadBindings returns the references in a ds:Object that holds csr:Bindings and nothing else.
func ReadBindings(object *etree.Element) ([]Reference, error) {
	outer := ChildrenOf(object)
	bindings := outer.Required(CSRNamespace, "Bindings")
	if err := outer.End(fault.Malformed); err != nil {
		return nil, err
	}
	if err := schema.Validate(bindings); err != nil {
		return nil, fault.Classify(err, fault.Malformed)
	}
	inner := ChildrenIn(CSRNamespace, bindings)
	return readReferences(&inner)
}

// A Reference has the attributes and children of a ds:Reference (XML Signature §4.4.3).
type Reference struct {
	ID, URI, Type             string
	HasURI                    bool
	Transforms                []*etree.Element
	DigestMethod, DigestValue *etree.Element
}

// IsCSR reports whether r names a CSR DigestMethod.
func (r *Reference) IsCSR() bool {
	return strings.HasPrefix(AlgorithmOf(r.DigestMethod), CSRDigestPrefix)
}

// IsRedactable reports whether r names the DigestMethod of a redactable signature.
func (r *Reference) IsRedactable() bool {
	return strings.HasPrefix(AlgorithmOf(r.DigestMethod), RedactableDigestPrefix)
}

// IsExternal reports whether r refers to data outside the document.
func (r *Reference) IsExternal() bool { return !r.HasURI || LeavesDocument(r.URI) }

// LeavesDocument reports whether uri is not a same-document reference.
func LeavesDocument(uri string) bool { return uri != "" && uri[0] != '#' }

// readReferences takes the ds:Reference elements with which c's parent ends.
func readReferences(c *Children) ([]Reference, error) {
	elements := c.OneOrMore(Namespace, "Reference")
	if err := c.End(fault.Malformed); err != nil {
		return nil, err
	}
	list := make([]Reference, len(elements))
	for i, el := range elements {
		if err := list[i].read(el); err != nil {
			return nil, err
		}
	}
	return list, nil
}

func (r *Reference) read(el *etree.Element) error {
	r.ID, _ = Attr(el, "Id")
	r.URI, r.HasURI = Attr(el, "URI")
	r.Type, _ = Attr(el, "Type")
	c := ChildrenOf(el)
	if transforms := c.Optional(Namespace, "Transforms"); transforms != nil {
		list := ChildrenOf(transforms)
		r.Transforms = list.OneOrMore(Namespace, "Transform")
		c.Check(list.End(fault.Malformed))
	}
	r.DigestMethod = c.Required(Namespace, "DigestMethod")
	r.DigestValue = c.Required(Namespace, "DigestValue")
	return c.End(fault.Malformed)
}
