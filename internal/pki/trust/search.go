package trust

import (
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// maxPathLength is how many certificates a path may have, with both its ends.
const maxPathLength = 32

// A search looks for a valid path from one certificate to a root.
//
// It checks signatures from the roots downwards, so that it uses no key that a root
// has not vouched for. Only then does it walk upwards, over the links that hold.
type search struct {
	*inquiry
	leaf *node

	byIssuer map[certs.Name][]*node // the certificates that the leaf leads to by name
	vouched  []*node                // the roots that it leads to by name, then all that they have signed for
	issuers  map[*node][]*node      // those of vouched that signed each certificate

	broken   *fault.Error // a link that does not hold
	refusal  *fault.Error // the most telling fault of a whole path
	deadEnds int
	work     int // on the path that is being validated
}

// findPath returns the signer for a certificate that has a valid path.
func (q *inquiry) findPath(leaf *node) (*Signer, *fault.Error) {
	if !certs.MaySign(leaf.cert) {
		cause := x509.CertificateInvalidError{Cert: leaf.cert, Reason: x509.IncompatibleUsage}
		return nil, noPath(leaf.cert, cause, "its key usage does not allow signing")
	}
	leaf = q.asAnchor(leaf)
	s := &search{inquiry: q, leaf: leaf, byIssuer: map[certs.Name][]*node{}, issuers: map[*node][]*node{}}
	if !leaf.anchor {
		s.gather()
		s.link(true)
		s.link(false)
	}
	if signer := s.walk([]*node{leaf}); signer != nil {
		return signer, nil
	}
	return nil, s.explain()
}

// gather finds the certificates and roots that the leaf leads to by name.
func (s *search) gather() {
	bySubject := map[certs.Name][]*node{}
	for _, n := range s.offeredNodes() {
		if !s.asAnchor(n).anchor {
			bySubject[n.subject] = append(bySubject[n.subject], n)
		}
	}
	for queue := []*node{s.leaf}; len(queue) > 0; queue = queue[1:] {
		n := queue[0]
		if s.byIssuer[n.issuer] == nil {
			s.vouched = append(s.vouched, s.anchorsNamed(n.issuer)...)
			queue = append(queue, bySubject[n.issuer]...)
		}
		s.byIssuer[n.issuer] = append(s.byIssuer[n.issuer], n)
	}
}

// link checks which certificates the vouched ones have signed. Key identifiers are
// only hints: the first pass follows them, and the second tries what they ruled out.
func (s *search) link(byKeyID bool) {
	for i := 0; i < len(s.vouched); i++ {
		issuer := s.vouched[i]
		for _, n := range s.byIssuer[issuer.subject] {
			known := s.issuers[n]
			switch {
			case slices.Contains(known, issuer):
				continue
			case len(known) > 0 && !certs.SameKey(known[0].key, issuer.key):
				continue
			case byKeyID && keyIDsDiffer(n.cert.AuthorityKeyId, issuer.cert.SubjectKeyId):
				continue
			}
			if err := s.verifyIssuer(n, issuer); err != nil {
				s.noteBroken(n, err)
				continue
			}
			s.issuers[n] = append(known, issuer)
			if len(known) == 0 {
				s.vouched = append(s.vouched, n)
			}
		}
	}
}

// walk extends path upwards until it is a valid one.
func (s *search) walk(path []*node) *Signer {
	last := path[len(path)-1]
	if last.anchor {
		return s.try(path)
	}
	extended := false
	for _, issuer := range s.issuers[last] {
		if s.fatal != nil || len(path) == maxPathLength || repeats(path, issuer) {
			continue
		}
		extended = true
		if signer := s.walk(append(path, issuer)); signer != nil {
			return signer
		}
	}
	if !extended {
		s.countDeadEnd()
	}
	return nil
}

// repeats reports whether next would lead path in a circle.
func repeats(path []*node, next *node) bool {
	return !next.anchor && slices.ContainsFunc(path, func(n *node) bool {
		return n.subject == next.subject && certs.SameKey(n.key, next.key)
	})
}

// try returns the signer if a path that ends in a root is valid.
func (s *search) try(path []*node) *Signer {
	refusal := s.validate(path)
	var statuses []Status
	if refusal == nil {
		statuses, refusal = s.pathStatus(path)
	}
	if refusal != nil {
		s.refusal = moreTelling(s.refusal, refusal)
		s.countDeadEnd()
		return nil
	}
	chain := make([]*x509.Certificate, len(path))
	for i, n := range path {
		chain[i] = n.cert
		s.refund(n)
	}
	chains := [][]*x509.Certificate{chain}
	service := path[len(path)-1].service
	return &Signer{PublicKey: s.leaf.key, Certificate: s.leaf.cert, Chains: chains, Service: service, Statuses: statuses}
}

// countDeadEnd bounds the walk: cross-certificates can give it more ways than there are certificates.
func (s *search) countDeadEnd() {
	if s.deadEnds > 0 {
		s.chargeNode(s.leaf, 1)
	}
	s.deadEnds++
}

func (s *search) noteBroken(n *node, err error) {
	if len(fault.List(err)) > 0 {
		s.broken = moreTelling(s.broken, inChain(s.leaf.cert, err))
	} else if errors.Is(err, certs.ErrMismatch) {
		why := fmt.Sprintf("the signature on %s was not made by the trusted key of that issuer", s.call(n))
		s.broken = moreTelling(s.broken, noPath(s.leaf.cert, x509.UnknownAuthorityError{Cert: n.cert}, why))
	}
}

// call names a certificate in a message that has already named the leaf.
func (s *search) call(n *node) string {
	if n == s.leaf {
		return "it"
	}
	return certs.Describe(n.cert)
}

// explain says why there is no valid path.
func (s *search) explain() *fault.Error {
	switch {
	case s.refusal != nil:
		return s.refusal
	case len(s.issuers[s.leaf]) > 0:
		cause := x509.CertificateInvalidError{Cert: s.leaf.cert, Reason: x509.TooManyIntermediates}
		return noPath(s.leaf.cert, cause, fmt.Sprintf("its path has more than %d certificates", maxPathLength))
	case s.broken != nil:
		return s.broken
	}
	if why := s.explainListed(); why != "" {
		return noPath(s.leaf.cert, x509.UnknownAuthorityError{Cert: s.leaf.cert}, why)
	}
	why := "its issuer is not among the trusted CAs, and no certificate that came with it leads to one"
	if s.claim.Unreadable != nil {
		why += "; one of them cannot be read"
	}
	e := noPath(s.leaf.cert, x509.UnknownAuthorityError{Cert: s.leaf.cert}, why)
	return fault.WithRemedy(e, fault.NameIntermediate)
}
