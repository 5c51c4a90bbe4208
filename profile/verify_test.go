package profile

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
)

func TestNoProfileWidensTrust(t *testing.T) {
	for _, p := range All() {
		verifier, err := p.Verifier(dsig.Verifier{})
		if err != nil {
			t.Fatal(err)
		}
		verifier.Policy = nil
		hidden.Set(verifier, nil)
		verifier.Implied = dsig.ImpliedTargets{}
		if !reflect.ValueOf(*verifier).IsZero() {
			t.Errorf("%s sets more than requirements: %+v", p, verifier)
		}
	}
	signer := signerOf(t, NFe, dsig.Signer{})
	signer.AllowWeak = false
	if _, err := signer.Sign([]byte(sample(t, "nfe.xml"))); !errors.Is(err, dsig.ErrUnsupported) {
		t.Errorf("SHA-1 without AllowWeak: %v", err)
	}
	if _, err := Profile("").Verifier(dsig.Verifier{}); err == nil {
		t.Error("an unknown profile gave a Verifier")
	}
}

// In each of these documents every signature holds, and something that an application would read is unsigned.
func TestWhatMustBeCovered(t *testing.T) {
	assertion := signUnder(t, SAML, sample(t, "response.xml"))
	response := signUnder(t, SAML, sample(t, "response.xml"), dsig.Target{Select: "/Response"})
	soap := signUnder(t, WSS, sample(t, "soap.xml"))
	invoice := signUnder(t, UBL, sample(t, "invoice.xml"))
	hide := func(doc, content string) string {
		return edit(t, doc, "</ds:Signature>", "<ds:Object>"+content+"</ds:Object></ds:Signature>")
	}
	wrap := func(doc, expression, replacement string) string {
		element := match(t, doc, expression)
		return edit(t, doc, element, replacement+"<Wrapper>"+element+"</Wrapper>")
	}
	part := func(p Profile, file, target string) string {
		return signUnder(t, p, sample(t, file), dsig.Target{Select: target})
	}
	leaveOut := func(name string) string {
		step := dsig.Step{Algorithm: dsig.XPathTransform, XPath: "not(ancestor-or-self::*[" + name + "])"}
		return signUnder(t, UBL, sample(t, "invoice.xml"), dsig.Target{Steps: []dsig.Step{step}})
	}
	const isContainer = "local-name()='UBLDocumentSignatures'"
	container := match(t, invoice, "<sig:UBLDocumentSignatures .*</sig:UBLDocumentSignatures>")
	emptied := edit(t, container, match(t, container, "<ds:Signature .*</ds:Signature>"), "")
	moved := edit(t, edit(t, invoice, container, ""), "<cbc:PayableAmount", container+"<cbc:PayableAmount")

	for name, c := range map[string]struct {
		profile Profile
		doc     string
	}{
		"a second assertion": {SAML, edit(t, assertion, "<samlp:Status>", "<samlp:Status><saml:Assertion/>")},
		"an encrypted assertion": {SAML,
			edit(t, assertion, "<samlp:Status>", "<saml:EncryptedAssertion/><samlp:Status>")},
		"an assertion in a signature": {SAML, hide(response, "<saml:Assertion/>")},
		"an assertion out of place":   {SAML, wrap(assertion, "<saml:Assertion .*</saml:Assertion>", "")},
		"another kind of message":     {SAML, strings.ReplaceAll(assertion, "samlp:Response", "samlp:LogoutRequest")},
		"an entity in a signature":    {SAML, hide(signUnder(t, SAML, sample(t, "metadata.xml")), "<EntityDescriptor/>")},
		"a wrapped body":              {WSS, wrap(soap, "<soap:Body .*</soap:Body>", "<soap:Body/>")},
		"a wrapped timestamp":         {WSS, wrap(soap, "<wsu:Timestamp .*</wsu:Timestamp>", "")},
		"the body alone":              {WSS, part(WSS, "soap.xml", "//Body")},
		"the header alone":            {ISO20022, part(ISO20022, "payment.xml", "//AppHdr")},
		"a second invoice":            {NFe, edit(t, signUnder(t, NFe, sample(t, "nfe.xml")), "</NFe>", "<infNFe/></NFe>")},
		"a second tax document": {DTE,
			edit(t, signUnder(t, DTE, sample(t, "dte.xml")), "</DTE>", "<Liquidacion/></DTE>")},
		"results in a signature":  {DCC, hide(signUnder(t, DCC, sample(t, "certificate.xml")), "<measurementResults/>")},
		"an amount left out":      {UBL, leaveOut(isContainer + " or local-name()='PayableAmount'")},
		"all extensions left out": {UBL, leaveOut("local-name()='UBLExtensions'")},
		"a second container": {UBL,
			edit(t, leaveOut(isContainer), "<ext:ExtensionContent>", "<ext:ExtensionContent>"+emptied)},
		"a container out of place": {UBL, moved},
	} {
		t.Run(name, func(t *testing.T) {
			r, _ := c.profile.rules()
			plain := dsig.Verifier{Certificates: me(t).Certs(), AllowWeak: true, Implied: r.implied()}
			if _, err := plain.Verify([]byte(c.doc)); err != nil {
				t.Fatalf("without the profile: %v", err)
			}
			expect(t, c.profile, dsig.Verifier{}, c.doc, dsig.ErrUnsigned)
		})
	}
	expect(t, UBL, dsig.Verifier{}, leaveOut(isContainer))
	expect(t, UBL, dsig.Verifier{}, signUnder(t, UBL, `<?xml-stylesheet href="a"?>`+sample(t, "invoice.xml")))
	expect(t, UBL, dsig.Verifier{}, edit(t, invoice, "</Invoice>", "<Note/></Invoice>"), dsig.ErrContent)
	expect(t, SAML, dsig.Verifier{Require: []string{"//NameID"}}, hide(response, "<saml:Assertion/>"), dsig.ErrUnsigned)
}

func TestOldBodyUnderNewTimestamp(t *testing.T) {
	const header, body = "<wsu:Timestamp .*</ds:Signature>", "<soap:Body .*</soap:Body>"
	old := signUnder(t, WSS, sample(t, "soap.xml"))
	fresh := signWith(t, signerOf(t, WSS, dsig.Signer{ID: "fresh"}), edit(t, sample(t, "soap.xml"), "T09:00", "T10:00"))
	aside := "<Aside>" + match(t, old, header) + match(t, fresh, body) + "</Aside>"
	joined := edit(t, fresh, match(t, fresh, body), match(t, old, body)+aside)
	plain := dsig.Verifier{Certificates: me(t).Certs(), Require: []string{"/Envelope/Header/Security/Timestamp", "/Envelope/Body"}}
	if _, err := plain.Verify([]byte(joined)); err != nil {
		t.Fatalf("without the profile: %v", err)
	}
	expect(t, WSS, dsig.Verifier{}, joined, dsig.ErrPolicy)
	expect(t, WSS, dsig.Verifier{Signatures: []string{"#fresh"}}, joined, dsig.ErrUnsigned)
}

func TestTheCallersPolicyStays(t *testing.T) {
	base := dsig.Verifier{Policy: func(*dsig.Result) error { return errors.New("no") }}
	signed := signUnder(t, SAML, sample(t, "response.xml"))
	expect(t, SAML, base, signed, dsig.ErrPolicy)
	expect(t, SAML, base, edit(t, signed, "<samlp:Status>", "<saml:Assertion/><samlp:Status>"), dsig.ErrUnsigned,
		dsig.ErrPolicy)
}

// A countingReader counts the reads of a document.
type countingReader struct {
	*strings.Reader
	reads int
}

func (r *countingReader) ReadAt(p []byte, offset int64) (int, error) {
	r.reads++
	return r.Reader.ReadAt(p, offset)
}

// A small document is read whole for each pass. The one that a profile adds is for what a reader could mistake.
func TestAProfileAddsOnePass(t *testing.T) {
	for p, file := range map[Profile]string{SAML: "response.xml", UBL: "invoice.xml", WSS: "soap.xml", DCC: "certificate.xml"} {
		doc := signUnder(t, p, sample(t, file))
		reads := func(v *dsig.Verifier) int {
			r := &countingReader{Reader: strings.NewReader(doc)}
			if _, err := v.VerifyStream(t.Context(), r, r.Size()); err != nil {
				t.Fatal(err)
			}
			return r.reads
		}
		plain := dsig.Verifier{Certificates: me(t).Certs()}
		if added := reads(must(p.Verifier(plain))) - reads(&plain); added != 1 {
			t.Errorf("%s adds %d passes", p, added)
		}
	}
}
