package verify_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

func TestContentHoldsOnlyWhatEverySignerDigested(t *testing.T) {
	const doc = `<r xmlns:p="urn:p"><a ID="a">1</a></r>`
	target := dsig.Target{Select: "#a"}
	inclusive := signed(t, dsig.Signer{Mode: dsig.ModeStandard, Canonicalization: dsig.CanonicalXML10RecAlgorithmId}, doc, target)
	if got := content(t, newRun(t).want(t, inclusive), "#a"); got != `<a xmlns:p="urn:p" ID="a">1</a>` {
		t.Errorf("one signer gives %s", got)
	}
	both := signed(t, dsig.Signer{Mode: dsig.ModeStandard}, inclusive, target)
	if got := content(t, newRun(t).want(t, both), "#a"); got != data {
		t.Errorf("two signers give %s", got)
	}
}

func TestWhichXMLBaseIsHandedOut(t *testing.T) {
	const doc = `<r xml:base="r/"><t ID="t" xml:base="t/"><in xml:base="in/"/><plain/></t></r>`
	part := dsig.Target{Select: "#t"}
	csr := signed(t, dsig.Signer{}, doc, part)
	for _, c := range []struct{ name, doc, selector, want string }{
		{"joined inside the root", signed(t, dsig.Signer{}, doc), "//in", ` xml:base="r/t/in/"`},
		{"none of its own", csr, "//plain", ""},
		{"joined for one signer only", signed(t, dsig.Signer{Mode: dsig.ModeStandard}, csr, part), "#t", ""},
		{"joined for two signers", signed(t, dsig.Signer{}, csr, part), "#t", ` xml:base="r/t/"`},
		{"joined from another signer's pieces", signed(t, dsig.Signer{}, csr, dsig.Target{Select: "//in"}), "//in", ""},
		{"as written", signed(t, dsig.Signer{Mode: dsig.ModeStandard}, doc, part), "#t", ` xml:base="t/"`},
		{"inherited", signed(t, dsig.Signer{Canonicalization: dsig.CanonicalXML10RecAlgorithmId}, doc, part), "//plain", ` xml:base="t/"`},
	} {
		tag, _, _ := strings.Cut(content(t, newRun(t).want(t, c.doc), c.selector), ">")
		if !strings.HasSuffix(tag, c.want) || c.want == "" && strings.Contains(tag, "xml:base") {
			t.Errorf("%s: got %s, want %q", c.name, tag, c.want)
		}
	}
}

// Under the first signature p has the base http://h/a/b/c:d. The second signer splits t's base anew, and so gets c:d.
func TestASecondSignerCannotChooseTheFirstsXMLBase(t *testing.T) {
	doc := `<r xml:base="http://h/a/"><t xml:base="b/"><p xml:base="./c:d"/></t></r>`
	doc = signed(t, dsig.Signer{}, doc, dsig.Target{Select: "//t"})
	doc = strings.NewReplacer(`"http://h/a/"`, `"http://h/a/b/"`, `"b/"`, `""`).Replace(doc)
	doc = signed(t, dsig.Signer{}, doc, dsig.Target{Select: "//p"})
	if got := content(t, newRun(t).want(t, doc), "//p"); strings.Contains(got, "xml:base") {
		t.Errorf("got %s", got)
	}
}

func TestMovingAnInheritedAttributeDoesNotHideIt(t *testing.T) {
	const doc = `<r><v><w><t ID="t" xml:lang="de" xml:space="preserve" xml:base="b/"><in/></t></w></v></r>`
	const moved = `<r><v xml:lang="en" xml:base="b/"><w xml:lang="de" xml:space="preserve"><t ID="t">`
	move := func(doc string) string { return moved + doc[strings.Index(doc, "<in/>"):] }
	part := dsig.Target{Select: "#t"}
	v10 := dsig.Signer{Mode: dsig.ModeStandard, Canonicalization: dsig.CanonicalXML10RecAlgorithmId}
	v11 := dsig.Signer{Mode: dsig.ModeStandard, Canonicalization: dsig.CanonicalXML11AlgorithmId}
	filter := func(expression string) dsig.Target {
		return dsig.Target{Select: "#t", Steps: []dsig.Step{{Algorithm: dsig.XPathTransform, XPath: expression}}}
	}
	for _, c := range []struct{ name, doc, selector, want string }{
		{"two methods", move(signed(t, v11, signed(t, v10, doc, part), part)), "#t", `<t ID="t" xml:lang="de" xml:space="preserve">`},
		{"a filter", move(signed(t, v10, doc, filter("true()"))), "//in", `<in xml:base="b/" xml:lang="de" xml:space="preserve">`},
		{"left out", signed(t, v10, doc, filter("name() != 'xml:lang'")), "//in", `<in>`},
		{"exclusive", signed(t, dsig.Signer{Mode: dsig.ModeStandard}, move(doc), part), "#t", `<t ID="t">`},
	} {
		if got := content(t, newRun(t).want(t, c.doc), c.selector); !strings.HasPrefix(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestTheWholeDocumentIncludesItsProlog(t *testing.T) {
	root := signed(t, dsig.Signer{}, `<r/>`, dsig.Target{Select: "/r"})
	newRun(t, "/").want(t, root)
	newRun(t, "/").want(t, "<?p?>"+root, fault.Unsigned)
}

func TestWhatAnUncoveredNodeIsTold(t *testing.T) {
	doc := signed(t, dsig.Signer{}, `<r><a k="1" m="2"/></r>`, dsig.Target{Select: "//@k"})
	r := newRun(t, "//@m")
	if e := fault.List(r.want(t, doc, fault.Unsigned).Err())[0]; e.Hint != "" || e.Message != "no valid reference covers /r/a/@m" {
		t.Errorf("got %v", e)
	}
	r.RequireCSR = true
	wantText(t, r.want(t, doc, fault.Unsigned).Err(), "no valid CSR reference covers /r/a/@m")
}

func TestOneContainerCanBeExempt(t *testing.T) {
	reference := refer(`URI="#r"`, `<r ID="r">1</r>`, xpath("not(ancestor-or-self::c)"))
	container := "<c>" + signature(reference) + "</c>"
	verdict := newRun(t).want(t, `<r ID="r">1`+container+`</r>`)
	wantCauses(t, verdict.Require(selector(t, "/r")), fault.Unsigned)
	wantCauses(t, verdict.RequireExcept(selector(t, "/r"), selector(t, "/r/c")))
	wantCauses(t, verdict.RequireExcept(selector(t, "/r"), selector(t, "/r/absent")), fault.Unsigned)
	verdict = newRun(t).want(t, `<r ID="r">1`+container+`<c>2</c></r>`)
	wantCauses(t, verdict.RequireExcept(selector(t, "/r"), selector(t, "/r/c")), fault.Unsigned)
}

func TestAnExemptContainerIsNeverHandedOutInPart(t *testing.T) {
	const part = `<a ID="a">1<c k=""><y></y></c></a>`
	cut := signature(refer(`URI="#a"`, part, xpath("not(ancestor-or-self::x)")))
	exempting := func(part, container string) *verify.Verdict {
		verdict := newRun(t).want(t, "<r>"+part+cut+"</r>")
		wantCauses(t, verdict.Meet(&verify.Requirement{Check: func(v *verify.Verdict) error {
			return v.RequireExcept(selector(t, "#a"), selector(t, container))
		}}))
		return verdict
	}
	verdict := exempting(strings.Replace(part, "<y>", "<y><x/>", 1), "//c")
	if got := content(t, verdict, "#a"); got != data {
		t.Errorf("got %s", got)
	}
	wantCauses(t, parts("//c")(t, verdict), fault.Unsigned)
	wantCauses(t, parts("//y")(t, verdict), fault.Unsigned)
	if got := content(t, exempting(part, "//c"), "#a"); got != part {
		t.Errorf("a container that is signed gives %s", got)
	}
	wantOpened(t, verdict, data)
	wantOpened(t, exempting(part, "//c/@k"), part)
}

// wantOpened checks what opens by default. With "", it must be refused as unsigned.
func wantOpened(t *testing.T, verdict *verify.Verdict, want string) {
	t.Helper()
	var got strings.Builder
	opened, err := verdict.Open(nil)
	if err == nil {
		err = opened.Write(&got, false, func(*locate.Place, []*verify.Signature) error { return nil })
	}
	if got.String() != want || errors.Is(err, fault.Unsigned) != (want == "") {
		t.Errorf("got %q, %v; want %q", got.String(), err, want)
	}
}

func TestWhatAnEnvelopingSignatureOpens(t *testing.T) {
	const other, named = `<b ID="b"></b>`, `<Manifest ID="a"></Manifest>`
	toData, toOther := refer(`URI="#a"`, data, toExclusive), refer(`URI="#b"`, other, toExclusive)
	object := func(content string) string { return element("Object", "", content) }
	opensAs := func(want, references string, objects ...string) {
		t.Helper()
		wantOpened(t, newRun(t).want(t, signature(references, objects...)), want)
	}
	opensAs(named, refer(`URI="#a"`, named, toExclusive), object(named))
	opensAs(data, toData, element("Object", ` k="unsigned"`, data))
	opensAs("", toData, object(object(data)))
	apart := element("Object", xmlnsDS+` Id="o"`, "2")
	opensAs("", toData+refer(`URI="#o"`, apart, toExclusive), object(data), object(element("SignatureProperties", "", apart)))

	// A signature in the content is left out, and so is what it carries. That matters only if the outer one signs it.
	const empty = `<a ID="a"></a>`
	toEmpty := refer(`URI="#a"`, empty, xpath("not(ancestor-or-self::ds:Signature[parent::a])"), toExclusive)
	inner := object(`<a ID="a">` + signature(toOther, object(other)) + "</a>")
	opensAs(empty, toEmpty, inner)
	opensAs("", toEmpty+toOther, inner)

	verdict := newRun(t).want(t, signature(toData+toOther, object(data), object(other)))
	wantCauses(t, verdict.Require(selector(t, "#b")))
	wantOpened(t, verdict, other)
}

func TestAnOpaqueGrantOfTheRootLeavesItUnsigned(t *testing.T) {
	enveloped := method("Transform", syntax.EnvelopedTransform, "")
	opaque := refer(`URI=""`, "<r></r>", enveloped, toExclusive, xpath("true()"), toExclusive)
	if nodes, _, err := newRun(t).want(t, "<r>"+signature(opaque)+"</r>").Unsigned(); len(nodes) != 1 || nodes[0].Parent != nil {
		t.Errorf("got %v, %v", nodes, err)
	}
}

func TestTheSignersOfAPartAreInDocumentOrder(t *testing.T) {
	outer, inner := `<o ID="o">`+data+"</o>", signature(refer(`URI="#a"`, data))
	verdict := newRun(t).want(t, "<r>"+outer+signature(refer(`URI="#o"`, outer))+inner+signature(refer(`URI="#o"`, outer))+"</r>")
	if parts, err := verdict.Parts(selector(t, "#a")); err != nil || !slices.Equal(parts[0].Signatures, verdict.Signatures) {
		t.Errorf("got %v, %v", parts, err)
	}
}

func TestAFailedVerdictHandsOutNothing(t *testing.T) {
	verdict := newRun(t).want(t, "<r>"+data+signature(refer(`URI="#a"`, data)+refer(`URI="#a"`, "other"))+"</r>", fault.Content)
	_, octetsErr := verdict.Octets(verdict.Signatures[0].References[0])
	_, partsErr := verdict.Parts(selector(t, "#a"))
	_, openErr := verdict.Open([]locate.Selector{selector(t, "#a")})
	for _, err := range []error{octetsErr, partsErr, openErr} {
		wantCauses(t, err, fault.Content)
	}
	if s := verdict.Signatures[0]; s.Found.Element != nil || s.Syntax.SignedInfo != nil {
		t.Error("the markup that nobody authenticated is still at hand")
	}
}

// Each later node must get its own check, whichever grant covered the one before.
func TestEveryRequiredNodeIsChecked(t *testing.T) {
	newRun(t, "//a").want(t, "<r>"+data+"<a/>"+signature(refer(`URI="#a"`, data))+"</r>", fault.Unsigned)

	object := element("Object", xmlnsDS+` Id="o"`, "<n></n><n></n>")
	newRun(t, "/r/w//n").want(t, "<r><w>"+signature(refer(`URI="#o"`, object), object)+"</w></r>", fault.Unsigned)
}

func TestAnInheritedValueIsWholeOrRefused(t *testing.T) {
	doc := `<r><w xml:lang="` + strings.Repeat("x", 300) + `">` + data + `</w></r>`
	for _, method := range []dsig.AlgorithmID{dsig.CanonicalXML10RecAlgorithmId, dsig.CanonicalXML11AlgorithmId} {
		doc = signed(t, dsig.Signer{Mode: dsig.ModeStandard, Canonicalization: method}, doc, dsig.Target{Select: "#a"})
	}
	r := newRun(t)
	r.Limits.ContentBytes = 200
	_, err := r.want(t, doc).Parts(selector(t, "#a"))
	wantLimit(t, err, "ContentBytes")
}
