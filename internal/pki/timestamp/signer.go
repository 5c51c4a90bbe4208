package timestamp

import (
	"bytes"
	"crypto"
	"crypto/x509"
	encasn1 "encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// The signed attributes that a token must have (RFC 5652 §11, RFC 5035 §3).
var (
	oidContentType          = encasn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 3}
	oidMessageDigest        = encasn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 4}
	oidSigningCertificate   = encasn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 16, 2, 12}
	oidSigningCertificateV2 = encasn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 16, 2, 47}
)

// A signerInfo is the SignerInfo of RFC 5652 §5.3.
type signerInfo struct {
	// The issuer and serial number identify the certificate, or else the key's identifier does. They are not signed.
	issuer cryptobyte.String
	serial *big.Int
	keyID  []byte

	hash      crypto.Hash
	algorithm cryptobyte.String // an AlgorithmIdentifier
	signature []byte

	attributes    []byte // as they are signed
	messageDigest []byte
	certIDs       []certID // one for each version of the attribute that is present
}

// A certID is the hash in an ESSCertID or ESSCertIDv2.
type certID struct {
	hash crypto.Hash
	sum  []byte
}

// read reads a set that holds the authority's SignerInfo and no other (RFC 3161 §2.4.2).
func (s *signerInfo) read(set cryptobyte.String) error {
	var info cryptobyte.String
	if !set.ReadASN1(&info, asn1.SEQUENCE) || !set.Empty() {
		return errors.New("it does not have exactly one signer")
	}
	if !info.SkipASN1(asn1.INTEGER) || !s.readIdentifier(&info) {
		return malformed("SignerInfo")
	}
	var err error
	if s.hash, err = readHash(&info); err != nil {
		return err
	}
	var attributes cryptobyte.String
	if !info.ReadASN1Element(&attributes, field0) ||
		!info.ReadASN1Element(&s.algorithm, asn1.SEQUENCE) ||
		!info.ReadASN1Bytes(&s.signature, asn1.OCTET_STRING) ||
		!info.SkipOptionalASN1(field1) || // unsignedAttrs
		!info.Empty() {
		return malformed("SignerInfo")
	}
	// The attributes are signed under the tag of a SET (RFC 5652 §5.4).
	s.attributes = bytes.Clone(attributes)
	s.attributes[0] = byte(asn1.SET)
	return s.readAttributes(s.attributes)
}

func (s *signerInfo) readIdentifier(info *cryptobyte.String) bool {
	if !info.PeekASN1Tag(asn1.SEQUENCE) {
		return info.ReadASN1Bytes(&s.keyID, asn1.Tag(0).ContextSpecific())
	}
	var issuerAndSerial cryptobyte.String
	s.serial = new(big.Int)
	return info.ReadASN1(&issuerAndSerial, asn1.SEQUENCE) &&
		issuerAndSerial.ReadASN1Element(&s.issuer, asn1.SEQUENCE) &&
		issuerAndSerial.ReadASN1Integer(s.serial) &&
		issuerAndSerial.Empty()
}

func (s *signerInfo) readAttributes(input cryptobyte.String) error {
	var set cryptobyte.String
	if !input.ReadASN1(&set, asn1.SET) {
		return malformed("set of signed attributes")
	}
	seen := map[string]bool{}
	for !set.Empty() {
		var attribute, values cryptobyte.String
		var oid encasn1.ObjectIdentifier
		if !set.ReadASN1(&attribute, asn1.SEQUENCE) ||
			!attribute.ReadASN1ObjectIdentifier(&oid) ||
			!attribute.ReadASN1(&values, asn1.SET) ||
			!attribute.Empty() {
			return malformed("set of signed attributes")
		}
		var ok bool
		switch {
		case oid.Equal(oidContentType):
			ok = readOID(&values, oidTSTInfo)
		case oid.Equal(oidMessageDigest):
			ok = values.ReadASN1Bytes(&s.messageDigest, asn1.OCTET_STRING)
		case oid.Equal(oidSigningCertificate):
			ok = s.readCertID(&values, crypto.SHA1, false)
		case oid.Equal(oidSigningCertificateV2):
			ok = s.readCertID(&values, crypto.SHA256, true)
		default:
			continue
		}
		if !ok || !values.Empty() || seen[oid.String()] {
			return malformed("signed attribute " + oid.String())
		}
		seen[oid.String()] = true
	}
	if !seen[oidContentType.String()] || !seen[oidMessageDigest.String()] {
		return errors.New("it does not sign its content type and the digest of its content")
	}
	if len(s.certIDs) == 0 {
		return errors.New("it has no ESSCertID to name its signer")
	}
	return nil
}

// readCertID reads a SigningCertificate attribute, whose first ESSCertID is the signer's.
func (s *signerInfo) readCertID(values *cryptobyte.String, hash crypto.Hash, mayNameHash bool) bool {
	var attribute, list, first cryptobyte.String
	if !values.ReadASN1(&attribute, asn1.SEQUENCE) ||
		!attribute.ReadASN1(&list, asn1.SEQUENCE) ||
		!list.ReadASN1(&first, asn1.SEQUENCE) {
		return false
	}
	id := certID{hash: hash}
	if mayNameHash && first.PeekASN1Tag(asn1.SEQUENCE) {
		var err error
		if id.hash, err = readHash(&first); err != nil {
			return false
		}
	}
	if !first.ReadASN1Bytes(&id.sum, asn1.OCTET_STRING) {
		return false
	}
	s.certIDs = append(s.certIDs, id)
	return true
}

// find returns the one of the DER certificates that the ESSCertIDs name. SHA-1 may serve here, as a mere name.
func (s *signerInfo) find(candidates [][]byte) (*x509.Certificate, error) {
	i := slices.IndexFunc(candidates, s.certIDs[0].names)
	if i < 0 {
		return nil, ErrNoCertificate
	}
	cert, err := certs.Parse(candidates[i])
	if err != nil {
		return nil, fmt.Errorf("its signer's certificate cannot be read: %w", err)
	}
	if !s.identifies(cert) {
		return nil, errors.New("it names more than one certificate as its signer's")
	}
	return cert, nil
}

// identifies reports whether cert is the signer's by every name that s gives.
func (s *signerInfo) identifies(cert *x509.Certificate) bool {
	for _, id := range s.certIDs {
		if !id.names(cert.Raw) {
			return false
		}
	}
	if s.serial == nil {
		return bytes.Equal(s.keyID, cert.SubjectKeyId)
	}
	named, namedErr := certs.NormalName(s.issuer)
	actual, actualErr := certs.NormalName(cert.RawIssuer)
	return namedErr == nil && actualErr == nil && named == actual && s.serial.Cmp(cert.SerialNumber) == 0
}

func (id certID) names(der []byte) bool { return bytes.Equal(id.sum, certs.Sum(id.hash, der)) }
