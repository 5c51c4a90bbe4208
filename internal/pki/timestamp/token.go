// Package timestamp asks for, reads and checks the timestamp tokens of RFC 3161.
// It says whether a token is sound. Whether its authority is trusted is for package trust to say.
package timestamp

import (
	"crypto"
	encasn1 "encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/xmlcsr/xmlcsr/internal/pki/ber"
)

// MaxBytes bounds a token, and a reply that holds one. A token with its chain takes about 6 KB.
const MaxBytes = 1 << 20

// maxCertificates bounds the certificates in a token.
const maxCertificates = 32

var (
	oidSignedData = encasn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 2}
	oidTSTInfo    = encasn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 16, 1, 4}
)

// The context-specific tags of constructed fields.
var (
	field0 = asn1.Tag(0).ContextSpecific().Constructed()
	field1 = asn1.Tag(1).ContextSpecific().Constructed()
)

// A Token is a TimeStampToken (RFC 3161 §2.4.2). Nothing in it is authenticated until Check has passed.
type Token struct {
	Time time.Time
	// Accuracy is how far the true time may be from Time. It is zero if the authority does not say.
	Accuracy time.Duration
	// Hash is that of its imprint.
	Hash crypto.Hash
	// Certificates and CRLs came with the token, in DER. Its signature does not cover them.
	Certificates, CRLs [][]byte

	policy  []byte // the contents of its OBJECT IDENTIFIER
	imprint []byte
	nonce   *big.Int
	info    []byte // the TSTInfo, as it was signed
	signer  signerInfo
}

// Parse reads a token, in BER or DER.
func Parse(data []byte) (*Token, error) {
	if len(data) > MaxBytes {
		return nil, fmt.Errorf("it is larger than %d bytes", MaxBytes)
	}
	der, err := ber.ToDER(data)
	if err != nil {
		return nil, fmt.Errorf("it is not a timestamp token: %w", err)
	}
	t := new(Token)
	if err := t.readSignedData(der); err != nil {
		return nil, err
	}
	if err := t.readInfo(); err != nil {
		return nil, err
	}
	return t, nil
}

func malformed(part string) error { return fmt.Errorf("its %s is malformed", part) }

// readOID reports whether the next value is the given object identifier.
func readOID(s *cryptobyte.String, want encasn1.ObjectIdentifier) bool {
	var oid encasn1.ObjectIdentifier
	return s.ReadASN1ObjectIdentifier(&oid) && oid.Equal(want)
}

// readSignedData reads the ContentInfo and SignedData of RFC 5652 §3 and §5.1.
func (t *Token) readSignedData(input cryptobyte.String) error {
	var contentInfo, content, signedData cryptobyte.String
	if !input.ReadASN1(&contentInfo, asn1.SEQUENCE) ||
		!readOID(&contentInfo, oidSignedData) ||
		!contentInfo.ReadASN1(&content, field0) ||
		!contentInfo.Empty() ||
		!content.ReadASN1(&signedData, asn1.SEQUENCE) ||
		!content.Empty() {
		return errors.New("it is not a timestamp token: it is not CMS signed data")
	}
	var encapsulated, certificates, crls, signers cryptobyte.String
	if !signedData.SkipASN1(asn1.INTEGER) || // version
		!signedData.SkipASN1(asn1.SET) || // digestAlgorithms
		!signedData.ReadASN1(&encapsulated, asn1.SEQUENCE) ||
		!signedData.ReadOptionalASN1(&certificates, nil, field0) ||
		!signedData.ReadOptionalASN1(&crls, nil, field1) ||
		!signedData.ReadASN1(&signers, asn1.SET) ||
		!signedData.Empty() {
		return malformed("SignedData")
	}
	var wrapped cryptobyte.String
	if !readOID(&encapsulated, oidTSTInfo) ||
		!encapsulated.ReadASN1(&wrapped, field0) ||
		!encapsulated.Empty() ||
		!wrapped.ReadASN1Bytes(&t.info, asn1.OCTET_STRING) ||
		!wrapped.Empty() {
		return errors.New("it is not a timestamp token: what it signs is not a TSTInfo")
	}
	var err error
	if t.Certificates, err = readSequences(certificates, "certificates"); err != nil {
		return err
	}
	if t.CRLs, err = readSequences(crls, "CRLs"); err != nil {
		return err
	}
	return t.signer.read(signers)
}

// readSequences returns the SEQUENCEs in a set of certificates or CRLs. The other choices there are other formats.
func readSequences(set cryptobyte.String, what string) ([][]byte, error) {
	var list [][]byte
	for !set.Empty() {
		var element cryptobyte.String
		var tag asn1.Tag
		if !set.ReadAnyASN1Element(&element, &tag) {
			return nil, malformed("set of " + what)
		}
		if tag == asn1.SEQUENCE {
			list = append(list, element)
		}
		if len(list) > maxCertificates {
			return nil, fmt.Errorf("it carries more than %d %s", maxCertificates, what)
		}
	}
	return list, nil
}
