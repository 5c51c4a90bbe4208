package pbe

import (
	"crypto/hmac"
	"crypto/x509/pkix"
	"hash"
)

const oidPBMAC1 = "1.2.840.113549.1.5.14"

// The sizes of a PBMAC1 key. A shorter key could be guessed without the password, and no hash needs a longer one.
const (
	minMACKey = 20
	maxMACKey = 64
)

// MACData is the structure of that name in RFC 7292, section 4.
type MACData struct {
	MAC struct {
		Algorithm pkix.AlgorithmIdentifier
		Digest    []byte
	}
	Salt       []byte
	Iterations int64 `asn1:"optional,default:1"`
}

// CheckMAC returns [ErrWrongPassword] unless data is the MAC of message.
func (b *Budget) CheckMAC(data MACData, message []byte, password Password) error {
	mac, err := b.newMAC(data, password)
	if err != nil {
		return err
	}
	mac.Write(message)
	if !hmac.Equal(mac.Sum(nil), data.MAC.Digest) {
		return ErrWrongPassword
	}
	return nil
}

func (b *Budget) newMAC(data MACData, password Password) (hash.Hash, error) {
	algorithm := data.MAC.Algorithm
	if algorithm.Algorithm.String() == oidPBMAC1 {
		return b.newPBMAC1(algorithm.Parameters.FullBytes, password)
	}
	create, err := hashOf(algorithm.Algorithm)
	if err != nil {
		return nil, err
	}
	if err := b.spend(data.Iterations); err != nil {
		return nil, err
	}
	h := create()
	return hmac.New(create, pkcs12KDF(h, forMAC, password, data.Salt, data.Iterations, h.Size())), nil
}

// newPBMAC1 follows RFC 9579, which ignores MacData's own salt and iterations.
func (b *Budget) newPBMAC1(der []byte, password Password) (hash.Hash, error) {
	params, err := Decode[pbes2Params](der)
	if err != nil {
		return nil, err
	}
	create, err := hashOfHMAC(params.Scheme.Algorithm)
	if err != nil {
		return nil, err
	}
	f, err := b.readKDF(params.KDF)
	if err != nil {
		return nil, err
	}
	if f.keySize < minMACKey || f.keySize > maxMACKey {
		return nil, ErrDamaged
	}
	key, err := f.derive(password.Octets, f.keySize)
	if err != nil {
		return nil, err
	}
	return hmac.New(create, key), nil
}
