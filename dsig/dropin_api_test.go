package dsig_test

import (
	"go/types"
	"strings"
	"testing"

	goxmldsig "github.com/russellhaering/goxmldsig"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv/api"
)

func TestDropInAPI(t *testing.T) {
	const ours, theirs = "github.com/xmlcsr/xmlcsr/dsig", "github.com/russellhaering/goxmldsig"
	packages := api.Load(t, theirs, ours)
	old, current := packages[0], packages[1]
	want, have := api.Shapes(old), api.Shapes(current)
	if want["dsig.ValidationContext*.Validate"] == "" || want["dsig.SigningContext.Hash"] == "" {
		t.Fatalf("goxmldsig's API was not read: %v", want)
	}
	delete(want, "dsig.ValidationContext==") // ours has fields that are slices, so it is not comparable
	for name, shape := range have {
		have[name] = strings.ReplaceAll(shape, ours, theirs)
	}
	for _, sentence := range api.Broken(want, have) {
		t.Error(sentence)
	}
	for _, name := range old.Scope().Names() {
		typ, ok := old.Scope().Lookup(name).(*types.TypeName)
		if ok && typ.Exported() && !strings.HasSuffix(name, "Context") && !types.Identical(typ.Type(), current.Scope().Lookup(name).Type()) {
			t.Errorf("%s is not goxmldsig's own type, so its values do not pass between the packages", name)
		}
	}
	for mine, other := range map[error]error{
		dsig.ErrMissingSignature: goxmldsig.ErrMissingSignature, dsig.ErrInvalidSignature: goxmldsig.ErrInvalidSignature,
		dsig.ErrNonRSAKey: goxmldsig.ErrNonRSAKey, dsig.ErrMissingCertificates: goxmldsig.ErrMissingCertificates,
	} {
		if mine != other {
			t.Errorf("%q is not goxmldsig's own value", mine)
		}
	}
}
