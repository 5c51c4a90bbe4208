package pbe

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/rc4"
	"slices"
	"strconv"

	"golang.org/x/crypto/blowfish" //nolint:staticcheck // it is weak, but OpenSSL writes it
	"golang.org/x/crypto/cast5"    //nolint:staticcheck // the same

	"github.com/xmlcsr/xmlcsr/internal/pki/pbe/internal/primitive"
)

type mode int

const (
	ecb mode = iota
	cbc
	cfb
	ofb
	ctr
	rc4Stream // no block cipher at all
)

type blockMaker func(key []byte) (cipher.Block, error)

// A scheme is a cipher in one mode, with one size of key.
type scheme struct {
	block   blockMaker
	keySize int
	mode    mode
}

// schemes has the encryption schemes of PBES2 by OID, but for RC2, whose parameters choose among several.
var schemes = func() map[string]scheme {
	all := map[string]scheme{
		"1.2.840.113549.3.4":        {nil, 16, rc4Stream},
		"1.2.840.113549.3.7":        {des.NewTripleDESCipher, 24, cbc},
		"1.3.14.3.2.17":             {newTwoKeyDES, 16, ecb},
		"1.3.6.1.4.1.3029.1.2":      {newBlowfish, 16, cbc},
		"1.2.840.113533.7.66.10":    {newCAST5, 16, cbc},
		"1.2.392.200011.61.1.1.1.2": {primitive.NewCamellia, 16, cbc},
		"1.2.392.200011.61.1.1.1.3": {primitive.NewCamellia, 24, cbc},
		"1.2.392.200011.61.1.1.1.4": {primitive.NewCamellia, 32, cbc},
	}
	// add takes the modes whose OIDs follow one another under arc, from the number first.
	add := func(arc string, first int, block blockMaker, keySize int, modes ...mode) {
		for i, m := range modes {
			all[arc+"."+strconv.Itoa(first+i)] = scheme{block, keySize, m}
		}
	}
	for i, keySize := range []int{16, 24, 32} {
		add("2.16.840.1.101.3.4.1", 20*i+1, aes.NewCipher, keySize, ecb, cbc, ofb, cfb)
		add("1.2.410.200046.1.1", 5*i+1, primitive.NewARIA, keySize, ecb, cbc, cfb, ofb, ctr)
		add("0.3.4401.5.3.1.9", 20*i+1, primitive.NewCamellia, keySize, ecb)
		add("0.3.4401.5.3.1.9", 20*i+3, primitive.NewCamellia, keySize, ofb, cfb)
		add("0.3.4401.5.3.1.9", 20*i+9, primitive.NewCamellia, keySize, ctr)
	}
	add("1.3.14.3.2", 6, des.NewCipher, 8, ecb, cbc, ofb, cfb)
	add("1.2.410.200004.1", 3, primitive.NewSEED, 16, ecb, cbc, cfb, ofb)
	add("1.2.156.10197.1.104", 1, primitive.NewSM4, 16, ecb, cbc, ofb, cfb)
	add("1.2.156.10197.1.104", 7, primitive.NewSM4, 16, ctr)
	return all
}()

func newTwoKeyDES(key []byte) (cipher.Block, error) {
	return des.NewTripleDESCipher(slices.Concat(key, key[:8]))
}

func newBlowfish(key []byte) (cipher.Block, error) { return blowfish.NewCipher(key) }
func newCAST5(key []byte) (cipher.Block, error)    { return cast5.NewCipher(key) }

// rc2Scheme returns RC2 with a key of the given size, all of which is effective.
func rc2Scheme(keySize int) scheme {
	block := func(key []byte) (cipher.Block, error) { return primitive.NewRC2(key, keySize) }
	return scheme{block, keySize, cbc}
}

// decrypt takes a key of s.keySize bytes.
func (s scheme) decrypt(key, iv, data []byte) ([]byte, error) {
	plain := make([]byte, len(data))
	if len(data) == 0 {
		return nil, ErrDamaged
	}
	if s.mode == rc4Stream {
		stream, err := rc4.NewCipher(key)
		if err != nil {
			return nil, err
		}
		stream.XORKeyStream(plain, data)
		return plain, nil
	}
	block, err := s.block(key)
	if err != nil {
		return nil, err
	}
	size := block.BlockSize()
	padded := s.mode == ecb || s.mode == cbc
	if s.mode != ecb && len(iv) != size || padded && len(data)%size != 0 {
		return nil, ErrDamaged
	}
	switch s.mode {
	case ecb:
		for i := 0; i < len(data); i += size {
			block.Decrypt(plain[i:], data[i:])
		}
	case cbc:
		cipher.NewCBCDecrypter(block, iv).CryptBlocks(plain, data)
	case cfb:
		cipher.NewCFBDecrypter(block, iv).XORKeyStream(plain, data) //nolint:staticcheck // the file chose the mode
	case ofb:
		cipher.NewOFB(block, iv).XORKeyStream(plain, data) //nolint:staticcheck // the same
	case ctr:
		cipher.NewCTR(block, iv).XORKeyStream(plain, data)
	}
	if padded {
		return unpad(plain, size)
	}
	return plain, nil
}

func unpad(padded []byte, blockSize int) ([]byte, error) {
	count := padded[len(padded)-1]
	plain, ok := bytes.CutSuffix(padded, bytes.Repeat([]byte{count}, int(count)))
	if !ok || count == 0 || int(count) > blockSize {
		return nil, ErrWrongPassword
	}
	return plain, nil
}
