package verify

import (
	"bytes"
	"errors"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// validate does core validation. It calls admit for each well-formed signature, to set
// its SignedInfo, and checks the references of those that admit accepts. Its error is fatal.
func (v *validator) validate(signatures []*Signature, admit func(*Signature) error) error {
	for _, s := range signatures {
		if s.Fault == nil {
			s.Fault = admit(s)
		}
		if s.Fault == nil {
			s.Fault = v.planSignedInfo(s)
		}
		if err := v.fatal(s.Fault); err != nil {
			return err
		}
	}
	return v.validateReferences(signatures)
}

// planSignedInfo reads the references from the canonical octets, and never from the document.
func (v *validator) planSignedInfo(s *Signature) error {
	root, err := v.doc.ParseOctets(s.SignedInfo)
	if err != nil {
		return fault.Classify(err, fault.Malformed)
	}
	info, err := syntax.ReadSignedInfo(root)
	if err != nil {
		return err
	}
	list := &reference.List{Signature: s.Found, Root: root, Ordinal: s.Place().Ordinal + 1}
	return v.planReferences(s, list, info.References, InSignedInfo, nil)
}

// planReferences adds references to s, and asks the scanner for their digests. Its error is fatal.
func (v *validator) planReferences(
	s *Signature, list *reference.List, references []syntax.Reference, container Container, via *Reference,
) error {
	for i := range references {
		r := &Reference{Syntax: &references[i], Container: container, Via: via}
		r.Input, r.Err = v.doc.Plan(list, r.Syntax, nil)
		if fault.IsFatal(r.Err) {
			return r.Err
		}
		s.References = append(s.References, r)
	}
	return nil
}

// validateReferences checks every planned reference, and then, a level at a time,
// those of the Manifests and bindings that they vouch for. Its error is fatal.
func (v *validator) validateReferences(signatures []*Signature) error {
	checked := make([]int, len(signatures)) // how many references of each
	for depth := 0; ; depth++ {
		if err := v.doc.Scanner.Run(); err != nil {
			return err
		}
		var lists []pendingList
		for i, s := range signatures {
			for _, r := range s.References[checked[i]:] {
				if err := v.validateReference(s, r); err != nil {
					return err
				}
				if r.holds && v.leadsToList(r) {
					lists = append(lists, pendingList{s, r, r.Input.RequestOctets(v.doc.Scanner)})
				}
			}
			checked[i] = len(s.References)
		}
		if len(lists) == 0 {
			return nil
		}
		if err := v.planLists(lists, depth); err != nil {
			return err
		}
	}
}

// reportCost is the memory that a byte of a path or a message takes, with the garbage of making it.
const reportCost = 3

// validateReference makes a reference hold, under the standard's reading or else a Fallback's. Its error is fatal.
func (v *validator) validateReference(s *Signature, r *Reference) error {
	if r.Err == nil {
		r.Err = errors.Join(v.compareDigest(r), v.compareCreated(r), s.compareTargets(r))
		r.holds = r.Err == nil
	}
	if fault.IsFatal(r.Err) {
		return r.Err
	}
	if !r.holds {
		v.tryFallback(s, r)
	}
	return v.doc.Scanner.Budget.Hold(reportCost * reportSize(r))
}

// compareDigest is reference validation (XML Signature §3.2.1).
func (v *validator) compareDigest(r *Reference) error {
	// A CSR reference gives the digest of its content together with the faults of its other bindings.
	computed, faults := r.Input.Digest()
	faults = fault.Classify(faults, fault.Malformed)
	if computed == nil && faults != nil || r.Input.HasHiddenTarget() {
		return faults
	}
	signed, err := syntax.Base64(r.Syntax.DigestValue)
	if err != nil {
		return errors.Join(err, faults)
	}
	if len(signed) == 0 { // a plug-in that computes no value must not make a reference hold
		return errors.Join(changed(r), faults)
	}
	if bytes.Equal(computed, signed) {
		return faults
	}
	matches, err := r.Input.RetryAsFirstRelease(signed)
	if matches {
		return faults
	}
	return errors.Join(changed(r), faults, err)
}

func changed(r *Reference) error {
	target := r.Input.Extent().Target
	if target == nil {
		return fault.New(fault.Content, "the data for %.200q is not what was signed", r.Syntax.URI)
	}
	return fault.At(target.String(), fault.Content, "%s has been changed since it was signed", target)
}

// tryFallback makes a failed reference hold if one of the forms on offer has its digest.
func (v *validator) tryFallback(s *Signature, r *Reference) {
	hash := algorithm.HashOf(syntax.AlgorithmOf(r.Syntax.DigestMethod))
	if v.opts.Fallback == nil || r.Container != InSignedInfo || hash == 0 {
		return
	}
	signed, _ := syntax.Base64(r.Syntax.DigestValue) // what is not base64 matches nothing
	for octets := range v.opts.Fallback.Target(s, r) {
		if len(octets) > 0 && bytes.Equal(algorithm.Sum(hash, octets), signed) {
			r.fallbackOctets = octets
			r.Err = nil
			r.holds = true
			return
		}
	}
}

// reportSize is about the length of the text in the report on r. A replayed signature is short, and this can be long.
func reportSize(r *Reference) (size int) {
	if target := r.Input.Extent().Target; target != nil {
		size += target.StringLength()
	}
	if binding := r.Input.Binding(); binding != nil {
		for _, p := range binding.Related {
			size += p.StringLength()
		}
	}
	for _, e := range fault.List(r.Err) {
		size += len(e.Message) + len(e.Path)
	}
	return size
}
