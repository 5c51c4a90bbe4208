//go:build cgo

package token

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"io"
	"math/big"
	"sync"

	"github.com/miekg/pkcs11"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
)

// These are from PKCS#11 3.0, which package pkcs11 does not have.
const (
	ckmEdDSA        = 0x1057
	ckgMGF1SHA3x224 = 6
	ckgMGF1SHA3x256 = 7
	ckgMGF1SHA3x384 = 8
	ckgMGF1SHA3x512 = 9
)

var pssHashes = map[crypto.Hash]struct{ mechanism, mgf uint }{
	crypto.SHA1:     {pkcs11.CKM_SHA_1, pkcs11.CKG_MGF1_SHA1},
	crypto.SHA224:   {pkcs11.CKM_SHA224, pkcs11.CKG_MGF1_SHA224},
	crypto.SHA256:   {pkcs11.CKM_SHA256, pkcs11.CKG_MGF1_SHA256},
	crypto.SHA384:   {pkcs11.CKM_SHA384, pkcs11.CKG_MGF1_SHA384},
	crypto.SHA512:   {pkcs11.CKM_SHA512, pkcs11.CKG_MGF1_SHA512},
	crypto.SHA3_224: {pkcs11.CKM_SHA3_224, ckgMGF1SHA3x224},
	crypto.SHA3_256: {pkcs11.CKM_SHA3_256, ckgMGF1SHA3x256},
	crypto.SHA3_384: {pkcs11.CKM_SHA3_384, ckgMGF1SHA3x384},
	crypto.SHA3_512: {pkcs11.CKM_SHA3_512, ckgMGF1SHA3x512},
}

type key struct {
	public crypto.PublicKey
	chain  []*x509.Certificate
	// alwaysAuthenticate is set for a key that needs the PIN for each signature, as those for qualified ones do.
	alwaysAuthenticate bool

	lock    sync.Mutex // guards the session, which does one operation at a time
	private object
	closed  bool
}

func (k *key) Public() crypto.PublicKey   { return k.public }
func (k *key) Chain() []*x509.Certificate { return k.chain }

func (k *key) Close() error {
	k.lock.Lock()
	defer k.lock.Unlock()
	if k.closed {
		return nil
	}
	k.closed = true
	return k.private.session.close()
}

// Sign implements crypto.Signer. It verifies the value, since only that shows the public key to be this key's.
func (k *key) Sign(_ io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	method := algorithm.Method{Hash: opts.HashFunc()}
	if pss, ok := opts.(*rsa.PSSOptions); ok {
		method.Salt = pss.SaltLength
		if method.Salt <= 0 {
			method.Salt = method.Hash.Size()
		}
	}
	mechanism, input, err := mechanismFor(k.public, method, digest)
	if err != nil {
		return nil, err
	}
	value, err := k.signOnToken(mechanism, input)
	if err != nil {
		return nil, err
	}
	if method.Verify(k.public, digest, value, false) != nil {
		return nil, errors.New("the token's signature does not verify: the certificate or public key is another key's")
	}
	if _, ok := k.public.(*ecdsa.PublicKey); !ok {
		return value, nil
	}
	// The token gives r‖s, and a crypto.Signer gives ASN.1.
	r := new(big.Int).SetBytes(value[:len(value)/2])
	s := new(big.Int).SetBytes(value[len(value)/2:])
	return asn1.Marshal([]*big.Int{r, s})
}

// mechanismFor returns a mechanism that takes a digest, and its input. Cards have few that hash.
func mechanismFor(public crypto.PublicKey, method algorithm.Method, digest []byte) (*pkcs11.Mechanism, []byte, error) {
	switch public := public.(type) {
	case *ecdsa.PublicKey:
		// ECDSA cuts a digest to the size of the curve's order, and some cards refuse to do it themselves.
		size := (public.Params().N.BitLen() + 7) / 8
		return pkcs11.NewMechanism(pkcs11.CKM_ECDSA, nil), digest[:min(len(digest), size)], nil
	case *rsa.PublicKey:
		if method.Salt == 0 {
			info, err := digestInfo(method.Hash, digest)
			return pkcs11.NewMechanism(pkcs11.CKM_RSA_PKCS, nil), info, err
		}
		hash, ok := pssHashes[method.Hash]
		if !ok {
			return nil, nil, fmt.Errorf("PKCS#11 has no RSA-PSS with %v", method.Hash)
		}
		parameters := pkcs11.NewPSSParams(hash.mechanism, hash.mgf, uint(method.Salt))
		return pkcs11.NewMechanism(pkcs11.CKM_RSA_PKCS_PSS, parameters), digest, nil
	}
	return pkcs11.NewMechanism(ckmEdDSA, nil), digest, nil
}

// digestInfo returns the structure of RFC 8017, section 9.2.
func digestInfo(hash crypto.Hash, digest []byte) ([]byte, error) {
	return asn1.Marshal(struct {
		Algorithm pkix.AlgorithmIdentifier
		Digest    []byte
	}{pkix.AlgorithmIdentifier{Algorithm: certs.HashOID(hash), Parameters: asn1.NullRawValue}, digest})
}

func (k *key) signOnToken(mechanism *pkcs11.Mechanism, input []byte) ([]byte, error) {
	k.lock.Lock()
	defer k.lock.Unlock()
	s := k.private.session
	if k.closed {
		return nil, errors.New("the session with the token has ended")
	}
	if s.loginFailure != nil {
		return nil, s.loginFailure
	}
	if err := s.module.SignInit(s.handle, []*pkcs11.Mechanism{mechanism}, k.private.handle); err != nil {
		return nil, failed("sign with this key and algorithm", err)
	}
	if k.alwaysAuthenticate {
		if err := s.login(pkcs11.CKU_CONTEXT_SPECIFIC); err != nil {
			return nil, err
		}
	}
	value, err := s.module.Sign(s.handle, input)
	if err != nil {
		return nil, failed("sign", err)
	}
	return value, nil
}
