package xades_test

import (
	"crypto/x509"
	"encoding/base64"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ocsp"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp/timestamptest"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/xades"
)

const report = `<Report serial="7"><Results ID="results">pass</Results><Remark ID="remark">none</Remark></Report>`

// The lab signs at noon, with a certificate that expires at the end of that year.
var (
	noon   = time.Date(2024, 5, 1, 12, 0, 0, 0, time.UTC)
	expiry = time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)
	later  = time.Date(2040, 1, 1, 0, 0, 0, 0, time.UTC)
)

// A world has two hierarchies: root, issuer and lab; and tsaRoot and tsa.
type world struct {
	t                 testing.TB
	root, issuer, lab *testenv.Identity
	tsaRoot, tsa      *testenv.Identity
	authority         *timestamptest.Authority
}

// newWorld applies adjust, if there is one, to every certificate below a root.
func newWorld(t testing.TB, adjust ...func(*x509.Certificate)) *world {
	with := func(own func(*x509.Certificate)) func(*x509.Certificate) {
		return func(c *x509.Certificate) {
			for _, change := range append(adjust, own) {
				change(c)
			}
		}
	}
	w := &world{t: t}
	w.root = testenv.Issue(t, "p256", "root", nil, testenv.AsRevokingCA)
	w.issuer = testenv.Issue(t, "p256", "issuer", w.root, with(testenv.AsRevokingCA))
	w.lab = testenv.Issue(t, "p256", "lab", w.issuer, with(func(c *x509.Certificate) { c.NotAfter = expiry }))
	w.tsaRoot = testenv.Issue(t, "p256", "tsa-root", nil, testenv.AsRevokingCA)
	w.tsa = testenv.Issue(t, "p256", "tsa", w.tsaRoot, with(timestamptest.AsAuthority))
	w.authority = &timestamptest.Authority{Key: w.tsa.Key, Certificates: w.tsa.Certs(), Time: noon}
	return w
}

func (w *world) signer() dsig.Signer {
	return dsig.Signer{
		Key: w.lab.Key, Certificates: []*x509.Certificate{w.lab.Cert, w.issuer.Cert}, Clock: dsig.NewFakeClockAt(noon),
	}
}

// revocation holds the given CRLs and OCSP responses.
func (w *world) revocation(sources ...[]byte) (r dsig.Revocation) {
	for _, der := range sources {
		if r.AddCRL(der) != nil && r.AddOCSP(der) != nil {
			w.t.Fatal("a source is neither a CRL nor an OCSP response")
		}
	}
	return r
}

// evidence is all that a level needs.
func (w *world) evidence(level xades.Level) (e xades.Evidence) {
	if level >= xades.T {
		e.Authority = w.authority
		e.Authorities = w.tsaRoot.Certs()
	}
	if level >= xades.LT {
		e.Roots = w.root.Certs()
		e.Revocation = w.revocation(w.root.CRL(w.t, nil), w.issuer.OCSP(w.t, w.issuer, w.lab, ocsp.Good, nil),
			w.tsaRoot.CRL(w.t, nil))
	}
	return e
}

func signWith(doc string, base dsig.Signer, options xades.Options, targets ...dsig.Target) (string, error) {
	signer, err := options.Signer(base)
	if err != nil {
		return "", err
	}
	signed, err := signer.Sign([]byte(doc), targets...)
	return string(signed), err
}

func (w *world) sign(doc string, level xades.Level, targets ...dsig.Target) string {
	w.t.Helper()
	signed, err := signWith(doc, w.signer(), xades.Options{Level: level, Evidence: w.evidence(level)}, targets...)
	if err != nil {
		w.t.Fatal(err)
	}
	return signed
}

// verifier trusts the root as of the given time.
func (w *world) verifier(at time.Time) dsig.Verifier {
	return dsig.Verifier{Roots: w.root.Certs(), Clock: dsig.NewFakeClockAt(at)}
}

// verify returns the report on the first signature, if there is a verdict.
func (w *world) verify(doc string, base dsig.Verifier, level xades.Level) (*xades.Report, error) {
	w.t.Helper()
	verifier, err := xades.Requirement{Level: level, Authorities: w.tsaRoot.Certs()}.Verifier(base)
	if err != nil {
		w.t.Fatal(err)
	}
	result, err := verifier.Verify([]byte(doc))
	if result == nil {
		return nil, err
	}
	return xades.ReportOf(result.Signatures[0]), err
}

// expect checks the exact causes with which a document fails a level. With none, it must hold.
func (w *world) expect(name, doc string, base dsig.Verifier, level xades.Level, causes ...dsig.Cause) {
	w.t.Helper()
	r, err := w.verify(doc, base, level)
	if !slices.Equal(dsig.Causes(err), causes) || (err == nil) != (len(causes) == 0) {
		w.t.Errorf("%s, at level %v: got %v %v, want %v", name, level, dsig.Causes(err), err, causes)
	}
	if err == nil && r.Level < level {
		w.t.Errorf("%s: the report has level %v, below %v", name, r.Level, level)
	}
}

// element returns the markup of the first element that has the given local name.
func element(t testing.TB, doc, local string) string {
	t.Helper()
	found := regexp.MustCompile(`(?s)<(\w+:)?` + local + `[ >].*?</(\w+:)?` + local + `>`).FindString(doc)
	if found == "" {
		t.Fatalf("no %s in %s", local, doc)
	}
	return found
}

// replace changes the first place where old stands.
func replace(t testing.TB, doc, old, with string) string {
	t.Helper()
	if !strings.Contains(doc, old) {
		t.Fatalf("no %s in %s", old, doc)
	}
	return strings.Replace(doc, old, with, 1)
}

// addUnsigned adds a property to the first signature that has unsigned ones.
func addUnsigned(t testing.TB, doc, property string) string {
	const end = "</xades:UnsignedSignatureProperties>"
	return replace(t, doc, end, property+end)
}

func encode(der []byte) string { return base64.StdEncoding.EncodeToString(der) }

// stampBy returns a SignatureTimeStamp by authority over the first signature.
func stampBy(t testing.TB, authority *timestamptest.Authority, doc string) string {
	const declared = `<ds:SignatureValue xmlns:ds="` + dsig.Namespace + `">`
	token, err := authority.Token([]byte(replace(t, element(t, doc, "SignatureValue"), "<ds:SignatureValue>",
		declared)))
	if err != nil {
		t.Fatal(err)
	}
	return `<xades:SignatureTimeStamp>` +
		`<ds:CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>` +
		`<xades:EncapsulatedTimeStamp>` + encode(token) + `</xades:EncapsulatedTimeStamp></xades:SignatureTimeStamp>`
}

// revokedAt is an adjust for a CRL: its certificates were revoked at that time, for that reason.
func revokedAt(at time.Time, reason int) func(*x509.RevocationList) {
	return func(list *x509.RevocationList) {
		list.ThisUpdate = at
		for i := range list.RevokedCertificateEntries {
			list.RevokedCertificateEntries[i].RevocationTime = at
			list.RevokedCertificateEntries[i].ReasonCode = reason
		}
	}
}
