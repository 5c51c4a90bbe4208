package trust

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// A candidate is a trusted key that may have made a signature.
type candidate struct {
	cert    *x509.Certificate // nil for a bare key
	key     crypto.PublicKey
	chains  [][]*x509.Certificate
	named   bool         // KeyInfo points to it
	expired *fault.Error // why it is not valid at the time
}

// A verifiedValue is a signature value that has verified.
type verifiedValue struct{ digest, value string }

// FindSigner returns the trusted key under which value verifies. It tries those that claim names first.
// The error is a *fault.Error that the caller may change, or a fatal one.
func (j *Judge) FindSigner(claim *Claim, value Value, evidence Evidence) (*Signer, error) {
	candidates, chainErr := j.candidates(claim, evidence)
	if fault.IsFatal(chainErr) {
		return nil, chainErr
	}
	if key := j.verified[verifiedValue{string(value.Digest), string(value.Bytes)}]; key != nil {
		// A replay costs no more tries.
		candidates = slices.DeleteFunc(candidates, func(c candidate) bool { return !certs.SameKey(c.key, key) })
	}
	var failed error
	misses := 0
	for _, c := range candidates {
		if certs.KeyAlgorithm(c.key) != value.Algorithm {
			continue
		}
		if err := certs.CheckKey(c.key, true); err != nil {
			failed = cmp.Or(failed, err)
			continue
		}
		failed = j.verify(value, c.key)
		if failed == nil {
			return j.admit(c, candidates, claim)
		}
		misses++
		if err := j.ctx.Err(); err != nil {
			return nil, err
		}
	}
	if j.failedKeys == 0 { // one refusal gets its verdict, however many keys are pinned
		misses = 0
	}
	// Even with no key to try, the report holds a stranger's certificate, which can be large.
	if err := j.chargeKeys(max(1+claim.Size/UsualClaimBytes, misses)); err != nil {
		return nil, err
	}
	return nil, fresh(j.refusal(claim, candidates, chainErr, failed))
}

// Accept judges a key that is known to have signed, as FindSigner would. Offered
// are the certificates that came with it, in any order.
func (j *Judge) Accept(key crypto.PublicKey, offered []*x509.Certificate, evidence Evidence) (*Signer, error) {
	claim := &Claim{Key: key, parsed: []*x509.Certificate{}}
	own := slices.IndexFunc(offered, func(cert *x509.Certificate) bool { return certs.SameKey(cert.PublicKey, key) })
	if own >= 0 {
		claim.parsed = slices.Clone(offered)
		claim.parsed[0], claim.parsed[own] = claim.parsed[own], claim.parsed[0]
	}
	for _, cert := range claim.parsed {
		claim.Certificates = append(claim.Certificates, cert.Raw)
	}
	candidates, chainErr := j.candidates(claim, evidence)
	if fault.IsFatal(chainErr) {
		return nil, chainErr
	}
	for _, c := range candidates {
		if certs.SameKey(c.key, key) {
			return j.admit(c, candidates, claim)
		}
	}
	return nil, fresh(j.refusal(claim, nil, chainErr, nil))
}

// admit finishes the judgement of the candidate whose key made the signature.
func (j *Judge) admit(c candidate, candidates []candidate, claim *Claim) (*Signer, error) {
	if c.expired != nil {
		// KeyInfo may name the old certificate of a key that is still trusted.
		i := slices.IndexFunc(candidates, func(other candidate) bool {
			return other.expired == nil && certs.SameKey(other.key, c.key)
		})
		if i < 0 {
			return nil, fresh(c.expired)
		}
		c = candidates[i]
	}
	if err := certs.CheckKey(c.key, j.config.AllowWeak); err != nil {
		return nil, err
	}
	j.lastKey = c.key
	return &Signer{PublicKey: c.key, Certificate: c.cert, Chains: c.chains, Offered: claim.parsed}, nil
}

func (j *Judge) verify(value Value, key crypto.PublicKey) error {
	if j.lastKey == nil { // a document with one signature has nothing to remember
		return value.Verify(key)
	}
	id := verifiedValue{string(value.Digest), string(value.Bytes)}
	if certs.SameKey(j.verified[id], key) {
		return nil
	}
	if err := value.Verify(key); err != nil {
		return err
	}
	if j.verified == nil {
		j.verified = map[verifiedValue]crypto.PublicKey{}
	}
	j.verified[id] = key
	return nil
}

// candidates lists the trusted keys, likeliest first. Its error says why the
// claimed certificate does not lead to a root.
func (j *Judge) candidates(claim *Claim, evidence Evidence) (list []candidate, err error) {
	exact := false
	for _, cert := range j.config.Certificates {
		c := candidate{cert: cert, key: cert.PublicKey, named: claim.carries(cert)}
		if !j.config.AllowExpired {
			c.expired = outOfDate(cert, evidence.Time, fault.AllowExpired)
		}
		exact = exact || c.named && c.expired == nil && len(claim.Certificates) == 1
		list = append(list, c)
	}
	if j.config.OnlyNamed && (len(claim.Certificates) > 0 || claim.Unreadable != nil) {
		list = slices.DeleteFunc(list, func(c candidate) bool { return !c.named })
	}
	for _, key := range j.config.PublicKeys {
		list = append(list, candidate{key: key})
	}
	if !exact { // else nothing needs parsing
		leaf, key := claim.signer()
		for i := range list {
			c := &list[i]
			c.named = c.named || certs.SameKey(c.key, key) || claim.names(c.cert)
		}
		if leaf != nil && len(j.config.Roots) > 0 {
			verdict, fatal := j.chain(slices.Concat(claim.offered(), evidence.Certificates), evidence.Time)
			if fatal != nil {
				return nil, fatal
			}
			if verdict.refusal == nil || verdict.refusal.Cause == fault.Expired {
				list = append(list, candidate{cert: leaf, key: key, chains: verdict.chains, named: true, expired: verdict.refusal})
			} else {
				err = verdict.refusal
			}
		}
	}
	slices.SortStableFunc(list, func(a, b candidate) int { return j.rank(a) - j.rank(b) })
	return list, err
}

// rank is lower for a likelier candidate.
func (j *Judge) rank(c candidate) int {
	rank := 0
	for _, worse := range []bool{!c.named, c.expired != nil, !certs.SameKey(c.key, j.lastKey)} {
		rank *= 2
		if worse {
			rank++
		}
	}
	return rank
}

// refusal says why no candidate verified.
func (j *Judge) refusal(claim *Claim, candidates []candidate, chainErr, failed error) *fault.Error {
	cert, key := claim.signer()
	signers := candidates // those that the signature may be from, by its own word
	if key != nil || len(claim.Certificates) > 0 || len(claim.Names) > 0 {
		signers = slices.DeleteFunc(slices.Clone(candidates), func(c candidate) bool {
			return !certs.SameKey(c.key, key) && (key != nil || !c.named)
		})
	}
	if len(signers) > 0 {
		if own := fault.List(failed); len(own) > 0 {
			return own[0]
		}
		if !slices.ContainsFunc(signers, func(c candidate) bool { return c.expired == nil }) {
			return signers[0].expired
		}
		if failed != nil || signers[0].named {
			return fault.Wrap(failed, fault.Signature, "the signature value does not match SignedInfo under any trusted key: "+
				"one of them has been changed, or another key made it")
		}
	}
	e := fault.Wrap(claim.Unreadable, fault.Untrusted, "no trusted key made this signature, and it does not carry its own")
	switch {
	case chainErr != nil:
		e = fresh(fault.List(chainErr)[0])
	case cert != nil:
		e.Message = "the signer's certificate, " + certs.Describe(cert) + ", is not trusted"
	case key != nil:
		e.Message = fmt.Sprintf("the %v key in KeyInfo is not trusted", certs.KeyAlgorithm(key))
	}
	e.Certificate = cert
	e.PublicKey = key
	_, noIssuer := errors.AsType[x509.UnknownAuthorityError](chainErr)
	switch {
	case e.Hint != "":
		return e
	case len(j.config.Roots) > 0 && cert == nil:
		return fault.WithRemedy(e, fault.PinSigner)
	case noIssuer:
		return fault.WithRemedy(e, fault.NameIntermediate)
	}
	return fault.WithRemedy(e, fault.TrustSigner)
}
