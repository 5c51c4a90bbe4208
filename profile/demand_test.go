package profile

import (
	"bytes"
	"crypto"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/xades"
)

// ofParts returns a profile for /r, whose signed parts are its children a.
func ofParts(t *testing.T, verify string) Profile {
	return must(load(t, "receiver: test\ndocuments:\n  - fits: /r\n    targets: /r/a\nverify: {"+verify+"}\n"))
}

func TestASOAPMessageHasOneSignature(t *testing.T) {
	soap := signUnder(t, WSS, sample(t, "soap.xml"))
	signature := match(t, soap, signatureMarkup)
	second := strings.ReplaceAll(signature, ` Id="`, ` Id="second-`)
	refused(t, WSS, edit(t, soap, signature, signature+second), dsig.ErrPolicy)
}

func TestAPolicyThatIsNotDemandedIsAccepted(t *testing.T) {
	p := ofParts(t, "xades: true")
	options := xades.Options{Level: xades.B, Policy: &xades.Policy{ID: "urn:policy", Hash: crypto.SHA256, Digest: make([]byte, 32)}}
	signer := must(options.Signer(dsig.Signer{Key: me(t).Key, Certificates: me(t).Certs(), Mode: dsig.ModeStandard}))
	expect(t, p, dsig.Verifier{}, string(must(signer.Sign([]byte(`<r><a ID="a"/></r>`)))))
}

func TestOnlyTheFirstElementOfANameCounts(t *testing.T) {
	p := ofParts(t, "namesakes: /r/free/*")
	const part = `<a ID="a"><n/></a>`
	expect(t, p, dsig.Verifier{}, signUnder(t, p, "<r>"+part+`<n/><a ID="b"><n/></a></r>`, dsig.Target{Select: "#a"}, dsig.Target{Select: "#b"}))
	signed := signUnder(t, p, "<r><free><n/></free>"+part+"</r>")
	expect(t, p, dsig.Verifier{}, signed)
	refused(t, p, edit(t, signed, "<free>", "<n/><free>"), dsig.ErrUnsigned)
}

func TestATokenReferenceIsMarkupOnlyInASignaturesKeyInfo(t *testing.T) {
	const token = `<SecurityTokenReference xmlns="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd">` +
		`<Reference>forged</Reference></SecurityTokenReference>`
	p := ofParts(t, "")
	signed := signUnder(t, p, `<r><a ID="a"><Reference/></a></r>`)
	refused(t, p, edit(t, signed, "<r>", `<r><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#">`+token+"</KeyInfo>"), dsig.ErrUnsigned)
	refused(t, p, edit(t, signed, "</ds:Signature>", "<ds:Object>"+token+"</ds:Object></ds:Signature>"), dsig.ErrUnsigned)
	refused(t, p, edit(t, signed, "</ds:KeyInfo>", "<Absent/></ds:KeyInfo>"), dsig.ErrUnsigned)
}

func TestCarriesExcusesNoAttribute(t *testing.T) {
	p := ofParts(t, "carries: KeyInfo")
	refused(t, p, edit(t, signUnder(t, p, `<r><a ID="a"/></r>`), "<ds:KeyInfo", `<ds:KeyInfo total="9"`), dsig.ErrUnsigned)
}

func TestAnEmptyContainerSplitsAValue(t *testing.T) {
	p := ofParts(t, "except: /r/a/c")
	signer := dsig.Signer{Key: me(t).Key, Mode: dsig.ModeStandard}
	expect(t, p, dsig.Verifier{}, string(must(signer.Sign([]byte(`<r><a><b>1234</b><c/></a></r>`)))))
	refused(t, p, string(must(signer.Sign([]byte(`<r><a>12<c/>34</a></r>`)))), dsig.ErrUnsigned)
}

func TestABadSelectorForThePartsIsRefused(t *testing.T) {
	if _, err := DCC.Verifier(dsig.Verifier{Require: []string{"//["}}); err == nil {
		t.Error("there is a verifier")
	}
}

func TestTheReadingIsBoundedByTheDocumentsSize(t *testing.T) {
	var attrs strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&attrs, ` xmlns:p%d="urn:p" a%[1]d="" b%[1]d="" c%[1]d="" d%[1]d="" ee%[1]d=""`, i)
	}
	p := ofParts(t, "")
	signed := must((&dsig.Signer{Key: me(t).Key, Mode: dsig.ModeStandard}).Sign([]byte("<r><a" + attrs.String() + "/></r>")))
	for amplification, want := range map[int]error{0: nil, 1: dsig.ErrLimit} {
		base := dsig.Verifier{Certificates: me(t).Certs(), Limits: dsig.Limits{Amplification: amplification, Attributes: 20_000}}
		if _, err := must(p.Verifier(base)).Verify(signed); !errors.Is(err, want) {
			t.Errorf("with Amplification %d: got %v, want %v", amplification, err, want)
		}
	}
}

// A brokenFile fails at one read alone, and counts them all.
type brokenFile struct {
	*bytes.Reader
	read, reads int
}

var errBroken = errors.New("the disk failed")

func (f *brokenFile) ReadAt(p []byte, offset int64) (int, error) {
	if f.reads++; f.reads == f.read {
		return 0, errBroken
	}
	return f.Reader.ReadAt(p, offset)
}

// A Policy that has been moved to another Verifier must make its own lookups.
func TestAMovedPolicyReadsWhatItNeeds(t *testing.T) {
	p := must(load(t, "receiver: test\ndocuments:\n  - fits: /r/a\n    starts_with: v1\n"))
	signed := []byte(signUnder(t, p, "<r><a>v1.0</a></r>"))
	moved := dsig.Verifier{Certificates: me(t).Certs()}
	policy := must(p.Verifier(moved)).Policy
	file := &brokenFile{Reader: bytes.NewReader(signed)}
	var failAfter int
	moved.Policy = func(r *dsig.Result) error {
		file.read = file.reads + failAfter
		return policy(r)
	}
	for after, want := range []error{nil, errBroken, errBroken} {
		failAfter = after
		file.read = 0
		if result, err := moved.VerifyStream(t.Context(), file, file.Size()); !errors.Is(err, want) || (result == nil) != (want != nil) {
			t.Errorf("with read %d of the Policy failing: got %v, want %v", after, err, want)
		}
	}
}
