package workflow

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// A keyID is equal for equal keys, however their certificates encode them. It is
// empty for what cannot sign XML.
type keyID string

func idOf(key crypto.PublicKey) keyID {
	usable := false
	switch key := key.(type) {
	case *rsa.PublicKey:
		usable = key != nil && key.N != nil
	case *ecdsa.PublicKey:
		usable = key != nil && key.Curve != nil && key.X != nil && key.Y != nil //nolint:staticcheck // marshalling panics without them
	case ed25519.PublicKey:
		usable = len(key) == ed25519.PublicKeySize
	}
	if !usable {
		return ""
	}
	der, _ := x509.MarshalPKIXPublicKey(key)
	return keyID(der)
}

// readSigners checks who may sign for r, the i'th role.
func (rs *rules) readSigners(i int, r *role) error {
	if slices.Contains(r.Certificates, nil) || slices.Contains(r.Roots, nil) {
		return spot{i, "certs", 0}.errorf("the role %q has a nil certificate", r.Name)
	}
	r.pins, r.subjects, r.roots = map[keyID][]*x509.Certificate{}, map[subject]bool{}, x509.NewCertPool()
	pin := func(key crypto.PublicKey, cert *x509.Certificate) {
		id := idOf(key)
		var name subject
		if cert != nil {
			name = subjectOf(cert)
		}
		r.pins[id], rs.pinned[id] = append(r.pins[id], cert), append(rs.pinned[id], name)
	}
	for _, cert := range r.Certificates {
		pin(cert.PublicKey, cert)
	}
	for _, key := range r.PublicKeys {
		pin(key, nil)
	}
	for _, root := range r.Roots {
		r.roots.AddCert(root)
	}
	for j, text := range r.Subjects {
		name, err := parseSubject(text)
		if err != nil {
			return spot{i, "subject", j}.errorf("the subject %q: %v", text, err)
		}
		r.subjects[name] = true
	}
	switch {
	case r.pins[""] != nil:
		return spot{i, "certs", 0}.errorf("the role %q has a key that is not RSA, ECDSA or Ed25519", r.Name)
	case len(r.Roots) > 0 && len(r.Subjects) == 0:
		return spot{i, "ca", 0}.errorf("the role %q has a ca but no subject, which would admit all that the CA issues", r.Name)
	case len(r.Roots) == 0 && len(r.Subjects) > 0:
		return spot{i, "subject", 0}.errorf("the role %q has a subject but no ca, and anyone can write a subject", r.Name)
	case r.size() == 0:
		return spot{i, "certs", 0}.errorf("nobody can sign as %q (give it certs, or a ca and a subject)", r.Name)
	case r.Threshold < 0 || r.Threshold > r.size():
		return spot{i, "threshold", 0}.errorf("the role %q needs %d signers, but has %d (each key and each subject counts once)", r.Name, r.Threshold, r.size())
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
	key   keyID
	cert  *x509.Certificate // may be nil
	chain []*x509.Certificate
	// holder is the subject, if a CA vouches for it: a renewed key is not a second signer.
	holder subject
	// pinnedAs has the subjects of the policy's own certificates for the key.
	pinnedAs []subject
}

func (rs *rules) newSigner(key crypto.PublicKey, cert *x509.Certificate, chain []*x509.Certificate) signer {
	s := signer{key: idOf(key), cert: cert, chain: chain}
	if s.pinnedAs = rs.pinned[s.key]; cert != nil && s.pinnedAs == nil {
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
	sum := sha256.Sum256([]byte(s.key))
	return fmt.Sprintf("the key %x", sum[:8])
}

// errStranger is the usual reason not to be admitted, which needs no more words.
var errStranger = errors.New("it is not among the role's signers")

// admits says why s cannot sign for r, or returns nil.
func (rs *rules) admits(r *role, s *signer, v *dsig.Verifier) error {
	now := v.Clock.Now()
	if pins := r.pins[s.key]; pins != nil {
		if v.AllowExpired || slices.ContainsFunc(pins, func(cert *x509.Certificate) bool {
			return cert == nil || certs.Current(cert, now)
		}) {
			return nil
		}
		return fmt.Errorf("the role's certificate for that key is not valid at %s", now.UTC().Format(time.RFC3339))
	}
	if !r.subjects[s.holder] {
		return errStranger
	}
	// dsig has followed the chain to some role's root. It must lead to this role's, on the same terms.
	if !certs.MaySign(s.cert) {
		return errors.New("its key usage does not allow signing")
	}
	opts := x509.VerifyOptions{Roots: r.roots, Intermediates: x509.NewCertPool(), CurrentTime: now, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}}
	for _, cert := range s.chain {
		opts.Intermediates.AddCert(cert)
	}
	chains, err := s.cert.Verify(opts)
	if err != nil {
		return fmt.Errorf("its certificate does not lead to the role's own CA: %w", err)
	}
	for _, chain := range chains {
		if v.AllowWeak || !slices.ContainsFunc(chain[1:], hasWeakKey) {
			return nil
		}
	}
	return errors.New("its chain to the role's CA has a weak key")
}

func hasWeakKey(cert *x509.Certificate) bool { return certs.IsWeak(cert.PublicKey) }
