package verify_test

import (
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

func TestASignatureOfNothingSaysSo(t *testing.T) {
	doc := "<r>" + data + signature(refer(`URI="#a"`, "", xpath("false()"))) + "</r>"
	wantText(t, newRun(t).want(t, doc, fault.Unsigned).Err(), "signs nothing")
}

func TestAListOfNothingIsNothingOnlyIfTheSignerChoseIt(t *testing.T) {
	list := element("Manifest", ` Id="m"`, refer(`URI="#a"`, "", xpath("false()")))
	object := element("Object", xmlnsDS+` Id="o"`, list)
	newRun(t).want(t, "<r>"+data+signature(refer(manifestType+`URI="#o"`, object), object)+"</r>", fault.Unsigned)

	asContent := manifest(refer(`URI="#a"`, "", xpath("false()")))
	newRun(t).want(t, "<r>"+data+asContent+signature(refer(`URI="#m"`, asContent))+"</r>")
}

// A signature that may have bound something, and fails, is not also told that it binds nothing.
func TestEachFailureToBindHasOneCause(t *testing.T) {
	r := newRun(t)
	r.RequireCSR = true
	r.Created, _ = verify.ParseExpectedTime("2026-01-02")
	bound := signed(t, dsig.Signer{CreatedFrom: "//@at"}, `<r at="2026-01-02">`+data+"</r>")
	r.want(t, bound)
	r.want(t, strings.Replace(bound, ">1<", ">2<", 1), fault.Content)
	r.want(t, strings.Replace(bound, "<ds:SignedInfo>", "<ds:SignedInfo> ", 1), fault.Signature)
	r.want(t, "<r>"+data+signature(refer(`URI="#a"`, "other"))+"</r>", fault.Content, fault.Created, fault.Policy)
}

func TestTheFirstReleasesTablesServeOnlyIfEverySignatureThenHolds(t *testing.T) {
	const declaration = `<?xml version="1.0" encoding="Shift_JIS"?>`
	const waveDash = "<a ID=\"a\">\x81\x60</a>"
	standard := signature(refer(`URI="#a"`, "<a ID=\"a\">\u301C</a>"))
	older := signature(refer(`URI="#a"`, "<a ID=\"a\">\uFF5E</a>"))
	ofNeither := signature(refer(`URI="#b"`, `<b ID="b"></b>`))
	for name, c := range map[string]struct {
		signatures string
		webTables  bool
		causes     []fault.Cause
	}{
		"standard":   {standard, false, nil},
		"older":      {older, true, nil},
		"either":     {ofNeither, false, nil},
		"both kinds": {older + standard, false, []fault.Cause{fault.Content}},
		"none":       {"", false, []fault.Cause{fault.Unsigned}},
	} {
		r := newRun(t)
		doc := declaration + "<r>" + waveDash + `<b ID="b"/>` + c.signatures + "</r>"
		verdict, _, err := verify.File(r.Settings, func(opts parse.Options) *parse.Document { return parse.String(doc, opts) }, r.Options)
		if err != nil || verdict.Document.WebTables != c.webTables {
			t.Fatalf("%s: %v", name, err)
		}
		wantCauses(t, verdict.Err(), c.causes...)
	}
	r := newRun(t)
	open := func(opts parse.Options) *parse.Document { return parse.String(declaration+"<r>"+waveDash, opts) }
	if _, _, err := verify.File(r.Settings, open, r.Options); err == nil {
		t.Error("a file that ends early has a verdict")
	}
}

func TestAListOfNothingSignsNothing(t *testing.T) {
	list := manifest(refer(`URI=""`, "", xpath("false()")))
	newRun(t).want(t, "<r>"+list+signature(refer(manifestType+`URI="#m"`, list))+"</r>", fault.Unsigned)
}
