package xades_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/xades"
)

// signAgain has xmlsec1 sign an edited signature as its template, to make the forms that we do not write.
func (w *world) signAgain(template string) string {
	w.t.Helper()
	dir := w.t.TempDir()
	key, _ := w.lab.Files(w.t, dir)
	file := filepath.Join(dir, "template.xml")
	if err := os.WriteFile(file, []byte(template), 0o600); err != nil {
		w.t.Fatal(err)
	}
	keyInfo := element(w.t, template, "KeyInfo")
	cmd := exec.Command(testenv.Program(w.t, "xmlsec1"), "--sign", "--privkey-pem", key, "--id-attr:Id",
		"SignedProperties", file)
	signed, err := cmd.Output()
	if err != nil {
		w.t.Fatalf("xmlsec1: %v", err)
	}
	return replace(w.t, string(signed), element(w.t, string(signed), "KeyInfo"), keyInfo)
}

func TestFormsOfOtherSigners(t *testing.T) {
	w := newWorld(t)
	signer := w.signer()
	signer.Mode = dsig.ModeStandard
	doc, err := signWith(report, signer, xades.Options{Level: xades.B, OlderForm: true})
	if err != nil {
		t.Fatal(err)
	}
	const typed = ` Type="http://uri.etsi.org/01903#SignedProperties"`
	const partial = `<ds:Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116">` +
		`<ds:XPath>not(ancestor-or-self::*[local-name()='SigningTime'])</ds:XPath></ds:Transform>`
	certificate := element(t, doc, "SigningCertificate")
	wrong := strings.ReplaceAll(replace(t, certificate, element(t, certificate, "DigestValue"), "<ds:DigestValue/>"),
		"SigningCertificate", "SigningCertificateV2")
	for name, c := range map[string]struct {
		template string
		cause    dsig.Cause
	}{
		"no Type": {replace(t, doc, typed, ""), dsig.ErrPolicy},
		"two typed references": {replace(t, doc, `<ds:Reference URI=""`, `<ds:Reference URI=""`+typed),
			dsig.ErrPolicy},
		"part of them signed": {replace(t, doc, typed+"><ds:Transforms>", typed+"><ds:Transforms>"+partial),
			dsig.ErrPolicy},
		"no SigningCertificate": {replace(t, doc, certificate, ""), dsig.ErrPolicy},
		"two forms that differ": {replace(t, doc, certificate, certificate+wrong), dsig.ErrSignature},
	} {
		signed := w.signAgain(c.template)
		plain := w.verifier(noon)
		if _, err := plain.Verify([]byte(signed)); err != nil {
			t.Fatalf("%s: the signature itself fails: %v", name, err)
		}
		w.expect(name, signed, plain, xades.B, c.cause)
	}

	older := replace(t, replace(t, doc, "v1.3.2#", "v1.2.2#"), "01903#SignedProperties",
		"01903/v1.2.2#SignedProperties")
	older = w.signAgain(replace(t, older, "<ds:SignatureValue>", `<ds:SignatureValue Id="value">`))
	extended := w.extend(older, w.verifier(noon), xades.LT)
	w.expect("version 1.2.2", extended, w.verifier(later), xades.LT)
	if !strings.Contains(extended, `Include URI="#value"`) || strings.Contains(extended, "v1.4.1") {
		t.Errorf("the properties are not of version 1.2.2: %s", extended)
	}
}
