package dsig_test

import (
	"crypto"
	"crypto/x509"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/beevik/etree"
	goxmldsig "github.com/russellhaering/goxmldsig"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlgen"
)

// shipment has what canonicalisations disagree on: an unused prefix, an inherited
// xml:lang, a comment, and attributes whose prefixes and namespaces sort apart.
const shipment = `<?xml version="1.0" encoding="UTF-8"?>
<Shipment xmlns="urn:example:shipment" xmlns:u="urn:example:unit" xml:lang="sv" ID="all">
  <Sent>2026-03-04T05:06:07Z</Sent>
  <Cargo ID="cargo" unit="u:kg"><!-- weighed twice --><Item n="1">Järn &amp; stål</Item><Mass>120</Mass></Cargo>
  <Notes>fragile</Notes>
  <Seals/>
</Shipment>
`

var (
	interopC14N = []dsig.AlgorithmID{
		dsig.CanonicalXML10RecAlgorithmId, dsig.CanonicalXML10WithCommentsAlgorithmId,
		dsig.CanonicalXML11AlgorithmId, dsig.CanonicalXML11WithCommentsAlgorithmId,
		dsig.CanonicalXML10ExclusiveAlgorithmId, dsig.CanonicalXML10ExclusiveWithCommentsAlgorithmId,
	}
	interopKeys = []string{"rsa", "p256", "p384", "p521"}
	// The URIs are those of XML Signature 1.1 §6.1 and RFC 9231.
	interopDigests = map[crypto.Hash]string{
		crypto.SHA1: "http://www.w3.org/2000/09/xmldsig#sha1", crypto.SHA224: "http://www.w3.org/2001/04/xmldsig-more#sha224",
		crypto.SHA256: "http://www.w3.org/2001/04/xmlenc#sha256", crypto.SHA384: "http://www.w3.org/2001/04/xmldsig-more#sha384",
		crypto.SHA512: "http://www.w3.org/2001/04/xmlenc#sha512",
	}
	interopHashes = []crypto.Hash{crypto.SHA256, crypto.SHA384, crypto.SHA512, crypto.SHA1, crypto.SHA224}
)

func isExclusiveURI(a dsig.AlgorithmID) bool { return strings.Contains(string(a), "exc-c14n") }

// scratchFile writes data into a folder of the test's own.
func scratchFile(t testing.TB, name, data string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(data), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// runXmlsec gives doc to xmlsec1, which must be told every ID attribute.
func runXmlsec(t testing.TB, doc string, args ...string) (string, error) {
	t.Helper()
	for _, el := range []string{"Shipment", "Cargo", "Notes", "Blob"} {
		args = append(args, "--id-attr:ID", el)
	}
	var stderr strings.Builder
	cmd := exec.Command(testenv.Program(t, "xmlsec1"), append(args, scratchFile(t, "doc.xml", doc))...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("xmlsec1: %w\n%s\n%s", err, &stderr, doc)
	}
	return string(out), err
}

// xmlsecChecks has xmlsec1 accept doc under id's key, whatever KeyInfo says.
func xmlsecChecks(t testing.TB, id *testenv.Identity, doc string, args ...string) error {
	t.Helper()
	_, cert := id.Files(t, t.TempDir())
	_, err := runXmlsec(t, doc, append([]string{"--verify", "--enabled-key-data", "key-name", "--pubkey-cert-pem", cert}, args...)...)
	return err
}

func xmlsecSigns(t testing.TB, id *testenv.Identity, template string, args ...string) string {
	t.Helper()
	key, cert := id.Files(t, t.TempDir())
	out, err := runXmlsec(t, template, append([]string{"--sign", "--privkey-pem", key + "," + cert}, args...)...)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func goxmldsigChecks(t testing.TB, id *testenv.Identity, doc, path string) error {
	t.Helper()
	tree := etree.NewDocument()
	if err := tree.ReadFromString(doc); err != nil {
		t.Fatal(err)
	}
	_, err := goxmldsig.NewDefaultValidationContext(&goxmldsig.MemoryX509CertificateStore{Roots: id.Certs()}).Validate(tree.FindElement(path))
	return err
}

var interopPlaces = []struct {
	name   string
	signer dsig.Signer
	target string
}{
	{"whole", dsig.Signer{}, ""},
	{"root by ID", dsig.Signer{After: "Sent"}, "#all"},
	{"inside", dsig.Signer{Into: "Cargo"}, "#cargo"},
	{"after", dsig.Signer{After: "Cargo"}, "#cargo"},
	{"before", dsig.Signer{Before: "Sent"}, "#cargo"},
	{"no ID", dsig.Signer{Into: "Seals"}, "Mass"},
	{"enveloping", dsig.Signer{Enveloping: true}, ""},
}

// Every mode, placement and canonicalisation is tried together; the other choices are drawn.
func TestXmlsecAcceptsOurSignatures(t *testing.T) {
	t.Parallel()
	r := xmlgen.Rand(1)
	for _, mode := range []string{"standard", "portable"} {
		for _, place := range interopPlaces {
			if mode == "portable" && (place.signer.Enveloping || place.name == "no ID") {
				continue
			}
			for i, method := range interopC14N {
				s, kind := place.signer, interopKeys[r.IntN(4)]
				s.Mode, s.Canonicalization, s.AllowWeak = allModes[mode], method, true
				s.Hash, s.KeyInfo = interopHashes[r.IntN(map[string]int{"standard": 5, "portable": 4}[mode])], dsig.KeyInfoForm(r.IntN(4))
				s.NoPrefix, s.SignKeyInfo = r.IntN(2) == 0 && !s.Enveloping, r.IntN(2) == 0 && s.KeyInfo != dsig.KeyInfoNone
				if isExclusiveURI(method) && r.IntN(2) == 0 {
					s.PrefixList = "u #default"
				}
				t.Run(fmt.Sprint(mode, "/", place.name, "/", i, kind, s.Hash), func(t *testing.T) {
					t.Parallel()
					id := testenv.ID(t, kind, "lab")
					s.Key, s.Certificates = id.Key, id.Certs()
					var targets []dsig.Target
					if !s.Enveloping {
						targets = []dsig.Target{{Select: place.target}}
					}
					if mode == "portable" {
						targets[0].Context = []string{"Notes", "Item/@n"}
					}
					doc := sign(t, &s, shipment, targets...)
					verify(t, &dsig.Verifier{Certificates: id.Certs(), AllowWeak: true, Require: []string{"Mass"}}, doc)
					if err := xmlsecChecks(t, id, doc); err != nil {
						t.Fatal(err)
					}
					if i == 0 && xmlsecChecks(t, id, edit(t, doc, ">120<", ">121<")) == nil {
						t.Error("xmlsec1 accepts an edit")
					}
				})
			}
		}
	}
}

func TestXmlsecFindsTheKeyByOurKeyInfo(t *testing.T) {
	t.Parallel()
	root := testenv.Issue(t, "p256", "root", nil, testenv.AsCA)
	middle := testenv.Issue(t, "p256", "middle", root, func(c *x509.Certificate) {
		testenv.AsCA(c)
		c.Subject.Organization, c.Subject.Country = []string{"Mass, Length & Co"}, []string{"SE"}
	})
	leaf := testenv.Issue(t, "rsa", "leaf", middle, nil)
	pem := func(id *testenv.Identity) string {
		_, cert := id.Files(t, t.TempDir())
		return cert
	}
	for form, args := range map[dsig.KeyInfoForm][]string{
		dsig.KeyInfoChain:        {"--trusted-pem", pem(root)},
		dsig.KeyInfoIssuerSerial: {"--trusted-pem", pem(root), "--untrusted-pem", pem(middle), "--untrusted-pem", pem(leaf)},
		dsig.KeyInfoKeyValue:     nil,
	} {
		doc := sign(t, &dsig.Signer{Key: leaf.Key, Certificates: []*x509.Certificate{leaf.Cert, middle.Cert}, KeyInfo: form, Mode: dsig.ModePortable}, shipment)
		if _, err := runXmlsec(t, doc, append([]string{"--verify"}, args...)...); err != nil {
			t.Errorf("form %d: %v", form, err)
		}
	}
}

// goxmldsig reads no ECDSA value in the standard's form, takes only a signature inside
// its target, and is right about a nested element only under Exclusive Canonicalization.
func TestGoxmldsigAcceptsOurSignatures(t *testing.T) {
	t.Parallel()
	id, r := testenv.ID(t, "rsa", "lab"), xmlgen.Rand(2)
	for _, mode := range []string{"standard", "portable"} {
		for _, place := range interopPlaces[:3] {
			for i, method := range interopC14N {
				for _, noPrefix := range []bool{false, true} {
					s, doc, path := place.signer, shipment, "/Shipment"
					s.Key, s.Certificates, s.Mode, s.Canonicalization, s.NoPrefix = id.Key, id.Certs(), allModes[mode], method, noPrefix
					s.Hash, s.KeyInfo, s.AllowWeak = interopHashes[r.IntN(4)], []dsig.KeyInfoForm{dsig.KeyInfoChain, dsig.KeyInfoNone}[r.IntN(2)], true
					if mode == "standard" && strings.HasSuffix(string(method), "Comments") { // it digests them, against §4.4.3.3
						doc = edit(t, doc, "<!-- weighed twice -->", "")
					}
					if mode == "standard" && !isExclusiveURI(method) { // it does not let SignedInfo inherit this
						doc = edit(t, doc, ` xml:lang="sv"`, "")
					}
					if place.name == "inside" {
						if mode == "standard" && !isExclusiveURI(method) {
							continue
						}
						doc, path = edit(t, doc, "<Cargo ", `<Cargo xmlns="urn:example:shipment" `), "//Cargo"
					}
					t.Run(fmt.Sprint(mode, "/", place.name, "/", i, noPrefix), func(t *testing.T) {
						doc := sign(t, &s, doc, dsig.Target{Select: place.target})
						if err := goxmldsigChecks(t, id, doc, path); err != nil {
							t.Fatal(err)
						}
						if goxmldsigChecks(t, id, edit(t, doc, ">120<", ">121<"), path) == nil {
							t.Error("goxmldsig accepts an edit")
						}
					})
				}
			}
		}
	}
}

func TestVerifierAcceptsGoxmldsigSignatures(t *testing.T) {
	t.Parallel()
	r := xmlgen.Rand(3)
	for i, method := range []goxmldsig.Canonicalizer{
		goxmldsig.MakeC14N10RecCanonicalizer(), goxmldsig.MakeC14N10WithCommentsCanonicalizer(),
		goxmldsig.MakeC14N11Canonicalizer(), goxmldsig.MakeC14N11WithCommentsCanonicalizer(),
		goxmldsig.MakeC14N10ExclusiveCanonicalizerWithPrefixList(""), goxmldsig.MakeC14N10ExclusiveWithCommentsCanonicalizerWithPrefixList(""),
	} {
		for _, kind := range interopKeys {
			t.Run(fmt.Sprint(i, kind), func(t *testing.T) {
				id, tree := testenv.ID(t, kind, "lab"), etree.NewDocument()
				// Its faults with these two are forgiven only by ValidationContext.
				if err := tree.ReadFromString(strings.NewReplacer("<!-- weighed twice -->", "", ` xml:lang="sv"`, "").Replace(shipment)); err != nil {
					t.Fatal(err)
				}
				ctx, err := goxmldsig.NewSigningContext(id.Key, [][]byte{id.Cert.Raw})
				if err != nil {
					t.Fatal(err)
				}
				ctx.Canonicalizer, ctx.Hash, ctx.Prefix = method, interopHashes[r.IntN(4)], []string{"ds", ""}[r.IntN(2)]
				signed, err := ctx.SignEnveloped(tree.Root())
				if err != nil {
					t.Fatal(err)
				}
				doc, err := etree.NewDocumentWithRoot(signed).WriteToString()
				if err != nil {
					t.Fatal(err)
				}
				v := &dsig.Verifier{Certificates: id.Certs(), AllowWeak: true, AllowDER: kind != "rsa"}
				verify(t, v, doc)
				verify(t, v, edit(t, doc, ">120<", ">121<"), dsig.ErrContent)
			})
		}
	}
}

func TestVerifierAcceptsXmlsecSignatures(t *testing.T) {
	t.Parallel()
	r := xmlgen.Rand(4)
	keyInfos := []string{
		"", "<ds:KeyInfo><ds:X509Data/></ds:KeyInfo>", "<ds:KeyInfo><ds:KeyName>lab</ds:KeyName></ds:KeyInfo>",
		"<ds:KeyInfo><ds:X509Data><ds:X509IssuerSerial/><ds:X509SubjectName/></ds:X509Data></ds:KeyInfo>", "<ds:KeyInfo><ds:KeyValue/></ds:KeyInfo>",
	}
	for _, place := range []struct {
		uri, before string
		enveloped   bool
	}{{"", "</Shipment>", true}, {"#all", "<Cargo", true}, {"#cargo", "</Cargo>", true}, {"#cargo", "<Notes>", false}} {
		for i, method := range interopC14N {
			kind, hash, noPrefix := interopKeys[r.IntN(4)], interopHashes[r.IntN(5)], r.IntN(2) == 0
			name, keyInfo := "ecdsa-", keyInfos[r.IntN(4)] // it cannot write the value of an EC key
			if kind == "rsa" {
				name, keyInfo = "rsa-", keyInfos[1+r.IntN(4)]
			}
			t.Run(fmt.Sprint(place.before, i, kind, hash), func(t *testing.T) {
				t.Parallel()
				steps := tmplStep(string(method), "")
				if place.enveloped {
					steps = tmplEnveloped + steps
				}
				signature := strings.NewReplacer(
					tmplInfoC14N, string(method), interopDigests[crypto.SHA256], interopDigests[hash],
					"ecdsa-sha256", name+strings.ToLower(strings.ReplaceAll(hash.String(), "-", "")),
				).Replace(tmplSignature("s", keyInfo, tmplReference(place.uri, steps)))
				signature = strings.Replace(signature, "2001/04/xmldsig-more#rsa-sha1", "2000/09/xmldsig#rsa-sha1", 1)
				if noPrefix {
					signature = strings.NewReplacer("ds:", "", "xmlns:ds", "xmlns").Replace(signature)
				}
				id := testenv.ID(t, kind, "lab")
				doc := xmlsecSigns(t, id, edit(t, shipment, place.before, signature+place.before))
				v := &dsig.Verifier{Certificates: []*x509.Certificate{testenv.ID(t, kind, "other").Cert, id.Cert}, AllowWeak: true, Require: []string{"Mass"}}
				verify(t, v, doc)
				verify(t, v, edit(t, doc, ">120<", ">121<"), dsig.ErrContent, dsig.ErrUnsigned)
			})
		}
	}
}
