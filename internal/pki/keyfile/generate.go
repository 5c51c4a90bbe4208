package keyfile

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

const (
	backdate      = 5 * time.Minute // a verifier's clock may run behind
	maxCommonName = 64              // RFC 5280, appendix A.1
)

// Generate makes an unencrypted PKCS#8 key of the kind "ecdsa" (P-256), "rsa"
// (3072 bits) or "ed25519", and a self-signed certificate that is good for
// signing documents and cannot issue others.
func Generate(kind, commonName string, now time.Time, validFor time.Duration) (keyPEM, certPEM []byte, err error) {
	if n := utf8.RuneCountInString(commonName); n == 0 || n > maxCommonName ||
		!utf8.ValidString(commonName) || strings.ContainsFunc(commonName, unicode.IsControl) {
		return nil, nil, fmt.Errorf("the name %.80q must be 1 to %d printable characters", commonName, maxCommonName)
	}
	if validFor <= 0 {
		return nil, nil, fmt.Errorf("the certificate must be valid for a positive time, not %v", validFor)
	}
	var key crypto.Signer
	switch kind {
	case "ecdsa":
		key, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	case "rsa":
		key, err = rsa.GenerateKey(rand.Reader, 3072)
	case "ed25519":
		_, key, err = ed25519.GenerateKey(rand.Reader)
	default:
		err = fmt.Errorf("unknown key type %.40q; use ecdsa, rsa or ed25519", kind)
	}
	if err != nil {
		return nil, nil, err
	}
	template := &x509.Certificate{ // the serial number is left for crypto/x509 to draw
		Subject:               pkix.Name{CommonName: commonName},
		NotBefore:             now.Add(-backdate),
		NotAfter:              now.Add(validFor),
		KeyUsage:              x509.KeyUsageDigitalSignature | x509.KeyUsageContentCommitment,
		BasicConstraintsValid: true,
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, nil, err
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, nil, err
	}
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}),
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}), nil
}
