// Package fetch is the only code that uses the network. It asks timestamp authorities and the sources of
// certificate status, within bounds of time and size. Verifying never calls it.
package fetch

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"
)

// A Request is one HTTP exchange: a POST if it has a Body, and otherwise a GET.
type Request struct {
	Client             *http.Client // nil for http.DefaultClient
	URL                string
	Username, Password string
	ContentType        string
	Body               []byte

	Timeout  time.Duration
	MaxBytes int64
	// Redirects lets the server send the request on to another address. It is not for one that has credentials.
	Redirects bool
}

const maxRedirects = 5

// Do returns the body of the reply. Its errors hold no credentials, and no reply's body.
func (r Request) Do(ctx context.Context) ([]byte, error) {
	address, err := url.Parse(r.URL)
	if err != nil || !isHTTP(address) {
		return nil, errors.New("the address is not an http or https URL")
	}
	bounded, cancel := context.WithTimeout(ctx, r.Timeout)
	defer cancel()
	body, err := r.exchange(bounded)
	switch {
	case err == nil:
		return body, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case bounded.Err() != nil:
		return nil, fmt.Errorf("%s did not answer within %v", describe(address), r.Timeout)
	}
	if quoting, ok := errors.AsType[*url.Error](err); ok {
		err = quoting.Err // The wrapper quotes the whole URL.
	}
	//nolint:errorlint // A timeout of the caller's Client must not pass for the end of the caller's context.
	return nil, fmt.Errorf("%s: %v", describe(address), err)
}

// describe leaves out the user and the query, either of which may hold a secret.
func describe(address *url.URL) string {
	return fmt.Sprintf("%.200s", address.Scheme+"://"+address.Host+address.EscapedPath())
}

// send makes one request. Package http would follow a redirect, and turn a POST into a GET.
func (r Request) send(ctx context.Context) (*http.Response, error) {
	method := http.MethodGet
	if r.Body != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(ctx, method, r.URL, bytes.NewReader(r.Body))
	if err != nil {
		return nil, err
	}
	if r.Body != nil {
		request.Header.Set("Content-Type", r.ContentType)
	}
	if r.Username != "" || r.Password != "" {
		request.SetBasicAuth(r.Username, r.Password)
	}
	client := *cmp.Or(r.Client, http.DefaultClient)
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return client.Do(request)
}

// follow returns the first reply that is not a redirect to be followed.
func (r Request) follow(ctx context.Context) (*http.Response, error) {
	for range 1 + maxRedirects {
		reply, err := r.send(ctx)
		if err != nil || !r.Redirects || !isRedirect(reply.StatusCode) {
			return reply, err
		}
		reply.Body.Close()
		next, err := reply.Location()
		if err != nil || !isHTTP(next) {
			return nil, errors.New("it redirects to an address that is not an http or https URL")
		}
		r.URL = next.String()
	}
	return nil, fmt.Errorf("it redirects more than %d times", maxRedirects)
}

func isHTTP(address *url.URL) bool {
	return address.Host != "" && (address.Scheme == "http" || address.Scheme == "https")
}

func isRedirect(code int) bool {
	return code >= http.StatusMultipleChoices && code < http.StatusBadRequest
}

func (r Request) exchange(ctx context.Context) ([]byte, error) {
	reply, err := r.follow(ctx)
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	if err := checkStatus(reply.StatusCode); err != nil {
		return nil, err
	}
	body, err := io.ReadAll(io.LimitReader(reply.Body, r.MaxBytes+1))
	if err != nil {
		return nil, fmt.Errorf("the reply broke off: %w", err)
	}
	if int64(len(body)) > r.MaxBytes {
		return nil, fmt.Errorf("the reply is larger than %d bytes", r.MaxBytes)
	}
	return body, nil
}

func checkStatus(code int) error {
	status := fmt.Sprintf("HTTP %d %s", code, http.StatusText(code))
	switch {
	case code == http.StatusOK:
		return nil
	case code == http.StatusUnauthorized || code == http.StatusForbidden:
		return fmt.Errorf("%s: the credentials are missing or wrong", status)
	case isRedirect(code):
		return fmt.Errorf("%s: redirects are not followed", status)
	}
	return errors.New(status)
}
