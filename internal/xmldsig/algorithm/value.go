package algorithm

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"math/big"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// These are worded as crypto/x509 words them, which is what goxmldsig's users see.
var (
	errECDSA   = errors.New("x509: ECDSA verification failure")
	errEd25519 = errors.New("x509: Ed25519 verification failure")
)

// Digest returns what [Method.Verify] takes for a message: its hash, or for Ed25519 the message itself.
func (m Method) Digest(message []byte) []byte { return m.Scheme().Digest(message) }

// Verify checks a SignatureValue against the Digest of a message, under a key of m's kind.
func (m Method) Verify(key crypto.PublicKey, digest, value []byte, allowDER bool) error {
	switch key := key.(type) {
	case *rsa.PublicKey:
		if m.Salt > 0 {
			return rsa.VerifyPSS(key, m.Hash, digest, value, &rsa.PSSOptions{SaltLength: m.Salt})
		}
		return rsa.VerifyPKCS1v15(key, m.Hash, digest, value)
	case *ecdsa.PublicKey:
		if verifyRS(key, digest, value) || allowDER && ecdsa.VerifyASN1(key, digest, value) {
			return nil
		}
		return errECDSA
	case ed25519.PublicKey:
		if ed25519.Verify(key, digest, value) {
			return nil
		}
	}
	return errEd25519
}

// verifyRS checks the standard's r‖s. It takes short halves, since some JDKs drop a zero byte that both begin with.
func verifyRS(key *ecdsa.PublicKey, digest, value []byte) bool {
	half := len(value) / 2
	if len(value)%2 != 0 || half > scalarSize(key) {
		return false
	}
	r := new(big.Int).SetBytes(value[:half])
	s := new(big.Int).SetBytes(value[half:])
	return ecdsa.Verify(key, digest, r, s)
}

func scalarSize(key *ecdsa.PublicKey) int { return (key.Params().N.BitLen() + 7) / 8 }

// HoldsWithoutNULL reports whether value is a PKCS #1 v1.5 signature of the digest whose DigestInfo
// leaves out the NULL parameters. RFC 8017 §9.2 has them, but some ID cards omit them.
func (m Method) HoldsWithoutNULL(key crypto.PublicKey, digest, value []byte) bool {
	public, isRSA := key.(*rsa.PublicKey)
	if !isRSA || m.Salt > 0 {
		return false
	}
	info, err := asn1.Marshal(struct {
		Algorithm pkix.AlgorithmIdentifier
		Digest    []byte
	}{pkix.AlgorithmIdentifier{Algorithm: certs.HashOID(m.Hash)}, digest})
	return err == nil && rsa.VerifyPKCS1v15(public, 0, info, value) == nil
}

// Sign returns the SignatureValue. An ECDSA value is r‖s unless der is set.
func (m Method) Sign(key crypto.Signer, message []byte, der bool) ([]byte, error) {
	if private, ok := key.(*ecdsa.PrivateKey); ok && certs.VerifyOnly(private.Curve) {
		err := fault.New(fault.Unsupported,
			"signing on %s in software could leak the key through its timing", private.Params().Name)
		return nil, fault.WithHint(err, "keep the key on a token, or behind a crypto.Signer of your own")
	}
	var opts crypto.SignerOpts = m.Hash
	if m.Salt > 0 {
		opts = &rsa.PSSOptions{SaltLength: m.Salt, Hash: m.Hash}
	}
	value, err := crypto.SignMessage(key, rand.Reader, message, opts)
	public, isECDSA := key.Public().(*ecdsa.PublicKey)
	if err != nil || !isECDSA || der {
		return value, err
	}
	var rs struct{ R, S *big.Int }
	size := scalarSize(public)
	if _, err := asn1.Unmarshal(value, &rs); err != nil || max(rs.R.BitLen(), rs.S.BitLen()) > 8*size {
		return nil, errors.New("the key returned an ECDSA signature that is not in ASN.1")
	}
	value = make([]byte, 2*size)
	rs.R.FillBytes(value[:size])
	rs.S.FillBytes(value[size:])
	return value, nil
}
