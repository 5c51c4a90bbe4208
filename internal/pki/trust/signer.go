package trust

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/x509"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// A verifiedValue is a signature value that has verified under a trusted key.
type verifiedValue struct{ digest, value string }

// A candidate is a key that may have made a signature.
type candidate struct {
	key    crypto.PublicKey
	pinned bool // or else KeyInfo offers it
}

// FindSigner returns the trusted key under which value verifies. It tries those that claim names first.
// The error is a *fault.Error that the caller may change, or a fatal one.
func (j *Judge) FindSigner(claim *Claim, value Value, evidence Evidence) (*Signer, error) {
	signer, refusal := j.findSigner(j.newInquiry(claim, evidence), value)
	return j.conclude(claim, signer, refusal)
}

// Accept judges a key that is known to have signed, as FindSigner would. The first
// of offered that holds the key is its certificate, and the others may lead to a root.
func (j *Judge) Accept(key crypto.PublicKey, offered []*x509.Certificate, evidence Evidence) (*Signer, error) {
	claim := &Claim{Key: key, parsed: append([]*x509.Certificate{}, offered...)}
	for _, cert := range offered {
		claim.Certificates = append(claim.Certificates, cert.Raw)
		if claim.leaves == nil && certs.SameKey(certs.PublicKey(cert), key) {
			claim.leaves = []*x509.Certificate{cert}
		}
	}
	signer, refusal := j.newInquiry(claim, evidence).judge(key, claim.leaves)
	return j.conclude(claim, signer, refusal)
}

// conclude is the only way out of a Judge.
func (j *Judge) conclude(claim *Claim, signer *Signer, refusal *fault.Error) (*Signer, error) {
	if refusal != nil {
		// Even with no key to try, the report holds a stranger's certificate, which can be large.
		j.charge(1 + claim.Size/UsualClaimBytes)
	}
	switch {
	case j.fatal != nil:
		return nil, j.fatal
	case refusal != nil:
		own := *refusal // a copy, since each signature gives it a Path
		return nil, &own
	}
	j.lastKey = signer.PublicKey
	signer.Offered = claim.parsed
	return signer, nil
}

func (j *Judge) findSigner(q *inquiry, value Value) (*Signer, *fault.Error) {
	firstRefusal := j.failedKeys == 0
	for _, cert := range q.evidence.Certificates {
		if q.evidence.names(cert) && !q.claim.carries(cert) {
			q.claim.Certificates = append(q.claim.Certificates, cert.Raw)
		}
	}
	if !q.isOnePin() { // else nothing needs parsing
		q.claim.offered()
	}
	if key := j.replayed(value); key != nil {
		return q.judgeValue(key, value)
	}
	var refusal *fault.Error
	var mismatch error
	missedPins := 0
	prepaid := 1 // a refusal counts as one key in any case
	for _, c := range q.candidates(value.Scheme.Key) {
		if !j.charge(0) {
			break
		}
		if err := value.Verify(c.key); err != nil {
			mismatch = err
		} else {
			signer, why := q.judgeValue(c.key, value)
			if why == nil || c.pinned {
				return signer, why
			}
			// Anyone can make a second key under which an ECDSA value verifies, so the search goes on.
			refusal = moreTelling(refusal, why)
		}
		if c.pinned {
			missedPins += checkCost(c.key)
			continue
		}
		j.charge(checkCost(c.key) - prepaid)
		prepaid = 0
	}
	if !firstRefusal { // one refusal gets its verdict, however many keys are pinned
		j.charge(max(missedPins-prepaid, 0))
	}
	if refusal != nil {
		return nil, refusal
	}
	return nil, q.explainMismatch(mismatch)
}

// replayed returns the key under which the very value has verified before, or nil.
func (j *Judge) replayed(value Value) crypto.PublicKey {
	if j.verified == nil {
		return nil
	}
	return j.verified[verifiedValue{string(value.Digest), string(value.Bytes)}]
}

func (j *Judge) remember(value Value, key crypto.PublicKey) {
	if j.lastKey != nil { // a document with one signature has nothing to remember
		put(&j.verified, verifiedValue{string(value.Digest), string(value.Bytes)}, key)
	}
}

// judgeValue judges the key under which value has verified.
func (q *inquiry) judgeValue(key crypto.PublicKey, value Value) (*Signer, *fault.Error) {
	signer, refusal := q.judge(key, q.claim.holding(key))
	if refusal != nil {
		return nil, refusal
	}
	if cert := signer.Certificate; cert != nil {
		if err := value.Scheme.CheckAllowedBy(cert); err != nil {
			return nil, about(cert, fault.List(err)[0])
		}
	}
	q.remember(value, key)
	return signer, nil
}

// isOnePin reports whether the only certificate in KeyInfo is a pinned one.
func (q *inquiry) isOnePin() bool {
	return len(q.claim.Certificates) == 1 && slices.ContainsFunc(q.config.Certificates, q.claim.carries)
}

// candidates lists the keys of one kind that are worth a try, likeliest first.
// The order decides what the search costs, and not its outcome.
func (q *inquiry) candidates(kind x509.PublicKeyAlgorithm) []candidate {
	var named, offered, others []candidate
	for _, p := range q.pins() {
		if certs.KeyAlgorithm(p.key) != kind || certs.CheckKey(p.key, true) != nil {
			continue
		}
		if p.named {
			named = append(named, candidate{p.key, true})
		} else {
			others = append(others, candidate{p.key, true})
		}
	}
	// With no CA to lead to, a stranger's key is tried only to learn which of several the error should name.
	if q.config.HasAnchors() || len(q.claim.leaves) > 1 {
		for _, cert := range slices.Concat(q.claim.leaves, q.claim.parsed) {
			key := cert.PublicKey
			if certs.KeyAlgorithm(key) != kind || certs.CheckUsable(key) != nil || cert.IsCA && !certs.MaySign(cert) {
				continue
			}
			isKey := func(c candidate) bool { return certs.SameKey(c.key, key) }
			if !slices.ContainsFunc(named, isKey) && !slices.ContainsFunc(offered, isKey) {
				offered = append(offered, candidate{key: key})
			}
		}
	}
	for _, list := range [][]candidate{named, offered, others} {
		if i := slices.IndexFunc(list, func(c candidate) bool { return certs.SameKey(c.key, q.lastKey) }); i > 0 {
			list[0], list[i] = list[i], list[0]
		}
	}
	return slices.Concat(named, offered, others)
}

// slowCurveCost is what a check on a curve outside crypto/ecdsa counts as, in keys.
// brainpoolP512r1 takes about six times as long as P-521.
const slowCurveCost = 4

// checkCost is what a check under a key counts as, in keys.
func checkCost(key crypto.PublicKey) int {
	if ec, ok := key.(*ecdsa.PublicKey); ok && certs.VerifyOnly(ec.Curve) {
		return slowCurveCost
	}
	return 1
}
