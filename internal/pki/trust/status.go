package trust

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"slices"
	"strings"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// A State is what is known of a certificate's revocation.
type State int

// The states.
const (
	Unknown State = iota
	Good
	Revoked
)

func (s State) String() string { return [...]string{"unknown", "good", "revoked"}[s] }

// A Status is the state of one certificate at the time judged, and what showed it.
type Status struct {
	Certificate *x509.Certificate
	State       State

	// RevokedAt and Reason are set if the source lists the certificate. A Good one was revoked after the time judged.
	RevokedAt time.Time
	Reason    string

	// CRL or Response is the DER of the source that decided, and ThisUpdate is its date.
	CRL, Response []byte
	ThisUpdate    time.Time
	// Responder is the path from the responder that signed Response to the CA
	// that vouches for it. It is nil if the issuer itself signed.
	Responder []*x509.Certificate
	// Carried is set if a source in the document shows that it is Good, whichever source decided.
	Carried bool

	// Why says why the state is Unknown.
	Why string
}

// A Report has the fields of dsig.CertificateStatus, which documents them, so that one converts to the other.
type Report struct {
	Certificate *x509.Certificate
	Good        bool
	Source      string
	ThisUpdate  time.Time
	RevokedAt   time.Time
	Reason      string
	Why         string
}

// Report returns what a caller is told of the status of an accepted signer's certificate.
func (s Status) Report() Report {
	r := Report{
		Certificate: s.Certificate, Good: s.State == Good, ThisUpdate: s.ThisUpdate,
		RevokedAt: s.RevokedAt, Reason: s.Reason, Why: s.Why,
	}
	switch {
	case s.CRL != nil:
		r.Source = "crl"
	case s.Response != nil:
		r.Source = "ocsp"
	}
	return r
}

func (s *statement) status(n *node, state State, responder []*node) Status {
	status := Status{Certificate: n.cert, State: state, ThisUpdate: s.period.thisUpdate}
	for _, link := range responder {
		status.Responder = append(status.Responder, link.cert)
	}
	if s.crl != nil {
		status.CRL = s.crl.der
	} else {
		status.Response = s.response.der
	}
	if s.revocation != nil {
		status.RevokedAt = s.revocation.effective
		status.Reason = s.revocation.reason.String()
	}
	return status
}

// wantsStatus reports whether there is any status to look for.
func (q *inquiry) wantsStatus() bool {
	carried := len(q.evidence.CRLs) + len(q.evidence.Responses)
	return q.evidence.RequireStatus || carried > 0 || !q.config.Sources.Empty()
}

// pathStatus returns the status of each certificate below the anchor of a valid path.
func (q *inquiry) pathStatus(path []*node) ([]Status, *fault.Error) {
	if !q.wantsStatus() {
		return nil, nil
	}
	// An anchor needs no status. But one that is not a root has an issuer, who may have revoked it.
	anchor := path[len(path)-1]
	status := q.revocationOfTrusted(anchor, map[*node]*Status{})
	if status != nil && (len(path) == 1 || !anchor.isRoot()) {
		return nil, revoked(*status)
	}
	statuses := make([]Status, len(path)-1)
	for i := range statuses {
		statuses[i] = q.status(path[i], path[i+1:])
	}
	return statuses, q.checkStatuses(statuses)
}

// checkStatuses refuses a revoked certificate, and one of unknown status if a status is required.
func (q *inquiry) checkStatuses(statuses []Status) *fault.Error {
	for _, status := range statuses {
		if status.State == Revoked {
			return revoked(status)
		}
	}
	for _, status := range statuses {
		if status.State != Good && q.evidence.RequireStatus {
			return unchecked(status)
		}
	}
	return nil
}

// statements returns all that the sources say of n, the newest first. Its issuer may be nil. Of one date,
// the document's come first, and then responses, since they are smaller to keep with a signature.
func (q *inquiry) statements(n, issuer *node) (list []statement) {
	for _, sources := range []*Sources{q.carriedSources(), &q.config.Sources} {
		first := len(list)
		for _, response := range sources.Responses {
			list = append(list, response.statementsOn(n, issuer)...)
		}
		for _, crl := range sources.CRLs {
			list = append(list, crl.statementsOn(n)...)
		}
		for i := first; i < len(list); i++ {
			list[i].carried = sources != &q.config.Sources
		}
	}
	slices.SortStableFunc(list, func(a, b statement) int { return b.period.thisUpdate.Compare(a.period.thisUpdate) })
	return list
}

// status finds the status of n. Above is its path upwards, from its issuer.
//
// To revoke, a statement need only be its issuer's: a revocation is for good, so a stale or partial
// list shows it as well as any. Only a hold can end, so a stale one yields to a newer statement that is usable.
// That must also be from after the hold began. The hold does not come back when it goes out of date.
func (q *inquiry) status(n *node, above []*node) Status {
	statements := q.statements(n, above[0])
	var staleHold *Status
	var lastHeld time.Time
	for _, s := range statements {
		if !s.revokes(&q.evidence) {
			continue
		}
		author := q.authorOf(&s, n, above)
		if author.signer == nil {
			continue
		}
		if s.revocation.reason != certificateHold || !q.evidence.Time.After(s.period.end()) {
			return q.decide(&s, n, Revoked, author)
		}
		held := slices.MaxFunc([]time.Time{s.period.thisUpdate, s.revocation.date}, time.Time.Compare)
		if staleHold == nil || held.After(lastHeld) {
			staleHold = new(s.status(n, Revoked, author.responder))
			lastHeld = held
		}
	}
	if staleHold == nil {
		return q.goodStatus(n, above, statements)
	}
	older := func(s statement) bool { return !s.period.thisUpdate.After(lastHeld) }
	newer := slices.DeleteFunc(statements, older)
	if status := q.goodStatus(n, above, newer); status.State == Good || q.wasGood(n, above, newer) {
		return status
	}
	return *staleHold
}

// wasGood reports whether one of the statements would show that n is good, if it were still current.
func (q *inquiry) wasGood(n *node, above []*node, statements []statement) bool {
	current := slices.Clone(statements)
	for i := range current {
		current[i].period.nextUpdate = q.evidence.Time
	}
	return q.goodStatus(n, above, current).State == Good
}

// goodStatus returns the status that the first usable statement gives n. None of them revokes it.
func (q *inquiry) goodStatus(n *node, above []*node, statements []statement) Status {
	var good Status
	why := ""
	for _, s := range statements {
		if good.State == Good && !s.carried { // Only Carried is still to be learned.
			continue
		}
		flaw := cmp.Or(s.partial, s.period.misses(n.cert, &q.evidence))
		var author author
		if flaw == "" {
			author = q.authorOf(&s, n, above)
			flaw = cmp.Or(author.flaw, q.compromiseFlaw(author, above))
		}
		if flaw != "" {
			why = cmp.Or(why, s.kind()+" for it "+flaw)
			continue
		}
		if status := q.decide(&s, n, Good, author); good.State != Good {
			good = status
		}
		if s.carried {
			good.Carried = true
			break
		}
	}
	if good.State == Good {
		return good
	}
	return Status{Certificate: n.cert, Why: cmp.Or(why, "there is no CRL or OCSP response from its issuer")}
}

// StatusOf returns the status of the first certificate in a path that the caller knows to hold. It is for
// gathering evidence, and accepts nobody. An anchor by itself is never Good. The only errors are fatal ones.
func (j *Judge) StatusOf(path []*x509.Certificate, evidence Evidence) (Status, error) {
	nodes := j.trustedNodes(path)
	status := j.newInquiry(new(Claim), evidence).statusOfFirst(nodes)
	return status, j.fatal
}

// statusOfFirst is status for a path that may have only its anchor.
func (q *inquiry) statusOfFirst(path []*node) Status {
	n := path[0]
	if len(path) > 1 {
		return q.status(n, path[1:])
	}
	if status := q.ownRevocation(n); status != nil && !n.isRoot() {
		return *status
	}
	return Status{Certificate: n.cert}
}

func revoked(status Status) *fault.Error {
	return about(status.Certificate, fault.New(fault.Revoked, "the certificate %s is revoked since %s (%s)",
		certs.Describe(status.Certificate), formatTime(status.RevokedAt), status.Reason))
}

func unchecked(status Status) *fault.Error {
	e := fault.New(fault.Unchecked, "the certificate %s has no usable revocation status: %s",
		certs.Describe(status.Certificate), status.Why)
	if strings.HasSuffix(status.Why, unauthorised) {
		return fault.WithRemedy(about(status.Certificate, e), fault.TrustResponder)
	}
	return fault.WithRemedy(about(status.Certificate, e), fault.SupplyStatus)
}

func pinUnchecked(status Status) *fault.Error {
	return fault.WithHint(unchecked(status), "only its CA can show that it is not revoked, so trust that too")
}

func bareKeyUnchecked(key crypto.PublicKey) *fault.Error {
	e := fault.New(fault.Unchecked,
		"the signer's %v key is pinned without a certificate, so it has no revocation status", certs.KeyAlgorithm(key))
	e.PublicKey = key
	return fault.WithHint(e, "only a CA can show that a signer is not revoked, so trust its CA")
}
