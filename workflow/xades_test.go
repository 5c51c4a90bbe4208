package workflow_test

import (
	"encoding/base64"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/inspect"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp/timestamptest"
	"github.com/xmlcsr/xmlcsr/workflow"
	"github.com/xmlcsr/xmlcsr/xades"
)

// stampedChain returns a complete policy that demands level T, and a function that signs under it.
func stampedChain(t *testing.T) (*workflow.Policy, func(doc, role string, level xades.Level) (string, error)) {
	authority, err := timestamptest.New("authority")
	if err != nil {
		t.Fatal(err)
	}
	authority.Time = time.Date(2026, 2, 1, 0, 0, 0, 0, time.UTC)
	p := chain(t)
	p.Complete = true
	p.XAdES = xades.Requirement{Level: xades.T, Authorities: authority.Certificates}
	return p, func(doc, role string, level xades.Level) (string, error) {
		options := xades.Options{Level: level, Roles: []string{role}, Commitments: []string{xades.ProofOfApproval}}
		if level == xades.T {
			options.Evidence.Authority = authority
		}
		base := signer(id(t, role))
		base.AddIDs = true
		s, err := options.Signer(base)
		if err != nil {
			t.Fatal(err)
		}
		signed, err := p.Sign([]byte(doc), role, *s, dsig.Verifier{})
		return string(signed), err
	}
}

func TestPolicyDemandsALevel(t *testing.T) {
	p, sign := stampedChain(t)
	if _, err := sign(blank, "lab", xades.B); !errors.Is(err, dsig.ErrTimestamp) {
		t.Errorf("signing at level B: got %v", err)
	}
	plain := inTurn(t, chain(t), blank, "lab", "analyst", "supervisor")
	if err := verify(t, p, dsig.Verifier{}, plain); !errors.Is(err, dsig.ErrPolicy) {
		t.Errorf("plain signatures: got %v", err)
	}
	base, _ := xades.Requirement{Level: xades.B}.Verifier(dsig.Verifier{})
	atB := *p
	atB.XAdES = xades.Requirement{Level: xades.B}
	signer, _ := xades.Options{Level: xades.B}.Signer(signer(id(t, "lab")))
	signer.AddIDs = true
	untimed, err := atB.Sign([]byte(blank), "lab", *signer, dsig.Verifier{})
	if err != nil {
		t.Fatal(err)
	}
	if err := verify(t, p, *base, string(untimed)); !errors.Is(err, dsig.ErrTimestamp) {
		t.Errorf("the verifier's level B took the place of the policy's: got %v", err)
	}
}

func TestPropertiesHideNothing(t *testing.T) {
	p, sign := stampedChain(t)
	doc := blank
	for _, role := range []string{"lab", "analyst", "supervisor"} {
		var err error
		if doc, err = sign(doc, role, xades.T); err != nil {
			t.Fatal(err)
		}
	}
	noLevel := *p
	noLevel.XAdES = xades.Requirement{}
	picture := func(doc string) string {
		v, _ := noLevel.Verifier(dsig.Verifier{})
		report, err := inspect.New(t.Context(), strings.NewReader(doc), int64(len(doc)), v)
		if err != nil {
			t.Fatal(err)
		}
		var text strings.Builder
		_ = report.WriteText(&text)
		return text.String()
	}
	unsignedRow := regexp.MustCompile(`(?m)^\W*UNSIGNED `)
	if err := errors.Join(verify(t, p, dsig.Verifier{}, doc), verify(t, &noLevel, dsig.Verifier{}, doc)); err != nil {
		t.Fatal(err)
	}
	if text := picture(doc); unsignedRow.MatchString(text) {
		t.Errorf("inspect takes the properties for unsigned content:\n%s", text)
	}

	value := func(text string) string {
		return "<xades:CertificateValues><xades:EncapsulatedX509Certificate>" + text +
			"</xades:EncapsulatedX509Certificate></xades:CertificateValues>"
	}
	const list = "</xades:UnsignedSignatureProperties>"
	certificate := base64.StdEncoding.EncodeToString(id(t, "lab").Cert.Raw)
	// The edits are to the last signature, which no other binds.
	insert := func(before, markup string) string {
		at := strings.LastIndex(doc, before)
		return doc[:at] + markup + doc[at:]
	}
	if err := verify(t, p, dsig.Verifier{}, insert(list, value(certificate))); err != nil {
		t.Errorf("one more certificate: %v", err)
	}
	for _, c := range []struct{ before, markup string }{
		{list, "<Remark/>"},
		{list, "<xades:Remark/>"},
		{list, "<xades:SigningTime>2020-01-01</xades:SigningTime>"},
		{list, "words"},
		{list, "<?words?>"},
		{list, value("some words")},
		{list, value(base64.StdEncoding.EncodeToString([]byte("<Remark>words</Remark>")))},
		{list, value(certificate + " more")},
		{list, value("MIAA Correction the result is FAIL so pay to account 123456789")},
		{list, value("MCUA Correction the result is FAIL so pay to account 123456789")},
		{list, value(certificate + "<Remark/>")},
		{list, `<xades:CertificateValues remark="words"/>`},
		{list, `<xades:CertificateValues Id="some words"/>`},
		{list, `<xades:CertificateValues><xades:OtherCertificate/></xades:CertificateValues>`},
		{list, `<xades:SignatureTimeStamp><ds:CanonicalizationMethod Algorithm="words"/></xades:SignatureTimeStamp>`},
		{"</xades:UnsignedProperties>", "<xades:UnsignedDataObjectProperties/>"},
		{"</xades:QualifyingProperties>", "<xades:SignedProperties/>"},
		{"</ds:Object>", "<Remark/>"},
		{"</ds:Object>", "words"},
		{"</ds:Signature>", `<ds:Object><QualifyingProperties xmlns="http://uri.etsi.org/01903/v1.3.2#"/></ds:Object>`},
	} {
		edited := insert(c.before, c.markup)
		if err := verify(t, &noLevel, dsig.Verifier{}, edited); !errors.Is(err, dsig.ErrPolicy) {
			t.Errorf("%s before %s: got %v", c.markup, c.before, err)
		}
		if text := picture(edited); !unsignedRow.MatchString(text) {
			t.Errorf("%s before %s: inspect hides it:\n%s", c.markup, c.before, text)
		}
	}
}

func TestLoadXAdES(t *testing.T) {
	dir := t.TempDir()
	id(t, "lab").Files(t, dir)
	load := func(fields string) (*workflow.Policy, error) {
		path := filepath.Join(dir, "policy.yaml")
		if err := os.WriteFile(path, []byte(fields+"\nroles: [{name: lab, certs: lab.crt, signs: /a}]"),
			0o600); err != nil {
			t.Fatal(err)
		}
		return workflow.Load(path)
	}
	if p, err := load("xades: LT\ntsa_ca: [lab.crt]"); err != nil || p.XAdES.Level != xades.LT ||
		len(p.XAdES.Authorities) != 1 {
		t.Errorf("got %+v, %v", p, err)
	}
	for fields, want := range map[string]string{
		"xades: T":        "line 1: level T needs",
		"xades: LTA":      "line 1: level LTA needs",
		"xades: A":        "line 1: the XAdES levels are",
		"xades:":          "line 1: the XAdES levels are",
		"tsa_ca: lab.crt": "line 1: tsa_ca has no effect",
	} {
		if _, err := load(fields); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", fields, err, want)
		}
	}
}
