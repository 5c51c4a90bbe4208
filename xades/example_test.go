package xades_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"fmt"
	"log"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp/timestamptest"
	"github.com/xmlcsr/xmlcsr/xades"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// newSigner returns a signer whose certificate expires in a year.
func newSigner() dsig.Signer {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().AddDate(1, 0, 0)}
	template.Subject.CommonName = "lab"
	cert := must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, template, template, key.Public(),
		key))))
	return dsig.Signer{Key: key, Certificates: []*x509.Certificate{cert}}
}

// A signature with a timestamp outlives its certificate.
func Example() {
	lab := newSigner()
	authority := must(timestamptest.New("authority")) // A real one is a xades.HTTPAuthority.

	signer := must(xades.Options{Level: xades.T, Evidence: xades.Evidence{Authority: authority}}.Signer(lab))
	signed := must(signer.Sign([]byte("<Results>2.41 dB</Results>")))

	base := dsig.Verifier{Certificates: lab.Certificates, Clock: dsig.NewFakeClockAt(time.Now().AddDate(30, 0, 0))}
	verifier := must(xades.Requirement{Level: xades.T, Authorities: authority.Certificates}.Verifier(base))
	result := must(verifier.Verify(signed))

	report := xades.ReportOf(result.Signatures[0])
	fmt.Println(report.Level, report.AuthorityChain[0].Subject)
	// Output: T CN=authority
}

// A receiver can add the timestamp, with no key.
func ExampleExtend() {
	lab := newSigner()
	signer := must(xades.Options{Level: xades.B, Roles: []string{"supplier"}}.Signer(lab))
	signed := must(signer.Sign([]byte("<Invoice/>")))

	authority := must(timestamptest.New("authority"))
	trusted := dsig.Verifier{Certificates: lab.Certificates}
	extended := must(xades.Extend(signed, trusted, xades.T, xades.Evidence{Authority: authority}))

	verifier := must(xades.Requirement{Level: xades.B, Authorities: authority.Certificates}.Verifier(trusted))
	for _, doc := range [][]byte{signed, extended} {
		report := xades.ReportOf(must(verifier.Verify(doc)).Signatures[0])
		fmt.Println(report.Level, report.Roles)
	}
	// Output:
	// B [supplier]
	// T [supplier]
}
