//go:build cgo

package token

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"

	"github.com/miekg/pkcs11"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
)

// These are from PKCS#11 3.0, which package pkcs11 does not have.
const (
	ckmEdDSA         = 0x1057
	ckmECDSASHA3x224 = 0x1047
	ckmECDSASHA3x256 = 0x1048
	ckmECDSASHA3x384 = 0x1049
	ckmECDSASHA3x512 = 0x104a
	ckgMGF1SHA3x224  = 6
	ckgMGF1SHA3x256  = 7
	ckgMGF1SHA3x384  = 8
	ckgMGF1SHA3x512  = 9
)

// hashes has the parameters of RSA-PSS for each hash, and the mechanisms with which a token hashes and then signs.
var hashes = map[crypto.Hash]struct{ digest, mgf, pkcs1, pss, ecdsa uint }{
	crypto.SHA1: {
		pkcs11.CKM_SHA_1, pkcs11.CKG_MGF1_SHA1,
		pkcs11.CKM_SHA1_RSA_PKCS, pkcs11.CKM_SHA1_RSA_PKCS_PSS, pkcs11.CKM_ECDSA_SHA1,
	},
	crypto.SHA224: {
		pkcs11.CKM_SHA224, pkcs11.CKG_MGF1_SHA224,
		pkcs11.CKM_SHA224_RSA_PKCS, pkcs11.CKM_SHA224_RSA_PKCS_PSS, pkcs11.CKM_ECDSA_SHA224,
	},
	crypto.SHA256: {
		pkcs11.CKM_SHA256, pkcs11.CKG_MGF1_SHA256,
		pkcs11.CKM_SHA256_RSA_PKCS, pkcs11.CKM_SHA256_RSA_PKCS_PSS, pkcs11.CKM_ECDSA_SHA256,
	},
	crypto.SHA384: {
		pkcs11.CKM_SHA384, pkcs11.CKG_MGF1_SHA384,
		pkcs11.CKM_SHA384_RSA_PKCS, pkcs11.CKM_SHA384_RSA_PKCS_PSS, pkcs11.CKM_ECDSA_SHA384,
	},
	crypto.SHA512: {
		pkcs11.CKM_SHA512, pkcs11.CKG_MGF1_SHA512,
		pkcs11.CKM_SHA512_RSA_PKCS, pkcs11.CKM_SHA512_RSA_PKCS_PSS, pkcs11.CKM_ECDSA_SHA512,
	},
	crypto.SHA3_224: {
		pkcs11.CKM_SHA3_224, ckgMGF1SHA3x224,
		pkcs11.CKM_SHA3_224_RSA_PKCS, pkcs11.CKM_SHA3_224_RSA_PKCS_PSS, ckmECDSASHA3x224,
	},
	crypto.SHA3_256: {
		pkcs11.CKM_SHA3_256, ckgMGF1SHA3x256,
		pkcs11.CKM_SHA3_256_RSA_PKCS, pkcs11.CKM_SHA3_256_RSA_PKCS_PSS, ckmECDSASHA3x256,
	},
	crypto.SHA3_384: {
		pkcs11.CKM_SHA3_384, ckgMGF1SHA3x384,
		pkcs11.CKM_SHA3_384_RSA_PKCS, pkcs11.CKM_SHA3_384_RSA_PKCS_PSS, ckmECDSASHA3x384,
	},
	crypto.SHA3_512: {
		pkcs11.CKM_SHA3_512, ckgMGF1SHA3x512,
		pkcs11.CKM_SHA3_512_RSA_PKCS, pkcs11.CKM_SHA3_512_RSA_PKCS_PSS, ckmECDSASHA3x512,
	},
}

// An operation is a way to have a token make a signature.
type operation struct {
	mechanism  uint
	parameters []byte
	input      []byte
}

// operationsFor returns the operation on a digest, which most tokens have, and the one on the message itself.
func operationsFor(public crypto.PublicKey, method algorithm.Method, digest, message []byte) (
	onDigest, onMessage operation, err error,
) {
	hash, known := hashes[method.Hash]
	if !known && method.Hash != 0 {
		return onDigest, onMessage, fmt.Errorf("PKCS#11 does not sign with %v", method.Hash)
	}
	switch public := public.(type) {
	case *ecdsa.PublicKey:
		// ECDSA cuts a digest to the size of the curve's order, and some cards refuse to do it themselves.
		size := min(len(digest), (public.Params().N.BitLen()+7)/8)
		return operation{pkcs11.CKM_ECDSA, nil, digest[:size]}, operation{hash.ecdsa, nil, message}, nil
	case *rsa.PublicKey:
		if method.Salt == 0 {
			info, err := digestInfo(method.Hash, digest)
			return operation{pkcs11.CKM_RSA_PKCS, nil, info}, operation{hash.pkcs1, nil, message}, err
		}
		pss := pkcs11.NewPSSParams(hash.digest, hash.mgf, uint(method.Salt))
		return operation{pkcs11.CKM_RSA_PKCS_PSS, pss, digest}, operation{hash.pss, pss, message}, nil
	}
	whole := operation{ckmEdDSA, nil, digest} // Ed25519's digest is the message.
	return whole, whole, nil
}

// digestInfo returns the structure of RFC 8017, section 9.2.
func digestInfo(hash crypto.Hash, digest []byte) ([]byte, error) {
	return asn1.Marshal(struct {
		Algorithm pkix.AlgorithmIdentifier
		Digest    []byte
	}{pkix.AlgorithmIdentifier{Algorithm: certs.HashOID(hash), Parameters: asn1.NullRawValue}, digest})
}
