package dsig

import (
	"context"
	"crypto"
	"crypto/x509"
	"errors"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/compat"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/sign"
)

// A SigningContext signs etree elements, as goxmldsig's does. Like that one, it
// allows SHA-1 and RSA-1024. Write what it returns with [Marshal].
type SigningContext struct {
	Hash crypto.Hash
	// KeyStore is nil in a context from NewSigningContext.
	KeyStore      X509KeyStore
	IdAttribute   string
	Prefix        string
	Canonicalizer Canonicalizer

	// Binding, if set, turns CSR on.
	Binding *Binding
	// Clock gives the time for csr:created.
	Clock *Clock
	// StandardECDSA writes ECDSA values as r‖s, as the standard says. By default
	// they are in DER, the only form that goxmldsig reads.
	StandardECDSA bool
	// Without a Binding, DigestMethod takes the place of Hash for the reference,
	// and Transforms are listed and applied after the canonicalisation.
	DigestMethod DigestMethod
	Transforms   []Transform
	Limits       Limits

	signer crypto.Signer
	certs  [][]byte
	pss    string // the method that SetSignatureMethod was last given, if that was RSA-PSS
}

// A Binding makes a SigningContext bind the element's location in its tree and
// the document's creation time as well as its content. Selectors start at the tree's root.
type Binding struct {
	// Context selects related nodes, as in [Target].
	Context []string
	// CreatedFrom selects the creation time, as in [Signer].
	CreatedFrom string
	// Portable signs as [ModePortable] does, so that goxmldsig still accepts the signature.
	Portable bool
}

func newSigningContext() *SigningContext {
	return &SigningContext{
		Hash:          crypto.SHA256,
		IdAttribute:   DefaultIdAttr,
		Prefix:        DefaultPrefix,
		Canonicalizer: MakeC14N11Canonicalizer(),
	}
}

// NewDefaultSigningContext returns a context for the RSA key in ks, with SHA-256 and Canonical XML 1.1.
func NewDefaultSigningContext(ks X509KeyStore) *SigningContext {
	ctx := newSigningContext()
	ctx.KeyStore = ks
	return ctx
}

// NewSigningContext returns the same for an RSA, ECDSA or Ed25519 key, and its chain in DER.
func NewSigningContext(signer crypto.Signer, certs [][]byte) (*SigningContext, error) {
	if signer == nil {
		return nil, compat.ErrNilSigner
	}
	ctx := newSigningContext()
	ctx.signer = signer
	ctx.certs = certs
	return ctx, nil
}

func (ctx *SigningContext) keyAlgorithm() x509.PublicKeyAlgorithm {
	switch {
	case ctx.KeyStore != nil:
		return x509.RSA
	case ctx.signer != nil:
		return certs.KeyAlgorithm(ctx.signer.Public())
	}
	return x509.UnknownPublicKeyAlgorithm
}

// SetSignatureMethod sets Hash to that of the given method, which must suit the key.
// A method with RSA-PSS, which goxmldsig cannot verify, also turns that on until the next call.
func (ctx *SigningContext) SetSignatureMethod(algorithmID string) error {
	method, known := algorithm.Lookup(algorithmID)
	switch kind := ctx.keyAlgorithm(); {
	case !known:
		return compat.UnknownMethod(algorithmID)
	case method.Key != kind:
		return compat.UnsuitedMethod(algorithmID, kind)
	case method.Hash != 0:
		ctx.Hash = method.Hash
	}
	ctx.pss = ""
	if method.Salt > 0 {
		ctx.pss = algorithmID
	}
	return nil
}

// GetSignatureMethodIdentifier returns the URI for the key and Hash, or "" if there is none.
func (ctx *SigningContext) GetSignatureMethodIdentifier() string {
	switch ctx.pss {
	case "":
		return algorithm.MethodURI(ctx.keyAlgorithm(), ctx.Hash)
	case algorithm.RSAPSS:
		return ctx.pss
	}
	return algorithm.PSSURI(ctx.Hash)
}

// GetDigestAlgorithmIdentifier returns the URI of Hash, or "" if there is none.
func (ctx *SigningContext) GetDigestAlgorithmIdentifier() string {
	return algorithm.DigestURI(ctx.Hash)
}

// SignString signs content itself, as SAML's redirect binding does with a query string.
func (ctx *SigningContext) SignString(content string) ([]byte, error) {
	if content == "" {
		return nil, compat.ErrEmptyString
	}
	r := new(sign.Request)
	if err := ctx.chooseKey(r); err != nil {
		return nil, err
	}
	return r.Method.Sign(r.Key, []byte(content), r.ECDSADER)
}

// SignEnveloped returns a copy of el with a signature as its last child. It leaves el
// alone, with one exception that crewjam/saml counts on: a SAML Response that is in no
// document, signed under Exclusive Canonicalization with no Binding, can have its
// attributes respelled, in a way that changes none of its canonical forms.
//
// The copy of a nested element declares the namespaces that el inherits, so it
// verifies on its own and in el's place. With a Binding it verifies only in that place.
//
// With a Binding, if el is a root with no creation time, the copy gets csr:created
// from Clock. A nested element's document must already state a time. It is also
// an error if the new signature would break an older one.
func (ctx *SigningContext) SignEnveloped(el *etree.Element) (*etree.Element, error) {
	signing, err := ctx.signing(el)
	if err != nil {
		return nil, err
	}
	signed, err := signing.SignEnveloped()
	return signed, toPublicError(err)
}

// ConstructSignature returns a signature over el, for the caller to place: inside
// el if enveloped is set, and otherwise where the same namespaces are in scope.
// It adds no creation time.
func (ctx *SigningContext) ConstructSignature(el *etree.Element, enveloped bool) (*etree.Element, error) {
	signing, err := ctx.signing(el)
	if err != nil {
		return nil, err
	}
	signature, err := signing.ConstructSignature(enveloped)
	return signature, toPublicError(err)
}

func (ctx *SigningContext) chooseKey(r *sign.Request) error {
	if ctx.GetDigestAlgorithmIdentifier() == "" {
		return compat.ErrUnsupportedHash
	}
	method, known := algorithm.Lookup(ctx.GetSignatureMethodIdentifier())
	if !known {
		return compat.ErrUnsupportedMethod
	}
	r.Method = method.WithHash(ctx.Hash)
	r.ECDSADER = !ctx.StandardECDSA
	if ctx.KeyStore == nil {
		r.Key = ctx.signer
		r.Chain = ctx.certs
		return nil
	}
	key, cert, err := ctx.KeyStore.GetKeyPair()
	if err != nil {
		return err
	}
	if key == nil {
		return errors.New("dsig: the key store has no key")
	}
	r.Key = key
	r.Chain = [][]byte{cert}
	if chains, ok := ctx.KeyStore.(X509ChainStore); ok {
		r.Chain, err = chains.GetChain()
	}
	return err
}

func (ctx *SigningContext) signing(el *etree.Element) (*compat.Signing, error) {
	if el == nil || ctx.Canonicalizer == nil {
		return nil, fault.Usage("the element or the Canonicalizer is nil")
	}
	settings, err := newSettings(context.Background(), ctx.Limits, nil, ctx.Transforms)
	if err != nil {
		return nil, err
	}
	settings.IDs = locate.IDNames{ctx.IdAttribute}
	settings.AllowWeak = true
	r := &sign.Request{
		Settings: settings, Mode: sign.Standard, Hash: ctx.Hash, DigestMethod: adaptDigestMethod(ctx.DigestMethod),
		Prefix: ctx.Prefix, Now: ctx.Clock.Now,
	}
	if err := ctx.chooseKey(r); err != nil {
		return nil, err
	}
	id := compat.IDOf(el, ctx.IdAttribute)
	signing := &compat.Signing{Request: r, Element: el, ID: id, Canonicalizer: ctx.Canonicalizer}
	if binding := ctx.Binding; binding != nil {
		signing.Context = binding.Context
		r.CreatedFrom = binding.CreatedFrom
		r.Mode = sign.CSR
		if binding.Portable {
			r.Mode = sign.Portable
		}
	}
	return signing, nil
}
