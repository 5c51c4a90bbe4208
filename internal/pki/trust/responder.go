package trust

import (
	"cmp"
	"crypto/x509"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// This file is RFC 6960 §4.2.2.2: who may sign an OCSP response in place of a certificate's issuer.

// NeedsNoStatus reports whether a responder's CA has said that nobody need check its status (§4.2.2.2.1).
func NeedsNoStatus(responder *x509.Certificate) bool {
	_, noCheck := certs.Extension(responder.Extensions, oidOCSPNoCheck)
	return noCheck
}

// responseNodes parses the certificates of a response once.
func (j *Judge) responseNodes(r *Response) []*node {
	nodes, known := j.responders[r]
	if !known {
		nodes = j.parseNodes(r.certificates)
		put(&j.responders, r, nodes)
	}
	return nodes
}

// respondersOf returns a path for each responder that signed s and may answer for issuer.
// The path ends at issuer, or at one of the ResponderCAs. Any of them may have a flaw.
func (q *inquiry) respondersOf(s *statement, issuer *node) [][]*node {
	r := s.response
	question := authorship{r, issuer}
	paths, known := q.responderPaths[question]
	if known || r == nil {
		return paths
	}
	cas := q.config.Sources.ResponderCAs
	atHand := slices.Concat(q.responseNodes(r), q.offeredNodes(), q.trustedNodes(cas))
	for _, n := range atHand {
		if !slices.Contains(n.cert.ExtKeyUsage, x509.ExtKeyUsageOCSPSigning) || !r.namesResponder(n) {
			continue
		}
		isDelegate := n.issuer == issuer.subject && q.verifyIssuer(n, issuer) == nil
		if !isDelegate && len(cas) == 0 || q.verifyStatement(s, n) != nil {
			continue
		}
		if isDelegate {
			paths = append(paths, []*node{n, issuer})
		} else if path := q.pathToResponderCA(n, r, atHand); path != nil {
			paths = append(paths, path)
		}
	}
	put(&q.responderPaths, question, paths)
	return paths
}

// pathToResponderCA returns a path that was valid when r was produced, or nil. Its judge has
// no sources, so it asks for no other responder. Status and strength are left to responderFlaw.
func (q *inquiry) pathToResponderCA(responder *node, r *Response, atHand []*node) []*node {
	if q.responderJudge == nil {
		q.responderJudge = NewJudge(q.ctx, Config{Roots: q.config.Sources.ResponderCAs, AllowWeak: true}, q.maxKeys)
	}
	evidence := Evidence{Time: r.producedAt}
	for _, n := range atHand {
		if n.cert.IsCA {
			evidence.Certificates = append(evidence.Certificates, n.cert)
		}
	}
	vouched, _ := q.responderJudge.Accept(responder.key, []*x509.Certificate{responder.cert}, evidence)
	q.fatal = cmp.Or(q.fatal, q.responderJudge.fatal)
	if vouched == nil || certs.ForbidsPurpose(vouched.Chains[0], x509.ExtKeyUsageOCSPSigning) != nil {
		return nil
	}
	q.refund(responder)
	return q.responderJudge.trustedNodes(vouched.Chains[0])
}

// responderFlaw says why the responder at the start of path cannot be relied on, or returns "".
func (q *inquiry) responderFlaw(r *Response, path []*node, issuer *node) string {
	responder := path[0]
	// The responder chooses producedAt, so that alone would let an expired key speak for today.
	expired := func(n *node) bool { return n != issuer && q.evidence.Time.After(n.cert.NotAfter) }
	switch {
	case unknownCritical(responder.cert) != nil:
		return "is from a responder whose certificate has an unknown critical extension"
	case !certs.MaySign(responder.cert):
		return "is from a responder whose key usage does not allow signing"
	case !certs.Current(responder.cert, r.producedAt) || slices.ContainsFunc(path, expired):
		return "is from a responder whose certificate was not valid at the time"
	case q.responderRevoked(path, issuer):
		return "is from a responder that is revoked"
	}
	for i, ca := range path[1:] {
		if flaw := q.strengthFlaw(path[i].signed, ca); flaw != "" {
			return flaw
		}
	}
	return q.strengthFlaw(r.signed, responder)
}

// responderRevoked reports whether a certificate in a responder's path is revoked, with any date: whoever has
// taken its key can write any time into a response. Any responder may say so, as for other certificates.
func (q *inquiry) responderRevoked(path []*node, issuer *node) bool {
	for i, ca := range path[1:] {
		revokes := func(s statement) bool {
			return s.revocation != nil && (q.signedUnderName(&s, ca) || len(q.respondersOf(&s, ca)) > 0)
		}
		if slices.ContainsFunc(q.statements(path[i], ca), revokes) {
			return true
		}
	}
	last := path[len(path)-1]
	return last != issuer && q.responderCARevoked(last, map[*node]bool{})
}

// responderCARevoked reports whether a source lists one of the ResponderCAs, or all the caller's CAs that issued it.
// Otherwise a bundle that has a whole chain would end each path below the CA that is revoked.
// There may be no key to check a source by, so it is taken at its word. Known is as for revocationOfTrusted.
func (q *inquiry) responderCARevoked(n *node, known map[*node]bool) bool {
	if revoked, seen := known[n]; seen {
		return revoked
	}
	known[n] = slices.ContainsFunc(q.statements(n, nil), func(s statement) bool { return s.revocation != nil })
	if known[n] {
		return true
	}
	allRevoked := func(cas []*node) bool {
		byVerdict := map[bool][]*node{}
		for _, ca := range cas {
			if ca.subject == n.issuer {
				revoked := q.responderCARevoked(ca, known)
				byVerdict[revoked] = append(byVerdict[revoked], ca)
			}
		}
		issuedIt := func(ca *node) bool { return q.verifyIssuer(n, ca) == nil }
		return slices.ContainsFunc(byVerdict[true], issuedIt) && !slices.ContainsFunc(byVerdict[false], issuedIt)
	}
	// The caller's other CAs can show that n is revoked. They anchor no responder, so they cannot clear it.
	cas := q.trustedNodes(q.config.Sources.ResponderCAs)
	others := q.trustedNodes(slices.Concat(q.config.OtherRoots, q.config.Sources.Intermediates))
	known[n] = allRevoked(cas) || allRevoked(slices.Concat(cas, others, q.anchorsNamed(n.issuer)))
	return known[n]
}

// signedUnderName reports whether ca signed s or, if that is a CRL, another key at hand that has ca's name.
// A CA that has changed its key may sign with either.
func (q *inquiry) signedUnderName(s *statement, ca *node) bool {
	signed := func(n *node) bool { return n.subject == ca.subject && q.issuerSigned(s, n) }
	return signed(ca) ||
		s.crl != nil && slices.ContainsFunc(slices.Concat(q.anchorsNamed(ca.subject), q.offeredNodes()), signed)
}
