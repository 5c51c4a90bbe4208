//go:build cgo

package main

import (
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/cmd/xmlcsr/internal/token"
	"github.com/xmlcsr/xmlcsr/cmd/xmlcsr/internal/token/softhsm"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// withToken makes the token "card", and moves to a folder that has doc.xml.
func withToken(t *testing.T) *softhsm.HSM {
	h := softhsm.New(t, "card")
	t.Chdir(t.TempDir())
	t.Setenv(passwordVariable, softhsm.PIN)
	check(t, os.WriteFile("doc.xml", []byte(certificate), 0o600))
	return h
}

func TestTokenAlgorithms(t *testing.T) {
	openssl, xmlsec := testenv.Program(t, "openssl"), testenv.Program(t, "xmlsec1")
	h := withToken(t)
	run := func(program, args string) {
		if out, err := exec.Command(program, strings.Fields(args)...).CombinedOutput(); err != nil {
			t.Fatalf("%s %s: %v\n%s", program, args, err, out)
		}
	}
	for name, c := range map[string]struct{ key, methods string }{
		"rsa":       {"rsa:2048", "rsa-sha256 rsa-sha512 rsa-pss-sha256 rsa-pss-sha384 rsa-pss"},
		"p256":      {"ec -pkeyopt group:P-256", "ecdsa-sha256 ecdsa-sha512"},
		"p521":      {"ec -pkeyopt group:P-521", "ecdsa-sha512"},
		"brainpool": {"ec -pkeyopt group:brainpoolP256r1", "ecdsa-sha256"},
		"bp512":     {"ec -pkeyopt group:brainpoolP512r1", "ecdsa-sha512"},
		"koblitz":   {"ec -pkeyopt group:secp256k1", "ecdsa-sha256"},
		"ed":        {"ed25519", "ed25519"},
	} {
		run(openssl, "req -x509 -nodes -subj /CN="+name+" -keyout key -out cert -newkey "+c.key)
		h.Import("card", name, "key")
		for method := range strings.FieldsSeq(c.methods) {
			mustRun(t, "sign", "doc.xml", "--key", h.URI("token=card;object="+name), "--cert", "cert",
				"--mode", "standard", "--signature-method", method, "-o", "signed.xml")
			mustRun(t, "verify", "signed.xml", "--cert", "cert")
			if strings.Contains(method, "-sha") && !strings.Contains(method, "pss") { // what xmlsec1 1.2 has
				run(xmlsec, "--verify --trusted-pem cert signed.xml")
			}
		}
	}
}

func TestTokenSignsManyFiles(t *testing.T) {
	h := withToken(t)
	ca := testenv.Issue(t, "p256", "ca", nil, testenv.AsCA)
	middle := testenv.Issue(t, "p256", "middle", ca, testenv.AsCA)
	leaf := testenv.Issue(t, "p256", "leaf", middle, nil)
	ca.Files(t, ".")
	keyFile, _ := leaf.Files(t, ".")
	h.Import("card", "leaf", keyFile)
	h.AddCertificate("card", "leaf", leaf.Cert)
	h.AddCertificate("card", "middle", middle.Cert)
	check(t, os.Mkdir("out", 0o700))
	sign := []string{"sign", "--key", h.URI("token=card"), "--out-dir", "out"}
	verify := []string{"verify", "--ca", "ca.crt"}
	for _, name := range strings.Fields("a b c d e f") {
		check(t, os.WriteFile(name, []byte(certificate), 0o600))
		sign = append(sign, name)
		verify = append(verify, "out/"+name)
	}

	t.Setenv(passwordVariable, "s3cret")
	status, _, stderr := command(sign...)
	const refusal = "error: the token refused the PIN, which is not tried again\n" +
		"hint: a few wrong PINs lock a token, so check the PIN in the variable XMLCSR_PASSWORD\n"
	if status != exitTrouble || stderr != refusal {
		t.Errorf("with a wrong PIN: exit status %d\n%s", status, stderr)
	}

	check(t, os.WriteFile("pin", []byte(softhsm.PIN+"\n"), 0o600))
	sign = append(sign, "--password-file", "pin")
	_, stranger := testenv.ID(t, "p256", "stranger").Files(t, ".")
	status, _, stderr = command(append(sign, "--cert", stranger)...)
	if status != exitTrouble || !strings.Contains(stderr, "does not match") {
		t.Errorf("with somebody else's certificate: exit status %d\n%s", status, stderr)
	}
	mustRun(t, sign...)
	mustRun(t, verify...)
}

func TestStoredPINIsNotTheFinalTry(t *testing.T) {
	t.Setenv(passwordVariable, "s3cret")
	pin, _, err := new(app).pin(new(keyFlags), token.Request{Label: "card", FinalTry: true})
	if pin != nil || err == nil || !strings.Contains(err.Error(), "a stored PIN is not tried") {
		t.Errorf("got %q, %v", pin, err)
	}
}

func TestSignaturePINHasItsOwnSource(t *testing.T) {
	t.Setenv(passwordVariable, "login")
	request := token.Request{Label: "card", Signature: true, PINPad: true}
	for _, want := range []string{"", "signature"} {
		t.Setenv(signaturePINVariable, want)
		if pin, _, err := (&app{stderr: io.Discard}).pin(new(keyFlags), request); string(pin) != want || err != nil {
			t.Errorf("got %q, %v; want %q", pin, err, want)
		}
	}
}
