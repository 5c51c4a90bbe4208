// Package timestamptest is an RFC 3161 authority for tests and examples. It shares no code with the
// reader in package timestamp, and can be told to make each kind of unsound token.
package timestamptest

import (
	"cmp"
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"io"
	"math/big"
	"net/http"
	"time"
)

// An Authority stamps whatever it is asked to. It is a xades.Authority and an http.Handler.
type Authority struct {
	Key crypto.Signer // an ECDSA key
	// Certificates are Key's certificate and then the issuers that a token is to carry.
	Certificates []*x509.Certificate
	// Time is the time that it states. If it is zero, that is the present.
	Time time.Time
	// Edit, if set, may change each token before it is signed.
	Edit func(*Draft)
}

// New returns an authority with a self-signed certificate that is valid from 2000 to 2100.
func New(name string) (*Authority, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: name},
		NotBefore: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC),
		NotAfter:  time.Date(2100, 1, 1, 0, 0, 0, 0, time.UTC),
	}
	AsAuthority(template)
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	cert, err := x509.ParseCertificate(der)
	return &Authority{Key: key, Certificates: []*x509.Certificate{cert}}, err
}

// AsAuthority gives a certificate's template the critical extended key usage of RFC 3161 §2.3.
func AsAuthority(template *x509.Certificate) {
	template.KeyUsage = x509.KeyUsageDigitalSignature
	template.ExtraExtensions = append(template.ExtraExtensions, pkix.Extension{
		Id: oidExtKeyUsage, Critical: true, Value: encode([]asn1.ObjectIdentifier{oidTimeStamping}),
	})
}

// A Draft is a token that is not yet signed.
type Draft struct {
	Info Info
	// Named is the certificate in the ESSCertID. If it is nil, there is no such attribute.
	Named   *x509.Certificate
	Carried []*x509.Certificate
	CRL     []byte // to carry, in DER; it may be nil
	Key     crypto.Signer
}

// Info is a TSTInfo.
type Info struct {
	Version    int
	Policy     asn1.ObjectIdentifier
	Imprint    Imprint
	Serial     *big.Int
	Time       time.Time        `asn1:"generalized"`
	Accuracy   Accuracy         `asn1:"optional"`
	Nonce      *big.Int         `asn1:"optional"`
	Extensions []pkix.Extension `asn1:"optional,tag:1"`
}

// Imprint is a MessageImprint.
type Imprint struct {
	Hash pkix.AlgorithmIdentifier
	Sum  []byte
}

// Accuracy is that of a TSTInfo.
type Accuracy struct{ Seconds int }

var (
	oidExtKeyUsage          = asn1.ObjectIdentifier{2, 5, 29, 37}
	oidTimeStamping         = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 3, 8}
	oidExamplePolicy        = asn1.ObjectIdentifier{2, 999, 1}
	oidSignedData           = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 2}
	oidTSTInfo              = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 16, 1, 4}
	oidContentType          = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 3}
	oidMessageDigest        = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 4}
	oidSigningCertificateV2 = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 16, 2, 47}

	algorithmSHA256 = pkix.AlgorithmIdentifier{Algorithm: asn1.ObjectIdentifier{2, 16, 840, 1, 101, 3, 4, 2, 1}}
	algorithmECDSA  = pkix.AlgorithmIdentifier{Algorithm: asn1.ObjectIdentifier{1, 2, 840, 10045, 4, 3, 2}}
)

// Timestamp answers a TimeStampReq with a TimeStampResp.
func (a *Authority) Timestamp(_ context.Context, request []byte) ([]byte, error) {
	var query struct {
		Version int
		Imprint Imprint
		Policy  asn1.ObjectIdentifier `asn1:"optional"`
		Nonce   *big.Int              `asn1:"optional"`
	}
	if _, err := asn1.Unmarshal(request, &query); err != nil {
		return nil, err
	}
	token, err := a.token(query.Imprint, query.Nonce)
	if err != nil {
		return nil, err
	}
	const granted = 0
	return sequence(sequence(encode(granted)), token), nil
}

// Token returns a token over message, with SHA-256.
func (a *Authority) Token(message []byte) ([]byte, error) {
	return a.token(Imprint{algorithmSHA256, sum(message)}, nil)
}

// ServeHTTP is the protocol of RFC 3161 §3.4.
func (a *Authority) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	request, _ := io.ReadAll(r.Body) // Part of a request is refused below.
	response, err := a.Timestamp(r.Context(), request)
	if err != nil || r.Header.Get("Content-Type") != "application/timestamp-query" {
		http.Error(w, "not a timestamp query", http.StatusBadRequest)
		return
	}
	w.Header().Set("Content-Type", "application/timestamp-reply")
	_, _ = w.Write(response)
}

func (a *Authority) token(imprint Imprint, nonce *big.Int) ([]byte, error) {
	d := Draft{
		Info: Info{
			Version: 1, Policy: oidExamplePolicy, Imprint: imprint, Nonce: nonce,
			Serial: big.NewInt(time.Now().UnixNano()), Time: cmp.Or(a.Time, time.Now()).UTC(),
		},
		Named: a.Certificates[0], Carried: a.Certificates, Key: a.Key,
	}
	if a.Edit != nil {
		a.Edit(&d)
	}
	info := encode(d.Info)
	attributes := [][]byte{
		sequence(encode(oidContentType), set(encode(oidTSTInfo))),
		sequence(encode(oidMessageDigest), set(encode(sum(info)))),
	}
	if d.Named != nil {
		certIDs := sequence(sequence(encode(sum(d.Named.Raw))))
		attributes = append(attributes, sequence(encode(oidSigningCertificateV2), set(sequence(certIDs))))
	}
	signature, err := d.Key.Sign(rand.Reader, sum(set(attributes...)), crypto.SHA256)
	if err != nil {
		return nil, err
	}
	var carried [][]byte
	for _, cert := range d.Carried {
		carried = append(carried, cert.Raw)
	}
	var crls []byte
	if d.CRL != nil {
		crls = constructed(asn1.ClassContextSpecific, 1, [][]byte{d.CRL})
	}
	const signerInfoVersion, signedDataVersion = 1, 3
	signer := sequence(
		encode(signerInfoVersion),
		sequence(a.Certificates[0].RawIssuer, encode(a.Certificates[0].SerialNumber)),
		encode(algorithmSHA256),
		field0(attributes...),
		encode(algorithmECDSA),
		encode(signature),
	)
	signedData := sequence(
		encode(signedDataVersion),
		set(encode(algorithmSHA256)),
		sequence(encode(oidTSTInfo), field0(encode(info))),
		field0(carried...),
		crls,
		set(signer),
	)
	return sequence(encode(oidSignedData), field0(signedData)), nil
}

func sum(data []byte) []byte {
	digest := sha256.Sum256(data)
	return digest[:]
}
