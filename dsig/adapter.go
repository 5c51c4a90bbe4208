package dsig

import (
	"crypto"
	"errors"
	"io"
	"reflect"

	"github.com/beevik/etree"
	goxmldsig "github.com/russellhaering/goxmldsig"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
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
		return nil, misuse("goxmldsig's context or its Canonicalizer is nil")
	}
	ours := &SigningContext{Hash: ctx.Hash, KeyStore: ctx.KeyStore, IdAttribute: ctx.IdAttribute, Prefix: ctx.Prefix, Canonicalizer: ctx.Canonicalizer}
	if ctx.KeyStore != nil {
		return ours, nil
	}
	if key := reflect.ValueOf(*ctx).FieldByName("signer"); key.IsValid() && key.IsZero() {
		return nil, misuse("goxmldsig's context has no key")
	}
	probe, err := ctx.ConstructSignature(etree.NewElement("probe"), true)
	if err != nil {
		return nil, err
	}
	for _, el := range probe.FindElements("KeyInfo/X509Data/X509Certificate") {
		ours.certs = append(ours.certs, binary(el))
	}
	if len(ours.certs) == 0 {
		return nil, misuse("goxmldsig's context has no certificate, so its public key is unknown")
	}
	cert, err := certs.Parse(ours.certs[0])
	if err != nil {
		return nil, err
	}
	ours.signer = hiddenKey{*ctx, cert.PublicKey}
	return ours, nil
}

// A hiddenKey is a crypto.MessageSigner that signs through goxmldsig's context.
type hiddenKey struct {
	ctx    goxmldsig.SigningContext
	public crypto.PublicKey
}

func (k hiddenKey) Public() crypto.PublicKey { return k.public }

func (hiddenKey) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) {
	return nil, errors.New("goxmldsig's context signs messages, not digests")
}

func (k hiddenKey) SignMessage(_ io.Reader, message []byte, opts crypto.SignerOpts) ([]byte, error) {
	hash, plain := opts.(crypto.Hash)
	if !plain {
		return nil, errors.New("goxmldsig's context cannot sign with RSA-PSS")
	}
	k.ctx.Hash = hash
	return k.ctx.SignString(string(message))
}

// methodOf recognises our canonicalizers and goxmldsig's, for which ours stand
// in. Any other is foreign, and is given the standard form that it names to work
// on, or else the inclusive one.
func methodOf(c Canonicalizer) (c14n.Method, *foreignCanonicalizer) {
	if own, ok := c.(canonicalizer); ok {
		return c14n.Method(own), nil
	}
	method, known := c14n.Lookup(string(c.Algorithm()))
	value := reflect.Indirect(reflect.ValueOf(c))
	if known && value.Kind() == reflect.Struct && value.Type().PkgPath() == reflect.TypeFor[goxmldsig.Clock]().PkgPath() {
		// goxmldsig keeps the PrefixList to itself, and never writes it.
		if list := value.FieldByName("prefixList"); list.Kind() == reflect.String {
			method.Prefixes = list.String()
			return method, nil
		} else if method.Kind != c14n.Exc {
			return method, nil
		}
	}
	return c14n.Method{Kind: method.Kind, Comments: method.Comments}, &foreignCanonicalizer{c, method.Kind}
}

// A foreignCanonicalizer is a caller's Canonicalizer as a Transform.
type foreignCanonicalizer struct {
	Canonicalizer Canonicalizer
	input         c14n.Kind
}

func (f *foreignCanonicalizer) Algorithm() string { return string(f.Canonicalizer.Algorithm()) }

func (f *foreignCanonicalizer) Apply(in *Input, _ *etree.Element) error {
	in.nodes().method.Kind = f.input
	in.Rewrite(f.rewrite)
	return nil
}

func (f *foreignCanonicalizer) rewrite(octets []byte) ([]byte, error) {
	doc, err := tree.Parse(octets)
	if err != nil {
		return nil, err
	}
	return f.Canonicalizer.Canonicalize(doc.Root())
}
