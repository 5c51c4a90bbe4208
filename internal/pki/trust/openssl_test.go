package trust_test

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// A chainMaker draws chains in which about one certificate in three has something that may break the path.
type chainMaker struct {
	*rand.Rand
	t  *testing.T
	id string // in every name, so that chains do not meet
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// sometimes returns change once in n times, and otherwise nil.
func (m chainMaker) sometimes(n int, change adjust) adjust {
	if m.IntN(n) > 0 {
		return nil
	}
	return change
}

func (m chainMaker) organisation() pkix.Name {
	return pkix.Name{Organization: []string{pick(m.Rand, "Acme", "Acme", "ACME ", "Other")}}
}

func (m chainMaker) host() string { return pick(m.Rand, "a.example", "b.a.example", "B.example") }

func (m chainMaker) policy() int { return pick(m.Rand, 1, 1, 1, 2, 3) }

func (m chainMaker) common(position int) adjust {
	name := m.organisation()
	name.CommonName = fmt.Sprint(m.id, " ", position)
	if m.IntN(5) == 0 {
		name.ExtraNames = []pkix.AttributeTypeAndValue{{
			Type:  asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 1},
			Value: asn1.RawValue{Tag: asn1.TagIA5String, Bytes: []byte("x@" + m.host())},
		}}
	}
	return all(
		func(c *x509.Certificate) { c.Subject = name },
		m.sometimes(40, pick(m.Rand, dates(2010, 2020), dates(2030, 2040), with(unknownExtension))),
		m.sometimes(3, altNames(pick(m.Rand,
			dnsName(m.host()), emailName("x@"+m.host()), uriName("https://"+m.host()+"/"),
			ipName(10, byte(m.IntN(2)), 0, 1), dirName(m.organisation())))),
		pick(m.Rand, nil, policies(anyPolicy), policies(anyPolicy), policies(m.policy()), policies(1, 2), policies(m.policy(), anyPolicy)),
	)
}

func (m chainMaker) authority(isRoot bool) adjust {
	domain := pick(m.Rand, "", ".") + pick(m.Rand, "example", "a.example")
	base := pick(m.Rand, dnsName(domain), emailName(domain), uriName(domain), ipName(10, 0, 0, 0, 255, 255, 0, 0), dirName(m.organisation()))
	rules := all(
		m.sometimes(5, pathLength(m.IntN(3))),
		m.sometimes(3, constrained(m.IntN(2), base)),
		m.sometimes(40, usage(pick(m.Rand, x509.KeyUsageCertSign, x509.KeyUsageCRLSign))),
	)
	if isRoot {
		return rules
	}
	return all(rules,
		m.sometimes(40, func(c *x509.Certificate) {
			c.IsCA, c.MaxPathLen, c.MaxPathLenZero = false, 0, false
			c.SubjectKeyId = []byte(c.Subject.CommonName)
		}),
		m.sometimes(3, policyConstraints(m.IntN(4), m.IntN(3)-1)),
		m.sometimes(4, mapping(m.policy(), m.policy())),
		m.sometimes(5, inhibitAny(m.IntN(3))),
	)
}

// chain returns a leaf, its CAs and a root, and a CRL from each issuer.
func (m chainMaker) chain() (chain []*identity, crls [][]byte) {
	var issuer *identity
	for position := 1 + m.IntN(4); position >= 0; position-- {
		var id *identity
		switch {
		case position == 0:
			id = issue(m.t, "", issuer, m.common(position))
		case issuer != nil && m.IntN(6) == 0: // self-issued
			id = issueCA(m.t, "", issuer, m.common(position), m.authority(false), func(c *x509.Certificate) {
				c.RawSubject = issuer.Cert.RawSubject
				c.AuthorityKeyId = issuer.Cert.SubjectKeyId
			})
		default:
			id = issueCA(m.t, "", issuer, m.common(position), m.authority(issuer == nil))
		}
		if issuer != nil {
			switch m.IntN(30) {
			case 0:
			case 1:
				crls = append(crls, issuer.CRL(m.t, nil, id))
			case 2:
				crls = append(crls, issuer.CRL(m.t, func(crl *x509.RevocationList) { crl.NextUpdate = year(2024) }))
			case 3, 4:
				// OpenSSL wants a status for the root too, so a root's list always covers CAs.
				only := 2
				if len(chain) > 1 {
					only = 1 + m.IntN(2)
				}
				crls = append(crls, issuer.CRL(m.t, crlWith(scoped(text(only, "\xff")))))
			default:
				crls = append(crls, issuer.CRL(m.t, nil))
			}
		}
		chain = append([]*identity{id}, chain...)
		issuer = id
	}
	return chain, crls
}

func hasSelfIssuedCA(chain []*identity) bool {
	for _, id := range chain[:len(chain)-1] {
		if string(id.Cert.RawSubject) == string(id.Cert.RawIssuer) {
			return true
		}
	}
	return false
}

func TestRandomChainsAgainstOpenSSL(t *testing.T) {
	openssl := testenv.Program(t, "openssl")
	count := 120
	if os.Getenv("CI") == "true" {
		count = 5000
	}
	dir := t.TempDir()
	files := map[string][]byte{}
	add := func(file, label string, der []byte) {
		files[file] = append(files[file], pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der})...)
	}
	var leaves []string
	chains, lists := make([][]*identity, count), make([][][]byte, count)
	for i := range count {
		maker := chainMaker{rand.New(rand.NewPCG(5280, uint64(i))), t, strconv.Itoa(i)}
		chains[i], lists[i] = maker.chain()
		last := len(chains[i]) - 1
		leaves = append(leaves, maker.id)
		add(maker.id, "CERTIFICATE", chains[i][0].Cert.Raw)
		add("roots", "CERTIFICATE", chains[i][last].Cert.Raw)
		for _, ca := range chains[i][1:last] {
			add("cas", "CERTIFICATE", ca.Cert.Raw)
		}
		for _, crl := range lists[i] {
			add("crls", "X509 CRL", crl)
		}
	}
	for name, data := range files {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, withCRLs := range []bool{false, true} {
		args := strings.Fields("verify -no-CApath -no-CAstore -CAfile roots -untrusted cas -policy_check -policy 2.5.29.32.0 -attime")
		args = append(args, fmt.Sprint(now.Time.Unix()))
		if withCRLs {
			args = append(args, "-crl_check_all", "-CRLfile", "crls")
		}
		cmd := exec.CommandContext(t.Context(), openssl, append(args, leaves...)...)
		cmd.Dir = dir
		out, _ := cmd.Output() // it fails if any leaf does
		valid := 0
		for i, chain := range chains {
			config := under(chain[len(chain)-1])
			if withCRLs {
				if hasSelfIssuedCA(chain) { // OpenSSL picks one CRL for both its keys
					continue
				}
				config = requiring(supplying(config, lists[i]...))
			}
			_, err := accept(t, config, now, chain...)
			theirs := strings.Contains("\n"+string(out), "\n"+leaves[i]+": OK\n")
			if theirs != (err == nil) {
				t.Errorf("chain %d, CRLs %v: OpenSSL's verdict is %v, and ours %v", i, withCRLs, theirs, err)
			}
			if theirs {
				valid++
			}
		}
		t.Logf("CRLs %v: %d of %d are valid", withCRLs, valid, count)
		if valid < count/5 || valid > count*4/5 {
			t.Errorf("%d of %d are valid, which tests little", valid, count)
		}
	}
}
