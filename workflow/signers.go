package workflow

import (
	"crypto"
	"crypto/x509"
	"fmt"
	"maps"
	"slices"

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
		return inRole(i, "certs").errorf("the role %q has a nil certificate", r.Name)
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
		return inRole(i, "certs").errorf("the role %q has a key that is not RSA, ECDSA or Ed25519", r.Name)
	case len(r.Roots) > 0 && len(r.Subjects) == 0:
		return inRole(i, "ca").errorf(
			"the role %q has a ca but no subject, which would admit all that the CA issues", r.Name)
	case len(r.Roots) == 0 && len(r.Subjects) > 0 && rs.lists.IsZero():
		return inRole(i, "subject").errorf(
			"the role %q has a subject but no ca, and anyone can write a subject", r.Name)
	case r.signerCount() == 0:
		return inRole(i, "certs").errorf("nobody can sign as %q (give it certs, or a ca and a subject)", r.Name)
	case r.Threshold < 0 || r.Threshold > r.signerCount():
		return inRole(i, "threshold").errorf(
			"the role %q needs %d signers, but has %d (each key and each subject counts once)",
			r.Name, r.Threshold, r.signerCount())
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

// signerCount returns how many different signers r has, of whom Threshold must sign.
func (r *role) signerCount() int { return len(r.members()) }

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

// is reports whether s and other count as one signer: they have the same key, or the same subject.
func (s *signer) is(other *signer) bool {
	return s.key == other.key || s.hasSubject(other.holder) || other.hasSubject(s.holder)
}

func (s *signer) hasSubject(name subject) bool {
	return name != "" && (name == s.holder || slices.Contains(s.pinnedAs, name))
}

func (s *signer) String() string {
	if s.cert != nil {
		return fmt.Sprintf("%.200q", certs.FormatDN(s.cert.Subject))
	}
	return fmt.Sprintf("the key %.16s", certs.KeyFingerprint(s.public))
}
