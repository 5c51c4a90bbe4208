package dsig

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	_ "crypto/sha3" // package csr links the others
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

const (
	more2001 = "http://www.w3.org/2001/04/xmldsig-more#"
	more2007 = "http://www.w3.org/2007/05/xmldsig-more#"
	more2021 = "http://www.w3.org/2021/04/xmldsig-more#"
)

// More signature methods, from RFC 9231.
const (
	// RSAPSSSHA256SignatureMethod is RSA-PSS with SHA-256 throughout.
	RSAPSSSHA256SignatureMethod = more2007 + "sha256-rsa-MGF1"
	// RSAPSSSignatureMethod is RSA-PSS with its parameters written out.
	RSAPSSSignatureMethod = more2007 + "rsa-pss"
	// Ed25519SignatureMethod is pure Ed25519.
	Ed25519SignatureMethod = more2021 + "eddsa-ed25519"
)

// A hashInfo holds the URIs that go with one hash (XML Signature 1.1 §6.1, RFC 9231).
type hashInfo struct {
	hash                    crypto.Hash
	digest, rsa, pss, ecdsa string
}

var hashes = []hashInfo{
	{crypto.SHA256, "http://www.w3.org/2001/04/xmlenc#sha256", RSASHA256SignatureMethod, RSAPSSSHA256SignatureMethod, ECDSASHA256SignatureMethod},
	{crypto.SHA384, more2001 + "sha384", RSASHA384SignatureMethod, more2007 + "sha384-rsa-MGF1", ECDSASHA384SignatureMethod},
	{crypto.SHA512, "http://www.w3.org/2001/04/xmlenc#sha512", RSASHA512SignatureMethod, more2007 + "sha512-rsa-MGF1", ECDSASHA512SignatureMethod},
	{crypto.SHA224, more2001 + "sha224", more2001 + "rsa-sha224", more2007 + "sha224-rsa-MGF1", more2001 + "ecdsa-sha224"},
	{crypto.SHA1, Namespace + "sha1", RSASHA1SignatureMethod, more2007 + "sha1-rsa-MGF1", ECDSASHA1SignatureMethod},
	{crypto.SHA3_224, more2007 + "sha3-224", "", more2007 + "sha3-224-rsa-MGF1", more2021 + "ecdsa-sha3-224"},
	{crypto.SHA3_256, more2007 + "sha3-256", "", more2007 + "sha3-256-rsa-MGF1", more2021 + "ecdsa-sha3-256"},
	{crypto.SHA3_384, more2007 + "sha3-384", "", more2007 + "sha3-384-rsa-MGF1", more2021 + "ecdsa-sha3-384"},
	{crypto.SHA3_512, more2007 + "sha3-512", "", more2007 + "sha3-512-rsa-MGF1", more2021 + "ecdsa-sha3-512"},
}

// infoOf returns the zero hashInfo for a hash that XML Signature has no name for.
func infoOf(hash crypto.Hash) hashInfo {
	if i := slices.IndexFunc(hashes, func(h hashInfo) bool { return h.hash == hash }); i >= 0 {
		return hashes[i]
	}
	return hashInfo{}
}

func hashOfDigest(uri string) crypto.Hash {
	if i := slices.IndexFunc(hashes, func(h hashInfo) bool { return h.digest == uri }); i >= 0 {
		return hashes[i].hash
	}
	return 0
}

// A signatureMethod is a SignatureMethod with its parameters.
type signatureMethod struct {
	uri  string
	key  x509.PublicKeyAlgorithm
	hash crypto.Hash // 0 for Ed25519
	salt int         // for RSA-PSS, else 0
}

// lookupMethod gives RSA-PSS with parameters their defaults (RFC 9231 §2.3.9).
func lookupMethod(uri string) (m signatureMethod, ok bool) {
	switch uri {
	case "":
		return m, false
	case Ed25519SignatureMethod:
		return signatureMethod{uri: uri, key: x509.Ed25519}, true
	case RSAPSSSignatureMethod:
		return signatureMethod{uri, x509.RSA, crypto.SHA256, crypto.SHA256.Size()}, true
	}
	for _, h := range hashes {
		switch uri {
		case h.rsa:
			return signatureMethod{uri, x509.RSA, h.hash, 0}, true
		case h.pss:
			return signatureMethod{uri, x509.RSA, h.hash, h.hash.Size()}, true
		case h.ecdsa:
			return signatureMethod{uri, x509.ECDSA, h.hash, 0}, true
		}
	}
	return m, false
}

// methodFor returns the URI of the usual method for a kind of key and a hash, or "".
func methodFor(key x509.PublicKeyAlgorithm, hash crypto.Hash) string {
	switch h := infoOf(hash); {
	case key == x509.Ed25519:
		return Ed25519SignatureMethod
	case key == x509.ECDSA:
		return h.ecdsa
	case key != x509.RSA:
		return ""
	case h.rsa == "": // SHA-3 has no URI with PKCS #1 v1.5
		return h.pss
	default:
		return h.rsa
	}
}

func keyAlgorithm(key crypto.PublicKey) x509.PublicKeyAlgorithm {
	switch key := key.(type) {
	case *rsa.PublicKey:
		if key != nil && key.N != nil {
			return x509.RSA
		}
	case *ecdsa.PublicKey:
		if key != nil && key.Curve != nil {
			return x509.ECDSA
		}
	case ed25519.PublicKey:
		if len(key) == ed25519.PublicKeySize {
			return x509.Ed25519
		}
	}
	return x509.UnknownPublicKeyAlgorithm
}

func sameKey(a, b crypto.PublicKey) bool {
	key, ok := a.(interface{ Equal(crypto.PublicKey) bool })
	return ok && keyAlgorithm(a) != 0 && keyAlgorithm(b) != 0 && key.Equal(b)
}

func weak(what string) *Error {
	return failure(ErrUnsupported, "%s is too weak to rely on", what).try("if you must accept it, allow weak algorithms: --allow-weak, AllowWeak")
}

func checkHash(hash crypto.Hash, allowWeak bool) error {
	if hash == crypto.SHA1 && !allowWeak {
		return weak("SHA-1")
	}
	return nil
}

func checkKey(key crypto.PublicKey, allowWeak bool) error {
	switch key := key.(type) {
	case *rsa.PublicKey:
		if bits := key.N.BitLen(); bits < 1024 {
			return failure(ErrUnsupported, "an RSA key of %d bits is never accepted", bits)
		} else if certs.IsWeak(key) && !allowWeak {
			return weak(fmt.Sprintf("an RSA key of %d bits", bits))
		}
	case *ecdsa.PublicKey:
		if certs.IsWeak(key) && !allowWeak {
			return weak("a key on " + key.Params().Name)
		}
	}
	return nil
}

func (m signatureMethod) digest(message []byte) []byte {
	if m.hash == 0 {
		return message
	}
	h := m.hash.New()
	h.Write(message)
	return h.Sum(nil)
}

// Worded as crypto/x509 words them, which is what goxmldsig's users see.
var (
	errECDSA   = errors.New("x509: ECDSA verification failure")
	errEd25519 = errors.New("x509: Ed25519 verification failure")
)

// verify checks value against m.digest of the message, under a key of m's kind.
func (m signatureMethod) verify(key crypto.PublicKey, digest, value []byte, allowDER bool) error {
	switch key := key.(type) {
	case *rsa.PublicKey:
		if m.salt > 0 {
			return rsa.VerifyPSS(key, m.hash, digest, value, &rsa.PSSOptions{SaltLength: m.salt})
		}
		return rsa.VerifyPKCS1v15(key, m.hash, digest, value)
	case *ecdsa.PublicKey:
		// Some JDKs drop a zero byte that r and s both begin with.
		half := len(value) / 2
		if len(value)%2 == 0 && half <= scalarSize(key) &&
			ecdsa.Verify(key, digest, new(big.Int).SetBytes(value[:half]), new(big.Int).SetBytes(value[half:])) {
			return nil
		}
		if allowDER && ecdsa.VerifyASN1(key, digest, value) {
			return nil
		}
		return errECDSA
	case ed25519.PublicKey:
		if ed25519.Verify(key, digest, value) {
			return nil
		}
	}
	return errEd25519
}

func scalarSize(key *ecdsa.PublicKey) int { return (key.Params().N.BitLen() + 7) / 8 }

// sign returns the SignatureValue. An ECDSA value is r‖s unless der is set.
func (m signatureMethod) sign(key crypto.Signer, message []byte, der bool) ([]byte, error) {
	var opts crypto.SignerOpts = m.hash
	if m.salt > 0 {
		opts = &rsa.PSSOptions{SaltLength: m.salt, Hash: m.hash}
	}
	value, err := crypto.SignMessage(key, rand.Reader, message, opts)
	public, isECDSA := key.Public().(*ecdsa.PublicKey)
	if err != nil || !isECDSA || der {
		return value, err
	}
	var rs struct{ R, S *big.Int }
	size := scalarSize(public)
	if _, err := asn1.Unmarshal(value, &rs); err != nil || max(rs.R.BitLen(), rs.S.BitLen()) > 8*size {
		return nil, errors.New("the key returned an ECDSA signature that is not in ASN.1")
	}
	value = make([]byte, 2*size)
	rs.R.FillBytes(value[:size])
	rs.S.FillBytes(value[size:])
	return value, nil
}
