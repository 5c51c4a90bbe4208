package keyfile

import (
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

func TestTrustForms(t *testing.T) {
	w := withChain(t)
	der := func(name string) []byte { return w.run("x509 -outform DER -in " + name + ".crt") }
	pasted := func(name string) string {
		s := base64.StdEncoding.EncodeToString(der(name))
		return "\n    " + s[:64] + "&#13;\n    " + s[64:] + "\n"
	}
	for i, c := range []struct {
		file       []byte
		certs, key string
	}{
		{w.cat("ec.crt", "root.crt"), "ec root", ""},
		{w.cat("ec.key", "ec.crt"), "ec", ""},
		{w.run("x509 -text -in ed.crt"), "ed", ""},
		{slices.Concat(der("rsa"), der("ca")), "rsa ca", ""},
		{[]byte(pasted("rsa")), "rsa", ""},
		{[]byte(pasted("rsa") + pasted("ec") + pasted("ed") + pasted("ca")), "rsa ec ed ca", ""},
		{append(w.run("pkey -pubout -in ec.key"), w.cat("ca.crt")...), "ca", "ec"},
		{w.run("pkey -pubout -in ed.key -outform DER"), "", "ed"},
		{w.run("rsa -RSAPublicKey_out -in rsa.key"), "", "rsa"},
		{w.run("rsa -RSAPublicKey_out -in rsa.key -outform DER"), "", "rsa"},
	} {
		certs, keys, err := ParseTrust(c.file)
		if err != nil || names(certs) != c.certs || len(keys) != len(strings.Fields(c.key)) || c.key != "" && !w.isKey(keys[0], c.key) {
			t.Errorf("case %d: got %q, %d keys, %v", i, names(certs), len(keys), err)
		}
	}

	w.run("genpkey -algorithm X25519 -out x.key")
	w.write("index", nil)
	w.write("ca.cnf", []byte("[ca]\ndefault_ca=c\n[c]\ndatabase=index\ndefault_md=sha256\n"))
	w.run("ca -config ca.cnf -gencrl -crldays 1 -cert ca.crt -keyfile ca.key -out ca.crl")
	for command, want := range map[string]string{
		"pkey -in ec.key":                                       "holds a private key",
		"pkey -in ec.key -outform DER":                          "holds a private key",
		"pkey -in ec.key -aes256 -passout PASS":                 "holds a private key",
		"ecparam -name prime256v1 -genkey":                      "holds a private key (line 4)",
		"pkcs12 -export -inkey ec.key -in ec.crt -passout PASS": "PKCS#12",
		"req -new -key ec.key -subj /CN=x":                      "certificate request",
		"crl2pkcs7 -nocrl -certfile ec.crt":                     "openssl pkcs7",
		"crl -in ca.crl -outform DER":                           "revocation list",
		"x509 -in ec.crt -addreject anyExtendedKeyUsage":        "trust settings",
		"pkey -in x.key -pubout":                                "X25519",
	} {
		_, _, err := ParseTrust(w.run(command))
		wantError(t, command, err, want)
	}
	_, _, err := ParseTrust(w.cat("ca.crt", "ca.crl"))
	wantError(t, "a list beside a certificate", err, "revocation list")
}

func TestRootsSkipWhatIsUnusable(t *testing.T) {
	w := newWorkshop(t)
	w.identity("a", p256, "")
	w.identity("b", p256, "")
	a, b := string(w.cat("a.crt")), string(w.cat("b.crt"))
	notBase64 := strings.Replace(a, "\nM", "\n*", 1)
	notDER := strings.Replace(a, "\nM", "\nA", 1)

	roots, skipped, err := ParseRoots([]byte(notDER + a + notBase64 + b))
	if err != nil || names(roots) != "a b" || len(skipped) != 2 {
		t.Fatalf("got %q, skipped %q, %v", names(roots), skipped, err)
	}
	wantError(t, "not DER", skipped[0], "a certificate (line 1) that cannot be used")
	wantError(t, "not base64", skipped[1], fmt.Sprintf("line %d is damaged", 1+2*strings.Count(a, "\n")))

	for file, want := range map[string]string{
		notDER:             "cannot be used",
		notDER + notBase64: "none of its 2 certificates is usable",
		a + b[:100]:        "no END line",
		a + string(w.run("pkey -pubout -in b.key")): "a bare public key cannot be a CA",
	} {
		_, _, err := ParseRoots([]byte(file))
		wantError(t, want, err, want)
	}
	// A pin is named one by one, so none is dropped.
	_, _, err = ParseTrust([]byte(a + notBase64))
	wantError(t, "pins", err, "is damaged")
}

func TestCorpusTrust(t *testing.T) {
	count := 0
	err := filepath.WalkDir(testenv.Shared(t, "corpus", "signed"), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".pem" {
			return err
		}
		count++
		data := testenv.Read(t, path)
		certs, keys, err := ParseTrust(data)
		if err != nil || len(certs)+len(keys) != strings.Count(string(data), begin) {
			t.Errorf("%s: got %d certificates, %d keys, %v", path, len(certs), len(keys), err)
		}
		return nil
	})
	if err != nil || count == 0 {
		t.Fatalf("read %d files: %v", count, err)
	}
}

func TestOrder(t *testing.T) {
	w := withChain(t)
	w.run("req -x509 -key ed.key -subj /CN=ca -out namesake.crt")
	load := func(files ...string) []*x509.Certificate {
		certs, _, err := ParseTrust(w.cat(files...))
		return must(certs, err)
	}
	key := must(parseKey(w.cat("ec.key"), nil)).Key.Public()
	given := load("rsa.crt", "namesake.crt", "root.crt", "ec.crt", "root.crt", "ca.crt")
	before := slices.Clone(given)
	got, err := order(key, given)
	want := load("ec.crt", "ca.crt", "root.crt", "rsa.crt", "namesake.crt")
	if err != nil || !slices.EqualFunc(got, want, (*x509.Certificate).Equal) {
		t.Errorf("got %q, %v", names(got), err)
	}
	if !slices.Equal(given, before) {
		t.Error("the argument was changed")
	}
	_, err = order(key, load("ca.crt", "root.crt"))
	wantError(t, "no match", err, `"CN=ca" or any other of the 2`)
}
