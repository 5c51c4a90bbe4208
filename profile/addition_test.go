package profile

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
)

func TestContainersAreMade(t *testing.T) {
	invoice, payment := sample(t, "invoice.xml"), sample(t, "payment.xml")
	container := match(t, invoice, `\s*<sig:UBLDocumentSignatures .*</sig:UBLDocumentSignatures>\s*`)
	const (
		envelope = `<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/">%<Body><Ping xmlns="urn:a">1</Ping></Body></Envelope>`
		header   = `<Header><wsse:Security .*:mustUnderstand="1"><wsse:BinarySecurityToken wsu:Id="id-.*` +
			`Created>2026-03-04T09:00:00Z<.*Expires>2026-03-04T09:05:00Z<.*<wsse:Reference URI="#id-.*</Header><Body `
		signed = `<sig:UBLDocumentSignatures [^>]*><sac:SignatureInformation [^>]*><ds:Signature `
	)
	for _, c := range []struct {
		profile    Profile
		doc, shape string
	}{
		{WSS, edit(t, envelope, "%", ""), header},
		{WSS, edit(t, envelope, "%", "<Header/>"), header},
		{UBL, edit(t, invoice, container, ""), `enveloped</ext:ExtensionURI>\s*<ext:ExtensionContent>` + signed},
		{UBL, edit(t, invoice, container, "<Other/>"), `<Other/>.*</ext:UBLExtension><ext:UBLExtension>.*` + signed},
		{UBL, edit(t, invoice, match(t, invoice, "<ext:UBLExtensions>.*</ext:UBLExtensions>"), ""), signed + `.*<cbc:ID>`},
		{UBL, signUnder(t, UBL, invoice), `</sac:SignatureInformation>\s*<sac:SignatureInformation [^>]*><ds:Signature `},
		{ISO20022, edit(t, payment, "<Sgntr/>", ""), `<Sgntr><ds:Signature .*</Sgntr></AppHdr>`},
		{ISO20022, edit(t, payment, "<Sgntr/>", "<Rltd/><Rltd/>"), `</ds:Signature></Sgntr><Rltd/><Rltd/>`},
		{"dian", sample(t, "dian.xml"), `</ext:UBLExtension><ext:UBLExtension><ext:ExtensionContent><ds:Signature `},
		{"smpte", sample(t, "smpte.xml"), `<Signer .*<ds:X509SerialNumber>\d+<.*</Signer><ds:Signature `},
	} {
		clock := dsig.NewFakeClockAt(time.Date(2026, 3, 4, 10, 0, 0, 0, time.FixedZone("", 3600)))
		signed := signWith(t, signerOf(t, c.profile, dsig.Signer{Clock: clock}), c.doc)
		match(t, signed, c.shape)
		expect(t, c.profile, dsig.Verifier{}, signed)
		if c.profile != ISO20022 {
			xmlsecAccepts(t, signed, "--id-attr:Id", "Timestamp", "--id-attr:Id", "Body",
				"--id-attr:Id", "SignedProperties", "--id-attr:Id", "KeyInfo")
		}
	}
}

func TestAContainerBreaksNoOlderSignature(t *testing.T) {
	_, err := signerOf(t, "dian", dsig.Signer{}).Sign([]byte(signUnder(t, "dian", sample(t, "dian.xml"))))
	if !errors.Is(err, dsig.ErrPolicy) {
		t.Errorf("got %v", err)
	}
}

func TestUBLInAPlaceOfTheCallers(t *testing.T) {
	invoice := sample(t, "invoice.xml")
	bare := edit(t, invoice, match(t, invoice, `<sig:UBLDocumentSignatures .*</sig:UBLDocumentSignatures>`), "")
	for _, c := range []struct{ doc, into, transform string }{
		{bare, "//ExtensionContent", "#enveloped-signature"},
		{invoice, "//SignatureInformation", "here()"},
	} {
		signed := signWith(t, signerOf(t, UBL, dsig.Signer{Into: c.into}), c.doc)
		if !strings.Contains(signed, c.transform) || strings.Count(signed, "<sig:") != strings.Count(c.doc, "<sig:") {
			t.Errorf("into %s: %s", c.into, signed)
		}
		expect(t, UBL, dsig.Verifier{}, signed)
		xmlsecAccepts(t, signed)
	}
}

func TestSupplementaryDocument(t *testing.T) {
	doc := edit(t, sample(t, "payment.xml"), "</CdtTrfTxInf>", "</CdtTrfTxInf><SplmtryData><Document>more</Document></SplmtryData>")
	signed := signUnder(t, ISO20022, doc)
	expect(t, ISO20022, dsig.Verifier{}, signed)
	expect(t, ISO20022, dsig.Verifier{}, edit(t, signed, ">more<", ">less<"), dsig.ErrContent)
	expect(t, ISO20022, dsig.Verifier{}, edit(t, signed, "</Envelope>", "<Document/></Envelope>"), dsig.ErrMalformed)
}
