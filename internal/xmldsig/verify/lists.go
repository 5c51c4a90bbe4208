package verify

import (
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

const (
	// maxListDepth bounds the passes over a document, since each level of Manifests takes one.
	maxListDepth = 4
	// listTreeCost is the memory that a byte of a list takes once it is parsed.
	listTreeCost = 2
)

// A pendingList is a reference that holds, and whose target has more references.
type pendingList struct {
	signature *Signature
	via       *Reference
	octets    func() ([]byte, error)
}

// leadsToBindings reports whether r is a portable signature's reference to its bindings.
// Only SignedInfo can have one: anywhere else, the Type means nothing.
func (r *Reference) leadsToBindings() bool {
	return r.Container == InSignedInfo && r.Syntax.Type == syntax.BindingsType
}

// IsBindable reports whether a portable signature's binding can repeat r: an ordinary reference of SignedInfo, with a URI.
func (r *Reference) IsBindable() bool {
	return r.Container == InSignedInfo && r.Syntax.HasURI && !r.Syntax.IsCSR()
}

// leadsToList reports whether r's target has references that must hold too. That is so for any
// Manifest, whatever the Type says. Whether they grant anything is a matter for [Reference.IsSignersChoice].
func (v *validator) leadsToList(r *Reference) bool {
	if r.fallbackOctets != nil {
		return false
	}
	return r.leadsToBindings() || r.Syntax.Type == syntax.ManifestType || v.doc.HoldsManifest(r.Input.Extent().Target)
}

// planLists plans the references in lists. A list that cannot be read fails the reference to it. The error is fatal.
func (v *validator) planLists(lists []pendingList, depth int) error {
	if err := v.doc.Scanner.Run(); err != nil {
		return err
	}
	for _, pending := range lists {
		err := v.planList(pending, depth)
		if fault.IsFatal(err) {
			return err
		}
		if err != nil {
			pending.via.fail(err)
		}
	}
	return nil
}

// planList reads a list from the octets that its reference digested, and never from the document.
func (v *validator) planList(pending pendingList, depth int) error {
	extent := pending.via.Input.Extent()
	target := extent.Target
	if target == nil || target.Attr || extent.Opaque || len(extent.Holes) > 0 {
		return fault.New(fault.Unsupported, "a Manifest or bindings must be signed whole, inside the document")
	}
	if depth == maxListDepth {
		return fault.At(target.String(), fault.Unsupported, "Manifests are nested more than %d deep", maxListDepth)
	}
	octets, err := pending.octets()
	if err != nil {
		return err
	}
	if err := v.doc.Scanner.Budget.Hold(listTreeCost * len(octets)); err != nil {
		return err
	}
	root, err := v.doc.ParseOctets(octets)
	if err != nil {
		return fault.Classify(err, fault.Malformed)
	}
	s := pending.signature
	container, read := InManifest, readManifests
	if pending.via.leadsToBindings() {
		container, read = InBindings, s.readBindings
	}
	references, err := read(target, root)
	if err != nil {
		return err
	}
	return v.planReferences(s, v.listAt(s, target, root), references, container, pending.via)
}

// listAt describes the list at target. The signature that an enveloped-signature transform removes
// is the one around that transform (XML Signature §6.6.4), whichever refers to the list.
func (v *validator) listAt(s *Signature, target *locate.Place, root *etree.Element) *reference.List {
	list := &reference.List{Root: root, Ordinal: target.Ordinal, Indirect: true}
	for a := target; a != nil && list.Signature == nil; a = a.Parent {
		list.Signature = v.doc.Index.At(a.Ordinal)
	}
	if list.Signature == nil {
		list.Signature = s.Found
		list.OutsideSignature = true
	}
	return list
}

// readManifests returns the references of a ds:Manifest, or of those that are the target's children.
func readManifests(target *locate.Place, root *etree.Element) ([]syntax.Reference, error) {
	manifests := []*etree.Element{root}
	if !target.Is(syntax.Namespace, "Manifest") {
		isForeign := func(el *etree.Element) bool { return el.NamespaceURI() != syntax.Namespace }
		manifests = slices.DeleteFunc(root.SelectElements("Manifest"), isForeign)
	}
	if len(manifests) == 0 {
		return nil, fault.At(target.String(), fault.Malformed, "%s is referred to as a Manifest, but is not one", target)
	}
	var all []syntax.Reference
	for _, manifest := range manifests {
		references, err := syntax.ReadManifest(manifest)
		if err != nil {
			return nil, err
		}
		all = append(all, references...)
	}
	return all, nil
}

// readBindings returns the CSR references of a portable signature. Each must repeat a URI of SignedInfo.
func (s *Signature) readBindings(target *locate.Place, root *etree.Element) ([]syntax.Reference, error) {
	if !target.Is(syntax.Namespace, "Object") || target.Parent == nil || !target.Parent.Same(s.Place()) {
		return nil, fault.At(target.String(), fault.Malformed,
			"the bindings, %s, are not in a ds:Object of their own signature", target)
	}
	bindings, err := syntax.ReadBindings(root)
	if err != nil {
		return nil, err
	}
	s.bindable = map[string]*Reference{}
	for _, r := range s.References {
		if r.IsBindable() {
			s.bindable[r.Syntax.URI] = r
		}
	}
	for i := range bindings {
		if !bindings[i].IsCSR() || s.bindable[bindings[i].URI] == nil {
			return nil, fault.New(fault.Malformed,
				"the binding for %.200q is not a CSR reference to a target of SignedInfo", bindings[i].URI)
		}
	}
	return bindings, nil
}

// compareTargets fails if r is a binding, and has found another node than the ordinary reference with
// its URI. A caller can give such a URI a meaning of its own, which a CSR reference does not follow.
func (s *Signature) compareTargets(r *Reference) error {
	if r.Container != InBindings {
		return nil
	}
	bound := r.Input.Extent().Target
	signed := s.bindable[r.Syntax.URI].Input.Extent().Target
	if bound == nil || signed == nil || bound.Same(signed) { // a reference with no target fails anyway
		return nil
	}
	return fault.At(signed.String(), fault.Location, "the signature is over %s, but its binding is for %s", signed, bound)
}
