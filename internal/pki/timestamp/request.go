package timestamp

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/x509"
	encasn1 "encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"strings"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/xmlcsr/xmlcsr/internal/pki/ber"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// nonceBytes is the size that RFC 3161 §2.4.1 suggests, and that every authority takes.
const nonceBytes = 8

// A Request is a TimeStampReq (RFC 3161 §2.4.1).
type Request struct {
	DER []byte

	hash   crypto.Hash
	policy []byte // as in Token; empty if the authority may choose
	nonce  *big.Int
}

// NewRequest asks for a token over digest, with a fresh nonce and with the authority's certificate.
// The policy is the authority's choice if it is zero.
func NewRequest(hash crypto.Hash, digest []byte, policy x509.OID) (*Request, error) {
	oid := certs.HashOID(hash)
	if oid == nil {
		return nil, fmt.Errorf("a timestamp cannot use the hash %v", hash)
	}
	random := make([]byte, nonceBytes)
	_, _ = rand.Read(random) // It never fails.
	r := &Request{hash: hash, nonce: new(big.Int).SetBytes(random)}
	r.policy, _ = policy.MarshalBinary() // It never fails.
	var b cryptobyte.Builder
	b.AddASN1(asn1.SEQUENCE, func(request *cryptobyte.Builder) {
		request.AddASN1Int64(version)
		request.AddASN1(asn1.SEQUENCE, func(imprint *cryptobyte.Builder) {
			imprint.AddASN1(asn1.SEQUENCE, func(identifier *cryptobyte.Builder) {
				identifier.AddASN1ObjectIdentifier(oid)
				identifier.AddASN1NULL()
			})
			imprint.AddASN1OctetString(digest)
		})
		if len(r.policy) > 0 {
			request.AddASN1(asn1.OBJECT_IDENTIFIER, func(oid *cryptobyte.Builder) { oid.AddBytes(r.policy) })
		}
		request.AddASN1BigInt(r.nonce)
		request.AddASN1Boolean(true) // certReq
	})
	var err error
	r.DER, err = b.Bytes()
	return r, err
}

// The values of PKIStatus that come with a token.
const (
	granted         = 0
	grantedWithMods = 1
)

// ReadResponse returns the token in a TimeStampResp (RFC 3161 §2.4.2), in DER, if it answers r.
// The caller must still Check it.
func (r *Request) ReadResponse(data []byte) ([]byte, error) {
	if len(data) > MaxBytes {
		return nil, fmt.Errorf("the reply is larger than %d bytes", MaxBytes)
	}
	notResponse := errors.New("the reply is not an RFC 3161 response")
	der, err := ber.ToDER(data)
	if err != nil {
		return nil, notResponse
	}
	input := cryptobyte.String(der)
	var response, statusInfo, encoded cryptobyte.String
	var status int
	if !input.ReadASN1(&response, asn1.SEQUENCE) ||
		!response.ReadASN1(&statusInfo, asn1.SEQUENCE) ||
		!statusInfo.ReadASN1Integer(&status) {
		return nil, notResponse
	}
	if status != granted && status != grantedWithMods {
		return nil, fmt.Errorf("the request was refused: %s", describeRefusal(status, statusInfo))
	}
	if !response.ReadASN1Element(&encoded, asn1.SEQUENCE) || !response.Empty() {
		return nil, errors.New("the reply grants the request, but holds no token")
	}
	token, err := Parse(encoded)
	if err != nil {
		return nil, fmt.Errorf("the token in the reply cannot be read: %w", err)
	}
	if token.nonce == nil || token.nonce.Cmp(r.nonce) != 0 {
		return nil, errors.New("the token does not have the request's nonce, so it may be a replay")
	}
	if token.Hash != r.hash {
		return nil, fmt.Errorf("the token uses %v, and the request %v", token.Hash, r.hash)
	}
	if len(r.policy) > 0 && !bytes.Equal(token.policy, r.policy) {
		return nil, errors.New("the token is under another policy than the one that was asked for")
	}
	return encoded, nil
}

// failures words the bits of PKIFailureInfo.
var failures = []struct {
	bit  int
	text string
}{
	{0, "the hash is not accepted"},
	{2, "the transaction is not permitted"},
	{5, "the request has the wrong format"},
	{14, "the time source is not available"},
	{15, "the policy is not supported"},
	{16, "an extension is not supported"},
	{17, "the information asked for is not available"},
	{25, "the system has failed"},
}

// describeRefusal words what follows the status in a PKIStatusInfo, as far as that can be read.
func describeRefusal(status int, rest cryptobyte.String) string {
	reasons := []string{fmt.Sprintf("status %d", status)}
	var texts, text cryptobyte.String
	if rest.ReadOptionalASN1(&texts, nil, asn1.SEQUENCE) && texts.ReadASN1(&text, asn1.UTF8String) {
		reasons = append(reasons, fmt.Sprintf("%.200q", string(text)))
	}
	var bits encasn1.BitString
	if rest.ReadASN1BitString(&bits) {
		for _, failure := range failures {
			if bits.At(failure.bit) == 1 {
				reasons = append(reasons, failure.text)
			}
		}
	}
	return strings.Join(reasons, ", ")
}
