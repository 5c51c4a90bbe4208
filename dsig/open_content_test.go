package dsig_test

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
)

func TestTheTextOfAllTheContent(t *testing.T) {
	o := newOpener(t)
	signed := o.sign(`<r><a>1</a><a>2</a></r>`)
	var text strings.Builder
	if err := o.open(signed).Copy(&text, dsig.CopyOptions{Text: true}); err != nil || text.String() != "12" {
		t.Errorf("got %q, %v", text.String(), err)
	}
	if text, err := o.open(signed, "//a").Text("/"); err == nil {
		t.Errorf("one of two parts passes for the whole: %q", text)
	}
}

func TestOnlyThePartItselfInheritsAnAttribute(t *testing.T) {
	o := newOpener(t)
	o.signer.Canonicalization = dsig.CanonicalXML11AlgorithmId
	content := o.open(o.sign(`<r xml:lang="de"><a ID="a"><b/></a></r>`, "#a"), "#a")
	if text, err := content.Text("//b/@lang"); !errors.Is(err, dsig.ErrAbsent) {
		t.Errorf("got %q, %v", text, err)
	}
}

func TestAnAttributeAsAPart(t *testing.T) {
	o := newOpener(t)
	o.signer.Canonicalization = dsig.CanonicalXML11AlgorithmId
	signed := o.sign(`<r><a ID="a"><b xml:base="b/" k="&lt;forged/>"/></a></r>`, "#a")
	o.refuses("xml:base", signed, "//b")
	o.gives("&lt;forged/&gt;", signed, "//@k")
	content := o.open(signed, "//@k")
	if err := content.Decode(new(struct{})); err == nil {
		t.Error("the value is decoded as markup")
	}
	stop := errors.New("stop")
	if err := content.Copy(io.Discard, dsig.CopyOptions{After: func(dsig.Part) error { return stop }}); !errors.Is(err, stop) {
		t.Errorf("got %v, want the caller's error", err)
	}
}

func TestDecodeHoldsUpToContentBytes(t *testing.T) {
	o := newOpener(t)
	doc := "<r>" + strings.Repeat("x", 5000) + "</r>"
	signed := o.sign(doc)
	for most, want := range map[int]error{len(doc): nil, len(doc) - 1: dsig.ErrLimit} {
		o.verifier.Limits.ContentBytes = most
		if err := o.open(signed).Decode(new(struct{})); !errors.Is(err, want) {
			t.Errorf("with %d bytes: got %v, want %v", most, err, want)
		}
	}
}

func TestOpenTakesASignatureThatIsPassedOverForContent(t *testing.T) {
	o := newOpener(t)
	signed := o.sign(o.sign(`<r><Reference ID="a"/></r>`, "#a"), "#a")
	o.gives(`<Reference ID="a"></Reference>`, signed, "//Reference")
	o.verifier.Signatures = []string{"#sig-1"}
	o.refuses("inside a signature", signed, "//Reference")
}

func TestAnAncestorsXMLIDDoesNotKeepAPartClosed(t *testing.T) {
	o := newOpener(t)
	o.signer.Canonicalization = dsig.CanonicalXML11AlgorithmId
	signed := o.sign(`<r xml:id="r"><a ID="a"/></r>`, "#a")
	o.signer.Canonicalization = dsig.CanonicalXML10ExclusiveAlgorithmId
	o.gives(`<a ID="a"></a>`, o.sign(signed, "#a"), "#a")
}
