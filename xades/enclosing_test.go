package xades_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/xades"
)

func TestExtendKeepsArchiveTimestamps(t *testing.T) {
	w := newWorld(t)
	countersigner := w.signer()
	countersigner.Into = "#sig-1"
	first := w.sign(report, xades.T, dsig.Target{Select: "#results"})
	nested, err := signWith(first, countersigner, xades.Options{Level: xades.B}, dsig.Target{Select: "#remark"})
	if err != nil {
		t.Fatal(err)
	}
	check := w.verifier(noon)
	w.expect("with no archive timestamp", w.extend(nested, check, xades.T), check, xades.T)

	for _, archive := range []string{
		`<xades:ArchiveTimeStamp/>`,
		`<ArchiveTimeStamp xmlns="http://uri.etsi.org/01903/v1.4.1#"/>`,
		`<ArchiveTimeStampV2 xmlns="http://uri.etsi.org/01903/v1.4.1#"/>`,
	} {
		archived := addUnsigned(t, nested, archive)
		for _, selected := range [][]string{nil, {"#sig-2"}} {
			check.Signatures = selected
			out, err := xades.Extend([]byte(archived), check, xades.T, w.evidence(xades.T))
			if !errors.Is(err, dsig.ErrPolicy) || !strings.Contains(err.Error(), "archive timestamp") || out != nil {
				t.Errorf("%s, %q: got %v", archive, selected, err)
			}
		}
		// A signature's own archive timestamp does not cover the properties that follow it.
		check.Signatures = []string{"#sig-1"}
		w.expect("the archived signature", w.extend(archived, check, xades.LT), check, xades.LT)
	}

	check.Signatures = nil
	beside := w.sign(addUnsigned(t, first, "<xades:ArchiveTimeStamp/>"), xades.B, dsig.Target{Select: "#remark"})
	w.expect("beside an archived signature", w.extend(beside, check, xades.T), check, xades.T)
}

// The outer signature has a transform that we cannot follow, so no digest shows that it breaks.
func TestExtendKeepsAnEnvelopingSignature(t *testing.T) {
	w := newWorld(t)
	signer := w.signer()
	signer.Mode = dsig.ModeStandard
	inner, err := signWith(report, signer, xades.Options{Level: xades.B}, dsig.Target{Select: "#results"})
	if err != nil {
		t.Fatal(err)
	}
	doc := `<Signature xmlns="` + dsig.Namespace + `"><SignedInfo>` +
		`<CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>` +
		`<SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>` +
		`<Reference URI="#content"><Transforms><Transform Algorithm="urn:example:transform"/></Transforms>` +
		`<DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/>` +
		`<DigestValue>` + encode(make([]byte, 32)) + `</DigestValue></Reference>` +
		`</SignedInfo><SignatureValue>AAAA</SignatureValue>` +
		`<Object Id="content">` + replace(t, inner, "<Report", `<Report xmlns=""`) + `</Object></Signature>`
	check := w.verifier(noon)
	check.Signatures = []string{"#sig-1"}
	_, err = xades.Extend([]byte(doc), check, xades.T, w.evidence(xades.T))
	if !errors.Is(err, dsig.ErrPolicy) || !strings.Contains(err.Error(), "would break") {
		t.Errorf("got %v", err)
	}
}
