package profile

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/workflow"
	"github.com/xmlcsr/xmlcsr/xades"
)

// bothOrders returns base under the profile and XAdES, applied in each order.
func bothOrders(t *testing.T, p Profile, base dsig.Signer) [2]*dsig.Signer {
	base.Key, base.Certificates, base.AllowWeak = me(t).Key, me(t).Certs(), true
	base.Clock = dsig.NewFakeClockAt(time.Now())
	base.ID = "s" // XAdES needs an Id and the certificate, which some profiles leave out
	base.KeyInfoForms = []dsig.KeyInfoForm{dsig.KeyInfoChain}
	options := xades.Options{Level: xades.B, Roles: []string{"tester"}}
	return [2]*dsig.Signer{
		must(options.Signer(must(p.Signer(base)).Signer)),
		&must(p.Signer(*must(options.Signer(base)))).Signer,
	}
}

// fixed leaves out random IDs, and the values that depend on them.
func fixed(signed []byte) string {
	if !strings.Contains(string(signed), `"id-`) {
		return string(signed)
	}
	return regexp.MustCompile(`id-[A-Z2-7]+|Value>[^<]+`).ReplaceAllString(string(signed), "")
}

func TestTheOrderOfLayersDoesNotMatter(t *testing.T) {
	demand := must(xades.Requirement{Level: xades.B}.Verifier(dsig.Verifier{}))
	eachProfile(t, func(t *testing.T, p Profile, doc string) {
		signers := bothOrders(t, p, dsig.Signer{})
		first, second := must(signers[0].Sign([]byte(doc))), must(signers[1].Sign([]byte(doc)))
		if fixed(first) != fixed(second) {
			t.Errorf("one order gives\n%s\nand the other\n%s", first, second)
		}
		match(t, string(first), ">tester<")
		expect(t, p, *demand, string(first))
		if isPortable := strings.Contains(string(first), "Bindings"); isPortable != (p == DCC) {
			t.Errorf("the signature is portable: %v", isPortable)
		}
	})
}

func TestLayersUnderAWorkflow(t *testing.T) {
	eachProfile(t, func(t *testing.T, p Profile, doc string) {
		r := must(p.rules())
		policy := workflow.Policy{
			CreatedFrom: "/*/@at", XAdES: xades.Requirement{Level: xades.B},
			Roles: []workflow.Role{{Name: "issuer", Certificates: me(t).Certs(), Signs: []string{"/"}}},
		}
		if parts := r.Kinds[len(r.Kinds)-1].Targets; p == SAML || p == NFe || p == DTE || p == WSS {
			policy.Roles[0].Signs = nil
			for _, part := range parts {
				policy.Roles[0].Signs = append(policy.Roles[0].Signs, part.Text)
			}
		}
		name := match(t, doc, `<[A-Za-z][\w:]*`)
		doc = edit(t, doc, name, name+` at="2026-03-04T09:00:00Z"`)
		var results [2]string
		for i, signer := range bothOrders(t, p, dsig.Signer{Mode: dsig.ModePortable}) {
			signer.Hash, signer.SignatureMethod = 0, "" // CSR is not defined for SHA-1
			signed, err := policy.Sign([]byte(doc), "issuer", *signer, dsig.Verifier{})
			if p == ISO20022 { // its references do not name their targets, as CSR's must
				if err == nil || !strings.Contains(err.Error(), "always names its target") {
					t.Errorf("got %v", err)
				}
				continue
			}
			if err != nil {
				t.Fatal(err)
			}
			expect(t, p, dsig.Verifier{RequireCSR: true}, string(signed))
			results[i] = fixed(signed)
		}
		if results[0] != results[1] {
			t.Errorf("one order gives\n%s\nand the other\n%s", results[0], results[1])
		}
	})
}

func TestAskingForCSRMode(t *testing.T) {
	warnings := 0
	base := dsig.Signer{Warn: func(*dsig.Error) { warnings++ }}
	for mode, want := range map[dsig.Mode]int{dsig.ModeCSR: 1, dsig.ModeStandard: 0, dsig.ModeExplicitCSR: 0} {
		warnings, base.Mode = 0, mode
		signed := signWith(t, signerOf(t, SAML, base), sample(t, "response.xml"))
		if warnings != want || strings.Contains(signed, "csr:Created") != (mode == dsig.ModeExplicitCSR) {
			t.Errorf("mode %d: %d warnings, and %s", mode, warnings, signed)
		}
	}
	for _, signer := range bothOrders(t, UBL, dsig.Signer{Mode: dsig.ModeExplicitCSR}) {
		if _, err := signer.Sign([]byte(sample(t, "invoice.xml"))); err == nil || !strings.Contains(err.Error(), "portable or standard") {
			t.Errorf("XAdES in CSR mode: %v", err)
		}
	}
}

// DSS cannot evaluate here(), and accepts this form.
func TestUBLWithXAdES(t *testing.T) {
	signed := string(must(bothOrders(t, UBL, dsig.Signer{})[0].Sign([]byte(sample(t, "invoice.xml")))))
	match(t, signed, `<sac:SignatureInformation><ds:Signature .*>not\(ancestor-or-self::sig:UBLDocumentSignatures\)<`+
		`/ds:XPath></ds:Transform><ds:Transform Algorithm="http://www.w3.org/2006/12/xml-c14n11"/>`)
	xmlsecAccepts(t, signed, "--id-attr:Id", "SignedProperties")
}

func TestAnAssignedSignerKeepsTheProfile(t *testing.T) {
	signer := signerOf(t, SAML, dsig.Signer{})
	signer.Signer = dsig.Signer{Key: me(t).Key, Mode: dsig.ModeStandard}
	match(t, signWith(t, signer, sample(t, "response.xml")), `</saml:Issuer><ds:Signature .*URI="#_a1"`)
}
