package certs

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"

	"golang.org/x/crypto/cryptobyte"
	tag "golang.org/x/crypto/cryptobyte/asn1"
)

// Kinds of key. The second is also a signature algorithm.
var (
	oidRSA = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 1, 1}
	oidPSS = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 1, 10}
	oidEC  = asn1.ObjectIdentifier{1, 2, 840, 10045, 2, 1}
)

// maxExponentBits is what crypto/rsa takes.
const maxExponentBits = 31

type publicKeyInfo struct {
	Algorithm pkix.AlgorithmIdentifier
	Key       asn1.BitString
}

func parsePublicKeyInfo(der []byte) (info publicKeyInfo, err error) {
	if rest, err := asn1.Unmarshal(der, &info); err != nil || len(rest) > 0 {
		return info, errors.New("x509: malformed SubjectPublicKeyInfo")
	}
	return info, nil
}

// ParsePublicKey is [x509.ParsePKIXPublicKey], but it also reads an RSA key that
// lacks its NULL parameters, has a negative or padded modulus, or is of type
// id-RSASSA-PSS; and a key on any curve that [Curve] returns.
func ParsePublicKey(der []byte) (crypto.PublicKey, error) {
	info, err := parsePublicKeyInfo(der)
	if err != nil {
		return nil, err
	}
	kind := info.Algorithm.Algorithm
	switch {
	case kind.Equal(oidPSS), kind.Equal(oidRSA) && absentOrNull(info.Algorithm.Parameters):
		return parseRSAKey(info.Key.RightAlign())
	case kind.Equal(oidEC):
		return parseECKey(info)
	}
	return x509.ParsePKIXPublicKey(der)
}

func absentOrNull(parameters asn1.RawValue) bool {
	return len(parameters.FullBytes) == 0 || bytes.Equal(parameters.FullBytes, asn1.NullBytes)
}

// parseRSAKey reads both numbers as unsigned, as OpenSSL and the JDK do.
func parseRSAKey(der cryptobyte.String) (crypto.PublicKey, error) {
	var numbers, modulus, exponent cryptobyte.String
	ok := der.ReadASN1(&numbers, tag.SEQUENCE) && der.Empty() &&
		numbers.ReadASN1(&modulus, tag.INTEGER) && numbers.ReadASN1(&exponent, tag.INTEGER) && numbers.Empty()
	if ok && new(big.Int).SetBytes(exponent).BitLen() > maxExponentBits {
		return nil, errExponent()
	}
	key := RSAKey(modulus, exponent)
	if !ok || key == nil {
		return nil, errors.New("x509: invalid RSA public key")
	}
	return key, nil
}

// RSAKey returns the *rsa.PublicKey with these unsigned, big-endian numbers, or nil if they cannot be one.
func RSAKey(modulus, exponent []byte) crypto.PublicKey {
	n := new(big.Int).SetBytes(modulus)
	e := new(big.Int).SetBytes(exponent)
	if n.Sign() == 0 || e.Sign() == 0 || e.BitLen() > maxExponentBits {
		return nil
	}
	return &rsa.PublicKey{N: n, E: int(e.Int64())}
}

func parseECKey(info publicKeyInfo) (crypto.PublicKey, error) {
	var oid asn1.ObjectIdentifier
	if _, err := asn1.Unmarshal(info.Algorithm.Parameters.FullBytes, &oid); err != nil {
		return nil, errors.New("x509: the key's elliptic curve has no name")
	}
	curve := Curve(oid.String())
	if curve == nil {
		return nil, fmt.Errorf("x509: unsupported elliptic curve %.64s", oid)
	}
	key, err := ParsePoint(curve, info.Key.RightAlign())
	if err != nil {
		return nil, err
	}
	return key, nil
}

// PublicKey returns cert's key, or nil. It also finds one that crypto/x509 has passed over.
func PublicKey(cert *x509.Certificate) crypto.PublicKey {
	if cert.PublicKey != nil {
		return cert.PublicKey
	}
	key, err := ParsePublicKey(cert.RawSubjectPublicKeyInfo)
	if err != nil {
		return nil
	}
	return key
}

// KeyBits returns the contents of cert's subjectPublicKey, whose hash names the key in OCSP.
func KeyBits(cert *x509.Certificate) []byte {
	info, _ := parsePublicKeyInfo(cert.RawSubjectPublicKeyInfo)
	return info.Key.RightAlign()
}

// MarshalKey returns a key's SubjectPublicKeyInfo, which is equal for equal keys however
// their certificates encode them. It returns nil for a key that cannot verify XML.
func MarshalKey(key crypto.PublicKey) []byte {
	if KeyAlgorithm(key) == x509.UnknownPublicKeyAlgorithm {
		return nil
	}
	if ec, ok := key.(*ecdsa.PublicKey); ok && VerifyOnly(ec.Curve) {
		der, _ := marshalECKey(ec)
		return der
	}
	der, _ := x509.MarshalPKIXPublicKey(key)
	return der
}

func marshalECKey(key *ecdsa.PublicKey) ([]byte, error) {
	point, err := MarshalPoint(key)
	if err != nil {
		return nil, err
	}
	curve, err := asn1.Marshal(CurveOID(key.Curve))
	if err != nil {
		return nil, err
	}
	return asn1.Marshal(publicKeyInfo{
		Algorithm: pkix.AlgorithmIdentifier{Algorithm: oidEC, Parameters: asn1.RawValue{FullBytes: curve}},
		Key:       asn1.BitString{Bytes: point, BitLength: 8 * len(point)},
	})
}
