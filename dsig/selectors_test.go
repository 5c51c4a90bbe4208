package dsig_test

import (
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
)

// moveSignature puts doc's signature right after the given text.
func moveSignature(t *testing.T, doc, after string) string {
	signature := vElement(t, doc, "ds:Signature")
	return edit(t, edit(t, doc, signature, ""), after, after+signature)
}

func TestMovingASignatureChangesNoSelector(t *testing.T) {
	for _, name := range []string{"Account", "Signature"} {
		for _, mode := range allModes {
			doc := strings.ReplaceAll(`<Pay at="2026-01-02"><N>from</N><N>to</N></Pay>`, "N>", name+">")
			s := vSigner(mode)
			if mode != dsig.ModeStandard {
				s.CreatedFrom = "//@at"
			}
			signed := sign(t, s, doc)
			for _, doc := range []string{signed, moveSignature(t, signed, `02">`), moveSignature(t, signed, "from</"+name+">")} {
				result := verify(t, vVerifier("/Pay/*", "//"+name), doc)
				for selector, want := range map[string]string{"/Pay/*[1]": "from", "/Pay/*[2]": "to", "//" + name + "[2]": "to"} {
					if el, err := result.Element(selector); err != nil || el.Text() != want {
						t.Errorf("%s gives %s, want %q", selector, vContent(t, result, selector), want)
					}
				}
			}
		}
	}
}

func TestSelectorsPassOverASignaturesOwnMarkup(t *testing.T) {
	const doc = `<Shipment><Location Id="x">Oslo</Location><Created>2026</Created><Reference>7</Reference><Object>box</Object></Shipment>`
	selectors := []string{"//Location", "//Created", "//Reference", "//Object", "/Shipment/*", "//*", "//@Id"}
	for name, mode := range allModes {
		s, v := lab(t, mode)
		v.Require = selectors
		result := verify(t, v, sign(t, s, doc))
		for _, selector := range selectors[:4] {
			if _, err := result.Element(selector); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
		// The bindings are signed, but they are not the document's Created.
		v.Require = []string{"//Created"}
		verify(t, v, sign(t, s, "<Shipment/>"), dsig.ErrUnsigned)
	}
}

func TestSelectorsFindWhatIsHiddenInASignature(t *testing.T) {
	s, v := lab(t, dsig.ModePortable)
	signed := sign(t, s, `<Shipment><Location k="1">Oslo</Location><Object>box</Object><KeyName>k</KeyName></Shipment>`)
	for selector, doc := range map[string]string{
		"//Location":      edit(t, signed, "</ds:Signature>", "<ds:Object><Location>Rome</Location></ds:Object></ds:Signature>"),
		"Location":        edit(t, signed, "</ds:X509Data>", "<ds:Location>Rome</ds:Location></ds:X509Data>"),
		"//Object":        edit(t, signed, "</ds:Signature>", "<ds:Object>crate</ds:Object></ds:Signature>"),
		"//KeyName":       edit(t, signed, "<ds:X509Data>", "<ds:KeyName>forged</ds:KeyName><ds:X509Data>"),
		"//@k":            edit(t, signed, "<ds:KeyInfo>", `<ds:KeyInfo k="2">`),
		"/*/*[4]//Hidden": edit(t, signed, "</ds:KeyInfo>", "<Hidden/></ds:KeyInfo>"),
	} {
		v.Require = []string{selector}
		_, err := v.Verify([]byte(doc))
		wantCauses(t, err, dsig.ErrUnsigned)
		vWantText(t, err, "covers /Shipment/Signature/")
	}
}

func TestSelectorsThatNameASignatureFindIt(t *testing.T) {
	s, v := lab(t, dsig.ModeStandard)
	s.SignKeyInfo = true
	first := sign(t, s, `<r><a ID="a"/></r>`, dsig.Target{Select: "#a"})
	v.Require = []string{"//KeyInfo", "//X509Certificate", "/r/Signature/KeyInfo/*", "#sig-1-key", "//KeyInfo/@Id"}
	verify(t, v, first)
	v.Require = []string{"//SignatureValue"}
	verify(t, v, first, dsig.ErrUnsigned)

	s.SignKeyInfo = false
	second := sign(t, s, first, dsig.Target{Select: "/r/Signature"})
	v.Require = []string{"/r/Signature[1]", "/r/Signature[1]//Reference"}
	verify(t, v, second)

	s.Enveloping = true
	v.Require = nil
	result := verify(t, v, sign(t, s, "<r>1</r>"))
	if got := vContent(t, result, "//Object/@Id"); got != "sig-1-object" {
		t.Errorf("the Object's Id is %s", got)
	}
	for _, selector := range []string{"/Signature/Object/r", "//Object/*", "/*/*/r", "//r"} {
		if el, err := result.Element(selector); err != nil || el.Text() != "1" {
			t.Errorf("%s: %v", selector, err)
		}
	}
}

func TestOnlySelectedSignaturesAreJudged(t *testing.T) {
	stranger, _ := lab(t, dsig.ModeStandard)
	stranger.Into = "#m"
	member := sign(t, stranger, `<All><Member ID="m"><Name>x</Name></Member></All>`, dsig.Target{Select: "#m"})
	doc := sign(t, vSigner(dsig.ModeStandard), member)
	_, err := vVerifier().Verify([]byte(doc))
	vWantText(t, err, "'/All/Signature[1]' in Signatures")

	v := vVerifier("/All", "//Name")
	v.Signatures = []string{"/All/Signature"}
	result := verify(t, v, doc)
	if len(result.Signatures) != 1 || strings.Join(result.PassedOver, " ") != "/All/Member/Signature" {
		t.Errorf("judged %d, and passed over %v", len(result.Signatures), result.PassedOver)
	}
	verify(t, v, edit(t, doc, ">x<", ">y<"), dsig.ErrContent, dsig.ErrUnsigned)
	for _, none := range [][]string{{"/All/Member"}, {"/All/Signature", "#absent"}} {
		verify(t, &dsig.Verifier{PublicKeys: v.PublicKeys, Signatures: none}, doc, dsig.ErrUnsigned)
	}
}

func TestAPassedOverSignatureGrantsAndHidesNothing(t *testing.T) {
	s := vSigner(dsig.ModeCSR)
	doc := sign(t, s, `<r><Location>Oslo</Location><b/></r>`, dsig.Target{Select: "//Location"})
	v := vVerifier("//b")
	v.Signatures = []string{"#sig-1"}
	verify(t, v, sign(t, s, doc, dsig.Target{Select: "//b"}), dsig.ErrUnsigned)

	hidden := edit(t, doc, "</r>", `<ds:Signature `+vDS+`><ds:SignedInfo><Location>Rome</Location></ds:SignedInfo></ds:Signature></r>`)
	v.Require = []string{"//Location"}
	verify(t, v, hidden, dsig.ErrUnsigned)
	v.Require = nil
	if got := vContent(t, verify(t, v, hidden), "//Location"); got != "[dsig: unsigned]" {
		t.Errorf("got %s", got)
	}
}

func TestMovingASignatureWithASignedObjectChangesNoSelector(t *testing.T) {
	s := vSigner(dsig.ModeCSR)
	s.Objects = []dsig.Object{{Element: rootOfText(t, `<Note><Amount k="v">9</Amount></Note>`)}}
	signed := sign(t, s, `<Pay><Refund></Refund><Order><Amount>1</Amount></Order></Pay>`)
	amounts := func(doc, selector string) (got string) {
		_, required := vVerifier(selector).Verify([]byte(doc))
		parts, err := verify(t, vVerifier(), doc).Parts(selector)
		wantCauses(t, required, dsig.Causes(err)...)
		for _, part := range parts {
			got += part.Value + part.Element.NotNil().Text()
		}
		return got
	}
	for _, doc := range []string{signed, moveSignature(t, signed, "<Refund>"), moveSignature(t, signed, "<Order>"), moveSignature(t, signed, `Z">`)} {
		for selector, want := range map[string]string{
			"//Amount": "19", "/Pay//Amount": "19", "//Note/Amount[1]": "9", "//Object[1]/Note/Amount": "", "//Note/*[1]/@k": "v", "//Note//@k": "v", "//Object//Amount": "9",
			"/Pay/Refund//Amount": "", "//Refund//@k": "", "/Pay/*[1]//Amount": "", "/Pay/*/*/*/Amount": "",
			"/Pay/Refund//Object/Note/Amount": "", "/Pay/*[2]//Amount": "1", "/Pay/*/*": "1",
		} {
			if got := amounts(doc, selector); got != want {
				t.Errorf("%s gives %q, want %q", selector, got, want)
			}
		}
	}
	// A later signature of the whole document fixes the place.
	s.Into, s.CreatedFrom = "//Refund", "//@at"
	inner := sign(t, s, `<Pay at="2026-01-02"><Refund/><Order/></Pay>`, dsig.Target{Select: "//Order"})
	if got := amounts(sign(t, vSigner(dsig.ModeStandard), inner), "/Pay/Refund//Amount"); got != "9" {
		t.Errorf("got %q", got)
	}
	// A CSR reference to the node does not, since its path does not say where among its siblings a signature stands.
	s.Into, s.Objects = "", nil
	if got := amounts(sign(t, s, inner, dsig.Target{Select: "//Amount"}), "/Pay/Refund/*[1]//Amount"); got != "" {
		t.Errorf("got %q", got)
	}
}

func TestAnImpliedTargetCannotHideInAPassedOverSignature(t *testing.T) {
	s := vSigner(dsig.ModeStandard)
	s.Implied.NoURI = "//Document"
	signed := sign(t, s, `<r><Document>1</Document></r>`, dsig.Target{Select: "//Document"})
	forged := edit(t, signed, "<r>", `<r><ds:Signature `+vDS+`><ds:SignedInfo><Document>9</Document></ds:SignedInfo></ds:Signature>`)
	v := vVerifier()
	v.Implied, v.Signatures = s.Implied, []string{"#sig-1"}
	padding := "<!--" + strings.Repeat(" ", 2*dsig.GuessFrom) + "-->"
	for _, doc := range []string{forged, edit(t, forged, "<Document>1", padding+"<Document>1"), edit(t, forged, "<r>", "<r>"+padding)} {
		verify(t, v, doc, dsig.ErrMalformed)
	}
}

func TestASignaturesOwnKeyInfoCannotBeMovedIntoPlace(t *testing.T) {
	s, v := lab(t, dsig.ModeCSR)
	s.SignKeyInfo = true
	moved := moveSignature(t, sign(t, s, `<Entity><KeyDescriptor></KeyDescriptor></Entity>`), "<KeyDescriptor>")
	v.Require = []string{"//KeyDescriptor//X509Certificate"}
	verify(t, v, moved, dsig.ErrUnsigned)
	v.Require = []string{"//X509Certificate", "//KeyDescriptor/Signature//X509Certificate"}
	verify(t, v, moved)
}
