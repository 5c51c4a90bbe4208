package trust_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/x509"
	"math/big"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
)

// The code for these curves panics on a point that is not on the curve.
//
//nolint:staticcheck // these curves have only the older interface
func TestOddPointsAreRefused(t *testing.T) {
	one := big.NewInt(1)
	for _, oid := range []string{"1.3.36.3.3.2.8.1.1.7", "1.3.132.0.10"} {
		curve := certs.Curve(oid)
		p := curve.Params()
		judge := func(x, y, digest *big.Int) (*trust.Signer, error) {
			key := &ecdsa.PublicKey{Curve: curve, X: x, Y: y}
			value := trust.Value{Scheme: certs.Scheme{Key: x509.ECDSA}, Verify: func(crypto.PublicKey) error {
				if !ecdsa.Verify(key, digest.FillBytes(make([]byte, 32)), one, one) {
					return certs.ErrMismatch
				}
				return nil
			}}
			return newJudge(t, trust.Config{PublicKeys: []crypto.PublicKey{key}}).FindSigner(claimOf(), value, now)
		}
		// A caller can build such a key. No parser here returns one.
		want(t, fault.Unsupported, "not on its curve")(judge(one, one, one))
		want(t, fault.Unsupported, "not on its curve")(judge(new(big.Int), new(big.Int), one))
		want(t, fault.Unsupported, "not on its curve")(judge(new(big.Int).Add(p.Gx, p.P), p.Gy, one))
		// A stranger can steer the sum to infinity or to a doubling.
		want(t, fault.Signature)(judge(p.Gx, new(big.Int).Sub(p.P, p.Gy), one))
		want(t, fault.Signature)(judge(p.Gx, p.Gy, one))
		want(t, fault.Signature)(judge(p.Gx, p.Gy, new(big.Int)))
	}
}
