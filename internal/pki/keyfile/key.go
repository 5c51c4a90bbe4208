// Package keyfile reads keys and certificates in the forms in which people have
// them, and makes new ones. Its errors describe a file's content; the caller
// adds the file's name.
package keyfile

import (
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/pbe"
)

// Errors of [Open] for an encrypted key.
var (
	ErrPasswordNeeded = errors.New("the key is encrypted and needs a password")
	ErrWrongPassword  = pbe.ErrWrongPassword
)

// Checking a key takes more than linear time, so sizes and counts are bounded.
const (
	maxKeyFile = 1 << 20  // a key with hundreds of certificates
	maxKeySize = 16 << 10 // RSA-16384 takes under 10 KiB
	maxKeys    = 64       // a CA hands out two or three
)

var errTooManyKeys = fmt.Errorf("the file holds more than %d private keys", maxKeys)

// A Store is what a file of private keys holds.
type Store struct {
	keys     []crypto.Signer // each once
	unusable []error         // one for each key that could not be read
	certs    []*x509.Certificate
}

// Open reads a file with at least one usable private key, and any number of certificates. It takes PKCS#1, PKCS#8
// and SEC 1, as PEM, DER or base64, encrypted or not, and PKCS#12.
//
// password is called at most once, and only if the empty password fails. If it is nil then, the error is
// [ErrPasswordNeeded].
func Open(data []byte, password func() ([]byte, error)) (*Store, error) {
	if len(data) > maxKeyFile {
		return nil, fmt.Errorf("the file has more than %d bytes, too many for a key file", maxKeyFile)
	}
	private, certificates, err := splitKeyFile(data)
	if err != nil {
		return nil, err
	}
	u := &unlocker{password: sync.OnceValues(func() ([]byte, error) { return ask(password) })}
	store := new(Store)
	for _, it := range private {
		if err := u.unlock(it, store); err != nil {
			return nil, err
		}
	}
	if len(store.keys) == 0 {
		return nil, store.unusable[0]
	}
	store.certs = append(store.certs, certificates...)
	return store, nil
}

// splitKeyFile returns the items that hold private keys, of which there is at least one, and the certificates.
func splitKeyFile(data []byte) (private []item, certificates []*x509.Certificate, err error) {
	items, err := split(data)
	if err != nil {
		return nil, nil, err
	}
	for _, it := range items {
		switch {
		case it.kind.private():
			private = append(private, it)
		case it.kind == certificate:
			cert, err := it.certificate()
			if err != nil {
				return nil, nil, err
			}
			certificates = append(certificates, cert)
		case it.kind == pkcs7 || it.kind == unknown:
			// These may hold a part of the chain, which must not go missing unnoticed.
			return nil, nil, it.misplaced("a private key or a certificate")
		}
	}
	if len(private) == 0 {
		return nil, nil, principal(items).misplaced("a private key")
	}
	return private, certificates, nil
}

func ask(password func() ([]byte, error)) ([]byte, error) {
	if password == nil {
		return nil, ErrPasswordNeeded
	}
	secret, err := password()
	if err != nil {
		return nil, fmt.Errorf("reading the key's password: %w", err)
	}
	return secret, nil
}

// add records a key, or why it could not be read.
func (s *Store) add(key crypto.Signer, err error) {
	if err != nil {
		s.unusable = append(s.unusable, err)
		return
	}
	same := func(other crypto.Signer) bool { return certs.SameKey(key.Public(), other.Public()) }
	if !slices.ContainsFunc(s.keys, same) {
		s.keys = append(s.keys, key)
	}
}

// An unlocker opens the items of one file, under one password and one bound on work.
type unlocker struct {
	password func() ([]byte, error)
	budget   pbe.Budget
	keys     int // how many have been decrypted
}

// unlock adds what the item holds to store. It tries the empty password first, which also finds most faults of the
// file before anyone is asked to type. It returns only the errors that concern the whole file.
func (u *unlocker) unlock(it item, store *Store) error {
	opened, err := u.open(it, nil)
	if errors.Is(err, ErrWrongPassword) {
		secret, askErr := u.password()
		if askErr != nil {
			return askErr
		}
		opened, err = u.open(it, secret)
	}
	if u.keys > maxKeys {
		return errTooManyKeys
	}
	if err := u.budget.Err(); err != nil {
		return err
	}
	if err != nil {
		store.add(nil, withConversion(err, it))
		return nil
	}
	for _, key := range opened.keys {
		store.add(key, nil)
	}
	store.unusable = append(store.unusable, opened.unusable...)
	store.certs = append(store.certs, opened.certs...)
	return nil
}

func (u *unlocker) open(it item, password []byte) (*Store, error) {
	var store *Store
	var err error
	for _, encoding := range pbe.Encodings(password) {
		if it.kind == pkcs12File {
			store, err = u.openPKCS12(it.Bytes, encoding)
		} else {
			store, err = u.openKey(it, encoding)
		}
		if !errors.Is(err, ErrWrongPassword) {
			break
		}
	}
	return store, err
}

func (u *unlocker) openKey(it item, password pbe.Password) (*Store, error) {
	der := it.Bytes
	var err error
	switch it.kind {
	case encryptedPKCS8:
		der, err = u.decryptPKCS8(der, password)
	case encryptedPEM:
		der, err = decryptPEM(it.Block, password)
	case openSSHKey:
		err = errors.New("the file holds an OpenSSH private key; " +
			"convert a copy of an RSA or ECDSA key with: ssh-keygen -p -m PKCS8 -f COPY")
	}
	if err != nil {
		return nil, err
	}
	store := new(Store)
	store.add(u.parsePrivate(der))
	return store, nil
}

// parsePrivate counts the key, since each is costly to check.
func (u *unlocker) parsePrivate(der []byte) (crypto.Signer, error) {
	u.keys++
	if u.keys > maxKeys {
		return nil, errTooManyKeys
	}
	return parsePrivate(der)
}

// withConversion says what to do about a file that another program may be able to read.
func withConversion(err error, it item) error {
	const convertPKCS12 = "convert it to PEM with: openssl pkcs12 -legacy -in FILE -out KEY"
	switch {
	case it.kind == pkcs12File && errors.Is(err, pbe.ErrDamaged):
		return errors.New("the PKCS#12 file is damaged or unusual; if other programs read it, " + convertPKCS12)
	case !errors.Is(err, errors.ErrUnsupported):
		return err
	case it.kind == pkcs12File:
		return fmt.Errorf("%w; %s", err, convertPKCS12)
	}
	return fmt.Errorf("%w; encrypt it anew with: openssl pkcs8 -topk8 -v2 aes-256-cbc -in FILE", err)
}
