package dsig_test

// Each test here pins a difference that docs/migration.md lists. The faults that
// goxmldsig's users report are in dropin_faults_test.go.

import (
	"crypto"
	"encoding/base64"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/beevik/etree"
	goxmldsig "github.com/russellhaering/goxmldsig"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlgen"
)

func TestMigrationNewFields(t *testing.T) {
	if reflect.TypeFor[dsig.ValidationContext]().Comparable() || !reflect.TypeFor[goxmldsig.ValidationContext]().Comparable() {
		t.Error("only goxmldsig's ValidationContext should be comparable")
	}
	if ours, theirs := reflect.TypeFor[dsig.ValidationContext]().NumField(), reflect.TypeFor[goxmldsig.ValidationContext]().NumField(); ours <= theirs {
		t.Errorf("%d fields against %d: an unkeyed literal would still compile", ours, theirs)
	}
}

func TestMigrationErrorsKeepTheirText(t *testing.T) {
	c := newContextSet(t, "rsa")
	doc := signedText(t, c.signOld.SignEnveloped, `<r ID="r">1</r>`)
	for _, tc := range []struct {
		old, replacement string
		resign           bool
		cause            dsig.Cause
	}{
		{">1<", ">2<", false, dsig.ErrContent},
		{"<ds:Reference ", `<ds:Reference Id="x" `, false, dsig.ErrSignature},
		{"#rsa-sha256", "#rsa-other", false, dsig.ErrUnsupported},
		{"xml-c14n11", "other", false, dsig.ErrUnsupported},
		{"#enveloped-signature", "#other", true, dsig.ErrUnsupported},
		{"xmlenc#sha256", "xmlenc#other", true, dsig.ErrUnsupported},
	} {
		el := etreeRoot(t, edit(t, doc, tc.old, tc.replacement))
		if signedInfo := el.FindElement("//SignedInfo"); tc.resign {
			c.resign(t, signedInfo.Parent(), outcome(c.sign.Canonicalizer.Canonicalize(signedInfo)).or(t))
		}
		err := c.refusal(t, el, tc.cause)
		wantSameText(t, err.Error(), outcome(c.checkOld.Validate(el)).err.Error())
		if detail, ok := errors.AsType[*dsig.Error](err); !ok || detail.Cause != tc.cause {
			t.Errorf("%v has the detail %v", err, detail)
		}
	}
	for xml, want := range map[string]error{
		"<r/>":                           dsig.ErrMissingSignature,
		edit(t, doc, `ID="r"`, `ID="s"`): dsig.ErrMissingSignature,
		edit(t, doc, "<ds:KeyInfo>", "<ds:SignedInfo/><ds:KeyInfo>"): dsig.ErrInvalidSignature,
	} {
		if ours, theirs := outcome(c.check.Validate(etreeRoot(t, xml))).err, outcome(c.checkOld.Validate(etreeRoot(t, xml))).err; ours != want || theirs != want {
			t.Errorf("got %v and, from goxmldsig, %v; want %v", ours, theirs, want)
		}
	}
	for _, uri := range []string{"urn:other", dsig.ECDSASHA256SignatureMethod} {
		wantSameText(t, c.sign.SetSignatureMethod(uri).Error(), c.signOld.SetSignatureMethod(uri).Error())
	}
	wantSameText(t, outcome(c.sign.SignString("")).err.Error(), outcome(c.signOld.SignString("")).err.Error())
	wantSameText(t, outcome(dsig.NewSigningContext(nil, nil)).err.Error(), outcome(goxmldsig.NewSigningContext(nil, nil)).err.Error())
	c.sign.Hash, c.signOld.Hash = crypto.MD5, crypto.MD5
	wantSameText(t, outcome(c.sign.SignEnveloped(etree.NewElement("r"))).err.Error(), outcome(c.signOld.SignEnveloped(etree.NewElement("r"))).err.Error())
}

func TestMigrationErrorsWithNewText(t *testing.T) {
	c := newContextSet(t, "p256")
	el := etreeRoot(t, signedText(t, c.signOld.SignEnveloped, "<r/>"))
	el.FindElement("//SignatureValue").SetText("not base64!")
	wantMention(t, outcome(c.checkOld.Validate(el)).err, "Could not decode signature")
	wantMention(t, c.refusal(t, el, dsig.ErrMalformed), "SignatureValue is not base64")
}

func TestMigrationEveryReference(t *testing.T) {
	c := newContextSet(t, "rsa")
	doc := sign(t, c.signer(dsig.ModeStandard), "<r/>", dsig.Target{}, dsig.Target{URI: "urn:outside", Data: []byte("1")})
	c.oldAccepts(t, etreeRoot(t, doc), true)
	err := c.refusal(t, etreeRoot(t, doc), dsig.ErrUnsupported)
	wantMention(t, err, "Reference 2 ")
	if !errors.Is(err, dsig.ErrInvalidSignature) || !errors.Is(err, errors.New("saml: invalid signature")) {
		t.Errorf("%v is not an invalid signature to both goxmldsig and crewjam/saml", err)
	}
}

func TestMigrationStrictGrammar(t *testing.T) {
	c := newContextSet(t, "p256")
	doc := signedText(t, c.signOld.SignEnveloped, "<r/>")
	for _, extra := range []string{"<other/>", "text", "<ds:Object/>"} {
		el := etreeRoot(t, edit(t, doc, "<ds:KeyInfo>", extra+"<ds:KeyInfo>"))
		c.oldAccepts(t, el, true)
		if err := c.refusal(t, el, dsig.ErrMalformed); !errors.Is(err, dsig.ErrInvalidSignature) {
			t.Errorf("%s: %v", extra, err)
		}
	}
}

func TestMigrationWellFormedTrees(t *testing.T) {
	c := newContextSet(t, "p256")
	for name, spoil := range map[string]func(*etree.Element){
		"unbound prefix":     func(el *etree.Element) { el.CreateAttr("xsi:type", "T") },
		"control character":  func(el *etree.Element) { el.SetText("\x01") },
		"directive":          func(el *etree.Element) { el.CreateDirective("D") },
		"repeated attribute": func(el *etree.Element) { el.Attr = append(el.Attr, el.Attr[0]) },
	} {
		t.Run(name, func(t *testing.T) {
			el := etreeRoot(t, `<r k="1"><a/></r>`)
			spoil(el)
			signed := el.Copy()
			signed.AddChild(outcome(c.signOld.ConstructSignature(el, true)).or(t))
			c.oldAccepts(t, signed, true)
			for _, err := range []error{outcome(c.check.Validate(signed)).err, outcome(c.sign.SignEnveloped(el)).err} {
				if !errors.Is(err, dsig.ErrSyntax) {
					t.Errorf("got %v", err)
				}
			}
		})
	}
}

func TestMigrationLimits(t *testing.T) {
	c := newContextSet(t, "p256")
	el := etreeRoot(t, signedText(t, c.signOld.SignEnveloped, "<r/>"))
	el.CreateAttr(strings.Repeat("k", 3000), "")
	el.RemoveChildAt(0)
	el.AddChild(outcome(c.signOld.ConstructSignature(el, true)).or(t))
	c.oldAccepts(t, el, true)
	if _, err := c.check.Validate(el); !errors.Is(err, dsig.ErrLimit) {
		t.Errorf("got %v", err)
	}
	c.check.Limits.NameBytes = 3000
	c.accepts(t, el)
}

func TestMigrationPartialTransform(t *testing.T) {
	c := newContextSet(t, "rsa")
	without := func(name string) *etree.Element {
		steps := []dsig.Step{{Algorithm: dsig.EnvelopedSignatureAltorithmId}, {Algorithm: dsig.XPathTransform, XPath: "not(ancestor-or-self::" + name + ")"}}
		s := c.signer(dsig.ModeStandard)
		s.Into = "//seal"
		return etreeRoot(t, sign(t, s, "<r><open/><seal/></r>", dsig.Target{Steps: steps}))
	}
	c.oldAccepts(t, without("seal"), false)
	wantSameText(t, c.accepts(t, without("seal")), "<r><open></open></r>")
	c.refuses(t, without("open"), dsig.ErrUnsigned)
}

func TestMigrationCommentInAValue(t *testing.T) {
	c := newContextSet(t, "p256").use("exclusive comments", "")
	const plain, commented = `<r ID="r"><name>ann.example</name></r>`, `<r ID="r"><name>ann<!--c-->.example</name></r>`
	doc := signedText(t, c.sign.SignEnveloped, plain)
	between := etreeRoot(t, edit(t, doc, "<name>", "<!--c--><name>"))
	wantSameText(t, c.accepts(t, between), plain)
	c.oldAccepts(t, between, false)
	split := edit(t, doc, "ann", "ann<!--c-->")
	verify(t, c.verifier(), split)
	c.refuses(t, etreeRoot(t, split), dsig.ErrContent)
	c.refuses(t, etreeRoot(t, `<w xmlns:w="urn:w">`+split+"</w>").SelectElement("r"), dsig.ErrContent)

	wantSameText(t, c.accepts(t, etreeRoot(t, signedText(t, c.signOld.SignEnveloped, commented))), commented)
	signed := outcome(c.sign.SignEnveloped(etreeRoot(t, commented))).or(t)
	wantSameText(t, etreeText(t, signed.SelectElement("name")), "<name>ann.example</name>")
	c.oldAccepts(t, signed, true)
	wantMention(t, outcome(c.sign.ConstructSignature(etreeRoot(t, commented), true)).err, "holds a comment")

	c.oldAccepts(t, outcome(c.sign.SignEnveloped(etreeRoot(t, `<r ID="r"><!--c--><a/></r>`))).or(t), false)
}

func TestMigrationCanonicalizers(t *testing.T) {
	const doc = `<r xmlns:p="urn:p" xml:lang="de"><a xmlns:unused="urn:u"><!--c--></a></r>`
	for name, want := range map[string]string{"1.1": `<a xmlns:p="urn:p" xmlns:unused="urn:u" xml:lang="de"></a>`, "exclusive": `<a></a>`} {
		ours, theirs := canonicalizerPair(name, "")
		root := etreeRoot(t, doc)
		wantSameText(t, string(outcome(ours.Canonicalize(root.SelectElement("a"))).or(t)), want)
		wantSameText(t, etreeText(t, root), doc)
		if octets := outcome(theirs.Canonicalize(root.SelectElement("a"))).or(t); string(octets) == want && etreeText(t, root) == doc {
			t.Errorf("goxmldsig's %s does the same", name)
		}
	}
}

func TestMigrationExclusiveSigningKeepsTheTree(t *testing.T) {
	c := newContextSet(t, "p256").use("exclusive", "")
	const doc = `<r xmlns:unused="urn:u"><!--c--><a></a></r>`
	ours, theirs := etreeRoot(t, doc), etreeRoot(t, doc)
	signed := outcome(c.sign.SignEnveloped(ours)).or(t)
	signed.RemoveChild(signed.SelectElement("Signature"))
	outcome(c.signOld.SignEnveloped(theirs)).or(t)
	wantSameText(t, etreeText(t, ours)+etreeText(t, signed)+etreeText(t, theirs), doc+doc+"<r><a></a></r>")
}

func TestMigrationNestedCopy(t *testing.T) {
	c := newContextSet(t, "p256")
	el := etreeRoot(t, `<r xmlns:p="urn:p" xml:lang="de"><a ID="a"/></r>`).SelectElement("a")
	for name, want := range map[string]string{"1.1": `<a ID="a" xmlns:p="urn:p" xml:lang="de">`, "exclusive": `<a ID="a" xmlns:p="urn:p">`} {
		tag, _, _ := strings.Cut(etreeText(t, outcome(c.use(name, "").sign.SignEnveloped(el)).or(t)), "<ds:")
		wantSameText(t, tag, want)
	}
}

func TestMigrationSignedInfoUnderXMLLang(t *testing.T) {
	c := newContextSet(t, "p256")
	for doc, want := range map[string]dsig.AlgorithmID{`<r/>`: dsig.CanonicalXML11AlgorithmId, `<r xml:lang="de"/>`: dsig.CanonicalXML10ExclusiveAlgorithmId} {
		signed := signedText(t, c.sign.SignEnveloped, doc)
		wantSameText(t, etreeRoot(t, signed).FindElement("//CanonicalizationMethod").SelectAttrValue("Algorithm", ""), want.String())
		c.oldAccepts(t, etreeRoot(t, signed), true)
		verify(t, c.verifier(), signed)
	}
}

func TestMigrationInstructionsBeforeTheRoot(t *testing.T) {
	c := newContextSet(t, "p256")
	const style = `<?xml-stylesheet href="a"?>`
	doc := signedText(t, c.sign.SignEnveloped, style+"<r/>")
	c.accepts(t, etreeRoot(t, doc))
	c.oldAccepts(t, etreeRoot(t, doc), false)
	c.refuses(t, etreeRoot(t, edit(t, doc, `href="a"`, `href="b"`)), dsig.ErrContent)
	c.refuses(t, etreeRoot(t, edit(t, doc, style, "")), dsig.ErrContent)
	c.oldAccepts(t, etreeRoot(t, signedText(t, c.sign.SignEnveloped, style+`<r ID="r"/>`)), true)

	added := style + signedText(t, c.sign.SignEnveloped, "<r/>") // this is what goxmldsig would sign
	c.accepts(t, etreeRoot(t, added))
	verify(t, c.verifier(), added, dsig.ErrContent)
}

func TestMigrationAttributeOrder(t *testing.T) {
	c := newContextSet(t, "p256")
	const doc = `<r xmlns:p="urn:b" xmlns:q="urn:a" p:k="" q:m=""/>`
	c.oldAccepts(t, etreeRoot(t, signedText(t, c.sign.SignEnveloped, doc)), false)
	c.accepts(t, etreeRoot(t, signedText(t, c.signOld.SignEnveloped, doc)))
}

func TestMigrationDefaultNamespaceUnderExclusive(t *testing.T) {
	for doc, list := range map[string]string{`<p:r xmlns:p="urn:p" xmlns="urn:d"/>`: "#default", `<r xmlns=""/>`: ""} {
		for name, agreed := range map[string]bool{"exclusive": false, "1.1": true} {
			c := newContextSet(t, "p256").use(name, list)
			c.oldAccepts(t, outcome(c.sign.SignEnveloped(etreeRoot(t, doc))).or(t), agreed)
		}
	}
	c := newContextSet(t, "p256").use("exclusive", "")
	c.oldAccepts(t, outcome(c.sign.SignEnveloped(etreeRoot(t, `<r xmlns=""><a/></r>`).SelectElement("a"))).or(t), true)
}

func TestMigrationCopyThatNeedsItsPlace(t *testing.T) {
	for name, attribute := range map[string]string{"1.1": `xml:base="a/"`, "1.0": `xml:id="r"`} {
		c := newContextSet(t, "p256").use(name, "")
		el := etreeRoot(t, `<r `+attribute+`><a ID="a"/></r>`).SelectElement("a")
		signed := outcome(c.sign.SignEnveloped(el)).or(t)
		c.refuses(t, signed, dsig.ErrContent)
		c.accepts(t, putInPlace(el, signed))
	}
}

func TestMigrationPrefixListIsWritten(t *testing.T) {
	c := newContextSet(t, "p256").use("exclusive", "p")
	for _, c.sign.Canonicalizer = range []dsig.Canonicalizer{c.sign.Canonicalizer, c.signOld.Canonicalizer} {
		el := etreeRoot(t, signedText(t, c.sign.SignEnveloped, `<r xmlns:p="urn:p"/>`))
		wantSameText(t, el.FindElement("//Transform/InclusiveNamespaces").SelectAttrValue("PrefixList", ""), "p")
		c.oldAccepts(t, el, true)
	}
}

func TestMigrationAnyPrefix(t *testing.T) {
	c := newContextSet(t, "p256")
	for _, c.sign.Prefix = range []string{"", "dsig", "xmldsig"} {
		c.oldAccepts(t, outcome(c.sign.SignEnveloped(etreeRoot(t, `<r xmlns="urn:r"/>`))).or(t), true)
	}
}

func TestMigrationRespelling(t *testing.T) {
	c := newContextSet(t, "p256").use("exclusive", "")
	const (
		start    = `<Response xmlns="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:p="urn:p" xmlns:q="urn:q">`
		response = start + `<p:a z="" k="" xmlns:q="urn:q" xmlns:unused="urn:u"><!--c--></p:a></Response>`
	)
	assembled := etreeRoot(t, response).Copy()
	outcome(c.sign.SignEnveloped(assembled)).or(t)
	wantSameText(t, etreeText(t, assembled), start+`<p:a xmlns:p="urn:p" xmlns:unused="urn:u" k="" z=""><!--c--></p:a></Response>`)
	for _, el := range []*etree.Element{etreeRoot(t, response), etreeRoot(t, edit(t, response, "protocol", "other")).Copy()} {
		before := etreeText(t, el)
		outcome(c.sign.SignEnveloped(el)).or(t)
		wantSameText(t, etreeText(t, el), before)
	}

	respelled := 0
	forms := func(root *etree.Element) (all string) {
		for _, el := range append(root.FindElements(".//*"), root) {
			for _, name := range canonicalizerNames {
				canonicalizer, _ := canonicalizerPair(name, "q")
				all += string(outcome(canonicalizer.Canonicalize(el)).or(t))
			}
		}
		return all
	}
	for seed := range 100 {
		r := xmlgen.Rand(seed)
		el := outcome(tree.Parse([]byte(start + xmlgen.Tree(r, 15).Spell(r) + "</Response>"))).or(t).Root().Copy()
		spelling, want := etreeText(t, el), forms(el)
		outcome(c.sign.SignEnveloped(el)).or(t)
		if wantSameText(t, forms(el), want); etreeText(t, el) != spelling {
			respelled++
		}
	}
	if respelled < 10 {
		t.Errorf("only %d trees were respelled", respelled)
	}
}

func TestMigrationOlderSignatures(t *testing.T) {
	c := newContextSet(t, "p256")
	once := etreeRoot(t, signedText(t, c.sign.SignEnveloped, `<r at="2026-01-02"/>`))
	twice := outcome(c.sign.SignEnveloped(once)).or(t)
	c.refuses(t, twice, dsig.ErrContent) // the first signature is the one that is checked
	c.oldAccepts(t, twice, false)
	c.sign.Binding = &dsig.Binding{CreatedFrom: "/r/@at"}
	wantMention(t, outcome(c.sign.SignEnveloped(once)).err, "would break the older signature")
}

func TestMigrationSHA1(t *testing.T) {
	c := newContextSet(t, "rsa1024")
	c.sign.Hash = crypto.SHA1
	c.accepts(t, outcome(c.sign.SignEnveloped(etreeRoot(t, "<r/>"))).or(t))
	c.sign.Binding = &dsig.Binding{}
	wantCauses(t, outcome(c.sign.SignEnveloped(etreeRoot(t, "<r/>"))).err, dsig.ErrUnsupported)
	s := c.signer(dsig.ModeCSR)
	s.Hash, s.AllowWeak = crypto.SHA1, true
	c.refuses(t, etreeRoot(t, sign(t, s, "<r/>")), dsig.ErrUnsupported)
}

func TestMigrationECDSA(t *testing.T) {
	c := newContextSet(t, "p256")
	for _, c.sign.StandardECDSA = range []bool{false, true} {
		doc := signedText(t, c.sign.SignEnveloped, "<r/>")
		el := etreeRoot(t, doc)
		value := outcome(base64.StdEncoding.DecodeString(el.FindElement("//SignatureValue").Text())).or(t)
		_, err := (&dsig.Verifier{Certificates: c.id.Certs()}).Verify([]byte(doc))
		if (len(value) == 64) != c.sign.StandardECDSA || (err == nil) != c.sign.StandardECDSA {
			t.Errorf("StandardECDSA %v: %d bytes, and Verifier says %v", c.sign.StandardECDSA, len(value), err)
		}
		c.accepts(t, el)
		c.oldAccepts(t, el, !c.sign.StandardECDSA)
	}
}

func TestMigrationAcceptsMore(t *testing.T) {
	c := newContextSet(t, "ed25519")
	c.accepts(t, outcome(c.sign.SignEnveloped(etreeRoot(t, "<r/>"))).or(t))

	c = newContextSet(t, "rsa")
	c.certStore.Roots = append(testenv.ID(t, "rsa1024", "next").Certs(), c.id.Cert)
	for _, form := range []dsig.KeyInfoForm{dsig.KeyInfoNone, dsig.KeyInfoKeyValue} {
		s := c.signer(dsig.ModeStandard)
		s.KeyInfo = form
		el := etreeRoot(t, sign(t, s, "<r/>"))
		c.oldAccepts(t, el, false)
		c.accepts(t, el)
	}
}

func TestMigrationDetachedAssertion(t *testing.T) {
	c := newContextSet(t, "p256")
	for _, portable := range []bool{false, true} {
		c.refuses(t, nsDetached(t, itemOf(t, c.boundItem(t, portable))), dsig.ErrLocation)
		c.accepts(t, nsDetached(t, etreeRoot(t, signedText(t, c.sign.SignEnveloped, boundOrder))))
	}
}

func TestMigrationMarshal(t *testing.T) {
	const doc = `<r xmlns:p="urn:p" k="a&#xA;b"><p:a xmlns:p="urn:p">a&#xD;b</p:a></r>`
	wantSameText(t, string(outcome(dsig.Marshal(etreeRoot(t, doc))).or(t)), doc)
}
