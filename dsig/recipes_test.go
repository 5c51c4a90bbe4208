package dsig_test

import (
	"crypto"
	"crypto/x509"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/keyfile"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// TestRecipes runs the commands of docs/recipes.md on its documents, and its Go, which this file repeats.
func TestRecipes(t *testing.T) {
	t.Parallel()
	page, source, dir := string(testenv.Read(t, "../docs/recipes.md")), string(testenv.Read(t, "recipes_test.go")), t.TempDir()
	run := func(t *testing.T, script string) error {
		cmd := exec.Command(testenv.Program(t, "sh"), "-ec", script)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "PATH="+dir+string(filepath.ListSeparator)+os.Getenv("PATH"))
		out, err := cmd.CombinedOutput()
		t.Logf("%s%s", script, out)
		return err
	}
	if out, err := exec.Command(testenv.Program(t, "go"), "build", "-o", dir, "../cmd/xmlcsr").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	read := func(name string) string { return string(testenv.Read(t, filepath.Join(dir, name))) }
	write := func(name, data string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(data), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	checks := map[string]string{} // the verify command, by file
	for _, block := range regexp.MustCompile("(?s)(?:`([\\w.]+)`:\n\n)?```(\\w+)\n(.*?)```").FindAllStringSubmatch(page, -1) {
		switch name, language, text := block[1], block[2], block[3]; language {
		case "xml":
			write(name, text)
		case "sh":
			if err := run(t, text); err != nil {
				t.Fatal(err)
			}
			if m := regexp.MustCompile(`xmlcsr verify (\S+).*`).FindStringSubmatch(text); m != nil {
				checks[m[1]] = m[0]
			}
		default:
			if !strings.Contains(source, text) {
				t.Errorf("this code is on the page, but not under test:\n%s", text)
			}
		}
	}
	certs, _, err := keyfile.ParseTrust([]byte(read("me.crt")))
	if err != nil {
		t.Fatal(err)
	}
	me, library := &testenv.Identity{Cert: certs[0]}, testenv.ID(t, "rsa", "library")
	me.Key = library.Key // only the certificate is used

	recipes := []struct {
		in, out string
		sign    func([]byte, crypto.Signer, []*x509.Certificate) ([]byte, error)
		read    func([]byte, []*x509.Certificate) (*etree.Element, error)
		value   string // signed, and in what read returns
		shape   string // what the profile asks for
	}{
		{"response.xml", "assertion.signed.xml", signAssertion, readAssertion, "user-4711", `example</saml:Issuer><ds:Signature .*URI="#_a1".*PrefixList="xs"`},
		{"assertion.signed.xml", "response.signed.xml", signResponse, readResponse, "sp.example", `URI="#_r1".*</ds:Signature>\s*<samlp:Status>`},
		{"metadata.xml", "metadata.signed.xml", signMetadata, readMetadata, "example/sso", ` ID="id-\w+">\s*<ds:Signature .*URI="#id-`},
		{"soap.xml", "soap.signed.xml", signSOAP, readSOAP, "bolt-m8", `(?s)SecurityTokenReference></ds:KeyInfo></ds:Signature></wsse:Security>.*<soap:Body wsu:Id=`},
		{"nfe.xml", "nfe.signed.xml", signNFe, readNFe, "150.00", `</infNFe><Signature xmlns=.*20010315".*#rsa-sha1".*URI="#NFe35.*#enveloped-signature".*20010315".*#sha1"`},
		{"invoice.xml", "invoice.signed.xml", signInvoice, readInvoice, "150.00", `<sac:SignatureInformation><ds:Signature .*URI="".*here\(\)`},
		{"soap.xml", "soap-csr.signed.xml", nil, readSOAP, "bolt-m8", `#Bindings"`},
	}
	if len(checks) != len(recipes) {
		t.Fatalf("the page verifies %d files, and this test knows %d", len(checks), len(recipes))
	}
	// What the page says cannot be done.
	response, err := signResponse([]byte(read("response.xml")), library.Key, nil)
	if err == nil {
		_, err = signAssertion(response, library.Key, nil)
	}
	wantCauses(t, err, dsig.ErrPolicy)
	verify(t, &dsig.Verifier{Certificates: certs, Require: []string{"/Invoice"}}, read("invoice.signed.xml"), dsig.ErrUnsigned)
	_, err = readAssertion([]byte(edit(t, read("assertion.signed.xml"), "<samlp:Status>", "<samlp:Status><saml:Assertion/>")), certs)
	wantCauses(t, err, dsig.ErrUnsigned)
	for wrapper, want := range map[string][]dsig.Cause{"": nil, ` xmlns:x="urn:x"`: {dsig.ErrSignature}} {
		_, err = readNFe([]byte(`<enviNFe xmlns="http://www.portalfiscal.inf.br/nfe"`+wrapper+">"+read("nfe.signed.xml")+"</enviNFe>"), certs)
		wantCauses(t, err, want...)
	}

	for _, r := range recipes {
		t.Run(r.out, func(t *testing.T) {
			signed := map[*testenv.Identity]string{me: read(r.out)}
			if r.sign != nil {
				out, err := r.sign([]byte(read(r.in)), library.Key, library.Certs())
				if err != nil {
					t.Fatal(err)
				}
				signed[library] = string(out)
			}
			trusted := slices.Concat(certs, library.Certs())
			for _, doc := range signed {
				if !regexp.MustCompile(r.shape).MatchString(doc) {
					t.Errorf("want %s in %s", r.shape, doc)
				}
				el, err := r.read([]byte(doc), trusted)
				if err != nil {
					t.Fatal(err)
				}
				if text, _ := etree.NewDocumentWithRoot(el).WriteToString(); !strings.Contains(text, r.value) {
					t.Errorf("read %s", text)
				}
				_, err = r.read([]byte(edit(t, doc, r.value, "forged")), trusted)
				if !slices.Contains(dsig.Causes(err), dsig.ErrContent) {
					t.Errorf("after an edit: %v", err)
				}
			}
			write("forged.xml", edit(t, signed[me], r.value, "forged"))
			if err := run(t, strings.Replace(checks[r.out], r.out, "forged.xml", 1)); err == nil || err.Error() != "exit status 1" {
				t.Errorf("the command, after an edit: %v", err)
			}
			newest := "//*[@Id='sig-" + strconv.Itoa(strings.Count(signed[me], "</ds:Signature>")+strings.Count(signed[me], "</Signature>")) + "']"
			for id, doc := range signed {
				if err := xmlsecChecks(t, id, doc, "--node-xpath", newest, "--id-attr:ID", "Response", "--id-attr:ID", "Assertion", "--id-attr:ID", "EntityDescriptor",
					"--id-attr:Id", "Timestamp", "--id-attr:Id", "Body", "--id-attr:Id", "infNFe"); err != nil {
					t.Error(err)
				}
			}
		})
	}
}

func signAssertion(doc []byte, key crypto.Signer, certs []*x509.Certificate) ([]byte, error) {
	signer := &dsig.Signer{
		Key: key, Certificates: certs, Mode: dsig.ModeStandard,
		PrefixList: "xs", After: "/Response/Assertion/Issuer",
	}
	return signer.Sign(doc, dsig.Target{Select: "/Response/Assertion"})
}

func readAssertion(doc []byte, certs []*x509.Certificate) (*etree.Element, error) {
	verifier := &dsig.Verifier{Certificates: certs, Require: []string{"//Assertion"}}
	result, err := verifier.Verify(doc)
	if err != nil {
		return nil, err
	}
	return result.Element("/Response/Assertion")
}

func signResponse(doc []byte, key crypto.Signer, certs []*x509.Certificate) ([]byte, error) {
	signer := &dsig.Signer{
		Key: key, Certificates: certs, Mode: dsig.ModeStandard,
		PrefixList: "xs", After: "/Response/Issuer",
	}
	return signer.Sign(doc, dsig.Target{Select: "/Response"})
}

func readResponse(doc []byte, certs []*x509.Certificate) (*etree.Element, error) {
	result, err := (&dsig.Verifier{Certificates: certs}).Verify(doc)
	if err != nil {
		return nil, err
	}
	return result.Element("/Response")
}

func signMetadata(doc []byte, key crypto.Signer, certs []*x509.Certificate) ([]byte, error) {
	signer := &dsig.Signer{Key: key, Certificates: certs, Mode: dsig.ModeStandard, AddIDs: true, Before: "/*/*[1]"}
	return signer.Sign(doc, dsig.Target{Select: "/*"})
}

func readMetadata(doc []byte, certs []*x509.Certificate) (*etree.Element, error) {
	result, err := (&dsig.Verifier{Certificates: certs, AllowExpired: true}).Verify(doc)
	if err != nil {
		return nil, err
	}
	return result.Element("/*")
}

func signSOAP(doc []byte, key crypto.Signer, certs []*x509.Certificate) ([]byte, error) {
	signer := &dsig.Signer{
		Key: key, Certificates: certs, Mode: dsig.ModeStandard, KeyInfo: dsig.KeyInfoSecurityToken,
		AddIDs: true, IDAttribute: "wsu:Id", Into: "/Envelope/Header/Security",
	}
	return signer.Sign(doc, dsig.Target{Select: "/Envelope/Header/Security/Timestamp"}, dsig.Target{Select: "/Envelope/Body"})
}

func readSOAP(doc []byte, certs []*x509.Certificate) (*etree.Element, error) {
	verifier := &dsig.Verifier{Certificates: certs, Require: []string{"/Envelope/Header/Security/Timestamp"}}
	result, err := verifier.Verify(doc)
	if err != nil {
		return nil, err
	}
	return result.Element("/Envelope/Body")
}

func signNFe(doc []byte, key crypto.Signer, certs []*x509.Certificate) ([]byte, error) {
	signer := &dsig.Signer{
		Key: key, Certificates: certs[:1], Mode: dsig.ModeStandard, NoPrefix: true,
		Hash: crypto.SHA1, AllowWeak: true, Canonicalization: dsig.CanonicalXML10RecAlgorithmId,
	}
	return signer.Sign(doc, dsig.Target{Select: "/NFe/infNFe", Steps: []dsig.Step{
		{Algorithm: dsig.EnvelopedSignatureAltorithmId},
		{Algorithm: dsig.CanonicalXML10RecAlgorithmId},
	}})
}

func readNFe(doc []byte, certs []*x509.Certificate) (*etree.Element, error) {
	result, err := (&dsig.Verifier{Certificates: certs, AllowWeak: true}).Verify(doc)
	if err != nil {
		return nil, err
	}
	return result.Element("//infNFe")
}

func signInvoice(doc []byte, key crypto.Signer, certs []*x509.Certificate) ([]byte, error) {
	signer := &dsig.Signer{Key: key, Certificates: certs, Mode: dsig.ModeStandard, Into: "//SignatureInformation"}
	return signer.Sign(doc, dsig.Target{Steps: []dsig.Step{{
		Algorithm: dsig.XPathTransform,
		XPath: "count(ancestor-or-self::sig:UBLDocumentSignatures | here()/ancestor::sig:UBLDocumentSignatures[1])" +
			" > count(ancestor-or-self::sig:UBLDocumentSignatures)",
		Namespaces: map[string]string{"sig": "urn:oasis:names:specification:ubl:schema:xsd:CommonSignatureComponents-2"},
	}}})
}

func readInvoice(doc []byte, certs []*x509.Certificate) (*etree.Element, error) {
	result, err := (&dsig.Verifier{Certificates: certs}).Verify(doc)
	if err != nil {
		return nil, err
	}
	return result.Element("/Invoice/LegalMonetaryTotal")
}
