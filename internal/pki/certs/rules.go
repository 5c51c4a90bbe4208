package certs

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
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
