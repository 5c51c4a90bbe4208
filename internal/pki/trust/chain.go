package trust

import (
	"bytes"
	"cmp"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// maxChainChecks is where crypto/x509 gives up its search for a chain.
const maxChainChecks = 100

type chainQuery struct {
	certificates [sha256.Size]byte
	at           time.Time
}

type chainVerdict struct {
	chains  [][]*x509.Certificate
	refusal *fault.Error
}

// chain judges the first of list against the roots. Its error is a fatal one.
func (j *Judge) chain(list []*x509.Certificate, at time.Time) (chainVerdict, error) {
	// The key is made of parsed certificates only. DER delimits itself, so no
	// other set spells the same key; the pieces that KeyInfo offers could.
	raw := make([][]byte, len(list))
	for i, cert := range list {
		raw[i] = cert.Raw
	}
	slices.SortFunc(raw[1:], bytes.Compare)
	query := chainQuery{sha256.Sum256(bytes.Join(raw, nil)), at.UTC()}
	if verdict, seen := j.chains[query]; seen {
		return verdict, nil
	}
	verdict, err := j.verifyChain(list, at)
	if err != nil {
		return chainVerdict{}, err
	}
	if j.chains == nil {
		j.chains = map[chainQuery]chainVerdict{}
	}
	j.chains[query] = verdict
	return verdict, nil
}

// searchCost bounds the signature checks of a search upwards from the last of
// path: there is one for each way to continue it by name.
func (j *Judge) searchCost(path, list []*x509.Certificate, cost int) int {
	issuer := path[len(path)-1].RawIssuer
	for _, root := range j.config.Roots {
		if bytes.Equal(root.RawSubject, issuer) {
			cost++
		}
	}
	for _, cert := range list {
		if cost < maxChainChecks && bytes.Equal(cert.RawSubject, issuer) && !slices.Contains(path, cert) {
			cost = j.searchCost(append(path, cert), list, cost+1)
		}
	}
	return min(cost, maxChainChecks)
}

// verifyChain counts the checks of its search as keys tried in vain before they
// are made, and takes back those of a search that had nothing to spare.
func (j *Judge) verifyChain(list []*x509.Certificate, at time.Time) (chainVerdict, error) {
	leaf := list[0]
	refuse := func(err error) *fault.Error {
		return fault.Wrap(err, fault.Untrusted, "the signer's certificate, %s, does not lead to a trusted CA: %v",
			certs.Describe(leaf), err)
	}
	opts := x509.VerifyOptions{
		Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(),
		CurrentTime: at, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny},
	}
	for _, root := range j.config.Roots {
		opts.Roots.AddCert(root)
	}
	var offered []*x509.Certificate
	for _, cert := range list {
		if key, ok := cert.PublicKey.(*rsa.PublicKey); ok && key.N.BitLen() > limit.RSABits {
			return chainVerdict{refusal: refuse(fmt.Errorf("KeyInfo has an RSA key of more than %d bits", limit.RSABits))}, nil
		}
		if cert != leaf && !slices.ContainsFunc(j.config.Roots, cert.Equal) && !slices.ContainsFunc(offered, cert.Equal) {
			offered = append(offered, cert)
			opts.Intermediates.AddCert(cert)
		}
	}
	if !certs.MaySign(leaf) {
		return chainVerdict{refusal: refuse(errors.New("its key usage does not allow signing"))}, nil
	}
	cost := max(j.searchCost([]*x509.Certificate{leaf}, offered, 0), len(list)-1)
	if err := j.chargeKeys(cost); err != nil {
		return chainVerdict{}, err
	}
	chains, err := leaf.Verify(opts)
	if err != nil {
		expired, fatal := j.expiredInChain(list, opts, cost)
		return chainVerdict{refusal: cmp.Or(expired, refuse(err))}, fatal
	}
	// Anyone can add a certificate to a valid signature's KeyInfo, and so have it searched again.
	used := slices.Concat(chains...)
	spare := slices.ContainsFunc(offered, func(c *x509.Certificate) bool { return !slices.Contains(used, c) })
	if len(list) <= len(used) && !spare {
		j.failedKeys -= min(cost, len(used))
	}
	var weakness error
	chains = slices.DeleteFunc(chains, func(chain []*x509.Certificate) bool {
		weakness = nil
		for _, issuer := range chain[1:] {
			weakness = cmp.Or(weakness, certs.CheckKey(issuer.PublicKey, j.config.AllowWeak))
		}
		return weakness != nil
	})
	if len(chains) > 0 {
		return chainVerdict{chains: chains}, nil
	}
	refusal := fault.List(weakness)[0]
	refusal.Message = "in the signer's chain, " + refusal.Message
	return chainVerdict{refusal: refusal}, nil
}

// expiredInChain returns the error for a chain that held when the last of its
// certificates began, but does not now; or nil if it never did.
func (j *Judge) expiredInChain(list []*x509.Certificate, opts x509.VerifyOptions, cost int) (*fault.Error, error) {
	at := opts.CurrentTime
	involved := slices.Clone(list)
	for _, root := range j.config.Roots {
		issued := func(c *x509.Certificate) bool {
			return bytes.Equal(c.RawIssuer, root.RawSubject) && root.NotBefore.Before(c.NotAfter)
		}
		if slices.ContainsFunc(list, issued) {
			involved = append(involved, root)
		}
	}
	if !slices.ContainsFunc(involved, func(c *x509.Certificate) bool { return !certs.Current(c, at) }) {
		return nil, nil
	}
	if err := j.chargeKeys(cost); err != nil {
		return nil, err
	}
	latest := slices.MaxFunc(involved, func(a, b *x509.Certificate) int { return a.NotBefore.Compare(b.NotBefore) })
	opts.CurrentTime = latest.NotBefore
	then, _ := list[0].Verify(opts)
	for _, cert := range slices.Concat(then...) {
		if expired := outOfDate(cert, at, fault.OtherTime); expired != nil {
			return expired, nil
		}
	}
	return nil, nil
}
