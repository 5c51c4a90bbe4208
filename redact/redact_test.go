package redact_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/redact"
)

func TestKeepsEveryByteButComments(t *testing.T) {
	l := newLab(t)
	for before, after := range map[string]string{
		"<!--a-->\r\n<r  at='2026-03-01'><!--b--><s k='v'>x<!--c--></s >&#65;<?p?></r><!--d-->": "\r\n<r  at='2026-03-01'><s" + marker + "&#65;<?p?></r>",
		// Without the comment, the text around it would read differently.
		"<r at='2026-03-01'>]]<!--a--><!--b-->>\r<!--c-->\n<s/></r>": "<r at='2026-03-01'>]]<!---->>\r<!---->\n<s" + marker + "</r>",
		// A placeholder takes no prefix from what it hides.
		`<p:r xmlns:p="u:" at="2026-03-01"><acme:s xmlns:acme="u:"/></p:r>`: `<p:r xmlns:p="u:" at="2026-03-01"><p:s` + marker + `</p:r>`,
		`<r at="2026-03-01"><acme:s xmlns:acme="u:&amp;"/></r>`:             `<r at="2026-03-01"><s xmlns="u:&amp;"` + marker + `</r>`,
		`<r xmlns="u:" at="2026-03-01"><s xmlns=""/></r>`:                   `<r xmlns="u:" at="2026-03-01"><s xmlns=""` + marker + `</r>`,
		`<csr:r xmlns:csr="u:" at="2026-03-01"><csr:s/></csr:r>`:            `<csr:r xmlns:csr="u:" at="2026-03-01"><s xmlns="u:"` + marker + `</csr:r>`,
	} {
		redacted := l.hide(l.sign(l.with("//s"), before), "//s")
		l.wantHidden(redacted, "/r/s")
		if got := withoutSignature(redacted); got != after {
			t.Errorf("got  %q\nwant %q", got, after)
		}
		if again := l.hide(redacted, "//s"); again != redacted {
			t.Errorf("a second time gave %q", again)
		}
	}
}

func TestEncodings(t *testing.T) {
	l := newLab(t)
	for name, enc := range map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8BOM, "UTF-16": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"ISO-8859-7": charmap.ISO8859_7, "Shift_JIS": japanese.ShiftJIS, "ISO-2022-JP": japanese.ISO2022JP,
	} {
		head := `<?xml version="1.0" encoding="` + name + `"?><r at="2026-03-01">α`
		signed := l.sign(l.with("//β"), l.must(enc.NewEncoder().Bytes([]byte(head+`<!--γ-->α<β>δ</β>α</r><!--γ-->`))))
		redacted, err := (&redact.Redactor{Hide: []string{"//β"}}).Redact([]byte(signed))
		if name == "ISO-2022-JP" {
			if err == nil || !strings.Contains(err.Error(), "escape sequences") {
				t.Errorf("%s: got %v", name, err)
			}
			continue
		}
		l.wantHidden(l.must(redacted, err), "/r/β")
		if got, want := withoutSignature(l.must(enc.NewDecoder().Bytes(redacted))), head+"α<β"+marker+"α</r>"; got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestShowKeepsContext(t *testing.T) {
	l := newLab(t)
	// a needs b, and b needs part of c. The title is always shown, and needs e.
	chain := l.sign(l.with("/r/a", "/r/b", "/r/c", "/r/c/*", "/r/d", "/r/e"),
		`<r at="2026-03-01"><title/><a k="v"/><b/><c><x/><y/></c><d/><e/></r>`,
		needs("//b", "//x"), needs("//a", "//b"), needs("//title", "//e"))
	for show, hidden := range map[string][]string{
		"//a":     {"/r/c/y", "/r/d"},
		"//a/@k":  {"/r/c/y", "/r/d"},
		"//b":     {"/r/a", "/r/c/y", "/r/d"},
		"//c":     {"/r/a", "/r/b", "/r/d"},
		"//y":     {"/r/a", "/r/b", "/r/c/x", "/r/d"},
		"//title": {"/r/a", "/r/b", "/r/c", "/r/d"},
		"/":       nil,
	} {
		l.wantHidden(l.must((&redact.Redactor{Show: []string{show}}).Redact([]byte(chain))), hidden...)
	}
	both := redact.Redactor{Show: []string{"//c"}, Hide: []string{"//y"}}
	l.wantHidden(l.must(both.Redact([]byte(chain))), "/r/a", "/r/b", "/r/c/y", "/r/d")
}

func TestRefusals(t *testing.T) {
	l := newLab(t)
	signed := l.certificate()
	// Only the digest shows that the Title has no salt, so that hiding it would leave it open to guesses.
	planted := l.replace(signed, `<csr:Salt `, `<csr:Salt Node="/1/1">AAAAAAAAAAAAAAAAAAAAAA==</csr:Salt><csr:Salt `)
	for _, c := range []struct {
		doc   string
		hide  []string
		cause dsig.Cause
	}{
		{signed, []string{"//Title"}, dsig.ErrPolicy},
		{signed, []string{"//Customer", "/"}, dsig.ErrPolicy},
		{signed, []string{"//Title/@ID"}, dsig.ErrPolicy},
		{signed, []string{"//Method"}, dsig.ErrContext},
		{signed, []string{"//Method/Note"}, dsig.ErrContext},
		{l.replace(signed, "Gauge", "Forged"), []string{"//Customer"}, dsig.ErrContent},
		{planted, []string{"//Title"}, dsig.ErrContent},
		{l.sign(&l.signer, certificate), []string{"//Customer"}, dsig.ErrPolicy},
		{`<!DOCTYPE Cert [<!ENTITY c "Acme">]>` + signed, []string{"//Customer"}, dsig.ErrMalformed},
	} {
		var out bytes.Buffer
		r := redact.Redactor{Hide: c.hide, DropSignatures: true}
		l.wantCauses(c.hide[0], r.RedactStream(t.Context(), &out, strings.NewReader(c.doc), int64(len(c.doc))), c.cause)
		if out.Len() > 0 {
			t.Errorf("%s: it wrote %s", c.hide, &out)
		}
	}
	l.wantHidden(l.hide(signed, "//Method", "//Result", "//Note"), "/Cert/Method", "/Cert/Result")
	for _, r := range []redact.Redactor{{}, {Hide: []string{"//Nobody"}}, {Show: []string{"//Nobody"}}, {Hide: []string{"["}}} {
		if _, err := r.Redact([]byte(signed)); err == nil || len(dsig.Causes(err)) > 0 {
			t.Errorf("%+v: got %v", r, err)
		}
	}
}

func TestOtherSignaturesStayOnlyIfTheyHold(t *testing.T) {
	l := newLab(t)
	const doc = `<Cert at="2026-03-01"><Title ID="title">Gauge<!--c--></Title><Customer at="2026-01-01">Acme</Customer></Cert>`
	first := l.sign(l.cosigner("//Customer"), doc)
	title := dsig.Target{Select: "#title"}
	standard := dsig.Signer{Key: l.signer.Key, Mode: dsig.ModeStandard}
	portable, dated, counter := *l.cosigner(), l.signer, standard
	portable.Mode, dated.CreatedFrom, counter.Into = dsig.ModePortable, "//Customer/@at", "/*/Signature[1]"
	flat := l.sign(&portable, first)
	for name, c := range map[string]struct {
		doc         string
		total, stay int
	}{
		"elsewhere":            {l.sign(&l.signer, first, title), 2, 2},
		"lists it too":         {l.sign(l.cosigner("//Customer", "//Title"), first), 2, 2},
		"countersigns a value": {l.sign(&counter, first, dsig.Target{Select: "//SignatureValue"}), 2, 2},
		"flat":                 {flat, 2, 1},
		"does not list it":     {l.sign(l.cosigner("//Title"), first), 2, 1},
		"context":              {l.sign(&l.signer, first, needs("#title", "//Customer")), 2, 1},
		"time":                 {l.sign(&dated, first, title), 2, 1},
		"broken":               {l.replace(l.sign(&standard, first, title), `URI="#title"`, `URI="#gone"`), 2, 1},
		"outside data":         {l.sign(&standard, first, dsig.Target{URI: "copy.xml", Data: []byte(doc)}), 2, 1},
		"the list":             {l.sign(&standard, first, dsig.Target{Select: "/*/Signature"}), 2, 1},
		"a dropped signature":  {l.sign(&standard, flat, dsig.Target{Select: "/*/Signature[2]/SignedInfo"}), 3, 1},
	} {
		r := redact.Redactor{Hide: []string{"//Customer"}}
		if _, err := r.Redact([]byte(c.doc)); errors.Is(err, dsig.ErrPolicy) != (c.stay < c.total) {
			t.Errorf("%s: got %v", name, err)
		}
		r.DropSignatures = true
		if result := l.wantHidden(l.must(r.Redact([]byte(c.doc))), "/Cert/Customer"); len(result.Signatures) != c.stay {
			t.Errorf("%s: %d signatures stay, want %d", name, len(result.Signatures), c.stay)
		}
	}
}

func TestNoDigestStaysThatNothingLeadsTo(t *testing.T) {
	l := newLab(t)
	const doc = `<Cert at="2026-03-01"><Title ID="title">Gauge</Title><Customer ID="c">Acme</Customer><Reference/></Cert>`
	standard := dsig.Signer{Key: l.signer.Key, Mode: dsig.ModeStandard}
	portable := l.signer
	portable.Mode = dsig.ModePortable
	manifestOf := func(id string) string {
		return `<ds:Manifest xmlns:ds="http://www.w3.org/2000/09/xmldsig#" Id="m">` +
			cut(l.sign(&standard, doc, dsig.Target{Select: id}), "<ds:Reference", "</ds:Reference>") + "</ds:Manifest>"
	}
	telling, harmless := manifestOf("#c"), manifestOf("#title")
	title := dsig.Target{Select: "#title"}
	carrying := func(signed, content string) string {
		return l.replace(signed, "</ds:Signature>", "<ds:Object>"+content+"</ds:Object></ds:Signature>")
	}
	inBody := func(content string) string { return l.replace(doc, "</Cert>", content+"</Cert>") }
	redactable := func(doc string) string { return l.sign(l.cosigner("//Customer"), doc) }
	ordinary := l.sign(&standard, doc, title)
	// No Signer signs a Manifest. The Redactor trusts no key, so a right digest is enough.
	signedInBody := func(manifest string) string {
		manifest = regexp.MustCompile(`<([\w:]+)([^<>]*)/>`).ReplaceAllString(manifest, "<$1$2></$1>")
		sum := sha256.Sum256([]byte(manifest))
		signature := l.replace(cut(ordinary, "<ds:Signature", "</ds:Signature>"), `"#title"`, `"#m"`)
		digest := "<ds:DigestValue>" + base64.StdEncoding.EncodeToString(sum[:]) + "</"
		return inBody(manifest + l.replace(signature, cut(signature, "<ds:DigestValue>", "</"), digest))
	}
	const refused = 0
	for name, c := range map[string]struct {
		doc         string
		total, stay int
	}{
		"carried, and not signed":   {redactable(carrying(ordinary, telling)), 2, 1},
		"carried deeper":            {redactable(carrying(ordinary, "<a>"+telling+"</a>")), 2, 1},
		"a SignedInfo alone":        {redactable(carrying(ordinary, cut(ordinary, "<ds:SignedInfo", "</ds:SignedInfo>"))), 2, 1},
		"by the redactable one":     {carrying(redactable(doc), telling), 1, refused},
		"in the body":               {redactable(inBody(telling)), 1, refused},
		"in the body, and signed":   {redactable(signedInBody(telling)), 2, refused},
		"of what is shown":          {redactable(signedInBody(harmless)), 2, 2},
		"bindings of what is shown": {redactable(l.sign(&portable, doc, title)), 2, 2},
		"inside the hidden element": {redactable(l.replace(doc, "Acme", harmless)), 1, 1},
	} {
		r := redact.Redactor{Hide: []string{"//Customer"}}
		if _, err := r.Redact([]byte(c.doc)); errors.Is(err, dsig.ErrPolicy) != (c.stay < c.total) {
			t.Errorf("%s: got %v", name, err)
		}
		r.DropSignatures = true
		redacted, err := r.Redact([]byte(c.doc))
		if c.stay == refused {
			l.wantCauses(name, err, dsig.ErrPolicy)
		} else if stay := strings.Count(l.must(redacted, err), "</ds:Signature>"); stay != c.stay {
			t.Errorf("%s: %d signatures stay, want %d", name, stay, c.stay)
		}
	}
}

func TestWarnsOfWhatAChoiceLeaves(t *testing.T) {
	l := newLab(t)
	nested := l.sign(l.cosigner("//c", "//c/*", "//d"), `<r at="2026-03-01"><t/><c><a/><b/></c><d/></r>`, needs("//a", "//b"))
	unequal := l.sign(l.cosigner("//d"), nested)
	for name, c := range map[string]struct {
		doc    string
		r      redact.Redactor
		places []string
	}{
		"a target that was hidden before": {l.hide(nested, "//a"), redact.Redactor{Hide: []string{"//c"}}, []string{"/r/c/a", "/r/c/b"}},
		"not all signers allow it":        {unequal, redact.Redactor{Show: []string{"//t"}}, []string{"/r/c"}},
		"it was not asked for":            {unequal, redact.Redactor{Hide: []string{"//d"}}, nil},
	} {
		var places []string
		c.r.Warn = func(e *dsig.Error) { places = append(places, e.Path) }
		l.must(c.r.Redact([]byte(c.doc)))
		if !slices.Equal(places, c.places) {
			t.Errorf("%s: got %q, want %q", name, places, c.places)
		}
	}
}

func TestWarnings(t *testing.T) {
	l := newLab(t)
	doc := l.sign(l.with("//secret", "//secret/*"), `<?note for Acme Ltd?><r at="2026-03-01"><a>Acme Ltd.</a><a>Acme Ltds</a>`+
		`<secret no="DE-4711"><name>Acme <![CDATA[Ltd]]></name><tiny>yes</tiny></secret><b ref="see DE-4711">yes</b></r>`,
		needs("//name", "//b"))
	var places []string
	r := redact.Redactor{Hide: []string{"//secret"}, Warn: func(e *dsig.Error) { places = append(places, e.Path) }}
	l.must(r.Redact([]byte(doc)))
	if want := []string{"/r/secret/name", "/", "/r/a", "/r/b/@ref"}; !slices.Equal(places, want) {
		t.Errorf("got %q, want %q", places, want)
	}
}

func TestList(t *testing.T) {
	l := newLab(t)
	doc := l.hide(l.sign(l.cosigner("//Customer", "//Method"), l.sign(l.cosigner("/*/*"), certificate)), "//Method")
	got, err := new(redact.Redactor).List(t.Context(), strings.NewReader(doc), int64(len(doc)))
	if want := []redact.Element{{"/Cert/Customer[1]", false}, {"/Cert/Method[1]", true}}; !slices.Equal(got, want) {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
}

// A large file is hashed in blocks, on another goroutine, under a list that has been guessed from its text.
func TestLargeDocument(t *testing.T) {
	l := newLab(t)
	entry := "<e><!--c--><f>" + strings.Repeat("text ", 200) + "</f></e>"
	signed := l.sign(l.with("//e"), `<r at="2026-03-01">`+strings.Repeat(entry, 600)+`<g/></r>`, needs("//e[9]", "//g"))
	redacted := l.hide(signed, "//e[2]", "//e[600]")
	list := cut(signed, "<csr:Disclosures", "</csr:Disclosures>")
	l.wantHidden(redacted, "/r/e[2]", "/r/e[600]")
	l.wantHidden(l.replace(redacted, "<ds:Object>", "<!--"+list+"--><ds:Object>"), "/r/e[2]", "/r/e[600]")

	// Neither a true list nor a SignedInfo in a comment stands in for the real one.
	salt := cut(signed, `<csr:Salt Node="/1/3">`, "</csr:Salt>")
	_, err := l.verifier.Verify([]byte(l.replace(l.replace(signed, salt, ""), "<ds:Object>", "<!--"+list+"--><ds:Object>")))
	l.wantCauses("a decoy list", err, dsig.ErrContent)
	decoy := l.replace(cut(signed, "<ds:Signature", "</ds:Signature>"), "/g[1]", "/e[1]")
	l.wantHidden(l.replace(signed, "<ds:Signature", "<!--"+decoy+"--><ds:Signature"))

	tight := redact.Redactor{Hide: []string{"//e[2]"}, Limits: dsig.Limits{DisclosureBytes: 100_000}}
	if _, err := tight.Redact([]byte(signed)); !errors.Is(err, dsig.ErrLimit) {
		t.Errorf("past the limit: got %v", err)
	}
}
