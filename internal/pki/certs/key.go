package certs

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"fmt"

	"github.com/xmlcsr/xmlcsr/internal/fault"
)

// KeyAlgorithm returns the kind of a key that can verify XML, or x509.UnknownPublicKeyAlgorithm.
func KeyAlgorithm(key crypto.PublicKey) x509.PublicKeyAlgorithm {
	switch key := key.(type) {
	case *rsa.PublicKey:
		if key != nil && key.N != nil {
			return x509.RSA
		}
	case *ecdsa.PublicKey:
		if key != nil && key.Curve != nil && key.X != nil && key.Y != nil { //nolint:staticcheck // a key without them panics
			return x509.ECDSA
		}
	case ed25519.PublicKey:
		if len(key) == ed25519.PublicKeySize {
			return x509.Ed25519
		}
	}
	return x509.UnknownPublicKeyAlgorithm
}

// SameKey reports whether a and b are one key that can verify XML.
func SameKey(a, b crypto.PublicKey) bool {
	if KeyAlgorithm(a) == x509.UnknownPublicKeyAlgorithm || KeyAlgorithm(b) == x509.UnknownPublicKeyAlgorithm {
		return false
	}
	// The keys are public, so the constant time of their own Equal is not needed.
	switch first := a.(type) {
	case *rsa.PublicKey:
		second, ok := b.(*rsa.PublicKey)
		return ok && first.E == second.E && first.N.Cmp(second.N) == 0
	case *ecdsa.PublicKey:
		second, ok := b.(*ecdsa.PublicKey)
		return ok && samePoint(first, second)
	case ed25519.PublicKey:
		return first.Equal(b)
	}
	return false
}

// KeyFingerprint returns the Fingerprint of [MarshalKey], or "" if that is nil.
func KeyFingerprint(key crypto.PublicKey) string {
	der := MarshalKey(key)
	if der == nil {
		return ""
	}
	return Fingerprint(der)
}

// Fingerprint returns the SHA-256 of der, in hexadecimal.
func Fingerprint(der []byte) string {
	sum := sha256.Sum256(der)
	return hex.EncodeToString(sum[:])
}

// Describe names a certificate in a message.
func Describe(cert *x509.Certificate) string {
	return fmt.Sprintf("%.300q (serial %.64s, issued by %.300q)",
		FormatDN(cert.Subject), cert.SerialNumber.Text(16), FormatDN(cert.Issuer))
}

func tooWeak(what string) error {
	return fault.WithRemedy(fault.New(fault.Unsupported, "%s is too weak to rely on", what), fault.AllowWeak)
}

func errExponent() error {
	return fault.New(fault.Unsupported, "an RSA exponent of more than %d bits is not supported", maxExponentBits)
}

// CheckHash refuses SHA-1, unless weak algorithms are allowed.
func CheckHash(hash crypto.Hash, allowWeak bool) error {
	if hash == crypto.SHA1 && !allowWeak {
		return tooWeak("SHA-1")
	}
	return nil
}

// CheckKey refuses a key that is too short, has too large an exponent, or is not on its curve.
func CheckKey(key crypto.PublicKey, allowWeak bool) error {
	refused := IsWeak(key) && !allowWeak
	switch key := key.(type) {
	case *rsa.PublicKey:
		bits := key.N.BitLen()
		if bits < 1024 {
			return fault.New(fault.Unsupported, "an RSA key of %d bits is never accepted", bits)
		}
		if key.E>>maxExponentBits > 0 {
			return errExponent()
		}
		if refused {
			return tooWeak(fmt.Sprintf("an RSA key of %d bits", bits))
		}
	case *ecdsa.PublicKey:
		if VerifyOnly(key.Curve) && !onCurve(key) { // crypto/ecdsa checks only its own curves
			return fault.New(fault.Unsupported, "a public key is not on its curve, %s", key.Params().Name)
		}
		if refused {
			return tooWeak("a key on " + key.Params().Name)
		}
	}
	return nil
}
