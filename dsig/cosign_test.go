package dsig_test

import (
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

const contract = timedRoot + `<Terms>pay</Terms></Doc>`

func cosigner(t *testing.T, name string, mode dsig.Mode) *dsig.Signer {
	id := testenv.ID(t, "p256", name)
	return &dsig.Signer{Key: id.Key, Certificates: id.Certs(), Mode: mode, Cosign: true}
}

func cosignVerifier(t *testing.T) *dsig.Verifier {
	certs := append(testenv.ID(t, "p256", "buyer").Certs(), testenv.ID(t, "p256", "seller").Cert)
	return &dsig.Verifier{Certificates: certs, Require: []string{"/"}}
}

func TestCosignersSignInAnyOrderAndMode(t *testing.T) {
	for _, firstMode := range allModes {
		for _, secondMode := range allModes {
			buyer, seller := cosigner(t, "buyer", firstMode), cosigner(t, "seller", secondMode)
			seller.NoPrefix = firstMode == secondMode
			one := sign(t, buyer, contract)
			both := sign(t, seller, one)
			v := cosignVerifier(t)
			parts, err := verify(t, v, both).Parts("/")
			if err != nil || len(parts[0].Signatures) != 2 || len(parts[0].Element.ChildElements()) != 1 {
				t.Fatalf("got %v, %v", parts, err)
			}
			// Neither depends on the other, or on their order.
			first := one[strings.Index(one, "<ds:Signature "):strings.LastIndex(one, "</Doc>")]
			alone := edit(t, both, first, "")
			verify(t, v, alone)
			verify(t, v, edit(t, alone, "</Doc>", first+"</Doc>"))
			verify(t, v, edit(t, both, "pay", "get"), dsig.ErrContent, dsig.ErrUnsigned)
		}
	}
}

func TestACosignatureLeavesOutOnlyTheRootsSignatures(t *testing.T) {
	for _, mode := range allModes {
		doc := sign(t, cosigner(t, "buyer", mode), contract)
		signature := vElement(t, doc, "ds:Signature")
		v := cosignVerifier(t)
		v.Require, v.Signatures = nil, []string{"/Doc/Signature"}
		verify(t, v, edit(t, doc, "pay", "pay<ds:Signature "+vDS+"/>"), dsig.ErrContent)
		verify(t, v, edit(t, doc, "</Doc>", `<Signature/></Doc>`), dsig.ErrContent)

		// Nobody can make the filter's prefix mean a wrapper of their own.
		rebound := strings.ReplaceAll(signature, `Filter="subtract"`, `xmlns:ds="urn:x" Filter="subtract"`)
		v.Signatures = nil
		verify(t, v, edit(t, doc, signature, `<x:Signature xmlns:x="urn:x">`+rebound+`</x:Signature>`), dsig.ErrSignature)
	}
}

func TestACSRCosignatureMustBeAChildOfTheRoot(t *testing.T) {
	one := sign(t, cosigner(t, "buyer", dsig.ModeCSR), contract)
	first := vElement(t, one, "ds:Signature")
	both := sign(t, cosigner(t, "seller", dsig.ModeCSR), one)
	nested := edit(t, edit(t, both, first, ""), "</ds:Signature>", "<ds:Object>"+first+"</ds:Object></ds:Signature>")
	verify(t, cosignVerifier(t), nested, dsig.ErrContent)
}

func TestACSRReferenceTakesNoOtherFilter(t *testing.T) {
	s := vSigner(dsig.ModeCSR)
	s.Cosign = true
	doc := edit(t, sign(t, s, `<Doc ID="d"/>`), `<ec:InclusiveNamespaces xmlns:ec="`+vExc+`" PrefixList="ds"/>`, "")
	verify(t, vVerifier(), vResign(t, doc))
	for old, replacement := range map[string]string{
		"/*/ds:Signature":   "//ds:Signature",
		"ds:Signature</X":   "ds:Object</X",
		`Filter="subtract"`: `Filter="intersect"`,
		`Filter=`:           `xmlns:ds="urn:x" Filter=`,
		`URI=""`:            `URI="#d"`,
	} {
		verify(t, vVerifier(), vResign(t, edit(t, doc, old, replacement)), dsig.ErrMalformed)
	}
}

func TestWhatCannotBeCosigned(t *testing.T) {
	s := cosigner(t, "seller", dsig.ModeCSR)
	wantSignRefused(t, s, contract, "signs the whole document", dsig.Target{Select: "//Terms"})
	wantSignRefused(t, s, contract, "not its root element", dsig.Target{}, dsig.Target{Select: "/Doc"})
	wantSignRefused(t, s, sign(t, vSigner(dsig.ModeCSR), contract), "every signer must set Cosign")
	s.Into = "//Terms"
	wantSignRefused(t, s, contract, "child of the root")
}
