package dsig

import (
	goxmldsig "github.com/russellhaering/goxmldsig"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/compat"
)

// FromValidationContext returns a context with the settings of goxmldsig's, for
// a program that is handed one by a library.
func FromValidationContext(ctx *goxmldsig.ValidationContext) *ValidationContext {
	if ctx == nil {
		return new(ValidationContext) // it trusts nobody, and Validate says so
	}
	return &ValidationContext{CertificateStore: ctx.CertificateStore, IdAttribute: ctx.IdAttribute, Clock: ctx.Clock}
}

// FromSigningContext returns a context with the key and settings of goxmldsig's.
// One from goxmldsig.NewSigningContext hides its key and certificates, so the
// adapter has it sign an empty element once, to learn them; it must have a certificate.
func FromSigningContext(ctx *goxmldsig.SigningContext) (*SigningContext, error) {
	if ctx == nil || ctx.Canonicalizer == nil {
		return nil, fault.Usage("goxmldsig's context or its Canonicalizer is nil")
	}
	ours := &SigningContext{
		Hash:          ctx.Hash,
		KeyStore:      ctx.KeyStore,
		IdAttribute:   ctx.IdAttribute,
		Prefix:        ctx.Prefix,
		Canonicalizer: ctx.Canonicalizer,
	}
	if ctx.KeyStore != nil {
		return ours, nil
	}
	var err error
	if ours.signer, ours.certs, err = compat.KeyOf(ctx); err != nil {
		return nil, err
	}
	return ours, nil
}
