package workflow

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
)

// identify finds the roles that e's key may sign for, and reports whether there is one.
func (ra *roleAssignment) identify(e *entry) bool {
	if e.checked.Signer == nil {
		for _, untrusted := range dsig.Errors(e.Err) {
			if untrusted.Cause == dsig.ErrUntrusted {
				fault.SetHint(untrusted, "") // the hint names options that a policy overrides
				e.fault = refusal(e.Path, "%s is by nobody whom the policy names", e.Path)
			}
		}
		return false
	}
	trusted := e.checked.Signer
	e.signer = ra.rules.newSigner(trusted.PublicKey, trusted.Certificate, trusted.Offered, e.checked.Evidence)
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
	id := []byte(s.evidence.Time.String() + string(s.key)) // DER delimits itself
	for _, cert := range slices.Concat([]*x509.Certificate{s.cert}, s.chain, s.evidence.Certificates) {
		if cert != nil {
			id = append(id, cert.Raw...)
		}
	}
	a, known := ra.admissions[string(id)]
	if known {
		return a
	}
	for _, r := range ra.rules.roles {
		if err := ra.rules.admits(r, s, ra.verifier); err == nil {
			a.roles = append(a.roles, r)
		} else if err != errNotListed {
			a.why = fmt.Sprintf("; it is not %s, as %v", r.Name, err)
		}
	}
	ra.admissions[string(id)] = a
	return a
}

// errNotListed is the usual reason not to be admitted, which needs no more words.
var errNotListed = errors.New("it is not among the role's signers")

// admits says why s cannot sign for r, or returns nil.
func (rs *rules) admits(r *role, s *signer, v *dsig.Verifier) error {
	config := trust.Config{
		AllowExpired: v.AllowExpired, AllowWeak: v.AllowWeak,
		Sources: hidden.Get(&v.Revocation), RequireStatus: v.Revocation.Require,
	}
	hasKey := func(cert *x509.Certificate) bool { return certs.SameKey(certs.PublicKey(cert), s.public) }
	issuers := slices.DeleteFunc(slices.Clone(s.chain), hasKey)
	if r.pins[s.key] != nil {
		config.Certificates = r.Certificates
		config.PublicKeys = r.PublicKeys
		config.Roots = v.Roots // with no certificate offered for the key, they can only show a pin's status
		return s.accept(config, issuers, v, "the role's certificate for that key is not valid")
	}
	if !r.subjects[s.holder] {
		return errNotListed
	}
	// dsig has followed the chain to some role's root. It must lead to this role's, on the same terms,
	// and from the certificate that has the subject: another for the same key does not count.
	config.Roots = r.Roots
	return s.accept(config, append(issuers, s.cert), v, "its certificate does not lead to the role's own CA")
}

// accept has package trust judge s under one role's keys.
func (s *signer) accept(config trust.Config, offered []*x509.Certificate, v *dsig.Verifier, refusal string) error {
	judge := trust.NewJudge(context.Background(), config, cmp.Or(v.Limits.Keys, limit.Keys))
	_, err := judge.Accept(s.public, offered, s.evidence)
	if reasons := dsig.Errors(err); len(reasons) > 0 {
		return fmt.Errorf("%s: %s", refusal, reasons[0].Message)
	}
	return err
}
