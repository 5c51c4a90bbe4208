package properties

import (
	"math/big"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

const (
	prefix    = "xades"
	prefix141 = "xades141"
)

// Claims are the signed properties to write.
type Claims struct {
	SigningTime  string
	Certificates []Cert // the signer's first
	// OlderForm selects SigningCertificate and SignerRole, in place of their V2 forms.
	OlderForm   bool
	Policy      *Policy
	Roles       []string
	Commitments []string
	Objects     []DataObject
}

// A Cert names a certificate. Only the older form has its issuer and serial number.
type Cert struct {
	Digest Digest
	Issuer string
	Serial *big.Int
}

// A DataObject is something that is signed.
type DataObject struct{ ReferenceID, MimeType string }

// Write adds QualifyingProperties to a ds:Object, and returns the SignedProperties in it.
func (c *Claims) Write(object *etree.Element, signatureID string) *etree.Element {
	ds := object.Space
	qualifying := syntax.AddForeignChild(object, syntax.UnusedPrefix(prefix, ds), syntax.XAdES132,
		"QualifyingProperties")
	qualifying.CreateAttr("Target", "#"+signatureID)
	signed := syntax.AddChild(qualifying, "SignedProperties")

	ofSignature := syntax.AddChild(signed, "SignedSignatureProperties")
	syntax.AddChild(ofSignature, "SigningTime").SetText(c.SigningTime)
	list := syntax.AddChild(ofSignature, c.versioned("SigningCertificate"))
	for _, cert := range c.Certificates {
		c.writeCert(syntax.AddChild(list, "Cert"), cert, ds)
	}
	c.writePolicy(ofSignature, ds)
	c.writeRoles(ofSignature)

	ofData := syntax.AddChild(signed, "SignedDataObjectProperties")
	for _, object := range c.Objects {
		format := syntax.AddChild(ofData, "DataObjectFormat")
		format.CreateAttr("ObjectReference", "#"+object.ReferenceID)
		syntax.AddChild(format, "MimeType").SetText(object.MimeType)
	}
	for _, id := range c.Commitments {
		commitment := syntax.AddChild(ofData, "CommitmentTypeIndication")
		writeIdentifier(syntax.AddChild(commitment, "CommitmentTypeId"), id)
		syntax.AddChild(commitment, "AllSignedDataObjects")
	}
	return signed
}

// versioned returns the name of a property that has an older form and a current one.
func (c *Claims) versioned(name string) string {
	if c.OlderForm {
		return name
	}
	return name + "V2"
}

func (c *Claims) writeCert(el *etree.Element, cert Cert, ds string) {
	cert.Digest.write(syntax.AddChild(el, "CertDigest"), ds)
	if !c.OlderForm {
		return
	}
	issuerSerial := syntax.AddChild(el, "IssuerSerial")
	addPrefixed(issuerSerial, ds, "X509IssuerName").SetText(cert.Issuer)
	addPrefixed(issuerSerial, ds, "X509SerialNumber").SetText(cert.Serial.String())
}

func (c *Claims) writePolicy(parent *etree.Element, ds string) {
	if c.Policy == nil {
		return
	}
	identifier := syntax.AddChild(parent, "SignaturePolicyIdentifier")
	if c.Policy.ID == "" {
		syntax.AddChild(identifier, "SignaturePolicyImplied")
		return
	}
	explicit := syntax.AddChild(identifier, "SignaturePolicyId")
	id := syntax.AddChild(explicit, "SigPolicyId")
	writeIdentifier(id, c.Policy.ID)
	if c.Policy.Description != "" {
		syntax.AddChild(id, "Description").SetText(c.Policy.Description)
	}
	c.Policy.Digest.write(syntax.AddChild(explicit, "SigPolicyHash"), ds)
	if c.Policy.URL != "" {
		qualifier := syntax.AddChild(syntax.AddChild(explicit, "SigPolicyQualifiers"), "SigPolicyQualifier")
		syntax.AddChild(qualifier, "SPURI").SetText(c.Policy.URL)
	}
}

func (c *Claims) writeRoles(parent *etree.Element) {
	if len(c.Roles) == 0 {
		return
	}
	list := syntax.AddChild(syntax.AddChild(parent, c.versioned("SignerRole")), "ClaimedRoles")
	for _, role := range c.Roles {
		syntax.AddChild(list, "ClaimedRole").SetText(role)
	}
}

func writeIdentifier(parent *etree.Element, id string) {
	identifier := syntax.AddChild(parent, "Identifier")
	if strings.HasPrefix(id, "urn:oid:") {
		identifier.CreateAttr("Qualifier", "OIDAsURN")
	}
	identifier.SetText(id)
}

func (d Digest) write(parent *etree.Element, ds string) {
	addPrefixed(parent, ds, "DigestMethod").CreateAttr("Algorithm", algorithm.DigestURI(d.Hash))
	syntax.SetBase64(addPrefixed(parent, ds, "DigestValue"), d.Value)
}

// addPrefixed adds an element whose prefix is declared already.
func addPrefixed(parent *etree.Element, prefix, local string) *etree.Element {
	el := parent.CreateElement(local)
	el.Space = prefix
	return el
}

// TimestampMethod is the canonicalisation under the timestamps that we ask for. Being
// exclusive, it lets a signature move to another document, as its SignedInfo can.
var TimestampMethod = c14n.Method{Kind: c14n.Exc}

// Additions are unsigned properties to add to a signature.
type Additions struct {
	Token             []byte // of a new timestamp, or nil
	IsArchive         bool   // that is an ArchiveTimeStamp, and not a SignatureTimeStamp
	Signer, Authority Values
	// ValueID is the Id of the SignatureValue, which a timestamp of version 1.2.2 points at.
	ValueID string
	// HasValues is [Unsigned.HasValues].
	HasValues bool
}

// IsEmpty reports whether there is nothing to add.
func (a *Additions) IsEmpty() bool {
	return a.Token == nil && a.Signer.Count()+a.Authority.Count() == 0
}

// NewUnsigned returns an UnsignedProperties element in the given namespace, and the empty
// UnsignedSignatureProperties in it.
func NewUnsigned(space string) (unsigned, list *etree.Element) {
	unsigned = syntax.NewElement(prefix, space, "UnsignedProperties")
	return unsigned, syntax.AddChild(unsigned, "UnsignedSignatureProperties")
}

// DeclareNamespace lets an element from [NewUnsigned] or [Additions.Write] be taken out of its tree.
func DeclareNamespace(el *etree.Element) {
	root := el
	for root.Parent() != nil {
		root = root.Parent()
	}
	syntax.Declare(el, prefix, root.NamespaceURI())
}

// Write adds the properties to an UnsignedSignatureProperties element from [NewUnsigned].
func (a *Additions) Write(list *etree.Element) {
	older := list.NamespaceURI() == syntax.XAdES122
	if a.Token != nil {
		a.writeTimestamp(list, older)
	}
	if older { // That version has no other place.
		a.Signer.Join(a.Authority).write(list)
		return
	}
	a.Authority.writeIn(list, "TimeStampValidationData")
	if a.HasValues {
		a.Signer.writeIn(list, "AnyValidationData")
	} else {
		a.Signer.write(list)
	}
}

func (a *Additions) writeTimestamp(list *etree.Element, older bool) {
	var stamp *etree.Element
	if a.IsArchive {
		stamp = syntax.AddForeignChild(list, prefix141, syntax.XAdES141, "ArchiveTimeStamp")
	} else {
		stamp = syntax.AddChild(list, "SignatureTimeStamp")
	}
	if older {
		syntax.AddChild(stamp, "Include").CreateAttr("URI", "#"+a.ValueID)
	}
	method := syntax.AddForeignChild(stamp, "ds", syntax.Namespace, "CanonicalizationMethod")
	method.CreateAttr("Algorithm", TimestampMethod.URI())
	syntax.SetBase64(addPrefixed(stamp, prefix, "EncapsulatedTimeStamp"), a.Token)
}

// writeIn adds the values in a property of version 1.4.1.
func (v Values) writeIn(list *etree.Element, name string) {
	if v.Count() > 0 {
		v.write(syntax.AddForeignChild(list, prefix141, syntax.XAdES141, name))
	}
}

func (v Values) write(parent *etree.Element) {
	writeList(parent, "CertificateValues", "EncapsulatedX509Certificate", v.Certificates)
	if len(v.CRLs)+len(v.OCSP) == 0 {
		return
	}
	revocation := addPrefixed(parent, prefix, "RevocationValues")
	writeList(revocation, "CRLValues", "EncapsulatedCRLValue", v.CRLs)
	writeList(revocation, "OCSPValues", "EncapsulatedOCSPValue", v.OCSP)
}

func writeList(parent *etree.Element, name, item string, values [][]byte) {
	if len(values) == 0 {
		return
	}
	list := addPrefixed(parent, prefix, name)
	for _, value := range values {
		syntax.SetBase64(syntax.AddChild(list, item), value)
	}
}
