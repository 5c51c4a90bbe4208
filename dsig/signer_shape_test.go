package dsig_test

import (
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
)

func TestTheSignaturesID(t *testing.T) {
	for _, mode := range allModes {
		s := vSigner(mode)
		s.ID = "mine"
		if got := verify(t, vVerifier(), sign(t, s, "<r/>")).Signatures[0].ID; got != "mine" {
			t.Errorf("the Id is %q", got)
		}
		wantSignRefused(t, s, `<r><a ID="mine"/></r>`, "already in use")
		s.ID = "1 2"
		wantSignRefused(t, s, "<r/>", "cannot be an Id")
		s.NoID = true
		wantSignRefused(t, s, "<r/>", "both the Id")
		s.ID = ""
		if doc := sign(t, s, "<r/>"); verify(t, vVerifier(), doc).Signatures[0].ID != "" {
			t.Errorf("there is an Id in %s", doc)
		}
	}
}

func TestAReferencesIDAndType(t *testing.T) {
	for _, mode := range allModes {
		s := vSigner(mode)
		ref := verify(t, vVerifier(), sign(t, s, "<r/>", dsig.Target{ID: "ref", Type: "urn:t"})).Signatures[0].References[0]
		if ref.ID != "ref" || ref.Type != "urn:t" {
			t.Errorf("got %+v", ref)
		}
		wantSignRefused(t, s, `<r ID="ref"/>`, "already in use", dsig.Target{ID: "ref"})
		wantSignRefused(t, s, "<r/>", "cannot be the Type", dsig.Target{Type: "http://www.example.org/xmldsig-csr/#Bindings"})
		wantSignRefused(t, s, `<r><a ID="a"/></r>`, "would not verify", dsig.Target{Select: "#a", Type: dsig.Namespace + "Manifest"})
	}
	const data = `<a ID="a">1</a>`
	doc := "<r>" + data + vManifest("m", vReference(`URI="#a"`, data)) + "</r>"
	verify(t, vVerifier("#a"), sign(t, vSigner(dsig.ModeStandard), doc, dsig.Target{Select: "#m", Type: dsig.Namespace + "Manifest"}))
}

func TestObjectsOfTheCallers(t *testing.T) {
	note := rootOfText(t, `<w xmlns:p="urn:p"><Note p:k="v">a&#13;b<!--c--></Note></w>`).ChildElements()[0]
	for _, mode := range allModes {
		s := vSigner(mode)
		s.Objects = []dsig.Object{{Element: note}, {ID: "text", Text: "a<b", MimeType: "text/plain"}, {Text: "loose", Unsigned: true}}
		doc := sign(t, s, `<r xmlns="urn:r"/>`)
		el, err := verify(t, vVerifier("#text"), doc).Element("//Note")
		if err != nil || el.Text() != "a\rb" || el.NamespaceURI() != "" || el.SelectAttr("p:k").NamespaceURI() != "urn:p" {
			t.Fatalf("%v in %s", err, doc)
		}
		verify(t, vVerifier(), edit(t, doc, "a&lt;b", "a"), dsig.ErrContent)
		verify(t, vVerifier(), edit(t, doc, "loose", "other"))
	}
	s := vSigner(dsig.ModeStandard)
	s.Enveloping, s.Objects = true, []dsig.Object{{ID: "text", Text: "t"}}
	verify(t, vVerifier("#text", "//r"), sign(t, s, "<r/>"))
	s.Objects = []dsig.Object{{Element: rootOfText(t, sign(t, vSigner(dsig.ModeStandard), "<r/>"))}}
	wantSignRefused(t, s, "<r/>", "cannot hold a signature")
	s.Objects = []dsig.Object{{Text: "\x00"}}
	wantSignRefused(t, s, "<r/>", "that XML can hold")
}

func TestAddingToADocumentWithASchemaWarns(t *testing.T) {
	const doc = `<r xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="urn:r r.xsd" at="2026-01-02"><a/></r>`
	warnings := func(s *dsig.Signer, doc string, targets ...dsig.Target) (text string) {
		s.Warn = func(e *dsig.Error) { text += e.Error() }
		sign(t, s, doc, targets...)
		return text
	}
	s := vSigner(dsig.ModeCSR)
	if got := warnings(s, doc); !strings.Contains(got, "csr:created") || !strings.Contains(got, "CreatedFrom") {
		t.Errorf("got %q", got)
	}
	if got := warnings(s, "<r/>"); got != "" {
		t.Errorf("with no schema, got %q", got)
	}
	s.CreatedFrom = "//@at"
	if got := warnings(s, doc); got != "" {
		t.Errorf("with nothing added, got %q", got)
	}
	s.AddIDs = true
	if got := warnings(s, doc, dsig.Target{Select: "//a"}); !strings.Contains(got, "attribute ID") {
		t.Errorf("got %q", got)
	}
}

func TestImpliedTargets(t *testing.T) {
	const message = `<Envelope><AppHdr><Id>1</Id><Sgntr/></AppHdr><Document>2</Document></Envelope>`
	implied := dsig.ImpliedTargets{EmptyURI: "/*/AppHdr", NoURI: "/*/Document"}
	s := vSigner(dsig.ModeStandard)
	s.Implied, s.Into = implied, "//Sgntr"
	doc := sign(t, s, message, dsig.Target{Select: "//AppHdr"}, dsig.Target{Select: "//Document"})
	if !strings.Contains(doc, `<ds:Reference URI="">`) || !strings.Contains(doc, `<ds:Reference>`) {
		t.Fatalf("got %s", doc)
	}
	verify(t, vVerifier(), doc, dsig.ErrContent, dsig.ErrUnsupported)
	v := vVerifier("//AppHdr", "//Document")
	v.Implied = implied
	verify(t, v, doc)
	v.Require = []string{"/Envelope"}
	verify(t, v, doc, dsig.ErrUnsigned)
	v.Require = nil
	verify(t, v, edit(t, doc, ">2<", ">3<"), dsig.ErrContent)
	verify(t, v, edit(t, doc, "</Envelope>", "<Document>3</Document></Envelope>"), dsig.ErrMalformed)
	verify(t, v, edit(t, doc, "<Document>2</Document>", ""), dsig.ErrMissing)
	verify(t, v, sign(t, vSigner(dsig.ModeCSR), message)) // a CSR reference keeps its meaning
}

func TestStripWhitespace(t *testing.T) {
	const indented = "<r>\n  <a>x y</a>\n  <b xml:space=\"preserve\"> </b>\n</r>"
	s, v := vSigner(dsig.ModeStandard), vVerifier("/r")
	s.StripWhitespace, v.StripWhitespace = true, true
	doc := sign(t, s, indented)
	if !strings.HasPrefix(doc, strings.TrimSuffix(indented, "</r>")) {
		t.Fatalf("bytes were lost: %s", doc)
	}
	verify(t, vVerifier(), strings.NewReplacer("\n  ", "", "\n", "").Replace(doc))
	got := vContent(t, verify(t, v, edit(t, doc, "<ds:SignedInfo>", "<ds:SignedInfo>\n\t")), "/r")
	if got != `<r><a>x y</a><b xml:space="preserve"> </b></r>` {
		t.Errorf("got %s", got)
	}
	v.Require = nil
	verify(t, v, edit(t, doc, "x y", "x  y"), dsig.ErrContent)
	verify(t, v, edit(t, moveSignature(t, doc, "x "), "</ds:Signature>", "</ds:Signature> <!---->"), dsig.ErrContent)
	verify(t, v, edit(t, doc, "> </b>", "></b>"), dsig.ErrContent)

	for _, mode := range []dsig.Mode{dsig.ModeCSR, dsig.ModePortable} {
		bound := sign(t, vSigner(mode), indented, dsig.Target{})
		verify(t, v, bound)
		verify(t, v, edit(t, bound, "\n  <a>", "<a>"), dsig.ErrContent)
		s.Mode = mode
		wantSignRefused(t, s, indented, "always signs white space")
	}
	s.Mode = dsig.ModeStandard
	wantSignRefused(t, s, sign(t, vSigner(dsig.ModeCSR), indented, dsig.Target{Select: "//a"}), "has a CSR signature")
}

func TestAnEncryptedAssertionIsNamed(t *testing.T) {
	_, err := vVerifier().Verify([]byte(`<Response><EncryptedAssertion/></Response>`))
	wantCauses(t, err, dsig.ErrUnsigned)
	vWantText(t, err, "its assertion is encrypted")
}
