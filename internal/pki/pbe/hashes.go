package pbe

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha3"
	"crypto/sha512"
	"encoding/asn1"
	"hash"

	"golang.org/x/crypto/blake2b"
	"golang.org/x/crypto/blake2s"
	"golang.org/x/crypto/md4"       //nolint:staticcheck // it is weak, but OpenSSL writes it
	"golang.org/x/crypto/ripemd160" //nolint:staticcheck // the same

	"github.com/xmlcsr/xmlcsr/internal/pki/pbe/internal/primitive"
)

// hashes lists each hash with its own OID and, if it has one, that of its HMAC.
var hashes = []struct {
	oid, hmacOID string
	create       func() hash.Hash
}{
	{"1.3.14.3.2.26", "1.2.840.113549.2.7", sha1.New},
	{"2.16.840.1.101.3.4.2.4", "1.2.840.113549.2.8", sha256.New224},
	{"2.16.840.1.101.3.4.2.1", "1.2.840.113549.2.9", sha256.New},
	{"2.16.840.1.101.3.4.2.2", "1.2.840.113549.2.10", sha512.New384},
	{"2.16.840.1.101.3.4.2.3", "1.2.840.113549.2.11", sha512.New},
	{"2.16.840.1.101.3.4.2.5", "1.2.840.113549.2.12", sha512.New512_224},
	{"2.16.840.1.101.3.4.2.6", "1.2.840.113549.2.13", sha512.New512_256},
	{"2.16.840.1.101.3.4.2.7", "2.16.840.1.101.3.4.2.13", func() hash.Hash { return sha3.New224() }},
	{"2.16.840.1.101.3.4.2.8", "2.16.840.1.101.3.4.2.14", func() hash.Hash { return sha3.New256() }},
	{"2.16.840.1.101.3.4.2.9", "2.16.840.1.101.3.4.2.15", func() hash.Hash { return sha3.New384() }},
	{"2.16.840.1.101.3.4.2.10", "2.16.840.1.101.3.4.2.16", func() hash.Hash { return sha3.New512() }},
	{"1.2.840.113549.2.5", "1.2.840.113549.2.6", md5.New},
	{"1.2.840.113549.2.4", "", md4.New},
	{"1.3.36.3.2.1", "", ripemd160.New},
	{"1.3.6.1.4.1.1722.12.2.1.16", "", unkeyed(blake2b.New512)},
	{"1.3.6.1.4.1.1722.12.2.2.8", "", unkeyed(blake2s.New256)},
	{"1.2.156.10197.1.401", "", primitive.NewSM3},
	{"1.0.10118.3.0.55", "", primitive.NewWhirlpool},
}

func unkeyed(create func(key []byte) (hash.Hash, error)) func() hash.Hash {
	return func() hash.Hash {
		h, _ := create(nil) // Only a long key is an error.
		return h
	}
}

func hashOf(oid asn1.ObjectIdentifier) (func() hash.Hash, error) {
	for _, h := range hashes {
		if h.oid == oid.String() {
			return h.create, nil
		}
	}
	return nil, unsupportedError{oid}
}

// hashOfHMAC takes an absent OID for HMAC-SHA-1, which is PBKDF2's default.
func hashOfHMAC(oid asn1.ObjectIdentifier) (func() hash.Hash, error) {
	if len(oid) == 0 {
		return sha1.New, nil
	}
	for _, h := range hashes {
		if h.hmacOID == oid.String() {
			return h.create, nil
		}
	}
	return nil, unsupportedError{oid}
}
