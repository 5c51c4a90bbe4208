package keyfile

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// maxListedKeys is how many keys an error names.
const maxListedKeys = 5

// A Pair is a private key with its certificates.
type Pair struct {
	Key   crypto.Signer
	Chain []*x509.Certificate // the key's own first, then its issuers, then any others; may be empty
}

// Given is what the user names beside the private key.
type Given struct {
	Certificates []*x509.Certificate // the key's own and its issuers, or only issuers
	PublicKeys   []crypto.PublicKey  // If there are any, one must be the key's.
}

// Names reports whether key is one of g's public keys, or that of one of its certificates that is no other's issuer.
func (g Given) Names(key crypto.PublicKey) bool {
	return slices.ContainsFunc(certs.Leaves(g.Certificates), certifies(key)) ||
		slices.ContainsFunc(g.PublicKeys, isKey(key))
}

func isKey(key crypto.PublicKey) func(crypto.PublicKey) bool {
	return func(other crypto.PublicKey) bool { return certs.SameKey(key, other) }
}

func certifies(key crypto.PublicKey) func(*x509.Certificate) bool {
	return func(cert *x509.Certificate) bool { return certs.SameKey(key, cert.PublicKey) }
}

// Pick returns the store's key. Of several, it takes the one that is given or else the only one with a certificate.
func (s *Store) Pick(given Given) (*Pair, error) {
	if len(s.keys) == 1 && len(s.unusable) == 0 {
		held, err := order(s.keys[0].Public(), s.certs)
		if err != nil {
			return nil, err
		}
		return NewPair(s.keys[0], held, given)
	}
	key, err := s.choose(given)
	if err != nil {
		return nil, err
	}
	// The other keys' certificates stay out of the signature.
	return NewPair(key, ChainOf(key.Public(), s.certs), given)
}

func (s *Store) choose(given Given) (crypto.Signer, error) {
	var named, certified []crypto.Signer
	for _, key := range s.keys {
		if given.Names(key.Public()) {
			named = append(named, key)
		}
		if slices.ContainsFunc(s.certs, certifies(key.Public())) {
			certified = append(certified, key)
		}
	}
	switch {
	case len(named) == 1:
		return named[0], nil
	case len(named) == 0 && len(certified) == 1 && len(s.unusable) == 0:
		return certified[0], nil
	}
	return nil, s.ambiguous()
}

// ambiguous lists the keys among which no certificate has chosen.
func (s *Store) ambiguous() error {
	var list []string
	for _, key := range s.keys[:min(len(s.keys), maxListedKeys)] {
		description := "one with no certificate"
		if i := slices.IndexFunc(s.certs, certifies(key.Public())); i >= 0 {
			description = "that of " + certs.Describe(s.certs[i])
		}
		list = append(list, description)
	}
	if len(s.keys) > maxListedKeys {
		list = append(list, "others")
	}
	var reason error
	if len(s.unusable) > 0 {
		reason = s.unusable[0]
		list = append(list, fmt.Sprintf("%d that cannot be used (%v)", len(s.unusable), reason))
	}
	err := fault.Wrap(reason, "", "the file holds %d private keys, and no certificate picks one of them: %s",
		len(s.keys)+len(s.unusable), strings.Join(list, "; "))
	return fault.WithRemedy(err, fault.PickKey)
}

// NewPair joins the given certificates to held, which came with the key and are in the order of [Pair.Chain]. A given
// certificate for the key replaces the one that is held.
func NewPair(key crypto.Signer, held []*x509.Certificate, given Given) (*Pair, error) {
	public := key.Public()
	if len(given.PublicKeys) > 0 && !slices.ContainsFunc(given.PublicKeys, isKey(public)) {
		return nil, notOwn(errors.New("the private key does not belong to the public key that was given"))
	}
	issuesHeld := func(issuer *x509.Certificate) bool {
		return slices.ContainsFunc(held, func(cert *x509.Certificate) bool { return certs.SignedBy(cert, issuer) })
	}
	// What is held must not make up for a given certificate that is somebody else's.
	list := given.Certificates
	if slices.ContainsFunc(list, certifies(public)) {
		list = slices.Concat(list, slices.DeleteFunc(slices.Clone(held), certifies(public)))
	} else if len(list) == 0 || slices.ContainsFunc(list, issuesHeld) {
		list = slices.Concat(held, list)
	}
	chain, err := order(public, list)
	if err != nil {
		return nil, notOwn(err)
	}
	return &Pair{key, chain}, nil
}

func notOwn(err error) error { return fault.WithRemedy(fault.Usage("%v", err), fault.GiveOwnCert) }

// order returns [ChainOf] and then the rest of list as it came, each certificate once. Unless list is empty, one of
// them must be for key.
func order(key crypto.PublicKey, list []*x509.Certificate) ([]*x509.Certificate, error) {
	if len(list) == 0 {
		return nil, nil
	}
	ordered := ChainOf(key, list)
	matched := len(ordered) > 0
	for _, cert := range list {
		if !slices.ContainsFunc(ordered, cert.Equal) {
			ordered = append(ordered, cert)
		}
	}
	if matched {
		return ordered, nil
	}
	others := ""
	if len(ordered) > 1 {
		others = fmt.Sprintf(" or any other of the %d given", len(ordered))
	}
	return nil, fmt.Errorf("the private key does not match the certificate of %.200q%s", list[0].Subject, others)
}

// ChainOf returns the first certificate in list that is for key, and then its issuers. It matches names and key
// identifiers, and verifies nothing.
func ChainOf(key crypto.PublicKey, list []*x509.Certificate) []*x509.Certificate {
	first := slices.IndexFunc(list, certifies(key))
	if first < 0 {
		return nil
	}
	bySubject := map[certs.Name][]*x509.Certificate{}
	for _, cert := range list {
		subject, _ := certs.NormalName(cert.RawSubject) // A parsed certificate has readable names.
		bySubject[subject] = append(bySubject[subject], cert)
	}
	chain := []*x509.Certificate{list[first]}
	used := map[string]bool{}
	for {
		last := chain[len(chain)-1]
		used[string(last.Raw)] = true
		issuer, _ := certs.NormalName(last.RawIssuer)
		candidates := bySubject[issuer]
		next := slices.IndexFunc(candidates, func(c *x509.Certificate) bool {
			return !used[string(c.Raw)] && keyIDsAgree(c, last)
		})
		if next < 0 {
			return chain
		}
		chain = append(chain, candidates[next])
	}
}

func keyIDsAgree(issuer, cert *x509.Certificate) bool {
	return len(issuer.SubjectKeyId) == 0 || len(cert.AuthorityKeyId) == 0 ||
		bytes.Equal(issuer.SubjectKeyId, cert.AuthorityKeyId)
}
