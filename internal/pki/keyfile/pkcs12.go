package keyfile

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"

	"github.com/xmlcsr/xmlcsr/internal/pki/ber"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/pbe"
)

const pfxVersion = 3

const (
	oidData            = "1.2.840.113549.1.7.1"
	oidEncryptedData   = "1.2.840.113549.1.7.6"
	oidKeyBag          = "1.2.840.113549.1.12.10.1.1"
	oidShroudedKeyBag  = "1.2.840.113549.1.12.10.1.2"
	oidCertBag         = "1.2.840.113549.1.12.10.1.3"
	oidSafeContentsBag = "1.2.840.113549.1.12.10.1.6"
	oidX509Certificate = "1.2.840.113549.1.9.22.1"
)

// The structures of RFC 7292, section 4, and RFC 5652, section 8.
type (
	pfx struct {
		Version  int
		AuthSafe typedValue
		MAC      asn1.RawValue `asn1:"optional"` // raw, so that a malformed one is not taken for none
	}
	// typedValue is a ContentInfo, a SafeBag or a CertBag. A bag's attributes are not needed: a certificate
	// belongs to the key that it certifies, whatever their localKeyId says.
	typedValue struct {
		Type  asn1.ObjectIdentifier
		Value asn1.RawValue `asn1:"tag:0,explicit"`
	}
	encryptedData struct {
		Version int
		Content struct {
			Type       asn1.ObjectIdentifier
			Algorithm  pkix.AlgorithmIdentifier
			Ciphertext asn1.RawValue `asn1:"tag:0"`
		}
	}
)

var errSecondPassword = errors.New("a part of the PKCS#12 file has another password than the file itself; " +
	"export it anew with one password")

// A pkcs12Reader is one attempt to read a file with one password.
type pkcs12Reader struct {
	*unlocker
	password      pbe.Password
	authenticated bool // The MAC has shown that the password is right.
	store         Store
}

func (u *unlocker) openPKCS12(data []byte, password pbe.Password) (*Store, error) {
	r := &pkcs12Reader{unlocker: u, password: password}
	safes, err := r.authenticatedSafe(data)
	if err != nil {
		return nil, err
	}
	for _, safe := range safes {
		bags, err := r.safeContents(safe)
		if err != nil {
			return nil, err
		}
		if err := r.readBags(bags); err != nil {
			return nil, err
		}
	}
	if len(r.store.keys)+len(r.store.unusable) == 0 {
		return nil, errors.New("the PKCS#12 file holds no private key")
	}
	return &r.store, nil
}

// authenticatedSafe checks the MAC, if there is one, and returns the safes.
func (r *pkcs12Reader) authenticatedSafe(data []byte) ([]typedValue, error) {
	file, err := decodeBER[pfx](data)
	if err != nil || file.Version != pfxVersion {
		return nil, pbe.ErrDamaged
	}
	content, err := dataOf(file.AuthSafe)
	if err != nil {
		return nil, err
	}
	if file.MAC.FullBytes != nil {
		mac, err := pbe.Decode[pbe.MACData](file.MAC.FullBytes)
		if err != nil {
			return nil, err
		}
		if err := r.budget.CheckMAC(mac, content, r.password); err != nil {
			return nil, err
		}
		r.authenticated = true
	}
	return decodeBER[[]typedValue](content)
}

// safeContents returns the bags of a safe.
func (r *pkcs12Reader) safeContents(safe typedValue) ([]typedValue, error) {
	if safe.Type.String() != oidEncryptedData {
		content, err := dataOf(safe)
		if err != nil {
			return nil, err
		}
		return decodeBER[[]typedValue](content)
	}
	encrypted, err := pbe.Decode[encryptedData](safe.Value.Bytes)
	if err != nil {
		return nil, err
	}
	ciphertext, err := implicitOctets(encrypted.Content.Ciphertext)
	if err != nil {
		return nil, err
	}
	plain, err := r.budget.Decrypt(encrypted.Content.Algorithm, ciphertext, r.password)
	if err != nil {
		return nil, r.explain(err)
	}
	bags, err := decodeBER[[]typedValue](plain)
	if err != nil {
		return nil, r.explain(ErrWrongPassword)
	}
	return bags, nil
}

// explain keeps a password that the MAC has accepted from being called wrong.
func (r *pkcs12Reader) explain(err error) error {
	if r.authenticated && errors.Is(err, ErrWrongPassword) {
		return errSecondPassword
	}
	return err
}

// readBags passes over CRLs and secrets. Package ber has bounded the nesting of bags.
func (r *pkcs12Reader) readBags(bags []typedValue) error {
	for _, bag := range bags {
		var err error
		switch bag.Type.String() {
		case oidKeyBag:
			r.store.add(r.parsePrivate(bag.Value.Bytes))
		case oidShroudedKeyBag:
			err = r.readShroudedKey(bag.Value.Bytes)
		case oidCertBag:
			err = r.readCertificate(bag.Value.Bytes)
		case oidSafeContentsBag:
			err = r.readNestedBags(bag.Value.Bytes)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *pkcs12Reader) readNestedBags(der []byte) error {
	bags, err := pbe.Decode[[]typedValue](der)
	if err != nil {
		return err
	}
	return r.readBags(bags)
}

func (r *pkcs12Reader) readShroudedKey(der []byte) error {
	key, err := r.decryptPKCS8(der, r.password)
	err = r.explain(err)
	switch {
	case err == nil:
		r.store.add(r.parsePrivate(key))
	case errors.Is(err, errSecondPassword):
		// Java gives each key a password of its own, and another key may be the one that is wanted.
		r.store.add(nil, err)
	default:
		return err
	}
	return nil
}

func (r *pkcs12Reader) readCertificate(der []byte) error {
	bag, err := pbe.Decode[typedValue](der)
	if err != nil || bag.Type.String() != oidX509Certificate {
		return err
	}
	raw, err := pbe.Decode[[]byte](bag.Value.Bytes)
	if err != nil {
		return err
	}
	cert, err := certs.Parse(raw)
	if err != nil {
		return fmt.Errorf("the PKCS#12 file holds a certificate that cannot be used: %w", err)
	}
	r.store.certs = append(r.store.certs, cert)
	return nil
}

// dataOf returns the content of a ContentInfo that is neither signed nor encrypted to a public key.
func dataOf(info typedValue) ([]byte, error) {
	if info.Type.String() != oidData {
		return nil, fmt.Errorf("the PKCS#12 file is protected by other means than a password (content type %.60s)",
			info.Type)
	}
	return pbe.Decode[[]byte](info.Value.Bytes)
}

// implicitOctets returns an implicitly tagged OCTET STRING, which BER may have cut into segments.
func implicitOctets(value asn1.RawValue) ([]byte, error) {
	if !value.IsCompound {
		return value.Bytes, nil
	}
	universal, err := asn1.Marshal(asn1.RawValue{Tag: asn1.TagOctetString, IsCompound: true, Bytes: value.Bytes})
	if err != nil {
		return nil, err
	}
	return decodeBER[[]byte](universal)
}

func decodeBER[T any](data []byte) (value T, err error) {
	der, err := ber.ToDER(data)
	if err != nil {
		return value, pbe.ErrDamaged
	}
	return pbe.Decode[T](der)
}
