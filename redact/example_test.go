package redact_test

import (
	"crypto"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/redact"
)

func Example() {
	public, key, _ := ed25519.GenerateKey(nil)
	doc := []byte(`<Certificate><Customer>Example Optics</Customer><Result>2.41 dB</Result></Certificate>`)

	signer := dsig.Signer{Key: key, Redactable: []string{"//Customer"}}
	signed, err := signer.Sign(doc)
	if err != nil {
		log.Fatal(err)
	}
	holder := redact.Redactor{Hide: []string{"//Customer"}}
	shown, err := holder.Redact(signed)
	if err != nil {
		log.Fatal(err)
	}
	verifier := dsig.Verifier{PublicKeys: []crypto.PublicKey{public}, AllowRedacted: true}
	content, err := verifier.Open(shown)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(content.Hidden())
	fmt.Println(content.Text("//Result"))
	_, err = content.Text("//Customer")
	fmt.Println(errors.Is(err, dsig.ErrRedacted))
	// Output:
	// [/Certificate/Customer]
	// 2.41 dB <nil>
	// true
}
