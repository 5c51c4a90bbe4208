package trust

import (
	"bytes"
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
}

// offered returns the certificates that can be parsed. The first is the
// signer's: the one that issued none of the others.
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
	leaf := slices.IndexFunc(c.parsed, func(cert *x509.Certificate) bool {
		return !slices.ContainsFunc(c.parsed, func(other *x509.Certificate) bool {
			return !other.Equal(cert) && bytes.Equal(other.RawIssuer, cert.RawSubject)
		})
	})
	if leaf > 0 {
		c.parsed[0], c.parsed[leaf] = c.parsed[leaf], c.parsed[0]
	}
	return c.parsed
}

// signer returns whom c names, as far as it does.
func (c *Claim) signer() (*x509.Certificate, crypto.PublicKey) {
	if list := c.offered(); len(list) > 0 {
		return list[0], list[0].PublicKey
	}
	return nil, c.Key
}

// carries reports whether c holds the very certificate.
func (c *Claim) carries(cert *x509.Certificate) bool {
	return slices.ContainsFunc(c.Certificates, func(der []byte) bool { return bytes.Equal(der, cert.Raw) })
}

// names reports whether c points to cert, which may be nil, without holding it.
func (c *Claim) names(cert *x509.Certificate) bool {
	return cert != nil && slices.ContainsFunc(c.Names, func(matches func(*x509.Certificate) bool) bool {
		return matches(cert)
	})
}
