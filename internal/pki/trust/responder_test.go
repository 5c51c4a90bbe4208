package trust_test

import (
	"crypto"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"math/big"
	"testing"
	"time"

	tag "golang.org/x/crypto/cryptobyte/asn1"
	"golang.org/x/crypto/ocsp"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

func saysRevoked(r *reply) { r.status = field(1, generalized("20200101000000Z")) }

func TestAnotherResponderCanRevokeAResponder(t *testing.T) {
	root := issueCA(t, "root", nil)
	leaf, stranger := issue(t, "lab", root), issue(t, "stranger", nil, asResponder)
	first, second := issue(t, "first", root, asResponder), issue(t, "second", root, asResponder)
	good := replyBy(first, root, leaf, nil)
	wantState(t, trust.Good, "", root, leaf, good, replyBy(second, root, first, nil))
	wantState(t, trust.Good, "", root, leaf, good, replyBy(stranger, root, first, saysRevoked))
	revokesFirst := replyBy(second, root, first, saysRevoked)
	wantState(t, trust.Unknown, "responder that is revoked", root, leaf, good, revokesFirst)
	wantState(t, trust.Unknown, "responder that is revoked", root, leaf, good, replyBy(first, root, first, saysRevoked))
	// A thief cannot undo that by revoking the other in turn.
	wantState(t, trust.Unknown, "responder that is revoked", root, leaf, good, revokesFirst, replyBy(first, root, second, saysRevoked))
}

func TestResponderCAs(t *testing.T) {
	root, other := issueCA(t, "root", nil), issueCA(t, "other", nil)
	leaf, middle := issue(t, "lab", root), issueCA(t, "middle", other)
	responder, second := issue(t, "responder", middle, asResponder), issue(t, "second", other, asResponder)
	forMail := func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageEmailProtection} }
	endsEarly := func(c *x509.Certificate) { c.NotAfter = year(2024).AddDate(0, 6, 0) }
	sha1 := func(c *x509.Certificate) { c.SignatureAlgorithm = x509.ECDSAWithSHA1 }
	const stranger, isRevoked = "not signed by its issuer", "responder that is revoked"
	for name, c := range map[string]struct {
		ca, signer, middle *identity
		more               []byte
		words              string // why it is not good
	}{
		"under the CA":        {other, responder, middle, nil, ""},
		"named itself":        {responder, responder, middle, nil, ""},
		"under another":       {root, responder, middle, nil, stranger},
		"with no path":        {other, responder, second, nil, stranger},
		"not a responder":     {other, issue(t, "clerk", middle), middle, nil, stranger},
		"under a CA for mail": {other, responder, reissue(t, middle, other, forMail), nil, stranger},
		"expired since":       {other, reissue(t, responder, middle, endsEarly), middle, nil, "not valid at the time"},
		"its CA expired":      {other, responder, reissue(t, middle, other, endsEarly), nil, "not valid at the time"},
		"its CA is weak":      {other, responder, reissue(t, middle, other, sha1), nil, "SHA-1"},
		"revoked":             {other, responder, middle, middle.CRL(t, nil, responder), isRevoked},
		"its CA revoked":      {other, responder, middle, other.CRL(t, nil, middle), isRevoked},
		"revoked by another":  {other, responder, middle, replyBy(second, middle, responder, saysRevoked), isRevoked},
		"named, and revoked":  {responder, responder, middle, middle.CRL(t, nil, responder), isRevoked},
		"a forged revocation": {other, responder, middle, issueCA(t, "middle", nil).CRL(t, nil, responder), ""},
	} {
		t.Run(name, func(t *testing.T) {
			config := requiring(under(root))
			config.Sources.ResponderCAs = c.ca.Certs()
			judge := func(change func(*reply)) (*trust.Signer, error) {
				evidence := carrying(replyBy(c.signer, root, leaf, change), c.more)
				evidence.Certificates = c.middle.Certs()
				return accept(t, config, evidence, leaf)
			}
			ifGood, ifRevoked := fault.Unchecked, fault.Revoked
			switch c.words {
			case "":
				ifGood = accepted
			case stranger:
				ifRevoked = fault.Unchecked
			}
			want(t, ifGood, c.words)(judge(nil))
			want(t, ifRevoked)(judge(saysRevoked))
		})
	}
	onlyResponders := trust.Config{Roots: other.Certs(), Sources: trust.Sources{ResponderCAs: root.Certs()}}
	want(t, fault.Untrusted)(accept(t, onlyResponders, now, leaf))
}

func TestAResponderSpeaksOnlyForItsOwnLife(t *testing.T) {
	root := issueCA(t, "root", nil)
	leaf, responder := issue(t, "lab", root), issue(t, "responder", root, asResponder, dates(2020, 2026))
	for date, state := range map[string]trust.State{"20260101000000Z": trust.Good, "20260101000001Z": trust.Unknown} {
		response := replyBy(responder, root, leaf, func(r *reply) { r.dates = generalized(date) })
		wantState(t, state, "after its responder's certificate had expired", root, leaf, response)
	}
}

func TestASourceFromTheFuture(t *testing.T) {
	root := issueCA(t, "root", nil)
	leaf := issue(t, "lab", root)
	for _, encode := range []func(facts, testing.TB, *identity, *identity) []byte{facts.asCRL, facts.asResponse} {
		ahead := facts{this: now.Now.Add(5 * time.Minute), next: year(2050)}
		wantState(t, trust.Good, "", root, leaf, encode(ahead, t, root, leaf))
		ahead.this = ahead.this.Add(time.Second)
		wantState(t, trust.Unknown, "after the time of verifying", root, leaf, encode(ahead, t, root, leaf))
		ahead.revoked = year(2020)
		wantState(t, trust.Revoked, "", root, leaf, encode(ahead, t, root, leaf))
	}
}

func TestSourcesThatRememberExpiredCertificates(t *testing.T) {
	root := issueCA(t, "root", nil)
	leaf := issue(t, "lab", root, dates(2010, 2030))
	for since, state := range map[string]trust.State{
		"20290101000000Z": trust.Good, "20300101000000Z": trust.Good, "20300101000001Z": trust.Unknown, "never": trust.Unknown,
	} {
		wantState(t, state, "had expired", root, leaf, root.CRL(t, func(list *x509.RevocationList) {
			list.ThisUpdate = year(2035)
			list.ExtraExtensions = []pkix.Extension{standard(60, true, generalized(since))}
		}))
		cutoff := pkix.Extension{Id: asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 48, 1, 6}, Value: generalized(since)}
		wantState(t, state, "had expired", root, leaf, root.OCSP(t, root, leaf, ocsp.Good, func(r *ocsp.Response) {
			r.ThisUpdate = year(2035)
			r.ExtraExtensions = []pkix.Extension{cutoff}
		}))
	}
}

func TestTheNewestSourceDecides(t *testing.T) {
	root := issueCA(t, "root", nil)
	leaf := issue(t, "lab", root)
	older := facts{this: year(2024), next: year(2030)}.asResponse(t, root, leaf)
	newer := facts{this: year(2026), next: year(2030)}.asCRL(t, root, leaf)
	forged := facts{this: year(2027), next: year(2030)}.asCRL(t, issueCA(t, "root", nil), leaf)
	for _, c := range []struct {
		supplied, carried []byte
		isCarried         bool
	}{{newer, older, true}, {older, newer, true}, {newer, forged, false}} {
		status := want(t, accepted)(accept(t, supplying(under(root), c.supplied), carrying(c.carried), leaf)).Statuses[0]
		if !status.ThisUpdate.Equal(year(2026)) || status.Carried != c.isCarried {
			t.Errorf("got %v, carried %v; want 2026, %v", status.ThisUpdate, status.Carried, c.isCarried)
		}
	}
}

func TestCriticalQCStatements(t *testing.T) {
	root := issueCA(t, "root", nil)
	compliance := sequence(sequence(marshal(asn1.ObjectIdentifier{0, 4, 0, 1862, 1, 1})))
	statements := pkix.Extension{Id: asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 1, 3}, Critical: true, Value: compliance}
	want(t, accepted)(accept(t, under(root), now, issue(t, "lab", root, with(statements))))
}

func TestALargeExponentIsUnsupported(t *testing.T) {
	root := issueCA(t, "root", nil)
	modulus := testenv.ID(t, "rsa", "lab").Key.Public().(*rsa.PublicKey).N
	value := trust.Value{Verify: func(crypto.PublicKey) error { return certs.ErrMismatch }}
	value.Scheme.Key = x509.RSA
	for _, bits := range []uint{31, 70} { // crypto/x509 reads the first, and not the second.
		exponent := new(big.Int).Lsh(big.NewInt(1), bits)
		numbers := sequence(marshal(modulus), marshal(exponent.SetBit(exponent, 0, 1)))
		key := sequence(sequence(marshal(asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 1, 1}), asn1.NullBytes),
			der(tag.BIT_STRING, []byte{0}, numbers))
		var fields [][]byte
		for _, f := range certs.Sequence(issue(t, "lab", root).Cert.RawTBSCertificate) {
			fields = append(fields, f.FullBytes)
		}
		fields[6] = key
		claim := &trust.Claim{Certificates: [][]byte{signedBy(root, sequence(fields...))}}
		want(t, fault.Unsupported, "exponent")(newJudge(t, under(root)).FindSigner(claim, value, now))
	}
}

func TestSpareCertificatesCountOnceChecked(t *testing.T) {
	root := issueCA(t, "root", nil)
	middle := issueCA(t, "middle", root)
	leaf := issue(t, "lab", middle)
	judge := func(name string) (*trust.Signer, error) {
		evidence := trust.Evidence{Time: now.Time, Certificates: middle.Certs()}
		for range 5 {
			evidence.Certificates = append(evidence.Certificates, issueCA(t, name, issueCA(t, "root", nil)).Cert)
		}
		return trust.NewJudge(t.Context(), under(root), 4).Accept(leaf.Key.Public(), leaf.Certs(), evidence)
	}
	want(t, accepted)(judge("unrelated"))
	wantLimit(t)(judge("middle"))
}

// Whoever has taken a CA's key can certify a responder with it.
func TestACACannotVouchForItselfThroughAResponder(t *testing.T) {
	root := issueCA(t, "root", nil)
	stolen := issueCA(t, "stolen", root)
	leaf := issue(t, "lab", stolen)
	config := requiring(under(root))
	config.Sources.ResponderCAs = root.Certs()
	judge := func(responder *identity) (*trust.Signer, error) {
		return accept(t, config, carrying(stolen.CRL(t, nil), replyBy(responder, root, stolen, nil)), leaf, stolen)
	}
	want(t, fault.Unchecked, "own key")(judge(issue(t, "responder", stolen, asResponder)))
	want(t, accepted)(judge(issue(t, "responder", root, asResponder)))
}

func TestACAsNewKeyCanRevokeAResponder(t *testing.T) {
	root := issueCA(t, "root", nil)
	oldKey := issueCA(t, "root", root)
	leaf, responder := issue(t, "lab", oldKey), issue(t, "responder", oldKey, asResponder)
	good := carrying(replyBy(responder, oldKey, leaf, nil))
	config := requiring(under(root))
	want(t, accepted)(accept(t, supplying(config, root.OCSP(t, root, oldKey, ocsp.Good, nil)), good, leaf, oldKey))
	onlyCAs := func(list *x509.RevocationList) {
		list.ExtraExtensions = []pkix.Extension{standard(28, true, sequence(text(2, "\xff")))}
	}
	stale := func(list *x509.RevocationList) { list.NextUpdate = year(2022) }
	config = supplying(config, root.CRL(t, onlyCAs), root.CRL(t, stale, responder))
	want(t, fault.Unchecked, "responder that is revoked")(accept(t, config, good, leaf, oldKey))
}

// EN 319 102-1 asks for proof that such a status is from before the CA's revocation. Its own date is none.
func TestACompromisedCAShowsNothingToBeGood(t *testing.T) {
	root, other := issueCA(t, "root", nil), issueCA(t, "other", nil)
	ca := issueCA(t, "ca", root)
	leaf := issue(t, "lab", ca)
	later := func(signer *identity, reason int) []byte {
		return signer.CRL(t, func(list *x509.RevocationList) {
			list.ThisUpdate = year(2030)
			list.RevokedCertificateEntries[0].RevocationTime = year(2030)
			list.RevokedCertificateEntries[0].ReasonCode = reason
		}, ca)
	}
	own, compromise := ca.CRL(t, nil), later(root, ocsp.CACompromise)
	for name, c := range map[string]struct {
		ofLeaf, ofCA []byte
		cause        fault.Cause
	}{
		"its CRL":               {own, compromise, fault.Unchecked},
		"for keyCompromise":     {own, later(root, ocsp.KeyCompromise), fault.Unchecked},
		"its response":          {replyBy(ca, ca, leaf, nil), compromise, fault.Unchecked},
		"its responder":         {replyBy(issue(t, "responder", ca, asResponder), ca, leaf, nil), compromise, fault.Unchecked},
		"another's responder":   {replyBy(issue(t, "responder", other, asResponder), ca, leaf, nil), compromise, accepted},
		"it has closed":         {own, later(root, ocsp.CessationOfOperation), accepted},
		"with no reason":        {own, later(root, ocsp.Unspecified), accepted},
		"a forged revocation":   {own, later(issueCA(t, "root", nil), ocsp.CACompromise), accepted},
		"it revokes the signer": {ca.CRL(t, nil, leaf), compromise, fault.Revoked},
	} {
		t.Run(name, func(t *testing.T) {
			for _, config := range []trust.Config{under(root), under(root, ca), under(ca)} {
				config.Sources.ResponderCAs = other.Certs()
				evidence := carrying(c.ofLeaf, c.ofCA, root.CRL(t, nil))
				evidence.Certificates = root.Certs()
				want(t, c.cause)(accept(t, requiring(config), evidence, leaf, ca))
			}
		})
	}
	want(t, accepted)(accept(t, under(root), carrying(own, compromise), leaf, ca))
}

func TestARevokedCAAboveAResponderCountsWhereverTheCallerNamesIt(t *testing.T) {
	root := issueCA(t, "root", nil)
	leaf, middle := issue(t, "lab", root), issueCA(t, "middle", root)
	responder, renewed := issue(t, "responder", middle, asResponder), reissue(t, middle, root)
	evidence := carrying(replyBy(responder, root, leaf, nil), replyBy(root, root, middle, saysRevoked))
	type list = []*x509.Certificate
	for name, c := range map[string]struct {
		roots, intermediates, responderCAs list
		cause                              fault.Cause
	}{
		"as a root":                 {middle.Certs(), nil, nil, fault.Unchecked},
		"as an intermediate":        {nil, middle.Certs(), nil, fault.Unchecked},
		"a namesake":                {issueCA(t, "middle", root).Certs(), nil, nil, accepted},
		"beside a renewed one":      {list{middle.Cert, renewed.Cert}, nil, nil, accepted},
		"renewed for signers alone": {renewed.Certs(), nil, middle.Certs(), fault.Unchecked},
	} {
		t.Run(name, func(t *testing.T) {
			config := requiring(under(root))
			config.Roots = append(config.Roots, c.roots...)
			config.Sources = trust.Sources{ResponderCAs: append(c.responderCAs, responder.Cert), Intermediates: c.intermediates}
			want(t, c.cause)(accept(t, config, evidence, leaf))
		})
	}
}
