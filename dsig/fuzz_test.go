package dsig_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
)

// fuzzDocuments are valid under vKey, and the same in every process.
func fuzzDocuments(t testing.TB) []string {
	const data = `<a ID="a">aGk=</a>`
	manifest := vManifest("m", vReference(`URI="#a"`, data))
	docs := []string{
		fuzzSteady(t, vBound(t, dsig.ModeCSR)), fuzzSteady(t, vBound(t, dsig.ModePortable)),
		fuzzSteady(t, sign(t, vSigner(dsig.ModeCSR), vReport, dsig.Target{Select: "//@kind"})),
		"<r>" + data + vSignature(t, vReference(`URI="#a"`, "hi", vBase64)) + "</r>",
		"<r>" + data + vSignature(t, vReference(`URI="#m"`, manifest), "<ds:Object>"+manifest+"</ds:Object>") + "</r>",
		vSignature(t, vReference(`URI="#a"`, data, vExclusive), "<ds:Object>"+data+"</ds:Object>"),
	}
	for _, transform := range []string{
		vEnveloped, vXPath("", "not(ancestor-or-self::ds:Signature)"), vXPath("", "not(ancestor-or-self::*[local-name() = 'Signature'])"),
		vSubtract("", "here()/ancestor::ds:Signature[1]"),
	} {
		docs = append(docs, "<r>"+data+vSignature(t, vReference(`URI=""`, "<r>"+data+"</r>", transform, vExclusive, vExclusive))+"</r>")
	}
	for _, mode := range []dsig.Mode{dsig.ModeCSR, dsig.ModePortable, dsig.ModeStandard} {
		s := vSigner(mode)
		s.KeyInfo, s.Into = dsig.KeyInfoKeyValue, "#a"
		inner := fuzzSteady(t, sign(t, s, vResponse, dsig.Target{Select: "#a"}))
		docs = append(docs, fuzzSteady(t, sign(t, vSigner(dsig.ModeCSR), inner)))
	}
	return docs
}

// fuzzSteady replaces the random ID of doc's last signature. If that is portable, it must be the only one.
func fuzzSteady(t testing.TB, doc string) string {
	signatures := verify(t, vVerifier(), doc).Signatures
	last := signatures[len(signatures)-1]
	doc = strings.ReplaceAll(doc, last.ID, fmt.Sprint("s", len(signatures)))
	if len(last.References) == 1 {
		return doc
	}
	info, v := vElement(t, doc, "ds:SignedInfo"), vVerifier()
	stale := vInner(t, info[strings.LastIndex(info, "<ds:Reference"):], "ds:DigestValue")
	v.Dump = func(_, reference int, octets []byte) {
		if reference == 2 {
			doc = edit(t, doc, stale, vInner(t, vReference("", string(octets)), "ds:DigestValue"))
		}
	}
	verify(t, v, vResign(t, doc), dsig.ErrContent)
	return vResign(t, doc)
}

func TestDumpLeavesTheVerdictOnBrokenBase64(t *testing.T) {
	v := vVerifier()
	v.Dump = func(int, int, []byte) {}
	result, err := v.Verify([]byte(`<r><a ID="a">aGk</a>` + vSignature(t, vReference(`URI="#a"`, "hi", vBase64)) + "</r>"))
	if result == nil || !errors.Is(err, dsig.ErrContent) {
		t.Errorf("got %v, %v", result, err)
	}
}

func TestFuzzSeedsAreSteady(t *testing.T) {
	if !slices.Equal(fuzzDocuments(t), fuzzDocuments(t)) {
		t.Error("the seeds differ between runs")
	}
}

// fuzzVerify checks what holds for any input, and returns the result if doc is valid.
func fuzzVerify(t *testing.T, doc string) *dsig.Result {
	v := vVerifier()
	v.AllowDTD, v.Limits.XPathWork, v.Dump = true, 100_000, func(int, int, []byte) {}
	result, err := v.Verify([]byte(doc))
	if (result == nil) != (errors.Is(err, dsig.ErrSyntax) || errors.Is(err, dsig.ErrLimit)) || err != nil && len(dsig.Causes(err)) == 0 {
		t.Fatalf("the outcome is none of the documented ones: %v", err)
	}
	if err != nil {
		return nil
	}
	return result
}

// fuzzContent lists each reference's octets, and each covered node under it.
func fuzzContent(t *testing.T, result *dsig.Result) (content []string) {
	for _, s := range result.Signatures {
		for _, ref := range s.References {
			octets, err := result.Octets(ref)
			if (err == nil) != ref.Granted {
				t.Fatalf("Granted is %v, and Octets gives %v", ref.Granted, err)
			}
			if ref.CSR && ref.Granted {
				octets = fmt.Append(octets, ref.Path, ref.Context, ref.Created)
			}
			content = append(content, string(octets))
		}
	}
	for _, selector := range []string{"/", "#a", "#v", "//Subject", "//Issuer", "//@kind", "//Note", "//Object"} {
		parts, _ := result.Parts(selector)
		for _, p := range parts {
			if content = append(content, p.Value); p.Element != nil {
				content = append(content, vSpell(t, p.Element))
			}
		}
	}
	return content
}

// fuzzOpen lists the parts that Open gives. Once it has agreed, writing them cannot fail.
func fuzzOpen(t *testing.T, doc string) (parts []string) {
	v := vVerifier()
	v.AllowDTD, v.Limits.XPathWork = true, 100_000
	for _, selectors := range [][]string{nil, {"#a"}, {"//Subject"}, {"//@kind"}, {"//Object"}} {
		content, err := v.Open([]byte(doc), selectors...)
		if err != nil {
			continue
		}
		var part strings.Builder
		err = content.Copy(&part, dsig.CopyOptions{After: func(dsig.Part) error {
			parts = append(parts, part.String())
			part.Reset()
			return nil
		}})
		if err != nil {
			t.Fatalf("%q: %v", selectors, err)
		}
	}
	return parts
}

// A document that verifies hands out nothing but what the key has signed.
func FuzzVerify(f *testing.F) {
	docs := fuzzDocuments(f)
	for _, doc := range docs {
		f.Add(doc)
		f.Add(`<!DOCTYPE r [<!ENTITY e "<x/>"><!ATTLIST x ID CDATA "b">]>` + doc)
	}
	var signed []string
	f.Fuzz(func(t *testing.T, doc string) {
		if signed == nil {
			for _, doc := range docs {
				result := verify(t, vVerifier(), doc)
				signed = slices.Concat(signed, fuzzContent(t, result), fuzzOpen(t, doc))
			}
		}
		if result := fuzzVerify(t, doc); result != nil {
			for _, content := range append(fuzzContent(t, result), fuzzOpen(t, doc)...) {
				if content != "" && !slices.Contains(signed, content) {
					t.Fatalf("this was never signed: %s", content)
				}
			}
		}
	})
}

// Signing whatever SignedInfo the fuzzer made reaches the code after authentication.
func FuzzVerifyResigned(f *testing.F) {
	for _, doc := range fuzzDocuments(f) {
		f.Add(doc)
	}
	f.Fuzz(func(t *testing.T, doc string) {
		doc, ok := vTryResign(doc)
		if !ok {
			return
		}
		if result := fuzzVerify(t, doc); result != nil {
			fuzzContent(t, result)
			fuzzOpen(t, doc)
		}
		v := vVerifier("//a", "//@ID")
		v.Limits.XPathWork = 100_000
		fromBytes, bytesErr := v.Verify([]byte(doc))
		streamed, streamErr := v.VerifyStream(t.Context(), strings.NewReader(doc), int64(len(doc)))
		if a, b := vVerdict(t, fromBytes, bytesErr), vVerdict(t, streamed, streamErr); a != b {
			t.Fatalf("bytes give\n%s\nand a stream\n%s", a, b)
		}
	})
}
