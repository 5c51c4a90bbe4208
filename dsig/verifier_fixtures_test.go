package dsig_test

import (
	"crypto"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// The tools for making signatures that a Signer would not.

const (
	vDS        = `xmlns:ds="` + dsig.Namespace + `"`
	vExc       = "http://www.w3.org/2001/10/xml-exc-c14n#"
	vC14N      = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
	vSHA256    = "http://www.w3.org/2001/04/xmlenc#sha256"
	vEnveloped = `<ds:Transform Algorithm="` + dsig.Namespace + `enveloped-signature"/>`
	vExclusive = `<ds:Transform Algorithm="` + vExc + `"/>`
	vBase64    = `<ds:Transform Algorithm="` + dsig.Namespace + `base64"/>`
	vCreated   = "2026-01-02T03:04:05Z"
)

// vKey is the same in every process, which fuzz seeds need.
var vKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))

func vSigner(mode dsig.Mode) *dsig.Signer {
	return &dsig.Signer{Key: vKey, Mode: mode, KeyInfo: dsig.KeyInfoNone, Clock: dsig.NewFakeClockAt(time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC))}
}

func vVerifier(require ...string) *dsig.Verifier {
	return &dsig.Verifier{PublicKeys: []crypto.PublicKey{vKey.Public()}, Require: require}
}

func vB64(data []byte) string { return base64.StdEncoding.EncodeToString(data) }

// vReference spells a reference whose digest is that of octets.
func vReference(attrs, octets string, transforms ...string) string {
	list := ""
	if len(transforms) > 0 {
		list = "<ds:Transforms>" + strings.Join(transforms, "") + "</ds:Transforms>"
	}
	sum := sha256.Sum256([]byte(octets))
	return fmt.Sprintf(`<ds:Reference %s>%s<ds:DigestMethod Algorithm="%s"></ds:DigestMethod><ds:DigestValue>%s</ds:DigestValue></ds:Reference>`,
		attrs, list, vSHA256, vB64(sum[:]))
}

func vXPath(attrs, expr string) string {
	return `<ds:Transform Algorithm="` + string(dsig.XPathTransform) + `"><ds:XPath ` + attrs + `>` + expr + `</ds:XPath></ds:Transform>`
}

func vSubtract(attrs, expr string) string {
	uri := string(dsig.XPathFilter2Transform)
	return `<ds:Transform Algorithm="` + uri + `"><XPath xmlns="` + uri + `" Filter="subtract" ` + attrs + `>` + expr + `</XPath></ds:Transform>`
}

// vSignature returns a signature by vKey with these references. It holds wherever it is put.
func vSignature(t testing.TB, references string, after ...string) string {
	t.Helper()
	return vResign(t, `<ds:Signature `+vDS+`><ds:SignedInfo><ds:CanonicalizationMethod Algorithm="`+vExc+`"/><ds:SignatureMethod Algorithm="`+
		dsig.Ed25519SignatureMethod+`"/>`+references+`</ds:SignedInfo><ds:SignatureValue></ds:SignatureValue>`+strings.Join(after, "")+`</ds:Signature>`)
}

// vResign makes doc's first SignedInfo authentic under vKey, whatever is in it.
func vResign(t testing.TB, doc string) string {
	t.Helper()
	out, ok := vTryResign(doc)
	if !ok {
		t.Fatalf("cannot sign %.500s", doc)
	}
	return out
}

func vTryResign(doc string) (string, bool) {
	parsed, err := tree.Parse([]byte(doc))
	before, rest, _ := strings.Cut(doc, "<ds:SignatureValue>")
	_, after, found := strings.Cut(rest, "</ds:SignatureValue>")
	if err != nil || !found {
		return "", false
	}
	info := parsed.FindElement("//SignedInfo")
	if info == nil {
		return "", false
	}
	method, _ := c14n.Lookup(info.SelectElement("CanonicalizationMethod").NotNil().SelectAttrValue("Algorithm", ""))
	octets, err := c14n.Append(nil, tree.Subtree{Element: info}, c14n.Options{Method: method})
	return before + "<ds:SignatureValue>" + vB64(ed25519.Sign(vKey, octets)) + "</ds:SignatureValue>" + after, err == nil
}

// vElement returns the text of doc's first element of that name, which must not hold a namesake.
func vElement(t testing.TB, doc, name string) string {
	t.Helper()
	start, end := strings.Index(doc, "<"+name+">"), strings.Index(doc, "</"+name+">")
	if i := strings.Index(doc, "<"+name+" "); start < 0 || i >= 0 && i < start {
		start = i
	}
	if start < 0 || end < start {
		t.Fatalf("the document has no %s", name)
	}
	return doc[start : end+len(name)+3]
}

// vInner is vElement without the tags.
func vInner(t testing.TB, doc, name string) string {
	t.Helper()
	el := vElement(t, doc, name)
	return el[strings.IndexByte(el, '>')+1 : len(el)-len(name)-3]
}

// vSpell returns el's canonical form, with comments.
func vSpell(t testing.TB, el *etree.Element) string {
	t.Helper()
	octets, err := c14n.Append(nil, tree.Subtree{Element: el}, c14n.Options{Method: c14n.Method{Comments: true}})
	if err != nil {
		t.Fatal(err)
	}
	return string(octets)
}

// vContent spells all that result hands out for a selector, or why it does not.
func vContent(t testing.TB, result *dsig.Result, selector string) string {
	t.Helper()
	parts, err := result.Parts(selector)
	if err != nil {
		return fmt.Sprint(dsig.Causes(err))
	}
	var all strings.Builder
	for _, p := range parts {
		if all.WriteString(p.Value); p.Element != nil {
			all.WriteString(vSpell(t, p.Element))
		}
	}
	return all.String()
}

func vWantText(t testing.TB, err error, pieces ...string) {
	t.Helper()
	for _, piece := range pieces {
		if err == nil || !strings.Contains(err.Error(), piece) {
			t.Errorf("want %q in the error, got %v", piece, err)
		}
	}
}
