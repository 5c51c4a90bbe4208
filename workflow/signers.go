package workflow

import (
	"cmp"
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
)

// A keyID is equal for equal keys, however their certificates encode them. It is
// empty for what cannot sign XML.
type keyID string

func idOf(key crypto.PublicKey) keyID { return keyID(certs.MarshalKey(key)) }

// readSigners checks who may sign for r, the i'th role.
func (rs *rules) readSigners(i int, r *role) error {
	if slices.Contains(r.Certificates, nil) || slices.Contains(r.Roots, nil) {
		return policyPosition{i, "certs", 0}.errorf("the role %q has a nil certificate", r.Name)
	}
	r.pins = map[keyID][]*x509.Certificate{}
	r.subjects = map[subject]bool{}
	pin := func(key crypto.PublicKey, cert *x509.Certificate) {
		id := idOf(key)
		var name subject
		if cert != nil {
			name = subjectOf(cert)
		}
		r.pins[id] = append(r.pins[id], cert)
		rs.pinned[id] = append(rs.pinned[id], name)
	}
	for _, cert := range r.Certificates {
		pin(certs.PublicKey(cert), cert)
	}
	for _, key := range r.PublicKeys {
		pin(key, nil)
	}
	for j, text := range r.Subjects {
		name, err := parseSubject(text)
		if err != nil {
			return policyPosition{i, "subject", j}.errorf("the subject %q: %v", text, err)
		}
		r.subjects[name] = true
	}
	switch {
	case r.pins[""] != nil:
		return policyPosition{i, "certs", 0}.errorf("the role %q has a key that is not RSA, ECDSA or Ed25519", r.Name)
	case len(r.Roots) > 0 && len(r.Subjects) == 0:
		return policyPosition{i, "ca", 0}.errorf(
			"the role %q has a ca but no subject, which would admit all that the CA issues", r.Name)
	case len(r.Roots) == 0 && len(r.Subjects) > 0:
		return policyPosition{i, "subject", 0}.errorf(
			"the role %q has a subject but no ca, and anyone can write a subject", r.Name)
	case r.size() == 0:
		return policyPosition{i, "certs", 0}.errorf("nobody can sign as %q (give it certs, or a ca and a subject)", r.Name)
	case r.Threshold < 0 || r.Threshold > r.size():
		return policyPosition{i, "threshold", 0}.errorf(
			"the role %q needs %d signers, but has %d (each key and each subject counts once)",
			r.Name, r.Threshold, r.size())
	}
	r.Threshold = max(r.Threshold, 1)
	return nil
}

// members names each of r's signers once: by key, or else by subject.
func (r *role) members() (list []string) {
	rest := maps.Clone(r.subjects)
	for key, pinned := range r.pins {
		list = append(list, string(key))
		for _, cert := range pinned {
			if cert != nil {
				delete(rest, subjectOf(cert))
			}
		}
	}
	for name := range rest {
		list = append(list, string(name))
	}
	return list
}

// size is the n of k of n.
func (r *role) size() int { return len(r.members()) }

// A signer is a key, with the certificates that came with it.
type signer struct {
	key    keyID
	public crypto.PublicKey
	cert   *x509.Certificate // may be nil
	chain  []*x509.Certificate
	// evidence is what dsig judged the key with.
	evidence trust.Evidence
	// holder is the subject, if a CA vouches for it: a renewed key is not a second signer.
	holder subject
	// pinnedAs has the subjects of the policy's own certificates for the key.
	pinnedAs []subject
}

func (rs *rules) newSigner(
	key crypto.PublicKey, cert *x509.Certificate, chain []*x509.Certificate, evidence trust.Evidence,
) signer {
	s := signer{key: idOf(key), public: key, cert: cert, chain: chain, evidence: evidence}
	s.pinnedAs = rs.pinned[s.key]
	if cert != nil && s.pinnedAs == nil {
		s.holder = subjectOf(cert)
	}
	return s
}

func (s *signer) is(other *signer) bool {
	return s.key == other.key || s.has(other.holder) || other.has(s.holder)
}

func (s *signer) has(name subject) bool {
	return name != "" && (name == s.holder || slices.Contains(s.pinnedAs, name))
}

func (s *signer) String() string {
	if s.cert != nil {
		return fmt.Sprintf("%.200q", certs.FormatDN(s.cert.Subject))
	}
	return fmt.Sprintf("the key %.16s", certs.KeyFingerprint(s.public))
}

// errStranger is the usual reason not to be admitted, which needs no more words.
var errStranger = errors.New("it is not among the role's signers")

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
		return errStranger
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
