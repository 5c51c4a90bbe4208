package profile

import (
	"bytes"
	"crypto"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/xades"
)

// ofParts returns a profile for /r, whose signed parts are its children a.
func ofParts(t *testing.T, verify string) Profile {
	return must(load(t, "receiver: test\ndocuments:\n  - fits: /r\n    targets: /r/a\nverify: {"+verify+"}\n"))
}

func carrying(t *testing.T, doc, content string) string {
	return edit(t, doc, "</ds:Signature>", "<ds:Object>"+content+"</ds:Object></ds:Signature>")
}

// signPlainly signs in standard mode, under no profile.
func signPlainly(t *testing.T, doc string, targets ...dsig.Target) string {
	return string(must((&dsig.Signer{Key: me(t).Key, Mode: dsig.ModeStandard}).Sign([]byte(doc), targets...)))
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
	refused(t, p, edit(t, signed, "</free>", "</free><n/>"), dsig.ErrUnsigned)
}

func TestATokenReferenceIsMarkupOnlyInASignaturesKeyInfo(t *testing.T) {
	const token = `<SecurityTokenReference xmlns="` + scan.WSSENamespace + `"><Reference>forged</Reference></SecurityTokenReference>`
	p := ofParts(t, "")
	signed := signUnder(t, p, `<r><a ID="a"><Reference/></a></r>`)
	refused(t, p, edit(t, signed, "<r>", `<r><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#">`+token+"</KeyInfo>"), dsig.ErrUnsigned)
	refused(t, p, carrying(t, signed, token), dsig.ErrUnsigned)
	refused(t, p, edit(t, signed, "</ds:KeyInfo>", "<Absent/></ds:KeyInfo>"), dsig.ErrUnsigned)
	refused(t, p, carrying(t, signed, `<KeyIdentifier xmlns="`+scan.WSSENamespace+`">9</KeyIdentifier>`), dsig.ErrUnsigned)
	first := signWith(t, signerOf(t, p, dsig.Signer{Before: "#a"}), `<r><a ID="a"><Reference/></a></r>`)
	expect(t, p, dsig.Verifier{}, edit(t, first, "</ds:KeyInfo>", token+"</ds:KeyInfo>"))
}

func TestCarriesExcusesNoAttribute(t *testing.T) {
	p := ofParts(t, "carries: X509Certificate")
	refused(t, p, edit(t, signUnder(t, p, `<r><a ID="a"/></r>`), "<ds:X509Certificate", `<ds:X509Certificate total="9"`), dsig.ErrUnsigned)
}

func TestWhatSplitsAValue(t *testing.T) {
	p := ofParts(t, "except: /r/a/c, require: /r/a/@k")
	expect(t, p, dsig.Verifier{}, signPlainly(t, `<r><a k=""><b>1234</b><c/></a></r>`))
	for _, text := range []string{"12<c/>34", "12<c><!----></c>34", "12<!----> "} {
		refused(t, p, signPlainly(t, `<r><a k="">`+text+"</a></r>"), dsig.ErrUnsigned)
	}
}

func TestOnlyXAdESsOwnPlacesMayBeUnsigned(t *testing.T) {
	const space = ` xmlns="http://uri.etsi.org/01903/v1.3.2#"`
	p := ofParts(t, "carries: CertRefs")
	signed := signPlainly(t, "<r><a/></r>")
	expect(t, p, dsig.Verifier{}, carrying(t, signed, "<CertRefs"+space+"/>"))
	refused(t, p, carrying(t, signed, "<CertRefs"+space+"><Cert/></CertRefs>"), dsig.ErrUnsigned)
	refused(t, p, carrying(t, signed, "<QualifyingProperties"+space+">9</QualifyingProperties>"), dsig.ErrUnsigned)
}

func TestASignatureThatIsPassedOverMayCarryContentOutsideTheParts(t *testing.T) {
	p := ofParts(t, "")
	both := signUnder(t, p, carrying(t, signUnder(t, p, `<r><a ID="a"/></r>`), "<Note/>"))
	expect(t, p, dsig.Verifier{Signatures: []string{"/r/Signature[2]"}}, both)
}

func TestOnlySignedContentGivesASignatureItsPlace(t *testing.T) {
	p := must(load(t, "receiver: test\ndocuments:\n  - fits: /r\n    targets: /r/a\nsign:\n  place: {into: \"{parent}\"}\n"))
	const doc = `<r><a ID="a"/><w><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#" Id="k"/></w></r>`
	signed := signPlainly(t, doc, dsig.Target{Select: "#a"}, dsig.Target{Select: "#k"})
	expect(t, p, dsig.Verifier{}, signed)
	signature := match(t, signed, signatureMarkup)
	refused(t, p, edit(t, edit(t, signed, signature, ""), "</w>", signature+"</w>"), dsig.ErrPolicy)

	outside := dsig.Target{URI: "data.bin", Data: []byte("data")}
	expect(t, p, dsig.Verifier{RequireData: []dsig.Target{outside}}, signPlainly(t, doc, dsig.Target{Select: "#a"}, outside))
}

func TestAPolicysIdentifierCanBeAnOID(t *testing.T) {
	const text = "receiver: test\ndocuments:\n  - fits: /r\nverify: {policy: true}\n" +
		"xades: {level: B, policy: 1.2.3, policy_digest: \"sha256:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA=\"}\n"
	p := must(load(t, text))
	expect(t, p, dsig.Verifier{}, signUnder(t, p, "<r/>"))
}

func TestNothingCarriedPassesForLackOfBudget(t *testing.T) {
	objects := strings.Repeat("<ds:Object>9</ds:Object>", 3000) + "</ds:Signature>"
	doc := edit(t, signPlainly(t, "<r><a/></r>", make([]dsig.Target, 40)...), "</ds:Signature>", objects)
	verifier := must(ofParts(t, "").Verifier(dsig.Verifier{Certificates: me(t).Certs(), Limits: dsig.Limits{Amplification: 1}}))
	if _, err := verifier.Verify([]byte(doc)); !errors.Is(err, dsig.ErrLimit) {
		t.Errorf("got %v", err)
	}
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
	signed := []byte(signPlainly(t, "<r><a"+attrs.String()+"/></r>"))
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
