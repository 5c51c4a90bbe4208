package trust

import (
	"cmp"
	"crypto/x509"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// An author is who signed a statement, if that is the certificate's issuer or a responder for it.
type author struct {
	signer    *node   // nil if it was somebody else
	responder []*node // the signer's path, if it is a responder
	// flaw says why the signature cannot show that a certificate is good, or is "".
	flaw string
}

// authorOf checks the signature of a statement on n. Above is n's path upwards, from its issuer.
func (q *inquiry) authorOf(s *statement, n *node, above []*node) author {
	if s.crl != nil {
		return q.crlAuthor(s, n, above)
	}
	by := q.responseAuthor(s, above[0])
	// Whoever has taken n's key can say what they like with it, or with a responder that they certify.
	isOwn := func(link *node) bool { return link != above[0] && certs.SameKey(link.key, n.key) }
	if by.flaw == "" && slices.ContainsFunc(by.responder, isOwn) {
		by.flaw = "rests on the certificate's own key"
	}
	if by.flaw == "" && by.responder != nil && s.period.thisUpdate.After(by.signer.cert.NotAfter) {
		by.flaw = "is dated after its responder's certificate had expired"
	}
	return by
}

// compromiseFlaw refuses an author who is a CA among above, or its responder, if that CA's key has been taken since
// the time judged. The thief can write any date into a statement, and can certify a responder.
func (q *inquiry) compromiseFlaw(by author, above []*node) string {
	ca := by.signer
	if by.responder != nil {
		ca = by.responder[len(by.responder)-1]
	}
	if i := slices.Index(above, ca); i >= 0 && !q.evidence.seeksCompromise && q.isCompromised(above[i:]) {
		return "rests on a CA that has since been revoked for compromise"
	}
	return ""
}

// isCompromised reports whether the first CA in a path is revoked for compromise, with any date.
func (q *inquiry) isCompromised(path []*node) bool {
	ca := path[0]
	found, known := q.compromised[ca]
	if known {
		return found
	}
	anyDate := *q
	anyDate.evidence.seeksCompromise = true
	found = anyDate.statusOfFirst(path).State == Revoked
	put(&q.compromised, ca, found)
	return found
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

const unauthorised = "is not signed by its issuer, or by a responder that its issuer has authorised"

// findResponseAuthor prefers the issuer, and then a responder that has no flaw.
func (q *inquiry) findResponseAuthor(s *statement, issuer *node) author {
	if q.issuerSigned(s, issuer) {
		return author{signer: issuer, flaw: q.strengthFlaw(s.signed(), issuer)}
	}
	found := author{flaw: unauthorised}
	for _, path := range q.respondersOf(s, issuer) {
		found = author{signer: path[0], responder: path, flaw: q.responderFlaw(s.response, path, issuer)}
		if found.flaw == "" {
			q.refund(path[0])
			break
		}
	}
	return found
}

func (q *inquiry) issuerSigned(s *statement, issuer *node) bool {
	return (s.crl != nil || s.response.namesResponder(issuer)) && q.verifyStatement(s, issuer) == nil
}
