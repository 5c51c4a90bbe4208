package token

import (
	"errors"
	"maps"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
)

func moduleQuery(t testing.TB) string {
	return "?module-path=" + url.PathEscape(filepath.Join(t.TempDir(), "m.so"))
}

func TestParseURI(t *testing.T) {
	for path, want := range map[string]map[string]string{
		"": {},
		"token=A%20B+C;object=k%3Bx;type=private": {"token": "A B+C", "object": "k;x", "type": "private"},
		"id=%00%ff%2A;serial=":                    {"id": "\x00\xff*", "serial": ""},
		"slot-id=007;library-version=2":           {"slot-id": "7", "library-version": "2.0"},
		"library-version=01.20":                   {"library-version": "1.20"},
	} {
		text := "PKCS11:" + path + moduleQuery(t)
		uri, err := ParseURI(text)
		if !IsURI(text) || err != nil || !maps.Equal(uri.path, want) || filepath.Base(uri.modulePath) != "m.so" {
			t.Errorf("%s: got %v, %v", path, uri, err)
		}
	}
}

func TestBadURIIsNotQuoted(t *testing.T) {
	query := moduleQuery(t)
	for text, want := range map[string]string{
		"token=s3cret":                  "absolute path",
		"?module-path=s3cret.so":        "absolute path",
		"?module-name=s3cret":           "absolute path",
		"s3cret" + query:                "attribute 1 of the PKCS#11 URI's path",
		"token=a;s3cret=b" + query:      "attribute 2 of the PKCS#11 URI's path",
		query + "&token=s3cret":         "attribute 2 of the PKCS#11 URI's query",
		"token=a;token=s3cret" + query:  "has token twice",
		"id=s3cret%g" + query:           "two hexadecimal digits",
		"type=s3cret" + query:           "must name a private key",
		"slot-id=s3cret" + query:        "not a decimal number",
		"library-version=1.256" + query: "MAJOR.MINOR",
	} {
		_, err := ParseURI(scheme + text)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
	for _, text := range []string{
		query + "&pin-value=1", query + "?pin-value=1", "pin-value=1" + query, "object=k,PIN=1" + query,
		query + "%26pin-value%3D1", query + "&pin-source=file:/pin",
	} {
		if _, err := ParseURI(scheme + text); !errors.Is(err, ErrPINInURI) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func FuzzParseURI(f *testing.F) {
	f.Add("token=a%20b;id=%01;slot-id=1;library-version=2.6?module-path=/m.so&module-name=m")
	f.Add("object=k?module-path=/m.so&pin-value=1")
	f.Fuzz(func(t *testing.T, text string) {
		uri, err := ParseURI(scheme + text)
		if err == nil && (!filepath.IsAbs(uri.modulePath) || strings.Contains(text, "&pin-value=")) {
			t.Fatalf("accepted, as %v", uri)
		}
	})
}
