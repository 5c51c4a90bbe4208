package trust

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// An inquiry is the judgement of one signature's key.
type inquiry struct {
	*Judge
	claim    *Claim
	evidence Evidence

	others  []*node               // see offeredNodes
	carried *Sources              // see carriedSources
	authors map[authorship]author // see responseAuthor

	responderPaths map[authorship][][]*node // see respondersOf
	compromised    map[*node]bool           // see isCompromised
}

func (j *Judge) newInquiry(claim *Claim, evidence Evidence) *inquiry {
	evidence.RequireStatus = evidence.RequireStatus || j.config.RequireStatus
	if evidence.Now.IsZero() {
		evidence.Now = evidence.Time
	}
	return &inquiry{Judge: j, claim: claim, evidence: evidence}
}

// A pin is a key that is trusted for itself.
type pin struct {
	cert     *x509.Certificate // nil for a bare key
	key      crypto.PublicKey
	named    bool // KeyInfo points to it
	ruledOut bool // by Config.OnlyNamed
}

// pins lists the pins that count for this signature.
func (q *inquiry) pins() []pin {
	return slices.DeleteFunc(q.allPins(), func(p pin) bool { return p.ruledOut })
}

// allPins lists first the certificates that KeyInfo carries or names, then the other certificates, then the bare keys.
func (q *inquiry) allPins() []pin {
	c := q.claim
	onlyCarried := q.config.OnlyNamed && (len(c.Certificates) > 0 || c.Unreadable != nil)
	var first, rest []pin
	for _, cert := range q.config.Certificates {
		key := certs.PublicKey(cert)
		switch {
		case c.carries(cert), !onlyCarried && c.names(cert):
			first = append(first, pin{cert: cert, key: key, named: true})
		default:
			rest = append(rest, pin{cert: cert, key: key, named: c.suggests(key), ruledOut: onlyCarried})
		}
	}
	for _, key := range q.config.PublicKeys {
		rest = append(rest, pin{key: key, named: c.suggests(key)})
	}
	return append(first, rest...)
}

// pinExpired returns the refusal of a pinned certificate outside its dates. A bare key, nil here, has no dates.
func (q *inquiry) pinExpired(cert *x509.Certificate) *fault.Error {
	if cert == nil || q.config.AllowExpired {
		return nil
	}
	return outOfDate(cert, q.evidence.Time, fault.AllowExpired)
}

// judge decides whether key is trusted: by a pin, or else by one of its own certificates.
func (q *inquiry) judge(key crypto.PublicKey, own []*x509.Certificate) (*Signer, *fault.Error) {
	signer, refusal := q.judgePins(key)
	if refusal != nil && refusal.Cause == fault.Revoked {
		return nil, refusal
	}
	if i := slices.IndexFunc(own, q.evidence.names); i >= 0 {
		own = own[i : i+1]
	}
	for _, cert := range own {
		if !q.improves(signer, cert) {
			break
		}
		vouched, why := q.judgeCertificate(cert)
		signer = cmp.Or(vouched, signer)
		refusal = moreTelling(refusal, why)
	}
	switch {
	case signer == nil && refusal == nil:
		return nil, q.stranger(key)
	case signer == nil:
		return nil, refusal
	}
	if err := certs.CheckKey(key, q.config.AllowWeak); err != nil {
		return nil, fault.List(err)[0]
	}
	return signer, nil
}

// improves reports whether cert would be a better certificate for the key than that of signer, which may be nil.
func (q *inquiry) improves(signer *Signer, cert *x509.Certificate) bool {
	if signer == nil {
		return true
	}
	return signer.Certificate != nil && q.evidence.names(cert) && !q.evidence.names(signer.Certificate)
}

// judgePins returns neither a signer nor a refusal if key is not pinned. One valid
// pin is enough, but one revoked pin condemns the key, even one that KeyInfo rules out.
func (q *inquiry) judgePins(key crypto.PublicKey) (signer *Signer, refusal *fault.Error) {
	for _, p := range q.allPins() {
		if !certs.SameKey(p.key, key) {
			continue
		}
		accepted, why := q.judgePinStatus(p)
		if why != nil && why.Cause == fault.Revoked {
			return nil, why
		}
		if p.ruledOut {
			continue
		}
		if expired := q.pinExpired(p.cert); expired != nil {
			why = expired
		}
		refusal = moreTelling(refusal, why)
		if why == nil && q.improves(signer, p.cert) {
			signer = accepted
		}
	}
	if signer != nil {
		return signer, nil
	}
	return nil, refusal
}

// judgePinStatus looks for the status of a pin. Only a path to a root can show that
// it is good, since nothing else says which key is its issuer's. Less shows that it is revoked.
func (q *inquiry) judgePinStatus(p pin) (*Signer, *fault.Error) {
	signer := &Signer{PublicKey: p.key, Certificate: p.cert}
	if !q.wantsStatus() {
		return signer, nil
	}
	if p.cert == nil {
		if q.evidence.RequireStatus {
			return nil, bareKeyUnchecked(p.key)
		}
		return signer, nil
	}
	q.claim.offered()
	leaf := q.trustedNode(p.cert)
	vouched, refusal := q.findPath(leaf)
	if refusal == nil {
		vouched.Certificate = p.cert // and not an equal one from the document
		return vouched, nil
	}
	if refusal.Cause == fault.Revoked || refusal.Cause == fault.Unchecked {
		return nil, refusal
	}
	if status := q.revocationOfTrusted(leaf, map[*node]*Status{}); status != nil {
		return nil, revoked(*status)
	}
	unknown := Status{Certificate: p.cert, Why: "it is trusted for itself, and does not lead to a trusted CA"}
	if q.evidence.RequireStatus {
		return nil, pinUnchecked(unknown)
	}
	signer.Statuses = []Status{unknown}
	return signer, nil
}

// judgeCertificate decides whether a certificate that came with the signature leads to a root.
func (q *inquiry) judgeCertificate(cert *x509.Certificate) (*Signer, *fault.Error) {
	if !q.config.HasAnchors() {
		return nil, notTrusted(cert)
	}
	return q.findPath(q.offeredNode(cert))
}

// offeredNodes returns the certificates that the document and the caller supply for this signature, in a fixed order.
func (q *inquiry) offeredNodes() []*node {
	if q.others != nil {
		return q.others
	}
	list := slices.Concat(q.claim.offered(), q.evidence.Certificates, q.config.Sources.Intermediates)
	slices.SortFunc(list, newestFirst)
	q.others = []*node{}
	for _, cert := range slices.CompactFunc(list, (*x509.Certificate).Equal) {
		if q.fatal != nil {
			break
		}
		if q.claim.carries(cert) {
			q.others = append(q.others, q.offeredNode(cert))
		} else {
			q.others = append(q.others, q.spareNode(cert))
		}
	}
	return q.others
}
