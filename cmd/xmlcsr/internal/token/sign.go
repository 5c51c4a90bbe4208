//go:build cgo

package token

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"io"
	"math/big"
	"sync"

	"github.com/miekg/pkcs11"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
)

type key struct {
	public crypto.PublicKey
	chain  []*x509.Certificate
	// signaturePIN is set for a key that needs one for each signature, as those for qualified ones do.
	signaturePIN *string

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

func (k *key) Sign(_ io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	return k.sign(digest, nil, opts)
}

func (k *key) SignMessage(_ io.Reader, message []byte, opts crypto.SignerOpts) ([]byte, error) {
	return k.sign(certs.Scheme{Hash: opts.HashFunc()}.Digest(message), message, opts)
}

// sign verifies the value, since only that shows the public key to be this key's.
func (k *key) sign(digest, message []byte, opts crypto.SignerOpts) ([]byte, error) {
	method := algorithm.Method{Hash: opts.HashFunc()}
	if pss, ok := opts.(*rsa.PSSOptions); ok {
		method.Salt = pss.SaltLength
		if method.Salt <= 0 {
			method.Salt = method.Hash.Size()
		}
	}
	onDigest, onMessage, err := operationsFor(k.public, method, digest, message)
	if err != nil {
		return nil, err
	}
	value, err := k.signOnToken(onDigest, onMessage)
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

// signOnToken has the token hash the message, if there is one, only where it will not take a digest.
func (k *key) signOnToken(onDigest, onMessage operation) ([]byte, error) {
	k.lock.Lock()
	defer k.lock.Unlock()
	if k.closed {
		return nil, errors.New("the session with the token has ended")
	}
	value, err := k.performLoggedIn(onDigest)
	if errors.Is(err, pkcs11.Error(pkcs11.CKR_MECHANISM_INVALID)) && onMessage.input != nil {
		return k.performLoggedIn(onMessage)
	}
	return value, err
}

// performLoggedIn logs in to a token that asks for that only when it is to sign.
func (k *key) performLoggedIn(op operation) ([]byte, error) {
	s := k.private.session
	value, err := k.perform(op)
	if s.loggedIn || s.loginFailure != nil || !errors.Is(err, pkcs11.Error(pkcs11.CKR_USER_NOT_LOGGED_IN)) {
		return value, err
	}
	if err := s.loginUser(); err != nil {
		return nil, err
	}
	return k.perform(op)
}

func (k *key) perform(op operation) ([]byte, error) {
	s := k.private.session
	if s.loginFailure != nil {
		return nil, s.loginFailure
	}
	mechanism := pkcs11.NewMechanism(op.mechanism, op.parameters)
	if err := s.module.SignInit(s.handle, []*pkcs11.Mechanism{mechanism}, k.private.handle); err != nil {
		return nil, failed("sign with this key and algorithm", err)
	}
	if k.signaturePIN != nil {
		if err := s.login(pkcs11.CKU_CONTEXT_SPECIFIC, *k.signaturePIN); err != nil {
			return nil, err
		}
	}
	value, err := s.module.Sign(s.handle, op.input)
	if err != nil {
		return nil, failed("sign", err)
	}
	return value, nil
}
