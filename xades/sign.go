package xades

import (
	"cmp"
	"crypto/x509"
	"slices"
	"strconv"
	"time"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/layer"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/keyinfo"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/sign"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/xades/internal/properties"
)

// Options say which XAdES signature to make. Only Level is needed at level B.
type Options struct {
	Level Level
	// Evidence is for levels from T up.
	Evidence Evidence

	// OlderForm writes SigningCertificate and SignerRole, as Italy's and Spain's formats ask, and not their V2 forms.
	OlderForm bool
	// Policy, if set, is the signature policy.
	Policy *Policy
	// Roles are those that the signer claims, such as "supplier".
	Roles []string
	// Commitments say what the signer means by signing. Each is a URI such as [ProofOfOrigin], or an object identifier.
	Commitments []string
}

// The commitments that ETSI TS 119 172-1 defines.
const (
	ProofOfOrigin   = "http://uri.etsi.org/01903/v1.2.2#ProofOfOrigin"
	ProofOfReceipt  = "http://uri.etsi.org/01903/v1.2.2#ProofOfReceipt"
	ProofOfDelivery = "http://uri.etsi.org/01903/v1.2.2#ProofOfDelivery"
	ProofOfSender   = "http://uri.etsi.org/01903/v1.2.2#ProofOfSender"
	ProofOfApproval = "http://uri.etsi.org/01903/v1.2.2#ProofOfApproval"
	ProofOfCreation = "http://uri.etsi.org/01903/v1.2.2#ProofOfCreation"
)

// Signer returns a copy of base whose signatures are XAdES. Signing needs the key's certificate, in KeyInfo.
// The SigningTime comes from the Signer's Clock.
//
// Other validators refuse [dsig.ModeCSR], so with that default it signs in [dsig.ModePortable], which binds the same.
// A profile may be applied before or after this, with the same result.
//
// Signing writes nothing if the authority fails, or if the evidence falls short of the level. A revoked
// signer is [dsig.ErrRevoked], and a missing status is [dsig.ErrUnchecked]. The Signer's Warn is told
// of a creation time that is after the timestamp, since verifiers refuse that.
func (o Options) Signer(base dsig.Signer) (*dsig.Signer, error) {
	if err := o.Evidence.check(o.Level); err != nil {
		return nil, err
	}
	if o.Level >= T && o.Evidence.Authority == nil {
		return nil, errNoAuthority()
	}
	if o.Evidence.RenewWithin != 0 {
		return nil, fault.Usage("a time within which to renew has no effect on a new signature")
	}
	claims, err := o.claims()
	if err != nil {
		return nil, err
	}
	claims.OlderForm = o.OlderForm
	layer.Of(&base).Extension = &writer{options: o, claims: claims, warn: base.Warn}
	return &base, nil
}

// A writer adds the properties to new signatures. It does not change, so many can be made at once.
type writer struct {
	options Options
	claims  properties.Claims // those that are the same for every signature
	warn    func(*dsig.Error)
}

// Options lets a profile fill in those that the caller has left open.
func (w *writer) Options() Options { return w.options }

// Extend implements [sign.Extension].
func (w *writer) Extend(t *sign.Template) (complete func() error, err error) {
	r := t.Request()
	id, hasID := syntax.Attr(t.Signature, "Id")
	switch {
	case r.IsRedactable() && w.options.Level == LTA:
		return nil, errArchivesRedactable()
	case r.Mode == sign.CSR && !r.IsRedactable():
		return nil, fault.Usage("a XAdES signature needs portable or standard mode")
	case !hasID:
		return nil, fault.Usage("a XAdES signature needs an Id, by which its properties name it")
	case len(r.Chain) == 0:
		return nil, fault.Usage("a XAdES signature names its signer's certificate, and the key has none")
	case !slices.Contains(r.KeyInfo, keyinfo.Chain) && !slices.Contains(r.KeyInfo, keyinfo.Certificate):
		return nil, fault.Usage("a XAdES signature must carry its signer's certificate in KeyInfo")
	}
	cert, err := certs.Parse(r.Chain[0])
	if err != nil {
		return nil, fault.Wrap(err, "", "the signer's certificate cannot be read: %v", err)
	}
	claims := w.claims
	claims.SigningTime = r.Now().In(cmp.Or(r.Form.Zone, time.UTC)).Format(time.RFC3339)
	claims.Objects = describeObjects(t)
	if claims.Certificates, err = w.describeCertificates(r); err != nil {
		return nil, fault.Wrap(err, "", "SigningCertificate cannot be written: %v", err)
	}
	signed := claims.Write(t.AddObject(), id)
	t.AddReference(t.SetID(signed, "-properties"), syntax.SignedPropertiesType, r.SignedInfoCanonicalization)
	if w.options.Level == B {
		return nil, nil
	}
	return func() error { return w.addUnsigned(t, signed.Parent(), cert) }, nil
}

func errArchivesRedactable() error {
	return fault.WithHint(fault.Usage("a redactable signature cannot be of level LTA: an archive timestamp "+
		"digests the whole document, which would confirm a guess at what is hidden"), "archive a portable co-signature")
}

// describeCertificates returns what SigningCertificate lists.
func (w *writer) describeCertificates(r *sign.Request) (list []properties.Cert, err error) {
	chain := r.Chain
	if !r.Form.SigningChain {
		chain = chain[:1]
	}
	for _, der := range chain {
		cert, err := certs.Parse(der)
		if err != nil {
			return nil, err
		}
		entry := properties.Cert{Serial: cert.SerialNumber}
		entry.Digest = properties.Digest{Hash: r.Hash, Value: certs.Sum(r.Hash, der)}
		if entry.Issuer, err = r.Form.Names.Format(cert.RawIssuer); err != nil && w.claims.OlderForm {
			return nil, err
		}
		list = append(list, entry)
	}
	return list, nil
}

// describeObjects gives each reference of SignedInfo an Id, and says what kind of data it is to.
func describeObjects(t *sign.Template) (objects []properties.DataObject) {
	stated := map[string]string{} // The MimeType of a ds:Object, by the URI that refers to it.
	for _, object := range t.Signature.SelectElements("Object") {
		id, _ := syntax.Attr(object, "Id")
		stated["#"+id], _ = syntax.Attr(object, "MimeType")
	}
	for i, reference := range t.SignedInfo.SelectElements("Reference") {
		id, hasID := syntax.Attr(reference, "Id")
		if !hasID {
			id = t.SetID(reference, "-reference-"+strconv.Itoa(i+1))
		}
		objects = append(objects, properties.DataObject{ReferenceID: id, MimeType: mimeType(t, reference, stated)})
	}
	return objects
}

func mimeType(t *sign.Template, reference *etree.Element, stated map[string]string) string {
	uri, hasURI := syntax.Attr(reference, "URI")
	decodes := func(transform *etree.Element) bool { return syntax.AlgorithmOf(transform) == syntax.Base64Transform }
	switch {
	case stated[uri] != "":
		return stated[uri]
	case !hasURI, syntax.LeavesDocument(uri),
		slices.ContainsFunc(reference.FindElements("Transforms/Transform"), decodes):
		return "application/octet-stream"
	}
	return cmp.Or(t.Request().Form.MimeType, "text/xml")
}

// addUnsigned raises a signature that has just got its SignatureValue.
func (w *writer) addUnsigned(t *sign.Template, qualifying *etree.Element, cert *x509.Certificate) error {
	r := t.Request()
	message, err := t.Canonical(t.SignatureValue, properties.TimestampMethod)
	if err != nil {
		return err
	}
	c := &collector{
		Evidence: w.options.Evidence, ctx: r.Context, maxKeys: r.Limits.Keys, now: r.Now(),
		signers: trust.Config{AllowWeak: r.AllowWeak},
		carried: properties.Values{Certificates: r.Chain},
	}
	if c.Warn == nil {
		c.Warn = w.warn
	}
	if !slices.Contains(r.KeyInfo, keyinfo.Chain) {
		c.carried.Certificates = r.Chain[:1]
		c.atHand.Certificates = r.Chain[1:]
	}
	stamp, err := c.addTimestamp(message, r.Hash)
	if err != nil {
		return err
	}
	if w.options.Level >= LT {
		if err := c.addStatus(cert, stamp); err != nil {
			return err
		}
	}
	if c.size()*embeddedCost > r.Limits.SignatureBytes { // A verifier would stop at the same limit.
		return scan.PastSignatureBytes(r.Limits.SignatureBytes)
	}
	w.warnOfCreated(t.Signature, stamp)
	unsigned, list := properties.NewUnsigned(syntax.XAdES132)
	c.added.Write(list)
	qualifying.AddChild(unsigned)
	if w.options.Level == LTA {
		t.Amend = func(signed *parse.Document, number int) (*parse.Document, error) {
			return c.archiveSigned(r.Settings, signed, number, r.Hash, stamp)
		}
	}
	return nil
}

// embeddedCost is what a byte of DER counts as once it is base64 text, rounded up for the markup.
const embeddedCost = textCost*4/3 + 1

func (w *writer) warnOfCreated(signature *etree.Element, s stamp) {
	created := signature.FindElement("Object/Bindings/Reference/DigestMethod/Created")
	if created == nil || w.warn == nil {
		return
	}
	if late := s.checkCreated(created.Text()); late != nil {
		w.warn(fault.WithHint(late, "verifiers will refuse the signature; check the clock and the document"))
	}
}
