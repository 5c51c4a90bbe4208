package keys_test

import (
	"fmt"
	"log"
	"os"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/keys"
)

func readFile(name string) []byte {
	data, err := os.ReadFile(name)
	if err != nil {
		log.Fatal(err)
	}
	return data
}

// Sign with a PKCS#12 file, and verify with the keys in SAML metadata.
func Example() {
	pair, err := keys.ParsePrivate(readFile("testdata/lab.p12"), keys.PrivateOptions{
		Password: func() ([]byte, error) { return []byte("example"), nil },
	})
	if err != nil {
		log.Fatal(err)
	}
	signer := &dsig.Signer{Key: pair.Key, Certificates: pair.Chain}
	signed, err := signer.Sign([]byte("<Report>1.25 kg</Report>"))
	if err != nil {
		log.Fatal(err)
	}

	public, err := keys.ParsePublic(readFile("testdata/metadata.xml"), keys.PublicOptions{})
	if err != nil {
		log.Fatal(err)
	}
	verifier := &dsig.Verifier{Certificates: public.Certificates, PublicKeys: public.PublicKeys}
	result, err := verifier.Verify(signed)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Signatures[0].Certificate.Subject)
	// Output: CN=lab
}

func ExampleParsePrivate() {
	// The certificate picks the key, if the file has several.
	public, err := keys.ParsePublic(readFile("testdata/lab.crt"), keys.PublicOptions{})
	if err != nil {
		log.Fatal(err)
	}
	opts := keys.PrivateOptions{Public: public}
	_, err = keys.ParsePrivate(readFile("testdata/lab.p12"), opts)
	fmt.Println(err)

	opts.Password = func() ([]byte, error) { return []byte("example"), nil }
	pair, err := keys.ParsePrivate(readFile("testdata/lab.p12"), opts)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%T of %s\n", pair.Key, pair.Chain[0].Subject)
	// Output:
	// the key is encrypted and needs a password
	// *ecdsa.PrivateKey of CN=lab
}

func ExampleParsePublic() {
	metadata := readFile("testdata/metadata.xml")
	for _, entity := range []string{"https://idp.example", "https://other.example"} {
		public, err := keys.ParsePublic(metadata, keys.PublicOptions{EntityID: entity})
		fmt.Println(len(public.Certificates), err)
	}
	// Output:
	// 1 <nil>
	// 0 the metadata describes no entity "https://other.example"
}

func ExampleParseRoots() {
	const damaged = "-----BEGIN CERTIFICATE-----\n?\n-----END CERTIFICATE-----\n"
	roots, skipped, err := keys.ParseRoots(append([]byte(damaged), readFile("testdata/lab.crt")...))
	if err != nil {
		log.Fatal(err)
	}
	for _, reason := range skipped {
		fmt.Println("skipped:", reason)
	}
	fmt.Println("trusted:", roots[0].Subject)
	// Output:
	// skipped: the PEM block at line 1 is damaged: it must be base64 between matching BEGIN and END lines
	// trusted: CN=lab
}
