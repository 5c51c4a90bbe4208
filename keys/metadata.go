package keys

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/keyfile"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xml/xstime"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

const metadataNamespace = "urn:oasis:names:tc:SAML:2.0:metadata"

// maxKeyInfoBytes bounds an entity's signing keys, which are all that is kept of the metadata. It is room for some
// hundreds of certificates.
const maxKeyInfoBytes = 1 << 20

// roles are the children of an EntityDescriptor whose keys are the entity's own (SAML Metadata, section 2.4).
var roles = []string{
	"RoleDescriptor", "IDPSSODescriptor", "SPSSODescriptor",
	"AuthnAuthorityDescriptor", "AttributeAuthorityDescriptor", "PDPDescriptor",
}

// openMetadata is readMetadata for the signed content of data.
func openMetadata(data []byte, entityID string, v dsig.Verifier) (Public, error) {
	if len(v.Signatures) == 0 { // An aggregate keeps its members' own signatures.
		v.Signatures = []string{"/*/Signature"}
	}
	content, err := v.Open(data, "/*")
	if err != nil {
		for _, e := range dsig.Errors(err) {
			switch e.Cause {
			case dsig.ErrUnsigned:
				fault.SetHint(e, "the metadata's publisher must sign all of it, in a signature that is a child of the root")
			case dsig.ErrUntrusted:
				fault.SetHint(e, "check that the certificate which you gave for the metadata is its publisher's")
			}
		}
		return Public{}, err
	}
	var signed bytes.Buffer
	if _, err := content.WriteTo(&signed); err != nil {
		return Public{}, err
	}
	return readMetadata(parse.Bytes(signed.Bytes(), parse.Options{}), entityID, v.Clock.Now())
}

// readMetadata returns the signing keys of one entity. If now is zero, validUntil does not count.
func readMetadata(document event.Source, entityID string, now time.Time) (Public, error) {
	keyInfos := etree.NewDocument()
	r := &metadataReader{
		entityID: entityID,
		now:      now,
		open:     []place{atDocument},
		keyInfos: tree.Builder{At: &keyInfos.Element, Copy: true},
	}
	if err := document.Emit(r); err != nil {
		if r.refusal != nil {
			return Public{}, r.refusal
		}
		return Public{}, unreadableXML(err)
	}
	if !r.found && entityID == "" {
		return Public{}, errors.New("the root element is neither an EntityDescriptor nor an EntitiesDescriptor")
	}
	if !r.found {
		return Public{}, fmt.Errorf("the metadata describes no entity %.300q", entityID)
	}
	var public Public
	for keyInfo := range keyInfos.ChildElementsSeq() {
		if err := public.addKeyInfo(keyInfo); err != nil {
			return Public{}, fmt.Errorf("a signing KeyDescriptor cannot be used: %w", err)
		}
	}
	if len(public.Certificates)+len(public.PublicKeys) == 0 {
		return Public{}, errors.New("the metadata has no signing key: " +
			`no KeyDescriptor of the entity, with use="signing" or no use, holds a certificate or a key's value`)
	}
	return public, nil
}

// A place is what an element is on the way to a signing key. Keys anywhere else do not count: not that of the
// metadata's own signature, nor one in an extension.
type place int

const (
	elsewhere place = iota
	atDocument
	atAggregate
	atEntity // the wanted one
	atRole
	atSigningKey
	inKeyInfo
)

// A metadataReader is an event.Handler that keeps only the KeyInfo elements of signing keys, since a federation's
// aggregate can take a hundred megabytes.
type metadataReader struct {
	ignoreMarkup
	entityID string // "" for the root, if that is an entity
	now      time.Time

	open     []place
	found    bool
	keyInfos tree.Builder
	kept     int // bytes
	refusal  error
}

func (r *metadataReader) current() place { return r.open[len(r.open)-1] }

func (r *metadataReader) refuse(err error) error {
	r.refusal = err
	return err
}

func (r *metadataReader) Start(el *event.Element) error {
	p := r.placeOf(el)
	r.open = append(r.open, p)
	switch p {
	case atAggregate:
		if r.entityID == "" {
			err := fault.Usage("the metadata is an aggregate, and its entities must not sign for one another")
			return r.refuse(fault.WithRemedy(err, fault.NameEntity))
		}
	case atEntity:
		if r.found {
			return r.refuse(fmt.Errorf("the metadata describes the entity %.300q twice", r.entityID))
		}
		r.found = true
	case atSigningKey:
		if err := r.checkValidUntil(el); err != nil {
			return r.refuse(err)
		}
	case inKeyInfo:
		if err := r.keep(el.Size); err != nil {
			return err
		}
		return r.keyInfos.Start(el)
	}
	return nil
}

// checkValidUntil refuses a key whose role, entity or aggregate has expired (SAML Metadata, section 2.3).
func (r *metadataReader) checkValidUntil(key *event.Element) error {
	for el := key.Parent; el != nil && !r.now.IsZero(); el = el.Parent {
		text, stated := attribute(el, "validUntil")
		if !stated {
			continue
		}
		until, err := xstime.Parse(text + "Z") // SAML's times are in UTC, and may lack a zone.
		if err != nil {
			until, err = xstime.Parse(text)
		}
		if err != nil {
			return fault.New(dsig.ErrMalformed, "the validUntil of the metadata's %s is not a time: %.40q", el.Local, text)
		}
		if !r.now.Before(until.Earliest()) {
			err := fault.New(dsig.ErrExpired, "the metadata's %s was valid only until %s", el.Local, text)
			return fault.WithHint(err, "get the current metadata from its publisher")
		}
	}
	return nil
}

func (r *metadataReader) placeOf(el *event.Element) place {
	switch r.current() {
	case atDocument, atAggregate:
		if el.Is(metadataNamespace, "EntitiesDescriptor") {
			return atAggregate
		}
		id, _ := attribute(el, "entityID")
		if el.Is(metadataNamespace, "EntityDescriptor") && (r.entityID == "" || r.entityID == id) {
			return atEntity
		}
	case atEntity:
		if el.Space == metadataNamespace && slices.Contains(roles, el.Local) {
			return atRole
		}
	case atRole:
		use, stated := attribute(el, "use")
		if el.Is(metadataNamespace, "KeyDescriptor") && (!stated || use == "signing") {
			return atSigningKey
		}
	case atSigningKey:
		if el.Is(syntax.Namespace, "KeyInfo") {
			return inKeyInfo
		}
	case inKeyInfo:
		if el.Space == syntax.Namespace || el.Space == syntax.Namespace11 {
			return inKeyInfo
		}
	}
	return elsewhere
}

// attribute returns an attribute in no namespace, without the white space around it.
func attribute(el *event.Element, name string) (value string, ok bool) {
	for _, a := range el.Attrs {
		if a.Is("", name) {
			return xmlchar.Trim(a.Value), true
		}
	}
	return "", false
}

func (r *metadataReader) End(el *event.Element) error {
	closed := r.current()
	r.open = r.open[:len(r.open)-1]
	if closed != inKeyInfo {
		return nil
	}
	return r.keyInfos.End(el)
}

func (r *metadataReader) Text(text string, plain bool) error {
	if r.current() != inKeyInfo {
		return nil
	}
	if err := r.keep(len(text)); err != nil {
		return err
	}
	return r.keyInfos.Text(text, plain)
}

func (r *metadataReader) keep(size int) error {
	r.kept += size
	if r.kept > maxKeyInfoBytes {
		return r.refuse(fmt.Errorf("the entity's signing keys take more than %d bytes", maxKeyInfoBytes))
	}
	return nil
}

// addKeyInfo adds the key that a KeyInfo describes. Its certificate is preferred to its value, which has no dates.
func (p *Public) addKeyInfo(keyInfo *etree.Element) error {
	own, err := endCertificates(keyInfo)
	if err != nil {
		return err
	}
	for _, el := range append(keyInfo.FindElements("KeyValue/*"), keyInfo.SelectElements("DEREncodedKeyValue")...) {
		key, err := readKeyValue(el)
		if err != nil {
			return err
		}
		isForOtherKey := func(cert *x509.Certificate) bool { return !certs.SameKey(cert.PublicKey, key) }
		if slices.ContainsFunc(own, isForOtherKey) {
			return errors.New("its certificate is for another key than its KeyValue")
		}
		if len(own) == 0 {
			p.PublicKeys = append(p.PublicKeys, key)
		}
	}
	for _, cert := range own {
		if !slices.ContainsFunc(p.Certificates, cert.Equal) {
			p.Certificates = append(p.Certificates, cert)
		}
	}
	return nil
}

// endCertificates returns the certificates of a KeyInfo without their issuers: a CA is not the entity.
func endCertificates(keyInfo *etree.Element) ([]*x509.Certificate, error) {
	var chain []*x509.Certificate
	for _, el := range keyInfo.FindElements("X509Data/X509Certificate") {
		// Some publishers leave PEM's first and last lines in.
		list, _, err := keyfile.ParseTrust([]byte(el.Text()))
		if err != nil {
			return nil, fmt.Errorf("its X509Certificate, read as a file: %w", err)
		}
		chain = append(chain, list...)
	}
	// Names do not show every issuer, since a chain can have a gap. But a CA's certificate that
	// stands alone counts: many tools mark a self-signed one so.
	leaves := certs.Leaves(chain)
	isCA := func(cert *x509.Certificate) bool { return cert.IsCA }
	if ends := slices.DeleteFunc(slices.Clone(leaves), isCA); len(ends) > 0 {
		return ends, nil
	}
	return leaves, nil
}
