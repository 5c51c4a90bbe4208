package dsig_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"log"
	"math/big"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
)

func ExampleRevocation() {
	signed, ca, crl := signedAndThenRevoked()

	verifier := dsig.Verifier{Roots: []*x509.Certificate{ca}}
	verifier.Revocation.Require = true
	_, err := verifier.Verify(signed)
	fmt.Println(dsig.Causes(err))

	if err := verifier.Revocation.AddCRL(crl); err != nil {
		log.Fatal(err)
	}
	_, err = verifier.Verify(signed)
	fmt.Println(dsig.Errors(err)[0].Message)
	// Output:
	// [dsig: unchecked]
	// the certificate "CN=lab" (serial 7, issued by "CN=ca") is revoked since 2026-01-01T00:00:00Z (keyCompromise)
}

// signedAndThenRevoked plays a CA and a signer.
func signedAndThenRevoked() (signed []byte, ca *x509.Certificate, crl []byte) {
	check := func(data []byte, err error) []byte {
		if err != nil {
			log.Fatal(err)
		}
		return data
	}
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	end := start.AddDate(100, 0, 0)
	caPublic, caKey, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "ca"}, NotBefore: start, NotAfter: end,
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
	}
	ca, _ = x509.ParseCertificate(check(x509.CreateCertificate(rand.Reader, template, template, caPublic, caKey)))

	public, key, _ := ed25519.GenerateKey(nil)
	template = &x509.Certificate{SerialNumber: big.NewInt(7), Subject: pkix.Name{CommonName: "lab"}, NotBefore: start, NotAfter: end}
	cert, _ := x509.ParseCertificate(check(x509.CreateCertificate(rand.Reader, template, ca, public, caKey)))
	signer := dsig.Signer{Key: key, Certificates: []*x509.Certificate{cert}}

	list := &x509.RevocationList{
		Number: big.NewInt(1), ThisUpdate: start, NextUpdate: end,
		RevokedCertificateEntries: []x509.RevocationListEntry{{SerialNumber: cert.SerialNumber, RevocationTime: start, ReasonCode: 1}},
	}
	return check(signer.Sign([]byte("<Report/>"))), ca, check(x509.CreateRevocationList(rand.Reader, list, ca, caKey))
}
