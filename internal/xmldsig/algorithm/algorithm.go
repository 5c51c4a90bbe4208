// Package algorithm has the URIs of XML Signature's hashes and signature
// methods, and makes and checks a SignatureValue.
package algorithm

import (
	"crypto"
	"crypto/x509"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

// The namespaces of RFC 9231's identifiers, and of XML Encryption's.
const (
	More2001 = "http://www.w3.org/2001/04/xmldsig-more#"
	More2007 = "http://www.w3.org/2007/05/xmldsig-more#"
	More2021 = "http://www.w3.org/2021/04/xmldsig-more#"
	xmlenc   = "http://www.w3.org/2001/04/xmlenc#"
)

// The signature methods whose URI names no hash.
const (
	RSAPSS  = More2007 + "rsa-pss"
	Ed25519 = More2021 + "eddsa-ed25519"
)

// uris holds the URIs that go with one hash (XML Signature 1.1 §6.1, RFC 9231).
type uris struct {
	hash                    crypto.Hash
	digest, rsa, pss, ecdsa string
}

var table = []uris{
	{crypto.SHA256, xmlenc + "sha256", More2001 + "rsa-sha256", More2007 + "sha256-rsa-MGF1", More2001 + "ecdsa-sha256"},
	{crypto.SHA384, More2001 + "sha384", More2001 + "rsa-sha384", More2007 + "sha384-rsa-MGF1", More2001 + "ecdsa-sha384"},
	{crypto.SHA512, xmlenc + "sha512", More2001 + "rsa-sha512", More2007 + "sha512-rsa-MGF1", More2001 + "ecdsa-sha512"},
	{crypto.SHA224, More2001 + "sha224", More2001 + "rsa-sha224", More2007 + "sha224-rsa-MGF1", More2001 + "ecdsa-sha224"},
	{
		crypto.SHA1, event.DSigNamespace + "sha1", event.DSigNamespace + "rsa-sha1",
		More2007 + "sha1-rsa-MGF1", More2001 + "ecdsa-sha1",
	},
	{crypto.SHA3_224, More2007 + "sha3-224", "", More2007 + "sha3-224-rsa-MGF1", More2021 + "ecdsa-sha3-224"},
	{crypto.SHA3_256, More2007 + "sha3-256", "", More2007 + "sha3-256-rsa-MGF1", More2021 + "ecdsa-sha3-256"},
	{crypto.SHA3_384, More2007 + "sha3-384", "", More2007 + "sha3-384-rsa-MGF1", More2021 + "ecdsa-sha3-384"},
	{crypto.SHA3_512, More2007 + "sha3-512", "", More2007 + "sha3-512-rsa-MGF1", More2021 + "ecdsa-sha3-512"},
}

func urisOf(hash crypto.Hash) uris {
	for _, row := range table {
		if row.hash == hash {
			return row
		}
	}
	return uris{}
}

// DigestURI returns the DigestMethod for a hash, or "" if XML Signature has no name for it.
func DigestURI(hash crypto.Hash) string { return urisOf(hash).digest }

// HashOf returns the hash that a DigestMethod names, or 0.
func HashOf(uri string) crypto.Hash {
	for _, row := range table {
		if row.digest == uri {
			return row.hash
		}
	}
	return 0
}

// Sum returns the hash of data.
func Sum(hash crypto.Hash, data []byte) []byte { return certs.Sum(hash, data) }

// A Method is a SignatureMethod with its parameters.
type Method struct {
	URI  string
	Key  x509.PublicKeyAlgorithm
	Hash crypto.Hash // 0 for Ed25519
	Salt int         // for RSA-PSS, else 0
}

// Scheme returns m in the terms of X.509.
func (m Method) Scheme() certs.Scheme {
	scheme := certs.Scheme{Key: m.Key, Hash: m.Hash, Salt: m.Salt}
	if m.Salt > 0 {
		scheme.MaskHash = m.Hash
	}
	return scheme
}

// WithHash returns RSA-PSS with parameters for the given hash. Every other method has its own, and stays as it is.
func (m Method) WithHash(hash crypto.Hash) Method {
	if m.URI == RSAPSS {
		m.Hash = hash
		m.Salt = hash.Size()
	}
	return m
}

// Lookup returns the method that uri names. RSA-PSS with parameters gets their defaults (RFC 9231 §2.3.9).
func Lookup(uri string) (Method, bool) {
	switch uri {
	case "":
		return Method{}, false
	case Ed25519:
		return Method{URI: uri, Key: x509.Ed25519}, true
	case RSAPSS:
		return Method{URI: uri, Key: x509.RSA, Hash: crypto.SHA256, Salt: crypto.SHA256.Size()}, true
	}
	for _, row := range table {
		switch uri {
		case row.rsa:
			return Method{URI: uri, Key: x509.RSA, Hash: row.hash}, true
		case row.pss:
			return Method{URI: uri, Key: x509.RSA, Hash: row.hash, Salt: row.hash.Size()}, true
		case row.ecdsa:
			return Method{URI: uri, Key: x509.ECDSA, Hash: row.hash}, true
		}
	}
	return Method{}, false
}

// MethodURI returns the usual method for a kind of key and a hash, or "".
func MethodURI(key x509.PublicKeyAlgorithm, hash crypto.Hash) string {
	row := urisOf(hash)
	switch {
	case key == x509.Ed25519:
		return Ed25519
	case key == x509.ECDSA:
		return row.ecdsa
	case key != x509.RSA:
		return ""
	case row.rsa == "": // SHA-3 has no URI with PKCS #1 v1.5
		return row.pss
	}
	return row.rsa
}

// PSSURI returns the RSA-PSS method that uses one hash throughout, or "".
func PSSURI(hash crypto.Hash) string { return urisOf(hash).pss }
