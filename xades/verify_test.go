package xades_test

import (
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ocsp"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp/timestamptest"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/xades"
)

func TestLevels(t *testing.T) {
	w := newWorld(t)
	b, stamped, lasting := w.sign(report, xades.B), w.sign(report, xades.T), w.sign(report, xades.LT)
	then, now := w.verifier(noon), w.verifier(later)
	w.expect("B", b, then, xades.B)
	w.expect("B", b, then, xades.T, dsig.ErrTimestamp)
	w.expect("B", b, then, xades.LT, dsig.ErrTimestamp)
	w.expect("B, later", b, now, xades.B, dsig.ErrExpired)
	w.expect("B, later", b, now, xades.T, dsig.ErrExpired, dsig.ErrTimestamp)
	w.expect("T, later", stamped, now, xades.B)
	w.expect("T, later", stamped, now, xades.T)
	w.expect("T, later", stamped, now, xades.LT, dsig.ErrUnchecked)
	w.expect("LT, later", lasting, now, xades.LT)
	for doc, want := range map[string]xades.Level{b: xades.B, stamped: xades.T, lasting: xades.LT} {
		if r, _ := w.verify(doc, then, xades.B); r.Level != want {
			t.Errorf("got level %v, want %v", r.Level, want)
		}
	}

	supplied := now
	supplied.Revocation = w.evidence(xades.LT).Revocation
	w.expect("T, with the verifier's status", stamped, supplied, xades.LT)
	w.expect("no status for the authority", replace(t, lasting, element(t, lasting, "TimeStampValidationData"), ""),
		now, xades.LT, dsig.ErrUnchecked)
	w.expect("no status for the signer", replace(t, lasting, element(t, lasting, "OCSPValues"), ""),
		now, xades.LT, dsig.ErrUnchecked)

	base := w.signer()
	plain, _ := base.Sign([]byte(report))
	w.expect("not XAdES", string(plain), then, xades.B, dsig.ErrPolicy)
}

func TestWithoutRequirement(t *testing.T) {
	w := newWorld(t)
	verifier := w.verifier(later)
	result, err := verifier.Verify([]byte(w.sign(report, xades.LT)))
	r := xades.ReportOf(result.Signatures[0])
	if !errors.Is(err, dsig.ErrExpired) || r.Level != 0 ||
		!slices.Equal(r.Unchecked, []string{"QualifyingProperties"}) {
		t.Errorf("got %v and %+v", err, r)
	}
	if xades.ReportOf(nil) != nil || xades.ReportOf(new(dsig.Signature)) != nil {
		t.Error("a signature that was never verified has a report")
	}
}

func TestBadRequirements(t *testing.T) {
	trusting := func(name string) xades.Requirement {
		return xades.Requirement{Level: xades.T, Authorities: testenv.ID(t, "p256", name).Certs()}
	}
	once, _ := trusting("one").Verifier(dsig.Verifier{})
	twice, _ := trusting("other").Verifier(*once)
	if result, err := twice.Verify([]byte(report)); result != nil || !strings.Contains(err.Error(), "different authorities") {
		t.Errorf("two sets of authorities: got %v", err)
	}
	for _, r := range []xades.Requirement{{}, {Level: 4}, {Level: xades.T},
		{Level: xades.B, Authorities: []*x509.Certificate{nil}}} {
		if _, err := r.Verifier(dsig.Verifier{}); err == nil {
			t.Errorf("%+v is accepted", r)
		}
	}
}

func TestForgedProperties(t *testing.T) {
	w := newWorld(t)
	doc := w.sign(report, xades.T, dsig.Target{Select: "#results"})
	other := w.sign(report, xades.T, dsig.Target{Select: "#remark"})
	qualifying, signed := element(t, doc, "QualifyingProperties"), element(t, doc, "SignedProperties")
	declared := replace(t, signed, " ", ` xmlns:xades="http://uri.etsi.org/01903/v1.3.2#" `)
	forged := replace(t, replace(t, signed, "2024-05-01", "2020-05-01"), "sig-1-properties", "forged")
	stamp := element(t, doc, "SignatureTimeStamp")
	value := element(t, doc, "SignatureValue")
	inObject := func(markup string) string { return "<ds:Object>" + markup + "</ds:Object></ds:Signature>" }
	for name, c := range map[string]struct {
		doc    string
		causes []dsig.Cause
	}{
		"an edited signing time": {replace(t, doc, "SigningTime>2024", "SigningTime>2020"),
			[]dsig.Cause{dsig.ErrContent}},
		"wrapped properties": {
			replace(t, replace(t, doc, signed, forged), "</ds:Signature>", inObject(declared)),
			[]dsig.Cause{dsig.ErrPolicy},
		},
		"a second SignedProperties": {replace(t, doc, signed, signed+forged), []dsig.Cause{dsig.ErrMalformed}},
		"a second QualifyingProperties": {
			replace(t, doc, "</ds:Signature>", inObject(replace(t, qualifying, signed, forged))),
			[]dsig.Cause{dsig.ErrMalformed},
		},
		"properties outside the signature": {
			replace(t, replace(t, doc, qualifying, ""), "</ds:Signature>",
				`</ds:Signature><ds:Object xmlns:ds="`+dsig.Namespace+`">`+qualifying+`</ds:Object>`),
			[]dsig.Cause{dsig.ErrPolicy},
		},
		"another Target":       {replace(t, doc, `Target="#sig-1"`, `Target="#sig-2"`), []dsig.Cause{dsig.ErrPolicy}},
		"a stripped timestamp": {replace(t, doc, stamp, ""), []dsig.Cause{dsig.ErrTimestamp}},
		"a copied token": {replace(t, doc, stamp, element(t, other, "SignatureTimeStamp")),
			[]dsig.Cause{dsig.ErrTimestamp}},
		"a copied token as well": {addUnsigned(t, doc, element(t, other, "SignatureTimeStamp")),
			[]dsig.Cause{dsig.ErrTimestamp}},
		"an empty timestamp": {addUnsigned(t, doc, "<xades:SignatureTimeStamp/>"), []dsig.Cause{dsig.ErrTimestamp}},
		"a respelled value": {replace(t, doc, "<ds:SignatureValue>", "<ds:SignatureValue> "),
			[]dsig.Cause{dsig.ErrTimestamp}},
		"another value": {
			replace(t, doc, value, element(t, other, "SignatureValue")),
			[]dsig.Cause{dsig.ErrSignature, dsig.ErrTimestamp},
		},
		"a duplicated token":    {doc: addUnsigned(t, doc, stamp)},
		"a comment in the time": {doc: replace(t, doc, "SigningTime>2024", "SigningTime>20<!---->24")},
	} {
		w.expect(name, c.doc, w.verifier(noon), xades.T, c.causes...)
		r, err := w.verify(c.doc, w.verifier(noon), xades.T)
		if r != nil && (err != nil && r.Level != 0 || r.SigningTime != "" && r.SigningTime != "2024-05-01T12:00:00Z") {
			t.Errorf("%s: the report is %+v", name, r)
		}
	}
	w.expect("an unsound token", addUnsigned(t, doc, "<xades:SignatureTimeStamp/>"), w.verifier(noon), xades.B)
	w.expect("an unsound token", addUnsigned(t, doc, "<xades:SignatureTimeStamp/>"), w.verifier(later), xades.B,
		dsig.ErrExpired)
}

func TestSigningCertificate(t *testing.T) {
	w := newWorld(t)
	doc := w.sign(report, xades.B)
	template := *w.lab.Cert
	template.SerialNumber = nil
	der, err := x509.CreateCertificate(rand.Reader, &template, w.issuer.Cert, w.lab.Key.Public(), w.issuer.Key)
	if err != nil {
		t.Fatal(err)
	}
	swapped := replace(t, doc, encode(w.lab.Cert.Raw), encode(der))
	bare := dsig.Verifier{PublicKeys: []crypto.PublicKey{w.lab.Key.Public()}}
	w.expect("another certificate for the key", swapped, w.verifier(noon), xades.B, dsig.ErrSignature)
	w.expect("a bare key", doc, bare, xades.B)
	w.expect("a bare key and another certificate", swapped, bare, xades.B, dsig.ErrSignature)
	w.expect("a bare key and no certificate", replace(t, doc, element(t, doc, "KeyInfo"), ""), bare, xades.B,
		dsig.ErrSignature)
}

func TestProvenTime(t *testing.T) {
	w := newWorld(t)
	stranger, _ := timestamptest.New("stranger")
	stranger.Time = noon
	w.authority.Time = expiry.Add(time.Second)
	late := w.sign(report, xades.T)
	now := w.verifier(later)
	w.expect("stamped after expiry", late, now, xades.T, dsig.ErrExpired)
	w.expect("an earlier stamp by a stranger", addUnsigned(t, late, stampBy(t, stranger, late)), now, xades.T,
		dsig.ErrExpired)
	w.expect("only a stranger's stamp",
		replace(t, late, element(t, late, "SignatureTimeStamp"), stampBy(t, stranger, late)),
		w.verifier(noon), xades.T, dsig.ErrTimestamp)

	underSignersCA := testenv.Issue(t, "p256", "own", w.root, timestamptest.AsAuthority)
	own := &timestamptest.Authority{Key: underSignersCA.Key, Certificates: underSignersCA.Certs(), Time: noon}
	w.expect("a stamp under the signer's CA", addUnsigned(t, late, stampBy(t, own, late)), now, xades.T,
		dsig.ErrExpired)

	w.authority.Time = noon
	r, err := w.verify(addUnsigned(t, late, stampBy(t, w.authority, late)), now, xades.T)
	if err != nil || !r.ProvenTime.Equal(noon) || !r.AuthorityChain[0].Equal(w.tsa.Cert) {
		t.Errorf("an earlier stamp in second place: got %+v, %v", r, err)
	}
}

func TestRevocation(t *testing.T) {
	w := newWorld(t)
	doc := w.sign(report, xades.LT)
	before, after := noon.Add(-time.Hour), noon.Add(time.Hour)
	revoked := []dsig.Cause{dsig.ErrRevoked}
	noAuthority := []dsig.Cause{dsig.ErrRevoked, dsig.ErrTimestamp}
	for name, c := range map[string]struct {
		crl    []byte
		causes []dsig.Cause
	}{
		"the signer, before":             {w.issuer.CRL(t, revokedAt(before, ocsp.KeyCompromise), w.lab), revoked},
		"the signer, after":              {crl: w.issuer.CRL(t, revokedAt(after, ocsp.KeyCompromise), w.lab)},
		"the issuer, before":             {w.root.CRL(t, revokedAt(before, ocsp.Superseded), w.issuer), revoked},
		"the authority, before":          {w.tsaRoot.CRL(t, revokedAt(before, ocsp.Superseded), w.tsa), noAuthority},
		"the authority, retired after":   {crl: w.tsaRoot.CRL(t, revokedAt(after, ocsp.CessationOfOperation), w.tsa)},
		"the authority, compromised yet": {w.tsaRoot.CRL(t, revokedAt(after, ocsp.KeyCompromise), w.tsa), noAuthority},
	} {
		supplied := w.verifier(noon)
		supplied.Revocation = w.revocation(c.crl)
		carried := replace(t, doc, "<xades:CRLValues>",
			"<xades:CRLValues><xades:EncapsulatedCRLValue>"+encode(c.crl)+"</xades:EncapsulatedCRLValue>")
		for _, level := range []xades.Level{xades.T, xades.LT} {
			w.expect(name+", supplied", doc, supplied, level, c.causes...)
			w.expect(name+", carried", carried, w.verifier(noon), level, c.causes...)
		}
	}
}

func TestCarriedRootsAreNotTrusted(t *testing.T) {
	w, other := newWorld(t), newWorld(t)
	doc := other.sign(report, xades.LT)
	w.expect("another's roots", doc, w.verifier(noon), xades.LT, dsig.ErrUntrusted, dsig.ErrTimestamp)
}

func TestCreationTimeHasAnUpperBound(t *testing.T) {
	w := newWorld(t)
	w.authority.Edit = func(d *timestamptest.Draft) { d.Info.Accuracy.Seconds = 60 }
	for created, holds := range map[string]bool{
		"1999-01-01T00:00:00Z":      true,
		"2024-05-01T12:06:00Z":      true,
		"2024-05-01T12:06:01Z":      false,
		"2024-05-01T14:06:00+02:00": true,
		"2024-05-01T11:00:00-02:00": false,
		"2024-05-02T02:06:00":       true,
		"2024-05-02T02:06:01":       false,
		"2024-05-02":                true,
		"2024-05-02Z":               false,
		"2024-05-03":                false,
		"999999999-01-01":           false,
	} {
		signer := w.signer()
		signer.CreatedFrom = "/a/@t"
		warned := false
		signer.Warn = func(e *dsig.Error) { warned = e.Cause == dsig.ErrCreated }
		doc, err := signWith(`<a t="`+created+`"/>`, signer,
			xades.Options{Level: xades.T, Evidence: w.evidence(xades.T)})
		if err != nil || warned == holds {
			t.Fatalf("%s: signing gave %v, and warned: %v", created, err, warned)
		}
		if holds {
			w.expect(created, doc, w.verifier(later), xades.T)
		} else {
			w.expect(created, doc, w.verifier(later), xades.T, dsig.ErrCreated)
		}
	}
}

func TestUnsignedPropertiesAreUnderTheLimits(t *testing.T) {
	w := newWorld(t)
	doc := w.sign(report, xades.T)
	value := "<xades:EncapsulatedX509Certificate>MAA=</xades:EncapsulatedX509Certificate>"
	verifier := w.verifier(noon)
	verifier.Limits = dsig.Limits{Keys: 8, SignatureBytes: 100_000}
	for name, property := range map[string]string{
		"tokens":   strings.Repeat(element(t, doc, "SignatureTimeStamp"), 9),
		"values":   "<xades:CertificateValues>" + strings.Repeat(value, 9) + "</xades:CertificateValues>",
		"elements": strings.Repeat("<a/>", 1000),
		"text":     "<a>" + strings.Repeat("text", 10_000) + "</a>",
	} {
		if _, err := w.verify(addUnsigned(t, doc, property), verifier, xades.B); !errors.Is(err, dsig.ErrLimit) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	w.expect("within the limits", doc, verifier, xades.T)
}

// Past 32 KB the engine keeps no octets, and the signed properties take another path.
func TestSeveralSignaturesInALargeDocument(t *testing.T) {
	w := newWorld(t)
	doc := replace(t, report, "none", strings.Repeat("none ", 10_000))
	doc = w.sign(doc, xades.LT, dsig.Target{Select: "#results"})
	countersigner := w.signer()
	countersigner.Into = "#sig-1"
	options := xades.Options{Level: xades.T, Evidence: w.evidence(xades.T), Roles: []string{"witness"}}
	doc, err := signWith(doc, countersigner, options, dsig.Target{Select: "#remark"})
	if err != nil {
		t.Fatal(err)
	}
	verifier, _ := xades.Requirement{Level: xades.T, Authorities: w.tsa.Certs()}.Verifier(w.verifier(later))
	result, err := verifier.VerifyStream(t.Context(), strings.NewReader(doc), int64(len(doc)))
	if err != nil {
		t.Fatal(err)
	}
	first, second := xades.ReportOf(result.Signatures[0]), xades.ReportOf(result.Signatures[1])
	if first.Level != xades.LT || first.Roles != nil || second.Level != xades.T || len(second.Roles) != 1 {
		t.Errorf("got %+v and %+v", first, second)
	}
}

func TestSelectorsKnowTheProperties(t *testing.T) {
	w := newWorld(t)
	options := claims
	options.Level = xades.LT
	options.Evidence = w.evidence(xades.LT)
	doc, err := signWith(`<a><Description>words</Description></a>`, w.signer(), options)
	if err != nil {
		t.Fatal(err)
	}
	verifier := w.verifier(noon)
	verifier.Require = []string{
		"//*", "/a/*", "//Description", "//SignedProperties", "//SigningTime", "//SignedSignatureProperties/*",
	}
	w.expect("an honest document", doc, verifier, xades.LT)
	for selector, added := range map[string]string{
		"//*":                 "<xades:Remark/>",
		"//@remark":           `<xades:CertificateValues remark=""/>`,
		"//Description":       "<xades:Description/>",
		"//SigningTime":       "<xades:SigningTime/>",
		"//CertificateValues": "",
	} {
		verifier.Require = []string{selector}
		w.expect(selector, addUnsigned(t, doc, added), verifier, xades.LT, dsig.ErrUnsigned)
	}
}
