package verify_test

import (
	"context"
	"errors"
	"iter"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// A profile is a SignatureExtension that fails where a test says.
type profile struct {
	evidence func() error
	check    error
}

func (p *profile) Evidence() (trust.Evidence, error) { return trust.Evidence{}, p.evidence() }
func (p *profile) Check(*verify.Signature) error     { return p.check }

type extensionFunc func(*reference.Document, []*verify.Signature, verify.Options) ([]verify.SignatureExtension, error)

func (extensionFunc) Prepare(*reference.Document) {}

func (f extensionFunc) Extend(
	doc *reference.Document, signatures []*verify.Signature, opts verify.Options,
) ([]verify.SignatureExtension, error) {
	return f(doc, signatures, opts)
}

func extensionOf(p *profile) extensionFunc {
	return func(_ *reference.Document, signatures []*verify.Signature, _ verify.Options) ([]verify.SignatureExtension, error) {
		return slices.Repeat([]verify.SignatureExtension{p}, len(signatures)), nil
	}
}

func TestAnExtensionCanOnlyRefuse(t *testing.T) {
	doc := "<r>" + data + signature(refer(`URI="#a"`, data)) + "</r>"
	accept := func() error { return nil }
	refusal := fault.New(fault.Timestamp, "no")
	r := newRun(t)
	r.Extension = extensionOf(&profile{evidence: accept})
	r.want(t, doc)
	r.want(t, strings.Replace(doc, ">1<", ">2<", 1), fault.Content)
	r.Extension = extensionOf(&profile{evidence: func() error { return refusal }})
	r.want(t, doc, fault.Timestamp)
	r.Extension = extensionOf(&profile{evidence: accept, check: refusal})
	r.want(t, doc, fault.Timestamp)

	r.Extension = extensionOf(&profile{evidence: accept, check: context.Canceled})
	if verdict, err := r.verdict(doc); verdict != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("a fatal check gave %v", err)
	}
	r.Extension = extensionFunc(func(*reference.Document, []*verify.Signature, verify.Options) ([]verify.SignatureExtension, error) {
		return nil, errRead
	})
	if _, err := r.verdict(doc); !errors.Is(err, errRead) {
		t.Errorf("a failed extension gave %v", err)
	}
}

// An offer is a Fallback with fixed octets.
type offer struct {
	signedInfo []byte
	target     string
}

func (o offer) SignedInfo(*verify.Signature) []byte { return o.signedInfo }

func (o offer) Target(*verify.Signature, *verify.Reference) iter.Seq[[]byte] {
	return slices.Values([][]byte{[]byte(o.target)})
}

func TestAFallbacksSignedInfoIsCheckedAndThenRead(t *testing.T) {
	written, other := signedInfo(refer(`URI="#a"`, "wrong")), signedInfo(refer(`URI="#a"`, data))
	doc := "<r>" + data + signatureOver(written, other) + "</r>"
	r := newRun(t, "#a")
	r.Fallback = offer{signedInfo: []byte(other)}
	r.want(t, doc)
	r.Require = nil
	r.Fallback = offer{signedInfo: []byte(other + " ")}
	r.want(t, doc, fault.Signature)
	r.Fallback = offer{}
	r.want(t, "<r>"+data+signatureOver(written, "")+"</r>", fault.Signature)

	// What a key has signed must still be a SignedInfo.
	for _, octets := range []string{"<", element("SignedInfo", xmlnsDS, "")} {
		r.Fallback = offer{signedInfo: []byte(octets)}
		r.want(t, "<r>"+data+signatureOver(written, octets)+"</r>", fault.Malformed)
	}
}

func TestAFallbacksTargetIsGrantedAsOctetsAlone(t *testing.T) {
	const other = "<other/>"
	r := newRun(t)
	r.Fallback = offer{target: other}
	list := manifest(refer(`URI="#a"`, "wrong"))
	for _, reference := range []string{refer(`URI="#a"`, other), refer(`URI="#m"`, other), refer(`URI="#a"`, other, xpath("false()"))} {
		verdict := r.want(t, "<r>"+data+list+signature(reference)+"</r>")
		octets, err := verdict.Octets(verdict.Signatures[0].References[0])
		if string(octets) != other || err != nil || verdict.Signatures[0].Grants()[0].Target() != nil {
			t.Errorf("got %s, %v", octets, err)
		}
		if root, err := verdict.Signatures[0].Grants()[0].Element(verdict.Document); err != nil || root.Tag != "other" {
			t.Errorf("got %v, %v", root, err)
		}
	}
	r.want(t, "<r>"+data+signature(refer(`URI="#a"`, "another"))+"</r>", fault.Content)
	r.want(t, "<r>"+data+signature(strings.Replace(refer(`URI="#a"`, other), sha256URI, "urn:unknown", 1))+"</r>", fault.Unsupported)
	list = manifest(refer(`URI="#a"`, other))
	r.want(t, "<r>"+data+list+signature(refer(`URI="#m"`, list))+"</r>", fault.Content)
	r.Fallback = offer{}
	r.want(t, "<r>"+data+signature(refer(`URI="#a"`, ""))+"</r>", fault.Content)
}
