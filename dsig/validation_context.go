package dsig

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// A ValidationContext validates the signature of an etree element, as goxmldsig's
// does. Like that one, it allows SHA-1 (but not in CSR), RSA-1024 and ECDSA values
// in DER. It is safe for concurrent use while its fields are not changed.
type ValidationContext struct {
	// CertificateStore holds the pinned certificates.
	CertificateStore X509CertificateStore
	IdAttribute      string
	Clock            *Clock

	// These are as in [Verifier].
	RequireCSR    bool
	ExpectCreated string
	Resolver      Resolver
	DigestMethods []DigestMethod
	Transforms    []Transform
	Limits        Limits
}

// NewDefaultValidationContext returns a context that trusts the certificates in certificateStore.
func NewDefaultValidationContext(certificateStore X509CertificateStore) *ValidationContext {
	return &ValidationContext{CertificateStore: certificateStore, IdAttribute: DefaultIdAttr}
}

// Validate checks the first signature inside el that refers to el, or failing that a
// CSR signature elsewhere in its tree that does; under RequireCSR or ExpectCreated, a CSR
// signature comes first. Every reference of it must hold, and one must be to el itself,
// with nothing left out but signatures and a wrapper around its own.
// It returns a new element, built from the verified octets: read that, and not el.
//
// CSR references are checked against the tree that el is in, so pass el in its
// place, not a copy.
//
// If no signature refers to el, the error is [ErrMissingSignature] itself. Where
// goxmldsig has an error, this one has the same text; [errors.As] with a *[Error],
// or [Causes], gives the detail.
func (ctx *ValidationContext) Validate(el *etree.Element) (*etree.Element, error) {
	if el == nil {
		return nil, misuse("the element is nil")
	}
	if slices.Contains(ctx.DigestMethods, nil) || slices.Contains(ctx.Transforms, nil) {
		return nil, misuse("a DigestMethod or a Transform is nil")
	}
	v := &validation{el: el, id: el.SelectAttrValue(ctx.IdAttribute, ""), wantBound: ctx.RequireCSR || ctx.ExpectCreated != ""}
	v.settings = settings{
		ctx: context.Background(), ids: locate.IDNames{ctx.IdAttribute}, resolver: ctx.Resolver,
		digests: ctx.DigestMethods, transforms: ctx.Transforms, allowWeak: true,
	}
	var err error
	if v.limits, err = ctx.Limits.orDefault(); err != nil {
		return nil, err
	}
	expected, err := parseExpected(ctx.ExpectCreated)
	if err != nil {
		return nil, err
	}
	if err := v.find(); err != nil {
		return nil, public(err)
	}
	if ctx.CertificateStore == nil {
		return nil, misuse("the ValidationContext has no CertificateStore")
	}
	t := &trust{now: ctx.Clock.Now(), allowDER: true, onlyNamed: true}
	if t.certs, err = ctx.CertificateStore.Certificates(); err != nil {
		return nil, err
	}
	if slices.Contains(t.certs, nil) {
		return nil, misuse("a trusted certificate is nil")
	}
	if err := v.check(t); err != nil {
		return nil, public(err)
	}
	s := v.signature
	unbound := requireBindings([]*Signature{s}, ctx.RequireCSR, expected)
	if s.conclude(); s.Err != nil || unbound != nil {
		return nil, v.explain(errors.Join(s.Err, unbound))
	}
	verified, err := v.content(ctx.RequireCSR)
	return verified, public(err)
}

// A validation is one call of Validate.
type validation struct {
	settings
	el *etree.Element
	id string
	// wantBound means that only a CSR signature will do, so one is chosen if there is one.
	wantBound bool

	e         *engine
	place     *locate.Place // of el
	signature *Signature
	legacy    []byte // the octets of el, if only goxmldsig's canonical form held
}

// survey reads el with its ancestors' tags alone, or all of its tree.
func (v *validation) survey(branch bool) error {
	src := tree.Source{Element: v.el, Branch: branch, Limits: v.limits.xml()}
	ordinal := ordinalIn(src)
	if ordinal < 0 {
		return errLost(v.el)
	}
	v.e = newEngine(v.settings, src)
	if v.e.keep = true; v.id != "" {
		v.e.pin = &pin{"#" + v.id, ordinal}
	}
	v.e.guessInTree(v.el)
	found := v.e.scanner.Find(locate.At(ordinal))
	if err := v.e.scanner.Survey(&v.e.survey); err != nil {
		return err
	}
	v.place = found.Places[0]
	return nil
}

// find sets v.signature. It looks beyond el only if it must, so that validating
// many elements of one large tree does not read all of it each time.
func (v *validation) find() error {
	err := v.survey(true)
	if err == nil {
		err = v.choose()
	}
	if v.place == nil || v.place.Parent == nil || err != nil && err != ErrMissingSignature {
		return err
	}
	if err == nil && !v.wantBound {
		if refs := v.signature.parts.info.references; len(refs) == 1 && v.id != "" && refs[0].uri == "#"+v.id && isPlain(&refs[0]) {
			return nil
		}
	}
	if wholeErr := v.survey(false); wholeErr != nil {
		return wholeErr
	}
	return v.choose()
}

func (v *validation) choose() error {
	var malformed error
	var outside, unbound *Signature
	for _, found := range v.e.survey.Signatures {
		s := v.e.open(found)
		inside := v.place.Contains(found.Place)
		switch {
		case isFatal(s.fault):
			return s.fault
		case s.fault != nil && inside && miscounted(found.Element):
			return ErrInvalidSignature
		case s.fault != nil && s.parts.info.references == nil:
			if inside && malformed == nil {
				malformed = &legacyError{text: ErrInvalidSignature, detail: s.fault}
			}
		case inside && v.wantBound && !isBound(s):
			if unbound == nil && v.refersHere(s, true) {
				unbound = s
			}
		case inside && v.refersHere(s, true):
			v.signature = s
			return nil
		case outside == nil && isBound(s) && v.refersHere(s, false):
			outside = s
		}
	}
	if malformed != nil {
		return malformed
	}
	if v.signature = cmp.Or(outside, unbound); v.signature == nil {
		return ErrMissingSignature
	}
	return nil
}

func isBound(s *Signature) bool {
	return slices.ContainsFunc(s.parts.info.references, func(r referenceParts) bool { return isCSR(&r) || r.kind == bindingsType })
}

// refersHere goes by what s says, before it is authenticated.
func (v *validation) refersHere(s *Signature, inside bool) bool {
	for i := range s.parts.info.references {
		r := &s.parts.info.references[i]
		if inside && v.legacyRefers(r.uri) {
			return true
		}
		if q, err := locate.ParseLocator(r.uri); err == nil && q.Finds(v.place) {
			return true
		}
		// An element that was moved or detached has a broken signature, not a missing one.
		if isCSR(r) && inside && s.found.Place.Level == v.place.Level+1 &&
			len(r.transforms) > 0 && algorithmOf(r.transforms[0]) == string(EnvelopedSignatureAltorithmId) {
			return true
		}
	}
	return false
}

// check returns an error only where there is no verdict.
func (v *validation) check(t *trust) error {
	e, s := v.e, v.signature
	misshapen := s.fault
	if s.fault = e.authenticate(s, t); errors.Is(s.fault, ErrSignature) {
		v.allowLegacySignedInfo(t)
	}
	if s.fault == nil && misshapen != nil { // after the faults that goxmldsig would name
		s.fault, s.PublicKey = &legacyError{text: ErrInvalidSignature, detail: misshapen}, nil
	}
	if s.fault == nil {
		s.fault = e.follow(s)
	}
	if isFatal(s.fault) {
		return s.fault
	}
	if err := e.settle([]*Signature{s}); err != nil {
		return err
	}
	v.allowDigests()
	return nil
}

// content returns el as it was signed.
func (v *validation) content(onlyCSR bool) (*etree.Element, error) {
	if v.legacy != nil {
		return readLegacy(v.legacy)
	}
	refusal := "the signature holds, but none of its references is to %s itself"
	for _, ref := range v.signature.References {
		if target := ref.in.extent.Target; target == nil || !target.Same(v.place) || ref.unmeant || onlyCSR && !ref.CSR {
			continue
		}
		if !v.whole(ref.in) {
			refusal = "the signature holds, but a transform left part of %s out"
			continue
		}
		octets, err := ref.in.digested()
		if err != nil {
			return nil, err
		}
		return v.e.reread(octets)
	}
	return nil, &legacyError{errNotVerified, failure(ErrUnsigned, refusal, v.place).at(v.place.String()).try("a Verifier hands out the parts that are covered")}
}

// whole reports whether nothing of el was left out but signatures and the wrapper
// around its own. What the caller's own plug-in leaves out is the caller's choice.
func (v *validation) whole(in *Input) bool {
	if in.extent.Opaque {
		return !slices.ContainsFunc(in.listed, func(t Transform) bool {
			switch t.(type) {
			case base64Transform, xpathTransform, filter2Transform:
				return true
			}
			return false
		})
	}
	own := v.signature.found.Place.Ordinal
	return in.extent.Includes(v.place) && !slices.ContainsFunc(in.extent.Holes, func(h cover.Hole) bool {
		return !h.Signature && (in.loosePrefix || own < h.From || own >= h.To)
	})
}

func (v *validation) explain(err error) error {
	for _, r := range v.signature.References {
		if r.in.binding == nil || r.Err == nil || v.place.Parent != nil {
			continue
		}
		if was := locate.FromPath(r.in.binding.location.Path); was != nil && was.Parent != nil && was.Is(v.place.Space, v.place.Local) {
			return failure(ErrLocation, "%s was signed as %s, but here it has no parent: it is a detached copy, or was cut out of its document", was.Local, was).
				at(v.place.String()).try("pass Validate the element in its place in the parsed document, not a Copy or the result of NSDetatch")
		}
	}
	if isBound(v.signature) && v.signature.PublicKey != nil {
		return err
	}
	return v.withLegacyText(err)
}
