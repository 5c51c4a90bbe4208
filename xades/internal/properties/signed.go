package properties

import (
	"crypto"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// Signed is what a SignedProperties element says (§4.3.2).
type Signed struct {
	SigningTime string
	// SigningCertificates has a list for each of SigningCertificate and SigningCertificateV2 that is present.
	SigningCertificates [][]Digest
	Policy              *Policy
	Roles               []string // those that are claimed, as text
	Commitments         []string
	// Other names the properties that are present and were not read.
	Other Names
}

// A Digest names a certificate or a policy document. Hash is 0 if the DigestMethod is not supported.
type Digest struct {
	Hash  crypto.Hash
	Value []byte
}

// A Policy is a SignaturePolicyIdentifier (§5.2.9). An implied policy has no ID.
type Policy struct {
	ID, Description, URL string
	Digest               Digest
}

// ReadSigned reads a SignedProperties element.
func ReadSigned(el *etree.Element) (Signed, error) {
	var s Signed
	space := el.NamespaceURI()
	c := syntax.ChildrenIn(space, el)
	if list := c.Optional(space, "SignedSignatureProperties"); list != nil {
		c.Check(s.readSignatureProperties(space, list))
	}
	if list := c.Optional(space, "SignedDataObjectProperties"); list != nil {
		s.readDataObjectProperties(space, list)
	}
	return s, c.End(fault.Malformed)
}

// readSignatureProperties takes the properties in any order, which changes no meaning, but each only once.
func (s *Signed) readSignatureProperties(space string, list *etree.Element) error {
	seen := map[string]bool{}
	for childSpace, el := range children(list) {
		if childSpace != space {
			s.Other.Add(el.Tag)
			continue
		}
		if seen[el.Tag] {
			return fault.New(fault.Malformed, "the signed properties have %s twice", el.Tag)
		}
		seen[el.Tag] = true
		var err error
		switch el.Tag {
		case "SigningTime":
			s.SigningTime = textOf(el)
		case "SigningCertificate", "SigningCertificateV2":
			err = s.readSigningCertificate(space, el)
		case "SignaturePolicyIdentifier":
			err = s.readPolicy(space, el)
		case "SignerRole", "SignerRoleV2":
			s.readRoles(space, el)
		default:
			s.Other.Add(el.Tag)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readSigningCertificate reads the digests. The issuer and serial number beside each are only a hint (§5.2.2).
func (s *Signed) readSigningCertificate(space string, el *etree.Element) error {
	var digests []Digest
	c := syntax.ChildrenIn(space, el)
	for _, cert := range c.OneOrMore(space, "Cert") {
		inner := syntax.ChildrenIn(space, cert)
		certDigest := inner.Required(space, "CertDigest")
		inner.Optional(space, "IssuerSerial")
		inner.Optional(space, "IssuerSerialV2")
		if err := inner.End(fault.Malformed); err != nil {
			return err
		}
		digest, err := readDigest(space, certDigest)
		if err != nil {
			return err
		}
		digests = append(digests, digest)
	}
	s.SigningCertificates = append(s.SigningCertificates, digests)
	return c.End(fault.Malformed)
}

func readDigest(space string, el *etree.Element) (Digest, error) {
	c := syntax.ChildrenIn(space, el)
	method := c.Required(syntax.Namespace, "DigestMethod")
	value := c.Required(syntax.Namespace, "DigestValue")
	if err := c.End(fault.Malformed); err != nil {
		return Digest{}, err
	}
	sum, err := syntax.Base64(value)
	return Digest{Hash: algorithm.HashOf(syntax.AlgorithmOf(method)), Value: sum}, err
}

func (s *Signed) readPolicy(space string, el *etree.Element) error {
	s.Policy = &Policy{}
	explicit := descend(el, space, "SignaturePolicyId")
	if explicit == nil {
		return nil
	}
	s.Policy.ID = textOf(descend(explicit, space, "SigPolicyId", "Identifier"))
	s.Policy.Description = textOf(descend(explicit, space, "SigPolicyId", "Description"))
	s.Policy.URL = textOf(descend(explicit, space, "SigPolicyQualifiers", "SigPolicyQualifier", "SPURI"))
	hash := descend(explicit, space, "SigPolicyHash")
	if hash == nil {
		return nil
	}
	var err error
	s.Policy.Digest, err = readDigest(space, hash)
	return err
}

func (s *Signed) readRoles(space string, el *etree.Element) {
	for listSpace, list := range children(el) {
		if listSpace != space || list.Tag != "ClaimedRoles" {
			s.Other.Add(list.Tag)
			continue
		}
		for _, role := range children(list) {
			if text := textOf(role); text != "" {
				s.Roles = append(s.Roles, text)
			} else {
				s.Other.Add(role.Tag)
			}
		}
	}
}

func (s *Signed) readDataObjectProperties(space string, list *etree.Element) {
	for childSpace, el := range children(list) {
		switch {
		case childSpace == space && el.Tag == "DataObjectFormat": // It says how to show the data, and claims nothing.
		case childSpace == space && el.Tag == "CommitmentTypeIndication":
			s.Commitments = append(s.Commitments, textOf(descend(el, space, "CommitmentTypeId", "Identifier")))
		default:
			s.Other.Add(el.Tag)
		}
	}
}
