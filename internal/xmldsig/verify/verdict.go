package verify

import (
	"errors"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// A Verdict is the outcome for one document. The zero Verdict is not valid, and covers nothing.
// Once it has been returned it is safe for concurrent use, but for Meet and Refuse.
type Verdict struct {
	Document *reference.Document
	// Options are those under which it was verified.
	Options Options
	// Signatures are those that were judged, in document order.
	Signatures []*Signature

	valid     bool
	faults    []error
	checked   map[*Requirement]error
	coverage  coverage
	parts     []locate.Selector          // what the requirements are about
	container *locate.Place              // of signatures, which a requirement has let grants leave out
	required  map[locate.Key]*scan.Match // what Options.Require found
}

// Err returns nil if the document is valid, and otherwise says why not.
func (v *Verdict) Err() error {
	if v.valid {
		return nil
	}
	return orNotVerified(errors.Join(v.faults...))
}

// Refuse adds a reason why the document is not valid, in place of those that it repeats. Nothing does the opposite.
func (v *Verdict) Refuse(err error) {
	v.valid = false
	v.faults = slices.DeleteFunc(v.faults, func(earlier error) bool { return errors.Is(err, earlier) })
	v.faults = append(v.faults, err)
}

// PassedOver returns the signatures that were not judged, in document order.
func (v *Verdict) PassedOver() (places []*locate.Place) {
	for _, s := range v.Document.Index.Signatures {
		if v.Document.Scanner.PassedOver[s.Place.Ordinal] {
			places = append(places, s.Place)
		}
	}
	return places
}

// decide is the only place where a document comes to be valid. Its error is fatal.
func (v *validator) decide(signatures []*Signature) (*Verdict, error) {
	verdict := &Verdict{Document: v.doc, Options: v.opts, Signatures: signatures}
	verdict.coverage = newCoverage(signatures, v.opts.RequireCSR)
	verdict.coverage.hidden = shareHidden(signatures)
	var faults []error
	if len(signatures) == 0 {
		faults = append(faults, v.noSignature())
	}
	for _, s := range signatures {
		if err := v.decideSignature(s); err != nil {
			return nil, err
		}
		faults = append(faults, s.Err())
	}
	unmet := verdict.requireOptions(v.opts.Require)
	if fault.IsFatal(unmet) {
		return nil, unmet
	}
	faults = append(faults, unmet, v.requireCreated(signatures), verdict.requireConsent())
	verdict.valid = verdict.signaturesAreValid()
	if err := errors.Join(faults...); err != nil {
		verdict.Refuse(err)
	}
	return verdict, nil
}

func (v *validator) noSignature() error {
	if len(v.doc.Index.Signatures) == 0 {
		return fault.New(fault.Unsigned, "the document has no signature")
	}
	err := fault.New(fault.Unsigned, "a selector of the signatures to judge finds no signature")
	return fault.WithHint(err, "the first one is "+v.doc.Index.Signatures[0].Place.Selector())
}

// decideSignature is the only place where a signature comes to be valid. Its error is fatal.
func (v *validator) decideSignature(s *Signature) error {
	allHold := s.allHold()
	signsSomething := s.signsSomething()
	if s.Fault == nil && allHold && !signsSomething {
		s.Fault = fault.New(fault.Unsigned, "the signature signs nothing: its transforms keep no node of any target")
	}
	if s.Fault == nil && v.opts.RequireCSR && !s.isBound() && !s.failsToBind() {
		s.Fault = bindsNothing(fault.Policy, "the signature binds content alone, and CSR is required")
	}
	if s.Extension != nil {
		s.Fault = errors.Join(s.Fault, s.Extension.Check(s))
	}
	if err := v.fatal(s.Fault); err != nil {
		return err
	}
	for _, e := range fault.List(s.Fault) {
		if e.Path == "" {
			e.Path = s.Place().String()
		}
	}
	s.valid = s.Fault == nil && allHold && signsSomething
	return nil
}

// requireCreated refuses a document in which a time is expected, and none is bound. It adds
// no error for a signature that may have bound one and fails: that has made the document invalid already.
func (v *validator) requireCreated(signatures []*Signature) error {
	mayBind := func(s *Signature) bool { return s.isBound() || s.failsToBind() || s.Signer == nil }
	if v.opts.Created == nil || slices.ContainsFunc(signatures, mayBind) {
		return nil
	}
	return bindsNothing(fault.Created, "a creation time is expected, but no signature binds one")
}

func bindsNothing(cause fault.Cause, message string) error {
	return fault.WithHint(fault.New(cause, "%s", message), "sign in csr or portable mode")
}

func (s *Signature) isBound() bool { return slices.ContainsFunc(s.grants, (*Grant).IsBound) }

// failsToBind reports whether a reference that would have bound something does not hold. The
// signature is then invalid anyway, and this only spares it the misleading error that it binds nothing.
func (s *Signature) failsToBind() bool {
	return slices.ContainsFunc(s.References, func(r *Reference) bool { return !r.holds && claimsCSR(r.Syntax) })
}
