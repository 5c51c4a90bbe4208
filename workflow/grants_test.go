package workflow_test

import (
	"crypto/x509"
	"fmt"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/workflow"
)

func verifierOf(t *testing.T, p *workflow.Policy) *dsig.Verifier {
	t.Helper()
	v, err := p.Verifier(dsig.Verifier{})
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func TestARolesSelectorReturnsItsOwnPart(t *testing.T) {
	p := &workflow.Policy{Complete: true, Roles: []workflow.Role{
		{Name: "lab", Certificates: certs(t, "lab"), Signs: []string{"/Pay/*[1]"}},
		{Name: "analyst", Certificates: certs(t, "analyst"), Signs: []string{"/Pay/*[2]"}},
	}}
	doc := inTurn(t, p, "<Pay><Account>from</Account><Account>to</Account></Pay>", "lab", "analyst")
	start, end := strings.LastIndex(doc, "<ds:Signature "), strings.LastIndex(doc, "</Pay>")
	moved := strings.Replace(doc[:start]+doc[end:], "<Account>", doc[start:end]+"<Account>", 1)
	result, err := verifierOf(t, p).Verify([]byte(moved))
	if err != nil {
		t.Fatal(err)
	}
	if el, err := result.Element("/Pay/*[2]"); err != nil || el.Text() != "to" {
		t.Errorf("got %v, %v", el, err)
	}
}

func TestAPolicyTakesAnyChainThatAVerifierDoes(t *testing.T) {
	root := testenv.Issue(t, "p256", "root", nil, testenv.AsCA)
	issuer := root
	var issuers []*x509.Certificate
	for i := range 17 {
		issuer = testenv.Issue(t, "p256", fmt.Sprint("CA ", i), issuer, testenv.AsCA)
		issuers = append([]*x509.Certificate{issuer.Cert}, issuers...)
	}
	doc := []byte(rogue(t, signer(testenv.Issue(t, "p256", "lab", issuer, nil), issuers...), blank))
	p := &workflow.Policy{Roles: []workflow.Role{{Name: "lab", Roots: root.Certs(), Subjects: []string{"CN=lab"}, Signs: []string{"/"}}}}
	for _, v := range []*dsig.Verifier{{Roots: root.Certs()}, verifierOf(t, p)} {
		if _, err := v.Verify(doc); err != nil {
			t.Error(err)
		}
	}
}

func TestRolesCanCosign(t *testing.T) {
	p := &workflow.Policy{Complete: true, Roles: []workflow.Role{
		{Name: "lab", Certificates: certs(t, "lab"), Signs: []string{"/"}},
		{Name: "analyst", Certificates: certs(t, "analyst"), Signs: []string{"/"}},
	}}
	doc := []byte(blank)
	for _, role := range []string{"analyst", "lab"} {
		s := signer(id(t, role))
		s.Cosign = true
		var err error
		if doc, err = p.Sign(doc, role, s, dsig.Verifier{}); err != nil {
			t.Fatal(err)
		}
	}
	v, err := p.Verifier(dsig.Verifier{Signatures: []string{"#sig-1", "#sig-2"}})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := v.Verify(doc); err != nil {
		t.Error(err)
	}
	added := strings.Replace(string(doc), "</Certificate>", `<Signature xmlns="`+dsig.Namespace+`"/></Certificate>`, 1)
	_, err = v.Verify([]byte(added))
	isPolicy(t, err, "no role signs /Certificate/Signature[3]")
}
