package keyfile

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"time"

	"software.sslmate.com/src/go-pkcs12"
)

// pkcs12Patience bounds the one cost that cannot be checked beforehand: that of
// a key bag inside an encrypted part. go-pkcs12 cannot be interrupted, so after
// this time its goroutine is abandoned.
const pkcs12Patience = time.Minute

const convertPKCS12 = "convert it to PEM with: openssl pkcs12 -legacy -in FILE -out KEY"

const (
	oidData           = "1.2.840.113549.1.7.1"
	oidEncryptedData  = "1.2.840.113549.1.7.6"
	oidShroudedKeyBag = "1.2.840.113549.1.12.10.1.2"
	oidPBMAC1         = "1.2.840.113549.1.5.14"
)

// The structures of RFC 7292 section 4, as far as they lead to an iteration count.
type (
	pfx struct {
		Version  int
		AuthSafe typedValue
		MAC      struct {
			Digest     struct{ Algorithm pkix.AlgorithmIdentifier }
			Salt       []byte
			Iterations int64 `asn1:"optional,default:1"`
		} `asn1:"optional"`
	}
	// typedValue is a ContentInfo or a SafeBag.
	typedValue struct {
		Type  asn1.ObjectIdentifier
		Value asn1.RawValue `asn1:"tag:0,explicit"`
	}
	encryptedData struct {
		Version int
		Content struct {
			Type      asn1.ObjectIdentifier
			Algorithm pkix.AlgorithmIdentifier
		}
	}
)

func openPKCS12(der, password []byte, patience time.Duration) (*Pair, error) {
	if err := checkPKCS12(der); err != nil {
		if errors.Is(err, errDamaged) {
			return nil, errors.New("the PKCS#12 file is damaged or unusual; if other programs read it, " + convertPKCS12)
		}
		return nil, err
	}
	type result struct {
		pair *Pair
		err  error
	}
	done := make(chan result, 1)
	go func(password string) {
		pair, err := decodePKCS12(der, password)
		done <- result{pair, err}
	}(string(password))
	select {
	case r := <-done:
		return r.pair, r.err
	case <-time.After(patience):
		return nil, fmt.Errorf("the PKCS#12 file took more than %v to decrypt", patience)
	}
}

func decodePKCS12(der []byte, password string) (*Pair, error) {
	key, first, others, err := pkcs12.DecodeChain(der, password)
	if errors.Is(err, pkcs12.ErrIncorrectPassword) {
		return nil, ErrWrongPassword
	}
	if err != nil {
		return nil, fmt.Errorf("the PKCS#12 file cannot be used (%w); if it holds a private key, %s", err, convertPKCS12)
	}
	s, err := signer(key)
	if err != nil {
		return nil, err
	}
	return &Pair{s, append([]*x509.Certificate{first}, others...)}, nil
}

// checkPKCS12 checks every iteration count that can be read without a password.
func checkPKCS12(der []byte) error {
	file, err := decode[pfx](der)
	if err != nil {
		return err
	}
	switch mac := file.MAC.Digest.Algorithm; mac.Algorithm.String() {
	case "":
	case oidPBMAC1:
		err = checkCost(mac)
	default:
		err = checkIterations(file.MAC.Iterations)
	}
	if err != nil {
		return err
	}
	return checkContents(file.AuthSafe, func(part typedValue) error {
		if part.Type.String() != oidEncryptedData {
			return checkContents(part, checkBag)
		}
		encrypted, err := decode[encryptedData](part.Value.Bytes)
		if err != nil {
			return err
		}
		return checkCost(encrypted.Content.Algorithm)
	})
}

// checkContents calls check for each value in a ContentInfo that is not encrypted.
func checkContents(info typedValue, check func(typedValue) error) error {
	octets, err := decode[[]byte](info.Value.Bytes)
	if err != nil || info.Type.String() != oidData {
		return errDamaged
	}
	values, err := decode[[]typedValue](octets)
	if err != nil {
		return err
	}
	for _, value := range values {
		if err := check(value); err != nil {
			return err
		}
	}
	return nil
}

func checkBag(bag typedValue) error {
	if bag.Type.String() != oidShroudedKeyBag {
		return nil
	}
	info, err := decode[encryptedKeyInfo](bag.Value.Bytes)
	if err != nil {
		return err
	}
	return checkCost(info.Algorithm)
}

func checkCost(a pkix.AlgorithmIdentifier) error {
	if oid := a.Algorithm.String(); oid == oidPBES2 || oid == oidPBMAC1 {
		params, err := decode[pbes2Params](a.Parameters.FullBytes)
		if err != nil {
			return err
		}
		a = params.KDF
	}
	params, err := decode[pbkdf2Params](a.Parameters.FullBytes)
	if err != nil {
		return err
	}
	return checkIterations(params.Iterations)
}
