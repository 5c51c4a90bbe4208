package workflow_test

import (
	"crypto/rand"
	"crypto/x509"
	"errors"
	"testing"

	"golang.org/x/crypto/ocsp"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/workflow"
)

func TestPolicyNamesItsStatusFiles(t *testing.T) {
	ca := testenv.Issue(t, "p256", "ca", nil, testenv.AsRevokingCA)
	lab := testenv.Issue(t, "p256", "lab", ca, nil)
	dir := t.TempDir()
	ca.Files(t, dir)
	lab.Files(t, dir)
	write(t, dir, "revoked.crl", string(ca.CRL(t, nil, lab)))
	write(t, dir, "good.ocsp", string(ca.OCSP(t, ca, lab, ocsp.Good, nil)))
	doc := []byte(rogue(t, signer(lab), blank))
	var revoked dsig.Verifier
	if err := revoked.Revocation.AddCRL(ca.CRL(t, nil, lab)); err != nil {
		t.Fatal(err)
	}
	strict := dsig.Verifier{Revocation: dsig.Revocation{Require: true}}
	const byCA = "roles: [{name: lab, signs: /, ca: ca.crt, subject: CN=lab}]\n"
	const pinned = "roles: [{name: lab, signs: /, certs: lab.crt}]\n"
	const both = "roles: [{name: lab, signs: /, certs: lab.crt, ca: ca.crt, subject: CN=lab}]\n"
	for _, c := range []struct {
		policy string
		base   dsig.Verifier
		cause  error
	}{
		{byCA + "crl: revoked.crl", dsig.Verifier{}, dsig.ErrRevoked},
		{pinned + "crl: [revoked.crl]", dsig.Verifier{}, dsig.ErrRevoked},
		{byCA + "require_status: true", dsig.Verifier{}, dsig.ErrUnchecked},
		{byCA + "require_status: false", strict, dsig.ErrUnchecked},
		{byCA + "ocsp: good.ocsp", strict, nil},
		{both + "ocsp: good.ocsp", strict, nil},
		{pinned + "ocsp: good.ocsp", strict, dsig.ErrUnchecked},
		{byCA + "ocsp: good.ocsp", revoked, dsig.ErrRevoked},
	} {
		p, err := workflow.Load(write(t, dir, "policy.yaml", c.policy))
		if err != nil {
			t.Fatal(err)
		}
		v, err := p.Verifier(c.base)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := v.Verify(doc); !errors.Is(err, c.cause) {
			t.Errorf("%s: want %v, got %v", c.policy, c.cause, err)
		}
		if _, err := p.Sign([]byte(blank), "lab", signer(lab), c.base); (err == nil) != (c.cause == nil) {
			t.Errorf("%s: signing gives %v", c.policy, err)
		}
	}
	_, err := workflow.Load(write(t, dir, "policy.yaml", byCA+"crl: good.ocsp"))
	says(t, err, "line 2", "good.ocsp", "not a well-formed CRL")
}

// The signer leads to another role's root too, so the verifier alone finds a path that is not revoked.
func TestRevocationHoldsOnTheRolesOwnPath(t *testing.T) {
	own := testenv.Issue(t, "p256", "own", nil, testenv.AsRevokingCA)
	other := testenv.Issue(t, "p256", "other", nil, testenv.AsRevokingCA)
	ca := testenv.Issue(t, "p256", "ca", own, testenv.AsRevokingCA)
	der, err := x509.CreateCertificate(rand.Reader, ca.Cert, other.Cert, ca.Key.Public(), other.Key)
	if err != nil {
		t.Fatal(err)
	}
	cross, err := x509.ParseCertificate(der)
	if err != nil {
		t.Fatal(err)
	}
	p := &workflow.Policy{Roles: []workflow.Role{
		{Name: "lab", Roots: own.Certs(), Subjects: []string{"CN=lab"}, Signs: []string{results}},
		{Name: "analyst", Roots: other.Certs(), Subjects: []string{"CN=analyst"}, Signs: []string{approval}},
	}}
	doc := rogue(t, signer(testenv.Issue(t, "p256", "lab", ca, nil), ca.Cert, cross), blank, dsig.Target{Select: results})
	doc = rogue(t, signer(testenv.Issue(t, "p256", "analyst", other, nil)), doc, dsig.Target{Select: approval})
	accepts(t, p, doc)
	if err := p.Revocation.AddCRL(own.CRL(t, nil, ca)); err != nil {
		t.Fatal(err)
	}
	refuses(t, p, doc, "role's own CA", "is revoked")
}
