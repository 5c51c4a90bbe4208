package profile

import (
	"cmp"
	"errors"
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/layer"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// Verifier returns a copy of base that also requires what the profile says must be covered.
// A document that falls short fails with [dsig.ErrUnsigned]. Whom base trusts, and what it allows, stay as they are.
//
// The selectors in base's Require add to the profile's. Under [DCC] alone
// they take their place, since a certificate may be signed in parts.
func (p Profile) Verifier(base dsig.Verifier) (*dsig.Verifier, error) {
	r, err := p.rules()
	if err != nil {
		return nil, err
	}
	v := base
	v.Implied = cmp.Or(base.Implied, r.form.Implied)
	if r.partial && len(base.Require) > 0 {
		return &v, nil
	}
	return layer.Require(v, verify.Requirement{Check: r.check}), nil
}

func (r *rules) check(verdict *verify.Verdict) error {
	if verdict.Err() != nil {
		return nil // it stays invalid, and what a broken signature leaves uncovered is no news
	}
	if r.oneSignature && len(verdict.Signatures) > 1 {
		err := fault.New(fault.Policy, "the message has %d signatures, and one must cover all its parts",
			len(verdict.Signatures))
		return fault.WithHint(err, "select the one to judge")
	}
	s := survey{scanner: verdict.Document.LaterScanner()}
	for _, k := range r.kinds {
		s.ask(k.coverIfPresent...)
	}
	k := s.kindOf(r)
	texts := slices.Clone(k.cover)
	for _, text := range k.coverIfPresent {
		if s.has(text) && !slices.Contains(texts, text) {
			texts = append(texts, text)
		}
	}
	var selectors []locate.Selector
	for _, text := range texts {
		selectors = append(selectors, s.selector(text))
	}
	container := s.selector(k.except)
	if s.err != nil {
		return s.err
	}
	if k.except == "" {
		return verdict.Require(selectors...)
	}
	var unmet []error
	for _, selector := range selectors {
		unmet = append(unmet, verdict.RequireExcept(selector, container))
	}
	return errors.Join(unmet...)
}
