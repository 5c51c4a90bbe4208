package dsig

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// maxChainChecks is where crypto/x509 gives up its search for a chain.
const maxChainChecks = 100

// chain judges the claimed certificate against the roots. Its error is a fatal one.
func (t *trust) chain(e *engine, claimed *claim) (*Error, error) {
	// The key is made of parsed certificates only. DER delimits itself, so no
	// other set spells the same key; the pieces that KeyInfo offers could.
	list := claimed.certificates()
	raw := make([][]byte, len(list))
	for i, cert := range list {
		raw[i] = cert.Raw
	}
	slices.SortFunc(raw[1:], bytes.Compare)
	id := string(signatureMethod{hash: crypto.SHA256}.digest(bytes.Join(raw, nil)))
	if verdict, seen := t.chains[id]; seen {
		return verdict, nil
	}
	verdict, err := t.verifyChain(e, list)
	if err != nil {
		return nil, err
	}
	if t.chains == nil {
		t.chains = map[string]*Error{}
	}
	t.chains[id] = verdict
	return verdict, nil
}

// checks bounds the signature checks of a search upwards from the last of path:
// there is one for each way to continue it by name.
func (t *trust) checks(path, list []*x509.Certificate, n int) int {
	issuer := path[len(path)-1].RawIssuer
	for _, root := range t.roots {
		if bytes.Equal(root.RawSubject, issuer) {
			n++
		}
	}
	for _, cert := range list {
		if n < maxChainChecks && bytes.Equal(cert.RawSubject, issuer) && !slices.Contains(path, cert) {
			n = t.checks(append(path, cert), list, n+1)
		}
	}
	return min(n, maxChainChecks)
}

// verifyChain counts the checks of its search as keys tried in vain before they
// are made, and takes back those of a search that had nothing to spare.
func (t *trust) verifyChain(e *engine, list []*x509.Certificate) (*Error, error) {
	leaf := list[0]
	refuse := func(err error) *Error {
		return failure(ErrUntrusted, "the signer's certificate, %s, does not lead to a trusted CA: %v", describe(leaf), err).because(err)
	}
	opts := x509.VerifyOptions{
		Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(),
		CurrentTime: t.now, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny},
	}
	for _, root := range t.roots {
		opts.Roots.AddCert(root)
	}
	var offered []*x509.Certificate
	for _, cert := range list {
		if key, ok := cert.PublicKey.(*rsa.PublicKey); ok && key.N.BitLen() > limit.RSABits {
			return refuse(fmt.Errorf("KeyInfo has an RSA key of more than %d bits", limit.RSABits)), nil
		}
		if cert != leaf && !slices.ContainsFunc(t.roots, cert.Equal) && !slices.ContainsFunc(offered, cert.Equal) {
			offered = append(offered, cert)
			opts.Intermediates.AddCert(cert)
		}
	}
	if !certs.MaySign(leaf) {
		return refuse(errors.New("its key usage does not allow signing")), nil
	}
	cost := max(t.checks([]*x509.Certificate{leaf}, offered, 0), len(list)-1)
	if err := e.failKeys(cost); err != nil {
		return nil, err
	}
	chains, err := leaf.Verify(opts)
	if err != nil {
		expired, fatal := t.ranOut(e, list, opts, cost)
		return cmp.Or(expired, refuse(err)), fatal
	}
	// Anyone can add a certificate to a valid signature's KeyInfo, and so have it searched again.
	used := slices.Concat(chains...)
	if len(list) <= len(used) && !slices.ContainsFunc(offered, func(c *x509.Certificate) bool { return !slices.Contains(used, c) }) {
		e.failedKeys -= min(cost, len(used))
	}
	var weakness error
	for _, chain := range chains {
		weakness = nil
		for _, issuer := range chain[1:] {
			weakness = cmp.Or(weakness, checkKey(issuer.PublicKey, e.allowWeak))
		}
		if weakness == nil {
			return nil, nil
		}
	}
	refusal := Errors(weakness)[0]
	refusal.Message = "in the signer's chain, " + refusal.Message
	return refusal, nil
}

// ranOut returns the error for a chain that held when the last of its
// certificates began, but does not now; or nil if it never did.
func (t *trust) ranOut(e *engine, list []*x509.Certificate, opts x509.VerifyOptions, cost int) (*Error, error) {
	involved := slices.Clone(list)
	for _, root := range t.roots {
		issued := func(c *x509.Certificate) bool {
			return bytes.Equal(c.RawIssuer, root.RawSubject) && root.NotBefore.Before(c.NotAfter)
		}
		if slices.ContainsFunc(list, issued) {
			involved = append(involved, root)
		}
	}
	if !slices.ContainsFunc(involved, func(c *x509.Certificate) bool { return !certs.Current(c, t.now) }) {
		return nil, nil
	}
	if err := e.failKeys(cost); err != nil {
		return nil, err
	}
	opts.CurrentTime = slices.MaxFunc(involved, func(a, b *x509.Certificate) int { return a.NotBefore.Compare(b.NotBefore) }).NotBefore
	then, _ := list[0].Verify(opts)
	for _, cert := range slices.Concat(then...) {
		if expired := t.outOfDate(cert); expired != nil {
			return expired.try("verify as of another time: --at, Clock"), nil
		}
	}
	return nil, nil
}
