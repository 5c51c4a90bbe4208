package certs

import (
	"bytes"
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"sync/atomic"

	"golang.org/x/crypto/cryptobyte"
	tag "golang.org/x/crypto/cryptobyte/asn1"
)

// Signed is the envelope that certificates, CRLs and OCSP responses share. Its
// body is hashed once, however often it is checked. It is safe for concurrent use.
type Signed struct {
	Body      []byte // the contents of the sequence that is signed
	Algorithm []byte // the AlgorithmIdentifier
	Rest      []byte // what follows the signature

	scheme      Scheme
	unsupported error // why there is no scheme
	digest      []byte
	signature   []byte
	signerKey   atomic.Pointer[[]byte] // the SubjectPublicKeyInfo under which it has verified
}

// ParseSigned reads a sequence of a body, an algorithm and a signature.
func ParseSigned(der cryptobyte.String) (*Signed, error) {
	var fields, message, algorithm, body cryptobyte.String
	var signature asn1.BitString
	ok := der.ReadASN1(&fields, tag.SEQUENCE) && der.Empty() &&
		fields.ReadASN1Element(&message, tag.SEQUENCE) &&
		fields.ReadASN1Element(&algorithm, tag.SEQUENCE) &&
		fields.ReadASN1BitString(&signature)
	whole := message
	if !ok || !message.ReadASN1(&body, tag.SEQUENCE) {
		return nil, errors.New("it is not a signed DER structure")
	}
	s := &Signed{Body: body, Algorithm: algorithm, Rest: fields, signature: signature.RightAlign()}
	s.scheme, s.unsupported = ParseScheme(algorithm, 0)
	s.digest = s.scheme.Digest(whole)
	return s, nil
}

// Verify is [Scheme.Verify] for s.
func (s *Signed) Verify(signer *x509.Certificate) error {
	if s.unsupported != nil {
		return s.unsupported
	}
	key := signer.RawSubjectPublicKeyInfo
	if known := s.signerKey.Load(); known != nil && len(key) > 0 && bytes.Equal(*known, key) {
		return nil
	}
	if err := s.scheme.Verify(signer, s.digest, s.signature); err != nil {
		return err
	}
	s.signerKey.Store(&key)
	return nil
}

// CheckStrength is [Scheme.CheckStrength] for s.
func (s *Signed) CheckStrength(signer *x509.Certificate, allowWeak bool) error {
	return s.scheme.CheckStrength(signer, allowWeak)
}

// SignedBy reports whether issuer's key made cert's signature, by any algorithm, weak or not.
func SignedBy(cert, issuer *x509.Certificate) bool {
	s, err := ParseSigned(cert.Raw)
	return err == nil && CheckUsable(PublicKey(issuer)) == nil && s.Verify(issuer) == nil
}

// Leaves returns, in their order, the certificates that by name issued no other one in the list.
func Leaves(list []*x509.Certificate) []*x509.Certificate {
	if len(list) < 2 {
		return list
	}
	subjects := make([]Name, len(list))
	issuers := map[Name]bool{}
	for i, cert := range list {
		subjects[i], _ = NormalName(cert.RawSubject)
		// One that has its own name as issuer is usually self-signed, and then its namesakes are its renewals.
		if issuer, _ := NormalName(cert.RawIssuer); issuer != subjects[i] {
			issuers[issuer] = true
		}
	}
	var leaves []*x509.Certificate
	for i, cert := range list {
		if !issuers[subjects[i]] {
			leaves = append(leaves, cert)
		}
	}
	return leaves
}
