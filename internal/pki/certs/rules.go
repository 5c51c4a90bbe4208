package certs

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"slices"
	"time"
)

// Current reports whether now is within cert's dates, both included.
func Current(cert *x509.Certificate, now time.Time) bool {
	return !now.Before(cert.NotBefore) && !now.After(cert.NotAfter)
}

// MaySign reports whether cert's key usage, if it states one, allows signing documents.
func MaySign(cert *x509.Certificate) bool {
	return HasUsage(cert, x509.KeyUsageDigitalSignature|x509.KeyUsageContentCommitment)
}

// HasUsage reports whether cert's key usage, if it states one, has any of the given bits.
func HasUsage(cert *x509.Certificate, usage x509.KeyUsage) bool {
	_, stated := Extension(cert.Extensions, oidKeyUsage)
	return cert.KeyUsage&usage != 0 || cert.KeyUsage == 0 && !stated
}

// ForbidsPurpose returns a certificate below the anchor of a path whose extended key usage leaves out
// the purpose, or nil. It is crypto/x509's rule. Without it, a CA that a root has limited to mail
// could certify a timestamp authority. The anchor itself was named for the purpose.
func ForbidsPurpose(path []*x509.Certificate, purpose x509.ExtKeyUsage) *x509.Certificate {
	for _, cert := range path[:len(path)-1] {
		isLimited := len(cert.ExtKeyUsage)+len(cert.UnknownExtKeyUsage) > 0
		allowed := slices.Contains(cert.ExtKeyUsage, purpose) || slices.Contains(cert.ExtKeyUsage, x509.ExtKeyUsageAny)
		if isLimited && !allowed {
			return cert
		}
	}
	return nil
}

// IsWeak reports whether key is too short to rely on.
func IsWeak(key crypto.PublicKey) bool {
	switch key := key.(type) {
	case *rsa.PublicKey:
		return key.N.BitLen() < 2048
	case *ecdsa.PublicKey:
		return key.Params().BitSize < 256
	}
	return false
}
