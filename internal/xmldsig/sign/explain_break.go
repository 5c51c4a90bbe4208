package sign

import (
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

func wouldBreak(what string, older *verify.Signature) *fault.Error {
	return fault.At(older.Place().String(), fault.Policy, "%s would break the older signature %s", what, older.Place())
}

// explainBreak finds which of the changes does the harm, and names a way around it.
func (p *placement) explainBreak(before validation, broken *verify.Signature) error {
	if err := p.checkAddedAttributes(before); err != nil {
		return err
	}
	if p.parent == nil {
		return fault.WithHint(wouldBreak("wrapping the document", broken), "sign it in place")
	}
	err := wouldBreak("a signature inside "+p.parent.String(), broken)
	// The broken signature is tried first, and then the others from the last.
	for _, host := range slices.Backward(append(slices.Clip(before.signatures), broken)) {
		depends := func(s *verify.Signature) bool { return possiblyValid(s) && dependsOn(s, host.Place()) }
		if host.Fault != nil || archivedAround(host.Place(), before.signatures) != nil ||
			slices.ContainsFunc(before.signatures, depends) {
			continue
		}
		if p.request.Cosign || signsWholeDocument(broken) && p.parent.Parent == nil {
			return fault.WithRemedy(err, fault.Cosign, host.Place().Selector())
		}
		return fault.WithRemedy(err, fault.PlaceOrCounter, host.Place().Selector())
	}
	return fault.WithRemedy(err, fault.PlaceOutside)
}

func signsWholeDocument(s *verify.Signature) bool {
	return slices.ContainsFunc(s.References, func(r *verify.Reference) bool { return r.Input.Extent().Prolog })
}

// checkAddedAttributes returns an error if the added attributes alone break a signature.
// It tries csr:created by itself, and then with all the IDs.
func (p *placement) checkAddedAttributes(before validation) error {
	additions := p.overlay.Additions
	for i, added := range additions {
		isCreated := isCreatedAttr(added)
		if !isCreated && i < len(additions)-1 {
			continue
		}
		changed := &overlay.Source{Base: p.overlay.Base, Additions: additions[:i+1], Anchor: -1}
		after, err := digestOnlyValidation(before.doc.Settings, changed)
		if err != nil {
			return err
		}
		broken := firstBroken(before.signatures, after.signatures, func(*verify.Signature, locate.Query) bool { return true })
		if broken != nil && isCreated {
			return fault.WithRemedy(wouldBreak("adding csr:created to the root", broken), fault.NameCreated)
		}
		if broken != nil {
			return fault.WithRemedy(wouldBreak("adding an ID", broken), fault.AddNoIDs)
		}
	}
	return nil
}

func isCreatedAttr(added *overlay.Addition) bool { return added.Is(syntax.CSRNamespace, "created") }

// dependsOn reports whether a new child of the signature at host can break s.
func dependsOn(s *verify.Signature, host *locate.Place) bool {
	if slices.ContainsFunc(unfollowed(s), func(q locate.Query) bool { return exposes(s, q, host) }) {
		return true
	}
	holdsHost := func(related *locate.Place) bool { return related != nil && related.Contains(host) }
	for _, r := range s.References {
		extent := r.Input.Extent()
		extent.Opaque = false // what a transform hides may still count
		if extent.Includes(host) {
			return true
		}
		binding := r.Input.Binding()
		if binding != nil && !s.Place().Contains(host) && slices.ContainsFunc(binding.Related, holdsHost) {
			return true
		}
	}
	return false
}
