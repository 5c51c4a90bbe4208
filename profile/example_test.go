package profile_test

import (
	"crypto"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/profile"
)

func Example() {
	const response = `<Response ID="_r">
	  <Assertion ID="_a"><Issuer>idp</Issuer><NameID>user-4711</NameID></Assertion>
	</Response>`
	public, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		log.Fatal(err)
	}

	signer, err := profile.SAML.Signer(dsig.Signer{Key: key})
	if err != nil {
		log.Fatal(err)
	}
	signed, err := signer.Sign([]byte(response))
	if err != nil {
		log.Fatal(err)
	}

	verifier, err := profile.SAML.Verifier(dsig.Verifier{PublicKeys: []crypto.PublicKey{public}})
	if err != nil {
		log.Fatal(err)
	}
	result, err := verifier.Verify(signed)
	if err != nil {
		log.Fatal(err)
	}
	name, err := result.Element("/Response/Assertion/NameID")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(name.Text())

	// A second assertion leaves the signature intact, but the profile refuses it.
	const second = "<Assertion><NameID>admin</NameID></Assertion>"
	forged := strings.Replace(string(signed), "</Response>", second+"</Response>", 1)
	_, err = verifier.Verify([]byte(forged))
	fmt.Println(errors.Is(err, dsig.ErrUnsigned))
	// Output:
	// user-4711
	// true
}

func ExampleLoad() {
	p, err := profile.Load("testdata/esocial.yaml")
	if err != nil {
		log.Fatal(err)
	}
	description, err := p.Describe()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(description.Receiver)
	// Output: Brazil's eSocial
}
