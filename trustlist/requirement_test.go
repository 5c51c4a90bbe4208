package trustlist_test

import (
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/testenv/listtest"
	"github.com/xmlcsr/xmlcsr/xades"
)

func TestTwoRequirementsCannotNameDifferentLists(t *testing.T) {
	w := newWorld(t)
	verifier := &dsig.Verifier{Roots: w.ca.Certs()}
	for _, name := range []string{"one", "other"} {
		lists := w.listing(listtest.Service(testenv.ID(t, "p256", name), "TSA/QTST granted 2017"))
		verifier = must(xades.Requirement{Level: xades.T, Lists: lists}.Verifier(*verifier))
	}
	_, err := verifier.Verify(w.doc)
	w.wantRefusal("two lists", err, "different authorities")
}
