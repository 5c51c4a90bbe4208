package xades

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/pki/fetch"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp"
)

// An Authority is a connection to an RFC 3161 timestamp authority. It only carries the messages:
// this package makes the request, and checks the response before it uses it.
type Authority interface {
	// Timestamp sends a TimeStampReq and returns the TimeStampResp, both in DER.
	Timestamp(ctx context.Context, request []byte) (response []byte, err error)
}

// defaultTimeout is many times what an authority takes.
const defaultTimeout = 20 * time.Second

// An HTTPAuthority is an [Authority] at an http or https address (RFC 3161 §3.4). It follows no redirect,
// takes a reply of at most 1 MiB, and keeps the credentials and the address's query out of its errors.
type HTTPAuthority struct {
	URL string
	// Username and Password, if set, are sent by HTTP Basic authentication, which only https keeps secret.
	Username, Password string
	// Timeout bounds one exchange. The default is 20 seconds.
	Timeout time.Duration
	// Client may bring a proxy or a TLS client certificate. The default is http.DefaultClient.
	Client *http.Client
}

// Timestamp implements [Authority].
func (a HTTPAuthority) Timestamp(ctx context.Context, request []byte) ([]byte, error) {
	exchange := fetch.Request{
		Client: a.Client, URL: a.URL, Username: a.Username, Password: a.Password,
		ContentType: "application/timestamp-query", Body: request,
		Timeout: cmp.Or(a.Timeout, defaultTimeout), MaxBytes: timestamp.MaxBytes,
	}
	return exchange.Do(ctx)
}
