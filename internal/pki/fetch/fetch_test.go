package fetch

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func serve(t *testing.T, handler http.HandlerFunc) Request {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return Request{
		URL: server.URL + "/path?key=secret", Username: "lab", Password: "secret",
		ContentType: "application/timestamp-query", Body: []byte("query"), Timeout: time.Minute, MaxBytes: 64,
	}
}

func TestExchange(t *testing.T) {
	request := serve(t, func(w http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		body, _ := io.ReadAll(r.Body)
		_, _ = io.WriteString(w,
			strings.Join([]string{r.Method, r.Header.Get("Content-Type"), user, password, string(body)}, " "))
	})
	got, err := request.Do(t.Context())
	if want := "POST application/timestamp-query lab secret query"; string(got) != want || err != nil {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestFailuresKeepSecrets(t *testing.T) {
	var redirected atomic.Bool
	elsewhere := serve(t, func(http.ResponseWriter, *http.Request) { redirected.Store(true) })
	for want, handler := range map[string]http.HandlerFunc{
		"redirects are not followed": func(w http.ResponseWriter, r *http.Request) {
			http.Redirect(w, r, elsewhere.URL, http.StatusTemporaryRedirect)
		},
		"credentials": func(w http.ResponseWriter,
			_ *http.Request) {
			http.Error(w, "secret", http.StatusUnauthorized)
		},
		"HTTP 500": func(w http.ResponseWriter,
			_ *http.Request) {
			http.Error(w, "secret", http.StatusInternalServerError)
		},
		"larger than": func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(make([]byte, 65)) },
		"broke off":   func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Content-Length", "9") },
		"EOF":         func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		_, err := serve(t, handler).Do(t.Context())
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v, want %q and no secret", err, want)
		}
	}
	if redirected.Load() {
		t.Error("a redirect was followed")
	}
}

func TestTimeoutIsNotTheCallers(t *testing.T) {
	request := serve(t, func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	})
	request.Timeout = 20 * time.Millisecond
	_, err := request.Do(t.Context())
	if err == nil || !strings.Contains(err.Error(), "did not answer") || errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := request.Do(ended); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the context's error", err)
	}
}

func TestOnlyHTTP(t *testing.T) {
	for _, address := range []string{"", "file:///crl", "ldap://127.0.0.1/crl", "http://lab:secret@[", "/path"} {
		_, err := Request{URL: address}.Do(t.Context())
		if err == nil || err.Error() != "the address is not an http or https URL" {
			t.Errorf("%q: got %v", address, err)
		}
	}
}
