package xades

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// This file decides what level LTA adds to LT.
//
// An authority's key can leak once its certificate has expired, and nobody revokes it then. So a token
// counts only if it is known to have existed while its authority was valid: because that is so now, or
// because a later archive timestamp, which counts, covers it and was made in time.

// An archiveToken is a token of an archive timestamp, with the imprint that it should have.
type archiveToken struct {
	token   *timestamp.Token
	imprint *imprint
}

// An archiveChain has the archive timestamps that count, from the last in the signature to the first.
type archiveChain []link

type link struct {
	stamp
	authority *trust.Signer
}

// checkArchives sets q.renewBy, if level LTA is demanded and the chain protects the signature's proven time.
func (q *qualifiedSignature) checkArchives() error {
	if q.Level < LTA || !q.mayBeArchived() { // Without a proof or sound references, it has failed already.
		return nil
	}
	chain, refusal, err := q.walkBack()
	switch {
	case len(chain) == 0 && refusal != nil && !fault.IsFatal(err):
		return refusal
	case err != nil:
		return err
	case len(chain) == 0:
		missing := fault.New(fault.Timestamp, "no archive timestamp covers the signature timestamp")
		return fault.WithHint(missing, "extend the signature to level LTA, while that timestamp's authority is valid")
	}
	q.renewBy, err = q.lapse(chain)
	return err
}

// walkBack returns the archive timestamps that count, which may be none, and why the last of the others does not.
// Its error is nil if all are sound, and if the signature timestamp is known to have existed in time.
func (q *qualifiedSignature) walkBack() (chain archiveChain, refusal, err error) {
	stamps, err := q.soundArchives()
	if err != nil {
		return nil, nil, err
	}
	for _, s := range slices.Backward(stamps) {
		if s.position < q.proof.position {
			break
		}
		authority, err := q.judgeUnder(chain, s)
		switch {
		case fault.IsFatal(err):
			return nil, nil, err
		case err == nil:
			chain = append(chain, link{s, authority})
		case refusal == nil:
			refusal = err
		}
	}
	_, err = q.judgeUnder(chain, q.proof.stamp)
	return chain, refusal, err
}

// judgeUnder decides whether the authority of s was trusted, both at the
// token's time and at the earliest time by which the token is known to exist.
func (q *qualifiedSignature) judgeUnder(chain archiveChain, s stamp) (*trust.Signer, error) {
	if err := q.chargeCarried(); err != nil {
		return nil, err
	}
	evidence := q.evidenceAt(s.token.Time)
	if _, err := s.judgeAt(q.authorities, evidence); err != nil {
		return nil, untrustedAuthority(s, err)
	}
	evidence.Time = chain.existedBy(s, q.opts.Now)
	evidence.RequireStatus = q.opts.Trust.RequireStatus
	authority, err := s.judgeAt(q.authorities, evidence)
	if err != nil {
		return nil, notRenewed(s, evidence.Time, err)
	}
	return authority, nil
}

// evidenceAt returns what an authority is judged with, as of the given time.
func (q *qualifiedSignature) evidenceAt(at time.Time) trust.Evidence {
	evidence := evidenceOf(q.carried.Join(q.fetched), q.opts.Now)
	evidence.Time = at
	return evidence
}

// existedBy returns the earliest time by which s is known to exist, to someone who verifies at the given time.
func (c archiveChain) existedBy(s stamp, earliest time.Time) time.Time {
	for _, later := range c {
		if later.position > s.position && later.token.Time.Before(earliest) {
			earliest = later.token.Time
		}
	}
	return earliest
}

// notRenewed words the refusal of an authority as of the time by which its token is known to exist.
func notRenewed(s stamp, existed time.Time, refusal error) error {
	stated, known := s.token.Time.Format(time.RFC3339), existed.UTC().Format(time.RFC3339)
	if errors.Is(refusal, fault.Unchecked) {
		return recast(refusal, fault.Unchecked, "for the authority of the timestamp of "+stated+", as of "+known)
	}
	err := recast(refusal, fault.Timestamp, "the timestamp of "+stated+" was not renewed before "+known)
	if e, ok := errors.AsType[*fault.Error](err); ok {
		fault.SetHint(e, "nothing mends a late renewal; level LT does not ask for one, and relies on the old key's secrecy")
	}
	return err
}

// lapse returns the last end of an authority at which the chain still holds, or else the time of verifying. It need
// not be the latest end: that authority may be revoked or withdrawn by then, or have made its token too late.
func (q *qualifiedSignature) lapse(chain archiveChain) (time.Time, error) {
	var ends []time.Time
	for _, l := range chain {
		if err := q.chargeCarried(); err != nil {
			return time.Time{}, err
		}
		if end := l.lastValid(q.outlook, q.evidenceAt(q.opts.Now)); end.After(q.opts.Now) {
			ends = append(ends, end)
		}
	}
	slices.SortFunc(ends, time.Time.Compare)
	for _, end := range slices.Backward(slices.CompactFunc(ends, time.Time.Equal)) {
		if holds, err := q.willHold(chain, end); holds || err != nil {
			return end, err
		}
	}
	return q.opts.Now, nil
}

// lastValid returns when the first certificate in the authority's chain expires, unless another chain takes over
// then, as that of a renewed CA does. If the judge fails for any reason, the date is only the earlier for it.
func (l link) lastValid(judge *trust.Judge, evidence trust.Evidence) time.Time {
	byEnd := func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }
	end := slices.MinFunc(l.authority.Chains[0], byEnd).NotAfter
	if end.Before(l.signer.NotAfter) {
		evidence.Time = end.Add(time.Second)
		if next, err := l.judgeAt(judge, evidence); err == nil {
			return link{l.stamp, next}.lastValid(judge, evidence)
		}
	}
	return end
}

// willHold walks back a chain that holds now, as of a later time and by what is known today. Its error is fatal.
func (q *qualifiedSignature) willHold(chain archiveChain, later time.Time) (holds bool, err error) {
	var kept archiveChain
	for _, l := range append(slices.Clip(chain), link{stamp: q.proof.stamp}) {
		holds = true
		if existed := kept.existedBy(l.stamp, later); !existed.Equal(chain.existedBy(l.stamp, q.opts.Now)) {
			_, refusal := l.judgeAt(q.authorities, q.evidenceAt(existed))
			if err := cmp.Or(q.chargeCarried(), refusal); fault.IsFatal(err) {
				return false, err
			}
			holds = refusal == nil
		}
		if holds {
			kept = append(kept, l)
		}
	}
	return holds && len(kept) > 1, nil // The signature timestamp came last, and needs an archive timestamp too.
}

// soundArchives returns the archive timestamps in the signature's order, if all are sound.
func (q *qualifiedSignature) soundArchives() ([]stamp, error) {
	if err := q.readAllArchives(); err != nil {
		return nil, err
	}
	if q.unreadArchive != nil {
		return nil, q.unreadArchive
	}
	stamps := make([]stamp, len(q.archives))
	for i, a := range q.archives {
		var err error
		if stamps[i], err = q.checkToken(a.token, a.imprint.sum, a.imprint.position); err != nil {
			return nil, q.unsoundArchive(i, err)
		}
	}
	return stamps, nil
}

func (q *qualifiedSignature) unsoundArchive(i int, err error) error {
	context := fmt.Sprintf("archive timestamp %d of %d is not sound", i+1, len(q.qualifying.Unsigned.Archives))
	return recast(err, fault.Timestamp, context)
}

// mayBeArchived reports whether the signature is sound enough for its archive timestamps to be worth the work.
func (q *qualifiedSignature) mayBeArchived() bool {
	fails := func(r *verify.Reference) bool { return !r.Holds() }
	return q.hasProvenTime() && len(q.signature.References) > 0 && !slices.ContainsFunc(q.signature.References, fails)
}

// readAllArchives reads the tokens of all the signatures, whose imprints
// then share their passes. It does so once, and its error is fatal.
func (v *validation) readAllArchives() error {
	if v.archivesAreRead {
		return nil
	}
	v.archivesAreRead = true
	var wanted imprints
	for _, q := range v.signatures {
		if !q.mayBeArchived() {
			continue
		}
		if err := q.chargeTokens(max(len(q.qualifying.Unsigned.Archives)-1, 0)); err != nil {
			return err
		}
		q.unreadArchive = q.readArchives(&wanted)
	}
	return wanted.compute(v.doc.Scanner)
}

func (q *qualifiedSignature) readArchives(wanted *imprints) error {
	for i, listed := range q.qualifying.Unsigned.Archives {
		token, err := timestamp.Parse(listed.Token)
		if err = cmp.Or(listed.Err, err); err != nil {
			return q.unsoundArchive(i, err)
		}
		m := &imprint{algorithms: algorithms{listed.Method, token.Hash}, position: listed.Position, older: !listed.Is141}
		wanted.add(q.signature, q.found, m)
		q.archives = append(q.archives, archiveToken{token, m})
	}
	return nil
}
