package xades

import (
	"cmp"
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

// This file is Evidence.FetchStatus. It only puts replies at hand, to be judged like any others.

// maxAddresses is how many addresses of each kind are tried for one certificate.
const maxAddresses = 4

// fetchAll takes addresses only from a path that holds. It does nothing without FetchStatus.
func (c *chain) fetchAll() error {
	if !c.FetchStatus {
		return nil
	}
	accepted, err := c.accept(c.terms())
	if err != nil {
		return err
	}
	c.CRLCache = cmp.Or(c.CRLCache, new(CRLCache))
	c.asked = map[string][]string{}
	return c.fetchPath(withIssuers(accepted.Chains[0], c.config.Roots))
}

// fetchPath asks from the top down, so that no address is taken from a certificate whose issuer is revoked.
func (c *chain) fetchPath(path []*x509.Certificate) error {
	for i := len(path) - 2; i >= 0; i-- {
		status, err := c.fetchFor(path[i:])
		if err != nil || status.State == trust.Revoked {
			return err
		}
	}
	return nil
}

// fetchFor tries the addresses of the first certificate in a path, unless its status is newer than the timestamp,
// until one gives a usable status. It asks once for each certificate, and keeps the failures in c.asked.
func (c *chain) fetchFor(path []*x509.Certificate) (trust.Status, error) {
	cert := path[0]
	id := string(cert.Raw)
	if _, asked := c.asked[id]; asked {
		return c.statusOf(path)
	}
	c.asked[id] = nil
	status, err := c.checkedStatusOf(path)
	responders := httpAddresses(cert.OCSPServer)
	for i, address := range slices.Concat(responders, httpAddresses(cert.CRLDistributionPoints)) {
		if err != nil || status.State == trust.Revoked || status.State == trust.Good && !c.predates(status) {
			break
		}
		reply, failure := c.ask(address, i < len(responders), path)
		if fault.IsFatal(failure) {
			return status, failure
		}
		if failure == nil {
			c.atHand = c.atHand.Join(reply.Without(c.carried.Join(c.atHand)))
			if status, err = c.checkedStatusOf(path); isSourceOf(status, reply) {
				break
			}
			failure = useless(address, cmp.Or(status.Why, "it adds nothing"))
		}
		c.asked[id] = append(c.asked[id], failure.Error())
	}
	return status, err
}

// checkedStatusOf is statusOf after fetching the status of the responder, who may prove to be revoked.
func (c *chain) checkedStatusOf(path []*x509.Certificate) (trust.Status, error) {
	status, err := c.statusOf(path)
	if err != nil || status.Responder == nil {
		return status, err
	}
	if err := c.fetchPath(responderPath(status)); err != nil {
		return status, err
	}
	return c.statusOf(path)
}

// ask returns the reply from one address, if it can be read.
func (c *chain) ask(address string, isResponder bool, path []*x509.Certificate) (reply properties.Values, err error) {
	var der []byte
	var unreadable error
	if isResponder {
		der, err = fetch.OCSP(c.ctx, c.Client, address, path[0], path[1])
		_, unreadable = trust.ParseResponse(der)
		reply.OCSP = [][]byte{der}
	} else {
		der, err = c.CRLCache.cache.CRL(c.ctx, c.Client, address)
		_, unreadable = trust.ParseCRL(der)
		reply.CRLs = [][]byte{der}
	}
	if err == nil && unreadable != nil {
		err = useless(address, unreadable.Error())
	}
	return reply, err
}

func useless(address, why string) error {
	return fmt.Errorf("the reply from %.200q is of no use (%s)", address, why)
}

func isSourceOf(status trust.Status, reply properties.Values) bool {
	source := properties.Values{CRLs: [][]byte{status.CRL}, OCSP: [][]byte{status.Response}}
	return reply.Without(source).Count() == 0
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

// failuresOf words what went wrong in fetching a certificate's status, to end a message. It may be empty.
func (c *chain) failuresOf(cert *x509.Certificate) string {
	failures := c.asked[string(cert.Raw)]
	if len(failures) == 0 {
		return ""
	}
	return ": " + strings.Join(failures, "; ")
}

// blameFetching rewords the refusal of a certificate whose status was asked for in vain.
func (c *chain) blameFetching(err error) error {
	refusal, ok := errors.AsType[*fault.Error](err)
	if !ok || !c.FetchStatus || refusal.Cause != fault.Unchecked {
		return err
	}
	name := certs.Describe(refusal.Certificate)
	if failures := c.failuresOf(refusal.Certificate); failures != "" {
		failed := fault.New("", "the status of %s cannot be fetched%s", name, failures)
		if fault.RemedyOf(refusal) == fault.TrustResponder {
			fault.SetRemedy(failed, fault.TrustResponder)
		}
		return failed
	}
	cert := refusal.Certificate
	addresses := httpAddresses(slices.Concat(cert.OCSPServer, cert.CRLDistributionPoints))
	if _, asked := c.asked[string(cert.Raw)]; asked && len(addresses) == 0 {
		return fault.New(fault.Unchecked, "the certificate %s has no http address for its status", name)
	}
	return err
}
