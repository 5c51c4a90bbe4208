package xades_test

import (
	"testing"

	"github.com/xmlcsr/xmlcsr/xades"
)

func TestALaterRequirementKeepsTheEarliersAuthorities(t *testing.T) {
	w := newWorld(t)
	first, err := xades.Requirement{Level: xades.T, Authorities: w.evidence(xades.T).Authorities}.Verifier(w.verifier(noon))
	if err != nil {
		t.Fatal(err)
	}
	both, err := xades.Requirement{Level: xades.B}.Verifier(*first)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := both.Verify([]byte(w.sign(report, xades.T))); err != nil {
		t.Error(err)
	}
}
