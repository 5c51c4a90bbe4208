package trust

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// This file words refusals. Nothing in it accepts a key.

// byWeight has the causes of a refusal, from that which says least about the signer.
var byWeight = []fault.Cause{fault.Untrusted, fault.Unsupported, fault.Expired, fault.Unchecked, fault.Revoked}

// moreTelling returns the refusal to report, of two that may be nil. Of equals that is the first.
func moreTelling(first, second *fault.Error) *fault.Error {
	if first == nil || second != nil && slices.Index(byWeight, second.Cause) > slices.Index(byWeight, first.Cause) {
		return second
	}
	return first
}

// stranger is the refusal of a key, which may be nil, that is not pinned and has no certificate in KeyInfo.
func (q *inquiry) stranger(key crypto.PublicKey) *fault.Error {
	unreadable := q.claim.Unreadable
	var e *fault.Error
	switch {
	case unreadable != nil:
		why := unreadable.Error()
		if own := fault.List(unreadable); len(own) > 0 {
			if own[0].Cause == fault.Unsupported { // No pin would help.
				return own[0]
			}
			why = own[0].Message
		}
		e = fault.Wrap(unreadable, fault.Untrusted,
			"no trusted key made this signature, and a certificate that it carries cannot be read: %.300s", why)
	case key != nil:
		e = fault.New(fault.Untrusted, "the %v key in KeyInfo is not trusted", certs.KeyAlgorithm(key))
	default:
		e = fault.New(fault.Untrusted, "no trusted key made this signature, and it does not carry its own")
	}
	e.PublicKey = key
	switch {
	case unreadable != nil:
		return fault.WithHint(e, "if you know the signer, pin its public key")
	case q.config.HasAnchors():
		return fault.WithRemedy(e, fault.PinSigner)
	}
	return fault.WithRemedy(e, fault.TrustSigner)
}

// notTrusted is the refusal of a certificate that is not pinned, when there is no CA.
func notTrusted(cert *x509.Certificate) *fault.Error {
	e := fault.New(fault.Untrusted, "the signer's certificate, %s, is not trusted", certs.Describe(cert))
	return fault.WithRemedy(about(cert, e), fault.TrustSigner)
}

// noPath is the refusal of a certificate that does not lead to a CA. Cause is crypto/x509's error for the same fault.
func noPath(leaf *x509.Certificate, cause error, why string) *fault.Error {
	e := fault.Wrap(cause, fault.Untrusted, "the signer's certificate, %s, does not lead to a trusted CA: %s",
		certs.Describe(leaf), why)
	return fault.WithRemedy(about(leaf, e), fault.TrustSigner)
}

// inChain rewords the *fault.Error about an algorithm or key in leaf's chain.
func inChain(leaf *x509.Certificate, err error) *fault.Error {
	e := *fault.List(err)[0]
	e.Message = "in the signer's chain, " + e.Message
	return about(leaf, &e)
}

// explainMismatch says why a value verified under no key. Mismatch is the error of the last key tried, if any was.
func (q *inquiry) explainMismatch(mismatch error) *fault.Error {
	changed := fault.Wrap(mismatch, fault.Signature, "the signature value does not match SignedInfo "+
		"under any trusted key: one of them has been changed, or another key made it")
	q.claim.offered()
	var refusal *fault.Error
	for _, p := range q.claimedPins(mismatch != nil) {
		why := cmp.Or(neverTried(p.key), q.pinExpired(p.cert))
		if why == nil {
			return changed
		}
		refusal = moreTelling(refusal, why)
	}
	for _, leaf := range q.claim.leaves {
		_, why := q.judgeCertificate(leaf)
		if why == nil || why.Cause == fault.Revoked || why.Cause == fault.Unchecked {
			why = neverTried(leaf.PublicKey)
		}
		if why == nil {
			return changed
		}
		refusal = moreTelling(refusal, why)
	}
	if q.claim.Unreadable != nil && (refusal == nil || refusal.Cause == fault.Untrusted && q.config.HasAnchors()) {
		return q.stranger(q.claim.Key) // the signer's may be the one that cannot be read
	}
	return cmp.Or(refusal, q.stranger(q.claim.Key))
}

// neverTried returns the refusal of a key that is never tried, or nil.
func neverTried(key crypto.PublicKey) *fault.Error {
	if err := certs.CheckKey(key, true); err != nil {
		return fault.List(err)[0]
	}
	return nil
}

// claimedPins returns the pins that the signature may be from, by its own word. If KeyInfo
// says nothing that is any of them, provided that one was of the right kind to be tried.
func (q *inquiry) claimedPins(tried bool) []pin {
	c := q.claim
	hasKey := len(c.leaves) > 0 || c.Key != nil
	silent := len(c.Certificates) == 0 && len(c.Names) == 0
	return slices.DeleteFunc(q.pins(), func(p pin) bool {
		switch {
		case hasKey:
			return !c.suggests(p.key)
		case silent:
			return !tried && neverTried(p.key) == nil && q.pinExpired(p.cert) == nil
		}
		return !p.named
	})
}
