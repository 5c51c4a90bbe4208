package dsig

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rsa"
	"crypto/x509"
	"math/big"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// A claim is what a KeyInfo says. It is not authenticated: it orders the trusted
// keys and offers a chain, and what cannot be read in it is passed over.
type claim struct {
	der   [][]byte // certificates
	key   crypto.PublicKey
	names []func(*x509.Certificate) bool // by serial number, key identifier or digest
	bad   error                          // why a certificate could not be read
	count int
	size  int // of der

	parsed []*x509.Certificate // leaf first; see certificates
}

func (e *engine) readKeyInfo(keyInfo *etree.Element) (*claim, error) {
	c := new(claim)
	if keyInfo == nil {
		return c, nil
	}
	for el := range keyInfo.ChildElementsSeq() {
		switch el.Tag {
		case X509DataTag, "KeyValue", "SecurityTokenReference":
			for inner := range el.ChildElementsSeq() {
				if c.count <= e.limits.Keys {
					c.read(inner, e.survey.Tokens)
				}
			}
		case "DEREncodedKeyValue":
			if c.count <= e.limits.Keys {
				c.read(el, nil)
			}
		}
	}
	c.names = c.names[:min(len(c.names), maxNames)]
	// Every KeyInfo can point many times to one token, at a few bytes each.
	work := 16*c.size + 96*max(c.size-usualKeyInfo, 0)
	return c, cmp.Or(within(c.count, e.limits.Keys, "Keys", "certificates and keys in one KeyInfo"), e.scanner.Budget.Charge(work))
}

const (
	// maxKeyBytes is more than any certificate in use, and bounds the work on one.
	maxKeyBytes = 64 << 10
	// maxChainBytes does the same for all the certificates of one KeyInfo.
	maxChainBytes = 256 << 10
	// maxNames is how many names are held against each pinned certificate.
	maxNames = 8
)

func (c *claim) read(el *etree.Element, tokens map[string]*etree.Element) {
	c.count++
	switch el.Tag {
	case X509CertificateTag:
		c.addCertificate(el)
	case ReferenceTag: // WS-Security
		if uri, _ := attr(el, URIAttr); tokens[strings.TrimPrefix(uri, "#")] != nil {
			c.addCertificate(tokens[strings.TrimPrefix(uri, "#")])
		}
	case X509DataTag: // in a SecurityTokenReference
		if inner := el.SelectElement("X509IssuerSerial"); inner != nil {
			c.read(inner, nil)
		}
	case "X509IssuerSerial":
		if serial := decimal(childText(el, "X509SerialNumber")); serial != nil {
			c.names = append(c.names, func(cert *x509.Certificate) bool {
				return cert.SerialNumber != nil && serial.Cmp(cert.SerialNumber) == 0
			})
		}
	case "X509SKI":
		id := binary(el)
		c.names = append(c.names, func(cert *x509.Certificate) bool { return len(id) > 0 && bytes.Equal(id, cert.SubjectKeyId) })
	case "X509Digest":
		if m, sum := (signatureMethod{hash: hashOfDigest(algorithmOf(el))}), binary(el); m.hash != 0 {
			c.names = append(c.names, func(cert *x509.Certificate) bool { return bytes.Equal(sum, m.digest(cert.Raw)) })
		}
	default:
		if key := readKeyValue(el); keyAlgorithm(key) != 0 {
			c.key = key
		}
	}
}

func (c *claim) addCertificate(el *etree.Element) {
	if c.size > maxChainBytes {
		c.bad = failure(ErrMalformed, "the certificates in KeyInfo take more than %d bytes", maxChainBytes)
	} else if der := binary(el); len(der) > 0 {
		c.der, c.size = append(c.der, der), c.size+len(der)
	} else {
		c.size += maxKeyBytes / 16 // it may have been read to its end
		c.bad = failure(ErrMalformed, "a certificate in KeyInfo is empty, too long or not base64")
	}
}

func binary(el *etree.Element) []byte {
	if el == nil || len(el.Child) > maxKeyBytes/64 {
		return nil
	}
	text, _ := textOf(el)
	if len(text) > maxKeyBytes {
		return nil
	}
	data, _ := orNothing(decodeBase64(text))
	return data
}

func childText(el *etree.Element, local string) string {
	if child := el.SelectElement(local); child != nil {
		return child.Text()
	}
	return ""
}

func decimal(text string) *big.Int {
	if text = xmlchar.Trim(text); len(text) > 200 {
		return nil
	}
	n, _ := new(big.Int).SetString(text, 10)
	return n
}

var curves = map[string]elliptic.Curve{
	"urn:oid:1.2.840.10045.3.1.7": elliptic.P256(),
	"urn:oid:1.3.132.0.34":        elliptic.P384(),
	"urn:oid:1.3.132.0.35":        elliptic.P521(),
}

func readKeyValue(el *etree.Element) crypto.PublicKey {
	value := func(path, name string) string { return el.FindElement(path).NotNil().SelectAttrValue(name, "") }
	var curve elliptic.Curve
	var point []byte
	switch el.Tag {
	case "DEREncodedKeyValue":
		key, _ := x509.ParsePKIXPublicKey(binary(el))
		return key
	case "RSAKeyValue":
		n, e := new(big.Int).SetBytes(binary(el.SelectElement("Modulus"))), new(big.Int).SetBytes(binary(el.SelectElement("Exponent")))
		if n.Sign() == 0 || e.BitLen() > 31 {
			return nil
		}
		return &rsa.PublicKey{N: n, E: int(e.Int64())}
	case "ECKeyValue":
		curve, point = curves[value("NamedCurve", "URI")], binary(el.SelectElement("PublicKey"))
	case "ECDSAKeyValue": // RFC 4050
		curve, point = curves[value("DomainParameters/NamedCurve", "URN")], []byte{4}
		for _, path := range []string{"PublicKey/X", "PublicKey/Y"} {
			if n := decimal(value(path, "Value")); curve != nil && n != nil && n.BitLen() <= curve.Params().BitSize {
				point = append(point, n.FillBytes(make([]byte, (curve.Params().BitSize+7)/8))...)
			}
		}
	}
	if curve == nil {
		return nil
	}
	key, _ := ecdsa.ParseUncompressedPublicKey(curve, point)
	return key
}

// certificates returns those that can be parsed. The first is the signer's: the
// one that issued none of the others.
func (c *claim) certificates() []*x509.Certificate {
	if c.parsed != nil {
		return c.parsed
	}
	c.parsed = []*x509.Certificate{}
	for _, der := range c.der {
		if cert, err := certs.Parse(der); err != nil {
			c.bad = err
		} else {
			c.parsed = append(c.parsed, cert)
		}
	}
	leaf := slices.IndexFunc(c.parsed, func(cert *x509.Certificate) bool {
		return !slices.ContainsFunc(c.parsed, func(other *x509.Certificate) bool {
			return !other.Equal(cert) && bytes.Equal(other.RawIssuer, cert.RawSubject)
		})
	})
	if leaf > 0 {
		c.parsed[0], c.parsed[leaf] = c.parsed[leaf], c.parsed[0]
	}
	return c.parsed
}

// signer returns whom c names, as far as it does.
func (c *claim) signer() (*x509.Certificate, crypto.PublicKey) {
	if list := c.certificates(); len(list) > 0 {
		return list[0], list[0].PublicKey
	}
	return nil, c.key
}
