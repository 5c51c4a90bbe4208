package verify_test

import (
	"crypto"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// Everything here is written in exclusive canonical form, so a digest is the hash of the text itself.

const (
	xmlnsDS      = ` xmlns:ds="` + syntax.Namespace + `"`
	exclusive    = "http://www.w3.org/2001/10/xml-exc-c14n#"
	sha256URI    = "http://www.w3.org/2001/04/xmlenc#sha256"
	manifestType = `Type="` + syntax.ManifestType + `" `
	bindingsType = `Type="` + syntax.BindingsType + `" `
	data         = `<a ID="a">1</a>`
)

var key = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))

func element(name, attrs, content string) string {
	return "<ds:" + name + attrs + ">" + content + "</ds:" + name + ">"
}

func method(name, uri, content string) string { return element(name, ` Algorithm="`+uri+`"`, content) }

func xpath(expression string) string {
	return method("Transform", syntax.XPathTransform, element("XPath", "", expression))
}

// refer returns a reference with the digest of octets.
func refer(attrs, octets string, transforms ...string) string {
	content := ""
	if len(transforms) > 0 {
		content = element("Transforms", "", strings.Join(transforms, ""))
	}
	sum := sha256.Sum256([]byte(octets))
	content += method("DigestMethod", sha256URI, "") + element("DigestValue", "", base64.StdEncoding.EncodeToString(sum[:]))
	return element("Reference", strings.TrimRight(" "+attrs, " "), content)
}

func signedInfo(references string) string {
	methods := method("CanonicalizationMethod", exclusive, "") + method("SignatureMethod", algorithm.Ed25519, "")
	return element("SignedInfo", xmlnsDS, methods+references)
}

// signatureOver returns a signature with one SignedInfo, and a value that is of the other text.
func signatureOver(written, signed string, objects ...string) string {
	value := base64.StdEncoding.EncodeToString(ed25519.Sign(key, []byte(signed)))
	return element("Signature", xmlnsDS, written+element("SignatureValue", "", value)+strings.Join(objects, ""))
}

func signature(references string, objects ...string) string {
	return signatureOver(signedInfo(references), signedInfo(references), objects...)
}

func manifest(references string) string { return element("Manifest", xmlnsDS+` Id="m"`, references) }

// signed has the library sign, for the CSR forms.
func signed(t *testing.T, signer dsig.Signer, doc string, targets ...dsig.Target) string {
	t.Helper()
	signer.Key, signer.KeyInfo = key, dsig.KeyInfoNone
	out, err := signer.Sign([]byte(doc), targets...)
	if err != nil {
		t.Fatal(err)
	}
	return string(out)
}

// A run is one verification, which a test adjusts.
type run struct {
	reference.Settings
	verify.Options
}

func newRun(t *testing.T, require ...string) *run {
	r := new(run)
	r.Settings = reference.Settings{Context: t.Context(), Limits: limit.Set{}.OrDefault()}
	r.Trust.PublicKeys = []crypto.PublicKey{key.Public()}
	for _, text := range require {
		r.Require = append(r.Require, selector(t, text))
	}
	return r
}

func selector(t *testing.T, text string) locate.Selector {
	t.Helper()
	s, err := locate.NewSelector(text)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func (r *run) verdict(doc string) (*verify.Verdict, error) {
	return verify.Document(r.Settings, parse.String(doc, r.ParseOptions()), r.Options)
}

// want checks that there is a verdict with exactly these causes.
func (r *run) want(t *testing.T, doc string, causes ...fault.Cause) *verify.Verdict {
	t.Helper()
	verdict, err := r.verdict(doc)
	if err != nil {
		t.Fatalf("no verdict: %v", err)
	}
	wantCauses(t, verdict.Err(), causes...)
	return verdict
}

func wantCauses(t *testing.T, err error, causes ...fault.Cause) {
	t.Helper()
	if !slices.Equal(fault.Causes(err), causes) || (err == nil) != (len(causes) == 0) {
		t.Fatalf("got %v, want the causes %v", err, causes)
	}
}

func wantText(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

// content returns the canonical form of what a verdict hands out.
func content(t *testing.T, verdict *verify.Verdict, text string) (all string) {
	t.Helper()
	parts, err := verdict.Parts(selector(t, text))
	if err != nil {
		t.Fatal(err)
	}
	for _, part := range parts {
		all += part.Value
		if part.Element != nil {
			octets, _ := c14n.Append(nil, tree.Subtree{Element: part.Element}, c14n.Options{})
			all += string(octets)
		}
	}
	return all
}
