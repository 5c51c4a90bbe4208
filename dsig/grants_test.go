package dsig_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// These tests are of what a reference that holds is taken to mean.

const (
	manifestType = `Type="` + dsig.Namespace + `Manifest"`
	bindingsType = `Type="http://www.example.org/xmldsig-csr/#Bindings"`
	timedRoot    = `<Doc xmlns:csr="http://www.example.org/xmldsig-csr/" csr:created="` + vCreated + `">`
	// longExclusive is vExclusive in canonical form, for use inside what is digested.
	longExclusive = `<ds:Transform Algorithm="` + vExc + `"></ds:Transform>`
)

func granted(s *dsig.Signature) (flags []bool) {
	for _, ref := range s.References {
		flags = append(flags, ref.Granted)
	}
	return flags
}

func TestBindingsCountOnlyFromSignedInfo(t *testing.T) {
	const order = `<Order Id="order"><Note>forged</Note></Order>`
	portable := sign(t, vSigner(dsig.ModePortable), timedRoot+order+`</Doc>`, dsig.Target{Select: "#order"})
	object := vElement(t, portable, "ds:Object")
	digest := strings.Split(portable, "<ds:DigestValue>")[2]
	digest, _, _ = strings.Cut(digest, "<")
	toBindings := `<ds:Reference ` + bindingsType + ` URI="#sig-1-csr"><ds:Transforms>` + longExclusive + `</ds:Transforms>` +
		`<ds:DigestMethod Algorithm="` + vSHA256 + `"></ds:DigestMethod><ds:DigestValue>` + digest + `</ds:DigestValue></ds:Reference>`
	manifest := vManifest("m", toBindings)
	withoutNote := vReference(`URI="#order"`, `<Order Id="order"></Order>`, vXPath("", "not(ancestor-or-self::Note)"), vExclusive)
	for _, attrs := range []string{"", manifestType} {
		signature := vSignature(t, withoutNote+vReference(`URI="#m" `+attrs, manifest, vExclusive), object)
		doc := timedRoot + order + manifest + signature + `</Doc>`
		if result := verify(t, vVerifier(), doc); len(result.Signatures[0].References) != 3 {
			t.Errorf("%q: the bindings were read", attrs)
		}
		v := vVerifier("//Note")
		v.RequireCSR = true
		verify(t, v, doc, dsig.ErrUnsigned, dsig.ErrPolicy)
	}
}

func TestOnlyAChainOfTypedManifestsGrants(t *testing.T) {
	const data = `<a ID="a">1</a>`
	inner := vManifest("inner", vReference(`URI="#a"`, data))
	for _, c := range []struct {
		outerType, innerType string
		want                 []bool
	}{
		{manifestType, manifestType, []bool{true, true, true}},
		{manifestType, "", []bool{true, true, false}},
		{"", manifestType, []bool{true, false, false}},
		{"", "", []bool{true, false, false}},
	} {
		outer := vManifest("outer", vReference(strings.TrimSpace(c.innerType+` URI="#inner"`), inner, longExclusive))
		doc := "<r>" + data + inner + outer + vSignature(t, vReference(`URI="#outer" `+c.outerType, outer, vExclusive)) + "</r>"
		result := verify(t, vVerifier(), doc)
		s := result.Signatures[0]
		if !slices.Equal(granted(s), c.want) {
			t.Errorf("%+v: granted %v", c, granted(s))
		}
		for _, ref := range s.References {
			if _, err := result.Octets(ref); ref.Granted {
				wantCauses(t, err)
			} else {
				wantCauses(t, err, dsig.ErrUnsigned)
			}
		}
		if covered := vContent(t, result, "#a") == data; covered != c.want[2] {
			t.Errorf("%+v: #a is covered: %v", c, covered)
		}
		verify(t, vVerifier(), edit(t, doc, ">1<", ">2<"), dsig.ErrContent) // granted or not, it must hold
	}
}

func TestSigningNothingIsRefused(t *testing.T) {
	const doc = `<r ID="r"> <E k="1"/><F k="2"/></r>`
	for _, steps := range [][]dsig.Step{
		{{Algorithm: dsig.XPathTransform, XPath: "not(//ancestor-or-self::E)"}},
		{{Algorithm: dsig.XPathTransform, XPath: "not(ancestor-or-self::r)"}},
		{{Algorithm: dsig.XPathFilter2Transform, Filter: "intersect", XPath: "//G"}},
		{{Algorithm: dsig.Base64Transform}},
		{{Algorithm: dsig.XPathTransform, XPath: "true()"}, {Algorithm: dsig.Base64Transform}},
		{{Algorithm: dsig.EnvelopedSignatureAltorithmId}, {Algorithm: vExc}, {Algorithm: dsig.XPathTransform, XPath: "false()"}},
	} {
		s := vSigner(dsig.ModeStandard)
		s.After = "#r"
		_, err := s.Sign([]byte("<w>"+doc+"</w>"), dsig.Target{Select: "#r", Steps: steps})
		wantCauses(t, err, dsig.ErrUnsigned)
		vWantText(t, err, "keep nothing of /w/r")
	}
}

func TestAReferenceThatKeepsNothingSignsNothing(t *testing.T) {
	for _, transform := range []string{vXPath("", "not(//ancestor-or-self::E)"), vXPath("", "not(ancestor-or-self::r)")} {
		nothing := vReference(`URI=""`, "", transform)
		result := verify(t, vVerifier(), `<r><E/>`+vSignature(t, nothing)+`</r>`, dsig.ErrUnsigned)
		if s := result.Signatures[0]; s.Valid() || !s.References[0].Empty || s.References[0].Granted {
			t.Errorf("%s: got %+v", transform, s.References[0])
		}

		const part = `<E ID="e">1</E>`
		result = verify(t, vVerifier("#e"), `<r>`+part+vSignature(t, nothing+vReference(`URI="#e"`, part))+`</r>`)
		_, err := result.Octets(result.Signatures[0].References[0])
		wantCauses(t, err, dsig.ErrUnsigned)
	}
	// An element with no text is data of no octets, and an edit of it does not verify.
	doc := `<r><a ID="a"></a>` + vSignature(t, vReference(`URI="#a"`, "", vBase64)) + `</r>`
	verify(t, vVerifier(), doc)
	verify(t, vVerifier(), edit(t, doc, "</a>", "aGk=</a>"), dsig.ErrContent)
}

func TestASignaturesOwnPartsDoNotMakeUpForAnEmptyReference(t *testing.T) {
	nothing := vReference(`URI=""`, "", vXPath("", "not(//ancestor-or-self::E)"))
	const xades = `xmlns="http://uri.etsi.org/01903/v1.3.2#"`
	for _, c := range []struct{ around, part string }{
		{`%s`, `<ds:KeyInfo ` + vDS + ` Id="p"><ds:KeyName>n</ds:KeyName></ds:KeyInfo>`},
		{`<ds:KeyInfo>%s</ds:KeyInfo>`, `<ds:KeyName ` + vDS + ` Id="p">n</ds:KeyName>`},
		{`<ds:Object>%s</ds:Object>`, `<ds:SignatureProperties ` + vDS + ` Id="p"></ds:SignatureProperties>`},
		{`<ds:Object><QualifyingProperties ` + xades + `>%s</QualifyingProperties></ds:Object>`,
			`<SignedProperties ` + xades + ` Id="p"></SignedProperties>`},
	} {
		own, carried := vReference(`URI="#p"`, c.part, vExclusive), fmt.Sprintf(c.around, c.part)
		verify(t, vVerifier(), `<r><E/>`+vSignature(t, own, carried)+`</r>`)
		verify(t, vVerifier(), `<r><E/>`+vSignature(t, nothing+own, carried)+`</r>`, dsig.ErrUnsigned)
		verify(t, vVerifier(), `<r><E/>`+c.part+vSignature(t, nothing+own)+`</r>`, dsig.ErrUnsigned)
	}
	// An Object's content counts.
	object := `<ds:Object ` + vDS + ` Id="p">1</ds:Object>`
	verify(t, vVerifier(), `<r><E/>`+vSignature(t, nothing+vReference(`URI="#p"`, object, vExclusive), object)+`</r>`)
}

// A fixedDigest is a faulty plug-in, which never asks for its input.
type fixedDigest struct{}

func (fixedDigest) Algorithm() string { return "urn:fixed" }

func (fixedDigest) Digest(*dsig.Input, *etree.Element) (func() ([]byte, error), error) {
	return func() ([]byte, error) { return []byte("x"), nil }, nil
}

func TestADigestOfNoInputGivesNoContent(t *testing.T) {
	const reference = `<ds:Reference URI="#a"><ds:DigestMethod Algorithm="urn:fixed"/><ds:DigestValue>eA==</ds:DigestValue></ds:Reference>`
	v := vVerifier()
	v.DigestMethods = []dsig.DigestMethod{fixedDigest{}}
	result := verify(t, v, `<r><a Id="a"/>`+vSignature(t, reference)+`</r>`)
	_, err := result.Octets(result.Signatures[0].References[0])
	wantCauses(t, err, dsig.ErrUnsupported)
	_, err = result.Element("#a")
	wantCauses(t, err, dsig.ErrUnsigned)
}

func TestTheZeroReportsAreNotValid(t *testing.T) {
	if new(dsig.Signature).Valid() {
		t.Error("the zero Signature is valid")
	}
	_, err := new(dsig.Result).Parts("/")
	vWantText(t, err, "not been verified")
	result := verify(t, vVerifier(), sign(t, vSigner(dsig.ModeCSR), "<r/>"))
	_, err = result.Octets(&dsig.Reference{Granted: true})
	vWantText(t, err, "not one of this result's")
}

func TestChangingAReportGrantsNothing(t *testing.T) {
	doc := sign(t, vSigner(dsig.ModeStandard), `<r><a ID="a">1</a></r>`, dsig.Target{Select: "#a"})
	v := vVerifier()
	v.Policy = func(r *dsig.Result) error {
		r.Signatures[0].Err = nil
		r.Signatures[0].References[0].Err = nil
		r.Signatures[0].References[0].Granted = true
		return nil
	}
	result := verify(t, v, edit(t, doc, ">1<", ">2<"), dsig.ErrContent)
	if got := vContent(t, result, "#a"); got != "[dsig: content]" || result.Signatures[0].Valid() {
		t.Errorf("got %s", got)
	}
}

func TestAPortableReferenceNamesItsBinding(t *testing.T) {
	refs := verify(t, vVerifier(), sign(t, vSigner(dsig.ModePortable), "<r/>")).Signatures[0].References
	if len(refs) != 3 || refs[0].Binding != refs[2] || refs[1].Binding != nil || refs[2].Binding != nil || !refs[2].CSR {
		t.Errorf("got %+v", refs)
	}
}

// Canonical XML 1.1 §2.4 joins the xml:base of an apex with those of its omitted ancestors, and leaves all others alone.
func TestXMLBaseIsHandedOutAsFarAsItIsSigned(t *testing.T) {
	const doc = `<r xml:base="http://h/"><t xml:base="t/"><in xml:base="in/"/><plain/></t></r>`
	result := verify(t, vVerifier("//in/@base"), sign(t, vSigner(dsig.ModeCSR), doc, dsig.Target{Select: "//t"}))
	for selector, want := range map[string]string{"//t": "http://h/t/", "//in": "in/", "//plain": ""} {
		el, err := result.Element(selector)
		if err != nil || el.SelectAttrValue("xml:base", "") != want {
			t.Errorf("%s: got %s, want the base %q", selector, vContent(t, result, selector), want)
		}
	}
	if got := vContent(t, result, "//t/@base"); got != fmt.Sprint([]dsig.Cause{dsig.ErrUnsigned}) {
		t.Errorf("the apex's attribute as written gives %s", got)
	}
}

func TestAnXPathPrefixIsTheDocuments(t *testing.T) {
	const data, kept = `<a xmlns:o="urn:o" ID="a"><o:skip>1</o:skip>2</a>`, `<a ID="a">2</a>`
	// The declaration shadows SignedInfo's own, and Exclusive Canonicalization leaves it out.
	shadowing := vReference(`URI="#a"`, kept, vSubtract(`xmlns:ds="urn:o"`, "//ds:skip"), vExclusive)
	verify(t, vVerifier(), "<r>"+data+vSignature(t, shadowing)+"</r>")

	transform := `<ds:Transform Algorithm="` + string(dsig.XPathTransform) + `"><ds:XPath>not(ancestor-or-self::p:skip)</ds:XPath></ds:Transform>`
	manifest := vManifest("m", vReference(`URI="#a"`, kept, transform, longExclusive))
	verify(t, vVerifier(), `<r xmlns:p="urn:o">`+data+manifest+vSignature(t, vReference(`URI="#m"`, manifest, vExclusive))+"</r>")
}

func TestTheEnvelopedTransformInsideASignature(t *testing.T) {
	const object = `<ds:Object ` + vDS + ` Id="o">x</ds:Object>`
	verify(t, vVerifier("#o"), vSignature(t, vReference(`URI="#o"`, object, vEnveloped), object))
	// With another filter, xmlsec1 and the JDK agree that it leaves nothing.
	for _, filter := range []string{vXPath("", "true()"), vXPath("", "not(ancestor-or-self::other)")} {
		verify(t, vVerifier(), vSignature(t, vReference(`URI="#o"`, "", vEnveloped, filter), object), dsig.ErrUnsigned)
		verify(t, vVerifier(), vSignature(t, vReference(`URI="#o"`, object, vEnveloped, filter), object), dsig.ErrContent)
	}
}

func TestTheOrderOfAttributesIsCanonical(t *testing.T) {
	doc := sign(t, vSigner(dsig.ModeCSR), `<r xmlns:p="urn:p"><a k="1" p:k="2"/></r>`)
	for _, doc := range []string{doc, edit(t, doc, `k="1" p:k="2"`, `p:k="2" k="1"`)} {
		for _, v := range []*dsig.Verifier{vVerifier(), vVerifier("//a/@k")} {
			if got := vContent(t, verify(t, v, doc), "//a/@k"); got != "12" {
				t.Errorf("got %s", got)
			}
		}
	}
}

func TestAnInstructionAloneIsNotTheDocument(t *testing.T) {
	const instruction = "<?style a?>"
	for _, expression := range []string{"not(ancestor-or-self::r)", "not(ancestor-or-self::*)"} {
		steps := []dsig.Step{{Algorithm: dsig.XPathTransform, XPath: expression}}
		wantSignRefused(t, vSigner(dsig.ModeStandard), instruction+"<r/>", "keep nothing of /r", dsig.Target{Steps: steps})
		later := append([]dsig.Step{{Algorithm: dsig.EnvelopedSignatureAltorithmId}, {Algorithm: vExc}}, steps...)
		wantSignRefused(t, vSigner(dsig.ModeStandard), instruction+"<r/>", "keep nothing of /r", dsig.Target{Steps: later})
		signature := vSignature(t, vReference(`URI=""`, instruction+"\n", vXPath("", expression)))
		verify(t, vVerifier(), instruction+"<r>"+signature+"</r>", dsig.ErrUnsigned)
	}
}

func TestValidateAllowsOnlyAWrapperToBeLeftOut(t *testing.T) {
	id := testenv.ID(t, "p256", "lab")
	ctx := dsig.NewDefaultValidationContext(&dsig.MemoryX509CertificateStore{Roots: id.Certs()})
	for _, c := range []struct {
		content, into, xpath string
		whole                bool
	}{
		{"<W><X/></W>", "//X", "not(ancestor-or-self::W)", true},
		{"<W><X/><Y/></W>", "//X", "count(ancestor-or-self::W) < 1", true},
		{"<Fee/><W/>", "//W", "count(ancestor-or-self::W | ancestor-or-self::Fee) < 1", false},
		{"<W><Fee/><A/></W>", "//W", "ancestor-or-self::A or not(ancestor-or-self::W)", false},
		{"<Fee/>", "/Pay", "ancestor-or-self::Note or not(ancestor-or-self::Fee | ancestor-or-self::ds:Signature)", false},
	} {
		s := &dsig.Signer{Key: id.Key, Certificates: id.Certs(), Mode: dsig.ModeStandard, Into: c.into}
		s.Objects = []dsig.Object{{Element: rootOfText(t, "<Note/>"), Unsigned: true}}
		doc := sign(t, s, "<Pay><Sum/>"+c.content+"</Pay>", dsig.Target{Steps: []dsig.Step{{Algorithm: dsig.XPathTransform, XPath: c.xpath}}})
		if _, err := ctx.Validate(rootOfText(t, doc)); c.whole {
			wantCauses(t, err)
		} else {
			wantCauses(t, err, dsig.ErrUnsigned)
		}
	}
}

// The first signer signs {urn:guest}Access. The form that both signers share would say {urn:admin}Access.
func TestAPartNeverGivesAValueAnotherNamespace(t *testing.T) {
	const xsi = ` xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"`
	for inner, refused := range map[string]bool{
		`<p:Role xmlns="urn:guest" xsi:type="Access"/>`:                                     true,
		`<Role xmlns:p="urn:guest" type="p:Access"/>`:                                       true,
		`<Role xmlns:p="urn:guest"><a>p:Access</a></Role>`:                                  true,
		`<Role xmlns:p="urn:guest">/child::p:Access</Role>`:                                 true,
		`<p:Role xmlns="urn:guest" xsi:type="p:Access" xsi:nil="true"/>`:                    false,
		`<Role xmlns:p="urn:guest" xsi:type="Access"/>`:                                     false,
		`<Role xmlns:p="urn:guest"><a xmlns="http://h/"/><q:a xmlns:q="http://h/"/></Role>`: false,
		`<Role xmlns:p="urn:guest" type="p Access"/>`:                                       false,
		`<Role xmlns:p="urn:guest" test="100 -p:Fee"/>`:                                     true,
		`<Role xmlns:p="urn:guest">p<?x?>:Access</Role>`:                                    true,
		`<Role xmlns:p="urn:admin" type="p:Access"/>`:                                       false,
		`<Role xmlns:q="urn:guest" type="q:Access"/>`:                                       false,
		`<p:Role xmlns="urn:guest" type="Access"/>`:                                         false,
	} {
		doc := `<r><p:Grant xmlns:p="urn:admin" ID="g"` + xsi + `><In xmlns="urn:admin">` + inner + `</In></p:Grant></r>`
		target := dsig.Target{Select: "#g"}
		inclusive := sign(t, vSigner(dsig.ModeCSR), doc, target)
		filtered := vSigner(dsig.ModeStandard)
		filtered.Canonicalization = dsig.CanonicalXML10RecAlgorithmId
		listing := vSigner(dsig.ModeStandard)
		listing.PrefixList = "p #default"
		for _, c := range []struct {
			doc     string
			refused bool
		}{
			{inclusive, false},
			{sign(t, vSigner(dsig.ModeStandard), sign(t, vSigner(dsig.ModeStandard), doc, target), target), false},
			{sign(t, vSigner(dsig.ModeStandard), sign(t, listing, doc, target), target), refused},
			{sign(t, vSigner(dsig.ModeStandard), doc, target), false},
			{sign(t, vSigner(dsig.ModeStandard), inclusive, target), refused},
			{sign(t, filtered, doc, dsig.Target{Select: "#g", Steps: []dsig.Step{{Algorithm: dsig.XPathTransform, XPath: "true()"}}}), refused},
		} {
			result := verify(t, vVerifier(), c.doc)
			if _, err := result.Element("#g"); errors.Is(err, dsig.ErrUnsigned) != c.refused || (err != nil) != c.refused {
				t.Errorf("%s: got %v", c.doc, err)
			}
			if _, err := result.Element("//Role"); err != nil {
				t.Errorf("the inner element of %s: %v", c.doc, err)
			}
		}
	}
}

func TestAPartWithManyReboundPrefixesIsRefused(t *testing.T) {
	var outer, inner string
	for i := range 17 {
		outer += fmt.Sprintf(` xmlns:p%d="urn:outer%[1]d" p%[1]d:k=""`, i)
		inner += fmt.Sprintf(` xmlns:p%d="urn:inner"`, i)
	}
	target := dsig.Target{Select: "#g"}
	doc := sign(t, vSigner(dsig.ModeCSR), `<r><g ID="g"`+outer+`><in`+inner+`/></g></r>`, target)
	_, err := verify(t, vVerifier(), sign(t, vSigner(dsig.ModeStandard), doc, target)).Element("#g")
	wantCauses(t, err, dsig.ErrUnsigned)
}

// The second signer moves the first one's signature, with the note in it, and signs the result.
func TestASecondSignerCannotPlaceTheFirstsNote(t *testing.T) {
	first := vSigner(dsig.ModeStandard)
	first.Objects = []dsig.Object{{Element: rootOfText(t, "<Note>approved</Note>")}}
	doc := sign(t, first, `<Pay><Refund>900</Refund></Pay>`, dsig.Target{})
	signature := vElement(t, doc, "ds:Signature")
	doc = edit(t, edit(t, doc, signature, ""), "</Refund>", signature+"</Refund>")
	doc = edit(t, doc, "</ds:Signature>", `<ds:Object Id="second"></ds:Object></ds:Signature>`)
	canonical, err := dsig.MakeC14N10ExclusiveCanonicalizerWithPrefixList("").Canonicalize(rootOfText(t, doc))
	if err != nil {
		t.Fatal(err)
	}
	second := vSignature(t, vReference(`URI=""`, string(canonical), vEnveloped, vExclusive))
	result := verify(t, vVerifier(), edit(t, doc, `Id="second">`, `Id="second">`+second))
	for selector, want := range map[string][]*dsig.Signature{"//Note": result.Signatures, "/Pay/Refund//Note": result.Signatures[1:]} {
		parts, err := result.Parts(selector)
		if err != nil || !slices.Equal(parts[0].Signatures, want) {
			t.Errorf("%s: got %v, %v", selector, parts, err)
		}
	}
}

func TestAPartlySignedElementIsNoWrapper(t *testing.T) {
	c := newContextSet(t, "p256")
	for _, dropped := range []string{"name() = 'cur'", "self::text()", "self::Sum"} {
		filter := dsig.Step{Algorithm: dsig.XPathTransform, XPath: "not(ancestor-or-self::ds:Signature or " + dropped + ")"}
		doc := sign(t, c.signer(dsig.ModeStandard), `<Pay><Sum cur="EUR">9</Sum></Pay>`, dsig.Target{Steps: []dsig.Step{filter}})
		signature := vElement(t, doc, "ds:Signature")
		moved := edit(t, edit(t, doc, signature, ""), "</Sum>", signature+"</Sum>")
		verify(t, c.verifier(), moved)
		c.refuses(t, etreeRoot(t, moved), dsig.ErrUnsigned)
	}
}
