package profile

import (
	"encoding/base64"
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/xades"
)

const signatureMarkup = `<(ds:)?Signature .*</(ds:)?Signature>`

// holdsWithoutRules fails the test unless every signature in doc holds, so that only the profile's rules can refuse it.
func holdsWithoutRules(t *testing.T, p Profile, doc string) {
	t.Helper()
	plain := dsig.Verifier{Certificates: me(t).Certs(), AllowWeak: true, Implied: must(p.rules()).implied()}
	if _, err := plain.Verify([]byte(doc)); err != nil {
		t.Fatalf("without the profile: %v", err)
	}
}

func refused(t *testing.T, p Profile, doc string, cause dsig.Cause) {
	t.Helper()
	holdsWithoutRules(t, p, doc)
	expect(t, p, dsig.Verifier{}, doc, cause)
}

func TestNoProfileLetsAValueBeMisread(t *testing.T) {
	eachProfile(t, func(t *testing.T, p Profile, doc string) {
		signed := signUnder(t, p, doc)
		expect(t, p, dsig.Verifier{}, signed)
		signature := match(t, signed, signatureMarkup)
		prefix := strings.TrimSuffix(match(t, signature, `^<(ds:)?`)[1:], "S")
		end := "</" + prefix + "Signature>"
		forged := "<" + samples[p].leaf + ">9</" + samples[p].leaf + ">"
		for _, carried := range []string{forged, "<Absent/>", "text"} {
			object := "<" + prefix + "Object>" + carried + "</" + prefix + "Object>"
			refused(t, p, edit(t, signed, end, object+end), dsig.ErrUnsigned)
		}

		start := match(t, signed, `<(\w+:)?`+samples[p].leaf+`( [^>]*)?>.`)
		refused(t, p, edit(t, signed, start, start+"<!---->"), dsig.ErrUnsigned)
		refused(t, p, edit(t, signed, start, start[:len(start)-1]+"<!--9-->"+start[len(start)-1:]), dsig.ErrUnsigned)

		// Wherever the signature is moved, and whether or not it still holds there, it passes only in its own parent.
		rest := edit(t, signed, signature, "")
		home := strings.Index(signed, signature)
		verifier := must(p.Verifier(dsig.Verifier{Certificates: me(t).Certs(), AllowWeak: true}))
		for _, tag := range regexp.MustCompile(`<[A-Za-z][^>]*[^/]>`).FindAllStringIndex(rest, 12) {
			result, err := verifier.Verify([]byte(rest[:tag[1]] + signature + rest[tag[1]:]))
			if err == nil && tag[1] != home && result.Signatures[0].Path != must(verifier.Verify([]byte(signed))).Signatures[0].Path {
				if !strings.HasSuffix(result.Signatures[0].Path, "/ExtensionContent/Signature") {
					t.Errorf("the signature passes at %s", result.Signatures[0].Path)
				}
			}
		}
		if _, err := verifier.Verify([]byte(edit(t, rest, start, start+signature))); err == nil {
			t.Errorf("the signature passes in the text of %s", samples[p].leaf)
		}
	})
}

func TestSigningWarnsOfWhatWouldBeMisread(t *testing.T) {
	warnings := func(t *testing.T, p Profile, doc string) (text string) {
		signer := signerOf(t, p, dsig.Signer{})
		signer.Warn = func(e *dsig.Error) { text += e.Message }
		signWith(t, signer, doc)
		return text
	}
	eachProfile(t, func(t *testing.T, p Profile, doc string) {
		start := match(t, doc, `<(\w+:)?`+samples[p].leaf+`( [^>]*)?>`)
		if got := warnings(t, p, edit(t, doc, start, start+"<!-- note -->")); !strings.Contains(got, "split by a comment") {
			t.Errorf("a comment before a value gives the warnings %q", got)
		}
		if got := warnings(t, p, edit(t, doc, start, "<!-- note -->"+start)); strings.Contains(got, "will refuse") {
			t.Errorf("a comment before an element gives the warnings %q", got)
		}
	})
	namesake := edit(t, sample(t, "soap.xml"), "<soap:Header>", "<soap:Header><Timestamp/>")
	if got := warnings(t, WSS, namesake); !strings.Contains(got, "comes first") {
		t.Errorf("a namesake gives the warnings %q", got)
	}
}

func TestOpenGivesAPartWithTheNameOfASignaturesElement(t *testing.T) {
	p := must(load(t, "documents: {fits: /c, targets: [/c/KeyName, /c/Value]}\nsign: {sign_key_info: true}\nverify: {partial: true}"))
	const name, value = `<KeyName Id="a">k</KeyName>`, `<Value Id="b">v</Value>`
	signed := signUnder(t, p, "<c>"+name+value+"</c>")
	var got strings.Builder
	base := dsig.Verifier{Certificates: me(t).Certs(), Require: []string{"/c/KeyName", "/c/Value", "//KeyInfo"}}
	must(must(must(p.Verifier(base)).Open([]byte(signed))).WriteTo(&got))
	if got.String() != name+"\n"+value {
		t.Errorf("got %q", got.String())
	}
}

func TestWhereASignatureStands(t *testing.T) {
	move := func(signed, after string) string {
		signature := match(t, signed, signatureMarkup)
		return edit(t, edit(t, signed, signature, ""), after, after+signature)
	}
	response := signUnder(t, SAML, sample(t, "response.xml"))
	refused(t, SAML, move(response, "<saml:Subject>"), dsig.ErrPolicy)
	refused(t, SAML, move(response, "</samlp:Status>"), dsig.ErrPolicy)
	refused(t, SAML, move(response, "<saml:NameID>user"), dsig.ErrUnsigned)
	expect(t, SAML, dsig.Verifier{}, move(response, "</saml:AttributeStatement>"))
	refused(t, "smpte", move(signUnder(t, "smpte", sample(t, "smpte.xml")), "</AssetList>"), dsig.ErrPolicy)

	var warnings []string
	base := dsig.Signer{Mode: dsig.ModeStandard, Into: "/Invoice", Warn: func(e *dsig.Error) { warnings = append(warnings, e.Message) }}
	refused(t, UBL, signWith(t, signerOf(t, UBL, base), sample(t, "invoice.xml")), dsig.ErrPolicy)
	if len(warnings) != 1 || !strings.Contains(warnings[0], "will refuse") {
		t.Errorf("signing in the root warns of %q", warnings)
	}

	certificate := signUnder(t, DCC, sample(t, "certificate.xml"))
	counter := signerOf(t, DCC, dsig.Signer{Into: "/*/Signature", AddIDs: true, IDAttribute: "Id"})
	expect(t, DCC, dsig.Verifier{}, signWith(t, counter, certificate, dsig.Target{Select: "//SignatureValue"}))
}

func TestNamesakes(t *testing.T) {
	response := signUnder(t, SAML, sample(t, "response.xml"))
	before := func(content string) string { return edit(t, response, "<samlp:Status>", content+"<samlp:Status>") }
	refused(t, SAML, before("<samlp:Extensions><NameID>admin</NameID></samlp:Extensions>"), dsig.ErrUnsigned)
	refused(t, SAML, before("<samlp:Extensions><Issuer>other</Issuer></samlp:Extensions>"), dsig.ErrUnsigned)
	expect(t, SAML, dsig.Verifier{}, before("<samlp:Extensions><Hint/></samlp:Extensions>"))
	refused(t, SAML, edit(t, response, `<saml:Attribute Name=`, `<saml:Attribute xmlns:Name="other" Name=`), dsig.ErrUnsigned)

	const token = `<wsse:SecurityTokenReference xmlns:wsse="` + scan.WSSENamespace + `"><saml:Reference>9</saml:Reference></wsse:SecurityTokenReference>`
	referring := signUnder(t, SAML, edit(t, sample(t, "response.xml"), "auditor", "<saml:Reference>1</saml:Reference>"))
	refused(t, SAML, edit(t, referring, "</ds:KeyInfo>", token+"</ds:KeyInfo>"), dsig.ErrUnsigned)

	// A signed message is no better a source for the name than an unsigned one.
	logout := signUnder(t, SAML, `<LogoutRequest xmlns:xs="http://www.w3.org/2001/XMLSchema" ID="q"><NameID>admin</NameID></LogoutRequest>`)
	refused(t, SAML, before(logout), dsig.ErrUnsigned)

	soap := signUnder(t, WSS, sample(t, "soap.xml"))
	expect(t, WSS, dsig.Verifier{}, edit(t, soap, "<soap:Header>", "<soap:Header><Part>header</Part>"))
	refused(t, WSS, edit(t, soap, "<soap:Header>", "<soap:Header><soap:Body/>"), dsig.ErrUnsigned)
	refused(t, WSS, edit(t, soap, "<soap:Header>", "<Part/><soap:Header>"), dsig.ErrUnsigned)
	refused(t, WSS, edit(t, soap, "</wsse:SecurityTokenReference>", "<Absent/></wsse:SecurityTokenReference>"), dsig.ErrUnsigned)

	invoice := signUnder(t, UBL, sample(t, "invoice.xml"))
	const information = "<sac:SignatureInformation>"
	expect(t, UBL, dsig.Verifier{}, edit(t, invoice, information, information+"<cbc:ID>urn:signature:1</cbc:ID>"))
	refused(t, UBL, edit(t, invoice, information, information+"<cbc:PayableAmount>9</cbc:PayableAmount>"), dsig.ErrUnsigned)
}

func TestABodyMayUseTheNamesOfTheEnvelope(t *testing.T) {
	soap := edit(t, sample(t, "soap.xml"), "<Part>", "<Header/><Envelope/><Security/><Part>")
	expect(t, WSS, dsig.Verifier{}, signUnder(t, WSS, soap))

	// The body's own Timestamp does not excuse a forged one that comes before the header's.
	signed := signUnder(t, WSS, edit(t, soap, "<Part>", "<Timestamp/><Part>"))
	expect(t, WSS, dsig.Verifier{}, signed)
	header := match(t, signed, `(?s)<soap:Header>.*</soap:Header>`)
	forged := edit(t, signed, header, "<soap:Header><Timestamp/></soap:Header>")
	refused(t, WSS, edit(t, forged, "</soap:Body>", "</soap:Body>"+header), dsig.ErrUnsigned)
}

func TestWordsInPlaceOfACertificate(t *testing.T) {
	const end = "</xades:SignedProperties>"
	signed := signUnder(t, "facturae", sample(t, "facturae.xml"))
	with := func(text string) string {
		return edit(t, signed, end, end+"<xades:UnsignedProperties><xades:UnsignedSignatureProperties><xades:CertificateValues>"+
			"<xades:EncapsulatedX509Certificate>"+text+"</xades:EncapsulatedX509Certificate>"+
			"</xades:CertificateValues></xades:UnsignedSignatureProperties></xades:UnsignedProperties>")
	}
	expect(t, "facturae", dsig.Verifier{}, with(base64.StdEncoding.EncodeToString(me(t).Certs()[0].Raw)))
	refused(t, "facturae", with("Pay me instead"), dsig.ErrUnsigned)
}

// The properties of XAdES-C, X and X-L (ETSI TS 101 903 §7.4 to §7.6), and of the older XAdES-A.
const (
	digestOf       = `<ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><ds:DigestValue>AAAA</ds:DigestValue>`
	crlIdentifier  = `<CRLIdentifier><Issuer>CN=CA</Issuer><IssueTime>2026-03-04T09:00:00Z</IssueTime><Number>7</Number></CRLIdentifier>`
	validationRefs = `<UnsignedProperties xmlns="http://uri.etsi.org/01903/v1.3.2#"><UnsignedSignatureProperties>
<CompleteCertificateRefs Id="c"><CertRefs><Cert><CertDigest>` + digestOf + `</CertDigest><IssuerSerial>
<ds:X509IssuerName>CN=CA</ds:X509IssuerName><ds:X509SerialNumber>1</ds:X509SerialNumber></IssuerSerial></Cert></CertRefs></CompleteCertificateRefs>
<CompleteRevocationRefs><CRLRefs><CRLRef><DigestAlgAndValue>` + digestOf + `</DigestAlgAndValue>` + crlIdentifier + `</CRLRef></CRLRefs>
<OCSPRefs><OCSPRef><OCSPIdentifier><ResponderID><ByName>CN=CA</ByName></ResponderID><ProducedAt>2026-03-04T09:00:00Z</ProducedAt>
</OCSPIdentifier></OCSPRef></OCSPRefs></CompleteRevocationRefs>
<SigAndRefsTimeStamp><ds:CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#">
<InclusiveNamespaces xmlns="http://www.w3.org/2001/10/xml-exc-c14n#" PrefixList="ds"/></ds:CanonicalizationMethod>
<EncapsulatedTimeStamp>MAA=</EncapsulatedTimeStamp></SigAndRefsTimeStamp>
<ArchiveTimeStamp><EncapsulatedTimeStamp>MAA=</EncapsulatedTimeStamp></ArchiveTimeStamp>
</UnsignedSignatureProperties></UnsignedProperties>`
)

func TestReferencesToValidationData(t *testing.T) {
	extend := func(p Profile, doc string) string {
		const end = "</xades:SignedProperties>"
		return edit(t, signUnder(t, p, doc), end, end+validationRefs)
	}
	for _, p := range []Profile{DCC, "facturae", "fatturapa", "ksef", "ticketbai-bizkaia", "verifactu"} {
		extended := extend(p, sample(t, samples[p].file))
		expect(t, p, dsig.Verifier{}, extended)
		for _, at := range []string{"<CertRefs>", "<Number>", "<ByName>", "<UnsignedSignatureProperties>"} {
			refused(t, p, edit(t, extended, at, at+"<"+samples[p].leaf+">9</"+samples[p].leaf+">"), dsig.ErrUnsigned)
		}
		refused(t, p, edit(t, extended, "<CertRefs>", "<CertRefs><ProducedAt/>"), dsig.ErrUnsigned)
		refused(t, p, edit(t, extended, "<CertRefs>", `<CertRefs><Cert xmlns="urn:other"/>`), dsig.ErrUnsigned)
	}

	// In UBL, IssueTime is an optional part of the invoice. And DIAN's signature comes before the content.
	invoice := extend("dian", sample(t, "dian.xml"))
	refused(t, "dian", invoice, dsig.ErrUnsigned)
	expect(t, "dian", dsig.Verifier{}, edit(t, invoice, crlIdentifier, ""))
	invoice = extend("dian", edit(t, sample(t, "dian.xml"), "</Invoice>", "<ProducedAt/></Invoice>"))
	refused(t, "dian", edit(t, invoice, crlIdentifier, ""), dsig.ErrUnsigned)
}

func TestSignedContentInASignature(t *testing.T) {
	hide := func(doc, content string) string {
		return edit(t, doc, "</ds:Signature>", "<ds:Object>"+content+"</ds:Object></ds:Signature>")
	}
	payment := signUnder(t, ISO20022, sample(t, "payment.xml"))
	document := match(t, payment, "<Document>.*</Document>")
	refused(t, ISO20022, hide(edit(t, payment, document, ""), document), dsig.ErrUnsigned)

	query := signUnder(t, SAML, `<AttributeQuery xmlns:xs="http://www.w3.org/2001/XMLSchema" ID="q"><Conditions/></AttributeQuery>`)
	refused(t, SAML, hide(signUnder(t, SAML, sample(t, "response.xml")), query), dsig.ErrPolicy)
}

func TestEveryFormOfKeyInfoPasses(t *testing.T) {
	for form := dsig.KeyInfoChain; form <= dsig.KeyInfoCertificate; form++ {
		signer := signerOf(t, SAML, dsig.Signer{KeyInfo: form})
		if form != dsig.KeyInfoKeyIdentifier { // the certificate has none
			expect(t, SAML, dsig.Verifier{}, signWith(t, signer, sample(t, "response.xml")))
		}
	}
}

func TestASignatureThatIsPassedOver(t *testing.T) {
	cosign := func(id, doc string) string {
		return signWith(t, signerOf(t, DCC, dsig.Signer{Cosign: true, ID: id}), doc)
	}
	both := cosign("b", cosign("a", sample(t, "certificate.xml")))
	only := dsig.Verifier{Signatures: []string{"#a"}}
	expect(t, DCC, only, both)
	expect(t, DCC, only, edit(t, both, `Id="b"><ds:SignedInfo>`, `Id="b"><ds:SignedInfo><comment/>`), dsig.ErrUnsigned)
}

func TestUnsignedStructureChoosesNoWeakerRule(t *testing.T) {
	inner := match(t, signUnder(t, DTE, strings.ToValidUTF8(sample(t, "dte.xml"), "i")), "<DTE .*</DTE>")
	const space = ` xmlns="http://www.sii.cl/SiiDte"`
	for _, doc := range []string{
		"<W><EnvioDTE" + space + "><SetDTE><Caratula/>" + inner + "</SetDTE></EnvioDTE></W>",
		"<Envio" + space + "><Set><Caratula/>" + inner + "</Set></Envio>",
		"<DTE" + space + "><SetDTE><Caratula/>" + inner + "</SetDTE></DTE>",
	} {
		refused(t, DTE, doc, dsig.ErrUnsigned)
	}
	other := string(must((&dsig.Signer{Key: me(t).Key, Mode: dsig.ModeStandard}).Sign([]byte("<Note/>"))))
	for _, p := range All() {
		verifier := must(p.Verifier(dsig.Verifier{Certificates: me(t).Certs()}))
		if _, err := verifier.Verify([]byte(other)); !errors.Is(err, dsig.ErrUnsigned) && !errors.Is(err, dsig.ErrPolicy) &&
			!errors.Is(err, dsig.ErrMissing) {
			t.Errorf("%s, on a document of another kind: %v", p, err)
		}
	}
}

func TestPartsAreCaptured(t *testing.T) {
	signed := signUnder(t, DCC, sample(t, "certificate.xml"), dsig.Target{Select: "//measurementResult"})
	verifier := must(DCC.Verifier(dsig.Verifier{Certificates: me(t).Certs(), Require: []string{"//administrativeData"}}))
	verifier.Require = nil
	if _, err := verifier.Verify([]byte(signed)); !errors.Is(err, dsig.ErrUnsigned) {
		t.Errorf("got %v", err)
	}
}

func TestWhatUBLAcceptsCanBeRead(t *testing.T) {
	verifier := must(UBL.Verifier(dsig.Verifier{Certificates: me(t).Certs()}))
	signed := edit(t, signUnder(t, UBL, sample(t, "invoice.xml")), "<sac:SignatureInformation>", "<sac:SignatureInformation><Unsigned/>")
	invoice := must(must(verifier.Verify([]byte(signed))).Element("/Invoice"))
	if invoice.FindElement("//PayableAmount").Text() != "150.00" || invoice.FindElement("//Unsigned") != nil {
		t.Error("the invoice lacks its amount, or has what is not signed")
	}
}

func TestASignaturesMarkupIsNoPartOfACertificate(t *testing.T) {
	p := must(load(t, "documents: {fits: /c}\nsign: {sign_key_info: true}\nxades: {level: B}\nverify: {partial: true}"))
	signer := must(p.Signer(dsig.Signer{Key: me(t).Key, Certificates: me(t).Certs()}))
	signed := string(must(signer.Sign([]byte(`<c><a Id="a"/><b/></c>`), dsig.Target{Select: "/c/a"})))
	for _, markup := range []string{"//Signature/KeyInfo", "//SigningTime"} {
		expect(t, p, dsig.Verifier{Require: []string{"/c/a", markup}}, signed)
		expect(t, p, dsig.Verifier{Require: []string{markup}}, signed, dsig.ErrUnsigned)
	}
	signer.Mode, signer.CreatedFrom = dsig.ModePortable, "/c/@at"
	portable := string(must(signer.Sign([]byte(`<c at="2026-03-01"><a Id="a"/><b/></c>`), dsig.Target{Select: "/c/a"})))
	for _, markup := range []string{"//Signature//Bindings", "#sig-1-csr"} {
		expect(t, p, dsig.Verifier{Require: []string{"/c/a", markup}}, portable)
		expect(t, p, dsig.Verifier{Require: []string{markup}}, portable, dsig.ErrUnsigned)
	}
	const part = `<a Id="a"/>`
	carried := edit(t, edit(t, signed, part, ""), "</ds:Signature>", "<ds:Object>"+part+"</ds:Object></ds:Signature>")
	must((&dsig.Verifier{Certificates: me(t).Certs(), Require: []string{"//a"}}).Verify([]byte(carried)))
	expect(t, p, dsig.Verifier{Require: []string{"//a"}}, carried, dsig.ErrUnsigned)
	properties := match(t, signed, `<xades:QualifyingProperties.*</xades:QualifyingProperties>`)
	declared := strings.Replace(properties, " ", ` xmlns:ds="http://www.w3.org/2000/09/xmldsig#" `, 1)
	moved := edit(t, edit(t, signed, properties, ""), "<b/>", "<b/>"+declared)
	must((&dsig.Verifier{Certificates: me(t).Certs(), Require: []string{"//SigningTime"}}).Verify([]byte(moved)))
	expect(t, p, dsig.Verifier{Require: []string{"//SigningTime"}}, moved, dsig.ErrUnsigned)
}

func TestWhatTheCallerRequiresIsReadLikeTheRest(t *testing.T) {
	signer := must(SAML.Signer(dsig.Signer{Key: me(t).Key, Certificates: me(t).Certs()}))
	signed := string(must(signer.Sign([]byte(signUnder(t, SAML, sample(t, "response.xml"))), dsig.Target{Select: "/Response"})))
	split := strings.Replace(signed, "https://idp", "https://<!---->idp", 1)
	expect(t, SAML, dsig.Verifier{}, split)
	for _, selector := range []string{"/", "/Response/Issuer"} {
		expect(t, SAML, dsig.Verifier{Require: []string{selector}}, signed)
		expect(t, SAML, dsig.Verifier{Require: []string{selector}}, split, dsig.ErrUnsigned)
	}
	destination := dsig.Verifier{Require: []string{"/Response/@Destination"}}
	expect(t, SAML, destination, signed)
	expect(t, SAML, destination, edit(t, signed, " Destination=", ` xmlns:Destination="urn:evil" Destination=`), dsig.ErrUnsigned)

	// The signature's own properties may use a required name.
	dated := signUnder(t, "facturae", edit(t, sample(t, "facturae.xml"), "<InvoiceTotal>", "<SigningTime/><InvoiceTotal>"))
	expect(t, "facturae", dsig.Verifier{Require: []string{"//SigningTime"}}, dated)
}

func TestWhatTheCallerRequiresInASignature(t *testing.T) {
	const route = `<Route Id="r" to="alice"/>`
	signer := must(WSS.Signer(dsig.Signer{Key: me(t).Key, Certificates: me(t).Certs(), SignKeyInfo: true}))
	soap := edit(t, sample(t, "soap.xml"), "<soap:Header>", "<soap:Header>"+route)
	signed := string(must(signer.Sign([]byte(soap), dsig.Target{}, dsig.Target{Select: "//Route"})))
	expect(t, WSS, dsig.Verifier{Require: []string{"//KeyInfo/SecurityTokenReference", "//Route/@to"}}, signed)

	carried := edit(t, edit(t, signed, route, ""), "</ds:Signature>", "<ds:Object>"+route+"</ds:Object></ds:Signature>")
	expect(t, WSS, dsig.Verifier{}, carried)
	for _, selector := range []string{"//Route", "//Route/@to"} {
		expect(t, WSS, dsig.Verifier{Require: []string{selector}}, carried, dsig.ErrUnsigned)
	}
}

func TestARequiredPropertyIsReadLikeContent(t *testing.T) {
	signer := must(UBL.Signer(*must(xades.Options{Level: xades.B, Roles: []string{"supplier-trainee"}}.Signer(
		dsig.Signer{Key: me(t).Key, Certificates: me(t).Certs(), Mode: dsig.ModeStandard}))))
	signed := string(must(signer.Sign([]byte(sample(t, "invoice.xml")))))
	role := dsig.Verifier{Require: []string{"//SignedProperties//ClaimedRole"}}
	expect(t, UBL, role, signed)
	expect(t, UBL, dsig.Verifier{Require: []string{"//SignedProperties"}}, signed)
	expect(t, UBL, role, edit(t, signed, "-trainee", "<!---->-trainee"), dsig.ErrUnsigned)
	const information = "<sac:SignatureInformation>"
	expect(t, UBL, role, edit(t, signed, information, information+"<ClaimedRole>boss</ClaimedRole>"), dsig.ErrUnsigned)
}

func TestARequiredElementMovedIntoTheContainer(t *testing.T) {
	p := must(load(t, "documents: {fits: /Pay, targets: //Body}\nverify: {except: //Notes}"))
	const body = `<Body Id="b"><To>ann</To></Body>`
	signed := signUnder(t, p, "<Pay>"+body+"</Pay>")
	expect(t, p, dsig.Verifier{}, edit(t, signed, body, body+"<Notes/>"))
	refused(t, p, edit(t, signed, body, "<Notes>"+strings.Replace(body, "nn", "<!---->nn", 1)+"</Notes>"), dsig.ErrUnsigned)
}

func TestARequiredPartOfASignatureDoesNotMendASplitText(t *testing.T) {
	p := must(load(t, "documents: {fits: /To}\nsign: {sign_key_info: true}"))
	signed := signUnder(t, p, "<To>ann.evil</To>")
	keyInfo := dsig.Verifier{Require: []string{"//Signature/KeyInfo"}}
	expect(t, p, keyInfo, signed)
	expect(t, p, keyInfo, edit(t, edit(t, signed, "ann.evil", "ann"), "</To>", ".evil</To>"), dsig.ErrUnsigned)
}

func TestAHeaderIsNoExcuseForTheElementOfARequiredAttribute(t *testing.T) {
	signed := signUnder(t, WSS, edit(t, sample(t, "soap.xml"), "<Count>", `<Count unit="box">`))
	forged := edit(t, signed, "<soap:Header>", `<soap:Header><Count unit="evil"/>`)
	unit := dsig.Verifier{Require: []string{"/Envelope/Body//Count/@unit"}}
	expect(t, WSS, unit, signed)
	expect(t, WSS, dsig.Verifier{}, forged)
	expect(t, WSS, unit, forged, dsig.ErrUnsigned)
}
