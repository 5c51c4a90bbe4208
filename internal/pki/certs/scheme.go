package certs

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	_ "crypto/sha1" // each of these registers its hashes with package crypto
	_ "crypto/sha256"
	_ "crypto/sha3"
	_ "crypto/sha512"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"strconv"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
)

// hashes has the OIDs of each hash, and of its signatures with PKCS #1 v1.5 and with ECDSA.
var hashes = []struct {
	hash               crypto.Hash
	digest, rsa, ecdsa string
}{
	{crypto.SHA256, "2.16.840.1.101.3.4.2.1", "1.2.840.113549.1.1.11", "1.2.840.10045.4.3.2"},
	{crypto.SHA384, "2.16.840.1.101.3.4.2.2", "1.2.840.113549.1.1.12", "1.2.840.10045.4.3.3"},
	{crypto.SHA512, "2.16.840.1.101.3.4.2.3", "1.2.840.113549.1.1.13", "1.2.840.10045.4.3.4"},
	{crypto.SHA224, "2.16.840.1.101.3.4.2.4", "1.2.840.113549.1.1.14", "1.2.840.10045.4.3.1"},
	{crypto.SHA1, "1.3.14.3.2.26", "1.2.840.113549.1.1.5", "1.2.840.10045.4.1"},
	{crypto.SHA3_224, "2.16.840.1.101.3.4.2.7", "2.16.840.1.101.3.4.3.13", "2.16.840.1.101.3.4.3.9"},
	{crypto.SHA3_256, "2.16.840.1.101.3.4.2.8", "2.16.840.1.101.3.4.3.14", "2.16.840.1.101.3.4.3.10"},
	{crypto.SHA3_384, "2.16.840.1.101.3.4.2.9", "2.16.840.1.101.3.4.3.15", "2.16.840.1.101.3.4.3.11"},
	{crypto.SHA3_512, "2.16.840.1.101.3.4.2.10", "2.16.840.1.101.3.4.3.16", "2.16.840.1.101.3.4.3.12"},
}

var (
	oidEd25519 = asn1.ObjectIdentifier{1, 3, 101, 112}
	// oidOIWSHA1WithRSA is an older name, which Microsoft's makecert wrote.
	oidOIWSHA1WithRSA = asn1.ObjectIdentifier{1, 3, 14, 3, 2, 29}
)

// HashByOID returns the hash that oid names, or 0.
func HashByOID(oid asn1.ObjectIdentifier) crypto.Hash {
	dotted := oid.String()
	for _, row := range hashes {
		if row.digest == dotted {
			return row.hash
		}
	}
	return 0
}

// HashOID returns the OID of a hash, or nil.
func HashOID(hash crypto.Hash) asn1.ObjectIdentifier {
	for _, row := range hashes {
		if row.hash == hash {
			return dottedOID(row.digest)
		}
	}
	return nil
}

// Sum returns the hash of data.
func Sum(hash crypto.Hash, data []byte) []byte {
	h := hash.New()
	h.Write(data)
	return h.Sum(nil)
}

// A Scheme is a signature algorithm with its parameters.
type Scheme struct {
	Key  x509.PublicKeyAlgorithm
	Hash crypto.Hash // 0 for Ed25519
	// MaskHash is the hash of MGF1 for RSA-PSS, and 0 for every other scheme.
	MaskHash crypto.Hash
	Salt     int // in bytes, for RSA-PSS
}

// ErrMismatch is the error for a signature that the key did not make.
var ErrMismatch = errors.New("the signature does not match the key")

// ParseScheme reads a DER AlgorithmIdentifier. CMS may name only the kind of key there, and the
// hash elsewhere: that is keyOnlyHash, which other callers leave 0. The error's cause is fault.Unsupported.
func ParseScheme(der []byte, keyOnlyHash crypto.Hash) (Scheme, error) {
	var id pkix.AlgorithmIdentifier
	if rest, err := asn1.Unmarshal(der, &id); err != nil || len(rest) > 0 {
		return Scheme{}, fault.New(fault.Unsupported, "the signature algorithm cannot be read")
	}
	switch oid := id.Algorithm; {
	case oid.Equal(oidPSS):
		return parsePSSParameters(id.Parameters.FullBytes)
	case oid.Equal(oidEC) && keyOnlyHash != 0:
		return Scheme{Key: x509.ECDSA, Hash: keyOnlyHash}, nil
	case oid.Equal(oidRSA) && keyOnlyHash != 0:
		return Scheme{Key: x509.RSA, Hash: keyOnlyHash}, nil
	case oid.Equal(oidEd25519) && len(id.Parameters.FullBytes) == 0:
		return Scheme{Key: x509.Ed25519}, nil
	case oid.Equal(oidOIWSHA1WithRSA):
		return Scheme{Key: x509.RSA, Hash: crypto.SHA1}, nil
	}
	dotted := id.Algorithm.String()
	for _, row := range hashes {
		switch dotted {
		case row.rsa:
			return Scheme{Key: x509.RSA, Hash: row.hash}, nil
		case row.ecdsa:
			return Scheme{Key: x509.ECDSA, Hash: row.hash}, nil
		}
	}
	return Scheme{}, fault.New(fault.Unsupported, "the signature algorithm %.64s is not supported", dotted)
}

// Digest returns what [Scheme.Verify] takes for a message: its hash, or for Ed25519 the message itself.
func (s Scheme) Digest(message []byte) []byte {
	if s.Hash == 0 {
		return message
	}
	return Sum(s.Hash, message)
}

// Verify checks a signature over a Digest under signer's key. It takes weak
// algorithms, which are for [Scheme.CheckStrength] to refuse. A stranger's key must first pass [CheckUsable].
func (s Scheme) Verify(signer *x509.Certificate, digest, signature []byte) error {
	key := PublicKey(signer)
	if KeyAlgorithm(key) != s.Key {
		return ErrMismatch
	}
	if err := CheckKey(key, true); err != nil {
		return err
	}
	if err := s.CheckAllowedBy(signer); err != nil {
		return err
	}
	ok := false
	switch key := key.(type) {
	case *rsa.PublicKey:
		if s.MaskHash != 0 {
			ok = s.verifyPSS(key, digest, signature)
		} else {
			ok = rsa.VerifyPKCS1v15(key, s.Hash, digest, signature) == nil
		}
	case *ecdsa.PublicKey:
		ok = ecdsa.VerifyASN1(key, digest, signature)
	case ed25519.PublicKey:
		ok = ed25519.Verify(key, digest, signature)
	}
	if !ok {
		return ErrMismatch
	}
	return nil
}

// CheckUsable refuses a stranger's key that is too short to mean anything, or so long that a check is costly.
func CheckUsable(key crypto.PublicKey) error {
	if key, ok := key.(*rsa.PublicKey); ok && key.N.BitLen() > limit.RSABits {
		return fault.New(fault.Untrusted, "an RSA key of more than %d bits is not accepted in a chain", limit.RSABits)
	}
	return CheckKey(key, true)
}

// CheckStrength refuses SHA-1 and a short key, unless weak algorithms are allowed.
func (s Scheme) CheckStrength(signer *x509.Certificate, allowWeak bool) error {
	if err := CheckHash(s.Hash, allowWeak); err != nil {
		return err
	}
	return CheckKey(PublicKey(signer), allowWeak)
}

// Check verifies a signature over a message, and then its strength. The error is [ErrMismatch] or a *fault.Error.
func (s Scheme) Check(signer *x509.Certificate, message, signature []byte, allowWeak bool) error {
	if err := CheckUsable(PublicKey(signer)); err != nil {
		return err
	}
	if err := s.Verify(signer, s.Digest(message), signature); err != nil {
		return err
	}
	return s.CheckStrength(signer, allowWeak)
}

// dottedOID reads an OID of this file's table.
func dottedOID(dotted string) (oid asn1.ObjectIdentifier) {
	for arc := range strings.SplitSeq(dotted, ".") {
		n, _ := strconv.Atoi(arc)
		oid = append(oid, n)
	}
	return oid
}
