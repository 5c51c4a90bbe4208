package xades

import (
	"bytes"
	"crypto/x509"
	"errors"
	"slices"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/xades/internal/properties"
)

// addStatus adds what level LT needs of both chains, as of the stamp's time.
func (c *collector) addStatus(signer *x509.Certificate, s stamp) error {
	config := c.signerTrust()
	if c.FetchStatus && (!config.HasAnchors() || !c.hasAuthorities()) {
		err := fault.Usage("status is fetched only for certificates that lead to a trusted CA, in both chains")
		return fault.WithRemedy(err, fault.NameAnchors)
	}
	if !config.HasAnchors() {
		config.Roots = slices.DeleteFunc(c.selfIssued(), signer.Equal)
	}
	ofSigner := &chain{collector: c, config: config, at: s.token.Time, property: &c.added.Signer}
	ofSigner.accept = func(judge *trust.Judge, evidence trust.Evidence) (*trust.Signer, error) {
		return judge.Accept(certs.PublicKey(signer), []*x509.Certificate{signer}, evidence)
	}
	ofAuthority := c.authorityChain(s)
	// Both are fetched before either is judged, since a CRL for one chain can revoke a certificate in the other.
	for _, step := range []func(*chain) error{(*chain).fetchAll, (*chain).complete} {
		if err := step(ofSigner); err != nil {
			return explainChain(err, "in the signer's chain")
		}
		if err := step(ofAuthority); err != nil {
			return explainChain(err, "in the timestamp authority's chain")
		}
	}
	return nil
}

// authorityChain returns the chain of one stamp's authority, as level LT judges it.
func (c *collector) authorityChain(s stamp) *chain {
	config := c.authorityTrust()
	if !config.HasAnchors() {
		config.Roots = c.selfIssued()
	}
	return &chain{collector: c, config: config, at: s.token.Time, property: &c.added.Authority, accept: s.judge}
}

// addRevocation adds the source that revokes the authority of s by the given time, or for a compromise.
// It adds nothing for a hold that has ended, or if the signature shows already that s proves nothing.
func (c *collector) addRevocation(s stamp, by time.Time) error {
	ofAuthority := &chain{collector: c, config: c.authorityTrust(), at: s.token.Time, property: &c.added.Authority}
	unaware := ofAuthority.config
	unaware.Sources = trust.Sources{Intermediates: unaware.Sources.Intermediates}
	authority, err := s.judge(trust.NewJudge(c.ctx, unaware, c.maxKeys), evidenceOf(c.carried, c.now))
	if fault.IsFatal(err) {
		return err
	}
	if err != nil {
		return nil
	}
	judge, evidence := ofAuthority.terms()
	evidence.SignerChoseTime = true
	issuers := slices.Concat(unaware.Roots, unaware.Sources.Intermediates)
	for path := withIssuers(authority.Chains[0], issuers); len(path) > 0; path = path[1:] {
		evidence.Time = by
		status, err := judge.StatusOf(path, evidence)
		if status.State == trust.Revoked && by.After(c.now) && !status.RevokedAt.After(c.now) {
			evidence.Time = c.now // What ends a hold may be usable now, and no longer then.
			status, err = judge.StatusOf(path, evidence)
		}
		if err != nil {
			return err
		}
		if status.State == trust.Revoked {
			// A source in the signature counts only under the issuer's key, which the next verifier may lack.
			c.add(ofAuthority.property, properties.Values{Certificates: rawOf(path)})
			return ofAuthority.addSource(status)
		}
	}
	return nil
}

// selfIssued returns where a chain may end if no CA is named. The status is then only packed for others to judge.
func (c *collector) selfIssued() []*x509.Certificate {
	return slices.DeleteFunc(slices.Concat(c.evidence().Certificates, c.signerTrust().Roots), hasIssuer)
}

func hasIssuer(cert *x509.Certificate) bool { return !bytes.Equal(cert.RawIssuer, cert.RawSubject) }

// explainChain says which chain err, which may be nil, is about, and gives it the advice that suits a signer.
func explainChain(err error, context string) error {
	refusal, ok := errors.AsType[*fault.Error](err)
	if !ok || fault.IsFatal(err) {
		return err
	}
	switch refusal.Cause {
	case fault.Untrusted:
		fault.SetRemedy(refusal, fault.NameAnchors)
	case fault.Unchecked:
		if fault.RemedyOf(refusal) != fault.TrustResponder {
			fault.SetRemedy(refusal, fault.FetchStatus)
		}
	case fault.Expired:
		fault.SetHint(refusal, "that is the time of the timestamp")
	}
	return recast(refusal, refusal.Cause, context)
}

// A chain is a certificate whose path and status are being collected. Package trust judges each step.
type chain struct {
	*collector
	config    trust.Config
	at        time.Time // that of the timestamp
	atPresent bool      // that is now instead, which every status predates
	property  *properties.Values
	accept    func(*trust.Judge, trust.Evidence) (*trust.Signer, error)

	asked map[string][]string // see fetchFor
	done  []*x509.Certificate // those whose status addSource has added
}

// terms returns a judge and the evidence for one question. Fetching changes the evidence between any two.
func (c *chain) terms() (*trust.Judge, trust.Evidence) {
	evidence := c.evidence()
	evidence.Time = c.at
	return trust.NewJudge(c.ctx, c.config, c.maxKeys), evidence
}

// statusOf returns the status of the first certificate in a path.
func (c *chain) statusOf(path []*x509.Certificate) (trust.Status, error) {
	judge, evidence := c.terms()
	return judge.StatusOf(path, evidence)
}

// predates reports whether a status is from before the timestamp. Most sources give only whole seconds.
func (c *chain) predates(status trust.Status) bool {
	return status.ThisUpdate.Before(c.at.Truncate(time.Second))
}

// complete adds the path, and the newest CRL or response at hand for each certificate on it.
func (c *chain) complete() error {
	judge, evidence := c.terms()
	evidence.RequireStatus = true
	accepted, err := c.accept(judge, evidence)
	if err != nil {
		return c.blameFetching(err)
	}
	path := withIssuers(accepted.Chains[0], c.config.Roots)
	c.add(c.property, properties.Values{Certificates: rawOf(path)})
	for _, status := range accepted.Statuses {
		if err := c.addSource(status); err != nil {
			return err
		}
	}
	if i := slices.IndexFunc(accepted.Statuses, c.predates); i >= 0 && !c.atPresent {
		c.warnOfAge(accepted.Statuses[i])
	}
	return c.addOptional(path[len(accepted.Statuses):])
}

// withIssuers continues a path above its anchor, as far as the roots have the issuers.
// The next verifier may trust only the topmost.
func withIssuers(path, roots []*x509.Certificate) []*x509.Certificate {
	last := path[len(path)-1]
	i := slices.IndexFunc(roots, func(root *x509.Certificate) bool {
		return bytes.Equal(root.RawSubject, last.RawIssuer) && !slices.ContainsFunc(path, root.Equal) &&
			certs.SignedBy(last, root)
	})
	if i < 0 || !hasIssuer(last) && certs.SignedBy(last, last) {
		return path
	}
	return withIssuers(append(slices.Clip(path), roots[i]), roots)
}

// addSource adds the CRL or response that gave a status, and what it takes to believe its responder.
func (c *chain) addSource(status trust.Status) error {
	c.done = append(c.done, status.Certificate)
	values := properties.Values{Certificates: rawOf(status.Responder)}
	if status.CRL != nil {
		values.CRLs = [][]byte{status.CRL}
	} else {
		values.OCSP = [][]byte{status.Response}
	}
	c.add(c.property, values)
	return c.addOptional(responderPath(status))
}

// responderPath returns the path, which may be empty, whose status stands behind that of a response.
func responderPath(status trust.Status) []*x509.Certificate {
	if len(status.Responder) > 0 && trust.NeedsNoStatus(status.Responder[0]) {
		return status.Responder[1:]
	}
	return status.Responder
}

// addOptional adds the status of a path that level LT does not demand, and that other validators do.
func (c *chain) addOptional(path []*x509.Certificate) error {
	for ; len(path) > 1; path = path[1:] {
		if slices.ContainsFunc(c.done, path[0].Equal) {
			continue
		}
		status, err := c.statusOf(path)
		if err != nil {
			return err
		}
		if status.State != trust.Good {
			warning := fault.New(fault.Unchecked, "nothing shows that %s is good, so other validators may find only level T%s",
				certs.Describe(path[0]), c.failuresOf(path[0]))
			c.warn(fault.WithRemedy(warning, fault.FetchStatus))
		} else if err := c.addSource(status); err != nil {
			return err
		}
	}
	return nil
}

func (c *chain) warnOfAge(status trust.Status) {
	warning := fault.New(fault.Unchecked,
		"the status of %s is as of %s, before the timestamp, and would miss a revocation in between%s",
		certs.Describe(status.Certificate), status.ThisUpdate.UTC().Format(time.RFC3339), c.failuresOf(status.Certificate))
	c.warn(fault.WithHint(warning, "extend the signature again once the CA has issued a newer status"))
}
