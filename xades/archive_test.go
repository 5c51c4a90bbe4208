package xades_test

import (
	"context"
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"path/filepath"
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

func year(y int) time.Time { return time.Date(y, 1, 1, 0, 0, 0, 0, time.UTC) }

// useAuthority makes the world's authority a new one, which expires at the start of the given year.
func (w *world) useAuthority(until int) *testenv.Identity {
	w.tsa = testenv.Issue(w.t, "p256", "tsa", w.tsaRoot, func(c *x509.Certificate) {
		timestamptest.AsAuthority(c)
		c.NotAfter = year(until)
	})
	w.authority = &timestamptest.Authority{Key: w.tsa.Key, Certificates: w.tsa.Certs(), Time: noon}
	return w.tsa
}

// authorityAt returns a copy of the world's authority that states the given time.
func (w *world) authorityAt(at time.Time) *timestamptest.Authority {
	authority := *w.authority
	authority.Time = at
	return &authority
}

// renew extends to LTA at the given time, with no status but that of the authorities.
func (w *world) renew(doc string, at time.Time, adjust ...func(*xades.Evidence)) (string, error) {
	crl := w.tsaRoot.CRL(w.t, func(list *x509.RevocationList) { list.ThisUpdate, list.NextUpdate = at, at.AddDate(0, 1, 0) })
	evidence := xades.Evidence{Authority: w.authorityAt(at), Authorities: w.tsaRoot.Certs(), Revocation: w.revocation(crl)}
	for _, change := range adjust {
		change(&evidence)
	}
	renewed, err := xades.Extend([]byte(doc), w.verifier(at), xades.LTA, evidence)
	return string(renewed), err
}

func (w *world) expectRenewBy(doc string, at, want time.Time) {
	w.t.Helper()
	r, err := w.verify(doc, w.verifier(at), xades.LTA)
	if err != nil || r.Level != xades.LTA || r.OwnLevel != xades.LTA || !r.RenewBy.Equal(want) || r.Unchecked != nil {
		w.t.Errorf("as of %v: got %+v, %v; want it renewed by %v", at, r, err, want)
	}
}

func TestLifeOfASignature(t *testing.T) {
	w := newWorld(t)
	w.useAuthority(2030)
	sealed := w.sign(report, xades.LTA)
	w.expectRenewBy(sealed, year(2029), year(2030))
	w.expect("never renewed", sealed, w.verifier(year(2031)), xades.LTA, dsig.ErrTimestamp)
	if r, err := w.verify(sealed, w.verifier(year(2031)), xades.LT); err != nil || r.Level != xades.LT ||
		!r.RenewBy.IsZero() || !slices.Equal(r.Unchecked, []string{"ArchiveTimeStamp"}) {
		t.Errorf("at level LT: got %+v, %v", r, err)
	}

	w.useAuthority(2040)
	once := must(w.renew(sealed, year(2029)))
	w.useAuthority(2050)
	twice := must(w.renew(once, year(2039)))
	w.expectRenewBy(twice, year(2049), year(2050))
	w.expectRenewBy(twice, year(2035), year(2040)) // The last token is not made yet.
	w.expect("past the last authority", twice, w.verifier(year(2051)), xades.LTA, dsig.ErrTimestamp)
	if !keepsEveryByte(sealed, twice) {
		t.Error("bytes are lost")
	}
	_, anchors := w.tsaRoot.Files(t, t.TempDir())
	checkWithOpenSSL(t, twice, anchors, 3)

	var order []string
	for _, property := range parseTree(twice).FindElement("//UnsignedSignatureProperties").ChildElements() {
		order = append(order, property.Tag)
	}
	const renewal = " TimeStampValidationData ArchiveTimeStamp"
	if got := strings.Join(order, " "); !strings.HasSuffix(got, "RevocationValues ArchiveTimeStamp"+renewal+renewal) {
		t.Errorf("the properties are %s", got)
	}
}

func TestLateRenewals(t *testing.T) {
	w := newWorld(t)
	w.useAuthority(2030)
	long, sealed := w.sign(report, xades.LT), w.sign(report, xades.LTA)
	w.useAuthority(2040)
	unasked := func(e *xades.Evidence) {
		e.Authority.(*timestamptest.Authority).Edit = func(*timestamptest.Draft) { t.Error("the authority was asked") }
	}
	for name, doc := range map[string]string{"LT": long, "LTA": sealed} {
		if _, err := w.renew(doc, year(2031), unasked); !errors.Is(err, dsig.ErrTimestamp) {
			t.Errorf("extending %s: got %v", name, err)
		}
		late := archiveBy(t, doc, namespace141, true, w.authorityAt(year(2031)))
		w.expect(name+", renewed late", late, w.verifier(year(2032)), xades.LTA, dsig.ErrTimestamp)
		again := archiveBy(t, late, namespace141, true, w.authorityAt(year(2032)))
		w.expect(name+", and again in time", again, w.verifier(year(2033)), xades.LTA, dsig.ErrTimestamp)
	}
}

// Whoever has an expired authority's key can write any time into a token.
func TestLeakedKeyOfAnExpiredAuthority(t *testing.T) {
	w := newWorld(t)
	w.useAuthority(2030)
	leaked := w.authority
	earlier := w.authorityAt(noon.Add(-time.Minute))
	forged := w.sign(report, xades.LTA)
	w.useAuthority(2050)
	honest := must(w.renew(forged, year(2029)))
	w.authority.Time = year(2040)
	for name, doc := range map[string]string{
		"covered too late":           archiveBy(t, forged, namespace141, true, w.authority),
		"beside a trusted token":     archiveBy(t, forged, namespace141, true, leaked, w.authority),
		"after a trusted token":      archiveBy(t, archiveBy(t, forged, namespace141, true, w.authority), namespace141, true, leaked),
		"an earlier time, uncovered": addUnsigned(t, honest, stampBy(t, earlier, honest)),
	} {
		w.expect(name, doc, w.verifier(year(2041)), xades.LT)
		w.expect(name, doc, w.verifier(year(2041)), xades.LTA, dsig.ErrTimestamp)
	}
}

func TestRevokedArchiveAuthority(t *testing.T) {
	w := newWorld(t)
	w.useAuthority(2030)
	sealed := w.sign(report, xades.LTA)
	second := w.useAuthority(2040)
	once := must(w.renew(sealed, year(2029)))
	w.useAuthority(2050)
	twice := must(w.renew(once, year(2035)))
	revokedIn := func(y int) dsig.Verifier {
		check := w.verifier(year(2038))
		check.Revocation = w.revocation(w.tsaRoot.CRL(t, revokedAt(year(y), ocsp.KeyCompromise), second))
		return check
	}
	w.expect("the last authority", once, revokedIn(2036), xades.LTA, dsig.ErrTimestamp)
	w.expect("before it was covered", twice, revokedIn(2034), xades.LTA, dsig.ErrTimestamp)
	w.expect("after it was covered", twice, revokedIn(2036), xades.LTA)
	_, err := w.renew(once, year(2038), func(e *xades.Evidence) { e.Revocation = revokedIn(2036).Revocation })
	if !errors.Is(err, dsig.ErrTimestamp) {
		t.Errorf("renewing after a revocation: got %v", err)
	}
}

func TestRenewalNeedsTheLastAuthoritysStatus(t *testing.T) {
	w := newWorld(t)
	evidence := w.evidence(xades.LTA)
	brief := func(list *x509.RevocationList) { list.ThisUpdate, list.NextUpdate = noon, noon.AddDate(0, 1, 0) }
	evidence.Revocation = w.revocation(w.root.CRL(t, brief), w.issuer.CRL(t, brief), w.tsaRoot.CRL(t, brief))
	sealed := must(signWith(report, w.signer(), xades.Options{Level: xades.LTA, Evidence: evidence}))
	_, err := w.renew(sealed, year(2030), func(e *xades.Evidence) { e.Revocation = dsig.Revocation{} })
	if !errors.Is(err, dsig.ErrUnchecked) {
		t.Errorf("with a stale status: got %v", err)
	}
	renewed := must(w.renew(sealed, year(2030)))
	strict := w.verifier(year(2031))
	w.expect("with no present status", renewed, strict, xades.LTA)
	strict.Revocation.Require = true
	w.expect("with a status required", renewed, strict, xades.LTA, dsig.ErrUnchecked)
	must(0, strict.Revocation.AddCRL(w.tsaRoot.CRL(t, nil)))
	w.expect("with that status", renewed, strict, xades.LTA)
}

func TestRenewWithin(t *testing.T) {
	w := newWorld(t)
	w.useAuthority(2030)
	sealed := w.sign(report, xades.LTA)
	if got, err := w.renew(sealed, year(2028), within); err != nil || got != sealed {
		t.Errorf("what is not due was changed: %v", err)
	}
	if _, err := w.renew(sealed, year(2029), within); !errors.Is(err, dsig.ErrTimestamp) {
		t.Errorf("by the same authority: got %v", err)
	}
	w.useAuthority(2027)
	w.expectRenewBy(must(w.renew(sealed, year(2026))), year(2026), year(2030))
	w.useAuthority(2200)
	w.expectRenewBy(must(w.renew(sealed, year(2029), within)), year(2031), w.tsaRoot.Cert.NotAfter)
}

func TestRenewalKeepsAStrongerHash(t *testing.T) {
	w := newWorld(t)
	signer := w.signer()
	signer.Hash = crypto.SHA512
	var sizes []int
	w.authority.Edit = func(d *timestamptest.Draft) { sizes = append(sizes, len(d.Info.Imprint.Sum)) }
	sealed := must(signWith(report, signer, xades.Options{Level: xades.LTA, Evidence: w.evidence(xades.LTA)}))
	must(w.renew(sealed, year(2030)))
	if !slices.Equal(sizes, []int{64, 64, 64}) {
		t.Errorf("the imprints have %v bytes", sizes)
	}
}

func TestEditsUnderAnArchiveTimestamp(t *testing.T) {
	w := newWorld(t)
	sealed := w.sign(report, xades.LTA)
	stamp := element(t, sealed, "ArchiveTimeStamp")
	stranger := must(timestamptest.New("stranger"))
	stranger.Time = noon
	check := w.verifier(noon)
	for name, doc := range map[string]string{
		"an Object":              replace(t, sealed, "</ds:Signature>", "<ds:Object/></ds:Signature>"),
		"KeyInfo":                replace(t, sealed, "<ds:KeyInfo>", "<ds:KeyInfo><ds:KeyName>x</ds:KeyName>"),
		"an earlier property":    replace(t, sealed, stamp, `<Other xmlns="urn:other"/>`+stamp),
		"no stamp":               replace(t, sealed, stamp, ""),
		"its stamp twice":        addUnsigned(t, sealed, stamp),
		"an empty stamp":         addUnsigned(t, sealed, "<xades:ArchiveTimeStamp/>"),
		"another's stamp":        replace(t, sealed, stamp, element(t, w.sign(report, xades.LTA), "ArchiveTimeStamp")),
		"an untrusted authority": archiveBy(t, replace(t, sealed, stamp, ""), namespace141, true, stranger),
	} {
		w.expect(name, doc, check, xades.LT)
		w.expect(name, doc, check, xades.LTA, dsig.ErrTimestamp)
	}
	w.expect("the content", replace(t, sealed, "pass", "fail"), check, xades.LTA, dsig.ErrContent)
	w.expect("a later property", addUnsigned(t, sealed, `<Other xmlns="urn:other"/>`), check, xades.LTA)
	w.expect("a stranger's stamp too", archiveBy(t, sealed, namespace141, true, stranger), check, xades.LTA)

	many := addUnsigned(t, sealed, strings.Repeat(stamp, 129))
	if _, err := w.verify(many, check, xades.LTA); !errors.Is(err, dsig.ErrLimit) {
		t.Errorf("many tokens: got %v", err)
	}
}

func TestExtendToLTAFromEachLevel(t *testing.T) {
	w := newWorld(t)
	check := w.verifier(noon)
	signer := w.signer()
	signer.Cosign = true
	doc := report
	for level := xades.B; level <= xades.LTA; level++ {
		doc = must(signWith(doc, signer, xades.Options{Level: level, Evidence: w.evidence(level)}))
	}
	doc = w.extend(doc, check, xades.LTA)
	w.expect("four co-signatures", doc, check, xades.LTA)
	if stamps := strings.Count(doc, ":ArchiveTimeStamp "); stamps != 5 {
		t.Errorf("there are %d archive timestamps, want 5", stamps)
	}
	overT := archiveBy(t, w.sign(report, xades.T), namespace141, true, w.authority)
	w.expect("over level T", overT, check, xades.LTA, dsig.ErrUnchecked)
	w.expect("over level T, extended", w.extend(overT, check, xades.LTA), check, xades.LTA)
}

func TestOutsideDataThatChangesUnderTheImprint(t *testing.T) {
	w := newWorld(t)
	signer := must(xades.Options{Level: xades.LTA, Evidence: w.evidence(xades.LTA)}.Signer(w.signer()))
	signer.Mode = dsig.ModeStandard
	doc := string(must(signer.SignDetached(t.Context(), dsig.Target{URI: "data", Data: []byte("abc")})))
	for second, want := range map[string]error{"abc": nil, "abd": dsig.ErrChanged} {
		readings := []string{"abc", second}
		check := w.verifier(noon)
		check.Opener = func(context.Context, string) (io.ReadCloser, error) {
			defer func() { readings = readings[1:] }()
			return io.NopCloser(strings.NewReader(readings[0])), nil
		}
		if _, err := w.verify(doc, check, xades.LTA); !errors.Is(err, want) {
			t.Errorf("with %s on the second reading: got %v", second, err)
		}
	}
}

func TestSigningKeepsArchiveTimestamps(t *testing.T) {
	w := newWorld(t)
	standard := w.signer()
	standard.Mode = dsig.ModeStandard
	standard.Objects = []dsig.Object{{Element: parseTree("<Note/>").Root(), Unsigned: true}}
	options := xades.Options{Level: xades.LTA, Evidence: w.evidence(xades.LTA)}
	exclusively := must(signWith(report, standard, options, dsig.Target{Select: "#results"}))
	inclusively := archiveBy(t, exclusively, namespace141, false, w.authority)
	check := w.verifier(noon)
	check.Signatures = []string{"#sig-1"}
	for name, c := range map[string]struct {
		adjust  func(*dsig.Signer)
		target  string
		refused []string
	}{
		"beside it":        {func(*dsig.Signer) {}, "#remark", nil},
		"into it":          {func(s *dsig.Signer) { s.Into = "#sig-1" }, "#remark", []string{exclusively, inclusively}},
		"into its Object":  {func(s *dsig.Signer) { s.Into = "//Note" }, "#remark", []string{exclusively, inclusively}},
		"an ID inside it":  {func(s *dsig.Signer) { s.AddIDs = true }, "//Note", []string{exclusively, inclusively}},
		"with csr:created": {func(s *dsig.Signer) { s.Mode = dsig.ModeCSR }, "#remark", []string{inclusively}},
		"around it":        {func(s *dsig.Signer) { s.Enveloping, s.Prefix = true, "outer" }, "", []string{inclusively}},
	} {
		for i, doc := range []string{exclusively, inclusively} {
			signer := w.signer()
			signer.Mode = dsig.ModeStandard
			c.adjust(&signer)
			signed, err := signer.Sign([]byte(doc), slices.DeleteFunc([]dsig.Target{{Select: c.target}},
				func(dsig.Target) bool { return signer.Enveloping })...)
			switch isRefused := errors.Is(err, dsig.ErrPolicy) && strings.Contains(err.Error(), "archive timestamp"); {
			case isRefused != slices.Contains(c.refused, doc), !isRefused && err != nil:
				t.Errorf("%s, document %d: got %v", name, i, err)
			case !isRefused:
				w.expect(name, string(signed), check, xades.LTA)
			}
		}
	}
}

// A countersignature must be raised before the signature around it gets an archive timestamp.
func TestArchivingACountersignature(t *testing.T) {
	w := newWorld(t)
	countersigner := w.signer()
	countersigner.Into = "#sig-1"
	first := w.sign(report, xades.T, dsig.Target{Select: "#results"})
	nested := must(signWith(first, countersigner, xades.Options{Level: xades.B}, dsig.Target{Select: "#remark"}))
	check := w.verifier(noon)
	if _, err := xades.Extend([]byte(nested), check, xades.LTA, w.evidence(xades.LTA)); !errors.Is(err, dsig.ErrPolicy) {
		t.Errorf("both at once: got %v", err)
	}
	for _, id := range []string{"#sig-2", "#sig-1"} {
		check.Signatures = []string{id}
		nested = w.extend(nested, check, xades.LTA)
	}
	w.expect("one after the other", nested, w.verifier(noon), xades.LTA)
}

// The sample was sealed in 2024, and renewed in 2029 and 2039. Its signer's
// whole chain ended by 2028, and its three authorities in 2030, 2040 and 2050.
func TestFrozenSample(t *testing.T) {
	dir := filepath.Join(testenv.Root(t), "testdata", "lta")
	anchor := func(name string) *testenv.Identity {
		block, _ := pem.Decode(testenv.Read(t, filepath.Join(dir, name)))
		return &testenv.Identity{Cert: must(x509.ParseCertificate(block.Bytes))}
	}
	w := &world{t: t, root: anchor("root.crt"), tsaRoot: anchor("tsa-root.crt")}
	doc := string(testenv.Read(t, filepath.Join(dir, "renewed-twice.xml")))
	w.expectRenewBy(doc, year(2049), year(2050))
	w.expect("after 2050", doc, w.verifier(year(2051)), xades.LTA, dsig.ErrTimestamp)
	checkWithOpenSSL(t, doc, filepath.Join(dir, "tsa-root.crt"), 3)
}

// The authority that expires last sets the date only if its token can keep the level up alone.
func TestRenewByIsADateOnWhichTheLevelHolds(t *testing.T) {
	w := newWorld(t)
	w.useAuthority(2028)
	long := w.sign(report, xades.LT)
	w.useAuthority(2030)
	inTime := w.authorityAt(year(2027))
	lasting := w.useAuthority(2050)
	late := archiveBy(t, long, namespace141, true, inTime, w.authorityAt(year(2029)))
	w.expectRenewBy(late, year(2029), year(2030))
	w.expect("a late token beside a timely one", late, w.verifier(year(2031)), xades.LTA, dsig.ErrTimestamp)

	once := must(w.renew(long, year(2027)))
	last := w.useAuthority(2040)
	twice := must(w.renew(once, year(2029)))
	w.expectRenewBy(twice, year(2035), year(2050))
	for name, c := range map[string]struct {
		revoked []*testenv.Identity
		at      time.Time
		want    time.Time
	}{
		"revoked once it was covered": {[]*testenv.Identity{lasting}, year(2037), year(2040)},
		"both revoked after the time": {[]*testenv.Identity{lasting, last}, year(2035), year(2035)},
	} {
		check := w.verifier(c.at)
		check.Revocation = w.revocation(w.tsaRoot.CRL(t, revokedAt(year(2036), ocsp.KeyCompromise), c.revoked...))
		if r, err := w.verify(twice, check, xades.LTA); err != nil || !r.RenewBy.Equal(c.want) {
			t.Errorf("%s: got %v, %v; want %v", name, r.RenewBy, err, c.want)
		}
	}

	nightly := func(revoked ...*testenv.Identity) (string, error) {
		return w.renew(twice, year(2039), func(e *xades.Evidence) {
			within(e)
			e.Revocation.Add(w.revocation(w.tsaRoot.CRL(t, revokedAt(year(2036), ocsp.KeyCompromise), revoked...)))
		})
	}
	w.useAuthority(2045)
	if got, err := nightly(lasting); err != nil || got == twice {
		t.Errorf("what is due was not renewed: %v", err)
	}
	if _, err := nightly(lasting, last); !errors.Is(err, dsig.ErrTimestamp) {
		t.Errorf("with both authorities revoked: got %v", err)
	}
}
