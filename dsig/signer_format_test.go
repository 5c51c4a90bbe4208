package dsig_test

import (
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"math/big"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/keyfile"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/schema"
)

var (
	signatureMarkup = regexp.MustCompile(`(?s)<(ds:)?Signature .*?</(ds:)?Signature>`)
	stampMarkup     = regexp.MustCompile(` xmlns:csr\d*="http://www.example.org/xmldsig-csr/" csr\d*:created="[^"]*"`)
)

func TestSignerReproducesTheVectors(t *testing.T) {
	const issued = "/Order/Issued"
	pay := dsig.Target{Select: "#pay", Context: []string{"Buyer/@account", "Lines"}}
	type call struct {
		signer dsig.Signer
		target dsig.Target
	}
	for name, calls := range map[string][]call{
		"two-signers":          {{target: dsig.Target{Select: "Measurements"}}, {target: dsig.Target{Select: "Results", Context: []string{"Measurements", "ReferenceNumber"}}}},
		"leaf-sha512":          {{dsig.Signer{Hash: crypto.SHA512, SignatureMethod: dsig.RSASHA256SignatureMethod, Before: "Measurements"}, dsig.Target{Select: "Results/Description"}}},
		"namespaces-exclusive": {{dsig.Signer{CreatedFrom: issued, Canonicalization: dsig.CanonicalXML10ExclusiveAlgorithmId}, dsig.Target{Select: "#pay", Context: pay.Context[:1]}}},
		"namespaces-inclusive": {{dsig.Signer{CreatedFrom: issued, Into: "#pay"}, pay}},
		"portable":             {{dsig.Signer{CreatedFrom: issued, Into: "#pay", Mode: dsig.ModePortable}, pay}},
		"whole-document":       {{signer: dsig.Signer{CreatedFrom: issued}}},
	} {
		t.Run(name, func(t *testing.T) {
			want := string(testenv.Read(t, filepath.Join("..", "testdata", "v1", name+".xml")))
			got := stampMarkup.ReplaceAllString(signatureMarkup.ReplaceAllString(want, ""), "")
			for _, c := range calls {
				c.signer.Key, c.signer.Clock = testenv.ID(t, "rsa", "lab").Key, dsig.NewFakeClockAt(time.Date(2026, 12, 1, 10, 30, 0, 123456789, time.FixedZone("", 3600)))
				got = sign(t, &c.signer, got, c.target)
			}
			// Every digest, record and locator, and the document around the signatures.
			facts := func(doc string) []string {
				list := regexp.MustCompile(`(DigestValue|RelatedNode)>[^<]+|(URI|Path|Node|Algorithm|Id)="[^"]*"`).FindAllString(doc, -1)
				return append(list, signatureMarkup.ReplaceAllString(doc, "<Signature/>"))
			}
			if !slices.Equal(facts(got), facts(want)) {
				t.Errorf("got  %q\nwant %q", facts(got), facts(want))
			}
		})
	}
}

// The files in written are this format's signatures as first released. They must verify for good.
func TestFrozenSignaturesStillVerify(t *testing.T) {
	for folder, count := range map[string]int{"../testdata/v1": 6, "../testdata/v1/written": 9} {
		v := &dsig.Verifier{Clock: dsig.NewFakeClockAt(time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC))}
		certs, _ := filepath.Glob(folder + "/*.crt")
		for _, path := range certs {
			list, _, err := keyfile.ParseTrust(testenv.Read(t, path))
			if err != nil {
				t.Fatal(err)
			}
			v.Certificates = append(v.Certificates, list...)
		}
		files, _ := filepath.Glob(folder + "/*.xml")
		if len(files) != count {
			t.Fatalf("%s has %d documents, want %d", folder, len(files), count)
		}
		for _, path := range files {
			t.Run(filepath.Base(path), func(t *testing.T) {
				v.RequireCSR = !strings.Contains(filepath.Base(path), "standard")
				verify(t, v, string(testenv.Read(t, path)))
			})
		}
	}
}

func TestSignaturesAreValidAgainstTheW3CSchema(t *testing.T) {
	const w3c = "/usr/share/xml/xmltooling/xmldsig-core-schema.xsd" // from Debian's xmltooling-schemas
	if _, err := os.Stat(w3c); err != nil && os.Getenv("CI") == "true" {
		t.Fatal(err)
	} else if err != nil {
		t.Skip(err)
	}
	driver := scratchFile(t, "all.xsd", `<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:example:driver">
<import namespace="`+dsig.Namespace+`" schemaLocation="`+w3c+`"/>
<import namespace="`+schema.Namespace+`" schemaLocation="csr.xsd"/>
<import namespace="http://www.w3.org/2001/10/xml-exc-c14n#" schemaLocation="exc.xsd"/></schema>`)
	dir := filepath.Dir(driver)
	// CanonicalizationMethod's wildcard is strict, so its parameter needs a declaration.
	if err := os.WriteFile(filepath.Join(dir, "exc.xsd"), []byte(`<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="http://www.w3.org/2001/10/xml-exc-c14n#">
<element name="InclusiveNamespaces"><complexType><attribute name="PrefixList"/></complexType></element></schema>`), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.CopyFS(dir, schema.Files()); err != nil {
		t.Fatal(err)
	}
	var files []string
	add := func(name, doc string) {
		end := strings.LastIndex(doc, "Signature>") + len("Signature>")
		files = append(files, scratchFile(t, name+".xml", doc[signatureMarkup.FindStringIndex(doc)[0]:end]))
	}
	for name, mode := range allModes {
		for i, kind := range []string{"rsa", "p256", "ed25519"} {
			for form := dsig.KeyInfoChain; form <= dsig.KeyInfoSecurityToken; form++ {
				// libxml2 reads no integer of more than 24 digits.
				id := shortSerialID(t, kind)
				s := &dsig.Signer{Key: id.Key, Certificates: id.Certs(), Mode: mode, KeyInfo: form, NoPrefix: (i+int(form))%2 == 0, SignKeyInfo: form == dsig.KeyInfoChain}
				targets := []dsig.Target{{}, {Select: "#cargo"}}
				if mode != dsig.ModeStandard {
					targets[1].Context = []string{"Notes", "Item/@n"}
				}
				if i == 1 {
					s.PrefixList = "u"
				}
				add(fmt.Sprint(name, kind, form), sign(t, s, shipment, targets...))
			}
		}
	}
	s, _ := lab(t, dsig.ModeStandard)
	ns := map[string]string{"s": "urn:example:shipment"}
	add("steps", sign(t, s, shipment, dsig.Target{Data: []byte("x")}, dsig.Target{Select: "#cargo", Steps: []dsig.Step{
		{Algorithm: dsig.XPathTransform, XPath: "not(self::s:Item)", Namespaces: ns}, {Algorithm: dsig.XPathFilter2Transform, Filter: "subtract", XPath: "//s:Mass", Namespaces: ns},
	}}))
	s.Enveloping = true
	first := sign(t, s, shipment)
	add("enveloping", first)
	s.Enveloping, s.AddIDs = false, true
	add("countersigned", sign(t, s, first, dsig.Target{Select: "SignatureValue"}))

	check := func(files ...string) ([]byte, error) {
		return exec.Command(testenv.Program(t, "xmllint"), append([]string{"--noout", "--nonet", "--schema", driver}, files...)...).CombinedOutput()
	}
	if out, err := check(files...); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
	if _, err := check(scratchFile(t, "bad.xml", edit(t, first, "<ds:SignedInfo>", "<ds:SignedInfo><ds:Object/>"))); err == nil {
		t.Error("the schema lets a misplaced element pass")
	}
}

func shortSerialID(t *testing.T, kind string) *testenv.Identity {
	key := testenv.ID(t, kind, "lab").Key
	template := &x509.Certificate{SerialNumber: big.NewInt(7), Subject: pkix.Name{CommonName: "lab"}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		t.Fatal(err)
	}
	cert, err := x509.ParseCertificate(der)
	if err != nil {
		t.Fatal(err)
	}
	return &testenv.Identity{Key: key, Cert: cert}
}
