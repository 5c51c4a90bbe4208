package trust

import (
	"crypto/x509"
	"maps"
)

// A policy is the DER contents of a certificate policy's OID.
type policy string

// anyPolicy is 2.5.29.32.0.
const anyPolicy policy = "\x55\x1d\x20\x00"

func policyOf(oid x509.OID) policy {
	der, _ := oid.MarshalBinary() // it never fails
	return policy(der)
}

// policyState is that of RFC 5280 §6.1.2. The verifier accepts any policy, so all that matters of the
// valid_policy_tree is whether it is empty, and what its deepest nodes expect. That keeps the work linear.
type policyState struct {
	expected map[policy]bool // the union of the expected_policy_sets; empty for a NULL tree

	// Each counts the certificates that may still follow before its rule begins.
	explicitPolicy, inhibitMapping, inhibitAny int
}

// checkPolicies says why a path, with the leaf first, breaks the policy rules of its own CAs, or returns "".
func checkPolicies(path []*node) string {
	const noPolicy = "a CA in its path requires a certificate policy, and none holds for the whole path"
	never := len(path)
	state := policyState{map[policy]bool{anyPolicy: true}, never, never, never}
	for i := len(path) - 2; i > 0; i-- {
		ca := path[i]
		state.narrow(ca.cert, ca.selfIssued())
		if !state.applyMappings(ca.cert) {
			return "a CA in its path maps anyPolicy"
		}
		state.countDown(ca)
	}
	leaf := path[0]
	if leaf.anchor {
		return ""
	}
	// An empty tree stays empty and a counter stays zero, so the test of §6.1.3 (f) can wait until here.
	state.narrow(leaf.cert, false)
	required := state.explicitPolicy <= 1 || leaf.cert.RequireExplicitPolicyZero // §6.1.5 (a), (b)
	if required && len(state.expected) == 0 {
		return noPolicy
	}
	return ""
}

// narrow keeps the policies that hold for cert too (§6.1.3 (d), (e)).
func (s *policyState) narrow(cert *x509.Certificate, selfIssuedCA bool) {
	valid := map[policy]bool{}
	for _, oid := range cert.Policies {
		switch p := policyOf(oid); {
		case p != anyPolicy:
			if s.expected[p] || s.expected[anyPolicy] {
				valid[p] = true
			}
		case s.inhibitAny > 0 || selfIssuedCA:
			maps.Copy(valid, s.expected)
		}
	}
	s.expected = valid
}

// applyMappings is §6.1.4 (a) and (b). It reports whether the mappings are lawful.
func (s *policyState) applyMappings(cert *x509.Certificate) bool {
	mapped := map[policy]bool{}
	for _, m := range cert.PolicyMappings {
		from, to := policyOf(m.IssuerDomainPolicy), policyOf(m.SubjectDomainPolicy)
		if from == anyPolicy || to == anyPolicy {
			return false
		}
		// Where only anyPolicy is expected there is nothing to add, since that admits the mapped policy too.
		if s.inhibitMapping > 0 && s.expected[from] {
			mapped[to] = true
		}
	}
	for _, m := range cert.PolicyMappings {
		delete(s.expected, policyOf(m.IssuerDomainPolicy))
	}
	maps.Copy(s.expected, mapped)
	return true
}

// countDown is §6.1.4 (h) to (j). The counters may pass below zero, which means the same as zero.
func (s *policyState) countDown(ca *node) {
	if !ca.selfIssued() {
		s.explicitPolicy--
		s.inhibitMapping--
		s.inhibitAny--
	}
	cert := ca.cert
	lower(&s.explicitPolicy, cert.RequireExplicitPolicy, cert.RequireExplicitPolicyZero)
	lower(&s.inhibitMapping, cert.InhibitPolicyMapping, cert.InhibitPolicyMappingZero)
	lower(&s.inhibitAny, cert.InhibitAnyPolicy, cert.InhibitAnyPolicyZero)
}

// lower applies a SkipCerts field, which crypto/x509 gives as 0 both when it is absent and when it is zero.
func lower(counter *int, skip int, isZero bool) {
	if skip != 0 || isZero {
		*counter = min(*counter, skip)
	}
}
