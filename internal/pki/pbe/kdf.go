package pbe

import (
	"crypto/pbkdf2"
	"crypto/x509/pkix"
	"fmt"
	"hash"
	"slices"

	"golang.org/x/crypto/scrypt"
)

const (
	oidPBKDF2 = "1.2.840.113549.1.5.12"
	oidScrypt = "1.3.6.1.4.1.11591.4.11"
)

// The structures of RFC 8018, appendix A.2, and RFC 7914, section 7.
type (
	pbkdf2Params struct {
		Salt       []byte
		Iterations int64
		KeyLength  int                      `asn1:"optional"`
		PRF        pkix.AlgorithmIdentifier `asn1:"optional"`
	}
	scryptParams struct {
		Salt      []byte
		N, R, P   int
		KeyLength int `asn1:"optional"`
	}
)

// A kdf is a key derivation function of PBES2 or PBMAC1, whose cost has been charged.
type kdf struct {
	keySize int // as the file states it, or 0
	derive  func(password []byte, size int) ([]byte, error)
}

func (b *Budget) readKDF(algorithm pkix.AlgorithmIdentifier) (kdf, error) {
	switch algorithm.Algorithm.String() {
	case oidPBKDF2:
		return b.readPBKDF2(algorithm.Parameters.FullBytes)
	case oidScrypt:
		return b.readScrypt(algorithm.Parameters.FullBytes)
	}
	return kdf{}, unsupportedError{algorithm.Algorithm}
}

func (b *Budget) readPBKDF2(der []byte) (kdf, error) {
	p, err := Decode[pbkdf2Params](der)
	if err != nil {
		return kdf{}, err
	}
	prf, err := hashOfHMAC(p.PRF.Algorithm)
	if err != nil {
		return kdf{}, err
	}
	derive := func(password []byte, size int) ([]byte, error) {
		return pbkdf2.Key(prf, string(password), p.Salt, int(p.Iterations), size)
	}
	return kdf{p.KeyLength, derive}, b.spend(p.Iterations)
}

func (b *Budget) readScrypt(der []byte) (kdf, error) {
	p, err := Decode[scryptParams](der)
	if err != nil {
		return kdf{}, err
	}
	if min(p.N, p.R, p.P) < 1 {
		return kdf{}, ErrDamaged
	}
	if max(p.R, p.P) > maxScryptSide || p.N > maxScryptCost/(p.R*p.P) {
		return kdf{}, fmt.Errorf("the file asks for scrypt with N=%d, r=%d and p=%d; "+
			"the limit is %d for r and p, and %d for the product of all three",
			p.N, p.R, p.P, maxScryptSide, maxScryptCost)
	}
	derive := func(password []byte, size int) ([]byte, error) {
		return scrypt.Key(password, p.Salt, p.N, p.R, p.P, size)
	}
	return kdf{p.KeyLength, derive}, b.spend(int64(p.N * p.R * p.P))
}

// iterate hashes message, then that digest, and so on.
func iterate(h hash.Hash, message []byte, iterations int64) []byte {
	digest := make([]byte, 0, h.Size())
	for range iterations {
		h.Reset()
		h.Write(message)
		digest = h.Sum(digest[:0])
		message = digest
	}
	return digest
}

// A purpose is the ID byte of RFC 7292, appendix B.3.
type purpose byte

const (
	forKey purpose = 1
	forIV  purpose = 2
	forMAC purpose = 3
)

// pkcs12KDF is the key derivation of RFC 7292, appendix B.2.
func pkcs12KDF(h hash.Hash, id purpose, password Password, salt []byte, iterations int64, size int) []byte {
	v := h.BlockSize()
	diversifier := fillBlocks([]byte{byte(id)}, v)
	input := slices.Concat(fillBlocks(salt, v), fillBlocks(password.bmp, v))
	var key []byte
	for len(key) < size {
		digest := iterate(h, slices.Concat(diversifier, input), iterations)
		key = append(key, digest...)
		addend := fillBlocks(digest, v)
		for block := range slices.Chunk(input, v) {
			addPlusOne(block, addend)
		}
	}
	return key[:size]
}

// fillBlocks repeats pattern up to the next whole number of blocks.
func fillBlocks(pattern []byte, blockSize int) []byte {
	blocks := (len(pattern) + blockSize - 1) / blockSize
	filled := make([]byte, blocks*blockSize)
	for i := range filled {
		filled[i] = pattern[i%len(pattern)]
	}
	return filled
}

// addPlusOne sets the big-endian number sum to sum + addend + 1, and drops the last carry.
func addPlusOne(sum, addend []byte) {
	carry := 1
	for i := len(sum) - 1; i >= 0; i-- {
		carry += int(sum[i]) + int(addend[i])
		sum[i] = byte(carry)
		carry >>= 8
	}
}
