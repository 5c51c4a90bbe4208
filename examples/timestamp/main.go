// Timestamp has a lab and an analyst sign their parts of a calibration certificate as XAdES, with
// timestamps from an authority on this machine. It then verifies as of thirty years on, when their
// certificates have long expired, and shows what is refused.
package main

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	_ "embed"
	"fmt"
	"io"
	"log"
	"net/http/httptest"
	"os"
	"regexp"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/xades"
)

//go:embed certificate.xml
var certificate []byte

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer) error {
	// Of a real authority, a program of your own needs only its URL and its CA's certificate.
	key, cert, err := newKey("Example Timestamps", x509.ExtKeyUsageTimeStamping)
	if err != nil {
		return err
	}
	server := httptest.NewServer(authority{key, cert})
	defer server.Close()
	authorities := []*x509.Certificate{cert}

	options := xades.Options{
		Level:    xades.T,
		Evidence: xades.Evidence{Authority: xades.HTTPAuthority{URL: server.URL}, Authorities: authorities},
	}
	doc, lab, err := sign(certificate, "lab", options, dsig.Target{Select: "#measurements"})
	if err != nil {
		return err
	}
	doc, analyst, err := sign(doc, "analyst", options,
		dsig.Target{Select: "#results", Context: []string{"#measurements"}})
	if err != nil {
		return err
	}

	plain := dsig.Verifier{
		Certificates: []*x509.Certificate{lab, analyst},
		Clock:        dsig.NewFakeClockAt(time.Now().AddDate(30, 0, 0)),
		RequireCSR:   true,
	}
	_, err = plain.Verify(doc)
	fmt.Fprintln(out, "Thirty years on, without the timestamps:", dsig.Causes(err))

	verifier, err := xades.Requirement{Level: xades.T, Authorities: authorities}.Verifier(plain)
	if err != nil {
		return err
	}
	result, err := verifier.Verify(doc)
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "With them, the certificate is valid.")
	for _, s := range result.Signatures {
		report := xades.ReportOf(s)
		fmt.Fprintf(out, "  %s: level %v, and %s saw the signature at %s\n", s.Certificate.Subject.CommonName,
			report.Level, report.AuthorityChain[0].Subject.CommonName, report.ProvenTime.Format(time.RFC3339))
	}

	_, err = verifier.Verify(bytes.Replace(doc, []byte("50.00012"), []byte("50.00019"), 1))
	fmt.Fprintln(out, "With a reading changed:", dsig.Causes(err))

	tokens := regexp.MustCompile(`<xades:EncapsulatedTimeStamp>[^<]+`).FindAll(doc, -1)
	_, err = verifier.Verify(bytes.Replace(doc, tokens[1], tokens[0], 1))
	fmt.Fprintln(out, "With the lab's token in the analyst's signature:", dsig.Causes(err))
	return nil
}

// sign signs with a new key.
func sign(doc []byte, name string, options xades.Options, target dsig.Target) ([]byte, *x509.Certificate, error) {
	key, cert, err := newKey(name)
	if err != nil {
		return nil, nil, err
	}
	signer, err := options.Signer(dsig.Signer{Key: key, Certificates: []*x509.Certificate{cert}})
	if err != nil {
		return nil, nil, err
	}
	signed, err := signer.Sign(doc, target)
	return signed, cert, err
}

// newKey returns a key, and a certificate for it that lasts a year.
func newKey(name string, usages ...x509.ExtKeyUsage) (*ecdsa.PrivateKey, *x509.Certificate, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, nil, err
	}
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: name},
		NotBefore:   time.Now().Add(-time.Minute),
		NotAfter:    time.Now().AddDate(1, 0, 0),
		ExtKeyUsage: usages,
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, nil, err
	}
	cert, err := x509.ParseCertificate(der)
	return key, cert, err
}
