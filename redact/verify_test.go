package redact_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/inspect"
	"github.com/xmlcsr/xmlcsr/keys"
	"github.com/xmlcsr/xmlcsr/profile"
	"github.com/xmlcsr/xmlcsr/workflow"
)

func TestAHoldersEditsFail(t *testing.T) {
	l := newLab(t)
	doc := l.hide(l.certificate(), "//Customer")
	placeholder := "<Customer" + marker
	holding := func(content string) string {
		return strings.TrimSuffix(placeholder, "/>") + ">" + content + "</Customer>"
	}
	object := cut(doc, "<ds:Object>", "</ds:Object>")
	hidden, salt := cut(doc, "<csr:Redacted", "</csr:Redacted>"), cut(doc, "<csr:Salt", "</csr:Salt>")
	for _, c := range []struct {
		old, replacement string
		cause            dsig.Cause
	}{
		{placeholder, holding(" "), dsig.ErrContent},
		{placeholder, holding("<?p?>"), dsig.ErrContent},
		{placeholder, holding("<Name/>"), dsig.ErrContent},
		{"<Customer ", `<Customer xml:lang="de" `, dsig.ErrContent},
		{"<Customer ", `<Customer xmlns="urn:other" `, dsig.ErrContent},
		{`redacted="true"`, `redacted="false"`, dsig.ErrContent},
		{hidden, "", dsig.ErrContent},
		{hidden, hidden + strings.Replace(salt, "/1/3", "/1/2/1", 1), dsig.ErrMalformed},
		{hidden, `<csr:Redacted Node="/1/2">AAAA</csr:Redacted>`, dsig.ErrMalformed},
		{hidden + salt, salt + hidden, dsig.ErrMalformed},
		{`"/1/2"`, `"/1/02"`, dsig.ErrMalformed},
		{`"/1/2"`, `"/1/4294967298"`, dsig.ErrMalformed},
		{`"/1/2"`, `"/1/2" Note="paid"`, dsig.ErrMalformed},
		{"</csr:Disclosures>", strings.Replace(salt, "/1/3", "/1/5", 1) + "</csr:Disclosures>", dsig.ErrMalformed},
		{hidden, hidden + "paid", dsig.ErrMalformed},
		{hidden, hidden + "<!--paid-->", dsig.ErrMalformed},
		{"</csr:Redacted>", "<Name/></csr:Redacted>", dsig.ErrMalformed},
		{"<ds:Object>", "<ds:Object><Name/>", dsig.ErrMalformed},
		{"</ds:Object>", "paid</ds:Object>", dsig.ErrMalformed},
		{object, object + object, dsig.ErrMalformed},
		{object, "", dsig.ErrMalformed},
	} {
		result, err := l.verifier.Verify([]byte(l.replace(doc, c.old, c.replacement)))
		l.wantCauses(c.replacement, err, c.cause)
		if slices.ContainsFunc(result.Signatures[0].References, func(r *dsig.Reference) bool { return r.Granted }) {
			t.Errorf("%s: something is granted", c.replacement)
		}
	}
}

func TestNothingHiddenIsHandedOut(t *testing.T) {
	l := newLab(t)
	doc := l.hide(l.certificate(), "//Customer", "//Result/Note")
	// An ordinary signature over the redacted copy does not make the placeholders content.
	for _, doc := range []string{doc, l.sign(l.cosigner(), l.hide(l.sign(l.cosigner("//Customer", "//Note"), certificate), "//Customer", "//Result/Note"))} {
		result := l.wantHidden(doc, "/Cert/Customer", "/Cert/Result/Note")
		whole, err := l.verifier.Open([]byte(doc))
		if err != nil {
			t.Fatal(err)
		}
		for selector, causes := range map[string][]dsig.Cause{
			"//Title": nil, "//Method/Note": nil, "/Cert/@at": nil,
			"/": {dsig.ErrRedacted}, "/Cert": {dsig.ErrRedacted}, "//Customer": {dsig.ErrRedacted}, "//Result": {dsig.ErrRedacted},
			"//Customer/@redacted": {dsig.ErrRedacted}, "//@redacted": {dsig.ErrRedacted}, "//Note": {dsig.ErrRedacted},
			"//Name": {dsig.ErrRedacted}, "#gone": {dsig.ErrRedacted}, "/Cert/Customer/Name": {dsig.ErrRedacted},
			"/Cert/*/@ID": {dsig.ErrRedacted}, "/Order": {dsig.ErrUnsigned},
		} {
			demanding := l.verifier
			demanding.Require = []string{selector}
			_, err := demanding.Verify([]byte(doc))
			l.wantCauses("Require "+selector, err, causes...)
			_, err = result.Parts(selector)
			l.wantCauses("Parts "+selector, err, causes...)
			_, err = l.verifier.Open([]byte(doc), selector)
			l.wantCauses("Open "+selector, err, causes...)
			_, err = whole.Text(selector)
			l.wantCauses("Text "+selector, err, causes...)
		}
		_, err = result.Octets(result.Signatures[0].References[0])
		l.wantCauses("Octets", err, dsig.ErrRedacted)
		if unsigned, err := result.Unsigned(); !slices.Equal(unsigned, result.Hidden()) {
			t.Errorf("Unsigned: got %q and %v", unsigned, err)
		}
	}
}

func TestAPlaceholdersPrefixesAreNotPassedOn(t *testing.T) {
	l := newLab(t)
	doc := l.hide(l.sign(l.with("//a"), `<r xmlns="urn:r" at="2026-03-01"><a>1</a></r>`), "//a")
	doc = l.replace(doc, "<a"+marker, `<PAID:a xmlns:PAID="urn:r" xmlns:FULL="http://www.example.org/xmldsig-csr/" FULL:redacted="true"/>`)
	content, err := l.verifier.Open([]byte(doc))
	if err != nil {
		t.Fatal(err)
	}
	var opened, text, page bytes.Buffer
	report, err := inspect.New(t.Context(), strings.NewReader(doc), int64(len(doc)), &l.verifier)
	if err != nil {
		t.Fatal(err)
	}
	_, err = content.WriteTo(&opened)
	if err := errors.Join(err, report.WriteText(&text), report.WriteHTML(&page)); err != nil {
		t.Fatal(err)
	}
	if want := `<r xmlns="urn:r" at="2026-03-01"><a` + strings.TrimSuffix(marker, "/>") + `></a></r>`; opened.String() != want {
		t.Errorf("got %s, want %s", &opened, want)
	}
	if err := content.Decode(new(struct{})); !errors.Is(err, dsig.ErrRedacted) {
		t.Errorf("decoding a placeholder: got %v", err)
	}
	for _, shown := range []string{text.String(), page.String()} {
		if strings.Contains(shown, "PAID") || strings.Contains(shown, "FULL") || !strings.Contains(shown, "VALID, WITH HIDDEN PARTS") {
			t.Error(shown)
		}
	}
}

func TestInspectMarksWhatIsAndWhatMayBeHidden(t *testing.T) {
	l := newLab(t)
	doc := l.hide(l.certificate(), "//Customer")
	report, err := inspect.New(t.Context(), strings.NewReader(doc), int64(len(doc)), &l.verifier)
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	if err := report.WriteText(&text); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"HIDDEN    ├─ Customer\n", "├─ Method (may be hidden)\n", `Title "Gauge"` + "\n", "Nothing is left unsigned"} {
		if !strings.Contains(text.String(), want) {
			t.Errorf("there is no %q in\n%s", want, &text)
		}
	}
}

// Each front accepts the document in whole, and refuses it with one element hidden, even one that it does not ask for.
func TestNoRuleIsCheckedOnAPart(t *testing.T) {
	l := newLab(t)
	role := workflow.Role{Name: "lab", Certificates: l.signer.Certificates, Signs: []string{"/"}}
	policy := workflow.Policy{Roles: []workflow.Role{role}, CreatedFrom: "/*/@at", Complete: true}
	under := func(layer func(dsig.Verifier) (*dsig.Verifier, error), base dsig.Verifier) func([]byte) error {
		return func(doc []byte) error {
			v, err := layer(base)
			if err == nil {
				_, err = v.Open(doc)
			}
			return err
		}
	}
	if _, err := policy.Sign([]byte(certificate), "lab", *l.with("//Note"), dsig.Verifier{}); err == nil {
		t.Error("a role has made a redactable signature")
	}
	metadata := `<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="idp" at="2026-03-01"><Note/>` +
		`<IDPSSODescriptor><KeyDescriptor>` + strings.Replace(cut(l.certificate(), "<ds:KeyInfo", "</ds:KeyInfo>"),
		">", ` xmlns:ds="http://www.w3.org/2000/09/xmldsig#">`, 1) + `</KeyDescriptor></IDPSSODescriptor></EntityDescriptor>`
	for name, c := range map[string]struct {
		doc  string
		read func([]byte) error
	}{
		"workflow": {certificate, under(policy.Verifier, dsig.Verifier{AllowRedacted: true})},
		"profile": {
			`<Response xmlns="urn:oasis:names:tc:SAML:2.0:protocol" at="2026-03-01"><Note/><Status/>` +
				`<Assertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion"/></Response>`,
			under(profile.SAML.Verifier, l.verifier),
		},
		"metadata": {metadata, func(doc []byte) error {
			_, err := keys.ParsePublic(doc, keys.PublicOptions{Verifier: &l.verifier})
			return err
		}},
		"ValidationContext": {certificate, func(data []byte) error {
			doc := etree.NewDocument()
			if err := doc.ReadFromBytes(data); err != nil {
				return err
			}
			store := &dsig.MemoryX509CertificateStore{Roots: l.signer.Certificates}
			_, err := dsig.NewDefaultValidationContext(store).Validate(doc.Root())
			return err
		}},
	} {
		signed := l.sign(l.with("//Note"), c.doc)
		l.wantCauses(name, c.read([]byte(signed)))
		if err := c.read([]byte(l.hide(signed, "//Note"))); !errors.Is(err, dsig.ErrRedacted) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
