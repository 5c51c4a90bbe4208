package profile

import (
	"cmp"
	"errors"
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/layer"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
	"github.com/xmlcsr/xmlcsr/xades"
)

// Verifier returns a copy of base that also demands what the profile says. Whom base trusts, and what it allows,
// stay as they are. A document fails with [dsig.ErrUnsigned] if:
//
//   - it is of no kind that the profile is for;
//   - a part that the profile requires is not covered;
//   - a signature carries unsigned content, or a required part;
//   - something else would be read in place of a required value, by a program that takes
//     the first element of a name, and the first text in that.
//
// It fails with [dsig.ErrPolicy] if a signature stands in another place than the profile's, or lacks its XAdES policy.
//
// The selectors in base's Require add to the profile's. Under a profile that allows signing in parts, as [DCC] does,
// those that base has now take their place; the rest of the document may then have namesakes.
func (p Profile) Verifier(base dsig.Verifier) (*dsig.Verifier, error) {
	r, err := p.rules()
	if err != nil {
		return nil, err
	}
	d := &demand{rules: r}
	if r.Verify.Partial {
		if d.parts, err = locate.NewSelectors(base.Require); err != nil {
			return nil, err
		}
	}
	base.Implied = cmp.Or(base.Implied, r.implied())
	v := layer.Require(base, verify.Requirement{Configure: d.configure, Check: d.check})
	if r.Verify.XAdES || r.Verify.Policy {
		return xades.Requirement{Level: xades.B}.Verifier(*v)
	}
	return v, nil
}

// A demand is a profile's layer on a Verifier.
type demand struct {
	*rules
	parts []locate.Selector // the caller's, in place of the profile's own
}

func (d *demand) configure(settings *reference.Settings, opts *verify.Options) error {
	settings.Records = append(settings.Records, plain(d.Records)...)
	opts.Lookups = append(opts.Lookups, d.askAhead)
	return nil
}

// askAhead asks for all that required and checkCover may look up, whatever the document's kind.
func (d *demand) askAhead(scanner *scan.Scanner) {
	s := survey{scanner: scanner}
	s.askKinds(d.rules)
	for _, k := range d.Kinds {
		s.ask(k.Targets...)
		s.ask(k.Require...)
	}
	s.ask(wholeDocument)
	s.ask(d.Verify.Require...)
	s.ask(d.Verify.RequireIfPresent...)
	if d.Verify.Except.Text != "" {
		s.ask(d.Verify.Except)
	}
}

var wholeDocument = selector{locate.Selector{Text: "/"}}

func (d *demand) check(verdict *verify.Verdict) error {
	if verdict.Err() != nil {
		return nil // it stays invalid, and what a broken signature leaves uncovered is no news
	}
	if d.Verify.OneSignature && len(verdict.Signatures) > 1 {
		err := fault.New(fault.Policy, "the message has %d signatures, and one must cover all its parts",
			len(verdict.Signatures))
		return fault.WithHint(err, "select the one to judge")
	}
	if !d.hasPartInBody(verdict.Document.Scanner) {
		d = &demand{rules: d.rules}
	}
	required, err := d.required(verdict.Document.Scanner)
	if err != nil {
		return err
	}
	if err := d.checkCover(verdict, required); err != nil {
		return err
	}
	carried, err := verdict.UnsignedInSignatures()
	if err != nil {
		return err
	}
	if err := d.checkReading(verdict.Document, required, verdict.Options.Require, carried); err != nil {
		return err
	}
	var unmet []error
	for _, s := range verdict.Signatures {
		unmet = append(unmet, d.checkPlace(verdict, s), d.checkPolicy(s))
	}
	return errors.Join(unmet...)
}

// hasPartInBody reports whether one of the caller's parts is sure to be content, and so can stand for the document.
func (d *demand) hasPartInBody(scanner *scan.Scanner) bool {
	s := survey{scanner: scanner}
	return slices.ContainsFunc(d.parts, func(part locate.Selector) bool {
		return slices.ContainsFunc(s.find(part.Text), isInBody)
	})
}

// isInBody goes by names, since anyone can move a signature's KeyInfo, properties or objects out of it.
func isInBody(p *locate.Place) bool {
	for p = p.Element(); p != nil; p = p.Parent {
		if p.Space == event.DSigNamespace || sigpart.DescribesSignature(p.Name) {
			return false
		}
	}
	return true
}

// required returns the selectors of what must be covered. A kind only adds to those that the profile has for all.
func (d *demand) required(scanner *scan.Scanner) ([]locate.Selector, error) {
	s := survey{scanner: scanner}
	s.askKinds(d.rules)
	s.ask(d.Verify.RequireIfPresent...)
	k := s.kindOf(d.rules)
	switch {
	case s.err != nil:
		return nil, fault.Unreadable(s.err)
	case k == nil:
		return nil, d.errNoKind(fault.Unsigned)
	case len(d.parts) > 0:
		return d.parts, nil
	}
	required := slices.Concat(k.Targets, k.Require)
	if len(required) == 0 {
		required = []selector{wholeDocument}
	}
	required = append(required, d.Verify.Require...)
	for _, optional := range d.Verify.RequireIfPresent {
		isListed := slices.ContainsFunc(required, func(s selector) bool { return s.Text == optional.Text })
		if !isListed && s.has(optional.Text) {
			required = append(required, optional)
		}
	}
	return plain(required), fault.Unreadable(s.err)
}

func (d *demand) checkCover(verdict *verify.Verdict, required []locate.Selector) error {
	if d.Verify.Except.Text == "" {
		return verdict.Require(required...)
	}
	var unmet []error
	for _, selector := range required {
		unmet = append(unmet, verdict.RequireExcept(selector, d.Verify.Except.Selector))
	}
	return errors.Join(unmet...)
}

// checkPlace refuses a signature that has been moved. No digest shows that, since none covers the signature.
func (d *demand) checkPlace(verdict *verify.Verdict, s *verify.Signature) error {
	var targets []*locate.Place
	for _, g := range s.Grants() {
		// Anyone can move a signature's KeyInfo and properties, or hide a signed element in one. Those fix no place.
		if t := g.Target(); t != nil && t.Carrier == nil && !sigpart.DescribesSignature(t.Name) {
			targets = append(targets, t)
		}
	}
	at := s.Place()
	if !d.allowsIn(at.Parent, targets) {
		return fault.At(at.String(), fault.Policy, "the profile %s allows no signature at %s", d.name, at)
	}
	next := at
	for d.Verify.Last && next.End < at.Parent.End {
		sibling := verdict.Document.Index.At(next.End)
		if sibling == nil {
			return fault.At(at.String(), fault.Policy, "under the profile %s only signatures may follow %s", d.name, at)
		}
		next = sibling.Place
	}
	return nil
}

// checkPolicy compares the identifier alone: the editions of a policy share it, and each has another digest.
func (d *demand) checkPolicy(s *verify.Signature) error {
	if !d.Verify.Policy {
		return nil
	}
	var id string
	if q, ok := s.Extension.(interface{ PolicyID() string }); ok {
		id = q.PolicyID()
	}
	isNamed := func(wanted string) bool { return id == wanted || id == "urn:oid:"+wanted }
	if isNamed(d.XAdES.Policy) || slices.ContainsFunc(d.Verify.OtherPolicies, isNamed) {
		return nil
	}
	return fault.At(s.Place().String(), fault.Policy,
		"the profile %s demands the signature policy %s, and the signature names %.200q",
		d.name, d.XAdES.Policy, id)
}
