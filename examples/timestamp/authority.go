package main

import (
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"encoding/asn1"
	"io"
	"math/big"
	"net/http"
	"slices"
	"time"
)

// An authority stands in for a real RFC 3161 timestamp authority, so that the example needs no network.
// A program of your own has no use for this file.
type authority holder

func authorityTemplate() *x509.Certificate {
	return &x509.Certificate{ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageTimeStamping}}
}

func (a authority) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var request struct {
		Version int
		Imprint asn1.RawValue
		Nonce   *big.Int
	}
	body, _ := io.ReadAll(r.Body) // Part of a request is refused below.
	if _, err := asn1.Unmarshal(body, &request); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	now := time.Now().UTC()
	genTime := tagged(asn1.ClassUniversal, asn1.TagGeneralizedTime, false, []byte(now.Format("20060102150405Z")))
	info := sequence(der(1), examplePolicy, request.Imprint.FullBytes, der(now.UnixNano()), genTime, der(request.Nonce))
	token, err := a.sign(info)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	const granted = 0
	_, _ = w.Write(sequence(sequence(der(granted)), token))
}

// sign puts a TSTInfo in a CMS SignedData (RFC 5652 §5).
func (a authority) sign(info []byte) ([]byte, error) {
	attributes := slices.Concat(
		sequence(contentType, set(tstInfo)),
		sequence(messageDigest, set(der(sum(info)))),
		sequence(signingCertificateV2, set(sequence(sequence(sequence(der(sum(a.cert.Raw))))))),
	)
	signature, err := ecdsa.SignASN1(rand.Reader, a.key, sum(set(attributes)))
	name := sequence(a.cert.RawIssuer, der(a.cert.SerialNumber))
	signer := sequence(der(1), name, sha256ID, field0(attributes), ecdsaID, der(signature))
	signed := sequence(der(3), set(sha256ID), sequence(tstInfo, field0(der(info))), field0(a.cert.Raw), set(signer))
	return sequence(signedData, field0(signed)), err
}

var (
	examplePolicy        = oid(2, 999, 1)
	signedData           = oid(1, 2, 840, 113549, 1, 7, 2)
	contentType          = oid(1, 2, 840, 113549, 1, 9, 3)
	messageDigest        = oid(1, 2, 840, 113549, 1, 9, 4)
	tstInfo              = oid(1, 2, 840, 113549, 1, 9, 16, 1, 4)
	signingCertificateV2 = oid(1, 2, 840, 113549, 1, 9, 16, 2, 47)
	sha256ID             = sequence(oid(2, 16, 840, 1, 101, 3, 4, 2, 1))
	ecdsaID              = sequence(oid(1, 2, 840, 10045, 4, 3, 2))
)

func der[T any](value T) []byte {
	encoded, _ := asn1.Marshal(value) // It knows each type that is used here.
	return encoded
}

func tagged(class, tag int, compound bool, parts ...[]byte) []byte {
	return der(asn1.RawValue{Class: class, Tag: tag, IsCompound: compound, Bytes: slices.Concat(parts...)})
}

func oid(arcs ...int) []byte { return der(asn1.ObjectIdentifier(arcs)) }
func sequence(parts ...[]byte) []byte {
	return tagged(asn1.ClassUniversal, asn1.TagSequence, true, parts...)
}
func set(part []byte) []byte    { return tagged(asn1.ClassUniversal, asn1.TagSet, true, part) }
func field0(part []byte) []byte { return tagged(asn1.ClassContextSpecific, 0, true, part) }

func sum(data []byte) []byte {
	digest := sha256.Sum256(data)
	return digest[:]
}
