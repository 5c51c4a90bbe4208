package dsig_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// An opener signs documents in standard mode, and opens them.
type opener struct {
	*testing.T
	signer   dsig.Signer
	verifier dsig.Verifier
}

func newOpener(t *testing.T) *opener {
	id := testenv.ID(t, "p256", "lab")
	return &opener{
		t, dsig.Signer{Key: id.Key, Certificates: id.Certs(), Mode: dsig.ModeStandard}, dsig.Verifier{Certificates: id.Certs()},
	}
}

func (o *opener) signTargets(doc string, targets ...dsig.Target) string {
	o.Helper()
	signed, err := o.signer.Sign([]byte(doc), targets...)
	if err != nil {
		o.Fatal(err)
	}
	return string(signed)
}

func (o *opener) sign(doc string, selectors ...string) string {
	o.Helper()
	var targets []dsig.Target
	for _, selector := range selectors {
		targets = append(targets, dsig.Target{Select: selector})
	}
	return o.signTargets(doc, targets...)
}

func (o *opener) open(doc string, selectors ...string) *dsig.Content {
	o.Helper()
	content, err := o.verifier.Open([]byte(doc), selectors...)
	if err != nil {
		o.Fatalf("%v: %v", selectors, err)
	}
	return content
}

func (o *opener) gives(want, doc string, selectors ...string) {
	o.Helper()
	var got bytes.Buffer
	if n, err := o.open(doc, selectors...).WriteTo(&got); err != nil || got.String() != want || n != int64(len(want)) {
		o.Errorf("%v: got %q (%d bytes), %v\nwant %q", selectors, got.String(), n, err, want)
	}
}

func (o *opener) refuses(says, doc string, selectors ...string) {
	o.Helper()
	content, err := o.verifier.Open([]byte(doc), selectors...)
	if content != nil || !errors.Is(err, dsig.ErrUnsigned) || !strings.Contains(err.Error(), says) {
		o.Errorf("%v: got %v, want the cause unsigned and %q", selectors, err, says)
	}
}

func (o *opener) unsigned(doc string, want ...string) {
	o.Helper()
	result, err := o.verifier.Verify([]byte(doc))
	if err != nil {
		o.Fatal(err)
	}
	if got, err := result.Unsigned(); err != nil || !slices.Equal(got, want) {
		o.Errorf("unsigned: got %q, %v; want %q", got, err, want)
	}
}

// carrying puts markup last in the document's first signature.
func carrying(doc, markup string) string {
	return strings.Replace(doc, "</ds:Signature>", markup+"</ds:Signature>", 1)
}

func subtracting(xpath string) []dsig.Step {
	return []dsig.Step{
		{Algorithm: dsig.EnvelopedSignatureAltorithmId},
		{Algorithm: dsig.XPathFilter2Transform, Filter: "subtract", XPath: xpath},
	}
}

func TestOpenGivesTheWholeDocument(t *testing.T) {
	const doc = `<?a b?><!--c--><Pay z='1' a="2"><To>Al<!--c-->ice</To><Sum/></Pay><?d?>`
	const want = "<?a b?>\n" + `<Pay a="2" z="1"><To>Alice</To><Sum></Sum></Pay>` + "\n<?d?>"
	o := newOpener(t)
	signed := o.sign(doc)
	o.gives(want, signed)
	o.gives(want, signed, "//To", "/")
	o.refuses("finds nothing", signed, "//Approval", "/")
	o.gives(want, carrying(signed, "<ds:Object><To>Mallory</To></ds:Object>"))
	o.unsigned(signed)
	if signatures := o.open(signed).Signatures; len(signatures) != 1 || signatures[0].Certificate.Subject.CommonName != "lab" {
		t.Errorf("signed by %v", signatures)
	}
	o.signer.Canonicalization = dsig.CanonicalXML11WithCommentsAlgorithmId
	o.gives(want, o.sign(doc))
	if content, err := o.verifier.Open([]byte(strings.Replace(signed, "ice", "ex", 1))); content != nil || !errors.Is(err, dsig.ErrContent) {
		t.Errorf("an edited document: got %v", err)
	}
}

func TestOpenRefusesWhatIsNotSigned(t *testing.T) {
	o := newOpener(t)
	part := o.sign(`<Pay><Note ID="n">hello</Note><Sum>9</Sum></Pay>`, "#n")
	o.refuses("/Pay is not signed", part)
	o.refuses("/Pay/Sum", part, "//Note", "//Sum")
	o.refuses("/Pay", part, "/Pay")
	o.refuses("//Tip finds nothing", part, "//Note", "//Tip")
	o.refuses("/Pay/Note[2]", strings.Replace(part, "<Sum>", "<Note/><Sum>", 1), "//Note")
	o.refuses("inside a signature", carrying(part, "<ds:Object><Note/></ds:Object>"), "//Note")
	o.refuses("no signature", "<Pay/>")
	o.gives(`<Note ID="n">hello</Note>`, part, "//Note")
	o.unsigned(part, "/Pay")

	root := o.sign(`<Pay ID="p"><Sum>9</Sum></Pay>`, "#p")
	o.refuses("outside the root", "<?style evil?>"+root)
	o.refuses("inside a signature", carrying(root, `<ds:Object><Sum ID="s"/></ds:Object>`), "#p", "#s")
	o.gives(`<Pay ID="p"><Sum>9</Sum></Pay>`, "<?style evil?>"+root, "/*")
	o.unsigned("<?style evil?>"+root, "/")

	holed := o.signTargets(`<Pay><Sum>9</Sum><Free><Tip/></Free></Pay>`, dsig.Target{Steps: subtracting("//Tip")})
	o.refuses("/Pay is not signed", holed)
	o.refuses("/Pay/Free", holed, "//Free")
	o.gives("<Sum>9</Sum>", holed, "//Sum")
	o.unsigned(holed, "/Pay/Free/Tip")
}

func TestOpenGivesOutermostPartsInDocumentOrder(t *testing.T) {
	o := newOpener(t)
	signed := o.sign(`<r><a y="2" x="1"><a>in</a></a><b x="3"/></r>`)
	o.gives(`<a x="1" y="2"><a>in</a></a>`+"\n"+`<b x="3"></b>`, signed, "//b", "//a", "//a/@x")
	o.gives("1\n2\n3", signed, "//@y", "//@x", "//b/@x")
	var text bytes.Buffer
	var paths []string
	err := o.open(signed, "/r/*").Copy(&text, dsig.CopyOptions{Text: true, After: func(p dsig.Part) error {
		paths = append(paths, p.Path+" by "+p.Signatures[0].ID)
		return nil
	}})
	if err != nil || text.String() != "in" || !slices.Equal(paths, []string{"/r/a by sig-1", "/r/b by sig-1"}) {
		t.Errorf("got %q at %q, %v", text.String(), paths, err)
	}
}

func TestContentNamesOnlySignersOfEveryPart(t *testing.T) {
	o := newOpener(t)
	signed := o.sign(o.sign(`<r><a ID="a"/><b ID="b"/><c ID="c"/></r>`, "#a", "#b"), "#b", "#c")
	for selectors, want := range map[string][]string{"#a #b": {"sig-1"}, "#b": {"sig-1", "sig-2"}, "#b #c": {"sig-2"}, "#a #c": nil} {
		var got []string
		for _, s := range o.open(signed, strings.Fields(selectors)...).Signatures {
			got = append(got, s.ID)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: signed by %v, want %v", selectors, got, want)
		}
	}
}

func TestOnlySignersOfThePrologSignTheWholeDocument(t *testing.T) {
	o := newOpener(t)
	byID := o.signTargets(`<r ID="r"/>`, dsig.Target{Select: "#r", Steps: subtracting("//*[local-name()='Signature']")})
	content := o.open(o.sign(`<?xml-stylesheet href="added.xsl"?>` + byID))
	check := func(part dsig.Part) error {
		if len(part.Signatures) != 1 || part.Signatures[0].ID != "sig-2" {
			t.Errorf("got %d signatures, and want only the second", len(part.Signatures))
		}
		return nil
	}
	if err := errors.Join(check(dsig.Part{Signatures: content.Signatures}), content.Copy(io.Discard, dsig.CopyOptions{After: check})); err != nil {
		t.Error(err)
	}
}

func TestTextFindsAnAttributeThatWasMovedToAnAncestor(t *testing.T) {
	o := newOpener(t)
	o.signer.Into = "#a"
	for _, method := range []dsig.AlgorithmID{dsig.CanonicalXML10RecAlgorithmId, dsig.CanonicalXML11AlgorithmId} {
		o.signer.Canonicalization = method
		moved := strings.Replace(o.sign(`<r><a ID="a" xml:lang="de"/></r>`, "#a"), `<r><a ID="a" xml:lang="de"`, `<r xml:lang="de"><a ID="a"`, 1)
		if text, err := o.open(moved, "#a").Text("/a/@lang"); text != "de" || !strings.HasPrefix(moved, "<r xml:lang") {
			t.Errorf("%s: got %q, %v", method, text, err)
		}
	}
	o.signer.Canonicalization = dsig.CanonicalXML10ExclusiveAlgorithmId
	added := strings.Replace(o.sign(`<r><a ID="a"/></r>`, "#a"), "<r>", `<r xml:lang="de">`, 1)
	if text, err := o.open(added, "#a").Text("/a/@lang"); !errors.Is(err, dsig.ErrAbsent) {
		t.Errorf("an attribute that nobody signed: got %q, %v", text, err)
	}
}

func TestOpenAnEnvelopingSignature(t *testing.T) {
	o := newOpener(t)
	o.signer.Enveloping = true
	signed := o.sign("<Pay><Sum>9</Sum></Pay>")
	o.gives("<Pay><Sum>9</Sum></Pay>", signed)
	o.unsigned(signed)
	o.refuses("/Signature/Object[2]/Pay", carrying(signed, "<ds:Object><Pay/></ds:Object>"))
	o.refuses("/Signature/Object[2]", carrying(signed, "<ds:Object>Pay</ds:Object>"))
	o.signer.Enveloping = false
	data := dsig.Target{URI: "a", Data: []byte("a")}
	detached, err := o.signer.SignDetached(t.Context(), data)
	if err != nil {
		t.Fatal(err)
	}
	o.verifier.RequireData = []dsig.Target{data}
	o.refuses("holds no content", string(detached))
}

func TestOpenGivesAllThatAnEnvelopingSignatureSigns(t *testing.T) {
	const a, b = `<a ID="a"></a>`, `<b ID="b"></b>`
	o := newOpener(t)
	signed := o.sign("<r>"+a+b+"</r>", "#a", "#b")
	signature := signed[strings.Index(signed, "<ds:Signature"):strings.Index(signed, "</r>")]
	withA := carrying(signature, "<ds:Object>"+a+"</ds:Object>")
	o.gives(a+"\n"+b, strings.Replace(withA, a, a+b, 1))
	o.refuses("/Signature/Object/Manifest/b", strings.Replace(withA, a, a+"<ds:Manifest>"+b+"</ds:Manifest>", 1))
	both := strings.Replace(withA, a, a+b, 1)
	o.refuses("holds an instruction", strings.Replace(both, "<ds:Object>", "<?x?><ds:Object>", 1))
	var attrs strings.Builder
	for i := range 70 {
		fmt.Fprintf(&attrs, ` a%d=""`, i)
	}
	o.refuses("too many attributes", strings.Replace(both, "<ds:Signature", "<ds:Signature"+attrs.String(), 1))
	o.refuses("/Signature/KeyInfo/b", strings.Replace(withA, "</ds:KeyInfo>", b+"</ds:KeyInfo>", 1))
	o.refuses("/Signature/Object has text", strings.Replace(withA, a, a+b+"text", 1))

	// So many additions that the signature's index lists whole objects.
	o.signer.Enveloping = true
	padded := strings.Replace(o.sign("<Pay/>"), "</ds:KeyInfo>", strings.Repeat("<x/>", 64)+"</ds:KeyInfo>", 1)
	o.refuses("too many", padded)
	o.gives("<Pay></Pay>", padded, "//Pay")
}

func TestOpenWhatASignatureCarries(t *testing.T) {
	o := newOpener(t)
	note, err := dsig.Unmarshal([]byte(`<Note ID="n">hi</Note>`))
	if err != nil {
		t.Fatal(err)
	}
	o.signer.Objects = []dsig.Object{{Element: note.Root()}}
	o.signer.SignKeyInfo = true
	signed := o.sign("<Pay/>")
	o.gives("<Pay></Pay>", signed)
	o.gives(`<Note ID="n">hi</Note>`, signed, "#n")
	o.gives(`<Note ID="n">hi</Note>`, signed, "//Note")
	o.refuses("inside a signature", signed, "//Object[1]/Note")
	o.refuses("inside a signature", signed, "/Pay", "//Note")
	o.open(signed, "//Signature//X509Certificate")
	o.unsigned(signed)
}

func TestOpenRefusesFormsThatWouldChangeAMeaning(t *testing.T) {
	o := newOpener(t)
	general := dsig.Target{Select: "#a", Steps: subtracting("//*[false()]")}
	rebound := o.signTargets(`<p:a ID="a" xmlns:p="urn:outer"><b xmlns:p="urn:inner">p:T</b></p:a>`, general)
	o.refuses("declared twice", rebound)
	o.gives("<b>p:T</b>", rebound, "//b")
	o.refuses("xml:lang", o.signTargets(`<r xml:lang="de"><a ID="a"/></r>`, general), "#a")
	o.gives(`<a ID="a" xml:lang="de"></a>`, o.signTargets(`<r><a ID="a" xml:lang="de"/></r>`, general), "#a")
	o.gives(`<a ID="a"></a>`, o.sign(`<r xml:lang="de" xml:base="x/"><a ID="a"/></r>`, "#a"), "#a")
	o.signer.Canonicalization = dsig.CanonicalXML11AlgorithmId
	o.gives(`<a ID="a" xml:lang="de"></a>`, o.sign(`<r xml:lang="de"><a ID="a"/></r>`, "#a"), "#a")
	o.refuses("xml:base", o.sign(`<r xml:base="x/"><a ID="a"><b/></a></r>`, "#a"), "//b")
	o.refuses("xml:base", o.sign(`<r><a ID="a" xml:base="x/"/></r>`, "#a"), "#a")
	o.gives(`<b xml:base="x/y"></b>`, o.sign(`<r xml:base="x/"><b xml:base="y"/></r>`), "//b")
}

func TestTextTellsAbsentFromUnsigned(t *testing.T) {
	o := newOpener(t)
	signed := o.sign(`<Response><Issuer>forged</Issuer><Status/><Assertion ID="a"><Issuer>i<!---->dp</Issuer>`+
		`<Role>a</Role><Role>b</Role><Until/></Assertion></Response>`, "#a")
	content := o.open(signed, "//Assertion")
	for selector, want := range map[string]string{
		"//Issuer": "idp", "/Assertion/Issuer": "idp", "/*/@ID": "a", "Role[2]": "b", "//Until": "", "": "idpab",
	} {
		if got, err := content.Text(selector); got != want || err != nil {
			t.Errorf("%s: got %q, %v; want %q", selector, got, err, want)
		}
	}
	for selector, want := range map[string]error{
		"//Advice": dsig.ErrAbsent, "/Assertion/Advice": dsig.ErrAbsent, "/Assertion/@Version": dsig.ErrAbsent,
		"//Status": dsig.ErrUnsigned,
		// Anyone can rename an unsigned ancestor, so a path through one never shows that a node is absent.
		"/Response/Assertion/Until": dsig.ErrUnsigned, "/Renamed/Assertion/Until": dsig.ErrUnsigned,
	} {
		_, err := content.Text(selector)
		if !errors.Is(err, want) || errors.Is(err, dsig.ErrAbsent) == errors.Is(err, dsig.ErrUnsigned) {
			t.Errorf("%s: got %v, want %v", selector, err, want)
		}
	}
	for _, selector := range []string{"//Role", "a[b"} {
		if _, err := content.Text(selector); err == nil || errors.Is(err, dsig.ErrAbsent) {
			t.Errorf("%s: got %v", selector, err)
		}
	}
	var assertion struct {
		Issuer string
		Role   []string
	}
	if err := content.Decode(&assertion); err != nil || assertion.Issuer != "idp" || len(assertion.Role) != 2 {
		t.Errorf("got %+v, %v", assertion, err)
	}
	for _, selector := range []string{"//Role", "//@ID"} {
		if o.open(signed, selector).Decode(new(string)) == nil {
			t.Errorf("%s is decoded as one element", selector)
		}
	}
}

func TestContentFailsClosed(t *testing.T) {
	o := newOpener(t)
	doc := []byte(o.sign("<Pay><Sum>100</Sum></Pay>"))
	o.verifier.Limits.ContentBytes = 2
	content, err := o.verifier.Open(doc)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := content.Text("//Sum"); !errors.Is(err, dsig.ErrLimit) || !errors.Is(content.Decode(new(string)), dsig.ErrLimit) {
		t.Errorf("past ContentBytes: got %v", err)
	}
	doc[bytes.Index(doc, []byte("100"))] = '9'
	var out bytes.Buffer
	if _, err := content.WriteTo(&out); err == nil && out.String() != "<Pay><Sum>100</Sum></Pay>" || bytes.Contains(out.Bytes(), []byte("900")) {
		t.Errorf("a changed input gives %q, %v", out.String(), err)
	}
	for _, never := range []*dsig.Content{nil, {}} {
		_, textErr := never.Text("/")
		_, writeErr := never.WriteTo(io.Discard)
		if textErr == nil || writeErr == nil || never.Decode(new(string)) == nil {
			t.Error("Content that was never opened can be read")
		}
	}
}

func TestUnsignedNamesWhatASignatureCarries(t *testing.T) {
	o := newOpener(t)
	signed := o.sign("<Pay/>")
	const object = "/Pay/Signature/Object"
	o.unsigned(carrying(signed, "<ds:Object> </ds:Object>"))
	o.unsigned(carrying(signed, "<ds:Object><a>x<b/></a><c/></ds:Object>"), object+"/a", object+"/c")
	o.unsigned(carrying(signed, `<ds:Object Sum="9">x<!---->y</ds:Object>`), object+"/@Sum", object)
	o.unsigned(strings.Replace(signed, "<ds:X509Data>", "<ds:X509Data><ds:Sum/>", 1), "/Pay/Signature/KeyInfo/X509Data/Sum")
	o.unsigned(carrying(signed, `<?xml-stylesheet href="a"?>`), "/Pay/Signature")

	// Past the number that is listed singly, the next Object is still seen.
	many, err := dsig.Unmarshal([]byte("<all>" + strings.Repeat("<a/>", 99) + "</all>"))
	if err != nil {
		t.Fatal(err)
	}
	o.signer.Objects = slices.Repeat([]dsig.Object{{Element: many.Root()}}, 70)
	o.unsigned(carrying(o.sign("<Pay/>"), "<ds:Object><a/><a/></ds:Object>"), object+"[71]")

	o.signer.Objects = nil
	o.signer.Cosign = true
	o.verifier.Signatures = []string{"#sig-2"}
	o.unsigned(o.sign(o.sign("<Pay/>")), "/Pay/Signature")
}

// Past the number of nodes that the first pass lists, Require takes a shorter way.
func TestRequireOfManyNodes(t *testing.T) {
	o := newOpener(t)
	o.signer.Canonicalization = dsig.CanonicalXML11AlgorithmId
	entries := strings.Repeat(`<e xml:base="x"/>`, 2000)
	signed := o.sign(`<r><all ID="a" xml:base="y/">`+entries+"</all><end/></r>", "#a")
	for name, c := range map[string]struct {
		doc, selector string
		want          error
	}{
		"all signed":         {signed, "//e", nil},
		"one after":          {strings.Replace(signed, "<end/>", "<e/>", 1), "//e", dsig.ErrUnsigned},
		"one in a signature": {carrying(o.sign("<r>"+entries+"</r>"), "<ds:Object><e/></ds:Object>"), "//e", dsig.ErrUnsigned},
		"one left out":       {o.signTargets("<r>"+entries+"</r>", dsig.Target{Steps: subtracting("//e[1500]")}), "//e", dsig.ErrUnsigned},
		"a joined xml:base":  {signed, "//@base", dsig.ErrUnsigned},
	} {
		o.verifier.Require = []string{c.selector}
		if _, err := o.verifier.Verify([]byte(c.doc)); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestTextOfAnAttributeThatIsAPart(t *testing.T) {
	o := newOpener(t)
	o.signer.Mode = dsig.ModeCSR
	content := o.open(o.sign(`<Pay serial="7" ID="p" other="x"><Sum>1</Sum></Pay>`, "/Pay/@serial", "/Pay/@ID", "//Sum"),
		"/Pay/@serial", "/Pay/@ID", "//Sum")
	for selector, want := range map[string]string{"//@serial": "7", "//*": "1"} {
		if got, err := content.Text(selector); got != want || err != nil {
			t.Errorf("%s: got %q, %v; want %q", selector, got, err, want)
		}
	}
	for _, selector := range []string{"//@other", "#p", "/Pay", "/Pay/@serial"} {
		if got, err := content.Text(selector); !errors.Is(err, dsig.ErrUnsigned) {
			t.Errorf("%s: got %q, %v", selector, got, err)
		}
	}
}

func TestAnAttributesValueIsNotWrittenAsMarkup(t *testing.T) {
	o := newOpener(t)
	signed := o.sign(`<Pay note="&#10;&lt;Sum>9&lt;/Sum>"><Sum>1</Sum></Pay>`)
	o.gives("&#xA;&lt;Sum&gt;9&lt;/Sum&gt;\n<Sum>1</Sum>", signed, "/Pay/@note", "//Sum")
	var text strings.Builder
	if err := o.open(signed, "/Pay/@note").Copy(&text, dsig.CopyOptions{Text: true}); err != nil || text.String() != "\n<Sum>9</Sum>" {
		t.Errorf("as text: got %q, %v", &text, err)
	}
}
