package verify_test

import (
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// wantSelected checks that Require and Parts agree on what a selector gives. With "", both must refuse.
func wantSelected(t *testing.T, doc, text, want string) {
	t.Helper()
	if want != "" {
		if got := content(t, newRun(t, text).want(t, doc), text); !strings.Contains(got, want) {
			t.Errorf("%s gives %s, want %s", text, got, want)
		}
		return
	}
	wantText(t, newRun(t, text).want(t, doc, fault.Unsigned).Err(), "by steps or positions that nobody signed")
	_, err := newRun(t).want(t, doc).Parts(selector(t, text))
	wantCauses(t, err, fault.Unsigned)
}

func TestAPathIntoASignatureUsesOnlySignedSteps(t *testing.T) {
	const note = `<Note ID="n"><To k="v">x</To></Note>`
	carried := func(object string) string {
		return "<Pay><Refund>" + signature(refer(`URI="#n"`, note, toExclusive), element("Object", "", object)) + "</Refund></Pay>"
	}
	for text, want := range map[string]string{
		"//Note": note, "/Pay//Note/To[1]": "x", "//Object/Note": note, "#n": note, "//Signature/*/Note": note, "//To/@k": "v",
		"//Refund//Note": "", "/Pay/*/*/*/Note": "", "//Note[1]/To/@k": "", "//Object[1]/Note": "", "//Refund//@k": "",
	} {
		wantSelected(t, carried(note), text, want)
	}
	wantSelected(t, carried("<Wrapper>"+note+"</Wrapper>"), "//Wrapper/Note", "")
	wantSelected(t, carried("<Wrapper>"+note+"</Wrapper>"), "//Note[1]", "")
	if e := fault.List(newRun(t, "//absent").want(t, carried(note), fault.Unsigned).Err())[0]; e.Hint != "" {
		t.Errorf("got %v", e)
	}
}

func TestWrappingObjectsDoesNotSignTheirOrder(t *testing.T) {
	object := element("Object", xmlnsDS+` Id="o"`, "<n>1</n>")
	doc := "<r>" + signature(refer(`URI="#o"`, object), element("Object", "", object)) + "</r>"
	for text, want := range map[string]string{"//Object/n[1]": ">1</n>", "//Object[1]/n": "", "//Object/Object/n": ""} {
		wantSelected(t, doc, text, want)
	}
}

func TestTheRuleHoldsForAnyNumberOfNodes(t *testing.T) {
	object := element("Object", xmlnsDS+` Id="o"`, strings.Repeat("<n></n>", scan.MaxPlaces+1))
	wantSelected(t, "<r><w>"+signature(refer(`URI="#o"`, object), object)+"</w></r>", "/r/w//n", "")
}

func TestOnlyAGrantThatIncludesASignatureFixesItsPlace(t *testing.T) {
	object := element("Object", "", "<n>1</n>")
	onlyContent := signature(refer(`URI=""`, "<n>1</n>", xpath("ancestor-or-self::n"), toExclusive), object)
	wantSelected(t, "<r><w>"+onlyContent+"</w></r>", "/r/w//n", "")

	inner := signature(refer(`URI="#a"`, data), object)
	doc := signed(t, dsig.Signer{Mode: dsig.ModeStandard}, "<r>"+data+"<w>"+inner+"</w></r>")
	wantSelected(t, doc, "/r/w//n", "<n>1</n>")

	// A signed signature can itself be put in an Object, or taken out.
	countersigned := signed(t, dsig.Signer{Mode: dsig.ModeStandard}, "<r>"+data+strings.Replace(inner, "<ds:Signature ", `<ds:Signature Id="s" `, 1)+"</r>", dsig.Target{Select: "#s"})
	first := countersigned[strings.Index(countersigned, "<ds:Signature "):strings.LastIndex(countersigned, "<ds:Signature ")]
	moved := strings.Replace(strings.Replace(countersigned, first, "", 1), "</ds:Signature>", element("Object", "", first)+"</ds:Signature>", 1)
	wantSelected(t, moved, "//Object/*/Object/n", "")
}

func TestCarriedContentComesLast(t *testing.T) {
	object := element("Object", xmlnsDS+` Id="o"`, "<a>2</a>")
	doc := "<r>" + signature(refer(`URI="#a"`, data)+refer(`URI="#o"`, object), object) + data + "</r>"
	if got := content(t, newRun(t).want(t, doc), "//a"); !strings.HasPrefix(got, data) {
		t.Errorf("got %s", got)
	}
}

func TestOnlySignaturesCanBeSelectedToJudge(t *testing.T) {
	doc := `<r xmlns:ds="` + syntax.Namespace + `"><a ID="a" ds:Signature="">1</a>` + signature(refer(`URI="#b"`, `<b ID="b"></b>`, toExclusive)) + `<b ID="b"/></r>`
	for _, other := range []string{"#a", "//@Signature"} {
		r := newRun(t)
		r.Only = []locate.Selector{selector(t, "/r/Signature"), selector(t, other)}
		r.want(t, doc, fault.Unsigned)
	}
}
