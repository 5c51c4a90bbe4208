package dsig_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha512"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// runIn runs an outside program, and returns what it prints.
func runIn(t *testing.T, dir, program, args string) ([]byte, error) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, program), strings.Fields(args)...)
	cmd.Dir = dir
	return cmd.CombinedOutput()
}

func writeIn(t *testing.T, dir, name string, data []byte) {
	t.Helper()
	wantCauses(t, os.WriteFile(filepath.Join(dir, name), data, 0o600))
}

// xmlsec1 has the signer's certificate only among those that it does not trust, so it must find that by the name.
func TestXmlsecFindsOurNames(t *testing.T) {
	typed := func(tag int, value string, oid ...int) pkix.AttributeTypeAndValue {
		return pkix.AttributeTypeAndValue{Type: oid, Value: asn1.RawValue{Tag: tag, Bytes: []byte(value)}}
	}
	for name, attribute := range map[string]pkix.AttributeTypeAndValue{
		"DC":                     typed(asn1.TagIA5String, "example", 0, 9, 2342, 19200300, 100, 1, 25),
		"emailAddress":           typed(asn1.TagIA5String, "ca@example.org", 1, 2, 840, 113549, 1, 9, 1),
		"organizationIdentifier": typed(asn1.TagUTF8String, "VATDE-123", 2, 5, 4, 97),
		"serialNumber":           typed(asn1.TagPrintableString, "2026", 2, 5, 4, 5),
		"street":                 typed(asn1.TagUTF8String, "Bundesallee 100", 2, 5, 4, 9),
		"postalCode":             typed(asn1.TagPrintableString, "38116", 2, 5, 4, 17),
		"escapes":                typed(asn1.TagUTF8String, `#A, "B" + <C>; D\E`, 2, 5, 4, 10),
	} {
		t.Run(name, func(t *testing.T) {
			extend := func(c *x509.Certificate) { c.Subject.ExtraNames = []pkix.AttributeTypeAndValue{attribute} }
			ca := testenv.Issue(t, "p256", "ca", nil, func(c *x509.Certificate) {
				testenv.AsCA(c)
				extend(c)
			})
			id := testenv.Issue(t, "p256", "lab", ca, extend)
			dir := t.TempDir()
			ca.Files(t, dir)
			id.Files(t, dir)
			doc := sign(t, &dsig.Signer{Key: id.Key, Certificates: id.Certs(), Mode: dsig.ModeStandard, KeyInfo: dsig.KeyInfoIssuerSerial}, "<r/>")
			const args = "--verify --trusted-pem ca.crt --untrusted-pem lab.crt doc.xml"
			writeIn(t, dir, "doc.xml", []byte(doc))
			if out, err := runIn(t, dir, "xmlsec1", args); err != nil {
				t.Errorf("%s: %s", vInner(t, doc, "ds:X509IssuerName"), out)
			}
			if name != "DC" { // once is enough to show that the name matters
				return
			}
			writeIn(t, dir, "doc.xml", []byte(edit(t, doc, "CN=ca", "CN=other")))
			if _, err := runIn(t, dir, "xmlsec1", args); err == nil {
				t.Error("xmlsec1 finds the certificate by another name")
			}
		})
	}
}

// ownSigner stands for a token, or any key that the caller answers for.
type ownSigner struct{ crypto.Signer }

func TestCurvesThatAreOnlyVerified(t *testing.T) {
	for _, oid := range []string{"1.3.36.3.3.2.8.1.1.7", "1.3.36.3.3.2.8.1.1.11", "1.3.36.3.3.2.8.1.1.13", "1.3.132.0.10"} {
		key := outcome(ecdsa.GenerateKey(certs.Curve(oid), rand.Reader)).or(t)
		_, err := (&dsig.Signer{Key: key}).Sign([]byte("<r/>"))
		wantCauses(t, err, dsig.ErrUnsupported)
		_, err = outcome(dsig.NewSigningContext(key, nil)).or(t).SignString("query")
		wantCauses(t, err, dsig.ErrUnsupported)

		doc := sign(t, &dsig.Signer{Key: ownSigner{key}, Mode: dsig.ModeStandard, KeyInfo: dsig.KeyInfoNone}, "<r/>")
		v := &dsig.Verifier{PublicKeys: []crypto.PublicKey{key.Public()}}
		verify(t, v, doc)
		verify(t, v, edit(t, doc, `URI=""`, `URI="#r"`), dsig.ErrSignature)
		dir := t.TempDir()
		writeIn(t, dir, "key.der", certs.MarshalKey(key.Public()))
		writeIn(t, dir, "doc.xml", []byte(doc))
		if out, err := runIn(t, dir, "xmlsec1", "--verify --pubkey-der key.der doc.xml"); err != nil {
			t.Errorf("%s: %s", key.Params().Name, out)
		}
	}
}

func TestCertificateThatAllowsOnlyPSS(t *testing.T) {
	dir := t.TempDir()
	id := testenv.ID(t, "rsa", "lab")
	// The same key, as PKCS #8 of type id-RSASSA-PSS.
	der := outcome(asn1.Marshal(struct {
		Version   int
		Algorithm pkix.AlgorithmIdentifier
		Key       []byte
	}{
		Algorithm: pkix.AlgorithmIdentifier{Algorithm: asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 1, 10}},
		Key:       x509.MarshalPKCS1PrivateKey(id.Key.(*rsa.PrivateKey)),
	})).or(t)
	writeIn(t, dir, "key", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
	block, _ := pem.Decode(outcome(runIn(t, dir, "openssl", "req -x509 -subj /CN=lab -key key")).or(t))
	list := []*x509.Certificate{outcome(x509.ParseCertificate(block.Bytes)).or(t)}
	v := &dsig.Verifier{Certificates: list}

	s := &dsig.Signer{Key: id.Key, Certificates: list}
	if method := verify(t, v, sign(t, s, "<r/>")).Signatures[0].Algorithm; method != dsig.RSAPSSSHA256SignatureMethod {
		t.Errorf("it signs with %s", method)
	}
	s.SignatureMethod = dsig.RSASHA256SignatureMethod
	_, err := s.Sign([]byte("<r/>"))
	vWantText(t, err, "only RSA-PSS")
	verify(t, v, sign(t, &dsig.Signer{Key: id.Key}, "<r/>"), dsig.ErrUntrusted)
}

func TestSetSignatureMethodTakesPSS(t *testing.T) {
	c := newContextSet(t, "rsa")
	const pssSHA384 = "http://www.w3.org/2007/05/xmldsig-more#sha384-rsa-MGF1"
	for _, method := range []string{dsig.RSAPSSSignatureMethod, dsig.RSASHA256SignatureMethod, pssSHA384} {
		wantCauses(t, c.sign.SetSignatureMethod(method))
		doc := signedText(t, c.sign.SignEnveloped, `<r ID="r"/>`)
		c.accepts(t, etreeRoot(t, doc))
		if got := verify(t, c.verifier(), doc).Signatures[0].Algorithm; got != method || c.sign.GetSignatureMethodIdentifier() != method {
			t.Errorf("%s gives %s", method, got)
		}
	}
	digest := sha512.Sum384([]byte("query"))
	value := outcome(c.sign.SignString("query")).or(t)
	wantCauses(t, rsa.VerifyPSS(c.id.Key.Public().(*rsa.PublicKey), crypto.SHA384, digest[:], value, &rsa.PSSOptions{SaltLength: len(digest)}))
	if newContextSet(t, "p256").sign.SetSignatureMethod(pssSHA384) == nil {
		t.Error("an ECDSA key takes RSA-PSS")
	}
}

// Package trust has the answers with CRLs. This has each path as a document, from KeyInfo on.
func TestPKITSDocuments(t *testing.T) {
	file := func(name string) []byte { return testenv.Read(t, testenv.Shared(t, "corpus", "pkits", name)) }
	block, _ := pem.Decode(file("root.pem"))
	v := &dsig.Verifier{Roots: []*x509.Certificate{outcome(certs.Parse(block.Bytes)).or(t)}, Clock: dsig.NewFakeClockAt(vYear(2026))}
	strict := *v
	strict.Revocation.Require = true
	wantCauses(t, strict.Revocation.AddCRL(file("crls.pem")))
	for _, row := range testenv.Manifest(t, "pkits") {
		doc := file(row["file"])
		if result, err := v.Verify(doc); result == nil || (err == nil) != (row["path"] == "valid") {
			t.Errorf("%s is %s, but got %v", row["file"], row["path"], err)
		}
		if _, err := strict.Verify(doc); err == nil && row["with_crls"] != "valid" {
			t.Errorf("%s passes with its CRLs", row["file"])
		}
	}
}
