package redact_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/redact"
)

const (
	certificate = `<Cert at="2026-03-01"><Title ID="title">Gauge</Title><Customer><Name>Acme</Name></Customer>` +
		`<Method><Note>cold</Note></Method><Result><Note>dry</Note>2.41</Result></Cert>`
	marker = ` xmlns:csr="http://www.example.org/xmldsig-csr/" csr:redacted="true"/>`
)

// A lab signs and verifies with one key.
type lab struct {
	*testing.T
	signer   dsig.Signer
	verifier dsig.Verifier
}

func newLab(t *testing.T) *lab {
	id := testenv.ID(t, "p256", "lab")
	return &lab{
		T:        t,
		signer:   dsig.Signer{Key: id.Key, Certificates: id.Certs(), CreatedFrom: "/*/@at"},
		verifier: dsig.Verifier{Certificates: id.Certs(), AllowRedacted: true},
	}
}

// with returns the lab's signer, for the redactable elements.
func (l *lab) with(redactable ...string) *dsig.Signer {
	signer := l.signer
	signer.Redactable = redactable
	return &signer
}

func (l *lab) cosigner(redactable ...string) *dsig.Signer {
	signer := l.with(redactable...)
	signer.Cosign = true
	return signer
}

func (l *lab) must(doc []byte, err error) string {
	l.Helper()
	if err != nil {
		l.Fatal(err)
	}
	return string(doc)
}

func (l *lab) sign(signer *dsig.Signer, doc string, targets ...dsig.Target) string {
	l.Helper()
	return l.must(signer.Sign([]byte(doc), targets...))
}

func (l *lab) hide(doc string, selectors ...string) string {
	l.Helper()
	return l.must((&redact.Redactor{Hide: selectors}).Redact([]byte(doc)))
}

// certificate returns one in which the Result may be shown only with the Method.
func (l *lab) certificate() string {
	l.Helper()
	return l.sign(l.with("//Customer", "//Name", "//Method", "//Result", "//Note"), certificate, needs("//Result", "//Method"))
}

func needs(target string, context ...string) dsig.Target {
	return dsig.Target{Select: target, Context: context}
}

// wantHidden verifies doc, and compares what is hidden in it.
func (l *lab) wantHidden(doc string, paths ...string) *dsig.Result {
	l.Helper()
	result, err := l.verifier.Verify([]byte(doc))
	if err != nil {
		l.Fatalf("%v\n%.3000s", err, doc)
	}
	if !slices.Equal(result.Hidden(), paths) {
		l.Errorf("hidden: %q, want %q", result.Hidden(), paths)
	}
	return result
}

func (l *lab) wantCauses(what string, err error, causes ...dsig.Cause) {
	l.Helper()
	if !slices.Equal(dsig.Causes(err), causes) || (err == nil) != (len(causes) == 0) {
		l.Errorf("%s: got %v (%v), want %v", what, dsig.Causes(err), err, causes)
	}
}

func (l *lab) replace(doc, old, replacement string) string {
	l.Helper()
	if !strings.Contains(doc, old) {
		l.Fatalf("there is no %s in %s", old, doc)
	}
	return strings.Replace(doc, old, replacement, 1)
}

// cut returns the first text in doc that runs from opening to closing.
func cut(doc, opening, closing string) string {
	doc = doc[strings.Index(doc, opening):]
	return doc[:strings.Index(doc, closing)+len(closing)]
}

func withoutSignature(doc string) string {
	return strings.Replace(doc, cut(doc, "<ds:Signature", "</ds:Signature>"), "", 1)
}
