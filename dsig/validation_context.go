package dsig

import (
	"context"
	"crypto/x509"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/compat"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// A ValidationContext validates the signature of an etree element, as goxmldsig's
// does. Like that one, it allows SHA-1 (but not in CSR), RSA-1024 and ECDSA values
// in DER. It is safe for concurrent use while its fields are not changed.
type ValidationContext struct {
	// CertificateStore holds the pinned certificates. It may be nil if there are Roots.
	CertificateStore X509CertificateStore
	IdAttribute      string
	Clock            *Clock

	// Roots are CAs, as in [Verifier]. SHA-1 and short keys are never accepted in a chain to one.
	Roots []*x509.Certificate

	// These are as in [Verifier].
	Revocation    Revocation
	AllowExpired  bool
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
		return nil, fault.Usage("the element is nil")
	}
	v, err := ctx.validation(el)
	if err != nil {
		return nil, err
	}
	if err := v.FindSignature(); err != nil {
		return nil, toPublicError(err)
	}
	if v.Options.Trust, err = ctx.trust(); err != nil {
		return nil, err
	}
	verified, err := v.Check()
	return verified, toPublicError(err)
}

func (ctx *ValidationContext) validation(el *etree.Element) (*compat.Validation, error) {
	settings, err := newSettings(context.Background(), ctx.Limits, ctx.DigestMethods, ctx.Transforms)
	if err != nil {
		return nil, err
	}
	settings.IDs = locate.IDNames{ctx.IdAttribute}
	settings.Resolver = ctx.Resolver
	settings.AllowWeak = true
	created, err := verify.ParseExpectedTime(ctx.ExpectCreated)
	if err != nil {
		return nil, err
	}
	opts := verify.Options{Now: ctx.Clock.Now(), AllowDER: true, RequireCSR: ctx.RequireCSR, Created: created}
	id := compat.IDOf(el, ctx.IdAttribute)
	return &compat.Validation{Settings: settings, Options: opts, Element: el, ID: id}, nil
}

// trust is called only once there is a signature, as goxmldsig reads its store only then.
func (ctx *ValidationContext) trust() (config trust.Config, err error) {
	config = trust.Config{
		Roots: ctx.Roots, AllowExpired: ctx.AllowExpired, AllowWeak: true, StrongIssuers: true, OnlyNamed: true,
		Sources: hidden.Get(&ctx.Revocation), RequireStatus: ctx.Revocation.Require,
	}
	switch {
	case ctx.CertificateStore != nil:
		config.Certificates, err = ctx.CertificateStore.Certificates()
	case len(ctx.Roots) == 0:
		err = fault.Usage("the ValidationContext has no CertificateStore")
	}
	if err != nil {
		return config, err
	}
	return config, config.Check()
}
