// Package keyinfo reads and writes the KeyInfo element. Nothing in it is
// authenticated, so reading passes over what it cannot use.
package keyinfo

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/x509"
	"math/big"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

const (
	// maxKeyBytes is more than any certificate in use, and bounds the work on one.
	maxKeyBytes = 64 << 10
	// maxChainBytes does the same for all the certificates of one KeyInfo.
	maxChainBytes = 256 << 10
	// maxTextNodes bounds the pieces that comments may cut one value into.
	maxTextNodes = maxKeyBytes / 64
	// maxDigits is more than any serial number or coordinate has.
	maxDigits = 200
	// maxNames is how many names are held against each pinned certificate.
	maxNames = 8
)

// Every KeyInfo can point many times to one token, at a few bytes each. So reading is charged as work.
const (
	workPerByte        = 16
	workPerUnusualByte = 96 // in addition, past trust.UsualClaimBytes
	// unreadableSize is counted for a certificate that was refused, perhaps at its last byte.
	unreadableSize = maxKeyBytes / 16
)

// Read returns what keyInfo, which may be nil, claims. Tokens are the document's
// wsse:BinarySecurityToken elements, by ID. The only errors are those of limits:
// more than maxKeys items, or what charge returns for the work done.
func Read(
	keyInfo *etree.Element, tokens map[string]*etree.Element, maxKeys int, charge func(work int) error,
) (*trust.Claim, error) {
	claim := new(trust.Claim)
	if keyInfo == nil {
		return claim, nil
	}
	r := reader{claim: claim, tokens: tokens, maxItems: maxKeys}
	for el := range keyInfo.ChildElementsSeq() {
		switch el.Tag {
		case "X509Data", "KeyValue", "SecurityTokenReference":
			for item := range el.ChildElementsSeq() {
				r.read(item)
			}
		case "DEREncodedKeyValue":
			r.read(el)
		}
	}
	claim.Names = claim.Names[:min(len(claim.Names), maxNames)]
	work := workPerByte*claim.Size + workPerUnusualByte*max(claim.Size-trust.UsualClaimBytes, 0)
	return claim, cmp.Or(limit.Check(r.items, maxKeys, "Keys", "certificates and keys in one KeyInfo"), charge(work))
}

// Certificates returns the DER of each X509Data/X509Certificate of keyInfo, which may be nil.
func Certificates(keyInfo *etree.Element) [][]byte {
	if keyInfo == nil {
		return nil
	}
	r := reader{claim: new(trust.Claim)}
	for data := range keyInfo.SelectElementsSeq("X509Data") {
		for el := range data.SelectElementsSeq("X509Certificate") {
			r.addCertificate(el)
		}
	}
	return r.claim.Certificates
}

type reader struct {
	claim    *trust.Claim
	tokens   map[string]*etree.Element
	items    int
	maxItems int
}

func (r *reader) read(el *etree.Element) {
	if r.items > r.maxItems {
		return
	}
	r.items++
	switch el.Tag {
	case "X509Certificate":
		r.addCertificate(el)
	case "Reference": // WS-Security
		uri, _ := syntax.Attr(el, "URI")
		if token := r.tokens[strings.TrimPrefix(uri, "#")]; token != nil {
			r.addCertificate(token)
		}
	case "KeyIdentifier": // WS-Security
		r.readKeyIdentifier(el)
	case "X509Data": // in a SecurityTokenReference
		if inner := el.SelectElement("X509IssuerSerial"); inner != nil {
			r.read(inner)
		}
	case "X509IssuerSerial":
		if serial := decimalValue(el.SelectElement("X509SerialNumber").NotNil().Text()); serial != nil {
			r.addName(func(cert *x509.Certificate) bool {
				return cert.SerialNumber != nil && serial.Cmp(cert.SerialNumber) == 0
			})
		}
	case "X509SKI":
		r.addKeyID(base64Value(el))
	case "X509Digest":
		if hash := algorithm.HashOf(syntax.AlgorithmOf(el)); hash != 0 {
			r.addDigest(hash, base64Value(el))
		}
	default:
		if key := ReadKey(el); certs.KeyAlgorithm(key) != x509.UnknownPublicKeyAlgorithm {
			r.claim.Key = key
		}
	}
}

// readKeyIdentifier follows the WS-Security X.509 Token Profile, and WSS4J, which can put a whole certificate there.
func (r *reader) readKeyIdentifier(el *etree.Element) {
	switch valueType, _ := syntax.Attr(el, "ValueType"); valueType {
	case x509Token:
		r.addCertificate(el)
	case subjectKeyIDType:
		r.addKeyID(base64Value(el))
	case thumbprintType:
		r.addDigest(crypto.SHA1, base64Value(el))
	}
}

func (r *reader) addKeyID(id []byte) {
	r.addName(func(cert *x509.Certificate) bool { return len(id) > 0 && bytes.Equal(id, cert.SubjectKeyId) })
}

func (r *reader) addDigest(hash crypto.Hash, sum []byte) {
	r.addName(func(cert *x509.Certificate) bool { return bytes.Equal(sum, algorithm.Sum(hash, cert.Raw)) })
}

func (r *reader) addName(matches func(*x509.Certificate) bool) {
	r.claim.Names = append(r.claim.Names, matches)
}

func (r *reader) addCertificate(el *etree.Element) {
	claim := r.claim
	if claim.Size > maxChainBytes {
		claim.Unreadable = fault.New(fault.Malformed,
			"the certificates in KeyInfo take more than %d bytes", maxChainBytes)
		return
	}
	der := base64Value(el)
	if len(der) == 0 {
		claim.Size += unreadableSize
		claim.Unreadable = fault.New(fault.Malformed, "a certificate in KeyInfo is empty, too long or not base64")
		return
	}
	claim.Certificates = append(claim.Certificates, der)
	claim.Size += len(der)
}

// base64Value returns the decoded text of el, or nil if el is nil, too long or not base64.
func base64Value(el *etree.Element) []byte {
	if el == nil || len(el.Child) > maxTextNodes {
		return nil
	}
	text, _ := syntax.Text(el)
	if len(text) > maxKeyBytes {
		return nil
	}
	data, _ := syntax.DecodeBase64(text)
	return data
}

// decimalValue returns the integer that text spells, or nil.
func decimalValue(text string) *big.Int {
	text = xmlchar.Trim(text)
	if len(text) > maxDigits {
		return nil
	}
	n, _ := new(big.Int).SetString(text, 10)
	return n
}
