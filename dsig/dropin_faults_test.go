package dsig_test

import (
	"crypto/x509"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// Each test here is a fault that goxmldsig's users report, and shows it in goxmldsig too.

func TestReportedTraversalLimit(t *testing.T) {
	c := newContextSet(t, "p256")
	el := etreeRoot(t, signedText(t, c.signOld.SignEnveloped, "<r>"+strings.Repeat("<a/>", 1100)+"</r>"))
	if _, err := c.checkOld.Validate(el); err == nil || err.Error() != "traversal limit reached" {
		t.Errorf("goxmldsig: %v", err)
	}
	wantSameText(t, c.accepts(t, el), "<r>"+strings.Repeat("<a></a>", 1100)+"</r>")
}

func TestReportedValidateInMemory(t *testing.T) {
	c := newContextSet(t, "p256")
	const doc = `<r xmlns:p="urn:p" ID="r"><p:a>1</p:a></r>`
	theirs := outcome(c.signOld.SignEnveloped(etreeRoot(t, doc))).or(t)
	wantSameText(t, c.accepts(t, outcome(c.sign.SignEnveloped(etreeRoot(t, doc))).or(t)), doc)
	wantSameText(t, c.accepts(t, theirs), doc)
	c.oldAccepts(t, theirs, false)
}

func TestReportedSecondReference(t *testing.T) {
	c := newContextSet(t, "rsa")
	s := c.signer(dsig.ModeStandard)
	s.Canonicalization, s.Into = dsig.CanonicalXML10ExclusiveAlgorithmId, "#a"
	doc := sign(t, s, `<r><a ID="a">1</a><b ID="b">2</b></r>`, dsig.Target{Select: "#a"}, dsig.Target{Select: "#b"})
	wantSameText(t, c.accepts(t, etreeRoot(t, doc).SelectElement("a")), `<a ID="a">1</a>`)
	edited := etreeRoot(t, edit(t, doc, ">2<", ">3<")).SelectElement("a")
	c.oldAccepts(t, edited, true)
	c.refuses(t, edited, dsig.ErrContent)
}

func TestReportedAncestorPrefix(t *testing.T) {
	for _, name := range []string{"exclusive", "1.0", "1.1"} {
		c := newContextSet(t, "rsa").use(name, "")
		s := c.signer(dsig.ModeStandard)
		s.Canonicalization, s.Into = c.sign.Canonicalizer.Algorithm(), "#a"
		const doc = `<r xmlns:p="urn:p"><p:a ID="a">1</p:a></r>`
		el := etreeRoot(t, sign(t, s, doc, dsig.Target{Select: "#a"})).SelectElement("a")
		if _, err := c.checkOld.Validate(el); err == nil || !strings.Contains(err.Error(), "undeclared namespace prefix") {
			t.Errorf("goxmldsig: %v", err)
		}
		const want = `<p:a xmlns:p="urn:p" ID="a">1</p:a>`
		wantSameText(t, c.accepts(t, el), want)
		wantSameText(t, c.accepts(t, outcome(c.sign.SignEnveloped(etreeRoot(t, doc).SelectElement("a"))).or(t)), want)
	}
}

func TestReportedCanonicalForms(t *testing.T) {
	for name, tc := range map[string]struct{ form, list, doc, want string }{
		"attribute order": {"1.1", "", `<r xmlns:p="urn:b" xmlns:q="urn:a" p:k="1" q:m="2"/>`, `<r xmlns:p="urn:b" xmlns:q="urn:a" q:m="2" p:k="1"></r>`},
		"PrefixList":      {"exclusive", "p", `<r xmlns:p="urn:p">p:v</r>`, `<r xmlns:p="urn:p">p:v</r>`},
		"comments":        {"exclusive comments", "", `<r ID="r"><!--c--><a/></r>`, `<r ID="r"><a></a></r>`},
		"instruction":     {"1.1", "", `<?xml-stylesheet href="a"?><r/>`, `<r></r>`},
	} {
		t.Run(name, func(t *testing.T) {
			c := newContextSet(t, "p256").use(tc.form, tc.list)
			ours := signedText(t, c.sign.SignEnveloped, tc.doc)
			verify(t, c.verifier(), ours)
			wantSameText(t, c.accepts(t, etreeRoot(t, ours)), tc.want)

			el := etreeRoot(t, tc.doc)
			theirs := outcome(dsig.Marshal(putInPlace(el, outcome(c.signOld.SignEnveloped(el)).or(t)))).or(t)
			if _, err := c.verifier().Verify(theirs); !errors.Is(err, dsig.ErrContent) && !errors.Is(err, dsig.ErrSignature) {
				t.Errorf("goxmldsig's signature, under the standard: %v", err)
			}
		})
	}
}

func TestReportedIndentedBase64(t *testing.T) {
	c := newContextSet(t, "rsa")
	el := etreeRoot(t, signedText(t, c.signOld.SignEnveloped, "<r/>"))
	value := el.FindElement("Signature/SignatureValue")
	value.SetText("\n\t" + value.Text()[:64] + "\n    " + value.Text()[64:] + "\n  ")
	c.oldAccepts(t, el, false)
	c.accepts(t, el)
}

func TestReportedKeyInfo(t *testing.T) {
	for name, form := range map[string]dsig.KeyInfoForm{"rollover": dsig.KeyInfoNone, "KeyValue": dsig.KeyInfoKeyValue} {
		t.Run(name, func(t *testing.T) {
			c := newContextSet(t, "rsa")
			s := c.signer(dsig.ModeStandard)
			s.KeyInfo = form
			el, next := etreeRoot(t, sign(t, s, "<r/>")), testenv.ID(t, "rsa1024", "next").Cert
			c.certStore.Roots = []*x509.Certificate{next, c.id.Cert}
			c.oldAccepts(t, el, false)
			c.accepts(t, el)
			c.certStore.Roots = []*x509.Certificate{next}
			if _, err := c.check.Validate(el); err == nil {
				t.Error("a key that is not pinned was accepted")
			}
		})
	}
}

func TestReportedNamelessCertificate(t *testing.T) {
	for cause, spoil := range map[dsig.Cause]func(*contextSet){
		dsig.ErrUntrusted: func(c *contextSet) { c.certStore.Roots = testenv.ID(t, "p256", "other").Certs() },
		dsig.ErrExpired: func(c *contextSet) {
			c.check.Clock = dsig.NewFakeClockAt(time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC))
			c.checkOld.Clock = c.check.Clock
		},
	} {
		c := newContextSet(t, "p256")
		el := etreeRoot(t, signedText(t, c.signOld.SignEnveloped, "<r/>"))
		spoil(c)
		err := c.refusal(t, el, cause)
		wantSameText(t, err.Error(), outcome(c.checkOld.Validate(el)).err.Error())
		detail, _ := errors.AsType[*dsig.Error](err)
		if !c.id.Cert.Equal(detail.Certificate) || !strings.Contains(detail.Message, "CN=drop-in") {
			t.Errorf("the detail does not name the certificate: %v", detail)
		}
	}
}

func TestReportedLossyWriter(t *testing.T) {
	c := newContextSet(t, "p256")
	for _, doc := range []string{`<r>a&#13;b</r>`, `<r k="a&#10;b"/>`} {
		signed := outcome(c.sign.SignEnveloped(etreeRoot(t, doc))).or(t)
		verify(t, c.verifier(), string(outcome(dsig.Marshal(signed)).or(t)))
		verify(t, c.verifier(), outcome(etree.NewDocumentWithRoot(signed).WriteToString()).or(t), dsig.ErrContent)
	}
}

// TestDropInCorpus hands Validate the target of every enveloped signature.
func TestDropInCorpus(t *testing.T) {
	files, handled := 0, 0
	for _, row := range testenv.Manifest(t, "signed") {
		if !slices.Contains(strings.Split(row["features"], ","), "enveloped") {
			continue
		}
		root := outcome(tree.Parse(testenv.Read(t, testenv.Shared(t, "corpus", "signed", row["file"])))).or(t).Root()
		if root.Tag == dsig.SignatureTag {
			continue // it lists that transform, but is enveloping
		}
		files++
		t.Run(row["file"], func(t *testing.T) {
			v := corpusVerifier(t, row)
			for _, key := range v.PublicKeys { // a store holds only certificates
				v.Certificates = append(v.Certificates, &x509.Certificate{PublicKey: key, NotAfter: time.Now().Add(time.Hour)})
			}
			ctx := dsig.NewDefaultValidationContext(&dsig.MemoryX509CertificateStore{Roots: v.Certificates})
			ctx.Clock = v.Clock
			valid, invalid := 0, 0
			for _, signature := range root.FindElements("//Signature[namespace-uri()='" + dsig.Namespace + "']") {
				for el := tree.Parent(signature); el != nil; el = tree.Parent(el) {
					ctx.IdAttribute = envelopingID(el, signature, el == root)
					if ctx.IdAttribute == "" {
						continue
					}
					if _, err := ctx.Validate(el); err == nil {
						valid++
					} else if invalid++; row["expected"] == "valid" {
						t.Errorf("%s: %v %v", el.Tag, err, dsig.Errors(err))
					}
					break
				}
			}
			if valid+invalid == 0 || (invalid == 0) != (row["expected"] == "valid") {
				t.Fatalf("want %s, got %d valid and %d invalid", row["expected"], valid, invalid)
			}
			handled++
		})
	}
	t.Logf("Validate gives the expected verdict on %d of %d files with an enveloped signature", handled, files)
}

// envelopingID returns the IdAttribute under which signature refers to el, or "".
func envelopingID(el, signature *etree.Element, isRoot bool) string {
	for _, reference := range signature.FindElements("SignedInfo/Reference[@URI]") {
		uri := reference.SelectAttrValue("URI", "")
		if isRoot && (uri == "" || uri == "#xpointer(/)") {
			return dsig.DefaultIdAttr
		}
		for _, a := range el.Attr {
			if uri == "#"+a.Value {
				return a.FullKey()
			}
		}
	}
	return ""
}
