package dsig

import (
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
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
	return &SigningContext{Hash: crypto.SHA256, IdAttribute: DefaultIdAttr, Prefix: DefaultPrefix, Canonicalizer: MakeC14N11Canonicalizer()}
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
		return nil, errNilSigner
	}
	ctx := newSigningContext()
	ctx.signer, ctx.certs = signer, certs
	return ctx, nil
}

func (ctx *SigningContext) keyAlgorithm() x509.PublicKeyAlgorithm {
	switch {
	case ctx.KeyStore != nil:
		return x509.RSA
	case ctx.signer != nil:
		return keyAlgorithm(ctx.signer.Public())
	}
	return x509.UnknownPublicKeyAlgorithm
}

// SetSignatureMethod sets Hash to that of the given method, which must suit the
// key. For RSA-PSS, use a [Signer].
func (ctx *SigningContext) SetSignatureMethod(algorithmID string) error {
	method, known := lookupMethod(algorithmID)
	switch kind := ctx.keyAlgorithm(); {
	case !known || method.salt > 0:
		return errUnknownMethod(algorithmID)
	case method.key != kind:
		return errUnsuitedMethod(algorithmID, kind)
	case method.hash != 0:
		ctx.Hash = method.hash
	}
	return nil
}

// GetSignatureMethodIdentifier returns the URI for the key and Hash, or "" if there is none.
func (ctx *SigningContext) GetSignatureMethodIdentifier() string {
	return methodFor(ctx.keyAlgorithm(), ctx.Hash)
}

// GetDigestAlgorithmIdentifier returns the URI of Hash, or "" if there is none.
func (ctx *SigningContext) GetDigestAlgorithmIdentifier() string { return infoOf(ctx.Hash).digest }

// SignString signs content itself, as SAML's redirect binding does with a query string.
func (ctx *SigningContext) SignString(content string) ([]byte, error) {
	if content == "" {
		return nil, errEmptyString
	}
	d := new(draft)
	if err := ctx.chooseKey(d); err != nil {
		return nil, err
	}
	return d.method.sign(d.key, []byte(content), d.der)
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
	d, l, err := ctx.compose(el, true, true)
	if err == nil && ctx.Binding != nil { // goxmldsig's users sign over an old signature, and then drop it
		err = d.review(l, l.overlay)
	}
	if err != nil {
		return nil, public(err)
	}
	if ctx.Binding == nil && d.content.Kind == c14n.Exc {
		respell(el)
	}
	signed := detach(el)
	if ctx.Binding == nil { // a bound copy goes back where it inherits these
		if err := inheritXMLAttrs(signed, el, d.content); err != nil {
			return nil, err
		}
	}
	if ctx.Binding == nil && d.content.Comments {
		for leaf := range commentedValues(signed) {
			dropComments(leaf) // they are not signed, and Validate would refuse them
			leaf.ReindexChildren()
		}
	}
	for _, added := range l.overlay.Additions {
		if added.Decl != nil {
			declare(signed, added.Decl.Prefix, added.Decl.URI)
		}
		signed.CreateAttr(added.QName(), added.Value)
	}
	signed.AddChild(l.overlay.Element)
	return signed, nil
}

// ConstructSignature returns a signature over el, for the caller to place: inside
// el if enveloped is set, and otherwise where the same namespaces are in scope.
// It adds no creation time.
func (ctx *SigningContext) ConstructSignature(el *etree.Element, enveloped bool) (*etree.Element, error) {
	d, l, err := ctx.compose(el, enveloped, false)
	if err != nil {
		return nil, public(err)
	}
	if enveloped && ctx.Binding == nil && d.content.Comments {
		for leaf := range commentedValues(el) {
			return nil, misuse("the value of %s holds a comment, which would not be signed, and Validate would refuse it", leaf.GetPath()).
				try("remove it, or use a Canonicalizer without comments")
		}
	}
	l.signature.Remove()
	return l.signature, nil
}

func (ctx *SigningContext) chooseKey(d *draft) error {
	var known bool
	if ctx.GetDigestAlgorithmIdentifier() == "" {
		return errUnsupportedHash
	}
	if d.method, known = lookupMethod(ctx.GetSignatureMethodIdentifier()); !known {
		return errUnsupportedMethod
	}
	d.key, d.chain, d.der = ctx.signer, ctx.certs, !ctx.StandardECDSA
	if ctx.KeyStore == nil {
		return nil
	}
	key, cert, err := ctx.KeyStore.GetKeyPair()
	if err != nil {
		return err
	}
	if key == nil {
		return errors.New("dsig: the key store has no key")
	}
	d.key, d.chain = key, [][]byte{cert}
	if chains, ok := ctx.KeyStore.(X509ChainStore); ok {
		d.chain, err = chains.GetChain()
	}
	return err
}

func (ctx *SigningContext) compose(el *etree.Element, enveloped, mayStamp bool) (d *draft, l *layout, err error) {
	if el == nil || ctx.Canonicalizer == nil || slices.Contains(ctx.Transforms, nil) {
		return nil, nil, misuse("the element, the Canonicalizer or a Transform is nil")
	}
	d = &draft{
		mode: ModeStandard, hash: ctx.Hash, digest: ctx.DigestMethod, prefix: ctx.Prefix, clock: ctx.Clock, detached: !enveloped,
		settings: settings{ctx: context.Background(), ids: locate.IDNames{ctx.IdAttribute}, transforms: ctx.Transforms, allowWeak: true},
	}
	if d.limits, err = ctx.Limits.orDefault(); err != nil {
		return nil, nil, err
	}
	if err := ctx.chooseKey(d); err != nil {
		return nil, nil, err
	}
	for _, t := range ctx.Transforms {
		d.moreSteps = append(d.moreSteps, Step{Algorithm: AlgorithmID(t.Algorithm())})
	}
	var t Target
	if b := ctx.Binding; b != nil {
		if d.mode, d.createdFrom, t.Context = ModeCSR, b.CreatedFrom, b.Context; b.Portable {
			d.mode = ModePortable
		}
	}
	method, foreign := methodOf(ctx.Canonicalizer)
	if d.setCanonicalization(method); foreign != nil {
		d.foreign, d.transforms = foreign, append(slices.Clip(d.transforms), foreign)
	} else if d.info.Kind != c14n.Exc && hasXMLAttr(el) {
		// goxmldsig lets SignedInfo inherit no xml:lang. On the exclusive form it agrees with the standard.
		d.info = c14n.Method{Kind: c14n.Exc}
	}
	if ctx.Binding != nil && len(d.transforms) > 0 {
		return nil, nil, misuse("a Binding takes no Transforms, and only a standard Canonicalizer")
	}
	if err := d.addTarget(t); err != nil {
		return nil, nil, err
	}
	src := tree.Source{Element: el, Branch: ctx.Binding == nil, Limits: d.limits.xml()}
	if err := ctx.aim(d, src, mayStamp); err != nil {
		return nil, nil, err
	}
	l, err = d.compose(src)
	return d, l, err
}

// aim points d's target and its signature at src.Element.
func (ctx *SigningContext) aim(d *draft, src tree.Source, mayStamp bool) error {
	el := src.Element
	ordinal, id := ordinalIn(src), el.SelectAttrValue(ctx.IdAttribute, "")
	if ordinal < 0 {
		return errLost(el)
	}
	d.anchor = selector{query: locate.At(ordinal)}
	if ordinal > 0 || id != "" { // else the reference is to the whole document
		d.targets[0].node = d.anchor
		if d.pin = (&pin{ordinal: ordinal}); id != "" {
			d.pin.uri = "#" + id
		}
	}
	if ordinal > 0 {
		d.noStamp = fmt.Sprintf("one cannot be added, since %s is not its root", el.Tag)
	} else if !mayStamp {
		d.noStamp = "ConstructSignature does not change the element"
	}
	return nil
}

// ordinalIn returns where src.Element stands in src, or -1 if a walk would not reach it.
func ordinalIn(src tree.Source) int {
	if root := tree.Root(src.Element); root.Parent() != nil && !slices.Contains(root.Parent().Child, etree.Token(root)) {
		return -1
	}
	return src.Ordinal(src.Element)
}

func errLost(el *etree.Element) error {
	return misuse("%s is nested too deep, or is not a child of the element that it names as its parent", el.Tag)
}
