package dsig_test

import (
	"bytes"
	"crypto"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/xmlcsr/xmlcsr/dsig"
)

func ExampleVerifier_Open() {
	doc, key := signedReading()
	// A comment is not signed, so anyone can add one to split a value.
	doc = bytes.Replace(doc, []byte("1.25"), []byte("1<!---->.25"), 1)
	verifier := dsig.Verifier{PublicKeys: []crypto.PublicKey{key}}

	_, err := verifier.Open(doc) // Only a part of this report is signed.
	fmt.Println(errors.Is(err, dsig.ErrUnsigned))

	content, err := verifier.Open(doc, "//Reading")
	if err != nil {
		log.Fatal(err)
	}
	if _, err := content.WriteTo(os.Stdout); err != nil {
		log.Fatal(err)
	}
	// Output:
	// true
	// <Reading xmlns:csr="http://www.example.org/xmldsig-csr/" ID="r">1.25</Reading>
}

func ExampleContent_Text() {
	doc, key := signedReading()
	verifier := dsig.Verifier{PublicKeys: []crypto.PublicKey{key}}
	content, err := verifier.Open(doc, "//Reading")
	if err != nil {
		log.Fatal(err)
	}
	for _, selector := range []string{"/Reading", "/Reading/@uncertainty", "//Note"} {
		switch text, err := content.Text(selector); {
		case err == nil:
			fmt.Println(selector, "is", text)
		case errors.Is(err, dsig.ErrAbsent):
			fmt.Println(selector, "is absent")
		case errors.Is(err, dsig.ErrUnsigned):
			fmt.Println(selector, "is there, and is not signed")
		default:
			log.Fatal(err)
		}
	}
	// Output:
	// /Reading is 1.25
	// /Reading/@uncertainty is absent
	// //Note is there, and is not signed
}

func ExampleContent_Decode() {
	doc, key := signedReading()
	verifier := dsig.Verifier{PublicKeys: []crypto.PublicKey{key}}
	content, err := verifier.Open(doc, "//Reading")
	if err != nil {
		log.Fatal(err)
	}
	var reading struct {
		ID    string  `xml:"ID,attr"`
		Value float64 `xml:",chardata"`
	}
	if err := content.Decode(&reading); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%+v\n", reading)
	// Output: {ID:r Value:1.25}
}
