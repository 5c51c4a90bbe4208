package workflow

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
)

// identify finds the roles that e's key may sign for, and reports whether there is one.
func (ra *roleAssignment) identify(e *entry) bool {
	if e.Signer == nil {
		for _, untrusted := range dsig.Errors(e.Err()) {
			if untrusted.Cause == dsig.ErrUntrusted {
				fault.SetHint(untrusted, "") // the hint names options that a policy overrides
				e.fault = refusal(e.Path, "%s is by nobody whom the policy names", e.Path)
			}
		}
		return false
	}
	trusted := e.Signer
	e.signer = ra.rules.newSigner(trusted.PublicKey, trusted.Certificate, trusted.Offered, e.Evidence)
	a := ra.admit(&e.signer)
	e.roles = a.roles
	if len(e.roles) == 0 {
		e.fault = refusal(e.Path, "%s is by %s, who has no role%s", e.Path, &e.signer, a.why)
	}
	return len(e.roles) > 0
}

// An admission says which roles a signer may sign for.
type admission struct {
	roles []*role
	why   string // why a role that names the signer refuses it, worded to end a message
}

// admit finds the roles that s may sign for. It remembers its answers, because
// anyone can copy a signature, and a chain is costly to check.
func (ra *roleAssignment) admit(s *signer) admission {
	id := s.caseID()
	a, known := ra.admissions[id]
	if known {
		return a
	}
	for _, r := range ra.rules.roles {
		if err := ra.judges.admits(r, s); err == nil {
			a.roles = append(a.roles, r)
		} else if err != errNotListed {
			a.why = fmt.Sprintf("; it is not %s, as %v", r.Name, err)
		}
	}
	ra.admissions[id] = a
	return a
}

// errNotListed is the usual reason not to be admitted, which needs no more words.
var errNotListed = errors.New("it is not among the role's signers")

// roleJudges has package trust judge the signers of one document under each role's own keys. A judge
// serves all the signatures, so that each certificate is checked once and one limit bounds the work.
type roleJudges struct {
	terms   trust.Config  // under which the keys of all roles were trusted
	listed  *trust.Listed // the policy's own, whatever has since been assigned to the Verifier
	maxKeys int
	judges  map[roleTrust]*trust.Judge
}

// A roleTrust is one of the two ways in which a role names its signers.
type roleTrust struct {
	role  *role
	byPin bool // or else by CA and subject
}

func newRoleJudges(terms trust.Config, listed *trust.Listed, maxKeys int) *roleJudges {
	return &roleJudges{terms: terms, listed: listed, maxKeys: maxKeys, judges: map[roleTrust]*trust.Judge{}}
}

// admits says why s cannot sign for r, or returns nil.
func (j *roleJudges) admits(r *role, s *signer) error {
	hasKey := func(cert *x509.Certificate) bool { return certs.SameKey(certs.PublicKey(cert), s.public) }
	issuers := slices.DeleteFunc(slices.Clone(s.chain), hasKey)
	if r.pins[s.key] != nil {
		judge := j.judgeFor(roleTrust{role: r, byPin: true})
		return s.accept(judge, issuers, "the role's certificate for that key is not valid")
	}
	if !r.subjects[s.holder] {
		return errNotListed
	}
	// dsig has followed the chain to some role's root. It must lead to this role's, on the same terms,
	// and from the certificate that has the subject: another for the same key does not count.
	judge := j.judgeFor(roleTrust{role: r})
	return s.accept(judge, append(issuers, s.cert), "its certificate does not lead to the role's own CA")
}

func (j *roleJudges) judgeFor(way roleTrust) *trust.Judge {
	if known := j.judges[way]; known != nil {
		return known
	}
	config := trust.Config{
		Roots: way.role.Roots, AllowExpired: j.terms.AllowExpired, AllowWeak: j.terms.AllowWeak,
		Sources: j.terms.Sources, RequireStatus: j.terms.RequireStatus,
	}
	if len(way.role.Roots) == 0 {
		config.Listed = j.listed
	}
	if way.byPin {
		config.Listed = j.terms.Listed
		config.Certificates = way.role.Certificates
		config.PublicKeys = way.role.PublicKeys
		config.Roots = j.terms.Roots // with no certificate offered for the key, they can only show a pin's status
	}
	j.judges[way] = trust.NewJudge(context.Background(), config, j.maxKeys)
	return j.judges[way]
}

// accept words what judge has against s.
func (s *signer) accept(judge *trust.Judge, offered []*x509.Certificate, refusal string) error {
	_, err := judge.Accept(s.public, offered, s.evidence)
	if reasons := dsig.Errors(err); len(reasons) > 0 {
		return fmt.Errorf("%s: %s", refusal, reasons[0].Message)
	}
	return err
}

// A caseID is equal for two signers only if a judge is told the same of both.
type caseID [sha256.Size]byte

func (s *signer) caseID() caseID {
	h := sha256.New()
	add := func(kind string, data []byte) {
		h.Write(fmt.Appendf(nil, "%s %d ", kind, len(data)))
		h.Write(data)
	}
	evidence := &s.evidence
	add("terms", fmt.Append(nil, evidence.Time, evidence.RequireStatus, evidence.SignerChoseTime))
	add("key", []byte(s.key))
	if s.cert != nil {
		add("own", s.cert.Raw)
	}
	for _, cert := range slices.Concat(s.chain, evidence.Certificates) {
		add("certificate", cert.Raw)
	}
	for _, crl := range evidence.CRLs {
		add("crl", crl)
	}
	for _, response := range evidence.Responses {
		add("response", response)
	}
	return caseID(h.Sum(nil))
}
