package keyfile

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/pbkdf2"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"fmt"
	"hash"

	"golang.org/x/crypto/scrypt"
)

// A file states the cost of its own key derivation, so that cost is bounded.
const (
	maxIterations = 5_000_000 // seconds of work; openssl writes 2,048
	maxScryptCost = 1 << 20   // N·r·p, which takes up to 128 MiB; openssl writes an eighth of it
	maxScryptSide = 64        // r and p, each of which multiplies the hashing of the salt
)

const (
	oidPBES2  = "1.2.840.113549.1.5.13"
	oidPBKDF2 = "1.2.840.113549.1.5.12"
	oidScrypt = "1.3.6.1.4.1.11591.4.11"
)

var prfs = map[string]func() hash.Hash{
	"":                    sha1.New, // the default
	"1.2.840.113549.2.7":  sha1.New,
	"1.2.840.113549.2.8":  sha256.New224,
	"1.2.840.113549.2.9":  sha256.New,
	"1.2.840.113549.2.10": sha512.New384,
	"1.2.840.113549.2.11": sha512.New,
}

var cbcCiphers = map[string]struct {
	keySize int
	create  func([]byte) (cipher.Block, error)
}{
	"2.16.840.1.101.3.4.1.2":  {16, aes.NewCipher},
	"2.16.840.1.101.3.4.1.22": {24, aes.NewCipher},
	"2.16.840.1.101.3.4.1.42": {32, aes.NewCipher},
	"1.2.840.113549.3.7":      {24, des.NewTripleDESCipher},
}

// The structures of RFC 5958 section 3, RFC 8018 appendix A and RFC 7914 section 7.
type (
	encryptedKeyInfo struct {
		Algorithm pkix.AlgorithmIdentifier
		Data      []byte
	}
	pbes2Params struct {
		KDF, Scheme pkix.AlgorithmIdentifier
	}
	// pbkdf2Params also fits the older schemes, which have only its first two fields.
	pbkdf2Params struct {
		Salt       []byte
		Iterations int64
		KeyLength  int                      `asn1:"optional"`
		PRF        pkix.AlgorithmIdentifier `asn1:"optional"`
	}
	scryptParams struct {
		Salt    []byte
		N, R, P int
	}
)

var errDamaged = errors.New("the encrypted key is damaged")

func decode[T any](der []byte) (value T, err error) {
	if rest, err := asn1.Unmarshal(der, &value); err != nil || len(rest) > 0 {
		return value, errDamaged
	}
	return value, nil
}

func unknownEncryption(a pkix.AlgorithmIdentifier) error {
	return fmt.Errorf("the key's encryption (%.60s) is not supported; encrypt it anew with: openssl pkcs8 -topk8 -v2 aes-256-cbc -in FILE", a.Algorithm)
}

// decryptPKCS8 undoes PBES2 (RFC 8018, section 6.2).
func decryptPKCS8(der, password []byte) ([]byte, error) {
	info, err := decode[encryptedKeyInfo](der)
	if err != nil {
		return nil, err
	}
	if info.Algorithm.Algorithm.String() != oidPBES2 {
		return nil, unknownEncryption(info.Algorithm)
	}
	params, err := decode[pbes2Params](info.Algorithm.Parameters.FullBytes)
	if err != nil {
		return nil, err
	}
	scheme, ok := cbcCiphers[params.Scheme.Algorithm.String()]
	if !ok {
		return nil, unknownEncryption(params.Scheme)
	}
	iv, err := decode[[]byte](params.Scheme.Parameters.FullBytes)
	if err != nil {
		return nil, err
	}
	key, err := derive(params.KDF, password, scheme.keySize)
	if err != nil {
		return nil, err
	}
	block, err := scheme.create(key)
	if err != nil {
		return nil, err
	}
	size := block.BlockSize()
	if len(iv) != size || len(info.Data) == 0 || len(info.Data)%size != 0 {
		return nil, errDamaged
	}
	plain := make([]byte, len(info.Data))
	cipher.NewCBCDecrypter(block, iv).CryptBlocks(plain, info.Data)
	pad := plain[len(plain)-1]
	plain, ok = bytes.CutSuffix(plain, bytes.Repeat([]byte{pad}, int(pad)))
	if !ok || pad == 0 || int(pad) > size {
		return nil, ErrWrongPassword
	}
	return plausible(plain)
}

func derive(kdf pkix.AlgorithmIdentifier, password []byte, size int) ([]byte, error) {
	switch kdf.Algorithm.String() {
	case oidPBKDF2:
		p, err := decode[pbkdf2Params](kdf.Parameters.FullBytes)
		if err != nil {
			return nil, err
		}
		if err := checkIterations(p.Iterations); err != nil {
			return nil, err
		}
		prf, ok := prfs[p.PRF.Algorithm.String()]
		if !ok {
			return nil, unknownEncryption(p.PRF)
		}
		if p.KeyLength != 0 && p.KeyLength != size {
			return nil, errDamaged
		}
		return pbkdf2.Key(prf, string(password), p.Salt, int(p.Iterations), size)
	case oidScrypt:
		p, err := decode[scryptParams](kdf.Parameters.FullBytes)
		if err != nil {
			return nil, err
		}
		if min(p.N, p.R, p.P) < 1 {
			return nil, errDamaged
		}
		if max(p.R, p.P) > maxScryptSide || p.N > maxScryptCost/(p.R*p.P) {
			return nil, fmt.Errorf("the file asks for scrypt with N=%d, r=%d and p=%d; the limit is %d for r and p, and %d for the product of all three",
				p.N, p.R, p.P, maxScryptSide, maxScryptCost)
		}
		return scrypt.Key(password, p.Salt, p.N, p.R, p.P, size)
	}
	return nil, unknownEncryption(kdf)
}

func checkIterations(n int64) error {
	if n < 1 || n > maxIterations {
		return fmt.Errorf("the file asks for %d rounds of key derivation; the limit is 1 to %d", n, maxIterations)
	}
	return nil
}

// decryptPEM undoes the encryption that Proc-Type and DEK-Info headers announce.
func decryptPEM(block *pem.Block, password []byte) ([]byte, error) {
	plain, err := x509.DecryptPEMBlock(block, password) //nolint:staticcheck // the format is weak, but people hold such keys
	if errors.Is(err, x509.IncorrectPasswordError) {
		return nil, ErrWrongPassword
	}
	if err != nil {
		return nil, fmt.Errorf("the encrypted key is damaged or its cipher is not supported: %w", err)
	}
	return plausible(plain)
}

// plausible catches the one wrong password in 256 that gives valid padding.
func plausible(plain []byte) ([]byte, error) {
	if !identify(plain).private() {
		return nil, ErrWrongPassword
	}
	return plain, nil
}
