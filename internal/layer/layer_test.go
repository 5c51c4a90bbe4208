package layer_test

import (
	"crypto/x509"
	"errors"
	"maps"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/profile"
	"github.com/xmlcsr/xmlcsr/workflow"
	"github.com/xmlcsr/xmlcsr/xades"
)

type applyLayer func(dsig.Verifier) (*dsig.Verifier, error)

// fixture returns a valid document, a verifier that trusts its signer, and layers that each refuse it.
func fixture(t *testing.T) ([]byte, dsig.Verifier, map[string]applyLayer) {
	t.Helper()
	id := testenv.ID(t, "p256", "idp")
	signer := dsig.Signer{Key: id.Key, Certificates: []*x509.Certificate{id.Cert}}
	doc, err := signer.Sign([]byte(`<Response xmlns="urn:oasis:names:tc:SAML:2.0:protocol"><Status/>`+
		`<Assertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion"/></Response>`), dsig.Target{Select: "//Status"})
	if err != nil {
		t.Fatal(err)
	}
	policy := workflow.Policy{Roles: []workflow.Role{
		{Name: "idp", Certificates: signer.Certificates, Signs: []string{"//Assertion"}},
	}}
	return doc, dsig.Verifier{Certificates: signer.Certificates}, map[string]applyLayer{
		"profile":  profile.SAML.Verifier,
		"workflow": policy.Verifier,
		"xades":    xades.Requirement{Level: xades.B}.Verifier,
	}
}

func apply(t *testing.T, base dsig.Verifier, layers ...applyLayer) *dsig.Verifier {
	t.Helper()
	v := &base
	for _, layer := range layers {
		var err error
		if v, err = layer(*v); err != nil {
			t.Fatal(err)
		}
	}
	return v
}

func TestNoAssignmentRemovesARequirement(t *testing.T) {
	doc, base, layers := fixture(t)
	if _, err := base.Verify(doc); err != nil {
		t.Fatal(err)
	}
	for name, layer := range layers {
		v := apply(t, base, layer)
		v.Policy = func(*dsig.Result) error { return nil }
		v.Require = nil
		v.RequireCSR = false
		if result, err := v.Verify(doc); result == nil || err == nil {
			t.Errorf("%s: got %v, and want a refusal", name, err)
		}
	}
}

func TestALayersPolicyCanBeChainedOrMoved(t *testing.T) {
	doc, base, layers := fixture(t)
	own := errors.New("the caller's own")
	for _, name := range []string{"profile", "workflow"} {
		v := apply(t, base, layers[name])
		_, alone := v.Verify(doc)
		old := v.Policy
		v.Policy = func(r *dsig.Result) error {
			if old(r) == nil {
				t.Errorf("%s: the layer's Policy accepts the document", name)
			}
			return errors.Join(old(r), own)
		}
		_, err := v.Verify(doc)
		if !errors.Is(err, own) || len(dsig.Errors(err)) != len(dsig.Errors(alone)) {
			t.Errorf("%s, chained: got %v, and want each of %v once, and the caller's error", name, err, alone)
		}
		other := base
		other.Policy = old
		if _, err := other.Verify(doc); err == nil {
			t.Errorf("%s: another verifier with the layer's Policy accepts the document", name)
		}
	}
}

func TestTheOrderOfLayersDoesNotMatter(t *testing.T) {
	doc, base, layers := fixture(t)
	messages := func(first, second applyLayer) map[string]bool {
		_, err := apply(t, base, first, second).Verify(doc)
		set := map[string]bool{}
		for _, e := range dsig.Errors(err) {
			set[e.Message] = true
		}
		return set
	}
	for a, first := range layers {
		for b, second := range layers {
			one, other := messages(first, second), messages(second, first)
			if len(one) == 0 || !maps.Equal(one, other) {
				t.Errorf("%s and %s: %v in one order, and %v in the other", a, b, one, other)
			}
		}
	}
}
