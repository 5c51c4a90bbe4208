package trust

import (
	"cmp"
	"crypto/x509"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// An author is who signed a statement, if that is the certificate's issuer or its delegate.
type author struct {
	signer    *node             // nil if it was somebody else
	responder *x509.Certificate // the signer, if that is a delegate
	// flaw says why the signature cannot show that a certificate is good, or is "".
	flaw string
}

// authorOf checks the signature of a statement on n. Above is n's path upwards, from its issuer.
func (q *inquiry) authorOf(s *statement, n *node, above []*node) author {
	if s.crl != nil {
		return q.crlAuthor(s, n, above)
	}
	by := q.responseAuthor(s, above[0])
	if by.flaw == "" && by.responder != nil && certs.SameKey(by.signer.key, n.key) {
		by.flaw = "is signed with the certificate's own key" // whoever has taken that can say what they like
	}
	return by
}

// verifyStatement checks a statement's signature. Anyone can add statements to a document,
// so each one there counts as a key tried in vain until it decides a status.
func (q *inquiry) verifyStatement(s *statement, signer *node) error {
	return q.verify(s.signed(), signer, func() bool {
		if !s.carried {
			return q.charge(0)
		}
		cost := checkCost(signer.key)
		put(&q.statementCosts, s.signed(), cost)
		return q.charge(cost)
	})
}

// decide returns the status that an authenticated statement gives n, and takes back the cost of its last check.
func (q *inquiry) decide(s *statement, n *node, state State, by author) Status {
	q.failedKeys -= q.statementCosts[s.signed()]
	delete(q.statementCosts, s.signed())
	return s.status(n, state, by.responder)
}

func (q *inquiry) strengthFlaw(signed *certs.Signed, signer *node) string {
	return algorithmFlaw(signed.CheckStrength(signer.cert, q.config.allowsWeakIssuers()))
}

// algorithmFlaw words the error about an algorithm or key. It returns "" for any other error.
func algorithmFlaw(err error) string {
	if own := fault.List(err); len(own) > 0 {
		return "cannot be relied on: " + own[0].Message
	}
	return ""
}

// crlAuthor also tries the issuer's other keys in the path, since a CA that has changed its key may sign with either.
func (q *inquiry) crlAuthor(s *statement, n *node, above []*node) author {
	flaw := "is not signed by its issuer"
	for _, ca := range above {
		if ca.subject != n.issuer {
			break
		}
		if err := q.verifyStatement(s, ca); err != nil {
			flaw = cmp.Or(algorithmFlaw(err), flaw)
			continue
		}
		if !certs.HasUsage(ca.cert, x509.KeyUsageCRLSign) {
			return author{signer: ca, flaw: "is signed by a key whose usage does not allow signing CRLs"}
		}
		return author{signer: ca, flaw: q.strengthFlaw(s.crl.signed, ca)}
	}
	return author{flaw: flaw}
}

// An authorship is the question whether an issuer stands behind a response.
type authorship struct {
	response *Response
	issuer   *node
}

// responseAuthor looks for an author once, however many answers and paths ask for it.
func (q *inquiry) responseAuthor(s *statement, issuer *node) author {
	question := authorship{s.response, issuer}
	found, known := q.authors[question]
	if !known {
		found = q.findResponseAuthor(s, issuer)
		put(&q.authors, question, found)
	}
	return found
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

// findResponseAuthor is RFC 6960 §4.2.2.2: the issuer signs, or a responder that it has certified for the purpose.
func (q *inquiry) findResponseAuthor(s *statement, issuer *node) author {
	r := s.response
	if r.namesResponder(issuer) && q.verifyStatement(s, issuer) == nil {
		return author{signer: issuer, flaw: q.strengthFlaw(r.signed, issuer)}
	}
	found := author{flaw: "is not signed by its issuer, or by a responder that its issuer has authorised"}
	for _, responder := range slices.Concat(q.responseNodes(r), q.offeredNodes()) {
		cert := responder.cert
		if !slices.Contains(cert.ExtKeyUsage, x509.ExtKeyUsageOCSPSigning) || !r.namesResponder(responder) {
			continue
		}
		if responder.issuer != issuer.subject || q.verifyIssuer(responder, issuer) != nil {
			continue
		}
		if q.verifyStatement(s, responder) != nil {
			continue
		}
		found = author{signer: responder, responder: cert, flaw: q.responderFlaw(r, responder, issuer)}
		if found.flaw == "" {
			q.refund(responder)
			break
		}
	}
	return found
}

// responderFlaw says why a responder that issuer has certified cannot be relied on, or returns "".
func (q *inquiry) responderFlaw(r *Response, responder, issuer *node) string {
	cert := responder.cert
	switch {
	case unknownCritical(cert) != nil:
		return "is from a responder whose certificate has an unknown critical extension"
	case !certs.MaySign(cert):
		return "is from a responder whose key usage does not allow signing"
	// The responder chooses producedAt, so that alone would let an expired key speak for today.
	case !certs.Current(cert, r.producedAt) || q.evidence.Time.After(cert.NotAfter):
		return "is from a responder whose certificate was not valid at the time"
	case q.responderRevoked(responder, issuer):
		return "is from a responder that is revoked"
	}
	return cmp.Or(q.strengthFlaw(responder.signed, issuer), q.strengthFlaw(r.signed, responder))
}

// responderRevoked reports whether issuer itself says that the responder is revoked, with any date:
// whoever has taken its key can write any time into a response.
func (q *inquiry) responderRevoked(responder, issuer *node) bool {
	return slices.ContainsFunc(q.statements(responder, issuer), func(s statement) bool {
		return s.revocation != nil && q.verifyStatement(&s, issuer) == nil
	})
}
