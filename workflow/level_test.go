package workflow_test

import (
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/workflow"
	"github.com/xmlcsr/xmlcsr/xades"
)

func TestAnUnknownLevelGivesNoVerifier(t *testing.T) {
	certificates := testenv.ID(t, "p256", "lab").Certs()
	policy := workflow.Policy{
		Roles: []workflow.Role{{Name: "lab", Certificates: certificates, Signs: []string{"/r"}}},
		XAdES: xades.Requirement{Level: xades.LTA + 1, Authorities: certificates},
	}
	if verifier, err := policy.Verifier(dsig.Verifier{}); verifier != nil || err == nil {
		t.Errorf("got %v", err)
	}
}
