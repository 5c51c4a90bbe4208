package xades

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/xml/xstime"
	"github.com/xmlcsr/xmlcsr/xades/internal/properties"
)

// A stamp is a sound token. Its signer may be anybody.
type stamp struct {
	token    *timestamp.Token
	signer   *x509.Certificate
	position int // of its property, in a signature that was read
}

// valuesOf returns what came with a token.
func valuesOf(token *timestamp.Token) properties.Values {
	return properties.Values{Certificates: token.Certificates, CRLs: token.CRLs}
}

// A proof is the earliest stamp by a trusted authority.
type proof struct {
	stamp
	authority *trust.Signer
}

// proveTime sets q.proof, if a time is proven. Its error says what the timestamps lack for the level.
func (q *qualifiedSignature) proveTime() error {
	stamps, err := q.soundStamps()
	q.unsound = err
	switch {
	case err != nil:
	case len(stamps) == 0:
		err = fault.WithRemedy(fault.New(fault.Timestamp, "the signature has no timestamp"), fault.AddTimestamp)
	case q.hasAuthorities():
		err = q.findProof(stamps)
	}
	switch {
	case q.proof != nil:
		return q.requireAuthorityStatus()
	case q.Level == B && !fault.IsFatal(err):
		return nil
	}
	return err
}

// soundStamps returns the signature timestamps, earliest first, if all are sound.
func (q *qualifiedSignature) soundStamps() ([]stamp, error) {
	listed := q.qualifying.Unsigned.Timestamps
	if len(listed) == 0 {
		return nil, nil
	}
	if err := q.chargeTokens(len(listed) - 1); err != nil {
		return nil, err
	}
	stamps := make([]stamp, len(listed))
	for i := range listed {
		var err error
		if stamps[i], err = q.checkStamp(listed[i]); err != nil {
			context := fmt.Sprintf("signature timestamp %d of %d is not sound", i+1, len(listed))
			return nil, cmp.Or(q.chargeTokens(1), recast(err, fault.Timestamp, context))
		}
	}
	slices.SortStableFunc(stamps, func(a, b stamp) int { return a.token.Time.Compare(b.token.Time) })
	return stamps, nil
}

// chargeTokens counts tokens against Limits.Keys, since anyone can add them and each costs a signature check.
// One sound token for each signature is free.
func (v *validation) chargeTokens(count int) error {
	v.spareTokens += count
	return limit.Check(v.spareTokens, v.doc.Limits.Keys, "Keys", "timestamps that are unsound or more than are needed")
}

// chargeCarried counts the work of hashing all that the signature carries, which one token can cause.
func (q *qualifiedSignature) chargeCarried() error {
	return q.doc.Scanner.Budget.Charge(q.carried.Size())
}

func (q *qualifiedSignature) checkStamp(listed properties.Timestamp) (stamp, error) {
	if listed.Err != nil {
		return stamp{}, listed.Err
	}
	message, err := q.doc.Canonical(q.signature.Syntax.Value, listed.Method)
	if err != nil {
		return stamp{}, err
	}
	token, err := timestamp.Parse(listed.Token)
	if err != nil {
		return stamp{}, err
	}
	return q.checkToken(token, certs.Sum(token.Hash, message), listed.Position)
}

// checkToken is [timestamp.Token.Check] of a token in the signature.
func (q *qualifiedSignature) checkToken(token *timestamp.Token, digest []byte, position int) (stamp, error) {
	if err := q.chargeCarried(); err != nil {
		return stamp{}, err
	}
	known := slices.Concat(q.carried.Certificates, q.knownAuthorities())
	signer, err := token.Check(digest, known, q.doc.AllowWeak)
	return stamp{token, signer, position}, err
}

func rawOf(list []*x509.Certificate) (ders [][]byte) {
	for _, cert := range list {
		ders = append(ders, cert.Raw)
	}
	return ders
}

// findProof takes the first stamp whose authority is trusted.
func (q *qualifiedSignature) findProof(stamps []stamp) error {
	evidence := evidenceOf(q.carried, q.opts.Now)
	var refusals []error
	for _, s := range stamps {
		if err := q.chargeCarried(); err != nil {
			return err
		}
		authority, err := s.judge(q.authorities, evidence)
		if err == nil {
			q.proof = &proof{s, authority}
			return nil
		}
		if fault.IsFatal(err) {
			return err
		}
		if errors.Is(err, fault.Revoked) {
			q.revoked = append(q.revoked, s)
		}
		refusals = append(refusals, untrustedAuthority(s, err))
	}
	return errors.Join(refusals...)
}

// judge decides whether the stamp's signer was a trusted authority at the stamp's time.
func (s stamp) judge(authorities *trust.Judge, evidence trust.Evidence) (*trust.Signer, error) {
	evidence.Time = s.token.Time
	evidence.SignerChoseTime = true
	return s.judgeAt(authorities, evidence)
}

// judgeAt decides that for the time of the evidence.
func (s stamp) judgeAt(authorities *trust.Judge, evidence trust.Evidence) (*trust.Signer, error) {
	if s.token.Time.After(evidence.Now.Add(trust.ClockSkew)) {
		e := fault.New(fault.Timestamp, "the timestamp of %s is dated after the time of verifying, %s",
			s.token.Time.Format(time.RFC3339), evidence.Now.UTC().Format(time.RFC3339))
		return nil, fault.WithRemedy(e, fault.OtherTime)
	}
	authority, err := authorities.Accept(certs.PublicKey(s.signer), []*x509.Certificate{s.signer}, evidence)
	if err != nil {
		return nil, err
	}
	if ca := certs.ForbidsPurpose(authority.Chains[0], x509.ExtKeyUsageTimeStamping); ca != nil {
		return nil, fault.New(fault.Untrusted,
			"the extended key usage of the CA %s does not allow timestamps", certs.Describe(ca))
	}
	return authority, nil
}

// untrustedAuthority words a refusal from package trust, which speaks of signers, for an authority.
func untrustedAuthority(s stamp, refusal error) error {
	if errors.Is(refusal, fault.Timestamp) { // It is about the token.
		return refusal
	}
	what := "the timestamp of " + s.token.Time.Format(time.RFC3339) + " is not by a trusted authority"
	if errors.Is(refusal, fault.Revoked) {
		return errors.Join(fault.New(fault.Timestamp, "%s", what), refusal)
	}
	err := recast(refusal, fault.Timestamp, what)
	if e, ok := errors.AsType[*fault.Error](err); ok && fault.RemedyOf(e) != fault.AllowWeak {
		return fault.WithRemedy(e, fault.TrustAuthority)
	}
	return err
}

// requireAuthorityStatus judges the authority again if a status is required. It is a step of
// its own so that a missing status changes neither the proven time nor the cause.
func (q *qualifiedSignature) requireAuthorityStatus() error {
	if q.Level < LT && !q.opts.Trust.RequireStatus {
		return nil
	}
	evidence := evidenceOf(q.carried, q.opts.Now)
	evidence.RequireStatus = true
	authority, err := q.proof.judge(q.authorities, evidence)
	if err != nil {
		return recast(err, fault.Unchecked, "in the timestamp authority's chain")
	}
	q.proof.authority = authority
	return nil
}

// recast returns err under another cause, and with context before its message. A fatal error stays as it is.
func recast(err error, cause fault.Cause, context string) error {
	if fault.IsFatal(err) {
		return err
	}
	inner, ok := errors.AsType[*fault.Error](err)
	if !ok {
		return fault.Wrap(err, cause, "%s: %v", context, err)
	}
	outer := *inner
	outer.Cause = cause
	outer.Message = context + ": " + inner.Message
	// These two stand for the signer of the signature.
	outer.Certificate = nil
	outer.PublicKey = nil
	return &outer
}

// checkCreated refuses a signature that binds a creation time after its proven time.
func (q *qualifiedSignature) checkCreated() error {
	if q.proof == nil {
		return nil
	}
	for _, g := range q.signature.Grants() {
		if !g.IsBound() {
			continue
		}
		if err := q.proof.checkCreated(g.Reference().Input.Binding().Created.Time); err != nil {
			err.Path = g.Created().String()
			return err
		}
	}
	return nil
}

// checkCreated returns an error unless some reading of the creation time is before the stamp.
func (s stamp) checkCreated(text string) *fault.Error {
	created, err := xstime.Parse(text)
	if err == nil && !created.Earliest().After(s.token.Time.Add(s.token.Accuracy+trust.ClockSkew)) {
		return nil
	}
	return fault.New(fault.Created, "the document claims to be created at %.60s, but a timestamp shows it signed by %s",
		text, s.token.Time.Format(time.RFC3339))
}
