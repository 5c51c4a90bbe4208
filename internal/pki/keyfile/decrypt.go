package keyfile

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"

	"github.com/xmlcsr/xmlcsr/internal/pki/ber"
	"github.com/xmlcsr/xmlcsr/internal/pki/pbe"
)

// encryptedKeyInfo is the EncryptedPrivateKeyInfo of RFC 5958, section 3.
type encryptedKeyInfo struct {
	Algorithm pkix.AlgorithmIdentifier
	Data      []byte
}

func (u *unlocker) decryptPKCS8(der []byte, password pbe.Password) ([]byte, error) {
	info, err := pbe.Decode[encryptedKeyInfo](der)
	if err != nil {
		return nil, err
	}
	plain, err := u.budget.Decrypt(info.Algorithm, info.Data, password)
	if err != nil {
		return nil, err
	}
	return plausibleKey(plain)
}

// decryptPEM undoes the encryption that Proc-Type and DEK-Info headers announce.
func decryptPEM(block *pem.Block, password pbe.Password) ([]byte, error) {
	//nolint:staticcheck // the format is weak, but people hold such keys
	plain, err := x509.DecryptPEMBlock(block, password.Octets)
	if errors.Is(err, x509.IncorrectPasswordError) {
		return nil, ErrWrongPassword
	}
	if err != nil {
		return nil, fmt.Errorf("the encrypted key is damaged or its cipher is not supported: %w", err)
	}
	return plausibleKey(plain)
}

// plausibleKey returns a decrypted key in DER. It catches the wrong password that gives valid padding, as one in 256
// does, or that meets a cipher with no padding.
func plausibleKey(plain []byte) ([]byte, error) {
	der, err := ber.ToDER(plain)
	if err != nil || !identify(der).private() {
		return nil, ErrWrongPassword
	}
	return der, nil
}
