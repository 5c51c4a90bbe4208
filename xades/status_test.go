package xades_test

import (
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/crypto/ocsp"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp/timestamptest"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/xades"
)

var nextDay = noon.AddDate(0, 0, 1)

func issuedAt(at time.Time) func(*x509.RevocationList) {
	return func(list *x509.RevocationList) { list.ThisUpdate = at }
}

// crls returns a list by each CA.
func (w *world) crls(at time.Time) [][]byte {
	return [][]byte{w.root.CRL(w.t, issuedAt(at)), w.issuer.CRL(w.t, issuedAt(at)), w.tsaRoot.CRL(w.t, issuedAt(at))}
}

// gather raises doc to LT on the next day. It also returns the warnings.
func (w *world) gather(doc string, evidence xades.Evidence) (extended, warnings string) {
	w.t.Helper()
	evidence.Warn = func(e *dsig.Error) { warnings += e.Message + "\n" }
	out, err := xades.Extend([]byte(doc), w.verifier(nextDay), xades.LT, evidence)
	if err != nil {
		w.t.Fatal(err)
	}
	return string(out), warnings
}

// embeds checks that doc holds each of the values.
func embeds(t *testing.T, doc string, values ...[]byte) {
	t.Helper()
	for i, der := range values {
		if !strings.Contains(doc, encode(der)) {
			t.Errorf("value %d is not in the signature", i)
		}
	}
}

// servedWorld is a world whose certificates name /NAME.ocsp and /NAME.crl on a server.
func servedWorld(t *testing.T, handler http.Handler) (*world, func(*x509.Certificate), xades.Evidence) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	addresses := func(c *x509.Certificate) {
		c.OCSPServer = []string{server.URL + "/" + c.Subject.CommonName + ".ocsp"}
		c.CRLDistributionPoints = []string{server.URL + "/" + c.Subject.CommonName + ".crl"}
	}
	w := newWorld(t, addresses)
	evidence := w.evidence(xades.T)
	evidence.Roots = w.root.Certs()
	evidence.FetchStatus = true
	return w, addresses, evidence
}

func crlReplies(crls [][]byte) map[string][]byte {
	return map[string][]byte{"/issuer.crl": crls[0], "/lab.crl": crls[1], "/tsa.crl": crls[2]}
}

func TestATokenFromTheFuture(t *testing.T) {
	w := newWorld(t)
	doc := w.sign(report, xades.T)
	w.expect("within the skew", doc, w.verifier(noon.Add(-5*time.Minute)), xades.T)
	early := w.verifier(noon.Add(-6 * time.Minute))
	w.expect("beyond it", doc, early, xades.T, dsig.ErrTimestamp)
	if r, err := w.verify(doc, early, xades.B); err != nil || !r.ProvenTime.IsZero() {
		t.Errorf("at level B: got %+v, %v", r, err)
	}
}

func TestTheNewestStatusIsAdded(t *testing.T) {
	w := newWorld(t)
	older, newer := w.crls(noon.Add(-time.Hour)), w.crls(nextDay)
	evidence := w.evidence(xades.T)
	evidence.Revocation = w.revocation(older...)
	stamped := w.sign(report, xades.T)
	stale, warnings := w.gather(stamped, evidence)
	if !strings.Contains(warnings, "as of 2024-05-01T11:00:00Z, before the timestamp") {
		t.Errorf("got the warnings %q", warnings)
	}
	evidence.Revocation = w.revocation(slices.Concat(older, newer)...)
	for _, doc := range []string{stamped, stale} {
		fresh, warnings := w.gather(doc, evidence)
		embeds(t, fresh, newer...)
		if added := strings.Count(fresh, "</xades:EncapsulatedCRLValue>") - strings.Count(doc, "</xades:EncapsulatedCRLValue>"); added != 3 || warnings != "" {
			t.Errorf("got %d CRLs, and the warnings %q", added, warnings)
		}
	}
}

func TestStaleStatusIsFetchedAgain(t *testing.T) {
	status := new(statusServer)
	w, _, evidence := servedWorld(t, status)
	stale := w.sign(report, xades.LT)
	if same, warnings := w.gather(stale, evidence); same != stale || !strings.Contains(warnings, "HTTP 503") {
		t.Errorf("with the server down, got the warnings %q", warnings)
	}
	newer := w.crls(nextDay)
	status.replies = crlReplies(newer)
	fresh, _ := w.gather(stale, evidence)
	embeds(t, fresh, newer...)
	status.asked = nil
	if again, _ := w.gather(fresh, evidence); again != fresh || status.asked != nil {
		t.Errorf("fresh status led to %q", status.asked)
	}
}

func TestStatusOfAResponderIsAdded(t *testing.T) {
	status := new(statusServer)
	w, addresses, evidence := servedWorld(t, status)
	stamped, crls := w.sign(report, xades.T), w.crls(nextDay)
	answerBy := func(extensions ...pkix.Extension) (*testenv.Identity, []byte) {
		responder := testenv.Issue(t, "p256", "responder", w.issuer, func(c *x509.Certificate) {
			addresses(c)
			c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageOCSPSigning}
			c.ExtraExtensions = extensions
		})
		response := responder.OCSP(t, w.issuer, w.lab, ocsp.Good, func(r *ocsp.Response) { r.ThisUpdate = nextDay })
		status.replies = crlReplies(crls)
		status.replies["/lab.ocsp"] = response
		status.replies["/responder.ocsp"] = responder.OCSP(t, w.issuer, responder, ocsp.Good, nil) // Its own word is no use.
		status.replies["/responder.crl"] = crls[1]
		return responder, response
	}
	responder, response := answerBy()
	doc, _ := w.gather(stamped, evidence)
	embeds(t, doc, response, responder.Cert.Raw, crls[1])

	delete(status.replies, "/responder.crl")
	if _, warnings := w.gather(stamped, evidence); !strings.Contains(warnings, `"CN=responder"`) {
		t.Errorf("with no status for it, got the warnings %q", warnings)
	}
	status.replies["/responder.ocsp"] = w.issuer.OCSP(t, w.issuer, responder, ocsp.Revoked, nil)
	if doc, _ = w.gather(stamped, evidence); strings.Contains(doc, encode(response)) {
		t.Error("a revoked responder was believed")
	}

	answerBy(pkix.Extension{Id: asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 48, 1, 5}, Value: asn1.NullBytes})
	if doc, warnings := w.gather(stamped, evidence); strings.Contains(doc, encode(crls[1])) || warnings != "" {
		t.Errorf("with ocsp-nocheck, got a CRL or the warnings %q", warnings)
	}
}

func TestStatusOfAnIntermediateThatIsAnAnchor(t *testing.T) {
	status := new(statusServer)
	w, _, evidence := servedWorld(t, status)
	status.replies = crlReplies(w.crls(nextDay))
	evidence.Roots = append(w.issuer.Certs(), w.root.Cert)
	stamped := w.sign(report, xades.T)
	doc, _ := w.gather(stamped, evidence)
	w.expect("under the root alone", doc, w.verifier(later), xades.LT)

	delete(status.replies, "/issuer.crl")
	check := dsig.Verifier{Roots: evidence.Roots, Clock: dsig.NewFakeClockAt(nextDay)}
	if _, err := xades.Extend([]byte(stamped), check, xades.LT, evidence); err != nil {
		t.Errorf("an anchor needs no status: %v", err)
	}
}

func TestStatusOfANewKeyThatIsAnAnchor(t *testing.T) {
	w := newWorld(t)
	w.issuer = testenv.Issue(t, "p256", "root", w.root, testenv.AsRevokingCA)
	w.lab = testenv.Issue(t, "p256", "lab", w.issuer, nil)
	evidence := w.evidence(xades.LT)
	evidence.Roots = append(w.issuer.Certs(), w.root.Cert)
	evidence.Revocation = w.revocation(w.tsaRoot.CRL(t, nil),
		w.root.OCSP(t, w.root, w.issuer, ocsp.Good, nil), w.issuer.OCSP(t, w.issuer, w.lab, ocsp.Good, nil))
	doc := must(signWith(report, w.signer(), xades.Options{Level: xades.LT, Evidence: evidence}))
	w.expect("under the old key alone", doc, w.verifier(later), xades.LT)
}

func TestAnAuthoritysMissingIntermediate(t *testing.T) {
	w := newWorld(t)
	middle := testenv.Issue(t, "p256", "middle", w.tsaRoot, testenv.AsRevokingCA)
	tsa := testenv.Issue(t, "p256", "tsa", middle, timestamptest.AsAuthority)
	w.authority = &timestamptest.Authority{Key: tsa.Key, Certificates: tsa.Certs(), Time: noon}
	bare, _ := signWith(report, w.signer(), xades.Options{Level: xades.T, Evidence: xades.Evidence{Authority: w.authority}})
	w.expect("without it", bare, w.verifier(noon), xades.T, dsig.ErrTimestamp)

	evidence := w.evidence(xades.T)
	evidence.Revocation.AddIntermediates(middle.Cert)
	signed, _ := signWith(report, w.signer(), xades.Options{Level: xades.T, Evidence: evidence})
	w.expect("signed with it", signed, w.verifier(later), xades.T)

	evidence.Authority = nil
	evidence.Revocation.Add(w.revocation(append(w.crls(nextDay), middle.CRL(t, nil))...))
	extended, _ := w.gather(bare, evidence)
	w.expect("extended with it", extended, w.verifier(later), xades.LT)
}

func TestABatchDownloadsEachCRLOnce(t *testing.T) {
	var replies map[string][]byte
	var downloads atomic.Int32
	w, _, evidence := servedWorld(t, http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet {
			downloads.Add(1)
		}
		_, _ = out.Write(replies[r.URL.Path])
	}))
	replies = crlReplies(w.crls(noon))
	evidence.CRLCache = new(xades.CRLCache)
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			if _, err := signWith(report, w.signer(), xades.Options{Level: xades.LT, Evidence: evidence}); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if got := downloads.Load(); got != 3 {
		t.Errorf("%d downloads of 3 CRLs", got)
	}
}

func TestFetchingFollowsRedirectsAndGivesReasons(t *testing.T) {
	status := new(statusServer)
	mux := http.NewServeMux()
	mux.Handle("/moved/", http.StripPrefix("/moved", status))
	mux.HandleFunc("/", func(out http.ResponseWriter, r *http.Request) {
		http.Redirect(out, r, "/moved"+r.URL.Path, http.StatusFound)
	})
	mux.Handle("/issuer.ocsp", http.RedirectHandler("/issuer.ocsp", http.StatusFound))
	w, _, evidence := servedWorld(t, mux)
	status.replies = crlReplies(w.crls(noon))
	delete(status.replies, "/lab.crl")
	status.replies["/lab.ocsp"] = w.issuer.OCSP(t, w.issuer, w.lab, ocsp.Good, nil)
	w.gather(w.sign(report, xades.T), evidence)

	options := xades.Options{Level: xades.LT, Evidence: evidence}
	status.replies["/lab.ocsp"] = ocsp.TryLaterErrorResponse
	w.refused(options, "tryLater")
	status.replies = map[string][]byte{"/lab.crl": w.issuer.CRL(t, nil)}
	w.refused(options, "redirects more than 5 times")
}

func TestTheCertificateThatIsNamed(t *testing.T) {
	w := newWorld(t)
	variant := func(change func(*x509.Certificate)) *x509.Certificate {
		template := *w.lab.Cert
		template.SerialNumber = nil
		change(&template)
		der, err := x509.CreateCertificate(rand.Reader, &template, w.issuer.Cert, w.lab.Key.Public(), w.issuer.Key)
		cert, _ := x509.ParseCertificate(der)
		if err != nil {
			t.Fatal(err)
		}
		return cert
	}
	renewed := variant(func(c *x509.Certificate) { c.NotBefore, c.NotAfter = noon.AddDate(0, -1, 0), later })
	doc := w.sign(report, xades.T)
	own := "<ds:X509Certificate>" + encode(w.lab.Cert.Raw) + "</ds:X509Certificate>"
	other := "<ds:X509Certificate>" + encode(renewed.Raw) + "</ds:X509Certificate>"
	both := replace(t, doc, own, other+own)
	w.expect("a renewal beside it", both, w.verifier(noon), xades.B)
	for _, pins := range [][]*x509.Certificate{{renewed}, {renewed, w.lab.Cert}} {
		check := w.verifier(noon)
		check.Certificates = pins
		w.expect("a pinned renewal", both, check, xades.B)
	}
	untimed := replace(t, both, element(t, both, "UnsignedProperties"), "")
	w.expect("only the renewal is current", untimed, w.verifier(later), xades.B, dsig.ErrExpired)
	if _, err := w.verify(replace(t, doc, own, other), w.verifier(noon), xades.B); err == nil || strings.Contains(err.Error(), "indent") {
		t.Errorf("with the renewal in its place: got %v", err)
	}

	inValues := func(doc string, cert *x509.Certificate) string {
		values := "<xades:CertificateValues>"
		for _, der := range [][]byte{w.issuer.Cert.Raw, cert.Raw} {
			values += "<xades:EncapsulatedX509Certificate>" + encode(der) + "</xades:EncapsulatedX509Certificate>"
		}
		return addUnsigned(t, replace(t, doc, element(t, doc, "KeyInfo"), ""), values+"</xades:CertificateValues>")
	}
	w.expect("only in CertificateValues", inValues(doc, w.lab.Cert), w.verifier(noon), xades.T)
	w.expect("which gives no trust", inValues(doc, w.lab.Cert), newWorld(t).verifier(noon), xades.T, dsig.ErrUntrusted)
	w.lab.Cert = variant(func(c *x509.Certificate) {
		c.ExtraExtensions = []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 999}, Value: make([]byte, 64<<10)}}
	})
	if _, err := signWith(report, w.signer(), xades.Options{Level: xades.B}); err == nil {
		t.Error("a certificate that no verifier reads was used")
	}
}

func TestManySignersAreWithinTheLimits(t *testing.T) {
	w := newWorld(t)
	crls := w.revocation(w.crls(noon)...)
	doc := "<All>"
	for i := range 130 {
		w.lab = testenv.Issue(t, "p256", fmt.Sprint("lab ", i), w.issuer, nil)
		signer := w.signer()
		signer.Mode = dsig.ModeStandard
		signer.ID = fmt.Sprint("sig-", i)
		part, err := signWith(fmt.Sprintf(`<Part><Value ID="v%d"/></Part>`, i), signer,
			xades.Options{Level: xades.T, Evidence: w.evidence(xades.T)}, dsig.Target{Select: "//Value"})
		if err != nil {
			t.Fatal(err)
		}
		doc += part
	}
	check := w.verifier(noon)
	w.expect("T", doc+"</All>", check, xades.T)
	check.Revocation = crls
	w.expect("LT", doc+"</All>", check, xades.LT)
}

func TestNewerStatusDoesNotStandInTheWay(t *testing.T) {
	w := newWorld(t)
	first := w.sign(report, xades.LT, dsig.Target{Select: "#results"})
	bound := w.sign(first, xades.T, dsig.Target{Select: "#remark", Context: []string{"#sig-1"}})
	evidence := w.evidence(xades.T)
	evidence.Revocation = w.revocation(w.crls(nextDay)...)
	doc, warnings := w.gather(bound, evidence)
	w.expect("both", doc, w.verifier(later), xades.LT)
	if !strings.Contains(warnings, "would break another") {
		t.Errorf("got the warnings %q", warnings)
	}
}

func TestAStatusFetchedForTheAuthorityBearsOnTheSigner(t *testing.T) {
	status := new(statusServer)
	w, addresses, evidence := servedWorld(t, status)
	w.tsa = testenv.Issue(t, "p256", "tsa", w.root, func(c *x509.Certificate) {
		addresses(c)
		timestamptest.AsAuthority(c)
	})
	evidence.Authority = &timestamptest.Authority{Key: w.tsa.Key, Certificates: w.tsa.Certs(), Time: noon}
	evidence.Authorities = w.root.Certs()
	evidence.Revocation = w.revocation(w.crls(noon)[1])
	lagging := w.root.OCSP(t, w.root, w.issuer, ocsp.Good, func(r *ocsp.Response) { r.ThisUpdate = noon })
	const cACompromise = 2
	for want, at := range map[dsig.Cause]time.Time{dsig.ErrRevoked: noon, dsig.ErrUnchecked: noon.Add(time.Minute)} {
		status.replies = map[string][]byte{
			"/issuer.ocsp": lagging, "/tsa.crl": w.root.CRL(t, revokedAt(at, cACompromise), w.issuer),
		}
		for _, level := range []xades.Level{xades.LT, xades.LTA} {
			_, err := signWith(report, w.signer(), xades.Options{Level: level, Evidence: evidence})
			if !slices.Equal(dsig.Causes(err), []dsig.Cause{want}) || strings.Contains(err.Error(), "no http address") {
				t.Errorf("at level %v: got %v, want the cause %v", level, err, want)
			}
		}
	}
}
