package inspect_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/inspect"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

const blank = `<?style a?><C serial="7" state="draft">loose<M unit="mm"><R>1.01</R></M><X><Mean>1.02</Mean></X><Note>n</Note><Basis>b</Basis><!-- c --></C>`

func signer(t testing.TB, name string) *dsig.Signer {
	who := testenv.ID(t, "p256", name)
	return &dsig.Signer{Key: who.Key, Certificates: who.Certs()}
}

func sign(t testing.TB, s *dsig.Signer, doc string, targets ...dsig.Target) string {
	t.Helper()
	out, err := s.Sign([]byte(doc), targets...)
	if err != nil {
		t.Fatal(err)
	}
	return string(out)
}

func twice(t testing.TB) string {
	doc := sign(t, signer(t, "lab"), blank, dsig.Target{Select: "/C/M"})
	return sign(t, signer(t, "analyst"), doc, dsig.Target{Select: "/C/X", Context: []string{"/C/M", "/C/Basis", "/C/@serial", "#sig-1"}})
}

func trusting(t testing.TB, names ...string) *dsig.Verifier {
	v := new(dsig.Verifier)
	for _, name := range names {
		v.Certificates = append(v.Certificates, testenv.ID(t, "p256", name).Cert)
	}
	return v
}

func edit(t testing.TB, doc, old, replacement string) string {
	t.Helper()
	i := strings.LastIndex(doc, old)
	if i < 0 {
		t.Fatalf("no %q in %.2000s", old, doc)
	}
	return doc[:i] + replacement + doc[i+len(old):]
}

// A picture is a report with its two forms.
type picture struct {
	*inspect.Report
	t          testing.TB
	text, html string
}

func look(t testing.TB, doc string, v *dsig.Verifier) *picture {
	t.Helper()
	report, err := inspect.New(t.Context(), strings.NewReader(doc), int64(len(doc)), v)
	if err != nil {
		t.Fatal(err)
	}
	var text, html bytes.Buffer
	if err := errors.Join(report.WriteText(&text), report.WriteHTML(&html)); err != nil {
		t.Fatal(err)
	}
	return &picture{report, t, text.String(), html.String()}
}

var rowPattern = regexp.MustCompile(`(?m)^(signed|context|partly|FAILED|UNSIGNED|holds) +(?:[│├└─ ]|\(level \d+\))*(\S+)`)

// rows returns each row of the tree as its status and first word.
func (p *picture) rows() (rows []string) {
	sections := strings.Split(p.text, "\n\n")
	for _, m := range rowPattern.FindAllStringSubmatch(sections[len(sections)-2], -1) {
		rows = append(rows, m[1]+" "+m[2])
	}
	return rows
}

func (p *picture) hasRows(want ...string) {
	p.t.Helper()
	rows := p.rows()
	for _, row := range want {
		if !slices.Contains(rows, row) {
			p.t.Errorf("no row %q in\n%.6000s", row, p.text)
		}
	}
}

func (p *picture) says(want ...string) {
	p.t.Helper()
	for _, words := range want {
		if !strings.Contains(p.text, words) {
			p.t.Errorf("no %q in\n%.6000s", words, p.text)
		}
	}
}

func (p *picture) neverSays(words string) {
	p.t.Helper()
	if strings.Contains(p.text, words) || strings.Contains(p.html, words) {
		p.t.Errorf("%q is in\n%.6000s", words, p.text)
	}
}

func TestEveryNodeHasItsStatus(t *testing.T) {
	p := look(t, twice(t), trusting(t, "lab", "analyst"))
	want := []string{
		"UNSIGNED <?style?>", "partly C", "context @serial", "UNSIGNED @state", "context @csr:created", `UNSIGNED "loose"`,
		"signed M", "signed @unit", "signed R", "signed X", "signed Mean", "UNSIGNED Note", "context Basis", "holds ds:Signature", "holds ds:Signature",
	}
	if !slices.Equal(p.rows(), want) || p.Err != nil || !p.Intact {
		t.Errorf("%v\n%s", p.Err, p.text)
	}
	p.says("VALID, WITH UNSIGNED PARTS. 2 signatures, none failing. Nobody signed 4 nodes.", `signed by [1] "lab", bound to location and creation time`,
		`signed by [2] "analyst", bound to location, creation time, context /C/M, context /C/Basis, context /C/@serial and signature [1]`,
		`context for [2] "analyst"`, "Not shown: 1 comment.")
	p.neverSays("not authenticated")
}

func TestWhatFailedAndWhy(t *testing.T) {
	doc := twice(t)
	for name, c := range map[string]struct {
		doc  string
		rows []string
		says string
	}{
		"content":  {edit(t, doc, "1.02", "9"), []string{"FAILED X", "FAILED Mean", "signed M", "UNSIGNED Basis"}, "fails on content: /C/X has been changed"},
		"context":  {edit(t, doc, ">b<", ">z<"), []string{"FAILED X", "FAILED Basis", "signed M", "UNSIGNED @serial"}, "changed or moved since [2]"},
		"location": {edit(t, doc, "<X>", "<New/><X>"), []string{"FAILED X", "UNSIGNED New", "signed M"}, "is now child 3"},
		"created":  {edit(t, doc, `created="2`, `created="1`), []string{"FAILED X", "FAILED M", "FAILED @csr:created"}, "fails as the creation time"},
		"missing":  {edit(t, doc, "<X><Mean>1.02</Mean></X>", "<Y/>"), []string{"UNSIGNED Y", "FAILED ds:Signature"}, "missing: nothing stands at /C/X"},
		"value":    {edit(t, doc, "/X[2.2.1]", "/X[2.2.2]"), []string{"UNSIGNED X", "UNSIGNED Basis", "FAILED ds:Signature"}, "signature: the signature value"},
		"grammar":  {edit(t, doc, "</ds:Signature>", "<Junk/></ds:Signature>"), []string{"UNSIGNED X", "UNSIGNED Junk"}, "malformed:"},
	} {
		t.Run(name, func(t *testing.T) {
			for _, v := range []*dsig.Verifier{trusting(t, "lab", "analyst"), nil} {
				p := look(t, c.doc, v)
				p.hasRows(c.rows...)
				if p.says("NOT VALID", c.says); p.Intact || p.Err == nil {
					t.Errorf("Intact is %v, and Err %v", p.Intact, p.Err)
				}
			}
		})
	}
}

func TestWithoutTrust(t *testing.T) {
	p := look(t, twice(t), nil)
	if !p.Intact || !errors.Is(p.Err, dsig.ErrUntrusted) || !strings.HasPrefix(p.text, "NOT AUTHENTICATED. ") {
		t.Errorf("Intact is %v, and Err %v:\n%s", p.Intact, p.Err, p.text)
	}
	p.hasRows("signed M", "signed X")
	for _, out := range []string{p.text, strings.ReplaceAll(p.html, "&#34;", `"`)} {
		names := regexp.MustCompile(`\[\d\] "\w+"`).FindAllStringIndex(out, -1)
		if len(names) == 0 || !strings.Contains(out[:names[0][0]], "The signers are not authenticated.") {
			t.Fatalf("no warning at the top of\n%s", out)
		}
		for _, at := range names {
			if !strings.HasPrefix(out[at[1]:], " (not authenticated)") {
				t.Errorf("a bare name: %.80s", out[at[0]:])
			}
		}
	}

	bare := signer(t, "lab")
	bare.KeyInfo = dsig.KeyInfoKeyValue
	look(t, sign(t, bare, blank), nil).says("signed by [1] key ")
	bare.KeyInfo = dsig.KeyInfoNone
	p = look(t, sign(t, bare, blank), nil)
	p.says("unknown signer (not authenticated): FAILED")
	p.hasRows("UNSIGNED M")
	look(t, blank, nil).says("NOT SIGNED. The document has no signature.")
}

func TestACarriedCertificateNamesOnlyItsOwnKey(t *testing.T) {
	keyInfo := regexp.MustCompile(`(?s)<ds:KeyInfo>.*?</ds:KeyInfo>`)
	doc := sign(t, signer(t, "lab"), sign(t, signer(t, "lab"), blank, dsig.Target{Select: "/C/M"}), dsig.Target{Select: "/C/X"})
	doc = edit(t, doc, keyInfo.FindString(doc), keyInfo.FindString(sign(t, signer(t, "director"), blank)))
	for _, v := range []*dsig.Verifier{nil, trusting(t, "lab")} {
		look(t, doc, v).neverSays("signed by [2] \"director")
	}
}

func TestAnUntrustedSignerSignsNothing(t *testing.T) {
	p := look(t, twice(t), trusting(t, "lab"))
	p.hasRows("signed M", "UNSIGNED X", "UNSIGNED Basis")
	p.says(`[2] "analyst" (not authenticated): FAILED`, "untrusted:")
}

func TestManyBrokenSignaturesWithoutTrust(t *testing.T) {
	doc := blank
	for i := range 20 {
		doc = sign(t, signer(t, fmt.Sprint("signer ", i)), doc, dsig.Target{Select: "/C/M"})
	}
	look(t, doc, nil).says("20 signatures, none failing", "and 8 more")
	look(t, strings.ReplaceAll(doc, "<ds:SignedInfo>", "<ds:SignedInfo> "), nil).says("20 signatures, 20 failing")
}

func TestModes(t *testing.T) {
	s, v := signer(t, "lab"), trusting(t, "lab")
	p := look(t, sign(t, s, blank), v)
	p.hasRows("signed <?style?>", "signed C", `signed "loose"`, "signed @csr:created")
	p.says("Nothing is left unsigned.")
	look(t, sign(t, s, blank, dsig.Target{Select: "/C"}), v).hasRows("UNSIGNED <?style?>", "signed C")
	look(t, sign(t, s, blank, dsig.Target{Select: "//@unit"}), v).hasRows("partly M", "signed @unit", "UNSIGNED R")

	s.CreatedFrom = "//D"
	look(t, sign(t, s, `<C><D k="v">2026-01-02</D><M/></C>`, dsig.Target{Select: "//M"}), v).hasRows("UNSIGNED D", "UNSIGNED @k", `context "2026-01-02"`)

	s.CreatedFrom, s.Mode, s.AddIDs = "", dsig.ModePortable, true
	portable := sign(t, s, blank, dsig.Target{Select: "/C/M"})
	p = look(t, portable, v)
	p.says("bound to location")
	p.neverSays("content alone")
	p.neverSays("Bindings")
	look(t, edit(t, portable, "<M ", "<New/><M "), v).hasRows("FAILED M")

	s.Mode = dsig.ModeStandard
	look(t, sign(t, s, blank, dsig.Target{Select: "/C/M"}), v).says("content alone: it can be moved")
	filtered := dsig.Target{Steps: []dsig.Step{
		{Algorithm: dsig.EnvelopedSignatureAltorithmId}, {Algorithm: dsig.XPathTransform, XPath: "not(ancestor-or-self::X or name()='state')"},
	}}
	look(t, sign(t, s, blank, filtered), v).hasRows("signed M", "UNSIGNED X", "UNSIGNED Mean", "UNSIGNED @state")
	filtered.Steps[1] = dsig.Step{Algorithm: dsig.XPathFilter2Transform, Filter: "intersect", XPath: "/C"}
	look(t, sign(t, s, blank, filtered), v).hasRows("signed C", "UNSIGNED <?style?>")

	v.Resolver = func(context.Context, string) ([]byte, error) { return []byte("x"), nil }
	p = look(t, sign(t, s, blank, dsig.Target{URI: "urn:x", Data: []byte("x")}), v)
	p.says(`"urn:x", outside the document`)
	p.hasRows("UNSIGNED M")

	s.Enveloping = true
	look(t, sign(t, s, "<C><M/></C>"), v).hasRows("holds ds:Signature", "signed ds:Object", "signed M")
}

func TestContentInsideASignature(t *testing.T) {
	doc := sign(t, signer(t, "lab"), blank)
	doc = edit(t, doc, "</ds:Signature>", "<ds:Object><X>forged</X></ds:Object></ds:Signature>")
	doc = edit(t, edit(t, doc, "</ds:KeyInfo>", "<Y/></ds:KeyInfo>"), `Id="sig-1"`, `Id="sig-1" z="1"`)
	p := look(t, doc, trusting(t, "lab"))
	p.hasRows("signed X", "UNSIGNED ds:Object", "UNSIGNED X", "UNSIGNED Y", "UNSIGNED @z")
	p.says("Nobody signed 4 nodes.")
	p.neverSays("SignedInfo")
}

func TestFreeTextInKeyInfo(t *testing.T) {
	doc, v := sign(t, signer(t, "lab"), blank), trusting(t, "lab")
	for name, markup := range map[string]string{
		"KeyName":         "<ds:KeyName>void</ds:KeyName>",
		"X509SubjectName": "<ds:X509Data><ds:X509SubjectName>void</ds:X509SubjectName></ds:X509Data>",
		"X509SKI":         "<ds:X509Data><ds:X509SKI>void from today</ds:X509SKI></ds:X509Data>",
	} {
		p := look(t, edit(t, doc, "</ds:KeyInfo>", markup+"</ds:KeyInfo>"), v)
		p.hasRows("UNSIGNED ds:" + name)
		p.says("Nobody signed 1 node.", `"void`)
	}
	s := signer(t, "lab")
	for _, s.KeyInfo = range []dsig.KeyInfoForm{dsig.KeyInfoChain, dsig.KeyInfoIssuerSerial, dsig.KeyInfoKeyValue} {
		look(t, sign(t, s, blank), v).says("Nothing is left unsigned.")
	}
}

func TestContentInASignedInfoThatDoesNotHold(t *testing.T) {
	s := signer(t, "lab")
	s.Mode, s.AddIDs = dsig.ModePortable, true
	doc := sign(t, s, blank, dsig.Target{Select: "/C/M", Context: []string{"//Basis"}})
	look(t, doc, trusting(t, "other")).neverSays("SignedInfo")
	for end, status := range map[string]string{"</ds:SignedInfo>": "UNSIGNED", "</ds:Reference></ds:SignedInfo>": "UNSIGNED", "</csr:Bindings>": "FAILED"} {
		look(t, edit(t, doc, end, "<Forged>9.99</Forged>"+end), trusting(t, "lab")).hasRows(status + " Forged")
	}
}

func TestOnlyCSRProtectsAContainersName(t *testing.T) {
	const claims = `<C><Rejected><Claim Id="c"/></Rejected></C>`
	s, v := signer(t, "lab"), trusting(t, "lab")
	doc := sign(t, s, claims, dsig.Target{Select: "#c"})
	look(t, doc, v).hasRows("partly C", "partly Rejected")
	p := look(t, edit(t, edit(t, doc, "<ds:Signature ", "<Revoked><ds:Signature "), "</C>", "</Revoked></C>"), v)
	p.hasRows("UNSIGNED Revoked", "holds ds:Signature")
	p.says("Nobody signed 1 node.")

	s.Mode = dsig.ModeStandard
	look(t, sign(t, s, claims, dsig.Target{Select: "#c"}), v).hasRows("UNSIGNED C", "UNSIGNED Rejected", "signed Claim")
}

func TestRequirements(t *testing.T) {
	v := trusting(t, "lab", "analyst")
	v.Require = []string{"/C/Note"}
	p := look(t, twice(t), v)
	if p.says("NOT VALID. 2 signatures, none failing, but a requirement", "! unsigned: no valid reference covers /C/Note"); !errors.Is(p.Err, dsig.ErrUnsigned) {
		t.Error(p.Err)
	}
}

type brokenWriter struct{}

func (brokenWriter) Write([]byte) (int, error) { return 0, errors.ErrUnsupported }

func TestErrors(t *testing.T) {
	if _, err := inspect.New(t.Context(), strings.NewReader("<a>"), 3, nil); !errors.Is(err, dsig.ErrSyntax) {
		t.Errorf("got %v", err)
	}
	p := look(t, blank, nil)
	for _, err := range []error{p.WriteText(brokenWriter{}), p.WriteHTML(brokenWriter{})} {
		if !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("got %v", err)
		}
	}
}

func TestTheOlderEncodingTablesAreNamed(t *testing.T) {
	// U+FF5E is 0x8160 only in the web's table for Shift_JIS. Other parsers read those bytes as U+301C.
	signed := sign(t, signer(t, "lab"), "<a>\uFF5E</a>")
	recoded := `<?xml version="1.0" encoding="Shift_JIS"?>` + edit(t, signed, "\uFF5E", "\x81\x60")
	for _, v := range []*dsig.Verifier{trusting(t, "lab"), nil} {
		for doc, want := range map[string]bool{signed: false, recoded: true} {
			p := look(t, doc, v)
			if !p.Intact || strings.Contains(p.text, "tables") != want || strings.Contains(p.html, "tables") != want {
				t.Errorf("want the tables named: %v\n%s", want, p.text)
			}
		}
	}
}
