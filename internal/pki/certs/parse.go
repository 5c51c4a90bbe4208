// Package certs reads the X.509 certificates, names and keys that are in use, and
// checks the signatures that X.509 and CMS structures carry. Package trust judges them.
package certs

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"golang.org/x/crypto/cryptobyte"
	tag "golang.org/x/crypto/cryptobyte/asn1"
)

// MaxBytes is more than any certificate in use has, and bounds the work on one.
const MaxBytes = 64 << 10

// Parse is [x509.ParseCertificate] for the certificates that people have, which
// OpenSSL and the JDK take. It also reads:
//
//   - a negative serial number (RFC 5280 §4.1.2.2);
//   - the names of [ParseName] and the keys of [ParsePublicKey];
//   - key identifiers and authority information that are marked critical;
//   - distribution points and alternative names that crypto/x509 refuses. These stand only in Extensions.
//
// Every Raw field holds the true bytes.
func Parse(der []byte) (*x509.Certificate, error) {
	if len(der) > MaxBytes {
		return nil, fmt.Errorf("x509: a certificate of more than %d bytes is not read", MaxBytes)
	}
	cert, refusal := x509.ParseCertificate(der)
	if refusal == nil {
		if cert.PublicKey == nil {
			cert.PublicKey = PublicKey(cert)
			cert.PublicKeyAlgorithm = KeyAlgorithm(cert.PublicKey)
		}
		return cert, nil
	}
	f, ok := splitCertificate(der)
	if !ok {
		return nil, refusal
	}
	// crypto/x509 reads a stand-in that lacks what it may object to. Then the true fields are put back.
	for _, blank := range [][]asn1.ObjectIdentifier{
		nil, {OIDDistributionPoints}, {OIDDistributionPoints, OIDSubjectAltName},
	} {
		cert, refusal = x509.ParseCertificate(f.standIn(blank))
		if refusal == nil {
			return f.restore(cert)
		}
	}
	return nil, refusal
}

// fields are the parts of a certificate, each with its tag and length unless noted.
type fields struct {
	raw, tbs        cryptobyte.String
	version         cryptobyte.String
	serial          cryptobyte.String // the contents
	algorithm       cryptobyte.String
	issuer, subject cryptobyte.String
	validity        cryptobyte.String
	key             cryptobyte.String
	extensions      []pkix.Extension
	signature       cryptobyte.String // all that follows tbs
}

// The tags of a TBSCertificate's optional fields.
var (
	tagVersion    = tag.Tag(0).ContextSpecific().Constructed()
	tagIssuerID   = tag.Tag(1).ContextSpecific()
	tagSubjectID  = tag.Tag(2).ContextSpecific()
	tagExtensions = tag.Tag(3).ContextSpecific().Constructed()
)

func splitCertificate(der cryptobyte.String) (f fields, ok bool) {
	f.raw = der
	if !der.ReadASN1(&f.signature, tag.SEQUENCE) || !der.Empty() || !f.signature.ReadASN1Element(&f.tbs, tag.SEQUENCE) {
		return f, false
	}
	body := f.tbs
	if !body.ReadASN1(&body, tag.SEQUENCE) {
		return f, false
	}
	if body.PeekASN1Tag(tagVersion) && !body.ReadASN1Element(&f.version, tagVersion) {
		return f, false
	}
	if !body.ReadASN1(&f.serial, tag.INTEGER) || f.serial.Empty() {
		return f, false
	}
	for _, field := range []*cryptobyte.String{&f.algorithm, &f.issuer, &f.validity, &f.subject, &f.key} {
		if !body.ReadASN1Element(field, tag.SEQUENCE) {
			return f, false
		}
	}
	if !body.SkipOptionalASN1(tagIssuerID) || !body.SkipOptionalASN1(tagSubjectID) {
		return f, false
	}
	if body.Empty() {
		return f, true
	}
	var list cryptobyte.String
	if !body.ReadASN1(&list, tagExtensions) || !body.Empty() {
		return f, false
	}
	f.extensions, ok = ParseExtensions(list)
	return f, ok
}

// neverCritical are extensions that crypto/x509 understands, but refuses if they are critical.
var neverCritical = []asn1.ObjectIdentifier{OIDAuthorityKeyID, oidSubjectKeyID, oidAuthorityInfo}

// standIn returns the certificate with serial number 1, empty names, a key of
// no known kind, and an empty list as the value of each blank extension.
func (f *fields) standIn(blank []asn1.ObjectIdentifier) []byte {
	emptySequence := []byte{byte(tag.SEQUENCE), 0}
	extensions := slices.Clone(f.extensions)
	for i, e := range extensions {
		if slices.ContainsFunc(neverCritical, e.Id.Equal) {
			extensions[i].Critical = false
		}
		if slices.ContainsFunc(blank, e.Id.Equal) {
			extensions[i].Value = emptySequence
		}
	}
	var b cryptobyte.Builder
	b.AddASN1(tag.SEQUENCE, func(b *cryptobyte.Builder) {
		b.AddASN1(tag.SEQUENCE, func(b *cryptobyte.Builder) {
			b.AddBytes(f.version)
			b.AddASN1Int64(1)
			b.AddBytes(f.algorithm)
			b.AddBytes(emptySequence)
			b.AddBytes(f.validity)
			b.AddBytes(emptySequence)
			b.MarshalASN1(publicKeyInfo{Algorithm: pkix.AlgorithmIdentifier{Algorithm: asn1.ObjectIdentifier{0, 0}}})
			b.AddASN1(tagExtensions, func(b *cryptobyte.Builder) { b.MarshalASN1(extensions) })
		})
		b.AddBytes(f.signature)
	})
	der, _ := b.Bytes() // nil, which does not parse, after an error
	return der
}

// restore gives the certificate that was read from a stand-in its true fields.
func (f *fields) restore(cert *x509.Certificate) (*x509.Certificate, error) {
	if len(cert.Extensions) != len(f.extensions) {
		return nil, errors.New("x509: a certificate before version 3 has extensions")
	}
	issuer, err := ParseName(f.issuer)
	if err != nil {
		return nil, err
	}
	subject, err := ParseName(f.subject)
	if err != nil {
		return nil, err
	}
	key, err := ParsePublicKey(f.key)
	if err != nil {
		return nil, err
	}
	cert.Raw = f.raw
	cert.RawTBSCertificate = f.tbs
	cert.RawIssuer = f.issuer
	cert.RawSubject = f.subject
	cert.RawSubjectPublicKeyInfo = f.key
	cert.SerialNumber = Integer(f.serial)
	cert.Issuer.FillFromRDNSequence(&issuer)
	cert.Subject.FillFromRDNSequence(&subject)
	cert.PublicKey = key
	cert.PublicKeyAlgorithm = KeyAlgorithm(key)
	cert.Extensions = f.extensions
	return cert, nil
}

// Integer returns the value of an INTEGER's contents, which may have needless leading bytes.
func Integer(contents []byte) *big.Int {
	n := new(big.Int).SetBytes(contents)
	if len(contents) > 0 && contents[0]&0x80 != 0 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(contents))))
	}
	return n
}

// Sequence returns the fields of a DER sequence, or none.
func Sequence(der []byte) (fields []asn1.RawValue) {
	if rest, err := asn1.Unmarshal(der, &fields); err != nil || len(rest) > 0 {
		return nil
	}
	return fields
}
