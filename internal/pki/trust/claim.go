package trust

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/x509"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// UsualClaimBytes is the size of a long chain of certificates.
const UsualClaimBytes = 8 << 10

// A Claim is what a KeyInfo says. It is not authenticated: it orders the trusted
// keys, and it offers a chain.
type Claim struct {
	Certificates [][]byte // in DER
	Key          crypto.PublicKey
	// Names pick out a certificate by its serial number, key identifier or digest.
	Names []func(*x509.Certificate) bool
	// Unreadable says why a certificate could not be read.
	Unreadable error
	// Size is how many bytes of certificates were read.
	Size int

	parsed []*x509.Certificate // see offered
	leaves []*x509.Certificate // those of parsed that are likely to be the signer's
}

// offered returns the certificates that can be parsed, without repeats. Their
// order is fixed, the newest first, so that the order of KeyInfo decides nothing.
func (c *Claim) offered() []*x509.Certificate {
	if c.parsed != nil {
		return c.parsed
	}
	c.parsed = []*x509.Certificate{}
	for _, der := range c.Certificates {
		cert, err := certs.Parse(der)
		if err != nil {
			c.Unreadable = err
			continue
		}
		c.parsed = append(c.parsed, cert)
	}
	slices.SortFunc(c.parsed, newestFirst)
	c.parsed = slices.CompactFunc(c.parsed, (*x509.Certificate).Equal)
	c.leaves = certs.Leaves(c.parsed)
	if len(c.leaves) == 0 { // they name each other in a circle
		c.leaves = c.parsed
	}
	return c.parsed
}

func newestFirst(a, b *x509.Certificate) int {
	return cmp.Or(b.NotBefore.Compare(a.NotBefore), bytes.Compare(a.Raw, b.Raw))
}

// holding returns the offered certificates for a key.
func (c *Claim) holding(key crypto.PublicKey) (list []*x509.Certificate) {
	for _, cert := range c.parsed {
		if certs.SameKey(cert.PublicKey, key) {
			list = append(list, cert)
		}
	}
	return list
}

// suggests reports whether key is the signer's by c's word, as far as c has been parsed.
func (c *Claim) suggests(key crypto.PublicKey) bool {
	if len(c.leaves) == 0 {
		return certs.SameKey(c.Key, key)
	}
	hasKey := func(cert *x509.Certificate) bool { return certs.SameKey(cert.PublicKey, key) }
	return slices.ContainsFunc(c.leaves, hasKey)
}

// carries reports whether c holds the very certificate.
func (c *Claim) carries(cert *x509.Certificate) bool {
	return slices.ContainsFunc(c.Certificates, func(der []byte) bool { return bytes.Equal(der, cert.Raw) })
}

// names reports whether c points to cert without holding it.
func (c *Claim) names(cert *x509.Certificate) bool {
	return slices.ContainsFunc(c.Names, func(matches func(*x509.Certificate) bool) bool {
		return matches(cert)
	})
}
