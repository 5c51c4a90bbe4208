package profile

import (
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"math/big"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

func TestFaultsInAFile(t *testing.T) {
	const base = "extends: ksef\n"
	for text, want := range map[string]string{
		"":                                                   "line 1: the profile is empty",
		"- a":                                                "line 1: the file must have keys",
		"receiver: x":                                        "line 1: the profile needs documents",
		"extends: nobody":                                    `line 1: there is no profile "nobody"`,
		"receiver: &saml nobody\nextends: *saml":             `there is no profile "nobody"`,
		"extends: mine.yaml":                                 "in a circle",
		"extends:":                                           "line 1: extends has no value",
		base + "allow_weak: true":                            `line 2: unknown key "allow_weak"`,
		base + "sign:\n  digets: sha1":                       `line 3: unknown key "digets" (here the keys are mode, digest,`,
		base + "sign: {}\nsign: {}":                          "line 3: the key sign is given twice, first on line 2",
		base + "sign:\n\tdigest: sha1":                       "line 3: the line is indented with a tab",
		base + "sign:\n  digest: md5":                        "line 3: digest: choose among",
		base + "verify:\n  xades: !!bool yes":                "line 3: xades must be true or false",
		base + "sign:\n  no_prefix: yes":                     "line 3: no_prefix must be true or false",
		base + "sign:\n  transforms: none":                   "line 3: transforms: write []",
		base + "sign:\n  place: {}":                          "line 3: a place needs one of",
		base + "sign:\n  place: {after: //a}":                "line 3: after and before need a path",
		base + "sign:\n  place: {into: {a}}":                 "line 3: into must be one value",
		base + "sign:\n  place: {into: '{x}'}":               "line 3: into: \"{x}\" is not a path",
		base + "sign:\n  names: {separator: /}":              "line 3: the separator is",
		base + "sign:\n  names:\n    keywords: {XY: a}":      "line 4: XY: a is not",
		base + "sign:\n  add: {into: /*, xml: <a>}":          "line 3: xml must be one well-formed element",
		base + "sign:\n  add: {into: /*, xml: '<a>{b}</a>'}": "line 3: xml has {b}",
		base + "verify:\n  require: #a":                      "line 3: require has no value",
		base + "verify:\n  require: ['']":                    "line 3: require has an empty item",
		base + "verify:\n  require: /a[b]":                   "line 3: require: the selector",
		base + "verify:\n  policy: true":                     "xades names none",
		base + "xades:\n  level: T":                          "line 3: level: a profile's level is B",
		base + "xades:\n  policy: urn:a":                     "line 3: the signature policy needs the digest",
		base + "xades:\n  time_zone: Nowhere":                "line 3: time_zone: write an offset",
		base + "documents:\n  - targets: /a":                 "line 3: a kind of document needs fits",
		base + "documents: &a [*a]":                          "line 2: documents must have keys",
		base + "---\n" + base:                                "line 2: a second YAML document",
	} {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "mine.yaml") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestOnlyLoadReadsAFile(t *testing.T) {
	const path = "testdata/esocial.yaml"
	must(Load(path))
	if _, err := Profile(path).Verifier(dsig.Verifier{}); err == nil {
		t.Error("a path was taken for a profile")
	}
}

func TestAFileIsReadOnce(t *testing.T) {
	dir := t.TempDir()
	write := func(name, text string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("mine.yaml", "extends: base.yaml")
	var versions []Profile
	for _, name := range []string{"first", "second"} {
		write("base.yaml", "extends: nfe\nreceiver: "+name)
		versions = append(versions, must(Load(filepath.Join(dir, "mine.yaml"))))
	}
	if a, b := must(versions[0].Describe()), must(versions[1].Describe()); a.Receiver != "first" || b.Receiver != "second" {
		t.Errorf("got %q and %q", a.Receiver, b.Receiver)
	}
}

func TestAPrintedProfileIsTheSame(t *testing.T) {
	eachProfile(t, func(t *testing.T, p Profile, doc string) {
		printed := must(load(t, must(p.Describe()).Text))
		expect(t, p, dsig.Verifier{}, signUnder(t, printed, doc))
	})
}

func TestANewPolicyDigest(t *testing.T) {
	const digest = "K2baIY0fk8jbkPHkffk5F5C46O5VuzDwH21dAovjVRs="
	p := must(load(t, "extends: ticketbai-gipuzkoa\nxades:\n  policy_digest: sha256:"+digest))
	signed := signUnder(t, p, sample(t, "ticketbai.xml"))
	match(t, signed, "gipuzkoa.eus/ticketbai/sinadura<.*>"+digest+"<")
	expect(t, "ticketbai-gipuzkoa", dsig.Verifier{}, signed)
	if strings.Contains(signUnder(t, "ticketbai-gipuzkoa", sample(t, "ticketbai.xml")), digest) {
		t.Error("extending a profile changed it")
	}
}

// chainOf returns a certificate for the test key, and then its issuer's, whose name has an e-mail address and a dnQualifier.
func chainOf(t *testing.T) []*x509.Certificate {
	key := me(t).Key
	issuer := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), Subject: pkix.Name{
		ExtraNames: []pkix.AttributeTypeAndValue{
			{Type: asn1.ObjectIdentifier{2, 5, 4, 3}, Value: "CA"},
			{Type: asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 1}, Value: "a@b"},
			{Type: asn1.ObjectIdentifier{2, 5, 4, 46}, Value: "b+V="},
		},
	}}
	leaf := &x509.Certificate{SerialNumber: big.NewInt(2), NotAfter: issuer.NotAfter, Subject: pkix.Name{CommonName: "leaf"}}
	var chain []*x509.Certificate
	for _, template := range []*x509.Certificate{leaf, issuer} {
		chain = append(chain, must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, template, issuer, key.Public(), key)))))
	}
	return chain
}

func TestFormsThatOnlySomeReceiverWants(t *testing.T) {
	const cinemaName = `<ds:X509IssuerName>dnQualifier=b\\\+V=,emailAddress=a@b,CN=CA<`
	const data = `<ds:X509Data><ds:X509IssuerSerial>` + cinemaName + `[^C]*>%</ds:X509SerialNumber></ds:X509IssuerSerial>` +
		`<ds:X509Certificate>[^<]*</ds:X509Certificate></ds:X509Data>`
	own := must(load(t, `extends: fatturapa
sign:
  names: {certificate_order: true, separator: "; ", keywords: {emailAddress: E, CN: cn}}
xades: {mime_type: application/xml, time_zone: "+05:30", commitment: 1.2.3}`))
	for _, c := range []struct {
		profile     Profile
		file, shape string
	}{
		{"smpte", "smpte.xml", `<Signer .*` + cinemaName + `.*<ds:KeyInfo>` + edit(t, data, "%", "2") + edit(t, data, "%", "1") + `</ds:KeyInfo>`},
		{"ksef", "ksef.xml", `IssuerName>2.5.4.46=b\\\+V=, E=a@b, CN=CA<`},
		{"dian", "dian.xml", `SigningTime>2026-03-04T04:00:00-05:00<.*<xades:Cert>.*Number>2<.*<xades:Cert>.*Number>1<` +
			`.*Description>Política de firma.*ClaimedRole>supplier<`},
		{own, "fatturapa.xml", `>2026-03-04T14:30:00\+05:30<.*IssuerName>cn=CA; E=a@b; 2.5.4.46=.*MimeType>application/xml<.*urn:oid:1.2.3<`},
	} {
		signer := signerOf(t, c.profile, dsig.Signer{Clock: dsig.NewFakeClockAt(time.Date(2026, 3, 4, 9, 0, 0, 0, time.UTC))})
		signer.Certificates = chainOf(t)
		match(t, signWith(t, signer, sample(t, c.file)), c.shape)
	}
}

func TestTheManualHasEveryKey(t *testing.T) {
	page := string(testenv.Read(t, filepath.Join("..", "docs", "profiles.md")))
	var visit func(reflect.Type)
	visit = func(typ reflect.Type) {
		if typ.Kind() == reflect.Slice {
			typ = typ.Elem()
		}
		if typ.Kind() != reflect.Struct {
			return
		}
		for _, field := range reflect.VisibleFields(typ) {
			if key, has := field.Tag.Lookup("key"); has {
				match(t, page, "`"+key+"`")
				visit(field.Type)
			}
		}
	}
	visit(reflect.TypeFor[rules]())
}

func TestAnExtensionAddsToWhatIsRequired(t *testing.T) {
	response := signUnder(t, SAML, sample(t, "response.xml"))
	p := must(load(t, "extends: saml\nverify: {require_if_present: //Extensions}"))
	expect(t, p, dsig.Verifier{}, response)
	for _, added := range []string{"<saml:EncryptedAssertion/>", "<samlp:Extensions/>"} {
		expect(t, p, dsig.Verifier{}, edit(t, response, "</samlp:Response>", added+"</samlp:Response>"), dsig.ErrUnsigned)
	}

	dte := signUnder(t, DTE, sample(t, "dte.xml"))
	p = must(load(t, "extends: dte\nverify: {require: //Folio}"))
	expect(t, p, dsig.Verifier{}, dte)
	expect(t, p, dsig.Verifier{}, edit(t, dte, "</Documento>", "</Documento><Forged/>"), dsig.ErrUnsigned)
}
