package keyfile

import (
	"bytes"
	"crypto"
	"crypto/ecdh"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// ParseTrust reads a file of certificates and public keys, as PEM, DER or bare
// base64. A private key beside them is passed over. Anything else is an error,
// so that nobody believes a revocation list to have been applied.
func ParseTrust(data []byte) (list []*x509.Certificate, keys []crypto.PublicKey, err error) {
	const wanted = "a certificate or a public key"
	items, err := split(data)
	if err != nil {
		return nil, nil, err
	}
	for _, it := range items {
		switch {
		case it.kind == certificate:
			cert, err := it.certificate()
			if err != nil {
				return nil, nil, err
			}
			list = append(list, cert)
		case it.kind == publicKey || it.kind == rsaPublicKey:
			key, err := it.publicKey()
			if err != nil {
				return nil, nil, err
			}
			keys = append(keys, key)
		case it.kind == pkcs12File || it.kind != parameters && !it.kind.private():
			return nil, nil, it.misplaced(wanted)
		}
	}
	if len(list)+len(keys) == 0 {
		return nil, nil, principal(items).misplaced(wanted)
	}
	return list, keys, nil
}

func (it item) certificate() (*x509.Certificate, error) {
	cert, err := certs.Parse(it.Bytes)
	if err != nil {
		return nil, it.unreadable(err)
	}
	return cert, nil
}

func (it item) publicKey() (key crypto.PublicKey, err error) {
	if identify(it.Bytes) == rsaPublicKey {
		key, err = x509.ParsePKCS1PublicKey(it.Bytes)
	} else {
		key, err = x509.ParsePKIXPublicKey(it.Bytes)
	}
	if _, ok := key.(*ecdh.PublicKey); ok {
		err = errors.New("X25519 keys do not sign")
	}
	if err != nil {
		return nil, it.unreadable(err)
	}
	return key, nil
}

func (it item) unreadable(err error) error {
	return fmt.Errorf("the file holds %s that cannot be used: %w", it, err)
}

// Order returns the first of certs that is for key, then its issuers, then the
// rest as they came, each once. It matches names and key identifiers, and
// verifies nothing. Unless certs is empty, one of them must be for key.
func Order(key crypto.PublicKey, list []*x509.Certificate) ([]*x509.Certificate, error) {
	if len(list) == 0 {
		return nil, nil
	}
	own, ok := key.(interface{ Equal(crypto.PublicKey) bool })
	if !ok {
		return nil, fmt.Errorf("a key of type %T cannot be compared with a certificate's", key)
	}
	var chain, rest []*x509.Certificate
	for _, cert := range list {
		if !slices.ContainsFunc(rest, cert.Equal) {
			rest = append(rest, cert)
		}
	}
	next := slices.IndexFunc(rest, func(c *x509.Certificate) bool { return own.Equal(c.PublicKey) })
	if next < 0 {
		others := ""
		if len(rest) > 1 {
			others = fmt.Sprintf(" or any other of the %d given", len(rest))
		}
		return nil, fmt.Errorf("the private key does not match the certificate of %.200q%s", rest[0].Subject, others)
	}
	for next >= 0 {
		last := rest[next]
		chain, rest = append(chain, last), slices.Delete(rest, next, next+1)
		next = slices.IndexFunc(rest, func(c *x509.Certificate) bool { return issued(c, last) })
	}
	return append(chain, rest...), nil
}

func issued(issuer, cert *x509.Certificate) bool {
	return bytes.Equal(issuer.RawSubject, cert.RawIssuer) &&
		(len(issuer.SubjectKeyId) == 0 || len(cert.AuthorityKeyId) == 0 || bytes.Equal(issuer.SubjectKeyId, cert.AuthorityKeyId))
}
