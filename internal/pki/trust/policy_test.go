package trust_test

import (
	"crypto/x509"
	"encoding/asn1"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/fault"
)

// A policy is the last arc of its OID, or anyPolicy.
const anyPolicy = 0

func policyOID(policy int) []byte {
	if policy == anyPolicy {
		return marshal(asn1.ObjectIdentifier{2, 5, 29, 32, 0})
	}
	return marshal(asn1.ObjectIdentifier{1, 2, 3, policy})
}

func policies(list ...int) adjust {
	var items [][]byte
	for _, policy := range list {
		items = append(items, sequence(policyOID(policy)))
	}
	return with(standard(32, false, sequence(items...)))
}

// mapping takes pairs of the issuer's policy and the subject's.
func mapping(pairs ...int) adjust {
	var items [][]byte
	for i := 0; i < len(pairs); i += 2 {
		items = append(items, sequence(policyOID(pairs[i]), policyOID(pairs[i+1])))
	}
	return with(standard(33, true, sequence(items...)))
}

// policyConstraints leaves out a number that is negative.
func policyConstraints(requireExplicit, inhibitMapping int) adjust {
	var fields [][]byte
	for number, skip := range []int{requireExplicit, inhibitMapping} {
		if skip >= 0 {
			fields = append(fields, text(number, string(rune(skip))))
		}
	}
	return with(standard(36, true, sequence(fields...)))
}

func inhibitAny(skip int) adjust { return with(standard(54, true, marshal(skip))) }

// The answers are worked out from RFC 5280 §6.1. Each chain has its leaf first, and a plain root is added.
func TestPolicies(t *testing.T) {
	one, two, anyOne := policies(1), policies(2), policies(anyPolicy)
	require := policyConstraints(0, -1)
	same := named("same")
	for name, c := range map[string]struct {
		chain []adjust
		valid bool
	}{
		"none is required":             {[]adjust{two, one}, true},
		"the same":                     {[]adjust{one, all(one, require)}, true},
		"another":                      {[]adjust{two, all(one, require)}, false},
		"none":                         {[]adjust{nil, all(one, require)}, false},
		"a gap":                        {[]adjust{one, nil, all(one, require)}, false},
		"any above":                    {[]adjust{one, all(anyOne, require)}, true},
		"any below":                    {[]adjust{anyOne, all(one, require)}, true},
		"any between":                  {[]adjust{two, anyOne, all(one, require)}, false},
		"required by the leaf":         {[]adjust{require, one}, false},
		"required after the leaf":      {[]adjust{policyConstraints(1, -1), one}, true},
		"required at the leaf":         {[]adjust{nil, nil, policyConstraints(2, -1)}, false},
		"required further down":        {[]adjust{nil, nil, policyConstraints(3, -1)}, true},
		"self-issued does not count":   {[]adjust{nil, same, all(same, policyConstraints(2, -1))}, true},
		"a later number cannot raise":  {[]adjust{nil, policyConstraints(9, -1), require}, false},
		"mapped":                       {[]adjust{two, all(one, require, mapping(1, 2))}, true},
		"mapped away":                  {[]adjust{one, all(one, require, mapping(1, 2))}, false},
		"mapped to itself too":         {[]adjust{one, all(one, require, mapping(1, 2, 1, 1))}, true},
		"mapped from one not held":     {[]adjust{two, all(one, require, mapping(3, 2))}, false},
		"mapped in one step only":      {[]adjust{policies(3), all(one, require, mapping(1, 2, 2, 3))}, false},
		"mapped from under any":        {[]adjust{two, all(anyOne, require, mapping(1, 2))}, true},
		"mapped from any":              {[]adjust{one, all(anyOne, mapping(anyPolicy, 1))}, false},
		"mapped to any":                {[]adjust{one, all(one, mapping(1, anyPolicy))}, false},
		"mapping inhibited":            {[]adjust{two, all(one, mapping(1, 2)), all(one, policyConstraints(0, 0))}, false},
		"mapping inhibited later":      {[]adjust{two, all(one, mapping(1, 2)), all(one, policyConstraints(0, 1))}, true},
		"mapping inhibited by now":     {[]adjust{two, all(one, mapping(1, 2)), one, all(one, policyConstraints(0, 1))}, false},
		"any inhibited":                {[]adjust{anyOne, all(one, require, inhibitAny(0))}, false},
		"any inhibited later":          {[]adjust{anyOne, all(one, require, inhibitAny(1))}, true},
		"any inhibited by now":         {[]adjust{anyOne, one, all(one, require, inhibitAny(1))}, false},
		"any in a self-issued CA":      {[]adjust{one, all(same, anyOne), all(same, one, require, inhibitAny(0))}, true},
		"any in another CA":            {[]adjust{one, anyOne, all(one, require, inhibitAny(0))}, false},
		"any in a self-issued signer":  {[]adjust{all(same, anyOne), all(same, one, require, inhibitAny(0))}, false},
		"a long path requires nothing": {make([]adjust, 6), true},
	} {
		t.Run(name, func(t *testing.T) {
			cause := fault.Untrusted
			if c.valid {
				cause = accepted
			}
			want(t, cause, "olicy")(acceptChain(t, append(c.chain, nil)...))
		})
	}
	// The anchor is not part of the path.
	want(t, accepted)(acceptChain(t, nil, require))
	alone := issue(t, "lab", nil, require, usage(x509.KeyUsageDigitalSignature))
	want(t, accepted)(accept(t, under(alone), now, alone))
}
