package trustlist_test

import (
	"errors"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/testenv/listtest"
	"github.com/xmlcsr/xmlcsr/workflow"
)

func TestAPolicyKeepsItsOwnLists(t *testing.T) {
	w := newWorld(t)
	roles := []workflow.Role{{Name: "lab", Subjects: []string{w.signer.Cert.Subject.String()}, Signs: []string{"/"}}}
	under := func(ca *testenv.Identity, base dsig.Verifier) *dsig.Verifier {
		policy := workflow.Policy{Roles: roles, Lists: w.listing(listtest.Service(ca, "CA/QC granted 2017"))}
		return must(policy.Verifier(base))
	}
	doc := must((&dsig.Signer{Key: w.signer.Key, Certificates: w.signer.Certs()}).Sign([]byte("<a/>")))
	accepting := under(w.ca, dsig.Verifier{})
	must(accepting.Verify(doc))

	refusing := under(testenv.Issue(t, "p256", "another CA", nil, testenv.AsRevokingCA), dsig.Verifier{})
	assigned := *refusing
	assigned.Lists = accepting.Lists
	for name, v := range map[string]*dsig.Verifier{"a second policy": under(w.ca, *refusing), "assigned lists": &assigned} {
		if _, err := v.Verify(doc); !errors.Is(err, dsig.ErrPolicy) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
