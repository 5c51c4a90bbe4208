package xades_test

import (
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"io"
	"net/http"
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

// within makes a renewal that of a nightly job.
func within(e *xades.Evidence) { e.RenewWithin = 400 * 24 * time.Hour }

func TestStatusInAnArchiveToken(t *testing.T) {
	w := newWorld(t)
	carrying := func(doc string, crl []byte) string {
		authority := w.authorityAt(nextDay)
		authority.Edit = func(d *timestamptest.Draft) { d.CRL = crl }
		return archiveBy(t, doc, namespace141, true, authority)
	}
	long, check := w.sign(report, xades.LT), w.verifier(year(2030))
	ofSigner := carrying(long, w.issuer.CRL(t, revokedAt(noon.Add(-time.Hour), ocsp.KeyCompromise), w.lab))
	for level := xades.T; level <= xades.LTA; level++ {
		w.expect("the signer is revoked", ofSigner, check, level, dsig.ErrRevoked)
	}

	first := w.tsa
	w.useAuthority(2050)
	ofAuthority := carrying(long, w.tsaRoot.CRL(t, revokedAt(year(2026), ocsp.KeyCompromise), first))
	if _, err := w.verify(ofAuthority, check, xades.LTA); !errors.Is(err, dsig.ErrRevoked) {
		t.Errorf("the authority is revoked: got %v", err)
	}

	crls := w.crls(nextDay)
	good := carrying(w.sign(report, xades.T), crls[2])
	evidence := w.evidence(xades.LTA)
	evidence.Authority, evidence.Revocation = w.authorityAt(nextDay), w.revocation(crls...)
	if _, err := xades.Extend([]byte(good), w.verifier(nextDay), xades.LTA, evidence); err != nil {
		t.Errorf("the token has a status that level LT needs: %v", err)
	}
}

// However a revocation comes to be known, the tokens that it leaves decide whether it is too late.
func TestRenewingPastARevokedAuthority(t *testing.T) {
	var crl []byte
	w, addresses, fetching := servedWorld(t, http.HandlerFunc(func(out http.ResponseWriter, _ *http.Request) {
		_, _ = out.Write(crl)
	}))
	use := func(until int) *testenv.Identity {
		tsa := testenv.Issue(t, "p256", "tsa", w.tsaRoot, func(c *x509.Certificate) {
			addresses(c)
			timestamptest.AsAuthority(c)
			c.NotAfter = year(until)
		})
		w.authority = &timestamptest.Authority{Key: tsa.Key, Certificates: tsa.Certs(), Time: noon}
		return tsa
	}
	use(2035)
	sealed := w.sign(report, xades.LTA)
	second := use(2040)
	once := must(w.renew(sealed, year(2029)))
	use(2050)
	for y, want := range map[int]error{2031: nil, 2036: dsig.ErrTimestamp} {
		crl = w.tsaRoot.CRL(t, revokedAt(year(y), ocsp.KeyCompromise), second)
		for name, adjust := range map[string]func(*xades.Evidence){
			"supplied": func(e *xades.Evidence) { e.Revocation = w.revocation(crl) },
			"fetched":  func(e *xades.Evidence) { e.Revocation, e.FetchStatus = dsig.Revocation{}, fetching.FetchStatus },
		} {
			renewed, err := w.renew(once, year(y), adjust)
			if !errors.Is(err, want) {
				t.Errorf("%s in %d: got %v, want %v", name, y, err, want)
			}
			if err == nil {
				embeds(t, renewed, crl)
				w.expectRenewBy(renewed, year(2045), year(2050))
			}
		}
	}
}

func TestARevokedSignerIsNotRenewed(t *testing.T) {
	w := newWorld(t)
	crl := w.issuer.CRL(t, revokedAt(noon.Add(-time.Hour), ocsp.KeyCompromise), w.lab)
	_, err := w.renew(w.sign(report, xades.LTA), year(2029), func(e *xades.Evidence) { e.Revocation.Add(w.revocation(crl)) })
	if !errors.Is(err, dsig.ErrRevoked) {
		t.Errorf("got %v", err)
	}
}

func TestANightlyRenewalMustPutTheDateOff(t *testing.T) {
	w := newWorld(t)
	w.useAuthority(2030)
	sealed := w.sign(report, xades.LTA)

	_, err := w.renew(sealed, year(2029), within, func(e *xades.Evidence) {
		e.Authority = w.authorityAt(year(2029).Add(time.Second))
		e.Revocation = w.revocation(w.tsaRoot.CRL(t, func(list *x509.RevocationList) {
			revokedAt(year(2029).AddDate(0, 1, 0), ocsp.CessationOfOperation)(list)
			list.ThisUpdate = year(2029)
		}, w.tsa))
	})
	if !errors.Is(err, dsig.ErrTimestamp) {
		t.Errorf("by an authority whose end is announced: got %v", err)
	}

	lasting := w.useAuthority(2050)
	once := must(w.renew(sealed, year(2029)))
	w.useAuthority(2040)
	twice := must(w.renew(once, year(2030)))
	_, err = w.renew(twice, year(2039), within, func(e *xades.Evidence) {
		e.Revocation.Add(w.revocation(w.tsaRoot.OCSP(t, w.tsaRoot, lasting, ocsp.Revoked, func(r *ocsp.Response) {
			r.RevokedAt = year(2036)
		})))
	})
	if !errors.Is(err, dsig.ErrTimestamp) {
		t.Errorf("when only a revoked authority lasts longer: got %v", err)
	}
}

func TestAPinnedSignerIsRenewedOnlyWhenDue(t *testing.T) {
	w := newWorld(t)
	sealed := w.sign(report, xades.LTA)
	evidence := w.evidence(xades.LTA)
	evidence.Revocation = dsig.Revocation{}
	within(&evidence)
	check := dsig.Verifier{Certificates: w.lab.Certs(), Clock: dsig.NewFakeClockAt(noon)}
	if got, err := xades.Extend([]byte(sealed), check, xades.LTA, evidence); err != nil || string(got) != sealed {
		t.Errorf("what is not due was changed: %v", err)
	}
}

func TestANewTokenFromTheFutureDrawsAWarning(t *testing.T) {
	w := newWorld(t)
	sealed := w.sign(report, xades.LTA)
	for _, c := range []struct {
		clock, token time.Time
		warns        bool
	}{
		{year(2090), year(2090).Add(5 * time.Minute), false},
		{year(2090), year(2090).Add(6 * time.Minute), true},
		{noon, nextDay, false}, // The caller's clock is set back, and the token's time has come.
	} {
		var warnings string
		warn := func(e *dsig.Error) { warnings += e.Message + "\n" }
		signer := w.signer()
		signer.Clock, signer.Warn = dsig.NewFakeClockAt(c.clock), warn
		evidence := xades.Evidence{Authority: w.authorityAt(c.token)}
		must(signWith(report, signer, xades.Options{Level: xades.T, Evidence: evidence}))
		must(w.renew(sealed, c.clock, func(e *xades.Evidence) { e.Authority, e.Warn = evidence.Authority, warn }))
		if got := strings.Count(warnings, "which is still to come"); got != map[bool]int{true: 2}[c.warns] {
			t.Errorf("%v at %v: got the warnings %q", c.token, c.clock, warnings)
		}
	}
}

// Whoever has taken a CA's key can put a CRL of their own in place of the one that revokes the signer.
func TestStatusFromACAThatWasCompromisedLater(t *testing.T) {
	w := newWorld(t)
	check := w.verifier(year(2031))
	check.Revocation = w.revocation(w.root.CRL(t, revokedAt(year(2030), ocsp.CACompromise), w.issuer))
	long := w.sign(report, xades.LT)
	w.expect("a compromised CA", long, check, xades.T)
	w.expect("a compromised CA", long, check, xades.LT, dsig.ErrUnchecked)
}

func TestRenewByFollowsARenewedCA(t *testing.T) {
	w := newWorld(t)
	ending := func(y int) *x509.Certificate {
		root := *w.tsaRoot.Cert
		root.SerialNumber, root.NotAfter = nil, year(y)
		return must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, &root, &root, root.PublicKey, w.tsaRoot.Key))))
	}
	first, second := ending(2030), ending(2045)
	w.useAuthority(2040)
	sealed := w.sign(report, xades.LTA)
	for _, roots := range [][]*x509.Certificate{{first, second}, {second, first}} {
		requirement := xades.Requirement{Level: xades.LTA, Authorities: roots}
		renewBy := func(doc string, y int) time.Time {
			return xades.ReportOf(must(must(requirement.Verifier(w.verifier(year(y)))).Verify([]byte(doc))).Signatures[0]).RenewBy
		}
		for _, y := range []int{2029, 2039} {
			if got := renewBy(sealed, y); !got.Equal(year(2040)) {
				t.Errorf("in %d: got %v, want 2040", y, got)
			}
		}
		trusting := func(e *xades.Evidence) { e.Authorities = roots }
		if got, err := w.renew(sealed, year(2029), within, trusting); err != nil || got != sealed {
			t.Errorf("what is not due was changed: %v", err)
		}
		w.useAuthority(2050)
		renewed, err := w.renew(sealed, year(2029), trusting, func(e *xades.Evidence) { e.RenewWithin = year(2041).Sub(year(2029)) })
		if err != nil || !renewBy(renewed, 2029).Equal(year(2045)) {
			t.Errorf("a renewal that puts the date off to 2045: %v", err)
		}
	}
}

// RFC 3161 §4 names a token from a second authority as the remedy for the compromise of the first.
func TestExtendingPastACompromisedAuthority(t *testing.T) {
	w := newWorld(t)
	otherRoot := testenv.Issue(t, "p256", "other-root", nil, testenv.AsRevokingCA)
	other := testenv.Issue(t, "p256", "other", otherRoot, timestamptest.AsAuthority)
	roots := []*x509.Certificate{w.tsaRoot.Cert, otherRoot.Cert}
	evidence := xades.Evidence{
		Authority:   &timestamptest.Authority{Key: other.Key, Certificates: other.Certs(), Time: nextDay},
		Authorities: roots,
	}
	check := w.verifier(nextDay)
	check.Revocation = w.revocation(w.root.CRL(t, nil), w.issuer.CRL(t, nil), otherRoot.CRL(t, nil),
		w.tsaRoot.CRL(t, revokedAt(noon.Add(time.Hour), ocsp.KeyCompromise), w.tsa))
	for from := xades.T; from <= xades.LTA; from++ {
		for to := xades.LT; to <= xades.LTA; to++ {
			extended, err := xades.Extend([]byte(w.sign(report, from)), check, to, evidence)
			if err != nil {
				t.Errorf("from %v to %v: %v", from, to, err)
				continue
			}
			withNoStatus := must(xades.Requirement{Level: to, Authorities: roots}.Verifier(w.verifier(later)))
			if r := xades.ReportOf(must(withNoStatus.Verify(extended)).Signatures[0]); !r.ProvenTime.Equal(nextDay) {
				t.Errorf("from %v to %v: the proven time is %v", from, to, r.ProvenTime)
			}
		}
	}
}

// The renewed file must not rest on an authority that was known to be revoked, however long its certificate lasts.
func TestARenewalCarriesRevocations(t *testing.T) {
	responses := map[string][]byte{} // by the serial number asked about
	w, addresses, fetching := servedWorld(t, http.HandlerFunc(func(out http.ResponseWriter, in *http.Request) {
		if request, err := ocsp.ParseRequest(must(io.ReadAll(in.Body))); err == nil {
			_, _ = out.Write(responses[request.SerialNumber.String()])
		}
	}))
	issue := func(until int) *testenv.Identity {
		return testenv.Issue(t, "p256", "tsa", w.tsaRoot, func(c *x509.Certificate) {
			addresses(c)
			timestamptest.AsAuthority(c)
			c.NotAfter = year(until)
		})
	}
	use := func(tsa *testenv.Identity) {
		w.authority = &timestamptest.Authority{Key: tsa.Key, Certificates: tsa.Certs(), Time: noon}
	}
	first, second, third, next := issue(2035), issue(2060), issue(2061), issue(2040)
	use(first)
	sealed := w.sign(report, xades.LTA)
	for _, c := range []struct {
		name             string
		renewers         []*testenv.Identity
		revoked          []*testenv.Identity
		since, reason    int
		fetches, refused bool
	}{
		{"supplied", []*testenv.Identity{second}, []*testenv.Identity{second}, 2030, ocsp.KeyCompromise, false, false},
		{"announced", []*testenv.Identity{second}, []*testenv.Identity{second}, 2033, ocsp.Superseded, false, false},
		{"fetched", []*testenv.Identity{second}, []*testenv.Identity{second}, 2030, ocsp.Superseded, true, false},
		{"two", []*testenv.Identity{second, third}, []*testenv.Identity{second, third}, 2030, ocsp.Superseded, true, false},
		{"the first", []*testenv.Identity{second, first}, []*testenv.Identity{first}, 2030, ocsp.KeyCompromise, true, true},
	} {
		doc := sealed
		for _, tsa := range c.renewers {
			use(tsa)
			doc = must(w.renew(doc, year(2029)))
		}
		var supplied dsig.Revocation
		for _, tsa := range []*testenv.Identity{first, second, third} {
			state := ocsp.Good
			if slices.Contains(c.revoked, tsa) {
				state = ocsp.Revoked
			}
			response := w.tsaRoot.OCSP(t, w.tsaRoot, tsa, state, func(r *ocsp.Response) {
				r.ThisUpdate, r.NextUpdate = year(2031), year(2032)
				r.RevokedAt, r.RevocationReason = year(c.since), c.reason
			})
			responses[tsa.Cert.SerialNumber.String()] = response
			if !c.fetches {
				supplied.Add(w.revocation(response))
			}
		}
		use(next)
		renewed, err := w.renew(doc, year(2031), func(e *xades.Evidence) {
			e.Revocation, e.FetchStatus = supplied, c.fetches && fetching.FetchStatus
		})
		if errors.Is(err, dsig.ErrRevoked) != c.refused || (err != nil) != c.refused {
			t.Errorf("%s: got %v", c.name, err)
		} else if err == nil {
			w.expectRenewBy(renewed, year(2031), year(2040))
		}
	}
}

// An authority whose clock is behind can issue tokens after its certificate has expired.
func TestSigningAtLTANeedsAnAuthorityThatIsValidNow(t *testing.T) {
	w := newWorld(t)
	w.useAuthority(2030)
	for _, named := range [][]*x509.Certificate{w.tsaRoot.Certs(), nil} {
		for y, want := range map[int]error{2029: nil, 2031: dsig.ErrTimestamp} {
			signer, evidence := w.signer(), w.evidence(xades.LTA)
			signer.Clock, evidence.Authorities = dsig.NewFakeClockAt(year(y)), named
			w.authority.Certificates = []*x509.Certificate{w.tsa.Cert, w.tsaRoot.Cert}
			if _, err := signWith(report, signer, xades.Options{Level: xades.LTA, Evidence: evidence}); !errors.Is(err, want) {
				t.Errorf("in %d, with %d authorities: got %v, want %v", y, len(named), err, want)
			}
		}
	}
}

// Trusted lists often name an authority itself, or a CA that is no root.
func TestExtendingCarriesTheRevocationOfAnAnchor(t *testing.T) {
	w := newWorld(t)
	ca := testenv.Issue(t, "p256", "tsa-ca", w.tsaRoot, testenv.AsRevokingCA)
	first := testenv.Issue(t, "p256", "first", ca, timestamptest.AsAuthority)
	second := w.authority
	second.Time = nextDay
	w.authority = &timestamptest.Authority{Key: first.Key, Certificates: []*x509.Certificate{first.Cert}, Time: noon}
	doc := must(signWith(report, w.signer(), xades.Options{Level: xades.T, Evidence: xades.Evidence{Authority: w.authority}}))
	for _, c := range []struct{ anchor, issuer *testenv.Identity }{{first, ca}, {ca, w.tsaRoot}} {
		anchors := []*x509.Certificate{c.anchor.Cert, w.tsa.Cert}
		check := w.verifier(nextDay)
		check.Revocation = w.revocation(w.root.CRL(t, nil), w.issuer.CRL(t, nil),
			c.issuer.CRL(t, revokedAt(noon.Add(time.Hour), ocsp.KeyCompromise), c.anchor))
		check.Revocation.AddIntermediates(c.issuer.Cert)
		for level := xades.LT; level <= xades.LTA; level++ {
			extended := must(xades.Extend([]byte(doc), check, level, xades.Evidence{Authority: second, Authorities: anchors}))
			withNoStatus := must(xades.Requirement{Level: level, Authorities: anchors}.Verifier(w.verifier(later)))
			if r := xades.ReportOf(must(withNoStatus.Verify(extended)).Signatures[0]); !r.ProvenTime.Equal(nextDay) {
				t.Errorf("%s, at %v: the proven time is %v", c.anchor.Cert.Subject, level, r.ProvenTime)
			}
		}
	}
}

// The signature stays at level LTA by its second timestamp, so nothing else has to be added.
func TestARenewalCarriesTheRevocationOfASpareAuthority(t *testing.T) {
	w := newWorld(t)
	other := testenv.Issue(t, "p256", "other", w.tsaRoot, timestamptest.AsAuthority)
	doc := w.sign(report, xades.LT)
	w.authority = &timestamptest.Authority{Key: other.Key, Certificates: other.Certs(), Time: nextDay}
	doc = must(w.renew(addUnsigned(t, doc, stampBy(t, w.authority, doc)), nextDay))
	renewed := must(w.renew(doc, year(2031), func(e *xades.Evidence) {
		e.Revocation = w.revocation(w.tsaRoot.OCSP(t, w.tsaRoot, w.tsa, ocsp.Revoked, func(r *ocsp.Response) {
			r.ThisUpdate, r.RevokedAt, r.RevocationReason = year(2030), year(2030), ocsp.KeyCompromise
		}))
	}))
	if r := must(w.verify(renewed, w.verifier(year(2031)), xades.LTA)); !r.ProvenTime.Equal(nextDay) {
		t.Errorf("the proven time is %v", r.ProvenTime)
	}
}

// The older timestamps keep the signature at level LTA, so verifying the result does not show this.
func TestARenewalNeedsAnAuthorityThatIsValidNow(t *testing.T) {
	w := newWorld(t)
	doc := w.sign(report, xades.LTA)
	expired := testenv.Issue(t, "p256", "expired", w.tsaRoot, func(c *x509.Certificate) {
		timestamptest.AsAuthority(c)
		c.NotAfter = expiry
	})
	w.authority = &timestamptest.Authority{Key: expired.Key, Certificates: expired.Certs(), Time: nextDay}
	_, err := w.renew(doc, year(2031), func(e *xades.Evidence) { e.Authority = w.authority })
	if !errors.Is(err, dsig.ErrTimestamp) {
		t.Errorf("got %v", err)
	}
}

// The renewed file is verified with no certificates but its own, so it must get those that the caller supplied.
func TestARenewalCarriesIntermediates(t *testing.T) {
	w := newWorld(t)
	w.useAuthority(2030)
	sealed := w.sign(report, xades.LTA)
	ca := testenv.Issue(t, "p256", "tsa-ca", w.tsaRoot, testenv.AsRevokingCA)
	bare := testenv.Issue(t, "p256", "bare", ca, timestamptest.AsAuthority)
	w.authority = &timestamptest.Authority{Key: bare.Key, Certificates: []*x509.Certificate{bare.Cert}}
	pinning := func(e *xades.Evidence) { e.Authorities = append(e.Authorities, bare.Cert) }
	once := must(w.renew(sealed, year(2029), pinning))
	w.useAuthority(2050)
	twice := must(w.renew(once, year(2035), pinning))

	signer := w.signer()
	signer.Certificates = []*x509.Certificate{w.lab.Cert}
	evidence := w.evidence(xades.LT)
	evidence.Revocation.AddIntermediates(w.issuer.Cert)
	long := must(signWith(report, signer, xades.Options{Level: xades.LT, Evidence: evidence}))
	lacking := archiveBy(t, replace(t, long, encode(w.issuer.Cert.Raw), encode(w.root.Cert.Raw)),
		namespace141, true, w.authorityAt(nextDay))

	w.useAuthority(2060)
	for name, doc := range map[string]string{"an earlier authority's": twice, "the signer's": lacking} {
		renewed, err := w.renew(doc, year(2040), func(e *xades.Evidence) { e.Revocation.AddIntermediates(ca.Cert, w.issuer.Cert) })
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if _, err := w.verify(renewed, w.verifier(year(2055)), xades.LTA); err != nil {
			t.Errorf("%s, once renewed: %v", name, err)
		}
	}
}

// A compromise counts at any date, so neither an earlier entry nor the place of the reason may hide it.
func TestACompromiseCountsWhereverItIsStated(t *testing.T) {
	w := newWorld(t)
	long := w.sign(report, xades.LT)
	secondEntry := func(list *x509.RevocationList) {
		revokedAt(year(2030), ocsp.CACompromise)(list)
		list.RevokedCertificateEntries[0].RevocationTime = year(2029)
		list.RevokedCertificateEntries[0].ReasonCode = ocsp.Superseded
	}
	inExtension := func(reason byte) func(*ocsp.Response) {
		return func(r *ocsp.Response) {
			r.ThisUpdate, r.RevokedAt, r.RevocationReason = year(2030), year(2030), ocsp.Unspecified // It is left out.
			r.ExtraExtensions = []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 5, 29, 21}, Value: []byte{asn1.TagEnum, 1, reason}}}
		}
	}
	for name, c := range map[string]struct {
		source []byte
		want   error
	}{
		"a CA's second entry":         {w.root.CRL(t, secondEntry, w.issuer, w.issuer), dsig.ErrUnchecked},
		"an authority's second entry": {w.tsaRoot.CRL(t, secondEntry, w.tsa, w.tsa), dsig.ErrRevoked},
		"an extension":                {w.root.OCSP(t, w.root, w.issuer, ocsp.Revoked, inExtension(ocsp.CACompromise)), dsig.ErrUnchecked},
		"a harmless extension":        {w.tsaRoot.OCSP(t, w.tsaRoot, w.tsa, ocsp.Revoked, inExtension(ocsp.Superseded)), nil},
	} {
		check := w.verifier(year(2031))
		check.Revocation = w.revocation(c.source)
		if _, err := w.verify(long, check, xades.LT); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestARenewalCarriesTheRevocationOfItsOwnAuthority(t *testing.T) {
	w := newWorld(t)
	w.useAuthority(2035)
	sealed := w.sign(report, xades.LTA)
	doomed := testenv.Issue(t, "p256", "doomed", w.tsaRoot, timestamptest.AsAuthority)
	w.authority = &timestamptest.Authority{Key: doomed.Key, Certificates: doomed.Certs()}
	renewed := must(w.renew(sealed, year(2031), func(e *xades.Evidence) {
		e.Revocation.Add(w.revocation(w.tsaRoot.OCSP(t, w.tsaRoot, doomed, ocsp.Revoked, func(r *ocsp.Response) {
			r.ThisUpdate, r.RevokedAt, r.RevocationReason = year(2031), year(2033), ocsp.CessationOfOperation
		})))
	}))
	w.expectRenewBy(renewed, year(2031), year(2035))

	answer := func(state, y int) []byte {
		return w.tsaRoot.OCSP(t, w.tsaRoot, doomed, state, func(r *ocsp.Response) {
			r.ThisUpdate, r.NextUpdate = year(y), year(y+1)
			r.RevokedAt, r.RevocationReason = year(y), ocsp.CertificateHold
		})
	}
	afterHold := must(w.renew(sealed, year(2031), func(e *xades.Evidence) {
		e.Revocation.Add(w.revocation(answer(ocsp.Revoked, 2028), answer(ocsp.Good, 2031)))
	}))
	w.expect("a hold that has ended", afterHold, w.verifier(later), xades.LTA)
}

func TestAHoldThatHasEndedDoesNotSpoilARenewal(t *testing.T) {
	w := newWorld(t)
	w.useAuthority(2035)
	sealed := w.sign(report, xades.LTA)
	authority := &testenv.Identity{Cert: w.authority.Certificates[0]}
	responder := testenv.Issue(t, "p256", "responder", w.tsaRoot, func(c *x509.Certificate) {
		c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageOCSPSigning}
		c.NotAfter = year(2032)
	})
	for _, by := range []*testenv.Identity{w.tsaRoot, responder} {
		answer := func(state int, at time.Time) []byte {
			return by.OCSP(t, w.tsaRoot, authority, state, func(r *ocsp.Response) {
				r.ThisUpdate, r.NextUpdate = at, at.Add(time.Hour)
				r.RevokedAt, r.RevocationReason = at, ocsp.CertificateHold
			})
		}
		sources := w.revocation(answer(ocsp.Revoked, year(2030)), answer(ocsp.Good, year(2031)))
		renewed := must(w.renew(sealed, year(2031), func(e *xades.Evidence) { e.Revocation.Add(sources) }))
		w.expectRenewBy(renewed, year(2034), year(2035))
	}
}

// The status counts alike in the verifier and in the evidence.
func TestTheEvidenceCanShowThatATimestampIsLost(t *testing.T) {
	w := newWorld(t)
	stamped := w.sign(report, xades.T)
	other := testenv.Issue(t, "p256", "other", w.tsaRoot, timestamptest.AsAuthority)
	w.authority = &timestamptest.Authority{Key: other.Key, Certificates: other.Certs(), Time: nextDay}
	for level := xades.LT; level <= xades.LTA; level++ {
		evidence := w.evidence(level)
		evidence.Revocation.Add(w.revocation(w.tsaRoot.CRL(t, revokedAt(nextDay, ocsp.KeyCompromise), w.tsa)))
		extended, err := xades.Extend([]byte(stamped), w.verifier(nextDay), level, evidence)
		if err != nil {
			t.Errorf("at %v: %v", level, err)
		} else if r := must(w.verify(string(extended), w.verifier(later), level)); !r.ProvenTime.Equal(nextDay) {
			t.Errorf("at %v: the proven time is %v", level, r.ProvenTime)
		}
	}
}

func TestABundleDoesNotHideTheRevocationOfARespondersCA(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(report, xades.B)
	top := testenv.Issue(t, "p256", "top", nil, testenv.AsRevokingCA)
	middle := testenv.Issue(t, "p256", "middle", top, testenv.AsRevokingCA)
	namesake := testenv.Issue(t, "p384", "middle", top, testenv.AsRevokingCA)
	lowest := testenv.Issue(t, "p256", "lowest", middle, testenv.AsRevokingCA)
	responder := testenv.Issue(t, "p256", "responder", lowest, func(c *x509.Certificate) {
		c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageOCSPSigning}
	})
	good := responder.OCSP(t, w.issuer, w.lab, ocsp.Good, nil)
	compromise := revokedAt(noon, ocsp.CACompromise)
	for name, c := range map[string]struct {
		crl    []byte
		causes []dsig.Cause
	}{
		"its CA":       {middle.CRL(t, compromise, lowest), []dsig.Cause{dsig.ErrUnchecked}},
		"the CA above": {top.CRL(t, compromise, middle), []dsig.Cause{dsig.ErrUnchecked}},
		"a namesake":   {top.CRL(t, compromise, namesake), nil},
	} {
		check := w.verifier(noon)
		check.Revocation = w.revocation(w.root.CRL(t, nil), good, c.crl)
		check.Revocation.Require = true
		check.Revocation.AddResponderCAs(responder.Cert, lowest.Cert, middle.Cert, namesake.Cert, top.Cert)
		w.expect(name, signed, check, xades.B, c.causes...)
	}
}

func TestARespondersRevokedCAIsKnownToBothChains(t *testing.T) {
	w := newWorld(t)
	stamped := []byte(w.sign(report, xades.T))
	middle := testenv.Issue(t, "p256", "middle", w.root, testenv.AsRevokingCA)
	responder := testenv.Issue(t, "p256", "responder", middle, func(c *x509.Certificate) {
		c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageOCSPSigning}
	})
	for _, isAboutSigner := range []bool{true, false} {
		for _, isRevoked := range []bool{true, false} {
			check := w.verifier(noon)
			demand := xades.Requirement{Level: xades.LT, Authorities: w.tsaRoot.Certs()}
			ofRoot := w.root.CRL(t, nil)
			if isRevoked {
				ofRoot = w.root.CRL(t, revokedAt(noon, ocsp.CACompromise), middle)
			}
			if isAboutSigner {
				check.Revocation = w.revocation(ofRoot, w.tsaRoot.CRL(t, nil), responder.OCSP(t, w.issuer, w.lab, ocsp.Good, nil))
				demand.Authorities = append(demand.Authorities, middle.Cert)
			} else {
				check.Revocation = w.revocation(ofRoot, w.issuer.CRL(t, nil), responder.OCSP(t, w.tsaRoot, w.tsa, ocsp.Good, nil))
				check.Roots = append(check.Roots, middle.Cert)
			}
			check.Revocation.AddResponderCAs(responder.Cert)
			_, err := must(demand.Verifier(check)).Verify(stamped)
			if isRevoked && !errors.Is(err, dsig.ErrUnchecked) || !isRevoked && err != nil {
				t.Errorf("about the signer: %v, revoked: %v: %v", isAboutSigner, isRevoked, err)
			}
		}
	}
}
