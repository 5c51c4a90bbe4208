package keyfile

import (
	"crypto"
	"crypto/ecdh"
	"crypto/x509"
	"errors"
	"fmt"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// ErrBareKey is the error of [ParseRoots] for a public key.
var ErrBareKey = errors.New("a bare public key cannot be a CA")

// ParseTrust reads a file of certificates and public keys, as PEM, DER or bare
// base64. A private key beside them is passed over. Anything else is an error,
// so that nobody believes a revocation list to have been applied.
func ParseTrust(data []byte) (list []*x509.Certificate, keys []crypto.PublicKey, err error) {
	items, err := splitTrust(data)
	if err != nil {
		return nil, nil, err
	}
	for _, it := range items {
		if it.kind == certificate {
			cert, err := it.certificate()
			if err != nil {
				return nil, nil, err
			}
			list = append(list, cert)
			continue
		}
		key, err := it.publicKey()
		if err != nil {
			return nil, nil, err
		}
		keys = append(keys, key)
	}
	return list, keys, nil
}

// ParseRoots reads a bundle of CA certificates, in the forms of [ParseTrust]. It leaves out a certificate that
// cannot be used, which can only trust less, and says why in skipped. It is an error if none is left.
func ParseRoots(data []byte) (roots []*x509.Certificate, skipped []error, err error) {
	items, err := splitTrust(data)
	if err != nil {
		return nil, nil, err
	}
	for _, it := range items {
		if it.kind != certificate {
			return nil, nil, ErrBareKey
		}
		cert, err := it.certificate()
		if err != nil {
			skipped = append(skipped, err)
			continue
		}
		roots = append(roots, cert)
	}
	switch {
	case len(roots) > 0:
		return roots, skipped, nil
	case len(skipped) == 1:
		return nil, nil, skipped[0]
	}
	return nil, nil, fmt.Errorf("none of its %d certificates is usable: %w", len(skipped), skipped[0])
}

// splitTrust returns a file's certificates and public keys, of which there is at least one.
func splitTrust(data []byte) ([]item, error) {
	const wanted = "a certificate or a public key"
	items, err := split(data)
	if err != nil {
		return nil, err
	}
	var public []item
	for _, it := range items {
		switch {
		case it.kind == certificate || it.kind == publicKey || it.kind == rsaPublicKey:
			public = append(public, it)
		case it.kind == pkcs12File || it.kind != parameters && !it.kind.private():
			return nil, it.misplaced(wanted)
		}
	}
	if len(public) == 0 {
		return nil, principal(items).misplaced(wanted)
	}
	return public, nil
}

func (it item) certificate() (*x509.Certificate, error) {
	if it.damage != nil {
		return nil, it.damage
	}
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
		key, err = certs.ParsePublicKey(it.Bytes)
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
