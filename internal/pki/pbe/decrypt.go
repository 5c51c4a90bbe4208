package pbe

import (
	"cmp"
	"crypto/des"
	"crypto/md5"
	"crypto/sha1"
	"crypto/x509/pkix"
	"hash"
	"slices"
)

const (
	oidPBES2 = "1.2.840.113549.1.5.13"
	oidRC2   = "1.2.840.113549.3.2"
)

// olderIVSize is the block size of every cipher in the schemes before PBES2.
const olderIVSize = 8

// pkcs12Schemes are those of RFC 7292, appendix C.
var pkcs12Schemes = map[string]scheme{
	"1.2.840.113549.1.12.1.1": {nil, 16, rc4Stream},
	"1.2.840.113549.1.12.1.2": {nil, 5, rc4Stream},
	"1.2.840.113549.1.12.1.3": {des.NewTripleDESCipher, 24, cbc},
	"1.2.840.113549.1.12.1.4": {newTwoKeyDES, 16, cbc},
	"1.2.840.113549.1.12.1.5": rc2Scheme(16),
	"1.2.840.113549.1.12.1.6": rc2Scheme(5),
}

// pbes1Schemes are those of RFC 8018, appendix A.3, but for the two with MD2.
var pbes1Schemes = map[string]struct {
	hash func() hash.Hash
	scheme
}{
	"1.2.840.113549.1.5.3":  {md5.New, scheme{des.NewCipher, 8, cbc}},
	"1.2.840.113549.1.5.6":  {md5.New, rc2Scheme(8)},
	"1.2.840.113549.1.5.10": {sha1.New, scheme{des.NewCipher, 8, cbc}},
	"1.2.840.113549.1.5.11": {sha1.New, rc2Scheme(8)},
}

// rc2KeySizes gives the effective key size for an rc2ParameterVersion (RFC 8018, appendix B.2.3).
var rc2KeySizes = map[int]int{160: 5, 120: 8, 58: 16}

// The structures of RFC 8018, appendices A and B.
type (
	pbeParams struct {
		Salt       []byte
		Iterations int64
	}
	// pbes2Params is also PBMAC1-params.
	pbes2Params struct {
		KDF, Scheme pkix.AlgorithmIdentifier
	}
	rc2Params struct {
		Version int
		IV      []byte
	}
)

// Decrypt returns the plaintext of data. A wrong password gives [ErrWrongPassword] only where it spoils the
// padding, so the caller must also check the plaintext's form.
func (b *Budget) Decrypt(algorithm pkix.AlgorithmIdentifier, data []byte, password Password) ([]byte, error) {
	oid := algorithm.Algorithm.String()
	if oid == oidPBES2 {
		return b.decryptPBES2(algorithm.Parameters.FullBytes, data, password)
	}
	pkcs12, isPKCS12 := pkcs12Schemes[oid]
	pbes1, isPBES1 := pbes1Schemes[oid]
	if !isPKCS12 && !isPBES1 {
		return nil, unsupportedError{algorithm.Algorithm}
	}
	p, err := Decode[pbeParams](algorithm.Parameters.FullBytes)
	if err != nil {
		return nil, err
	}
	if err := b.spend(p.Iterations); err != nil {
		return nil, err
	}
	if isPBES1 {
		derived := iterate(pbes1.hash(), slices.Concat(password.Octets, p.Salt), p.Iterations)
		return pbes1.decrypt(derived[:pbes1.keySize], derived[pbes1.keySize:][:olderIVSize], data)
	}
	key := pkcs12KDF(sha1.New(), forKey, password, p.Salt, p.Iterations, pkcs12.keySize)
	iv := pkcs12KDF(sha1.New(), forIV, password, p.Salt, p.Iterations, olderIVSize)
	return pkcs12.decrypt(key, iv, data)
}

// decryptPBES2 follows RFC 8018, section 6.2.2.
func (b *Budget) decryptPBES2(der, data []byte, password Password) ([]byte, error) {
	params, err := Decode[pbes2Params](der)
	if err != nil {
		return nil, err
	}
	s, iv, err := readScheme(params.Scheme)
	if err != nil {
		return nil, err
	}
	f, err := b.readKDF(params.KDF)
	if err != nil {
		return nil, err
	}
	if cmp.Or(f.keySize, s.keySize) != s.keySize {
		return nil, ErrDamaged
	}
	key, err := f.derive(password.Octets, s.keySize)
	if err != nil {
		return nil, err
	}
	return s.decrypt(key, iv, data)
}

func readScheme(algorithm pkix.AlgorithmIdentifier) (s scheme, iv []byte, err error) {
	if algorithm.Algorithm.String() == oidRC2 {
		p, err := Decode[rc2Params](algorithm.Parameters.FullBytes)
		keySize, ok := rc2KeySizes[p.Version]
		if err != nil || !ok {
			return s, nil, ErrDamaged
		}
		return rc2Scheme(keySize), p.IV, nil
	}
	s, ok := schemes[algorithm.Algorithm.String()]
	if !ok {
		return s, nil, unsupportedError{algorithm.Algorithm}
	}
	if s.mode == ecb || s.mode == rc4Stream {
		return s, nil, nil
	}
	iv, err = Decode[[]byte](algorithm.Parameters.FullBytes)
	return s, iv, err
}
