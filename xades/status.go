package xades

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/fetch"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/xades/internal/properties"
)

// addStatus adds what level LT needs of both chains, as of the stamp's time.
func (c *collector) addStatus(signer *x509.Certificate, s stamp) error {
	signers := c.signerTrust()
	authorities := authorityTrust(signers, c.Authorities)
	if c.FetchStatus && (len(signers.Roots) == 0 || len(authorities.Roots) == 0) {
		err := fault.Usage("status is fetched only for certificates that lead to a trusted CA, in both chains")
		return fault.WithRemedy(err, fault.NameAnchors)
	}
	// With no CA named, the status is only packed for others to judge, so the chains may end where they say.
	selfIssued := slices.DeleteFunc(slices.Concat(c.evidence().Certificates, signers.Roots), hasIssuer)
	if len(authorities.Roots) == 0 {
		authorities.Roots = selfIssued
	}
	if len(signers.Roots) == 0 {
		signers.Roots = slices.DeleteFunc(slices.Clone(selfIssued), signer.Equal)
	}

	ofSigner := &chain{collector: c, config: signers}
	ofSigner.accept = func(judge *trust.Judge, evidence trust.Evidence) (*trust.Signer, error) {
		evidence.Time = s.token.Time
		return judge.Accept(certs.PublicKey(signer), []*x509.Certificate{signer}, evidence)
	}
	if err := ofSigner.addTo(&c.added.Signer); err != nil {
		return explainChain(err, "in the signer's chain")
	}
	ofAuthority := &chain{collector: c, config: authorities, accept: s.judge}
	return explainChain(ofAuthority.addTo(&c.added.Authority), "in the timestamp authority's chain")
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
		fault.SetRemedy(refusal, fault.FetchStatus)
	case fault.Expired:
		fault.SetHint(refusal, "that is the time of the timestamp")
	}
	return recast(refusal, refusal.Cause, context)
}

// A chain is a certificate whose path and status are being collected. Package trust judges each step.
type chain struct {
	*collector
	config trust.Config
	accept func(*trust.Judge, trust.Evidence) (*trust.Signer, error)
}

func (c *chain) judge(requireStatus bool) (*trust.Signer, error) {
	evidence := c.evidence()
	evidence.RequireStatus = requireStatus
	return c.accept(trust.NewJudge(c.ctx, c.config, c.maxKeys), evidence)
}

// addTo adds the path, and the CRL or response for each certificate on it that has none in the signature yet.
func (c *chain) addTo(property *properties.Values) error {
	if c.FetchStatus {
		if err := c.fetchMissing(); err != nil {
			return err
		}
	}
	accepted, err := c.judge(true)
	if err != nil {
		return err
	}
	c.add(property, properties.Values{Certificates: rawOf(accepted.Chains[0])})
	unaided := c.config
	unaided.Sources = trust.Sources{}
	already, _ := c.accept(trust.NewJudge(c.ctx, unaided, c.maxKeys), evidenceOf(c.carried)) // A refusal shows nothing.
	for _, status := range accepted.Statuses {
		if already != nil && isGood(already, status.Certificate) {
			continue
		}
		var values properties.Values
		if status.CRL != nil {
			values.CRLs = [][]byte{status.CRL}
		} else {
			values.OCSP = [][]byte{status.Response}
		}
		if status.Responder != nil {
			values.Certificates = [][]byte{status.Responder.Raw}
		}
		c.add(property, values)
	}
	return nil
}

// fetchMissing asks from the anchor down, so that no address is taken from a certificate whose issuer is revoked.
func (c *chain) fetchMissing() error {
	accepted, err := c.judge(false)
	if err != nil {
		return err
	}
	path := accepted.Chains[0]
	for i := len(path) - 2; i >= 0; i-- {
		if isGood(accepted, path[i]) {
			continue
		}
		if accepted, err = c.fetchFor(path[i], path[i+1]); err != nil {
			return err
		}
	}
	return nil
}

// maxAddresses is how many addresses of each kind are tried for one certificate.
const maxAddresses = 4

// fetchFor tries cert's addresses until one gives a usable status, and returns the judgement with that.
func (c *chain) fetchFor(cert, issuer *x509.Certificate) (*trust.Signer, error) {
	var failures []string
	responders := httpAddresses(cert.OCSPServer)
	for i, address := range slices.Concat(responders, httpAddresses(cert.CRLDistributionPoints)) {
		var reply []byte
		var err error
		if i < len(responders) {
			reply, err = fetch.OCSP(c.ctx, c.Client, address, cert, issuer)
			c.atHand.OCSP = appendAny(c.atHand.OCSP, reply)
		} else {
			reply, err = fetch.CRL(c.ctx, c.Client, address)
			c.atHand.CRLs = appendAny(c.atHand.CRLs, reply)
		}
		if fault.IsFatal(err) {
			return nil, err
		}
		if err != nil {
			failures = append(failures, err.Error())
			continue
		}
		accepted, err := c.judge(false)
		if err != nil || isGood(accepted, cert) {
			return accepted, err
		}
		why := statusOf(accepted, cert).Why
		failures = append(failures, fmt.Sprintf("the reply from %.200q is of no use (%s)", address, why))
	}
	name := certs.Describe(cert)
	if len(failures) == 0 {
		return nil, fault.New(fault.Unchecked, "the certificate %s has no http address for its status", name)
	}
	return nil, fault.New("", "the status of %s cannot be fetched: %s", name, strings.Join(failures, "; "))
}

func appendAny(list [][]byte, reply []byte) [][]byte {
	if reply == nil {
		return list
	}
	return append(list, reply)
}

// httpAddresses leaves out the others, such as LDAP's.
func httpAddresses(all []string) (kept []string) {
	for _, address := range all {
		scheme, _, _ := strings.Cut(strings.ToLower(address), "://")
		if (scheme == "http" || scheme == "https") && len(kept) < maxAddresses {
			kept = append(kept, address)
		}
	}
	return kept
}

// statusOf returns the status of a certificate on an accepted path. It is Unknown if there is none.
func statusOf(accepted *trust.Signer, cert *x509.Certificate) trust.Status {
	for _, status := range accepted.Statuses {
		if status.Certificate.Equal(cert) {
			return status
		}
	}
	return trust.Status{Certificate: cert}
}

func isGood(accepted *trust.Signer, cert *x509.Certificate) bool {
	return statusOf(accepted, cert).State == trust.Good
}

// hasEveryStatus reports whether there is a path to an anchor, and every certificate below that is known to be good.
func hasEveryStatus(accepted *trust.Signer) bool {
	if len(accepted.Chains) == 0 {
		return false
	}
	path := accepted.Chains[0]
	lacksStatus := func(cert *x509.Certificate) bool { return !isGood(accepted, cert) }
	return !slices.ContainsFunc(path[:len(path)-1], lacksStatus)
}
