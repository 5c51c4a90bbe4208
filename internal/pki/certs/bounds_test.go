package certs_test

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

func TestALargeCertificateIsNotRead(t *testing.T) {
	for padding, readable := range map[int]bool{63 << 10: true, 64 << 10: false} {
		id := testenv.Issue(t, "p256", "large", nil, func(c *x509.Certificate) {
			c.ExtraExtensions = []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 999}, Value: make([]byte, padding)}}
		})
		if _, err := certs.Parse(id.Cert.Raw); (err == nil) != readable {
			t.Errorf("%d bytes: got %v", len(id.Cert.Raw), err)
		}
	}
}

// CRLs, responses and tokens have names too, and no bound on a certificate holds for those.
func TestACostlyNameIsNotNormalised(t *testing.T) {
	const ligature = "\ufdfa" // 18 characters in NFKC
	for text, readable := range map[string]bool{
		ligature: true, strings.Repeat(ligature, 100): false,
		strings.Repeat("ệ한㍿ガ", 100): true, strings.Repeat("a", 64<<10): false,
	} {
		der, _ := asn1.Marshal(pkix.Name{CommonName: text}.ToRDNSequence())
		if _, err := certs.NormalName(der); (err == nil) != readable {
			t.Errorf("%.20s, %d bytes: got %v", text, len(text), err)
		}
	}
}
