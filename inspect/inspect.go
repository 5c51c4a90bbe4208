// Package inspect shows a document as a tree: who signed each part, what it is
// bound to, what failed and why, and what nobody signed.
//
// A report is for people. A program decides with [dsig.Verifier], and reads
// content from its Result.
package inspect

import (
	"cmp"
	"context"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"errors"
	"io"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// A Report is the picture of one document. It holds no reference to the input.
type Report struct {
	// Title names the document in the output. It is the caller's to set.
	Title string
	// Err is the verifier's verdict. With no trusted key it is never nil.
	Err error
	// Intact reports whether there is a signature and all signatures and requirements
	// hold. If the verifier trusts no key, that is under the keys that the
	// signatures themselves carry, which a forger can supply as well as anyone.
	Intact bool

	anonymous   bool // the verifier trusts no key
	webEncoding bool
	signatures  []*signature
	problems    []*dsig.Error // other than the signatures' own
	nodes       []*node       // the root, and the instructions around it
	totals      [levelCount]int
	comments    int
}

// New verifies the first size bytes of r with v, and reports on the very bytes
// that it verified. A document that fails is no error: see [Report.Err]. The
// errors are those with which [dsig.Verifier.VerifyStream] reaches no verdict,
// and [dsig.ErrLimit] for a tree that cannot be shown without hiding a status.
//
// If v is nil or trusts no key, each signature is checked under the key that it
// carries, and the report says that the signers are not authenticated.
func New(ctx context.Context, r io.ReaderAt, size int64, v *dsig.Verifier) (*Report, error) {
	v = cmp.Or(v, new(dsig.Verifier))
	given := *v
	anonymous := len(v.Certificates)+len(v.PublicKeys)+len(v.Roots) == 0 && v.Lists.IsZero()
	if anonymous {
		given.Dump = nil // references are read only on the second pass
		given.Limits.Keys = keyTrials(v.Limits)
	}
	result, err := given.VerifyStream(ctx, r, size)
	if result == nil {
		return nil, err
	}
	report := &Report{Err: err, anonymous: anonymous}
	first := result
	carried := withCarriedKeys(*v, first)
	if anonymous && (len(carried.PublicKeys) > 0 || v.Dump != nil) {
		result, err = carried.VerifyStream(ctx, r, size)
		if result == nil {
			return nil, err
		}
		if len(result.Signatures) != len(first.Signatures) {
			return nil, dsig.ErrChanged
		}
	}
	report.Intact = err == nil
	report.webEncoding = result.WebEncoding
	own := map[*dsig.Error]bool{}
	for i, s := range result.Signatures {
		report.signatures = append(report.signatures, describe(i+1, s, claimed(first.Signatures[i]), report.anonymous))
		for _, e := range dsig.Errors(s.Err) {
			own[e] = true
		}
	}
	for _, e := range dsig.Errors(err) {
		if !own[e] {
			report.problems = append(report.problems, e)
		}
	}
	if err := report.buildTree(result); err != nil {
		return nil, err
	}
	return report, nil
}

// claimed returns the error that holds the key and certificate which an unauthenticated signature carries.
func claimed(s *dsig.Signature) *dsig.Error {
	if e, ok := errors.AsType[*dsig.Error](s.Err); ok {
		return e
	}
	return new(dsig.Error)
}

// A broken signature is tried under every other signer's key, so a reformatted
// document of n signers takes n² trials. This factor on Limits.Keys allows some 45 signers.
const keyTrialFactor = 16

// keyTrials returns the limit on keys for a verifier that trusts none. The max guards against overflow.
func keyTrials(l dsig.Limits) int {
	n := cmp.Or(l.Keys, limit.Keys)
	return max(n, n*keyTrialFactor)
}

// withCarriedKeys returns v with the keys that the signatures of result carry.
func withCarriedKeys(v dsig.Verifier, result *dsig.Result) *dsig.Verifier {
	v.PublicKeys = nil
	v.Limits.Keys = keyTrials(v.Limits)
	seen := map[string]bool{}
	for _, s := range result.Signatures {
		key := claimed(s).PublicKey
		switch key := key.(type) {
		case *ecdsa.PublicKey, ed25519.PublicKey:
		case *rsa.PublicKey:
			if key.N.BitLen() > limit.RSABits {
				continue
			}
		default:
			continue
		}
		if der := certs.MarshalKey(key); der != nil && !seen[string(der)] {
			seen[string(der)] = true
			v.PublicKeys = append(v.PublicKeys, key)
		}
	}
	return &v
}
