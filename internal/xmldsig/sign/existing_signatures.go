package sign

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// A validation is the outcome of comparing a document's digests. No SignatureValue is checked.
type validation struct {
	doc        *reference.Document
	signatures []*verify.Signature
}

func digestOnlyValidation(settings reference.Settings, src event.Source) (validation, error) {
	doc, signatures, err := verify.CompareDigests(settings, src, nil)
	return validation{doc, signatures}, err
}

// lenientSettings follow an older signature whatever its algorithms, since its own verifiers may.
func (r *Request) lenientSettings() reference.Settings { return lenient(r.Settings) }

func lenient(s reference.Settings) reference.Settings {
	s.AllowWeak = true
	s.AllowWeakCSR = true
	s.Known = nil // an older signature's verifiers look every URI up
	return s
}

// CheckResult refuses a signed document in which an older signature no longer holds, or the new one does not.
func (s *Signature) CheckResult(signed event.Source) error {
	r := s.request
	p := s.placement
	mustReadBack := r.mayNotHold(p)
	if p.older == 0 && !mustReadBack {
		return nil
	}
	settings := r.lenientSettings()
	after, err := digestOnlyValidation(settings, signed)
	if err != nil {
		return err
	}
	if r.StripWhitespace && !after.doc.StripWhitespace {
		return fault.New(fault.Policy, "white space cannot be stripped from a document that has a CSR signature")
	}
	own := p.own.Number - 1
	if mustReadBack && !s.survivesAs(after.signatures[own]) {
		err := fault.Usage("the new signature would not verify: " +
			"it is part of what it signs, its Type is wrong, or the DTD changes it")
		return fault.WithHint(err, "list the enveloped-signature transform, or place the signature outside its target")
	}
	if p.older == 0 {
		return nil
	}
	before, after, err := validateBoth(settings, p.overlay.Base, signed, after)
	if err != nil {
		return err
	}
	mayBeTouched := func(older *verify.Signature, q locate.Query) bool {
		return p.parent == nil || len(p.overlay.Additions) > 0 || exposes(older, q, p.parent)
	}
	added := after.signatures[own]
	older := slices.Delete(after.signatures, own, own+1)
	broken := firstBroken(before.signatures, older, mayBeTouched)
	if broken == nil {
		return cmp.Or(p.checkArchives(before.signatures), r.checkRedactable(added, older))
	}
	return p.explainBreak(before, broken)
}

// CheckInsertion refuses a change that adds elements inside the parents, and no signature,
// if a signature or an archive timestamp that held in the original may not hold in the changed document.
func CheckInsertion(settings reference.Settings, original, changed event.Source, parents ...*locate.Place) error {
	settings = lenient(settings)
	after, err := digestOnlyValidation(settings, changed)
	if err != nil {
		return err
	}
	before, after, err := validateBoth(settings, original, changed, after)
	if err != nil {
		return err
	}
	if len(before.signatures) != len(after.signatures) {
		return fault.Usage("the change adds or removes a signature")
	}
	mayBeTouched := func(older *verify.Signature, q locate.Query) bool {
		return slices.ContainsFunc(parents, func(parent *locate.Place) bool { return exposes(older, q, parent) })
	}
	if broken := firstBroken(before.signatures, after.signatures, mayBeTouched); broken != nil {
		return fault.At(broken.Place().String(), fault.Policy, "the addition would break the signature %s", broken.Place())
	}
	return checkArchivesAround(parents, before.signatures, after.signatures)
}

// survivesAs reports whether s, as read back from the signed document, has no fault and the same SignedInfo.
func (s *Signature) survivesAs(read *verify.Signature) bool {
	return read.Faults() == nil && bytes.Equal(read.SignedInfo, s.signedInfo)
}

// validateBoth returns the validations of the original and of the changed document, given a first one of the latter.
// It makes both again if an older signature needs ID attributes that settings do not name.
func validateBoth(
	settings reference.Settings, original, changed event.Source, first validation,
) (before, after validation, err error) {
	if before, err = digestOnlyValidation(settings, original); err != nil {
		return before, first, err
	}
	names, err := unnamedIDs(original, before)
	if err != nil || len(names) == 0 {
		return before, first, err
	}
	settings.IDs = slices.Concat(settings.IDs, names)
	if before, err = digestOnlyValidation(settings, original); err != nil {
		return before, first, err
	}
	after, err = digestOnlyValidation(settings, changed)
	return before, after, err
}

// mayNotHold reports whether the new signature must be read back. Chosen transforms
// can take in the signature itself, a Type can be untrue, and a DTD can add to it.
func (r *Request) mayNotHold(p *placement) bool {
	isUnusual := func(t target) bool { return t.Steps != nil || t.Type != "" }
	return r.AllowDTD || len(r.Objects) > 0 || r.isNearLimits(p) || slices.ContainsFunc(r.targets, isUnusual)
}

// isNearLimits reports whether signing may take the document past a limit. It errs
// towards yes, which only costs a reading of the result.
func (r *Request) isNearLimits(p *placement) bool {
	const (
		headroom    = 16       // more levels, attributes or namespaces than a signature has
		longestName = 128      // likewise, in bytes
		recordBytes = 32 << 10 // far more than a reference, a related node or a certificate takes
	)
	xml := r.Limits.XML().OrDefault()
	records := 2 + len(r.Chain) // the references to KeyInfo and to the bindings, and the certificates
	for _, t := range r.targets {
		records += 2 + len(t.related) // a portable signature has two references for each target
	}
	level := 0
	if p.parent != nil {
		level = p.parent.Level
	}
	return r.Position == overlay.Around || // an envelope deepens every element
		level+headroom > xml.Depth ||
		p.overlay.Crowd+headroom > min(xml.Attributes, xml.Namespaces) ||
		xml.NameBytes < longestName ||
		records > min(r.Limits.References, r.Limits.SignatureBytes/recordBytes)
}

// possiblyValid reports whether some verifier can accept s. What we do not support, another may;
// outside data is not ours to judge; and many verifiers pass over Manifests.
func possiblyValid(s *verify.Signature) bool {
	passes := func(err error) bool {
		return err == nil || slices.Equal(fault.Causes(err), []fault.Cause{fault.Unsupported})
	}
	fails := func(r *verify.Reference) bool {
		return !passes(r.Err) && r.Container != verify.InManifest && !r.Syntax.IsExternal()
	}
	return passes(s.Fault) && !slices.ContainsFunc(s.References, fails)
}

// unfollowed returns what the references of s that we cannot follow point at in the document.
func unfollowed(s *verify.Signature) (queries []locate.Query) {
	add := func(r *syntax.Reference) {
		if !r.IsExternal() {
			q, _ := locate.ParseLocator(r.URI) // one that cannot be read may mean anything, as the whole document does
			queries = append(queries, q)
		}
	}
	if s.Fault != nil {
		for i := range s.Syntax.Info.References {
			add(&s.Syntax.Info.References[i])
		}
	}
	for _, r := range s.References {
		if errors.Is(r.Err, fault.Unsupported) {
			add(r.Syntax)
		}
	}
	return queries
}

// exposes reports whether a new child of parent can be in the input of s's reference to q.
func exposes(s *verify.Signature, q locate.Query, parent *locate.Place) bool {
	// A target around s must leave s out. One inside s, such as its ds:Object, need not.
	isLeftOut := s.Place().Contains(parent) && q.Reaches(s.Place())
	return q.Reaches(parent) && !isLeftOut
}

// firstBroken returns a signature of before that held and, in after, may not. For a
// reference that cannot be followed, mayBeTouched says whether its input can have changed.
func firstBroken(
	before, after []*verify.Signature, mayBeTouched func(*verify.Signature, locate.Query) bool,
) *verify.Signature {
	for i, s := range before {
		touched := func(q locate.Query) bool { return mayBeTouched(s, q) }
		if possiblyValid(s) && (!holdsAsBefore(s, after[i]) || slices.ContainsFunc(unfollowed(s), touched)) {
			return s
		}
	}
	return nil
}

func holdsAsBefore(before, now *verify.Signature) bool {
	if !possiblyValid(now) || !bytes.Equal(before.SignedInfo, now.SignedInfo) {
		return false
	}
	if len(before.References) != len(now.References) {
		return false
	}
	for i, r := range before.References {
		if r.Holds() && !now.References[i].Holds() {
			return false
		}
	}
	return true
}
