// Timestamp has a lab and an analyst sign their parts of a calibration certificate as XAdES, with
// timestamps from an authority on this machine. It then verifies as of thirty years on, when their
// certificates have long expired, and shows what is refused.
//
// With -practice, it is the CA and the timestamp authority for the commands of docs/guide.md.
package main

import (
	"bytes"
	"crypto/x509"
	_ "embed"
	"flag"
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
	serve := flag.Bool("practice", false, "be a CA and a timestamp authority on this machine, for an hour")
	flag.Parse()
	var err error
	if *serve {
		err = practice()
	} else {
		err = run(os.Stdout)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer) error {
	// Of a real authority, a program of your own needs only its URL and its CA's certificate.
	tsa, err := holder{}.issue("Example Timestamps", 1, authorityTemplate())
	if err != nil {
		return err
	}
	server := httptest.NewServer(authority(tsa))
	defer server.Close()
	authorities := []*x509.Certificate{tsa.cert}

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

// sign signs with a new key, whose certificate lasts a year.
func sign(doc []byte, name string, options xades.Options, target dsig.Target) ([]byte, *x509.Certificate, error) {
	me, err := holder{}.issue(name, 1, &x509.Certificate{})
	if err != nil {
		return nil, nil, err
	}
	signer, err := options.Signer(dsig.Signer{Key: me.key, Certificates: []*x509.Certificate{me.cert}})
	if err != nil {
		return nil, nil, err
	}
	signed, err := signer.Sign(doc, target)
	return signed, me.cert, err
}
