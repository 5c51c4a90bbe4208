package workflow_test

import (
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"testing"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/workflow"
)

func authority(t *testing.T, name string, issuer *testenv.Identity) *testenv.Identity {
	return testenv.Issue(t, "p256", name, issuer, testenv.AsCA)
}

// recertify gives who's key another certificate.
func recertify(t *testing.T, who, issuer *testenv.Identity, name string, notAfter time.Time) *testenv.Identity {
	template := &x509.Certificate{Subject: pkix.Name{CommonName: name}, NotBefore: who.Cert.NotBefore, NotAfter: notAfter}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer.Cert, who.Key.Public(), issuer.Key)
	if err != nil {
		t.Fatal(err)
	}
	cert, err := x509.ParseCertificate(der)
	if err != nil {
		t.Fatal(err)
	}
	return &testenv.Identity{Key: who.Key, Cert: cert}
}

func TestARoleHasItsOwnCA(t *testing.T) {
	labCA, analystCA := authority(t, "lab CA", nil), authority(t, "analyst CA", nil)
	middle := authority(t, "middle", analystCA)
	p := chain(t)
	p.Roles[0].Roots, p.Roles[0].Subjects = labCA.Certs(), []string{"CN=lab 2"}
	p.Roles[1].Roots, p.Roles[1].Subjects, p.Roles[1].Certificates = analystCA.Certs(), []string{"CN=analyst"}, nil
	lab := inTurn(t, p, blank, "lab")

	doc, err := p.Sign([]byte(lab), "analyst", signer(testenv.Issue(t, "p256", "analyst", middle, nil), middle.Cert), dsig.Verifier{})
	if err != nil {
		t.Fatal(err)
	}
	accepts(t, p, inTurn(t, p, string(doc), "supervisor"))

	commonName := asn1.ObjectIdentifier{2, 5, 4, 3}
	twoNames := func(c *x509.Certificate) {
		c.Subject = pkix.Name{ExtraNames: []pkix.AttributeTypeAndValue{{Type: commonName, Value: "intern"}, {Type: commonName, Value: "analyst"}}}
	}
	namesake := authority(t, "analyst CA", labCA)
	for name, c := range map[string]struct {
		signer dsig.Signer
		words  string
	}{
		"the subject under another role's CA": {signer(testenv.Issue(t, "p256", "analyst", labCA, nil)), "does not lead to the role's own CA"},
		"and under a namesake of its own":     {signer(testenv.Issue(t, "p256", "analyst", namesake, nil), namesake.Cert), "does not lead to the role's own CA"},
		"another subject":                     {signer(testenv.Issue(t, "p256", "intern", analystCA, nil)), "who has no role"},
		"another role's subject":              {signer(testenv.Issue(t, "p256", "lab 2", analystCA, nil)), "it is not lab"},
		"a longer subject":                    {signer(testenv.Issue(t, "p256", "analyst", analystCA, func(c *x509.Certificate) { c.Subject.Organization = []string{"Other"} })), "who has no role"},
		"two common names":                    {signer(testenv.Issue(t, "p256", "", analystCA, twoNames)), "who has no role"},
		"a key that another role pins":        {signer(recertify(t, id(t, "supervisor"), analystCA, "analyst", analystCA.Cert.NotAfter)), "not that role's part"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := p.Sign([]byte(lab), "analyst", c.signer, dsig.Verifier{})
			isPolicy(t, err, "cannot sign as analyst")
			refuses(t, p, rogue(t, c.signer, lab, dsig.Target{Select: results, Context: []string{measurements, "#sig-1"}}), c.words, "the role analyst has not signed")
		})
	}
}

func TestSigningHoldsAChainToTheVerifiersTerms(t *testing.T) {
	ca, weak := authority(t, "CA", nil), testenv.Issue(t, "rsa1024", "weak CA", nil, testenv.AsCA)
	p := labOnly(t, measurements)
	p.Roles[0].Roots, p.Roles[0].Subjects = []*x509.Certificate{ca.Cert, weak.Cert}, []string{"CN=lab"}
	noChain := signer(testenv.Issue(t, "p256", "lab", ca, nil))
	noChain.KeyInfo = dsig.KeyInfoNone
	for words, s := range map[string]dsig.Signer{
		"too weak":                   signer(testenv.Issue(t, "p256", "lab", weak, nil)),
		"key usage":                  signer(testenv.Issue(t, "p256", "lab", ca, func(c *x509.Certificate) { c.KeyUsage = x509.KeyUsageKeyAgreement })),
		"is valid from":              signer(testenv.Issue(t, "p256", "lab", ca, func(c *x509.Certificate) { c.NotAfter = c.NotBefore.Add(time.Hour) })),
		"must carry its chain":       noChain,
		"give the key's certificate": {Key: noChain.Key},
	} {
		_, err := p.Sign([]byte(blank), "lab", s, dsig.Verifier{})
		isPolicy(t, err, words)
	}
}

func TestASubjectCountsOnce(t *testing.T) {
	ca := authority(t, "CA", nil)
	p := &workflow.Policy{Roles: []workflow.Role{{Name: "lab", Roots: ca.Certs(), Subjects: []string{"CN=one", "CN=two"}, Threshold: 2, Signs: []string{results}}}}
	one, part := testenv.Issue(t, "p256", "one", ca, nil), dsig.Target{Select: results}
	doc := rogue(t, signer(one), blank, part)
	accepts(t, p, rogue(t, signer(testenv.Issue(t, "p256", "two", ca, nil)), doc, part))
	refuses(t, p, rogue(t, signer(testenv.Issue(t, "p256", "one", ca, nil)), doc, part), "counts once")
	refuses(t, p, rogue(t, signer(recertify(t, one, ca, "two", ca.Cert.NotAfter)), doc, part), "counts once")

	p.Roles[0].Certificates = one.Certs()
	renewed := signer(testenv.Issue(t, "p256", "one", ca, nil))
	refuses(t, p, rogue(t, renewed, doc, part), "counts once")
	_, err := p.Sign([]byte(rogue(t, renewed, blank, part)), "lab", dsig.Signer{Key: one.Key}, dsig.Verifier{})
	isPolicy(t, err, "counts once")
	p.Roles[0].Threshold = 3
	_, err = p.Verifier(dsig.Verifier{})
	says(t, err, "needs 3 signers, but has 2")
}

func TestSubjectSpellings(t *testing.T) {
	ca := authority(t, "CA", nil)
	who := signer(testenv.Issue(t, "p256", "lab", ca, func(c *x509.Certificate) { c.Subject.Organization = []string{"Maß, Inc."} }))
	doc := rogue(t, who, blank, dsig.Target{Select: results})
	for subject, same := range map[string]bool{
		`CN=lab,O=Maß\, Inc.`:             true,
		`O = "Maß, Inc.", CN = lab`:       true,
		`cn=lab,2.5.4.10=Ma\C3\9F\, Inc.`: true,
		`CN=lab`:                          false,
		`CN=Lab,O=Maß\, Inc.`:             false,
		`CN=lab\ ,O=Maß\, Inc.`:           false,
		`CN=lab,OU=Maß\, Inc.`:            false,
		`CN=lab\,O=Maß\, Inc.`:            false,
	} {
		p := &workflow.Policy{Roles: []workflow.Role{{Name: "lab", Roots: ca.Certs(), Subjects: []string{subject}, Signs: []string{results}}}}
		if err := verify(t, p, dsig.Verifier{}, doc); (err == nil) != same {
			t.Errorf("%s: got %v", subject, err)
		}
	}
}

func TestSubjectsAsToolsPrintThem(t *testing.T) {
	ca := authority(t, "CA", nil)
	who := testenv.Issue(t, "p256", "lab", ca, func(c *x509.Certificate) {
		c.Subject.Province = []string{"#1"}
		c.Subject.ExtraNames = []pkix.AttributeTypeAndValue{{Type: asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 1}, Value: "a@b"}}
	})
	doc := rogue(t, signer(who), blank, dsig.Target{Select: results})
	for subject, same := range map[string]bool{
		who.Cert.Subject.String():                         true,
		`1.2.840.113549.1.9.1=#1603614062,CN=lab,ST=\#1`:  true,
		`E=a@b, CN=lab, S="#1"`:                           true,
		`OID.1.2.840.113549.1.9.1=a@b, CN=lab, S="#1"`:    true,
		`1.2.840.113549.1.9.1=#1603614063,CN=lab,ST=\#1`:  false,
		`1.2.840.113549.1.9.1=\#1603614062,CN=lab,ST=\#1`: false,
	} {
		p := &workflow.Policy{Roles: []workflow.Role{{Name: "lab", Roots: ca.Certs(), Subjects: []string{subject}, Signs: []string{results}}}}
		if err := verify(t, p, dsig.Verifier{}, doc); (err == nil) != same {
			t.Errorf("%s: got %v", subject, err)
		}
	}
}

func TestPins(t *testing.T) {
	t.Run("a certificate in KeyInfo gives no role", func(t *testing.T) {
		p := chain(t)
		doc := by(t, "supervisor", inTurn(t, p, blank, "lab"), results, measurements, "#sig-1")
		own, other := keyInfoPattern.FindAllString(doc, -1)[1], keyInfoPattern.FindString(by(t, "analyst", blank, results))
		isPolicy(t, verify(t, p, dsig.Verifier{}, edit(t, doc, own, other)), "the role analyst has not signed")
	})
	t.Run("a pin that has expired is not revived by another role's", func(t *testing.T) {
		p, who := chain(t), id(t, "analyst")
		p.Roles = p.Roles[:2]
		p.Roles[0].Certificates = recertify(t, who, who, "analyst", time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC)).Certs()
		p.AllowSharedKeys = true
		doc := by(t, "analyst", by(t, "analyst", blank, measurements), results, measurements, "#sig-1")
		refuses(t, p, doc, "the role lab has not signed")
		if err := verify(t, p, dsig.Verifier{AllowExpired: true}, doc); err != nil {
			t.Error(err)
		}
		if err := verify(t, p, dsig.Verifier{Clock: dsig.NewFakeClockAt(time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC))}, doc); !errors.Is(err, dsig.ErrExpired) {
			t.Errorf("got %v", err)
		}
	})
	for _, kind := range []string{"rsa", "p384", "ed25519"} {
		t.Run("a bare "+kind+" key", func(t *testing.T) {
			key := testenv.ID(t, kind, "lab").Key
			p := &workflow.Policy{Complete: true, Roles: []workflow.Role{{Name: "lab", PublicKeys: []crypto.PublicKey{key.Public()}, Signs: []string{"/"}}}}
			doc, err := p.Sign([]byte(blank), "lab", dsig.Signer{Key: key}, dsig.Verifier{})
			if err != nil {
				t.Fatal(err)
			}
			accepts(t, p, string(doc))
		})
	}
}
