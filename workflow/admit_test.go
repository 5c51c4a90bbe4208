package workflow

import (
	"crypto/x509"
	"testing"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

func TestOneLimitBoundsARolesChecksInADocument(t *testing.T) {
	root := testenv.Issue(t, "p256", "root", nil, testenv.AsCA)
	lab := testenv.Issue(t, "p256", "lab", root, nil)
	policy := &Policy{Roles: []Role{{Name: "lab", Roots: root.Certs(), Subjects: []string{"CN=lab"}, Signs: []string{"/"}}}}
	rs, err := policy.compile()
	if err != nil {
		t.Fatal(err)
	}
	judges := newRoleJudges(trust.Config{}, nil, 3)
	admit := func(spare *x509.Certificate) error {
		s := rs.newSigner(lab.Key.Public(), lab.Cert, []*x509.Certificate{spare}, trust.Evidence{Time: time.Now()})
		return judges.admits(rs.roles[0], &s)
	}
	spare := testenv.ID(t, "p256", "spare").Cert
	for range 5 {
		if err := admit(spare); err != nil {
			t.Fatalf("one spare certificate counts again: %v", err)
		}
	}
	for range 5 {
		err = admit(testenv.Issue(t, "p256", "spare", nil, nil).Cert)
	}
	if err == nil {
		t.Error("each signature has a limit of its own")
	}
}

func TestAnAdmissionHoldsOnlyForTheSameEvidence(t *testing.T) {
	a, b := []byte("a"), []byte("b")
	seen := map[caseID]bool{}
	for i, evidence := range []trust.Evidence{
		{}, {RequireStatus: true}, {Time: time.Unix(1, 0)},
		{CRLs: [][]byte{a}}, {Responses: [][]byte{a}}, {CRLs: [][]byte{a, b}}, {CRLs: [][]byte{[]byte("ab")}},
	} {
		id := (&signer{evidence: evidence}).caseID()
		if seen[id] {
			t.Errorf("case %d shares an admission", i)
		}
		seen[id] = true
	}
}
