package keyfile

import (
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/pbe"
)

const (
	usable       = "RSA, ECDSA on a named NIST curve, or Ed25519"
	oidRSASSAPSS = "1.2.840.113549.1.1.10"
)

// unusable names the other key algorithms that openssl makes.
var unusable = map[string]string{
	"1.2.840.10040.4.1":    "DSA",
	"1.2.840.113549.1.3.1": "Diffie-Hellman",
	"1.3.101.110":          "X25519",
	"1.3.101.111":          "X448",
	"1.3.101.113":          "Ed448",
}

// The structures of RFC 5958, section 2, and RFC 5915, section 3, as far as they name the kind of key.
type (
	privateKeyInfo struct {
		Version    int
		Algorithm  pkix.AlgorithmIdentifier
		PrivateKey []byte
	}
	ecPrivateKey struct {
		Version    int
		PrivateKey []byte
		Parameters asn1.RawValue `asn1:"optional,explicit,tag:0"`
	}
)

// parsePrivate goes by the encoding's shape: tools often mix up the PEM labels of private keys.
func parsePrivate(der []byte) (crypto.Signer, error) {
	if len(der) > maxKeySize {
		return nil, fmt.Errorf("the private key has more than %d bytes", maxKeySize)
	}
	switch identify(der) {
	case pkcs1Key:
		return signer(x509.ParsePKCS1PrivateKey(der))
	case sec1Key:
		return parseSEC1(der)
	case pkcs8Key:
		return parsePKCS8(der)
	case dsaKey:
		return nil, cannotSign("DSA")
	}
	return nil, errors.New("the private key is damaged: it is not PKCS#1, PKCS#8 or SEC 1")
}

func parseSEC1(der []byte) (crypto.Signer, error) {
	var info ecPrivateKey
	if _, err := asn1.Unmarshal(der, &info); err != nil {
		return nil, damagedKey(err)
	}
	if err := checkCurve(info.Parameters.Bytes); err != nil {
		return nil, err
	}
	return signer(x509.ParseECPrivateKey(der))
}

func parsePKCS8(der []byte) (crypto.Signer, error) {
	var info privateKeyInfo
	if _, err := asn1.Unmarshal(der, &info); err != nil {
		return nil, damagedKey(err)
	}
	algorithm := info.Algorithm.Algorithm.String()
	if algorithm == oidRSASSAPSS {
		// RFC 4055, section 1.2: only the label differs from that of any other RSA key.
		return signer(x509.ParsePKCS1PrivateKey(info.PrivateKey))
	}
	if name, ok := unusable[algorithm]; ok {
		return nil, cannotSign(name)
	}
	if err := checkCurve(info.Algorithm.Parameters.FullBytes); err != nil {
		return nil, err
	}
	return signer(x509.ParsePKCS8PrivateKey(der))
}

// checkCurve refuses a key on a curve whose code is fit only to verify.
func checkCurve(parameters []byte) error {
	oid, _ := pbe.Decode[asn1.ObjectIdentifier](parameters) // Other parameters are for crypto/x509 to judge.
	curve := certs.Curve(oid.String())
	if curve == nil || !certs.VerifyOnly(curve) {
		return nil
	}
	return fmt.Errorf("the private key is on the curve %s, which signs only through a PKCS#11 token or a "+
		"crypto.Signer of the caller's: signing on it here could leak the key through timing", curve.Params().Name)
}

func cannotSign(algorithm string) error {
	return fmt.Errorf("the private key is of type %s; signing needs %s", algorithm, usable)
}

func damagedKey(err error) error {
	return fmt.Errorf("the private key is damaged, or is not %s: %w", usable, err)
}

// signer takes the results of one of crypto/x509's parsers.
func signer(key crypto.PrivateKey, err error) (crypto.Signer, error) {
	if err != nil {
		return nil, damagedKey(err)
	}
	s, ok := key.(crypto.Signer)
	if !ok {
		return nil, cannotSign(fmt.Sprintf("%T", key))
	}
	return s, nil
}
