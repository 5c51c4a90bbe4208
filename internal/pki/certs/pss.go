package certs

import (
	"bytes"
	"crypto"
	"crypto/rsa"
	"crypto/subtle"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/binary"
	"math/big"
	"slices"

	"golang.org/x/crypto/cryptobyte"
	tag "golang.org/x/crypto/cryptobyte/asn1"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
)

var oidMGF1 = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 1, 8}

// parsePSSParameters reads RSASSA-PSS-params (RFC 4055 §3.1), in which both hashes are SHA-1 by default.
func parsePSSParameters(der []byte) (Scheme, error) {
	var params struct {
		Hash    pkix.AlgorithmIdentifier `asn1:"optional,explicit,tag:0"`
		Mask    pkix.AlgorithmIdentifier `asn1:"optional,explicit,tag:1"`
		Salt    int                      `asn1:"optional,explicit,tag:2,default:20"`
		Trailer int                      `asn1:"optional,explicit,tag:3,default:1"`
	}
	refusal := fault.New(fault.Unsupported, "the RSA-PSS parameters are not supported")
	if _, err := asn1.Unmarshal(der, &params); err != nil {
		return Scheme{}, refusal
	}
	s := Scheme{Key: x509.RSA, Hash: crypto.SHA1, MaskHash: crypto.SHA1, Salt: params.Salt}
	if params.Hash.Algorithm != nil {
		s.Hash = HashByOID(params.Hash.Algorithm)
	}
	if params.Mask.Algorithm != nil {
		var hash pkix.AlgorithmIdentifier
		if _, err := asn1.Unmarshal(params.Mask.Parameters.FullBytes, &hash); err != nil {
			return Scheme{}, refusal
		}
		if !params.Mask.Algorithm.Equal(oidMGF1) {
			return Scheme{}, refusal
		}
		s.MaskHash = HashByOID(hash.Algorithm)
	}
	if s.Hash == 0 || s.MaskHash == 0 || s.Salt < 0 || s.Salt > limit.RSABits/8 || params.Trailer != 1 {
		return Scheme{}, refusal
	}
	return s, nil
}

// OnlyPSS reports whether cert's key is of type id-RSASSA-PSS, and so may sign in no other way.
func OnlyPSS(cert *x509.Certificate) bool {
	_, ok := pssRestriction(cert)
	return ok
}

// PSSHash returns the one hash that cert allows its key, or 0.
func PSSHash(cert *x509.Certificate) crypto.Hash {
	parameters, restricted := pssRestriction(cert)
	if !restricted {
		return 0
	}
	allowed, _ := parsePSSParameters(parameters)
	return allowed.Hash
}

// pssRestriction returns the parameters, which may be empty, of a key of type id-RSASSA-PSS.
func pssRestriction(cert *x509.Certificate) (parameters []byte, ok bool) {
	der := cryptobyte.String(cert.RawSubjectPublicKeyInfo)
	var info, algorithm cryptobyte.String
	var kind asn1.ObjectIdentifier
	ok = der.ReadASN1(&info, tag.SEQUENCE) && info.ReadASN1(&algorithm, tag.SEQUENCE) &&
		algorithm.ReadASN1ObjectIdentifier(&kind) && kind.Equal(oidPSS)
	return algorithm, ok
}

// CheckAllowedBy refuses a scheme that cert rules out for its key (RFC 4055 §3.3).
func (s Scheme) CheckAllowedBy(cert *x509.Certificate) error {
	parameters, restricted := pssRestriction(cert)
	if !restricted {
		return nil
	}
	if s.MaskHash == 0 {
		return fault.New(fault.Untrusted, "the certificate %s allows its key only RSA-PSS", Describe(cert))
	}
	if absentOrNull(asn1.RawValue{FullBytes: parameters}) {
		return nil
	}
	allowed, err := parsePSSParameters(parameters)
	if err != nil {
		return err
	}
	if s.Hash != allowed.Hash || s.MaskHash != allowed.MaskHash || s.Salt < allowed.Salt {
		return fault.New(fault.Untrusted,
			"the certificate %s allows its key only RSA-PSS with %v, MGF1 with %v, and %d bytes of salt or more",
			Describe(cert), allowed.Hash, allowed.MaskHash, allowed.Salt)
	}
	return nil
}

// verifyPSS leaves to crypto/rsa all that it can express: one hash throughout, and a salt that is not empty.
func (s Scheme) verifyPSS(key *rsa.PublicKey, digest, signature []byte) bool {
	if s.MaskHash == s.Hash && s.Salt > 0 {
		return rsa.VerifyPSS(key, s.Hash, digest, signature, &rsa.PSSOptions{SaltLength: s.Salt}) == nil
	}
	// RFC 8017 §8.1.2. Every value here is public.
	number := new(big.Int).SetBytes(signature)
	if key.E < 3 || key.E%2 == 0 || key.N.Bit(0) == 0 || len(signature) != key.Size() || number.Cmp(key.N) >= 0 {
		return false
	}
	number.Exp(number, big.NewInt(int64(key.E)), key.N)
	bits := key.N.BitLen() - 1
	if number.BitLen() > bits {
		return false
	}
	return s.isPSSEncoding(number.FillBytes(make([]byte, (bits+7)/8)), bits, digest)
}

// isPSSEncoding is EMSA-PSS-VERIFY (RFC 8017 §9.1.2), for an encoded message of at most that many bits.
func (s Scheme) isPSSEncoding(encoded []byte, bits int, digest []byte) bool {
	const trailer = 0xbc
	blockSize := len(encoded) - s.Hash.Size() - 1
	padding := blockSize - s.Salt - 1
	if padding < 0 || encoded[len(encoded)-1] != trailer {
		return false
	}
	block := encoded[:blockSize]
	hash := encoded[blockSize : len(encoded)-1]
	subtle.XORBytes(block, block, mgf1(s.MaskHash, hash, blockSize))
	block[0] &= 0xff >> (8*len(encoded) - bits)
	if !bytes.Equal(block[:padding], make([]byte, padding)) || block[padding] != 1 {
		return false
	}
	salt := block[padding+1:]
	return bytes.Equal(hash, Sum(s.Hash, slices.Concat(make([]byte, 8), digest, salt)))
}

// mgf1 is the mask generation function of RFC 8017 §B.2.1.
func mgf1(hash crypto.Hash, seed []byte, size int) []byte {
	var mask []byte
	for counter := uint32(0); len(mask) < size; counter++ {
		mask = append(mask, Sum(hash, binary.BigEndian.AppendUint32(slices.Clone(seed), counter))...)
	}
	return mask[:size]
}
