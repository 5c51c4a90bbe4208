// Package keyfile reads keys and certificates in the forms in which people have
// them, and makes new ones. Its errors describe a file's content; the caller
// adds the file's name.
package keyfile

import (
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
)

// Errors of [ParseKey] for an encrypted key.
var (
	ErrPasswordNeeded = errors.New("the key is encrypted and needs a password")
	ErrWrongPassword  = errors.New("the password is wrong, or the encrypted key is damaged")
)

// Checking a key takes more than linear time, so sizes are bounded.
const (
	maxKeyFile = 1 << 20  // a key with hundreds of certificates
	maxKeySize = 16 << 10 // RSA-16384 takes under 10 KiB
)

// A Pair is a private key with the certificates that its file held.
type Pair struct {
	Key   crypto.Signer       // RSA, ECDSA or Ed25519
	Chain []*x509.Certificate // as [Order] arranges it; may be empty
}

// ParseKey reads a file with one private key and any number of certificates,
// one of which must then be the key's. It takes PKCS#1, PKCS#8 and SEC 1, as
// PEM, DER or base64, encrypted or not, and PKCS#12.
//
// password is called at most once, and only if the empty password fails. If it
// is nil then, the error is [ErrPasswordNeeded].
func ParseKey(data []byte, password func() ([]byte, error)) (*Pair, error) {
	if len(data) > maxKeyFile {
		return nil, fmt.Errorf("the file has more than %d bytes, too many for a key file", maxKeyFile)
	}
	items, err := split(data)
	if err != nil {
		return nil, err
	}
	var keys []item
	var certs []*x509.Certificate
	for _, it := range items {
		switch {
		case it.kind.private():
			keys = append(keys, it)
		case it.kind == certificate:
			cert, err := it.certificate()
			if err != nil {
				return nil, err
			}
			certs = append(certs, cert)
		case it.kind == pkcs7 || it.kind == unknown:
			// These may hold a part of the chain, which must not go missing unnoticed.
			return nil, it.misplaced("a private key or a certificate")
		}
	}
	if len(keys) == 0 {
		return nil, principal(items).misplaced("a private key")
	}
	if len(keys) > 1 {
		return nil, fmt.Errorf("the file holds %d private keys; keep only the one to sign with", len(keys))
	}
	pair, err := unlock(keys[0], password)
	if err != nil {
		return nil, err
	}
	if pair.Chain, err = Order(pair.Key.Public(), append(pair.Chain, certs...)); err != nil {
		return nil, err
	}
	return pair, nil
}

// unlock tries the empty password first, which also finds most faults of the
// file before anyone is asked to type.
func unlock(it item, password func() ([]byte, error)) (*Pair, error) {
	pair, err := open(it, nil)
	if !errors.Is(err, ErrWrongPassword) {
		return pair, err
	}
	if password == nil {
		return nil, ErrPasswordNeeded
	}
	secret, err := password()
	if err != nil {
		return nil, fmt.Errorf("reading the key's password: %w", err)
	}
	return open(it, secret)
}

func open(it item, password []byte) (*Pair, error) {
	der, err := it.Bytes, error(nil)
	switch it.kind {
	case pkcs12File:
		return openPKCS12(der, password, pkcs12Patience)
	case encryptedPKCS8:
		der, err = decryptPKCS8(der, password)
	case encryptedPEM:
		der, err = decryptPEM(it.Block, password)
	case openSSHKey:
		err = errors.New("the file holds an OpenSSH private key; convert a copy of an RSA or ECDSA key with: ssh-keygen -p -m PKCS8 -f COPY")
	}
	if err != nil {
		return nil, err
	}
	key, err := parsePrivate(der)
	if err != nil {
		return nil, err
	}
	return &Pair{Key: key}, nil
}

// parsePrivate goes by the encoding's shape: tools often mix up the PEM labels of private keys.
func parsePrivate(der []byte) (crypto.Signer, error) {
	if len(der) > maxKeySize {
		return nil, fmt.Errorf("the private key has more than %d bytes", maxKeySize)
	}
	var key crypto.PrivateKey
	var err error
	switch identify(der) {
	case pkcs1Key:
		key, err = x509.ParsePKCS1PrivateKey(der)
	case sec1Key:
		key, err = x509.ParseECPrivateKey(der)
	case pkcs8Key:
		var info struct {
			Version   int
			Algorithm pkix.AlgorithmIdentifier
		}
		if _, err = asn1.Unmarshal(der, &info); err != nil {
			break
		}
		if name, ok := unusable[info.Algorithm.Algorithm.String()]; ok {
			return nil, cannotSign(name)
		}
		key, err = x509.ParsePKCS8PrivateKey(der)
	case dsaKey:
		return nil, cannotSign("DSA")
	default:
		return nil, errors.New("the private key is damaged: it is not PKCS#1, PKCS#8 or SEC 1")
	}
	if err != nil {
		return nil, fmt.Errorf("the private key is damaged, or is not %s: %w", usable, err)
	}
	return signer(key)
}

const usable = "RSA, ECDSA on a named NIST curve, or Ed25519"

// unusable names the other key algorithms that openssl makes.
var unusable = map[string]string{
	"1.2.840.10040.4.1":     "DSA",
	"1.2.840.113549.1.1.10": "RSA-PSS",
	"1.2.840.113549.1.3.1":  "Diffie-Hellman",
	"1.3.101.110":           "X25519",
	"1.3.101.111":           "X448",
	"1.3.101.113":           "Ed448",
}

func cannotSign(algorithm string) error {
	return fmt.Errorf("the private key is of type %s; signing needs %s", algorithm, usable)
}

func signer(key crypto.PrivateKey) (crypto.Signer, error) {
	s, ok := key.(crypto.Signer)
	if !ok {
		return nil, cannotSign("X25519") // the only other key that crypto/x509 returns
	}
	return s, nil
}
