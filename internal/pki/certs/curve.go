package certs

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"encoding/asn1"
	"errors"
	"math/big"

	"github.com/ProtonMail/go-crypto/brainpool"
	"github.com/decred/dcrd/dcrec/secp256k1/v4"
)

// A namedCurve is a curve that signatures are verified on.
type namedCurve struct {
	oid   asn1.ObjectIdentifier
	curve func() elliptic.Curve
	// native means that crypto/ecdsa has the curve. The code for the others is not constant-time.
	native bool
}

var namedCurves = []namedCurve{
	{asn1.ObjectIdentifier{1, 2, 840, 10045, 3, 1, 7}, elliptic.P256, true},
	{asn1.ObjectIdentifier{1, 3, 132, 0, 34}, elliptic.P384, true},
	{asn1.ObjectIdentifier{1, 3, 132, 0, 35}, elliptic.P521, true},
	{asn1.ObjectIdentifier{1, 3, 132, 0, 33}, elliptic.P224, true},
	{asn1.ObjectIdentifier{1, 3, 36, 3, 3, 2, 8, 1, 1, 7}, brainpool.P256r1, false},
	{asn1.ObjectIdentifier{1, 3, 36, 3, 3, 2, 8, 1, 1, 11}, brainpool.P384r1, false},
	{asn1.ObjectIdentifier{1, 3, 36, 3, 3, 2, 8, 1, 1, 13}, brainpool.P512r1, false},
	{asn1.ObjectIdentifier{1, 3, 132, 0, 10}, koblitzCurve, false},
}

func koblitzCurve() elliptic.Curve { return secp256k1.S256() } //nolint:staticcheck // crypto/ecdsa needs this interface

// uncompressed is the first byte of a point that has both coordinates (SEC 1 §2.3.3).
const uncompressed = 4

// Curve returns the curve with the given dotted OID, or nil.
func Curve(oid string) elliptic.Curve {
	for _, named := range namedCurves {
		if named.oid.String() == oid {
			return named.curve()
		}
	}
	return nil
}

// CurveOID returns the OID of a curve, whichever package implements it, or nil.
func CurveOID(curve elliptic.Curve) asn1.ObjectIdentifier { return lookupCurve(curve).oid }

// VerifyOnly reports whether curve is one of those whose code must never see a private key.
func VerifyOnly(curve elliptic.Curve) bool {
	named := lookupCurve(curve)
	return named.oid != nil && !named.native
}

func lookupCurve(curve elliptic.Curve) namedCurve {
	params := curve.Params()
	if params == nil || params.P == nil || params.N == nil || params.Gx == nil {
		return namedCurve{}
	}
	for _, named := range namedCurves {
		known := named.curve().Params()
		if known.P.Cmp(params.P) == 0 && known.N.Cmp(params.N) == 0 && known.Gx.Cmp(params.Gx) == 0 {
			return named
		}
	}
	return namedCurve{}
}

func coordinateSize(curve elliptic.Curve) int { return (curve.Params().BitSize + 7) / 8 }

// ParsePoint is [ecdsa.ParseUncompressedPublicKey] for every curve that [Curve] returns.
func ParsePoint(curve elliptic.Curve, point []byte) (*ecdsa.PublicKey, error) {
	if !VerifyOnly(curve) {
		return ecdsa.ParseUncompressedPublicKey(curve, point)
	}
	size := coordinateSize(curve)
	if len(point) != 1+2*size || point[0] != uncompressed {
		return nil, errors.New("the public key is not an uncompressed point")
	}
	x := new(big.Int).SetBytes(point[1 : 1+size])
	y := new(big.Int).SetBytes(point[1+size:])
	key := &ecdsa.PublicKey{Curve: curve, X: x, Y: y} //nolint:staticcheck // these curves have no other way
	if !onCurve(key) {
		return nil, errors.New("the public key is not on its curve")
	}
	return key, nil
}

// onCurve must hold for a key on a [VerifyOnly] curve before it is used, or the curve's code panics.
//
//nolint:staticcheck // these curves have no other way
func onCurve(key *ecdsa.PublicKey) bool {
	reduced := func(n *big.Int) bool { return n != nil && n.Sign() >= 0 && n.Cmp(key.Params().P) < 0 }
	return reduced(key.X) && reduced(key.Y) && key.IsOnCurve(key.X, key.Y)
}

// MarshalPoint is [ecdsa.PublicKey.Bytes] for every curve that [Curve] returns.
func MarshalPoint(key *ecdsa.PublicKey) ([]byte, error) {
	if !VerifyOnly(key.Curve) {
		return key.Bytes()
	}
	size := coordinateSize(key.Curve)
	point := []byte{uncompressed}
	for _, n := range []*big.Int{key.X, key.Y} { //nolint:staticcheck // these curves have no other way
		if n.Sign() < 0 || n.BitLen() > 8*size {
			return nil, errors.New("the public key is not on its curve")
		}
		point = append(point, n.FillBytes(make([]byte, size))...)
	}
	return point, nil
}

// samePoint allows for two packages that implement one curve, which the keys' own Equal does not.
func samePoint(a, b *ecdsa.PublicKey) bool {
	if a.X.Cmp(b.X) != 0 || a.Y.Cmp(b.Y) != 0 { //nolint:staticcheck // the other curves have no other way
		return false
	}
	oid := CurveOID(a.Curve)
	return a.Curve == b.Curve || oid != nil && oid.Equal(CurveOID(b.Curve))
}
