// Command peer makes a whole command of goxmldsig, which has none:
//
//	peer verify FILE CERT
//	peer sign FILE CERT KEY OUT
package main

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"

	"github.com/beevik/etree"
	goxmldsig "github.com/russellhaering/goxmldsig"
)

func main() {
	var err error
	switch args := os.Args[1:]; {
	case len(args) == 3 && args[0] == "verify":
		err = verify(args[1], args[2])
	case len(args) == 5 && args[0] == "sign":
		err = sign(args[1], args[2], args[3], args[4])
	default:
		fmt.Fprintln(os.Stderr, "usage: peer verify FILE CERT | sign FILE CERT KEY OUT")
		os.Exit(2)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(1)
	}
}

func verify(file, certFile string) error {
	data, err := os.ReadFile(certFile)
	if err != nil {
		return err
	}
	block, _ := pem.Decode(data)
	if block == nil {
		return errors.New("the certificate is not PEM")
	}
	cert, err := x509.ParseCertificate(block.Bytes)
	if err != nil {
		return err
	}
	doc := etree.NewDocument()
	if err := doc.ReadFromFile(file); err != nil {
		return err
	}
	store := &goxmldsig.MemoryX509CertificateStore{Roots: []*x509.Certificate{cert}}
	_, err = goxmldsig.NewDefaultValidationContext(store).Validate(doc.Root())
	return err
}

func sign(file, certFile, keyFile, out string) error {
	pair, err := tls.LoadX509KeyPair(certFile, keyFile)
	if err != nil {
		return err
	}
	doc := etree.NewDocument()
	if err := doc.ReadFromFile(file); err != nil {
		return err
	}
	ctx := goxmldsig.NewDefaultSigningContext(goxmldsig.TLSCertKeyStore(pair))
	signature, err := ctx.ConstructSignature(doc.Root(), true)
	if err != nil {
		return err
	}
	// goxmldsig gives up looking for a signature after 1,000 elements, so it goes first.
	doc.Root().InsertChildAt(0, signature)
	return doc.WriteToFile(out)
}
