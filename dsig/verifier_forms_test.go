package dsig_test

import (
	"context"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// Forms that other libraries write.

const vInclusive = `<ds:Transform Algorithm="` + vC14N + `"/>`

func TestCanonicalisationBeforeTheEnvelopedTransform(t *testing.T) {
	const content = `<r xmlns:u="urn:u"><a>1</a></r>`
	signedWith := func(uri string, transforms ...string) string {
		return edit(t, content, "</r>", "<!--c-->"+vSignature(t, vReference(uri, content, transforms...))+"</r>")
	}
	v := vVerifier("/r")
	withoutSignatures := vXPath(vDS, "not(ancestor-or-self::ds:Signature)")
	for _, doc := range []string{
		signedWith(`URI=""`, vInclusive, vEnveloped),
		signedWith(`URI=""`, vInclusive, vEnveloped, withoutSignatures),
	} {
		if got := vContent(t, verify(t, v, doc), "/r"); got != content {
			t.Errorf("got %s", got)
		}
		verify(t, v, edit(t, doc, ">1<", ">2<"), dsig.ErrContent, dsig.ErrUnsigned)
	}
	// These forms are not the document again, once they are parsed.
	verify(t, vVerifier(), signedWith(`URI=""`, vExclusive, vEnveloped), dsig.ErrUnsupported)
	verify(t, vVerifier(), signedWith(`URI="#xpointer(/)"`, vInclusive, vEnveloped), dsig.ErrUnsupported)
	verify(t, vVerifier(), signedWith(`URI=""`, withoutSignatures, vInclusive, vEnveloped), dsig.ErrUnsupported)
}

// withValue returns a document that id has signed, with the SignatureValue that value makes in its place.
func withValue(t *testing.T, id *testenv.Identity, value func(signedInfo []byte) ([]byte, error)) string {
	t.Helper()
	doc := sign(t, &dsig.Signer{Key: id.Key, Certificates: id.Certs(), Mode: dsig.ModeStandard}, "<r></r>")
	var signedInfo []byte
	dump := func(_, reference int, octets []byte) {
		if reference == 0 {
			signedInfo = octets
		}
	}
	verify(t, &dsig.Verifier{Certificates: id.Certs(), Dump: dump}, doc)
	other, err := value(signedInfo)
	if err != nil {
		t.Fatal(err)
	}
	return edit(t, doc, vInner(t, doc, "ds:SignatureValue"), vB64(other))
}

func TestDigestInfoWithoutNULL(t *testing.T) {
	id := testenv.ID(t, "rsa", "card")
	doc := withValue(t, id, func(signedInfo []byte) ([]byte, error) {
		// RFC 8017 §9.2's prefix for SHA-256, less the bytes 05 00.
		info, _ := hex.DecodeString("302f300b06096086480165030402010420")
		sum := sha256.Sum256(signedInfo)
		return rsa.SignPKCS1v15(nil, id.Key.(*rsa.PrivateKey), 0, append(info, sum[:]...))
	})
	v := &dsig.Verifier{Certificates: id.Certs()}
	vWantText(t, verify(t, v, doc, dsig.ErrSignature).Err(), "NULL", "AllowWeak")
	v.AllowWeak = true
	verify(t, v, doc)
	verify(t, v, edit(t, doc, `URI=""`, `URI="" Id="x"`), dsig.ErrSignature)
}

func TestAValueIsCalledWhatItIs(t *testing.T) {
	ofDocument := sha256.Sum256([]byte("<r></r>"))
	for _, kind := range []string{"p256", "rsa"} {
		id := testenv.ID(t, kind, "card")
		explain := func(digest func(signedInfo []byte) [sha256.Size]byte) string {
			doc := withValue(t, id, func(signedInfo []byte) ([]byte, error) {
				sum := digest(signedInfo)
				return id.Key.Sign(rand.Reader, sum[:], crypto.SHA256)
			})
			return verify(t, &dsig.Verifier{Certificates: id.Certs()}, doc, dsig.ErrSignature).Err().Error()
		}
		for _, sum := range [][sha256.Size]byte{ofDocument, sha256.Sum256(ofDocument[:])} {
			if says := explain(func([]byte) [sha256.Size]byte { return sum }); !strings.Contains(says, "not SignedInfo") {
				t.Errorf("%s, over the document's digest: %s", kind, says)
			}
		}
		if says := explain(func([]byte) (zero [sha256.Size]byte) { return zero }); strings.Contains(says, "(") {
			t.Errorf("%s, a wrong value has a hint: %s", kind, says)
		}
		if kind == "p256" && !strings.Contains(explain(sha256.Sum256), "AllowDER") {
			t.Errorf("a value in DER: %s", explain(sha256.Sum256))
		}
	}
}

// templates returns documents with a signature that is yet to be filled in.
func templates(t *testing.T) []string {
	signature := vSignature(t, vReference(`URI=""`, "<r></r>", vEnveloped))
	return []string{
		"<r>" + edit(t, signature, vInner(t, signature, "ds:SignatureValue"), "\n ") + "</r>",
		"<r><ds:Signature " + vDS + "/></r>",
	}
}

func TestATemplateIsNoChange(t *testing.T) {
	for _, doc := range templates(t) {
		_, err := vVerifier().Verify([]byte(doc))
		vWantText(t, err, "empty template")
	}
}

func TestARecordInABatchHoldsOnItsOwn(t *testing.T) {
	s := vSigner(dsig.ModeStandard)
	s.Canonicalization = dsig.CanonicalXML10RecAlgorithmId
	s.Into = "/Record/Seal"
	record := sign(t, s, "<Record><Sum>1</Sum><Seal></Seal></Record>")
	// A namespace of the batch would go into SignedInfo too.
	for declaration, cause := range map[string]dsig.Cause{"": dsig.ErrContent, ` xmlns:b="urn:b"`: dsig.ErrSignature} {
		batch := "<Batch" + declaration + "><Record/>" + record + "</Batch>"
		vWantText(t, verify(t, vVerifier(), batch, cause).Err(), "/Batch/Record[2] on its own")
		err := verify(t, vVerifier(), edit(t, batch, ">1<", ">2<"), cause).Err()
		if strings.Contains(err.Error(), "on its own") {
			t.Errorf("a changed record: %v", err)
		}
	}
}

func TestRequiredDataForAReferenceWithNoURI(t *testing.T) {
	scan, other := dsig.Target{URI: "scan.pdf", Data: []byte("scan")}, dsig.Target{URI: "other.pdf", Data: []byte("other")}
	signature := vSignature(t, vReference("", "scan"))
	requiring := func(data ...dsig.Target) *dsig.Verifier {
		v := vVerifier()
		v.RequireData = data
		return v
	}
	verify(t, requiring(scan), signature)
	verify(t, requiring(other), signature, dsig.ErrContent)
	verify(t, requiring(scan, other), signature, dsig.ErrUnsupported)

	// In each of these the reference holds, but is to something else.
	v := requiring(other)
	v.Resolver = func(context.Context, string) ([]byte, error) { return scan.Data, nil }
	verify(t, v, signature, dsig.ErrUnsigned)
	v = requiring(other)
	v.Implied.NoURI = "/r/a"
	verify(t, v, "<r><a></a>"+vSignature(t, vReference("", "<a></a>"))+"</r>", dsig.ErrUnsigned)
	v.Implied = dsig.ImpliedTargets{EmptyURI: "/r/a"}
	verify(t, v, "<r><a></a>"+vSignature(t, vReference(`URI=""`, "<a></a>"))+"</r>", dsig.ErrUnsigned)
}

func TestAReferenceWithItsTargetsID(t *testing.T) {
	const target = `<a ID="x">1</a>`
	signature := vSignature(t, vReference(`URI="#x" Id="x"`, target, vExclusive))
	for _, doc := range []string{"<r>" + target + signature + "</r>", "<r>" + signature + target + "</r>"} {
		if got := vContent(t, verify(t, vVerifier(), doc), "/r/a"); got != target {
			t.Errorf("got %s", got)
		}
		// Only the signed Reference itself is passed over, and no other element that has the ID.
		for _, other := range []string{target, vElement(t, signature, "ds:SignedInfo")} {
			verify(t, vVerifier(), edit(t, doc, "</r>", "<b "+vDS+">"+other+"</b></r>"), dsig.ErrMalformed)
		}
	}
	verify(t, vVerifier(), "<r>"+signature+"</r>", dsig.ErrMissing)
}

func TestSigningBesideATemplateIsRefused(t *testing.T) {
	for _, doc := range templates(t) {
		for _, mode := range allModes {
			_, err := vSigner(mode).Sign([]byte(doc))
			vWantText(t, err, "/r/Signature is an empty template", "remove it")
		}
	}
}
