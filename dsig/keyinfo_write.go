package dsig

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/base64"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

const (
	dsig11    = "http://www.w3.org/2009/xmldsig11#"
	x509Token = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-x509-token-profile-1.0#X509v3"
)

// A KeyInfoForm says how a new signature names its key.
type KeyInfoForm int

// The forms of KeyInfo.
const (
	KeyInfoChain        KeyInfoForm = iota // every certificate; with none, the key's value
	KeyInfoIssuerSerial                    // the certificate's issuer and serial number
	KeyInfoKeyValue                        // the public key itself
	KeyInfoNone                            // no KeyInfo
	// KeyInfoSecurityToken is WS-Security's SecurityTokenReference: to the document's
	// BinarySecurityToken that holds the certificate, or else by issuer and serial number.
	KeyInfoSecurityToken
)

// writeKeyInfo takes the document's wsse:BinarySecurityToken elements, by ID.
func (d *draft) writeKeyInfo(signature *etree.Element, tokens map[string]*etree.Element) (*etree.Element, error) {
	if d.keyInfo == KeyInfoNone {
		return nil, nil
	}
	keyInfo := child(signature, KeyInfoTag)
	switch {
	case d.keyInfo == KeyInfoKeyValue || d.keyInfo == KeyInfoChain && len(d.chain) == 0:
		return keyInfo, writeKeyValue(keyInfo, d.key.Public())
	case len(d.chain) == 0:
		return nil, misuse("this form of KeyInfo names a certificate, and there is none").try("give the certificate, or write the key's value")
	case d.keyInfo == KeyInfoIssuerSerial:
		return keyInfo, d.writeIssuerSerial(keyInfo)
	case d.keyInfo == KeyInfoSecurityToken:
		return keyInfo, d.writeTokenReference(keyInfo, tokens)
	}
	data := child(keyInfo, X509DataTag)
	for _, der := range d.chain {
		child(data, X509CertificateTag).SetText(base64.StdEncoding.EncodeToString(der))
	}
	return keyInfo, nil
}

// writeTokenReference follows the WS-Security X.509 Token Profile.
func (d *draft) writeTokenReference(keyInfo *etree.Element, tokens map[string]*etree.Element) error {
	el := foreignChild(keyInfo, unusedPrefix("wsse", d.prefix), scan.WSSENamespace, "SecurityTokenReference")
	for _, id := range slices.Sorted(maps.Keys(tokens)) {
		if xmlchar.IsName(id) && bytes.Equal(binary(tokens[id]), d.chain[0]) {
			reference := child(el, ReferenceTag)
			reference.CreateAttr(URIAttr, "#"+id)
			reference.CreateAttr("ValueType", x509Token)
			return nil
		}
	}
	return d.writeIssuerSerial(el)
}

func (d *draft) writeIssuerSerial(parent *etree.Element) error {
	cert, err := certs.Parse(d.chain[0])
	if err != nil {
		return err
	}
	data := child(parent, X509DataTag)
	data.Space = d.prefix
	name := child(data, "X509IssuerSerial")
	child(name, "X509IssuerName").SetText(issuerName(cert))
	child(name, "X509SerialNumber").SetText(cert.SerialNumber.String())
	return nil
}

// issuerName keeps the certificate's own order of names, which pkix.Name does
// not, and escapes what XML cannot hold (XML Signature §4.5.4.1).
func issuerName(cert *x509.Certificate) string {
	name := cert.Issuer.String()
	var names pkix.RDNSequence
	if _, err := asn1.Unmarshal(cert.RawIssuer, &names); err == nil {
		name = names.String()
	}
	var b strings.Builder
	for _, r := range name {
		if r >= ' ' && xmlchar.IsChar(r) {
			b.WriteRune(r)
			continue
		}
		for _, c := range []byte(string(r)) {
			fmt.Fprintf(&b, `\%02X`, c)
		}
	}
	return b.String()
}

func writeKeyValue(keyInfo *etree.Element, key crypto.PublicKey) error {
	encode := base64.StdEncoding.EncodeToString
	switch key := key.(type) {
	case *rsa.PublicKey:
		value := child(child(keyInfo, "KeyValue"), "RSAKeyValue")
		child(value, "Modulus").SetText(encode(key.N.Bytes()))
		child(value, "Exponent").SetText(encode(big.NewInt(int64(key.E)).Bytes()))
		return nil
	case *ecdsa.PublicKey:
		for uri, curve := range curves {
			if point, err := key.Bytes(); err == nil && curve == key.Curve {
				value := foreignChild(child(keyInfo, "KeyValue"), "dsig11", dsig11, "ECKeyValue")
				child(value, "NamedCurve").CreateAttr(URIAttr, uri)
				child(value, "PublicKey").SetText(encode(point))
				return nil
			}
		}
	}
	der, err := x509.MarshalPKIXPublicKey(key)
	foreignChild(keyInfo, "dsig11", dsig11, "DEREncodedKeyValue").SetText(encode(der))
	return err
}
