package main

import (
	"crypto/x509"
	"math/big"
	"os"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

func TestWhatMayBelongToPolicy(t *testing.T) {
	t.Chdir(t.TempDir())
	ca := testenv.Issue(t, "p256", "ca", nil, func(c *x509.Certificate) {
		c.IsCA = true
		c.KeyUsage = x509.KeyUsageCRLSign
	})
	list := &x509.RevocationList{Number: big.NewInt(1), ThisUpdate: ca.Cert.NotBefore, NextUpdate: ca.Cert.NotAfter}
	crl, err := x509.CreateRevocationList(nil, list, ca.Cert, ca.Key)
	check(t, err)
	const keyValue = "<RSAKeyValue><Modulus>AQAB</Modulus><Exponent>AQAB</Exponent></RSAKeyValue>"
	check(t, os.WriteFile("policy", []byte("certs: named.xml # signs document.xml"), 0o600))
	for name, c := range map[string]struct {
		content string
		want    bool
	}{
		"ca.crl":       {string(crl), true},
		"named.xml":    {keyValue, true},
		"other.xml":    {keyValue, false},
		"document.xml": {certificate, false},
		"empty":        {"", false},
	} {
		check(t, os.WriteFile(name, []byte(c.content), 0o600))
		if got := mayBelongToPolicy(name, "policy"); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
