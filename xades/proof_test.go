package xades_test

import (
	"crypto/x509"
	"errors"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ocsp"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp/timestamptest"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/xades"
)

// Anyone can copy a SignatureValue and its token under another SignedInfo.
func TestAForgeryHasNoProvenTime(t *testing.T) {
	w := newWorld(t)
	doc := w.sign(report, xades.T)
	other := w.sign(replace(t, report, "pass", "fail"), xades.T)
	for _, local := range []string{"SignatureValue", "SignatureTimeStamp"} {
		other = replace(t, other, element(t, other, local), element(t, doc, local))
	}
	r, err := w.verify(other, w.verifier(noon), xades.T)
	if !errors.Is(err, dsig.ErrSignature) || !r.ProvenTime.IsZero() || r.AuthorityChain != nil {
		t.Errorf("got %+v, %v", r, err)
	}

	revoked := w.verifier(later)
	revoked.Revocation = w.revocation(w.issuer.CRL(t, revokedAt(noon.Add(-time.Hour), ocsp.Superseded), w.lab))
	_, err = w.verify(doc, revoked, xades.T)
	if e, ok := errors.AsType[*dsig.Error](err); !ok || !strings.Contains(e.Hint, "2024-05-01T12:00:00Z") {
		t.Errorf("the refusal does not say as of when the signer was judged: %#v", err)
	}
}

func TestPurposesOfTheAuthoritysCAs(t *testing.T) {
	w := newWorld(t)
	for name, c := range map[string]struct {
		purposes []x509.ExtKeyUsage
		causes   []dsig.Cause
	}{
		"no limit":     {},
		"any":          {purposes: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}},
		"among others": {purposes: []x509.ExtKeyUsage{x509.ExtKeyUsageCodeSigning, x509.ExtKeyUsageTimeStamping}},
		"mail alone":   {[]x509.ExtKeyUsage{x509.ExtKeyUsageEmailProtection}, []dsig.Cause{dsig.ErrTimestamp}},
	} {
		ca := testenv.Issue(t, "p256", "ca", w.tsaRoot, func(template *x509.Certificate) {
			testenv.AsRevokingCA(template)
			template.ExtKeyUsage = c.purposes
		})
		tsa := testenv.Issue(t, "p256", "tsa", ca, timestamptest.AsAuthority)
		chain := []*x509.Certificate{tsa.Cert, ca.Cert}
		evidence := xades.Evidence{Authority: &timestamptest.Authority{Key: tsa.Key, Certificates: chain, Time: noon}}
		doc, err := signWith(report, w.signer(), xades.Options{Level: xades.T, Evidence: evidence})
		if err != nil {
			t.Fatal(err)
		}
		w.expect(name, doc, w.verifier(noon), xades.T, c.causes...)

		named, _ := xades.Requirement{Level: xades.T, Authorities: ca.Certs()}.Verifier(w.verifier(noon))
		if _, err := named.Verify([]byte(doc)); err != nil {
			t.Errorf("%s, with that CA as the anchor: %v", name, err)
		}
	}
}

func TestStatusInKeyInfo(t *testing.T) {
	w := newWorld(t)
	doc := w.sign(report, xades.T)
	with := func(markup string) string { return replace(t, doc, "</ds:X509Data>", markup+"</ds:X509Data>") }
	crl := func(der []byte) string { return "<ds:X509CRL>" + encode(der) + "</ds:X509CRL>" }
	response := `<OCSPResponse xmlns="http://www.w3.org/2009/xmldsig11#">` +
		encode(w.issuer.OCSP(t, w.issuer, w.lab, ocsp.Good, nil)) + `</OCSPResponse>`
	good := crl(w.root.CRL(t, nil)) + crl(w.tsaRoot.CRL(t, nil)) + response
	w.expect("good", with(good), w.verifier(later), xades.LT)

	revoking := with(crl(w.issuer.CRL(t, revokedAt(noon.Add(-time.Hour), ocsp.KeyCompromise), w.lab)))
	w.expect("revoked", revoking, w.verifier(noon), xades.T, dsig.ErrRevoked)
	plain := w.verifier(noon)
	if _, err := plain.Verify([]byte(revoking)); err != nil {
		t.Errorf("with no requirement: %v", err)
	}
}
