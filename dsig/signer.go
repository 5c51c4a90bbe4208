package dsig

import (
	"bytes"
	"context"
	"crypto"
	"crypto/x509"
	"io"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/keyinfo"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/sign"
)

// A Mode says what a signature binds, and who can verify it.
type Mode = sign.Mode

const (
	// ModeCSR binds content, location, context and creation time. Verifiers that do not know CSR refuse it.
	ModeCSR Mode = sign.CSR
	// ModePortable binds the same. Other verifiers accept it, and check content
	// alone. Each target needs an ID, or must be the whole document.
	ModePortable Mode = sign.Portable
	// ModeStandard is an ordinary XML signature, which binds content alone.
	ModeStandard Mode = sign.Standard
	// ModeExplicitCSR is ModeCSR, but is not the zero Mode. Packages profile and xades
	// take the zero Mode for no choice, and choose another; they never replace this one.
	ModeExplicitCSR Mode = ModeStandard + 1
)

// A KeyInfoForm says how a new signature names its key.
type KeyInfoForm = keyinfo.Form

// The forms of KeyInfo.
const (
	KeyInfoChain        = keyinfo.Chain        // every certificate; with none, the key's value
	KeyInfoIssuerSerial = keyinfo.IssuerSerial // the certificate's issuer and serial number
	KeyInfoKeyValue     = keyinfo.KeyValue     // the public key itself
	KeyInfoNone         = keyinfo.None         // no KeyInfo
	// KeyInfoSecurityToken is WS-Security's SecurityTokenReference: to the document's
	// BinarySecurityToken that holds the certificate, or else by issuer and serial number.
	KeyInfoSecurityToken = keyinfo.SecurityToken
	KeyInfoKeyName       = keyinfo.KeyName     // a KeyName: the Signer's KeyName, or else the certificate's subject
	KeyInfoSubjectName   = keyinfo.SubjectName // the certificate's subject, as X509SubjectName
	// KeyInfoThumbprint and KeyInfoKeyIdentifier are WS-Security's KeyIdentifier, with the
	// certificate's SHA-1 thumbprint or its subject key identifier.
	KeyInfoThumbprint    = keyinfo.Thumbprint
	KeyInfoKeyIdentifier = keyinfo.SubjectKeyID
	KeyInfoCertificate   = keyinfo.Certificate // the signer's certificate, without its issuers
)

// A Signer adds a signature to a document, and keeps every byte that was there.
// Only Key is needed. It is safe for concurrent use while its fields are not changed.
type Signer struct {
	// Key is an RSA, ECDSA or Ed25519 key. It may be held in an HSM.
	Key crypto.Signer
	// Certificates are Key's certificate and then its issuers.
	Certificates []*x509.Certificate
	Mode         Mode

	// CreatedFrom selects the attribute or leaf element in which the document states
	// its creation time. By default that is the root's csr:created, which is added
	// from Clock if it is absent.
	CreatedFrom string
	Clock       *Clock

	// At most one of these places the signature: as the last child of the selected
	// element, or as its next or previous sibling. The default is Into the root.
	// Into an older ds:Signature, it goes in a new ds:Object there.
	Into, After, Before string
	// Enveloping makes the signature the root, with the old root in its ds:Object.
	// It needs ModeStandard, and takes no targets.
	Enveloping bool
	// Cosign leaves all the root's signatures out of the reference to the whole document, so that
	// several signers can each sign it, in any order. They must all set it. None of them signs another's signature.
	Cosign bool
	// Redactable selects the elements that a holder may later hide, with package redact. The signature is then in
	// ModeCSR, and over the whole document. Each Target needs a Context, without which it may not be shown.
	Redactable []string

	// ID is the signature's Id, by default sig-N for the N'th signature; NoID writes none.
	ID   string
	NoID bool
	// Objects are added to the signature.
	Objects []Object

	// IDAttribute names an ID attribute to prefer; verifiers must know it too.
	// AddIDs adds an ID to each target that has none. It goes in that attribute, or by default in one named ID, or Id
	// if the target is inside a signature.
	IDAttribute string
	AddIDs      bool

	// Prefix is the signature's namespace prefix, "ds" by default; NoPrefix uses the default namespace.
	Prefix   string
	NoPrefix bool
	// Canonicalization is by default Canonical XML 1.1 for CSR references and Exclusive
	// for all else. In ModeStandard it applies to SignedInfo too. PrefixList is Exclusive's parameter.
	Canonicalization AlgorithmID
	PrefixList       string
	// Hash is for digests and the signature value. The default is SHA-256, but the
	// signature value of a P-384 or P-521 key takes SHA-384 or SHA-512.
	Hash crypto.Hash
	// SignatureMethod is a URI, for RSA-PSS or for another hash than the digests'.
	SignatureMethod string
	// KeyInfo says how the signature names its key. To write several forms, list them in order in KeyInfoForms instead.
	KeyInfo      KeyInfoForm
	KeyInfoForms []KeyInfoForm
	// KeyName is written as KeyInfo's first child, unless KeyInfoKeyName gives it another place.
	KeyName string
	// SignKeyInfo adds a reference to KeyInfo.
	SignKeyInfo bool

	// DigestMethod, in ModeStandard, takes the place of Hash for the targets.
	DigestMethod DigestMethod
	// Transforms are plug-ins that a [Step] can name.
	Transforms []Transform

	AllowWeak bool // as for Verifier
	AllowDTD  bool
	Limits    Limits
	// StripWhitespace and Implied are as for Verifier, and need ModeStandard.
	// If Implied selects a target, its reference gets an empty URI or none.
	StripWhitespace bool
	Implied         ImpliedTargets

	// Warn, if set, is told of an attribute that signing adds to a document which names a schema.
	Warn func(*Error)

	hiddenLayers
}

// hiddenLayers lets packages profile and xades add their rules.
type hiddenLayers = hidden.Field[sign.Layers[Signer, Target]]

// Sign returns doc with one signature over the targets, or over the whole
// document if there are none. It adds the signature, csr:created and any IDs in
// doc's own encoding, and refuses if that would break a signature already there.
func (s *Signer) Sign(doc []byte, targets ...Target) ([]byte, error) {
	open := func(opts parse.Options) *parse.Document { return parse.Bytes(doc, opts) }
	signed, err := s.sign(context.Background(), targets, open)
	if err != nil {
		return nil, toPublicError(err)
	}
	return readAll(signed)
}

// SignStream is [Signer.Sign] from the first size bytes of r to w, in constant
// memory. It writes nothing until the signature is made; if it fails after that,
// as with [ErrChanged], discard what it wrote.
func (s *Signer) SignStream(ctx context.Context, w io.Writer, r io.ReaderAt, size int64, targets ...Target) error {
	signed, err := s.sign(ctx, targets, func(opts parse.Options) *parse.Document { return parse.Stream(r, size, opts) })
	if err != nil {
		return toPublicError(err)
	}
	return signed.CopyTo(w)
}

// SignDetached returns a signature that is a document of its own, over targets that
// each have Data or Open. It needs ModeStandard, and Into, After and Before must be empty.
func (s *Signer) SignDetached(ctx context.Context, targets ...Target) ([]byte, error) {
	if s.Mode != ModeStandard || s.Into+s.After+s.Before != "" || s.Enveloping || len(targets) == 0 {
		return nil, fault.Usage("a detached signature needs standard mode and a target, and takes no place")
	}
	request, err := s.request(ctx, targets)
	if err != nil {
		return nil, err
	}
	signed, err := request.Detached()
	if err != nil {
		return nil, toPublicError(err)
	}
	return readAll(signed)
}

// sign works on a copy of the Signer, which its profile completes for the document.
func (s Signer) sign(
	ctx context.Context, targets []Target, open func(parse.Options) *parse.Document,
) (*sign.Signed, error) {
	if fit := hidden.Get(&s).Fit; fit != nil {
		settings, err := s.settings(ctx)
		if err != nil {
			return nil, err
		}
		doc := open(settings.ParseOptions())
		var fitted *parse.Document
		if fitted, targets, err = fit(&s, settings, doc, targets); err != nil {
			return nil, err
		}
		if fitted != doc {
			open = func(parse.Options) *parse.Document { return fitted }
		}
	}
	request, err := s.request(ctx, targets)
	if err != nil {
		return nil, err
	}
	signed, err := request.File(open)
	if err != nil {
		return nil, err
	}
	if s.Warn != nil {
		for _, warning := range signed.Warnings {
			s.Warn(warning)
		}
	}
	return signed, nil
}

func readAll(signed *sign.Signed) ([]byte, error) {
	out := bytes.NewBuffer(make([]byte, 0, signed.Size()+bytes.MinRead))
	if _, err := out.ReadFrom(signed.Open()); err != nil {
		return nil, err
	}
	return out.Bytes(), nil
}
