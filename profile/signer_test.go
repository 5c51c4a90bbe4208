package profile

import (
	"crypto"
	"crypto/sha256"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/xades"
)

const dccSchema = "dcc/v3.3.0/dcc.xsd"

func TestWhatReceiversGet(t *testing.T) {
	for _, c := range []struct {
		profile Profile
		file    string
		value   string // signed text
		shape   string // what the receiver asks for
		xmlsec  string // the flags that tell it of the IDs
		schema  string
	}{
		{DCC, "certificate.xml", "0.0500002",
			`</measurementResults>\s*<ds:Signature .*#SignedProperties".*>2026-03-04</csr:Created>`,
			"--id-attr:Id SignedProperties --id-attr:Id Bindings", dccSchema},
		{DTE, "dte.xml", "Perno", `</Documento>\n<Signature xmlns="[^"]*">.*URI="#F42T33".*</KeyValue><X509Data>`,
			"--id-attr:ID Documento", "dte/DTE_v10.xsd"},
		{NFe, "nfe.xml", "Parafuso", `</infNFe><Signature xmlns="[^"]*">.*URI="#NFe35`,
			"--id-attr:Id infNFe", "nfe/nfe_v4.00.xsd"},
		{SAML, "response.xml", "user-4711",
			`example</saml:Issuer><ds:Signature [^ ]*>.*URI="#_a1".*PrefixList="xs".*<saml:Subject>`,
			"--id-attr:ID Assertion", ""},
		{SAML, "metadata.xml", "example/sso", ` ID="id-\w+">\s*<ds:Signature .*URI="#id-`,
			"--id-attr:ID EntityDescriptor", ""},
		{UBL, "invoice.xml", "150.00", `<sac:SignatureInformation><ds:Signature .*URI="".*here\(\)`, "", ""},
		{WSS, "soap.xml", "bolt-m8", `TokenReference></ds:KeyInfo></ds:Signature></wsse:Security>.*<soap:Body wsu:Id=`,
			"--id-attr:Id Timestamp --id-attr:Id Body", ""},
	} {
		t.Run(c.file, func(t *testing.T) {
			signed := signUnder(t, c.profile, sample(t, c.file))
			match(t, signed, c.shape)
			expect(t, c.profile, dsig.Verifier{}, signed)
			expect(t, c.profile, dsig.Verifier{}, edit(t, signed, c.value, "forged"), dsig.ErrContent)
			xmlsecAccepts(t, signed, strings.Fields(c.xmlsec)...)
			if c.schema != "" {
				schemaAccepts(t, signed, c.schema)
			}
		})
	}
}

// xmlsec1 cannot be told the profile's meanings, so xmllint canonicalises the two parts.
func TestISO20022(t *testing.T) {
	signed := signUnder(t, ISO20022, sample(t, "payment.xml"))
	match(t, signed, `<Sgntr><ds:Signature [^ ]*>.*<ds:Reference URI="">.*enveloped-signature.*<ds:Reference>.*<ds:X509IssuerSerial>`)
	if count := strings.Count(signed, "</ds:Reference>"); count != 3 {
		t.Errorf("there are %d references", count)
	}
	expect(t, ISO20022, dsig.Verifier{}, signed)
	expect(t, ISO20022, dsig.Verifier{}, edit(t, signed, "150.00", "950.00"), dsig.ErrContent)
	expect(t, ISO20022, dsig.Verifier{}, edit(t, signed, "M42", "M43"), dsig.ErrContent)

	withoutSignature := edit(t, signed, match(t, signed, "<ds:Signature .*</ds:Signature>"), "")
	for name, reference := range map[string]string{"AppHdr": `<ds:Reference URI="">`, "Document": `<ds:Reference>`} {
		element := match(t, withoutSignature, "<"+name+">.*</"+name+">")
		element = edit(t, element, ">", " "+match(t, signed, `xmlns="[^"]*"`)+">")
		digest := sha256.Sum256(accepts(t, element, "xmllint", "--exc-c14n"))
		want := base64.StdEncoding.EncodeToString(digest[:])
		if got := match(t, signed, reference+".*?</ds:Reference>"); !strings.Contains(got, ">"+want+"<") {
			t.Errorf("the digest of %s is %s, and its reference is %s", name, want, got)
		}
	}
}

func TestSignedInvoicesShareABatch(t *testing.T) {
	first := signUnder(t, NFe, sample(t, "nfe.xml"))
	second := signUnder(t, NFe, edit(t, sample(t, "nfe.xml"), `420"`, `431"`))
	batch := `<enviNFe xmlns="http://www.portalfiscal.inf.br/nfe" versao="4.00"><idLote>1</idLote><indSinc>0</indSinc>` +
		first + second + `</enviNFe>`
	expect(t, NFe, dsig.Verifier{}, batch)
	expect(t, NFe, dsig.Verifier{}, edit(t, batch, `<enviNFe `, `<enviNFe xmlns:x="urn:x" `), dsig.ErrSignature)

	// An invoice can also be signed where it stands.
	half := edit(t, batch, match(t, second, "<Signature .*</Signature>"), "")
	expect(t, NFe, dsig.Verifier{}, half, dsig.ErrUnsigned)
	if got := signUnder(t, NFe, half, dsig.Target{Select: "//NFe[2]/infNFe"}); got != batch {
		t.Errorf("got %s\nwant %s", got, batch)
	}
	schemaAccepts(t, batch, "nfe/enviNFe_v4.00.xsd")
}

func TestDTEEnvelope(t *testing.T) {
	inner := match(t, signUnder(t, DTE, strings.ToValidUTF8(sample(t, "dte.xml"), "i")), "<DTE .*</DTE>")
	envelope := `<EnvioDTE xmlns="http://www.sii.cl/SiiDte"><SetDTE ID="set"><Caratula/>` + inner +
		`</SetDTE></EnvioDTE>`
	expect(t, DTE, dsig.Verifier{}, envelope, dsig.ErrUnsigned)
	signed := signUnder(t, DTE, envelope)
	match(t, signed, `</SetDTE><Signature .*URI="#set"`)
	expect(t, DTE, dsig.Verifier{}, signed)
	xmlsecAccepts(t, signed, "--id-attr:ID", "SetDTE", "--node-xpath", "/*/*[2]")
}

func TestSAMLSignsTheAssertionFirst(t *testing.T) {
	response := dsig.Target{Select: "/Response"}
	both := signUnder(t, SAML, signUnder(t, SAML, sample(t, "response.xml")), response)
	match(t, both, `URI="#_r1".*</ds:Signature>\s*<samlp:Status>`)
	expect(t, SAML, dsig.Verifier{Require: []string{"/Response"}}, both)
	_, err := signerOf(t, SAML, dsig.Signer{}).Sign([]byte(signUnder(t, SAML, sample(t, "response.xml"), response)))
	if !errors.Is(err, dsig.ErrPolicy) {
		t.Errorf("the assertion after the response: %v", err)
	}
	match(t, signUnder(t, SAML, `<LogoutRequest ID="q"/>`), `<LogoutRequest ID="q"><ds:Signature `)
}

func TestUBLTakesMoreSignatures(t *testing.T) {
	const end = "</sig:UBLDocumentSignatures>"
	twice := signUnder(t, UBL, edit(t, signUnder(t, UBL, sample(t, "invoice.xml")), end, "<sac:SignatureInformation/>"+end))
	match(t, twice, `(<sac:SignatureInformation><ds:Signature .*){2}`)
	expect(t, UBL, dsig.Verifier{}, twice)
}

func TestCalibrationCertificateInParts(t *testing.T) {
	certificates := []string{sample(t, "certificate.xml"),
		string(testenv.Read(t, testenv.Shared(t, "corpus", "schemas", "dcc", "valid.xml")))}
	for _, doc := range certificates {
		signer := signerOf(t, DCC, dsig.Signer{Warn: func(e *dsig.Error) { t.Errorf("a warning: %v", e) }})
		signed := signWith(t, signer, doc,
			dsig.Target{Select: "//measurementResult", Context: []string{"//administrativeData"}})
		expect(t, DCC, dsig.Verifier{}, signed, dsig.ErrUnsigned)
		expect(t, DCC, dsig.Verifier{RequireCSR: true, Require: []string{"//measurementResult"}}, signed)
		xmlsecAccepts(t, signed, "--id-attr:id", "measurementResult", "--id-attr:Id", "SignedProperties",
			"--id-attr:Id", "Bindings")
		schemaAccepts(t, signed, dccSchema)
		schemaAccepts(t, signWith(t, signer, doc), dccSchema)

		signer.Mode = dsig.ModeCSR
		signed = signWith(t, signer, doc, dsig.Target{Select: "//measurementResults"})
		if strings.Contains(signed, "QualifyingProperties") {
			t.Errorf("a signature in CSR mode is XAdES: %s", signed)
		}
		schemaAccepts(t, signed, dccSchema)
	}
}

func TestCalibrationCertificatesAreXAdES(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "corpus", "documents"), "dcc-*.xml"))
	if len(files) == 0 {
		t.Fatal("found no certificates")
	}
	verifier, err := xades.Requirement{Level: xades.B}.Verifier(dsig.Verifier{RequireCSR: true})
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		doc := string(testenv.Read(t, file))
		warned := false
		signed := signWith(t, signerOf(t, DCC, dsig.Signer{Warn: func(*dsig.Error) { warned = true }}), doc)
		expect(t, DCC, *verifier, signed)
		if edit(t, signed, match(t, signed, "<ds:Signature .*</ds:Signature>"), "") != doc {
			t.Errorf("%s: more than the signature was added", file)
		}
		old := strings.Contains(doc, `schemaVersion="3.1.`) || strings.Contains(doc, `schemaVersion="2.`)
		if warned != old {
			t.Errorf("%s: a warning: %v, want %v", file, warned, old)
		}
	}
}

// xsdNode is any element of a schema.
type xsdNode struct {
	XMLName  xml.Name
	Name     string    `xml:"name,attr"`
	Type     string    `xml:"type,attr"`
	Children []xsdNode `xml:",any"`
}

func (n xsdNode) descendants() (all []xsdNode) {
	for _, child := range n.Children {
		all = append(append(all, child), child.descendants()...)
	}
	return all
}

func TestIDsAreThoseOfTheSchema(t *testing.T) {
	var schema xsdNode
	if err := xml.Unmarshal(testenv.Read(t, testenv.Shared(t, "corpus", "schemas", dccSchema)), &schema); err != nil {
		t.Fatal(err)
	}
	hasID := map[string]bool{}
	for _, typ := range schema.Children {
		hasID["dcc:"+typ.Name] = slices.ContainsFunc(typ.descendants(),
			func(n xsdNode) bool { return n.Type == "xs:ID" })
	}
	r, _ := DCC.rules()
	allowed := r.Kinds[len(r.Kinds)-1].IDs
	seen := 0
	for _, n := range schema.descendants() {
		if n.XMLName.Local == "element" && n.Name != "" {
			seen++
			if slices.Contains(allowed, n.Name) != hasID[n.Type] {
				t.Errorf("the schema allows an id on %s: %v", n.Name, hasID[n.Type])
			}
		}
	}
	if seen < len(allowed) {
		t.Errorf("read only %d elements", seen)
	}
}

func TestOverrides(t *testing.T) {
	for _, c := range []struct {
		profile Profile
		file    string
		base    dsig.Signer
		shape   string
	}{
		{NFe, "nfe.xml", dsig.Signer{Hash: crypto.SHA256}, `#rsa-sha256".*xmlenc#sha256"`},
		{NFe, "nfe.xml", dsig.Signer{Prefix: "s", ID: "x"}, `<s:Signature [^ ]* Id="x">`},
		{NFe, "nfe.xml", dsig.Signer{PrefixList: "a"},
			`enveloped-signature"/><Transform [^ ]*exc-c14n#">.*PrefixList="a"`},
		{DTE, "dte.xml", dsig.Signer{KeyInfoForms: []dsig.KeyInfoForm{dsig.KeyInfoChain}}, `<KeyInfo><X509Data>`},
		{SAML, "response.xml", dsig.Signer{Into: "//Assertion"}, `</ds:Signature></saml:Assertion>`},
		{SAML, "response.xml", dsig.Signer{Canonicalization: dsig.CanonicalXML11AlgorithmId},
			`c14n11"/></ds:Transforms>`},
		{WSS, "soap.xml", dsig.Signer{Mode: dsig.ModePortable}, `>2026-03-04T09:00:00Z</csr:Created>`},
		{ISO20022, "payment.xml", dsig.Signer{KeyInfo: dsig.KeyInfoNone}, `</ds:SignatureValue></ds:Signature>`},
		{DCC, "certificate.xml", dsig.Signer{CreatedFrom: "//beginPerformanceDate"}, `>2026-03-02</csr:Created>`},
		{DCC, "certificate.xml", dsig.Signer{Cosign: true}, `Filter="subtract"`},
	} {
		signed := signWith(t, signerOf(t, c.profile, c.base), sample(t, c.file))
		match(t, signed, c.shape)
		expect(t, c.profile, dsig.Verifier{}, signed)
	}
	base, err := xades.Options{Level: xades.B, Roles: []string{"laboratory head"}}.Signer(dsig.Signer{})
	if err != nil {
		t.Fatal(err)
	}
	match(t, signWith(t, signerOf(t, DCC, *base), sample(t, "certificate.xml")), "laboratory head")
}

func TestRefusalsToSign(t *testing.T) {
	certificate := sample(t, "certificate.xml")
	for _, c := range []struct {
		profile           Profile
		doc, target, says string
	}{
		{DCC, certificate, "//measurementResults",
			"allows one on /digitalCalibrationCertificate/measurementResults/measurementResult;"},
		{DCC, edit(t, certificate, "3.3.0", "3.2.1"), "//items", "adds none there"},
		{DCC, edit(t, certificate, "3.3.0", "3.1.2"), "//item", "adds none there"},
		{DCC, "<digitalCalibrationCertificate/>", "", "no creation time"},
		{NFe, edit(t, sample(t, "nfe.xml"), " Id=", " No="), "", "has no ID"},
		{NFe, signUnder(t, NFe, sample(t, "nfe.xml")), "", "holds a signature already"},
		{NFe, certificate, "", "it looks for //infNFe"},
		{NFe, `<infNFe Id="a"/>`, "", "no place"},
		{UBL, "<Invoice/>", "", "of no kind"},
		{"facturae", `<Facturae xmlns="urn:other"/>`, "", "a namespace that begins with http://www.facturae."},
		{"dian", `<Invoice xmlns="urn:oasis:names:specification:ubl:schema:xsd:Invoice-2"/>`, "", "no place"},
		{"verifactu", batchOf(sample(t, "verifactu.xml")), "", "sign each record as a document of its own"},
		{SAML, "<a>", "", "line 1"},
		{SAML, "<a/>", "//[", "the selector"},
	} {
		_, err := signerOf(t, c.profile, dsig.Signer{}).Sign([]byte(c.doc), dsig.Target{Select: c.target})
		if err == nil || !strings.Contains(err.Error(), c.says) || errors.Is(err, dsig.ErrSyntax) != (c.doc == "<a>") {
			t.Errorf("%s, %q: got %v, want %q", c.profile, c.target, err, c.says)
		}
	}
	if _, err := Profile("x").Signer(dsig.Signer{}); err == nil {
		t.Error("an unknown profile gave a Signer")
	}
	if _, err := new(Signer).Sign([]byte("<a/>")); err == nil {
		t.Error("the zero Signer signed")
	}
}

func TestNoProfileSignsDetached(t *testing.T) {
	target := dsig.Target{URI: "annex.txt", Data: []byte("annex")}
	signer := signerOf(t, SAML, dsig.Signer{})
	if _, err := signer.Signer.SignDetached(t.Context(), target); err != nil {
		t.Fatalf("without the profile: %v", err)
	}
	if _, err := signer.SignDetached(t.Context(), target); err == nil || !strings.Contains(err.Error(), "no profile") {
		t.Errorf("with the profile: got %v", err)
	}
}
