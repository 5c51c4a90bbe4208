package xades

import (
	"cmp"
	"crypto"
	"errors"
	"slices"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
	"github.com/xmlcsr/xmlcsr/xades/internal/properties"
)

// This file adds archive timestamps (EN 319 132-1 §5.5.2.2). Each covers all that stands before it, so
// the status goes into the document first, and the imprint is then computed as a verifier will compute it.

// A renewal is one signature that is to get an archive timestamp, its first or a later one.
type renewal struct {
	*collector
	index   int         // among those that are judged
	hash    crypto.Hash // of the last timestamp, so that the new one is no weaker
	imprint *imprint
	renewBy time.Time // as it was before; zero if there was no such date
}

// archive is [validation.extend] for level LTA.
func (v *validation) archive(original *parse.Document, evidence Evidence) (*parse.Document, error) {
	if slices.ContainsFunc(v.signatures, func(q *qualifiedSignature) bool { return q.signature.IsRedactable() }) {
		return nil, errArchivesRedactable()
	}
	var renewals []*renewal
	var status edit
	for i, q := range v.signatures {
		r, err := q.startRenewal(evidence, len(q.qualifying.Unsigned.Archives)+1)
		if err != nil {
			return nil, err
		}
		if r == nil {
			continue
		}
		r.index = i
		renewals = append(renewals, r)
		if err := q.addTo(&status, r.collector); err != nil {
			return nil, err
		}
	}
	if len(renewals) == 0 {
		return original, nil
	}
	withStatus, next, err := v.apply(original, &status, evidence.requirement(LT), evidence)
	if err != nil {
		return nil, err
	}
	return next.addArchives(withStatus, renewals, evidence)
}

// startRenewal collects what must go before a new archive timestamp. It returns nil if none is due.
// It starts again, at most retries times, if a status that it fetches revokes the last token's authority.
func (q *qualifiedSignature) startRenewal(evidence Evidence, retries int) (r *renewal, err error) {
	if q.qualifying.Namespace == syntax.XAdES122 {
		return nil, fault.New(fault.Unsupported, "a signature of XAdES 1.2.2 cannot take today's archive timestamp")
	}
	var archives archiveChain
	if q.proof != nil {
		// A new timestamp would cover what is there as of now. If that is too late, no authority is asked.
		if archives, _, err = q.walkBack(); err != nil {
			return nil, err
		}
	}
	r = &renewal{collector: q.newCollector(evidence)}
	var last stamp
	if len(archives) == 0 || q.level() < LT { // Otherwise the signer's status is covered already, and its CA may be gone.
		if last, err = q.collect(r.collector, LT); err != nil {
			return nil, err
		}
	}
	if len(archives) > 0 {
		last = archives[0].stamp
	}
	if len(archives) > 0 && r.added.IsEmpty() { // It is at level LTA.
		if r.renewBy, err = q.lapse(archives); err != nil {
			return nil, err
		}
	}
	if evidence.RenewWithin > 0 && r.renewBy.After(q.opts.Now.Add(evidence.RenewWithin)) {
		return nil, nil
	}
	if evidence.Authority == nil {
		return nil, errNoAuthority()
	}
	r.hash = last.token.Hash
	if q.proof == nil { // A new signature timestamp has just got its status.
		return r, nil
	}
	err = r.addLastStatus(last)
	if errors.Is(err, fault.Revoked) && retries > 0 && r.atHand.Count() > q.fetched.Count() {
		q.fetched = r.atHand // The last token no longer counts, and an earlier one may.
		return q.startRenewal(evidence, retries-1)
	}
	if err != nil {
		return nil, err
	}
	q.addPaths(r.collector, archives)
	if err := q.addEarlierRevocations(r.collector); err != nil {
		return nil, err
	}
	return r, q.addArchiveRevocations(r.collector)
}

// addPaths adds the intermediates that the signature rests on and only the caller has supplied.
func (q *qualifiedSignature) addPaths(c *collector, archives archiveChain) {
	for _, path := range q.signature.Signer.Chains {
		c.add(&c.added.Signer, properties.Values{Certificates: rawOf(path[:len(path)-1])})
	}
	c.addAuthorityPath(q.proof.authority)
	for _, l := range archives {
		c.addAuthorityPath(l.authority)
	}
}

// addArchiveRevocations adds what revokes an earlier archive timestamp's authority before its certificate ends.
// The next verifier would otherwise count on that authority, and put the date of renewal off to that end.
func (q *qualifiedSignature) addArchiveRevocations(c *collector) error {
	stamps, err := q.soundArchives()
	if err != nil {
		return err
	}
	for _, s := range stamps {
		if end := s.signer.NotAfter; end.After(c.now) {
			if err := c.addRevocation(s, end); err != nil {
				return err
			}
		}
	}
	return nil
}

// addLastStatus adds what shows that the authority of the last timestamp is good now, when its token is covered.
func (c *collector) addLastStatus(s stamp) error {
	ofAuthority := &chain{
		collector: c, config: c.authorityTrust(),
		at: c.now, atPresent: true, property: &c.added.Authority, accept: s.judgeAt,
	}
	err := ofAuthority.fetchAll()
	if err == nil {
		err = ofAuthority.complete()
	}
	return explainChain(err, "in the chain of the last timestamp's authority")
}

// addArchives stamps the signatures of a document that v has found to be at level LT.
func (v *validation) addArchives(doc *parse.Document, renewals []*renewal, evidence Evidence) (*parse.Document, error) {
	var wanted imprints
	for _, r := range renewals {
		q := v.signatures[r.index]
		r.imprint = newImprint(q.found, r.hash)
		wanted.add(q.signature, q.found, r.imprint)
	}
	if err := wanted.compute(v.doc.Scanner); err != nil {
		return nil, err
	}
	var stamps edit
	for _, r := range renewals {
		s, err := r.addArchive(r.imprint)
		if err != nil {
			return nil, err
		}
		if err := cmp.Or(r.checkGain(s), r.checkPresent(s)); err != nil {
			return nil, err
		}
		if err := v.signatures[r.index].addTo(&stamps, r.collector); err != nil {
			return nil, err
		}
	}
	archived, _, err := v.apply(doc, &stamps, evidence.requirement(LTA), evidence)
	return archived, err
}

// checkGain refuses a new stamp that does not put off a renewal that was due, by all the status at hand.
// A nightly job would otherwise add a useless token each night, and report success until it is too late.
func (r *renewal) checkGain(s stamp) error {
	if r.RenewWithin == 0 || r.renewBy.IsZero() {
		return nil
	}
	judge := trust.NewJudge(r.ctx, r.authorityTrust(), r.maxKeys)
	evidence := r.evidence()
	authority, err := s.judgeAt(judge, evidence)
	if err == nil {
		evidence.Time = link{s, authority}.lastValid(judge, evidence)
		_, err = s.judgeAt(judge, evidence)
	}
	if fault.IsFatal(err) || err == nil && evidence.Time.After(r.renewBy) {
		return err
	}
	useless := fault.New(fault.Timestamp, "the signature must be renewed by %s, and the authority is valid no longer",
		r.renewBy.Format(time.RFC3339))
	return fault.WithHint(useless, "try again once it has a new certificate, or use another authority")
}

// newImprint describes that of an archive timestamp after all the properties that were found.
func newImprint(found *foundProperties, preferred crypto.Hash) *imprint {
	return &imprint{
		algorithms: algorithms{properties.TimestampMethod, imprintHash(preferred)},
		position:   len(found.listed),
	}
}

// addArchive starts new additions, with an archive timestamp and any revocation that is announced for its authority.
func (c *collector) addArchive(m *imprint) (stamp, error) {
	c.added = properties.Additions{IsArchive: true}
	s, err := c.addToken(m.hash, m.sum)
	if err != nil {
		return stamp{}, err
	}
	return s, c.addRevocation(s, s.signer.NotAfter)
}

// archiveSigned adds the first archive timestamp to a new signature, which has the given number in the file.
func (c *collector) archiveSigned(
	settings reference.Settings, signed *parse.Document, number int, hash crypto.Hash, first stamp,
) (*parse.Document, error) {
	doc, signatures, err := verify.CompareDigests(settings, signed, gather)
	if err != nil {
		return nil, err
	}
	own := signatures[number-1]
	if err := own.Faults(); err != nil {
		return nil, err
	}
	found := gathered(doc, own)
	m := newImprint(found, hash)
	var wanted imprints
	wanted.add(own, found, m)
	if err := wanted.compute(doc.Scanner); err != nil {
		return nil, err
	}
	size := c.size()
	archive, err := c.addArchive(m)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(c.checkPresent(first), c.checkPresent(archive)); err != nil {
		return nil, err
	}
	if (size+c.size())*embeddedCost > settings.Limits.SignatureBytes {
		return nil, scan.PastSignatureBytes(settings.Limits.SignatureBytes)
	}
	inserts, err := found.inserts(syntax.XAdES132, &c.added)
	if err != nil {
		return nil, err
	}
	return signed.Splice(inserts...)
}

// checkPresent refuses a new stamp whose authority was valid only by its own clock. It would never count at LTA.
func (c *collector) checkPresent(s stamp) error {
	config := c.authorityTrust()
	if !config.HasAnchors() {
		config.Roots = append(config.Roots, s.signer)
	}
	if _, err := s.judgeAt(trust.NewJudge(c.ctx, config, c.maxKeys), c.evidence()); err != nil {
		return recast(err, fault.Timestamp, "level LTA needs an authority that is valid now")
	}
	return nil
}
