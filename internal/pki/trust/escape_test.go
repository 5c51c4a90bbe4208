package trust_test

import (
	"crypto/x509"
	"slices"
	"testing"

	"golang.org/x/crypto/ocsp"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
)

// These tests try the ways in which a revoked signer might still be accepted.

func TestOnlyANewerSourceLiftsAHold(t *testing.T) {
	root := issueCA(t, "root", nil)
	leaf := issue(t, "lab", root)
	holdOf := func(y int) facts {
		return facts{this: year(y), next: year(y + 1), revoked: year(y), reason: ocsp.CertificateHold}
	}
	goodOf := func(y int) facts { return facts{this: year(y), next: year(2026)} }
	for _, c := range []struct {
		sources []facts
		state   trust.State
	}{
		{[]facts{goodOf(2021), holdOf(2022)}, trust.Revoked},
		{[]facts{goodOf(2022), holdOf(2022)}, trust.Revoked},
		{[]facts{holdOf(2022), goodOf(2021), holdOf(2020)}, trust.Revoked},
		{[]facts{holdOf(2020), goodOf(2021), holdOf(2022)}, trust.Revoked},
		{[]facts{goodOf(2021), holdOf(2022), goodOf(2023)}, trust.Good},
	} {
		var sources [][]byte
		for _, f := range c.sources {
			sources = append(sources, f.asCRL(t, root, leaf))
		}
		wantState(t, c.state, "certificateHold", root, leaf, sources...)
	}
}

func TestNoKeyVouchesForItself(t *testing.T) {
	root := issueCA(t, "root", nil)
	responder := issue(t, "responder", root, asResponder)
	twin := reissue(t, responder, root, func(c *x509.Certificate) { c.ExtKeyUsage = nil })
	for _, leaf := range []*identity{responder, twin} {
		wantState(t, trust.Unknown, "own key", root, leaf, responder.OCSP(t, root, leaf, ocsp.Good, nil))
		wantState(t, trust.Revoked, "", root, leaf, responder.OCSP(t, root, leaf, ocsp.Revoked, nil))
	}
}

func TestRevokedCAAboveWhatIsTrusted(t *testing.T) {
	chain := chainOf(t, dates(2010, 2030), nil, nil, nil)
	leaf, lower, upper, root := chain[0], chain[1], chain[2], chain[3]
	revoking := root.CRL(t, nil, upper)
	bundle := supplying(under(lower, upper, root), revoking)
	want(t, fault.Revoked, `certificate "CN=ca2"`)(accept(t, bundle, now, leaf))

	// A pin with no valid path is held against the trusted CAs above it too.
	bundle.Certificates = leaf.Certs()
	bundle.AllowExpired = true
	want(t, fault.Revoked, `certificate "CN=ca2"`)(accept(t, bundle, trust.Evidence{Time: year(2031)}, leaf))

	// As in a path, another certificate for the CA serves.
	renewed := reissue(t, upper, root)
	want(t, accepted)(accept(t, supplying(under(lower, upper, renewed, root), revoking), now, leaf))
	// CAs that certify each other are no escape, and no endless loop.
	circle := under(lower, upper, reissue(t, root, upper))
	want(t, fault.Revoked)(accept(t, supplying(circle, revoking), now, leaf))
	want(t, accepted)(accept(t, supplying(circle, root.CRL(t, nil)), now, leaf))
}

func TestRevokedPinThatKeyInfoLeavesOut(t *testing.T) {
	root := issueCA(t, "root", nil)
	leaf := issue(t, "lab", root)
	twin := reissue(t, leaf, root)
	for _, config := range []trust.Config{pinning(leaf, twin), {Certificates: leaf.Certs(), Roots: root.Certs()}} {
		config.OnlyNamed = true
		want(t, accepted)(find(t, supplying(config, root.CRL(t, nil)), claimOf(twin), leaf))
		want(t, fault.Revoked)(find(t, supplying(config, root.CRL(t, nil, leaf)), claimOf(twin), leaf))
	}
}

// A response's certificates are not signed, so anyone can add large ones. One that cannot be
// read counts as a key each time that it is looked at, and so shows how often that is.
func TestAResponseIsExaminedOnce(t *testing.T) {
	chain := chainOf(t, nil, nil, nil)
	leaf, ca, root := chain[0], chain[1], chain[2]
	cost := func(unreadable int) int {
		response := replyBy(leaf, ca, leaf, func(r *reply) {
			r.repeats = 8
			r.certificates = field(0, sequence(slices.Repeat(sequence(), unreadable)))
		})
		twoPaths := certsOf(leaf, ca, reissue(t, ca, root))
		return leastKeys(t, requiring(supplying(under(root), response)), func(j *trust.Judge) error {
			_, err := j.Accept(leaf.Key.Public(), twoPaths, now)
			return err
		})
	}
	if got := cost(1) - cost(0); got != 1 {
		t.Errorf("the certificate was looked at %d times", got)
	}
}

// A CA that changes its key certifies the new one with the old. That certificate is self-issued, and is no root.
func TestRevokedNewKeyThatIsAnAnchor(t *testing.T) {
	root := issueCA(t, "root", nil)
	second := issueCA(t, "root", root)
	third := issueCA(t, "root", second)
	fourth := issueCA(t, "root", third)
	ca := issueCA(t, "ca", fourth)
	revoking := root.CRL(t, nil, second)
	bundle := under(root, second, third, fourth, ca)
	for _, issuer := range []*identity{second, third, fourth, ca} {
		leaf := issue(t, "lab", issuer)
		want(t, accepted)(accept(t, supplying(bundle, root.CRL(t, nil)), now, leaf))
		want(t, fault.Revoked)(accept(t, supplying(bundle, revoking), now, leaf))
		want(t, fault.Revoked)(accept(t, bundle, carrying(revoking), leaf))
	}
	want(t, accepted)(accept(t, supplying(bundle, revoking), now, issue(t, "lab", root)))

	leaf := issue(t, "lab", second)
	want(t, fault.Revoked)(accept(t, supplying(under(second), revoking), now, leaf))
	want(t, accepted)(accept(t, supplying(under(root, second, reissue(t, second, nil)), revoking), now, leaf))

	later := root.OCSP(t, root, second, ocsp.Revoked, func(r *ocsp.Response) {
		r.RevokedAt, r.RevocationReason = year(2030), ocsp.CACompromise
	})
	strict := requiring(supplying(bundle, second.CRL(t, nil), later))
	want(t, fault.Unchecked, "compromise")(accept(t, strict, now, leaf))
}
