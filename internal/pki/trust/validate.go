package trust

import (
	"crypto/x509"
	"encoding/asn1"
	"fmt"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// The work on names and policies is counted in bytes compared.
const (
	workPerKey             = 1 << 20 // it takes about as long as a signature check
	workPerCertificateByte = 16      // for reading the names or policies of a certificate
)

// validate is RFC 5280 §6.1, but for revocation. Path has the leaf first and the anchor last; the search has
// matched its names and checked its signatures. As in crypto/x509 and OpenSSL, the anchor's own dates,
// key usage, path length and name constraints hold too.
func (s *search) validate(path []*node) *fault.Error {
	for i, n := range path {
		if refusal := s.checkReadable(n); refusal != nil {
			return refusal
		}
		if i == 0 {
			continue
		}
		if refusal := s.checkAuthority(n, path[1:i]); refusal != nil {
			return refusal
		}
	}
	if refusal := s.checkConstraints(path); refusal != nil {
		return refusal
	}
	if why := s.checkListed(path); why != "" {
		return noPath(s.leaf.cert, x509.UnknownAuthorityError{Cert: s.leaf.cert}, why)
	}
	if why := checkPolicies(path); why != "" {
		return s.invalid(s.leaf, x509.NoValidChains, why)
	}
	for _, n := range path {
		if expired := outOfDate(n.cert, s.evidence.Time, fault.OtherTime); expired != nil {
			return expired
		}
	}
	for i, issuer := range path[1:] {
		if err := path[i].signed.CheckStrength(issuer.cert, s.config.allowsWeakIssuers()); err != nil {
			return s.weakLink(err)
		}
	}
	return nil
}

func (s *search) weakLink(err error) *fault.Error {
	e := inChain(s.leaf.cert, err)
	if s.config.StrongIssuers { // no option of the caller's would help
		return fault.WithHint(e, "if you know the signer, pin its certificate")
	}
	return e
}

func (s *search) invalid(n *node, reason x509.InvalidReason, why string) *fault.Error {
	return noPath(s.leaf.cert, x509.CertificateInvalidError{Cert: n.cert, Reason: reason, Detail: why}, why)
}

// understood has the extensions that may be critical, beyond those that crypto/x509 reads in full.
var understood = []asn1.ObjectIdentifier{
	certs.OIDSubjectAltName, certs.OIDNameConstraints, oidOCSPNoCheck, oidQCStatements,
}

// oidQCStatements (RFC 3739 §3.2.6) marks claims to a legal standing, which limit neither a path nor a key's use.
var oidQCStatements = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 1, 3}

// unknownCritical returns a critical extension that nothing here acts on, or nil.
func unknownCritical(cert *x509.Certificate) asn1.ObjectIdentifier {
	for _, id := range cert.UnhandledCriticalExtensions {
		if !slices.ContainsFunc(understood, id.Equal) {
			return id
		}
	}
	return nil
}

// checkReadable refuses a certificate that says something that we cannot follow (§6.1.4 (o)).
func (s *search) checkReadable(n *node) *fault.Error {
	if n.unreadable != nil {
		return s.invalid(n, x509.NameMismatch, s.call(n)+" has a malformed name")
	}
	if id := unknownCritical(n.cert); id != nil {
		why := fmt.Sprintf("%s has the unknown critical extension %.64s", s.call(n), id)
		return noPath(s.leaf.cert, x509.UnhandledCriticalExtension{}, why)
	}
	if err := n.checkKey(); err != nil {
		return inChain(s.leaf.cert, err)
	}
	return nil
}

// checkAuthority is §6.1.4 (k) to (n), for a CA that has the given intermediates below it.
func (s *search) checkAuthority(ca *node, intermediates []*node) *fault.Error {
	cert := ca.cert
	oldRoot := ca.anchor && cert.Version < 3 // it has no extensions in which to say so
	if !oldRoot && !cert.IsCA {
		return s.invalid(ca, x509.NotAuthorizedToSign, s.call(ca)+" is not a CA")
	}
	if !certs.HasUsage(cert, x509.KeyUsageCertSign) {
		why := "the key usage of " + s.call(ca) + " does not allow signing certificates"
		return s.invalid(ca, x509.NotAuthorizedToSign, why)
	}
	length := 0
	for _, n := range intermediates {
		if !n.selfIssued() {
			length++
		}
	}
	if cert.BasicConstraintsValid && cert.MaxPathLen >= 0 && length > cert.MaxPathLen {
		why := fmt.Sprintf("%s allows %d CAs below it, and there are %d", s.call(ca), cert.MaxPathLen, length)
		return s.invalid(ca, x509.TooManyIntermediates, why)
	}
	return nil
}

// checkConstraints holds each certificate's names against the name constraints of every CA above it (§6.1.3 (b), (c)).
// It also counts the work that each certificate's policies will take.
func (s *search) checkConstraints(path []*node) *fault.Error {
	s.work = 0
	for i, ca := range path {
		if !s.afford(workPerCertificateByte * len(ca.cert.Raw)) {
			return s.tooCostly()
		}
		constraints, ok := parseConstraints(ca.cert)
		if !ok {
			return s.badName(ca, "the name constraints of %s cannot be read", s.call(ca))
		}
		for depth, n := range path[:i] {
			if constraints == nil || depth > 0 && n.selfIssued() {
				continue
			}
			if refusal := s.checkNames(n, constraints, ca); refusal != nil {
				return refusal
			}
		}
	}
	return nil
}

func (s *search) checkNames(n *node, constraints *constraints, ca *node) *fault.Error {
	names, ok := namesOf(n)
	if !ok {
		return s.badName(n, "the alternative names of %s cannot be read", s.call(n))
	}
	if !s.afford(workPerCertificateByte*len(n.cert.Raw) + len(names)*constraints.size) {
		return s.tooCostly()
	}
	if name, ok := constraints.allow(names); !ok {
		return s.badName(n, "%s has %s that the name constraints of %s do not allow", s.call(n), name, s.call(ca))
	}
	return nil
}

// afford counts work before it is done. That of a usual path comes to less than one key.
func (s *search) afford(work int) bool {
	charged := s.work / workPerKey
	s.work += work
	return s.charge(s.work/workPerKey - charged)
}

func (s *search) tooCostly() *fault.Error {
	return s.invalid(s.leaf, x509.TooManyConstraints, "its path is too costly to check")
}

func (s *search) badName(n *node, format string, args ...any) *fault.Error {
	return s.invalid(n, x509.CANotAuthorizedForThisName, fmt.Sprintf(format, args...))
}
