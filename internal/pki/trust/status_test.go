package trust_test

import (
	"bytes"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"math/big"
	"sync"
	"testing"
	"time"

	"golang.org/x/crypto/ocsp"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// supplying returns config with the given CRLs and OCSP responses as the caller's.
func supplying(config trust.Config, sources ...[]byte) trust.Config {
	for _, der := range sources {
		if response, err := trust.ParseResponse(der); err == nil {
			config.Sources.Responses = append(config.Sources.Responses, response)
		} else {
			config.Sources.CRLs = append(config.Sources.CRLs, must(trust.ParseCRL(der)))
		}
	}
	return config
}

// carrying returns evidence that has each source as both kinds, one of which cannot be read.
func carrying(sources ...[]byte) trust.Evidence {
	return trust.Evidence{Time: now.Time, Now: now.Now, CRLs: sources, Responses: sources}
}

func requiring(config trust.Config) trust.Config {
	config.RequireStatus = true
	return config
}

// wantState checks the state that the sources give a leaf directly under root, whether the
// caller or the document has them, and whether or not a status is required.
func wantState(t testing.TB, state trust.State, words string, root, leaf *identity, sources ...[]byte) (status trust.Status) {
	t.Helper()
	for _, carried := range []bool{false, true} {
		config, evidence := supplying(under(root), sources...), now
		if carried {
			config, evidence = under(root), carrying(sources...)
		}
		if state == trust.Revoked {
			want(t, fault.Revoked, words)(accept(t, config, evidence, leaf))
			want(t, fault.Revoked, words)(accept(t, requiring(config), evidence, leaf))
			continue
		}
		status = want(t, accepted)(accept(t, config, evidence, leaf)).Statuses[0]
		if status.State != state || !status.Certificate.Equal(leaf.Cert) {
			t.Fatalf("the state is %v, not %v: %s", status.State, state, status.Why)
		}
		evidence.RequireStatus = true
		if state == trust.Good {
			want(t, accepted)(accept(t, config, evidence, leaf))
		} else {
			want(t, fault.Unchecked, words)(accept(t, config, evidence, leaf))
		}
	}
	return status
}

// A facts value describes a CRL or a response. The time judged is 2025, and the leaf expires in 2030.
type facts struct {
	this, next time.Time
	revoked    time.Time // zero for a certificate that is not listed
	reason     int
	extensions []pkix.Extension // of the entry
}

const noReason = -1

func (f facts) asCRL(t testing.TB, root, leaf *identity) []byte {
	crl := pkix.TBSCertificateList{ //nolint:staticcheck // its successor insists on a next update
		Version: 1, Signature: pkix.AlgorithmIdentifier{Algorithm: asn1.ObjectIdentifier{1, 2, 840, 10045, 4, 3, 2}},
		Issuer: root.Cert.Subject.ToRDNSequence(), ThisUpdate: f.this, NextUpdate: f.next,
	}
	if !f.revoked.IsZero() {
		crl.RevokedCertificates = []pkix.RevokedCertificate{{
			SerialNumber: leaf.Cert.SerialNumber, RevocationTime: f.revoked,
			Extensions: f.extensions,
		}}
		if f.reason != noReason {
			crl.RevokedCertificates[0].Extensions = append(f.extensions, standard(21, false, marshal(asn1.Enumerated(f.reason))))
		}
	}
	return signedBy(root, marshal(crl))
}

func (f facts) asResponse(t testing.TB, root, leaf *identity) []byte {
	status := ocsp.Revoked
	if f.revoked.IsZero() {
		status = ocsp.Good
	}
	return root.OCSP(t, root, leaf, status, func(r *ocsp.Response) {
		r.ThisUpdate, r.NextUpdate, r.RevokedAt, r.RevocationReason = f.this, f.next, f.revoked, f.reason
		r.ExtraExtensions = f.extensions
	})
}

func invalidSince(t time.Time) []pkix.Extension {
	return []pkix.Extension{standard(24, true, must(asn1.MarshalWithParams(t, "generalized")))}
}

func TestUsableStatus(t *testing.T) {
	root := issueCA(t, "root", nil)
	leaf := issue(t, "lab", root, dates(2010, 2030))
	at, second := now.Time, time.Second
	good := facts{this: year(2024), next: year(2026)}
	stale := facts{this: year(2022), next: year(2023)}
	listed := func(f facts, since time.Time, reason int, extensions ...pkix.Extension) facts {
		f.revoked, f.reason, f.extensions = since, reason, extensions
		return f
	}
	later := facts{this: year(2027), next: year(2028)}
	afterExpiry := facts{this: year(2030).Add(second), next: year(2031)}
	announcedHold := listed(facts{this: year(2020), next: year(2021)}, year(2023), 6)
	for name, c := range map[string]struct {
		sources []facts
		state   trust.State
		words   string
	}{
		"current":                       {[]facts{good}, trust.Good, ""},
		"at its end":                    {[]facts{{this: year(2024), next: at}}, trust.Good, ""},
		"past its end":                  {[]facts{{this: year(2024), next: at.Add(-second)}}, trust.Unknown, "out of date since 2024-12-31"},
		"no end, an hour old":           {[]facts{{this: at.Add(-time.Hour)}}, trust.Good, ""},
		"no end, older":                 {[]facts{{this: at.Add(-time.Hour - second)}}, trust.Unknown, "out of date"},
		"issued before the certificate": {[]facts{{this: year(2010).Add(-second), next: year(2026)}}, trust.Unknown, "before the certificate"},
		"issued with it":                {[]facts{{this: year(2010), next: year(2026)}}, trust.Good, ""},
		"issued later":                  {[]facts{later}, trust.Good, ""},
		"issued at expiry":              {[]facts{{this: year(2030), next: year(2031)}}, trust.Good, ""},
		"issued after expiry":           {[]facts{afterExpiry}, trust.Unknown, "had expired"},
		"stale, and current":            {[]facts{stale, good}, trust.Good, ""},
		"revoked":                       {[]facts{listed(good, year(2020), 1)}, trust.Revoked, "since 2020-01-01T00:00:00Z (keyCompromise)"},
		"revoked just then":             {[]facts{listed(later, at, 77)}, trust.Revoked, "(reason 77)"},
		"revoked later":                 {[]facts{listed(later, at.Add(second), 1)}, trust.Good, ""},
		"invalid earlier":               {[]facts{listed(later, year(2026), 1, invalidSince(year(2024))...)}, trust.Revoked, "since 2024"},
		"invalid later":                 {[]facts{listed(later, year(2026), 1, invalidSince(at.Add(second))...)}, trust.Good, ""},
		"invalid after revocation":      {[]facts{listed(later, year(2020), 1, invalidSince(year(2026))...)}, trust.Revoked, "since 2020"},
		"invalid, who knows when":       {[]facts{listed(later, year(2026), 1, standard(24, false, marshal(1)))}, trust.Revoked, ""},
		"revoked, stale":                {[]facts{good, listed(stale, year(2020), 4)}, trust.Revoked, "superseded"},
		"revoked, after expiry":         {[]facts{listed(afterExpiry, year(2020), 0)}, trust.Revoked, "unspecified"},
		"revoked beats good":            {[]facts{good, listed(good, year(2020), 1), later}, trust.Revoked, ""},
		"on hold beats good":            {[]facts{good, listed(good, year(2020), 6)}, trust.Revoked, "certificateHold"},
		"on hold when last heard of":    {[]facts{listed(stale, year(2020), 6)}, trust.Revoked, "certificateHold"},
		"no longer on hold":             {[]facts{listed(stale, year(2020), 6), good}, trust.Good, ""},
		"off hold when last heard of":   {[]facts{listed(facts{this: year(2020), next: year(2021)}, year(2020), 6), stale}, trust.Unknown, "out of date"},
		"good before a hold began":      {[]facts{announcedHold, stale}, trust.Revoked, "certificateHold"},
		"current from before a hold":    {[]facts{announcedHold, {this: year(2022), next: year(2026)}}, trust.Revoked, "certificateHold"},
		"good after a hold began":       {[]facts{announcedHold, good}, trust.Good, ""},
		"invalid, but not revoked":      {[]facts{{this: year(2024), next: year(2026), extensions: invalidSince(year(2020))}}, trust.Good, ""},
		"an unknown extension":          {[]facts{listed(later, year(2026), 1, unknownExtension)}, trust.Unknown, "unknown critical"},
		"a harmless extension":          {[]facts{listed(later, year(2026), 1, standard(99, false, marshal(1)))}, trust.Good, ""},
	} {
		t.Run(name, func(t *testing.T) {
			for _, encode := range []func(facts, testing.TB, *identity, *identity) []byte{facts.asCRL, facts.asResponse} {
				var sources [][]byte
				for _, f := range c.sources {
					sources = append(sources, encode(f, t, root, leaf))
				}
				wantState(t, c.state, c.words, root, leaf, sources...)
			}
		})
	}
}

func TestAHoldThatIsListedAfterExpiryIsNotStale(t *testing.T) {
	root := issueCA(t, "root", nil)
	leaf := issue(t, "lab", root, dates(2010, 2030))
	hold := facts{this: year(2031), next: year(2032), revoked: year(2020), reason: 6}.asCRL(t, root, leaf)
	cutoff := pkix.Extension{
		Id:    asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 48, 1, 6},
		Value: must(asn1.MarshalWithParams(year(2010), "generalized")),
	}
	lifted := facts{this: year(2033), next: year(2034), extensions: []pkix.Extension{cutoff}}.asResponse(t, root, leaf)
	wantState(t, trust.Good, "", root, leaf, lifted)
	wantState(t, trust.Revoked, "certificateHold", root, leaf, hold, lifted)
}

func TestAStolenKeyCanChooseAnyTime(t *testing.T) {
	root := issueCA(t, "root", nil)
	authority := issue(t, "tsa", root)
	for reason, cause := range map[int]fault.Cause{
		noReason: fault.Revoked, 0: accepted,
		1: fault.Revoked, 2: fault.Revoked, 3: accepted, 4: accepted, 5: accepted, 6: accepted, 9: accepted,
	} {
		crl := facts{this: year(2027), next: year(2028), revoked: year(2026), reason: reason}.asCRL(t, root, authority)
		for _, config := range []trust.Config{under(root), under(authority)} {
			want(t, cause)(accept(t, supplying(config, crl), trust.Evidence{Time: now.Time, SignerChoseTime: true}, authority))
		}
	}
}

func TestStatusNamesItsSource(t *testing.T) {
	root := issueCA(t, "root", nil)
	leaf := issue(t, "lab", root)
	crl := facts{this: year(2027), next: year(2028), revoked: year(2026), reason: 3}.asCRL(t, root, leaf)
	status := wantState(t, trust.Good, "", root, leaf, issueCA(t, "root", nil).CRL(t, nil), crl)
	if !bytes.Equal(status.CRL, crl) || status.Response != nil || !status.ThisUpdate.Equal(year(2027)) ||
		!status.RevokedAt.Equal(year(2026)) || status.Reason != "affiliationChanged" || status.State.String() != "good" {
		t.Errorf("got %+v", status)
	}
	report := trust.Report{
		Certificate: status.Certificate, Good: true, Source: "crl", ThisUpdate: status.ThisUpdate,
		RevokedAt: status.RevokedAt, Reason: status.Reason,
	}
	if status.Report() != report || (trust.Status{Why: "none"}).Report() != (trust.Report{Why: "none"}) {
		t.Errorf("got %+v", status.Report())
	}
	response := facts{this: year(2027), next: year(2028)}.asResponse(t, root, leaf)
	status = wantState(t, trust.Good, "", root, leaf, crl, response)
	if !bytes.Equal(status.Response, response) || status.CRL != nil || status.Responder != nil || status.Report().Source != "ocsp" {
		t.Errorf("got %+v", status)
	}
	if statuses := want(t, accepted)(accept(t, under(root), now, leaf)).Statuses; statuses != nil {
		t.Errorf("with no source there is %v", statuses)
	}
	for _, evidence := range []trust.Evidence{{Time: now.Time, CRLs: [][]byte{crl}}, {Time: now.Time, Responses: [][]byte{response}}} {
		if len(want(t, accepted)(accept(t, under(root), evidence, leaf)).Statuses) != 1 {
			t.Error("a source was not looked at")
		}
	}
}

func TestEveryCertificateBelowTheAnchorHasAStatus(t *testing.T) {
	chain := chainOf(t, nil, nil, nil)
	leaf, ca, root := chain[0], chain[1], chain[2]
	strict := requiring(under(root))
	want(t, fault.Unchecked, `"CN=leaf"`, "no CRL or OCSP", "Revocation")(accept(t, strict, now, chain...))
	want(t, fault.Unchecked, `certificate "CN=ca1"`)(accept(t, supplying(strict, ca.CRL(t, nil)), now, chain...))
	want(t, fault.Revoked, `certificate "CN=ca1"`)(accept(t, supplying(strict, root.CRL(t, nil, ca)), now, chain...))
	// A CA revokes only what it has issued, and a root is above its own list.
	config := supplying(strict, ca.CRL(t, nil, ca), root.CRL(t, nil, leaf, root))
	if statuses := want(t, accepted)(accept(t, config, now, chain...)).Statuses; len(statuses) != 2 {
		t.Errorf("%d statuses", len(statuses))
	}
	// Another path serves where one has a revoked CA. With none, revocation is the fault to report.
	second := reissue(t, ca, root, dates(1999, 2100))
	config = supplying(under(root), root.CRL(t, nil, ca))
	want(t, accepted)(accept(t, config, now, leaf, ca, second))
	want(t, fault.Revoked)(accept(t, requiring(config), now, leaf, reissue(t, ca, root, dates(2010, 2011)), ca, second))
	// A wrong value is the greater fault.
	stranger := issue(t, "stranger", nil)
	want(t, fault.Signature)(find(t, config, claimOf(leaf, ca), stranger))
	want(t, fault.Signature)(find(t, strict, claimOf(leaf, ca), stranger))
}

func TestStatusOfAnAnchor(t *testing.T) {
	chain := chainOf(t, nil, nil, nil)
	leaf, ca, root := chain[0], chain[1], chain[2]
	revokesCA := root.CRL(t, nil, ca)
	for _, config := range []trust.Config{under(ca), under(ca, root)} {
		want(t, fault.Revoked, `certificate "CN=ca1"`)(accept(t, supplying(config, revokesCA), now, leaf))
		want(t, accepted)(accept(t, requiring(supplying(config, ca.CRL(t, nil))), now, leaf))
	}
	want(t, fault.Revoked)(accept(t, under(ca, root), carrying(revokesCA), leaf))
	// Where its issuer is trusted, the list's signature is checked.
	forged := posingAs(issueCA(t, "ca2", nil), func(c *x509.Certificate) { c.SubjectKeyId = root.Cert.SubjectKeyId })
	want(t, accepted)(accept(t, supplying(under(ca, root), forged.CRL(t, nil, ca)), now, leaf))
	// A signer that is its own anchor needs no status, but can be revoked.
	alone := issueCA(t, "alone", nil, usage(0))
	want(t, accepted)(accept(t, requiring(under(alone)), now, alone))
	want(t, fault.Revoked)(accept(t, supplying(under(alone), alone.CRL(t, nil, alone)), now, alone))
}

func TestStatusOfAPin(t *testing.T) {
	chain := chainOf(t, nil, nil, nil)
	leaf, ca, root := chain[0], chain[1], chain[2]
	namesake := issueCA(t, "ca1", nil)
	pinned := pinning(leaf)
	both := trust.Config{Certificates: leaf.Certs(), Roots: root.Certs()}
	clean := [][]byte{ca.CRL(t, nil), root.CRL(t, nil)}

	for _, revoking := range [][]byte{ca.CRL(t, nil, leaf), ca.OCSP(t, ca, leaf, ocsp.Revoked, nil)} {
		// The caller's sources count whatever KeyInfo leaves out, and another pin does not save the key.
		want(t, fault.Revoked)(find(t, supplying(pinned, revoking), claimOf(), leaf))
		want(t, fault.Revoked)(find(t, supplying(both, revoking), claimOf(leaf), leaf))
		want(t, fault.Revoked)(find(t, supplying(both, revoking), claimOf(leaf, ca), leaf))
		twin := reissue(t, leaf, ca)
		want(t, fault.Revoked)(find(t, supplying(pinning(twin, leaf), revoking), claimOf(twin), leaf))
		want(t, fault.Revoked)(find(t, supplying(both, revoking), claimOf(twin, ca), leaf))
		// The document's count only under the key that issued the pin.
		want(t, fault.Revoked)(accept(t, pinned, carrying(revoking), leaf, namesake, ca))
		want(t, accepted)(accept(t, pinned, carrying(revoking), leaf))
		// None counts before its date.
		want(t, accepted)(accept(t, supplying(pinned, revoking), trust.Evidence{Time: year(2019)}, leaf))
	}
	want(t, accepted)(accept(t, pinned, carrying(namesake.CRL(t, nil, leaf)), leaf, namesake, ca))
	want(t, accepted)(accept(t, supplying(pinned, namesake.CRL(t, nil, leaf)), now, leaf))
	want(t, accepted)(accept(t, supplying(pinned, root.OCSP(t, root, leaf, ocsp.Revoked, nil)), now, leaf))
	want(t, accepted)(accept(t, supplying(pinned, clean[0]), carrying(ca.CRL(t, nil, leaf)), leaf))
	want(t, fault.Revoked, `certificate "CN=ca1"`)(accept(t, supplying(both, root.CRL(t, nil, ca)), now, leaf, ca))

	want(t, fault.Revoked)(accept(t, requiring(supplying(pinned, ca.CRL(t, nil, leaf))), now, leaf))
	renamed := reissue(t, ca, root, dates(2020, 2030), func(c *x509.Certificate) { c.RawSubject = root.Cert.RawSubject })
	want(t, fault.Revoked)(accept(t, pinned, carrying(ca.CRL(t, nil, leaf)), leaf, renamed, ca))
	// A caller may have built the pin by hand.
	noKeyID := posingAs(leaf, func(c *x509.Certificate) { c.AuthorityKeyId = nil })
	want(t, fault.Revoked)(find(t, supplying(pinning(noKeyID), ca.CRL(t, nil, leaf)), claimOf(), leaf))
	bare := posingAs(leaf, func(c *x509.Certificate) { c.Raw, c.SerialNumber = []byte("none"), nil })
	want(t, accepted)(find(t, supplying(trust.Config{Certificates: bare.Certs(), Roots: ca.Certs()}, clean...), claimOf(), leaf))

	// Only a path to a root shows that a pin is good.
	signer := want(t, accepted)(accept(t, supplying(pinned, clean...), now, chain...))
	if len(signer.Statuses) != 1 || signer.Statuses[0].State != trust.Unknown || signer.Chains != nil {
		t.Errorf("got %+v", signer)
	}
	want(t, fault.Unchecked, "only its CA")(accept(t, requiring(supplying(pinned, clean...)), now, chain...))
	want(t, fault.Unchecked, "no CRL or OCSP")(find(t, requiring(supplying(both, clean[0])), claimOf(leaf, ca), leaf))
	both.Certificates = certsOf(reissue(t, leaf, nil), leaf) // one pin with a status is enough
	judge := newJudge(t, requiring(supplying(both, clean...)))
	signer = want(t, accepted)(judge.FindSigner(claimOf(leaf, ca), valueBy(leaf, nil), now))
	if signer.Certificate != leaf.Cert || len(signer.Chains[0]) != 3 || signer.Statuses[0].State != trust.Good {
		t.Errorf("got %+v", signer)
	}

	want(t, accepted)(judge.FindSigner(claimOf(ca), valueBy(leaf, nil), now))

	want(t, accepted)(find(t, supplying(bareKeys(leaf), clean...), claimOf(), leaf))
	want(t, fault.Unchecked, "without a certificate")(find(t, requiring(supplying(bareKeys(leaf), clean...)), claimOf(), leaf))
}

func TestWhatSourcesCost(t *testing.T) {
	root, forger := issueCA(t, "root", nil), issueCA(t, "root", nil)
	leaf := issue(t, "lab", root)
	forged := func() []byte { return forger.CRL(t, nil, leaf) }
	// Those of the caller, and those that decide, cost nothing.
	judge := trust.NewJudge(t.Context(), supplying(under(root), forged(), forged(), forged()), 2)
	for range 5 {
		want(t, accepted)(judge.Accept(leaf.Key.Public(), leaf.Certs(), carrying(root.CRL(t, nil))))
	}
	// The same forgery costs once, and a replay earns nothing.
	one, genuine := forged(), root.CRL(t, nil)
	for range 5 {
		want(t, accepted)(judge.Accept(leaf.Key.Public(), leaf.Certs(), trust.Evidence{Time: now.Time, CRLs: [][]byte{one, genuine}}))
	}
	want(t, accepted)(judge.Accept(leaf.Key.Public(), leaf.Certs(), carrying(forged())))
	wantLimit(t)(judge.Accept(leaf.Key.Public(), leaf.Certs(), carrying(forged())))

	tooMany := trust.Evidence{Time: now.Time, CRLs: make([][]byte, 64), Responses: make([][]byte, 64)}
	want(t, accepted)(accept(t, under(root), tooMany, leaf))
	tooMany.CRLs = append(tooMany.CRLs, nil)
	wantLimit(t)(accept(t, under(root), tooMany, leaf))
}

func TestSourcesAreShared(t *testing.T) {
	root := issueCA(t, "root", nil)
	good, bad := issue(t, "good", root), issue(t, "bad", root)
	config := requiring(supplying(under(root), root.CRL(t, nil, bad), root.OCSP(t, root, good, ocsp.Good, nil)))
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			_, goodErr := accept(t, config, now, good)
			_, badErr := accept(t, config, now, bad)
			if goodErr != nil || badErr == nil {
				t.Errorf("got %v and %v", goodErr, badErr)
			}
		})
	}
	group.Wait()
	// That a list has verified under one key says nothing of another.
	namesake := issueCA(t, "root", nil)
	config.Roots = namesake.Certs()
	want(t, fault.Unchecked)(accept(t, config, now, issue(t, "lab", namesake)))
}

// BenchmarkMillionEntries compares reading a large CRL with crypto/x509, and shows what each document then pays.
func BenchmarkMillionEntries(b *testing.B) {
	root := issueCA(b, "root", nil)
	leaf := issue(b, "lab", root)
	list := root.CRL(b, func(crl *x509.RevocationList) {
		for i := range int64(1_000_000) {
			crl.RevokedCertificateEntries = append(crl.RevokedCertificateEntries, x509.RevocationListEntry{
				SerialNumber: new(big.Int).Lsh(big.NewInt(i+1), 100), RevocationTime: testenv.RevocationDate, ReasonCode: 1,
			})
		}
	})
	run := func(name string, once func()) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				once()
			}
			b.ReportMetric(float64(len(list))/1e6, "CRL-MB")
		})
	}
	run("read", func() { must(trust.ParseCRL(list)) })
	run("read with crypto/x509", func() { must(x509.ParseRevocationList(list)) })
	config := requiring(supplying(under(root), list))
	run("judge a document", func() { must(accept(b, config, now, leaf)) })
	run("judge with no CRL", func() { must(accept(b, under(root), now, leaf)) })
}
