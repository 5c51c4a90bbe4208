package timestamp

import (
	"bytes"
	"cmp"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// ErrNoCertificate means that a token cannot be checked, because its signer's certificate is not at hand.
var ErrNoCertificate = errors.New("the certificate that it names as its signer's is not at hand")

// Check returns the authority's certificate if t is a sound token whose imprint is digest, under t.Hash. That
// certificate is looked for in the token, and then among known, which are in DER. Nobody has vouched for it yet.
//
// It verifies at most one signature. The error is a *fault.Error if an algorithm is refused.
func (t *Token) Check(digest []byte, known [][]byte, allowWeak bool) (*x509.Certificate, error) {
	if !bytes.Equal(t.imprint, digest) {
		return nil, errors.New("it was issued for something else: its imprint does not match")
	}
	authority, err := t.signer.find(slices.Concat(t.Certificates, known))
	if err != nil {
		return nil, err
	}
	if err := t.checkSignature(authority, allowWeak); err != nil {
		return nil, err
	}
	if !slices.Contains(authority.ExtKeyUsage, x509.ExtKeyUsageTimeStamping) || !certs.MaySign(authority) {
		return nil, fmt.Errorf("its signer, %s, lacks the timeStamping key usage", certs.Describe(authority))
	}
	if !certs.Current(authority, t.Time) {
		return nil, fmt.Errorf("its time, %s, is outside the dates of its signer's certificate, %s",
			t.Time.Format(time.RFC3339), certs.Describe(authority))
	}
	if err := cmp.Or(certs.CheckHash(t.Hash, allowWeak), certs.CheckHash(t.signer.hash, allowWeak)); err != nil {
		return nil, err
	}
	return authority, nil
}

func (t *Token) checkSignature(authority *x509.Certificate, allowWeak bool) error {
	if !bytes.Equal(t.signer.messageDigest, certs.Sum(t.signer.hash, t.info)) {
		return errors.New("it has been changed: its content does not match the digest that was signed")
	}
	if key, ok := certs.PublicKey(authority).(*rsa.PublicKey); ok && key.N.BitLen() > limit.RSABits {
		return fmt.Errorf("its signer has an RSA key of more than %d bits", limit.RSABits)
	}
	scheme, err := certs.ParseScheme(t.signer.algorithm, t.signer.hash)
	if err != nil {
		return err
	}
	err = scheme.Check(authority, t.signer.attributes, t.signer.signature, allowWeak)
	if errors.Is(err, certs.ErrMismatch) {
		return errors.New("its signature does not verify under the certificate that it names")
	}
	return err
}
