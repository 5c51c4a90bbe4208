package profile

import (
	"crypto/x509"
	"encoding/base64"
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/keys"
)

func receiverFile(t *testing.T, parts ...string) string {
	return testenv.Shared(t, append([]string{"corpus", "receivers"}, parts...)...)
}

// firstCertificate returns the signer's certificate from a real file.
func firstCertificate(t *testing.T, doc string) []*x509.Certificate {
	_, text, _ := strings.Cut(match(t, doc, `X509Certificate>[^<]+`), ">")
	text = strings.Join(strings.Fields(strings.ReplaceAll(text, "&#13;", "")), "")
	return []*x509.Certificate{must(x509.ParseCertificate(must(base64.StdEncoding.DecodeString(text))))}
}

// DIAN's schema needs all of UBL's, which the corpus lacks, and KSeF's has no place for a signature.
var schemas = map[string]string{
	"dian": "", "ksef": "", "facturae": "facturaev3_2_2.xsd", "fatturapa": "FatturaPA_v1.2.2.xsd",
	"smpte": "SMPTE-429-7-2006-CPL.xsd", "ticketbai": "ticketbaiv1-2-2.xsd", "verifactu": "SuministroInformacion.xsd",
}

func eachReceiver(t *testing.T, test func(t *testing.T, p Profile, folder string)) {
	for _, p := range All() {
		folder, _, _ := strings.Cut(string(p), "-")
		if _, isThere := schemas[folder]; isThere {
			t.Run(string(p), func(t *testing.T) { test(t, p, folder) })
		}
	}
}

func TestReceiversAcceptWhatWeSign(t *testing.T) {
	t.Setenv("XML_CATALOG_FILES", receiverFile(t, "catalog.xml"))
	eachReceiver(t, func(t *testing.T, p Profile, folder string) {
		doc := string(testenv.Read(t, receiverFile(t, folder, "unsigned.xml")))
		signer := must(p.Signer(dsig.Signer{Key: me(t).Key, Certificates: chainOf(t), AllowWeak: p == "smpte"}))
		signed := signWith(t, signer, doc)
		xmlsecAccepts(t, signed, "--id-attr:Id", "SignedProperties", "--id-attr:Id", "KeyInfo")
		if schemas[folder] != "" {
			accepts(t, signed, "xmllint", "--nonet", "--noout", "--schema", receiverFile(t, folder, schemas[folder]))
		}
		if p != "smpte" && edit(t, signed, match(t, signed, signatureMarkup), "") != doc {
			t.Error("more than the signature was added")
		}
		must(must(p.Verifier(dsig.Verifier{Certificates: signer.Certificates[:1], AllowWeak: p == "smpte"})).Verify([]byte(signed)))
	})
}

func TestRealInvoices(t *testing.T) {
	eachReceiver(t, func(t *testing.T, p Profile, folder string) {
		files := must(filepath.Glob(filepath.Join(receiverFile(t, folder), "[so][if][gf]*.xml"))) // signed, official
		if (len(files) == 0) != (p == "ksef") {
			t.Fatalf("there are %d real files", len(files))
		}
		for _, file := range files {
			doc := string(testenv.Read(t, file))
			verifier := must(p.Verifier(dsig.Verifier{
				Certificates: firstCertificate(t, doc), AllowExpired: true, AllowWeak: p == "facturae" || p == "smpte",
				StripWhitespace: strings.HasSuffix(file, filepath.Join("ticketbai", "signed.xml")),
			}))
			if _, err := verifier.Verify([]byte(doc)); err != nil {
				t.Errorf("%s: %v", file, err)
			}
			name := match(t, rootOf(doc), `[\w:]+`)
			forged := match(t, rootOf(doc), `<[^>]*>`) + "</" + name + ">"
			end := match(t, doc, `</\w+:Signature>`)
			for what, edited := range map[string]string{
				"a wrapper":      edit(t, forged, "</", rootOf(doc)+"</"),
				"a sibling":      "<Batch>" + forged + rootOf(doc) + "</Batch>",
				"a carried copy": edit(t, doc, end, edit(t, edit(t, end, "Signature", "Object"), "/", "")+forged+edit(t, end, "Signature", "Object")+end),
			} {
				if result, err := verifier.Verify([]byte(edited)); result == nil || err == nil {
					t.Errorf("%s with %s: %v", file, what, err)
				}
			}
		}
	})
}

func TestRealMessages(t *testing.T) {
	// These are signed in a way that their profile has never accepted.
	refused := map[string]bool{"saml/samltest-artifact-response.xml": true, "wss/ekasa-request.xml": true}
	count := 0
	for _, row := range testenv.Manifest(t, "signed") {
		folder, name, _ := strings.Cut(row["file"], "/")
		p := Profile(folder)
		if folder == "metadata" && !strings.HasPrefix(name, "peppol") {
			p = SAML
		}
		if p != SAML && p != WSS && p != DCC {
			continue
		}
		count++
		public := must(keys.ParsePublic(testenv.Read(t, testenv.Shared(t, "corpus", "signed", row["key"])), keys.PublicOptions{}))
		base := dsig.Verifier{Certificates: public.Certificates, PublicKeys: public.PublicKeys, AllowExpired: true, AllowWeak: true}
		_, err := must(p.Verifier(base)).Verify(testenv.Read(t, testenv.Shared(t, "corpus", "signed", row["file"])))
		if (err != nil) != refused[row["file"]] {
			t.Errorf("%s: %v", row["file"], err)
		}
	}
	if count < 30 {
		t.Errorf("found only %d files", count)
	}
}

func TestThePolicyIsDemanded(t *testing.T) {
	doc := sample(t, "ticketbai.xml")
	araba := signUnder(t, "ticketbai-araba", doc)
	expect(t, "ticketbai-bizkaia", dsig.Verifier{}, araba)
	expect(t, "ticketbai-gipuzkoa", dsig.Verifier{}, araba, dsig.ErrPolicy)
	none := must(load(t, "documents: {fits: /*}\nxades: {level: B}"))
	expect(t, "ticketbai-araba", dsig.Verifier{}, signUnder(t, none, doc), dsig.ErrPolicy)
	plain := must(load(t, "documents: {fits: /*}"))
	expect(t, "ksef", dsig.Verifier{}, signUnder(t, plain, sample(t, "ksef.xml")), dsig.ErrPolicy)
}

func TestRecordsInABatch(t *testing.T) {
	const p = "verifactu"
	record := sample(t, "verifactu.xml")
	first, second := signUnder(t, p, record), signUnder(t, p, edit(t, record, "150.00", "160.00"))
	batch := batchOf(first, second)
	expect(t, p, dsig.Verifier{}, batch)
	expect(t, p, dsig.Verifier{}, "<Envelope><Body>"+batch+"</Body></Envelope>")
	expect(t, p, dsig.Verifier{}, batchOf(edit(t, first, match(t, first, ` xmlns:sf="[^"]*"`), "")))
	expect(t, p, dsig.Verifier{}, edit(t, batch, "160.00", "960.00"), dsig.ErrContent)
	expect(t, p, dsig.Verifier{}, batchOf(first, record), dsig.ErrUnsigned)
	expect(t, p, dsig.Verifier{}, batchOf(first, "<Other/>"), dsig.ErrUnsigned)
	expect(t, p, dsig.Verifier{}, edit(t, batch, "<lr:Cabecera>", "<lr:Cabecera><ImporteTotal>9</ImporteTotal>"), dsig.ErrUnsigned)

	verifier := must(Profile(p).Verifier(dsig.Verifier{Certificates: me(t).Certs()}))
	totals := must(must(verifier.Verify([]byte(batch))).Parts("//ImporteTotal"))
	if len(totals) != 2 || totals[1].Element.Text() != "160.00" || totals[1].Element.SelectAttr("xml:lang") != nil {
		t.Errorf("got %v", totals)
	}

	// The batch cannot give a record's elements another namespace.
	unqualified := signUnder(t, p, edit(t, record, "</sf:RegistroAlta>", "<Note/></sf:RegistroAlta>"))
	expect(t, p, dsig.Verifier{}, batchOf(unqualified))
	expect(t, p, dsig.Verifier{}, edit(t, batchOf(unqualified), ` xml:lang=`, ` xmlns="urn:other" xml:lang=`), dsig.ErrContent)

	// Nor its xml:lang, where the exclusive form stands in for the one that was signed.
	twice := dsig.Target{Steps: []dsig.Step{
		{Algorithm: dsig.EnvelopedSignatureAltorithmId},
		{Algorithm: dsig.CanonicalXML10RecAlgorithmId},
		{Algorithm: dsig.CanonicalXML10ExclusiveAlgorithmId},
	}}
	signer := must(Profile(p).Signer(dsig.Signer{Key: me(t).Key, Certificates: me(t).Certs()}))
	bare := must(verifier.Verify([]byte(batchOf(string(must(signer.Sign([]byte(record), twice)))))))
	if lang := must(bare.Element("//ImporteTotal")).SelectAttr("xml:lang"); lang != nil {
		t.Errorf("the batch has given the record the language %s", lang.Value)
	}

	// A general XPath would see the record in its batch.
	filtered := string(must(signer.Sign([]byte(record),
		dsig.Target{Steps: []dsig.Step{{Algorithm: dsig.EnvelopedSignatureAltorithmId}, {Algorithm: dsig.XPathTransform, XPath: "true()"}}})))
	expect(t, p, dsig.Verifier{}, filtered)
	if _, err := verifier.Verify([]byte(batchOf(filtered))); !errors.Is(err, dsig.ErrUnsupported) {
		t.Errorf("a general XPath in a batch: %v", err)
	}

	event := `<RegistroEvento ` + strings.Replace(match(t, record, `xmlns:sf="[^"]*"`), ":sf", "", 1) + `><Evento><A/></Evento></RegistroEvento>`
	signed := signUnder(t, p, event)
	match(t, signed, `</ds:Signature></Evento>`)
	expect(t, p, dsig.Verifier{}, batchOf(signed))
	expect(t, p, dsig.Verifier{}, signed)
}

func TestARealRecordInABatch(t *testing.T) {
	record := string(testenv.Read(t, receiverFile(t, "verifactu", "signed.xml")))
	base := dsig.Verifier{Certificates: firstCertificate(t, record), AllowExpired: true}
	must(must(Profile("verifactu").Verifier(base)).Verify([]byte(batchOf(record))))
	if _, err := base.Verify([]byte(batchOf(record))); !errors.Is(err, dsig.ErrSignature) {
		t.Errorf("without the profile: %v", err)
	}
}

func TestTheManualsOwnProfile(t *testing.T) {
	p := must(Load("testdata/esocial.yaml"))
	event := signUnder(t, p, sample(t, "event.xml"))
	xmlsecAccepts(t, event)
	batch := `<eSocial xmlns="urn:batch" xmlns:x="urn:x"><envioLoteEventos><ideEmpregador><tpInsc>1</tpInsc></ideEmpregador>` +
		`<eventos><evento>` + event + `</evento></eventos></envioLoteEventos></eSocial>`
	expect(t, p, dsig.Verifier{}, batch)
	expect(t, p, dsig.Verifier{}, edit(t, batch, "</eventos>", "<evento>"+sample(t, "event.xml")+"</evento></eventos>"), dsig.ErrUnsigned)
}
