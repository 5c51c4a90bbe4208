package trust

import "slices"

// This file finds out whether a certificate that is trusted for itself, a pin or an anchor, is revoked.

// revocationOfTrusted returns the status that revokes n, or the trusted CAs above it. It returns nil if there is none.
// Known has the answers so far, and ends the search where CAs have certified each other.
func (q *inquiry) revocationOfTrusted(n *node, known map[*node]*Status) *Status {
	if status, seen := known[n]; seen {
		return status
	}
	known[n] = nil
	status := q.ownRevocation(n)
	if status == nil {
		status = q.revocationAbove(n, known)
	}
	known[n] = status
	return status
}

// revocationAbove returns a status if anchors have issued n, and all of them are revoked. Otherwise
// a bundle that has a whole chain would end each path below the CA that is revoked.
func (q *inquiry) revocationAbove(n *node, known map[*node]*Status) *Status {
	issuedIt := func(issuer *node) bool { return q.verifyIssuer(n, issuer) == nil }
	var found *Status
	var unrevoked []*node
	for _, issuer := range q.anchorsNamed(n.issuer) {
		// By name alone, each key of a CA would stand above all its others.
		if n.anchor && n.selfIssued() && (issuer == n || n.isRoot() || !issuedIt(issuer)) {
			continue
		}
		status := q.revocationOfTrusted(issuer, known)
		if status == nil || issuer.isRoot() {
			unrevoked = append(unrevoked, issuer)
		} else if issuedIt(issuer) {
			found = status
		}
	}
	if found == nil || slices.ContainsFunc(unrevoked, issuedIt) {
		return nil
	}
	return found
}

// ownRevocation returns the status by which n's issuer has revoked it, or nil.
func (q *inquiry) ownRevocation(n *node) *Status {
	statements := q.statements(n, nil)
	if !slices.ContainsFunc(statements, func(s statement) bool { return s.revokes(&q.evidence) }) {
		return nil
	}
	isIssuer := func(other *node) bool { return other.subject == n.issuer && q.verifyIssuer(n, other) == nil }
	issuers := q.anchorsNamed(n.issuer)
	i := slices.IndexFunc(issuers, isIssuer)
	if i < 0 {
		// With no trusted key to check them by, the caller's own sources are taken at their word.
		// Otherwise a signer could escape them by leaving its issuer out of KeyInfo.
		for _, s := range statements {
			namesake := s.crl != nil && keyIDsDiffer(s.crl.authorityKeyID, n.cert.AuthorityKeyId)
			if !s.carried && !namesake && s.revokes(&q.evidence) {
				return new(s.status(n, Revoked, nil))
			}
		}
		issuers = q.offeredNodes()
		i = slices.IndexFunc(issuers, isIssuer)
	}
	if i >= 0 {
		if status := q.status(n, issuers[i:i+1]); status.State == Revoked {
			return &status
		}
	}
	return nil
}
