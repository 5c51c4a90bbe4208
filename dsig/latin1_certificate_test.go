package dsig_test

import (
	"bytes"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/keys"
)

// The certificates for Portugal's trusted list once had Latin-1 in a PrintableString, and an RSA key of 1,024 bits.
func TestCertificateWithLatin1InAPrintableString(t *testing.T) {
	ca := testenv.Issue(t, "p256", "ca", nil, testenv.AsCA)
	id := testenv.ID(t, "rsa1024", "lab")
	template := *id.Cert
	template.SignatureAlgorithm = x509.ECDSAWithSHA256
	template.KeyUsage = x509.KeyUsageContentCommitment
	template.RawSubject = outcome(asn1.Marshal(pkix.RDNSequence{{{
		Type:  asn1.ObjectIdentifier{2, 5, 4, 3},
		Value: asn1.RawValue{Tag: asn1.TagPrintableString, Bytes: []byte("Calibra\xe7\xe3o")},
	}}})).or(t)
	der := outcome(x509.CreateCertificate(rand.Reader, &template, ca.Cert, id.Key.Public(), ca.Key)).or(t)
	if _, err := x509.ParseCertificate(der); err == nil {
		t.Fatal("crypto/x509 reads it")
	}
	pins := outcome(keys.ParsePublic(der, keys.PublicOptions{})).or(t).Certificates
	doc := sign(t, &dsig.Signer{Key: id.Key, Certificates: pins, AllowWeak: true}, "<r/>")
	for _, v := range []*dsig.Verifier{{Certificates: pins}, {Roots: ca.Certs()}} {
		verify(t, v, doc, dsig.ErrUnsupported)
		v.AllowWeak = true
		signer := verify(t, v, doc).Signatures[0].Certificate
		if signer.Subject.CommonName != "Calibração" || !bytes.Equal(signer.Raw, der) {
			t.Errorf("the signer is %v", signer.Subject)
		}
	}
}
