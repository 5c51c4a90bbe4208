package dsig

import (
	"bytes"
	"cmp"
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/x509"
	"io"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
)

// A Mode says what a signature binds, and who can verify it.
type Mode int

const (
	// ModeCSR binds content, location, context and creation time. Verifiers that do not know CSR refuse it.
	ModeCSR Mode = iota
	// ModePortable binds the same. Other verifiers accept it, and check content
	// alone. Each target needs an ID, or must be the whole document.
	ModePortable
	// ModeStandard is an ordinary XML signature, which binds content alone.
	ModeStandard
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

	// IDAttribute names an ID attribute to prefer; verifiers must know it too.
	// AddIDs gives a target that has no ID one, in that attribute or else in ID (in Id, inside a signature).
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
	KeyInfo         KeyInfoForm
	// SignKeyInfo adds a reference to KeyInfo.
	SignKeyInfo bool

	// DigestMethod, in ModeStandard, takes the place of Hash for the targets.
	DigestMethod DigestMethod
	// Transforms are plug-ins that a [Step] can name.
	Transforms []Transform

	AllowWeak bool // as for Verifier
	AllowDTD  bool
	Limits    Limits
}

// A Target is one thing to sign.
type Target struct {
	// Select is a selector that finds exactly one node; "" is the whole document.
	// An attribute can be a target in ModeCSR.
	Select string
	// Context selects related nodes, one each: elements, attributes or other
	// signatures that give the target its meaning. Editing or moving one breaks the signature.
	Context []string

	// Steps, in ModeStandard, are the transforms to list. If it is nil, they are
	// enveloped-signature where that is needed, and the canonicalisation.
	Steps []Step
	// Data, in ModeStandard and if not nil, is signed in place of a node. Verifiers
	// resolve it by URI; if that is empty, the reference has none.
	Data []byte
	URI  string
}

// A Step is a transform with its parameters.
type Step struct {
	Algorithm AlgorithmID
	// PrefixList is for Exclusive Canonicalization.
	PrefixList string
	// XPath is the expression of XPathTransform or XPathFilter2Transform, and
	// Namespaces binds its prefixes. Filter is intersect, subtract or union.
	XPath, Filter string
	Namespaces    map[string]string
}

// Sign returns doc with one signature over the targets, or over the whole
// document if there are none. It adds the signature, csr:created and any IDs in
// doc's own encoding, and refuses if that would break a signature already there.
func (s *Signer) Sign(doc []byte, targets ...Target) ([]byte, error) {
	signed, err := s.sign(context.Background(), targets, func(opts parse.Options) *parse.Document { return parse.Bytes(doc, opts) })
	if err != nil {
		return nil, public(err)
	}
	out := bytes.NewBuffer(make([]byte, 0, signed.Size()+bytes.MinRead))
	_, err = out.ReadFrom(signed.Open())
	return orNothing(out.Bytes(), err)
}

// SignStream is [Signer.Sign] from the first size bytes of r to w, in constant
// memory. It writes nothing until the signature is made; if it fails after that,
// as with [ErrChanged], discard what it wrote.
func (s *Signer) SignStream(ctx context.Context, w io.Writer, r io.ReaderAt, size int64, targets ...Target) error {
	signed, err := s.sign(ctx, targets, func(opts parse.Options) *parse.Document { return parse.Stream(r, size, opts) })
	if err != nil {
		return public(err)
	}
	// The wrappers make io.CopyBuffer use this buffer, not the small ones of its shortcuts.
	_, err = io.CopyBuffer(struct{ io.Writer }{w}, struct{ io.Reader }{signed.Open()}, make([]byte, min(signed.Size(), 128<<10)))
	return err
}

func (s *Signer) sign(ctx context.Context, targets []Target, open func(parse.Options) *parse.Document) (*parse.Document, error) {
	d, err := s.draft(ctx, targets)
	if err != nil {
		return nil, err
	}
	doc := open(d.parseOptions())
	l, err := d.compose(doc)
	if err != nil {
		return nil, err
	}
	if err := d.method.verify(d.key.Public(), d.method.digest(l.signedInfo), l.value, false); err != nil {
		return nil, misuse("the key made a signature that its own public key does not verify").because(err)
	}
	inserts, err := l.overlay.Inserts()
	if err != nil {
		return nil, misuse("%v", err).try("choose another place for the signature")
	}
	signed, err := doc.Splice(inserts...)
	if err != nil {
		return nil, err
	}
	return signed, d.review(l, signed)
}

// draft checks the request, before anything is read.
func (s *Signer) draft(ctx context.Context, targets []Target) (d *draft, err error) {
	d = &draft{
		key: s.Key, mode: s.Mode, hash: cmp.Or(s.Hash, crypto.SHA256), digest: s.DigestMethod,
		createdFrom: s.CreatedFrom, clock: s.Clock, idAttribute: s.IDAttribute, addIDs: s.AddIDs, withID: true,
		keyInfo: s.KeyInfo, signKeyInfo: s.SignKeyInfo,
		settings: settings{ctx: ctx, transforms: s.Transforms, allowDTD: s.AllowDTD, allowWeak: s.AllowWeak, allowWeakCSR: s.AllowWeak},
	}
	if d.limits, err = s.Limits.orDefault(); err != nil {
		return nil, err
	}
	if s.IDAttribute != "" {
		d.ids = locate.IDNames{s.IDAttribute}
	}
	if !s.NoPrefix {
		d.prefix = cmp.Or(s.Prefix, DefaultPrefix)
	}
	if len(targets) == 0 && !s.Enveloping {
		targets = []Target{{}}
	}
	for _, step := range []func(*draft) error{s.chooseKey, s.chooseCanonicalization, s.choosePlace} {
		if err := step(d); err != nil {
			return nil, err
		}
	}
	switch {
	case s.Mode < ModeCSR || s.Mode > ModeStandard || s.KeyInfo < KeyInfoChain || s.KeyInfo > KeyInfoSecurityToken:
		return nil, misuse("the Mode or the KeyInfo form is not one of their constants")
	case s.Enveloping && (s.Mode != ModeStandard || len(targets) > 0 || s.NoPrefix):
		return nil, misuse("an enveloping signature needs standard mode and a prefix, and takes no targets")
	case s.NoPrefix && s.Prefix != "":
		return nil, misuse("the signature cannot have both the prefix %q and none", s.Prefix)
	case slices.Contains(s.Transforms, nil):
		return nil, misuse("a plug-in Transform is nil")
	case s.SignKeyInfo && s.KeyInfo == KeyInfoNone:
		return nil, misuse("there is no KeyInfo to sign")
	case s.Mode == ModeStandard && s.CreatedFrom != "":
		return nil, misuse("a standard signature cannot bind a creation time").try("sign in csr or portable mode")
	}
	for _, t := range targets {
		if err := d.addTarget(t); err != nil {
			return nil, err
		}
	}
	return d, nil
}

func (s *Signer) chooseKey(d *draft) error {
	if s.Key == nil || slices.Contains(s.Certificates, nil) {
		return misuse("the Signer has no Key, or a nil certificate")
	}
	key := s.Key.Public()
	kind := keyAlgorithm(key)
	if kind == x509.UnknownPublicKeyAlgorithm {
		return misuse("a key of type %T cannot sign XML", key).try("use an RSA, ECDSA or Ed25519 key")
	}
	if len(s.Certificates) > 0 && !sameKey(key, s.Certificates[0].PublicKey) {
		return misuse("the key does not belong to the certificate %s", describe(s.Certificates[0]))
	}
	for _, cert := range s.Certificates {
		d.chain = append(d.chain, cert.Raw)
	}
	hash := d.hash
	if key, ok := key.(*ecdsa.PublicKey); ok && s.Hash == 0 {
		hash = cmp.Or(map[int]crypto.Hash{384: crypto.SHA384, 521: crypto.SHA512}[key.Params().BitSize], hash)
	}
	uri := cmp.Or(s.SignatureMethod, methodFor(kind, hash))
	var known bool
	switch d.method, known = lookupMethod(uri); {
	case infoOf(d.hash).digest == "":
		return failure(ErrUnsupported, "XML Signature has no name for the hash %v", d.hash)
	case !known:
		return failure(ErrUnsupported, "the SignatureMethod %q is not supported", uri)
	case d.method.key != kind:
		return misuse("the SignatureMethod %q is not one for a key of type %v", uri, kind)
	case uri == RSAPSSSignatureMethod:
		d.method.hash, d.method.salt = d.hash, d.hash.Size()
	}
	return cmp.Or(checkKey(key, s.AllowWeak), checkHash(d.method.hash, s.AllowWeak), checkHash(d.hash, s.AllowWeak))
}

func (s *Signer) chooseCanonicalization(d *draft) error {
	usual := AlgorithmID(c14n.Inclusive11)
	if s.Mode == ModeStandard || s.PrefixList != "" {
		usual = c14n.Exclusive
	}
	method, err := canonicalMethod(cmp.Or(s.Canonicalization, usual), s.PrefixList)
	d.setCanonicalization(method)
	return err
}

func (s *Signer) choosePlace(d *draft) (err error) {
	chosen := 0
	for position, selector := range [...]string{overlay.Into: s.Into, overlay.After: s.After, overlay.Before: s.Before} {
		if selector != "" {
			chosen++
			d.position, d.anchor.text = overlay.Position(position), selector
		}
	}
	if s.Enveloping {
		chosen++
		d.position = overlay.Around
	}
	if chosen > 1 {
		return misuse("the signature can go in only one place: into, after, before or around")
	}
	d.anchor, err = newSelector(d.anchor.text)
	return err
}
