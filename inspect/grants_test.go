package inspect_test

import (
	"slices"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
)

func TestAJoinedBaseIsNotShownAsSigned(t *testing.T) {
	const doc = `<r xml:base="a/"><t xml:base="b/"><in xml:base="c/"/></t><w xml:base="d/"/></r>`
	signed := sign(t, signer(t, "lab"), doc, dsig.Target{Select: "//t", Context: []string{"//w"}})
	split := edit(t, edit(t, signed, `"a/"`, `"a/b/"`), `"b/"`, `""`)
	p := look(t, edit(t, split, `"d/"`, `"../d/"`), trusting(t, "lab"))
	want := []string{"signed t", "UNSIGNED @xml:base", "signed in", "signed @xml:base", "context w", "UNSIGNED @xml:base"}
	if rows := p.rows(); !p.Intact || len(rows) < 9 || !slices.Equal(rows[3:9], want) {
		t.Errorf("got %v\n%s", rows, p.text)
	}
}

func TestWhatTheFormatDoesNotBindIsSaid(t *testing.T) {
	s := signer(t, "lab")
	s.CreatedFrom = "//D"
	doc := sign(t, s, `<C xmlns:p="urn:a"><M k="p:T"/><H><D>2026-01-02</D></H></C>`, dsig.Target{Select: "//@k"})
	p := look(t, edit(t, edit(t, doc, "urn:a", "urn:b"), "<H>", "<New/><H>"), trusting(t, "lab"))
	p.hasRows("signed @k", "UNSIGNED H", "UNSIGNED D")
	p.says("none failing", "not the namespace of a prefix in its value", "its value, not its position")
}

func TestAPassedOverSignatureIsContent(t *testing.T) {
	v := trusting(t, "lab")
	v.Signatures = []string{"#sig-1"}
	p := look(t, twice(t), v)
	p.hasRows("signed M", "UNSIGNED X", "holds ds:Signature", "UNSIGNED ds:Signature")
	p.says("1 signature, none failing")
}

func TestABaseThatAPortableSignatureSignsAsWrittenIsShownAsSigned(t *testing.T) {
	s := signer(t, "lab")
	s.Mode = dsig.ModePortable
	doc := sign(t, s, `<r><t ID="t" xml:base="b/"/></r>`, dsig.Target{Select: "#t"})
	v := trusting(t, "lab")
	v.Require = []string{"//@base"}
	p := look(t, doc, v)
	p.hasRows("signed @xml:base")
	p.says("none failing")
}
