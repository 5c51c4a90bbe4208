package xmlcsr_test

import (
	"crypto/x509"
	"encoding/pem"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// The samples of format version 2 must verify for good, with their signatures in either order or alone.
func TestFrozenCosignatures(t *testing.T) {
	dir := filepath.Join("testdata", "v2")
	var trusted []*x509.Certificate
	for _, name := range []string{"buyer.crt", "seller.crt"} {
		block, _ := pem.Decode(testenv.Read(t, filepath.Join(dir, name)))
		cert, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			t.Fatal(err)
		}
		trusted = append(trusted, cert)
	}
	for _, mode := range []string{"csr", "portable", "standard"} {
		verifier := dsig.Verifier{
			Certificates: trusted, RequireCSR: mode != "standard",
			Clock: dsig.NewFakeClockAt(time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)),
		}
		doc := string(testenv.Read(t, filepath.Join(dir, "cosigned-"+mode+".xml")))
		both := regexp.MustCompile(`(?s)<ds:Signature .*?</ds:Signature>`).FindAllString(doc, -1)
		if len(both) != 2 {
			t.Fatalf("%s: found %d signatures", mode, len(both))
		}
		for variant, want := range map[string][]string{
			doc: {"buyer", "seller"},
			strings.NewReplacer(both[0], both[1], both[1], both[0]).Replace(doc): {"seller", "buyer"},
			strings.Replace(doc, both[0], "", 1):                                 {"seller"},
			strings.Replace(doc, both[1], "", 1):                                 {"buyer"},
		} {
			if got := signersOfPrice(t, &verifier, variant); !slices.Equal(got, want) {
				t.Errorf("%s: signed by %q, want %q", mode, got, want)
			}
			_, err := verifier.Verify([]byte(strings.Replace(variant, "150.00", "15.00", 1)))
			if !slices.Equal(dsig.Causes(err), []dsig.Cause{dsig.ErrContent}) {
				t.Errorf("%s, signed by %q and edited: %v", mode, want, err)
			}
		}
	}
}

func signersOfPrice(t *testing.T, verifier *dsig.Verifier, doc string) (names []string) {
	t.Helper()
	result, err := verifier.Verify([]byte(doc))
	if err != nil {
		t.Fatal(err)
	}
	parts, err := result.Parts("/Contract/Price")
	if err != nil || parts[0].Element.Text() != "150.00" {
		t.Fatalf("the price is %+v, %v", parts, err)
	}
	for _, s := range parts[0].Signatures {
		names = append(names, s.Certificate.Subject.CommonName)
	}
	return names
}
