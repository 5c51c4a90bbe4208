package fetch

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"time"

	"golang.org/x/crypto/ocsp"
)

const (
	ocspTimeout  = 20 * time.Second
	maxOCSPBytes = 1 << 20

	crlTimeout = time.Minute
	// maxCRLBytes is about the largest CRL that a signature can carry under a verifier's default limits.
	maxCRLBytes = 8 << 20
)

// OCSP asks the responder at address about cert (RFC 6960, appendix A.1). It does not read the response.
// It sends no nonce, since a response counts by its dates.
func OCSP(ctx context.Context, client *http.Client, address string, cert, issuer *x509.Certificate) ([]byte, error) {
	query, err := ocsp.CreateRequest(cert, issuer, nil)
	if err != nil {
		return nil, err
	}
	request := Request{
		Client: client, URL: address, ContentType: "application/ocsp-request", Body: query,
		Timeout: ocspTimeout, MaxBytes: maxOCSPBytes, Redirects: true,
	}
	return request.Do(ctx)
}

// CRL downloads the CRL at address. It does not read it, but for taking off the PEM that some CAs serve.
func CRL(ctx context.Context, client *http.Client, address string) ([]byte, error) {
	request := Request{Client: client, URL: address, Timeout: crlTimeout, MaxBytes: maxCRLBytes, Redirects: true}
	data, err := request.Do(ctx)
	if block, _ := pem.Decode(data); block != nil {
		return block.Bytes, nil
	}
	return data, err
}
