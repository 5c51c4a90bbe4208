package keyfile

import (
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"strings"
	"testing"
	"unicode"
)

// FuzzKeyFile checks that a key which loads can sign for its certificate, that
// the password is asked for only when needed, and that errors are safe to print.
func FuzzKeyFile(f *testing.F) {
	w := withChain(f)
	for _, form := range forms {
		if strings.HasPrefix(form.command, "pkcs") && !strings.Contains(form.command, "crypt") {
			form.command += " -iter 1"
		}
		data := w.run(form.command)
		f.Add(data)
		if block, _ := pem.Decode(data); block != nil {
			f.Add(block.Bytes) // mutations get further without base64
		}
	}
	f.Add(w.cat("ca.crt", "ed.key", "ed.crt"))
	f.Add(w.run("x509 -in ed.crt -outform DER"))
	f.Add(w.run("req -x509 -key ed.key -subj /CN=ed -set_serial -300 -outform DER"))
	f.Add(w.run("pkey -in ec.key -pubout -outform DER"))

	f.Fuzz(func(t *testing.T, data []byte) {
		certs, keys, trustErr := ParseTrust(data)
		if (trustErr == nil) != (len(certs)+len(keys) > 0) {
			t.Fatalf("got %d certificates and %d keys with %v", len(certs), len(keys), trustErr)
		}
		roots, skipped, rootsErr := ParseRoots(data)
		if (rootsErr == nil) != (len(roots) > 0) || trustErr == nil && len(skipped) > 0 {
			t.Fatalf("got %d roots, skipped %q, with %v", len(roots), skipped, rootsErr)
		}
		asked := 0
		pair, err := parseKey(data, func() ([]byte, error) { asked++; return []byte(secret), nil })
		if _, without := parseKey(data, nil); asked > 1 || (asked == 1) != errors.Is(without, ErrPasswordNeeded) {
			t.Fatalf("asked %d times, and without a password got %v", asked, without)
		}
		for _, err := range append(skipped, trustErr, rootsErr, err) {
			if err != nil && strings.ContainsFunc(err.Error(), unicode.IsControl) {
				t.Fatalf("control character in %q", err)
			}
		}
		if err == nil {
			checkSigns(t, pair)
		}
	})
}

func checkSigns(t *testing.T, pair *Pair) {
	cert := &x509.Certificate{PublicKey: pair.Key.Public()}
	if len(pair.Chain) > 0 {
		cert = pair.Chain[0]
	}
	message := []byte("message")
	digest := sha256.Sum256(message)
	signed, hash := digest[:], crypto.SHA256
	if _, ok := pair.Key.(ed25519.PrivateKey); ok {
		signed, hash = message, 0
	}
	signature, err := pair.Key.Sign(rand.Reader, signed, hash)
	if err != nil {
		return // crypto/rsa refuses very small keys only now
	}
	for _, algorithm := range []x509.SignatureAlgorithm{x509.SHA256WithRSA, x509.ECDSAWithSHA256, x509.PureEd25519} {
		if cert.CheckSignature(algorithm, message, signature) == nil {
			return
		}
	}
	t.Fatal("the key's signature does not verify")
}
