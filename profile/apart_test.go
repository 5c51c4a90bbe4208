package profile

import (
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
)

func TestMixedContentIsNotSplit(t *testing.T) {
	p := must(load(t, "documents: {fits: /p}"))
	expect(t, p, dsig.Verifier{}, signUnder(t, p, "<p>one <b>two</b> three<i/></p>"))
}

func TestAnExcusedAttributeExcusesNoElement(t *testing.T) {
	p := must(load(t, "documents: {fits: /Pay, targets: //Body}\nverify: {namesakes: //To/@a}"))
	signed := signUnder(t, p, `<Pay><Body Id="b"><To>ann</To></Body></Pay>`)
	expect(t, p, dsig.Verifier{}, signed)
	refused(t, p, edit(t, signed, "<Pay>", `<Pay><To a="1">eve</To>`), dsig.ErrUnsigned)
}

func TestAPropertyDoesNotMeetAProfilesOwnRequirement(t *testing.T) {
	p := must(load(t, "documents: {fits: /Pay}\nxades: {level: B}\nverify: {require: //SigningTime}"))
	refused(t, p, signUnder(t, p, "<Pay/>"), dsig.ErrUnsigned)
}

func TestASignedObjectIsNoContent(t *testing.T) {
	p := must(load(t, "documents: {fits: /c}\nverify: {partial: true}"))
	note := must(dsig.Unmarshal([]byte("<Note>hi</Note>"))).Root()
	signer := must(p.Signer(dsig.Signer{Key: me(t).Key, Certificates: me(t).Certs(), Objects: []dsig.Object{{ID: "o", Element: note}}}))
	signed := string(must(signer.Sign([]byte(`<c><a Id="a"/><b/></c>`), dsig.Target{Select: "/c/a"})))
	expect(t, p, dsig.Verifier{Require: []string{"/c/a", "#o"}}, signed)
	expect(t, p, dsig.Verifier{Require: []string{"/c/a", "#o", "//Note"}}, signed, dsig.ErrUnsigned)

	object := match(t, signed, `<ds:Object.*</ds:Object>`)
	declared := edit(t, object, "<ds:Object", `<ds:Object xmlns:ds="http://www.w3.org/2000/09/xmldsig#"`)
	moved := edit(t, edit(t, signed, object, ""), "<b/>", "<b/>"+declared)
	expect(t, p, dsig.Verifier{Require: []string{"/c/a", "#o"}}, moved)
	expect(t, p, dsig.Verifier{Require: []string{"#o"}}, moved, dsig.ErrUnsigned)
}

func TestARequiredSignatureStillSplitsAText(t *testing.T) {
	p := must(load(t, "documents: {fits: /r, targets: //To}\nsign: {place: {into: '{target}'}}\nverify: {also_in: /r}"))
	counter := dsig.Signer{Key: me(t).Key, Certificates: me(t).Certs(), Mode: dsig.ModeStandard}
	first := signUnder(t, p, `<r><To Id="t">ann.evil</To></r>`)
	signed := string(must(counter.Sign([]byte(first), dsig.Target{Select: "#sig-1"})))
	countersigned := dsig.Verifier{Require: []string{"#sig-1"}}
	expect(t, p, countersigned, signed)
	expect(t, p, countersigned, edit(t, edit(t, signed, "ann.evil", "ann"), "</To>", ".evil</To>"), dsig.ErrUnsigned)
}
