package keyfile

import (
	"bytes"
	"crypto/x509"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

func TestNegativeSerialNumber(t *testing.T) {
	w := newWorkshop(t)
	w.identity("ca", p256, "-set_serial -1")
	roots := x509.NewCertPool()
	roots.AddCert(must(parseKey(w.cat("ca.key", "ca.crt"), nil)).Chain[0])
	for _, serial := range []string{"-1", "-128", "-129", "-32768", "-123456789012345678901234567890"} {
		w.identity("leaf", p256, "-CA ca.crt -CAkey ca.key -set_serial "+serial)
		der := w.run("x509 -in leaf.crt -outform DER")
		given := bytes.Clone(der)
		cert, err := certs.Parse(given)
		if err != nil {
			t.Fatal(err)
		}
		if cert.SerialNumber.String() != serial || !bytes.Equal(cert.Raw, der) || !bytes.Equal(given, der) {
			t.Errorf("%s: got the serial number %v, or changed bytes", serial, cert.SerialNumber)
		}
		if _, err := cert.Verify(x509.VerifyOptions{Roots: roots}); err != nil {
			t.Errorf("%s: %v", serial, err)
		}
		forged := must(certs.Parse(bytes.Replace(der, []byte("leaf"), []byte("loaf"), 1)))
		if _, err := forged.Verify(x509.VerifyOptions{Roots: roots}); err == nil {
			t.Errorf("%s: a changed certificate verifies", serial)
		}
		if _, err := certs.Parse(append(der, 0)); err == nil {
			t.Errorf("%s: trailing data was accepted", serial)
		}
	}
}
