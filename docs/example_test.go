package docs_test

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log"
	"net/http/httptest"
	"os"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp/timestamptest"
	"github.com/xmlcsr/xmlcsr/keys"
	"github.com/xmlcsr/xmlcsr/message"
	"github.com/xmlcsr/xmlcsr/profile"
	"github.com/xmlcsr/xmlcsr/redact"
	"github.com/xmlcsr/xmlcsr/xades"
)

func Example_open() {
	signed := read("signed.xml")
	lab, err := keys.ParsePublic(read("lab.crt"), keys.PublicOptions{})
	if err != nil {
		log.Fatal(err)
	}
	verifier := dsig.Verifier{Certificates: lab.Certificates}
	content, err := verifier.Open(signed)
	if err != nil {
		log.Fatal(err)
	}
	result, err := content.Text("//Result")
	if err != nil {
		log.Fatal(err)
	}
	_, err = content.Text("//Remark") // errors.Is(err, dsig.ErrAbsent): the signer wrote none
	fmt.Println(errors.Is(err, dsig.ErrAbsent))
	var certificate struct{ Method string }
	err = content.Decode(&certificate)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result, "by", certificate.Method)
	// Output:
	// true
	// 2.41 dB by Cut-back, at 1550 nm and 20.1 C
}

func Example_login() {
	federation, err := keys.ParsePublic(read("federation.crt"), keys.PublicOptions{})
	if err != nil {
		log.Fatal(err)
	}
	idp, err := keys.ParsePublic(read("federation.xml"), keys.PublicOptions{
		EntityID: "https://idp.example",
		Verifier: &dsig.Verifier{Certificates: federation.Certificates},
	})
	if err != nil {
		log.Fatal(err)
	}
	verifier, err := profile.SAML.Verifier(dsig.Verifier{Certificates: idp.Certificates, PublicKeys: idp.PublicKeys})
	if err != nil {
		log.Fatal(err)
	}
	login, err := message.Decode(read("login.txt"), dsig.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	assertion, err := verifier.Open(login.XML)
	if err != nil {
		log.Fatal(err)
	}
	var said struct {
		Issuer     string
		User       string `xml:"Subject>NameID"`
		Attributes []struct {
			Name   string   `xml:",attr"`
			Values []string `xml:"AttributeValue"`
		} `xml:"AttributeStatement>Attribute"`
	}
	err = assertion.Decode(&said)
	fmt.Println(said, err)
	// Output: {https://idp.example user-4711 [{role [auditor]}]} <nil>
}

func Example_invoice() {
	pair, err := keys.ParsePrivate(p12, keys.PrivateOptions{Password: askForPassword})
	if err != nil {
		log.Fatal(err)
	}
	signer, err := profile.Profile("facturae").Signer(dsig.Signer{Key: pair.Key, Certificates: pair.Chain})
	if err != nil {
		log.Fatal(err)
	}
	sealed, err := signer.Sign(read("invoice.xml"))
	if err != nil {
		log.Fatal(err)
	}
	verifier, err := profile.Profile("facturae").Verifier(dsig.Verifier{Certificates: pair.Chain})
	if err != nil {
		log.Fatal(err)
	}
	invoice, err := verifier.Open(sealed)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(invoice.Text("//InvoiceTotal"))
	// Output: 150.00 <nil>
}

func Example_timestamp() {
	pair, err := keys.ParsePrivate(p12, keys.PrivateOptions{Password: askForPassword})
	if err != nil {
		log.Fatal(err)
	}
	authority, err := timestamptest.New("authority")
	if err != nil {
		log.Fatal(err)
	}
	server := httptest.NewServer(authority)
	address, tsaRoots := server.URL, authority.Certificates

	options := xades.Options{Level: xades.T, Evidence: xades.Evidence{Authority: xades.HTTPAuthority{URL: address}}}
	signer, err := options.Signer(dsig.Signer{Key: pair.Key, Certificates: pair.Chain})
	if err != nil {
		log.Fatal(err)
	}
	signed, err := signer.Sign(read("certificate.xml"))
	if err != nil {
		log.Fatal(err)
	}
	server.Close()

	verifier, err := xades.Requirement{Level: xades.T, Authorities: tsaRoots}.Verifier(dsig.Verifier{Certificates: pair.Chain})
	if err != nil {
		log.Fatal(err)
	}
	content, err := verifier.Open(signed)
	if err != nil {
		log.Fatal(err)
	}
	proven := xades.ReportOf(content.Signatures[0]).ProvenTime
	fmt.Println("a time is proven:", !proven.IsZero())
	// Output: a time is proven: true
}

func Example_redact() {
	pair, err := keys.ParsePrivate(p12, keys.PrivateOptions{Password: askForPassword})
	if err != nil {
		log.Fatal(err)
	}
	signer := dsig.Signer{Key: pair.Key, Certificates: pair.Chain, Redactable: []string{"//Customer"}}
	full, err := signer.Sign(read("certificate.xml"))
	if err != nil {
		log.Fatal(err)
	}
	redactor := redact.Redactor{Hide: []string{"//Customer"}}
	shown, err := redactor.Redact(full)
	if err != nil {
		log.Fatal(err)
	}
	verifier := dsig.Verifier{Certificates: pair.Chain, AllowRedacted: true}
	content, err := verifier.Open(shown)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(content.Text("//Result"))
	_, err = content.Text("//Customer/Name")
	fmt.Println(dsig.Causes(err))
	// Output:
	// 2.41 dB <nil>
	// [dsig: redacted]
}

func Example_part() {
	pair, err := keys.ParsePrivate(p12, keys.PrivateOptions{Password: askForPassword})
	if err != nil {
		log.Fatal(err)
	}
	signer := dsig.Signer{Key: pair.Key, Certificates: pair.Chain}
	signed, err := signer.Sign(read("certificate.xml"), dsig.Target{Select: "//Result", Context: []string{"//Method"}})
	if err != nil {
		log.Fatal(err)
	}
	verifier := dsig.Verifier{Certificates: pair.Chain, RequireCSR: true}
	content, err := verifier.Open(signed, "//Result")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(content.Text("/Result"))
	// Output: 2.41 dB <nil>
}

func Example_goxmldsig() {
	pair, err := keys.ParsePrivate(p12, keys.PrivateOptions{Password: askForPassword})
	if err != nil {
		log.Fatal(err)
	}
	keys := dsig.TLSCertKeyStore(tls.Certificate{PrivateKey: pair.Key, Certificate: [][]byte{pair.Chain[0].Raw}})
	doc, err := dsig.Unmarshal(read("certificate.xml"))
	if err != nil {
		log.Fatal(err)
	}
	result := doc.FindElement("//Result")

	ctx := dsig.NewDefaultSigningContext(keys)
	ctx.Binding = &dsig.Binding{CreatedFrom: "/Certificate/@issued", Context: []string{"/Certificate/Method"}}
	signed, err := ctx.SignEnveloped(result)
	if err != nil {
		log.Fatal(err)
	}
	doc.Root().InsertChildAt(result.Index(), signed)
	doc.Root().RemoveChild(result)

	validator := dsig.NewDefaultValidationContext(&dsig.MemoryX509CertificateStore{Roots: []*x509.Certificate{pair.Chain[0]}})
	_, err = validator.Validate(signed)
	fmt.Println(err)
	doc.FindElement("//Method").SetText("Guesswork")
	_, err = validator.Validate(signed)
	fmt.Println(dsig.Causes(err))
	// Output:
	// <nil>
	// [dsig: context]
}

// p12 has an RSA key that protects nothing.
var p12 = read("example.p12")

func askForPassword() ([]byte, error) { return []byte("example"), nil }

func read(sample string) []byte {
	data, err := os.ReadFile("../samples/" + sample)
	if err != nil {
		log.Fatal(err)
	}
	return data
}
