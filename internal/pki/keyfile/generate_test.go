package keyfile

import (
	"strings"
	"testing"
	"time"
)

func TestGenerate(t *testing.T) {
	w := newWorkshop(t)
	now := time.Date(2030, 1, 2, 12, 0, 0, 0, time.UTC)
	for kind, described := range map[string]string{"ecdsa": "NIST CURVE: P-256", "rsa": "(3072 bit)", "ed25519": "ED25519 Public-Key"} {
		key, cert, err := Generate(kind, "Prüflabor", now, 24*time.Hour)
		if err != nil {
			t.Fatal(err)
		}
		w.write("new.key", key)
		w.write("new.crt", cert)
		w.run("pkcs8 -nocrypt -in new.key")
		w.run("verify -check_ss_sig -no_check_time -CAfile new.crt new.crt")
		text := string(w.run("x509 -in new.crt -noout -text -nameopt utf8"))
		for _, want := range []string{
			described, "Subject: CN=Prüflabor", "CA:FALSE", " Digital Signature, Non Repudiation\n",
			"Jan  2 11:55:00 2030", "Jan  3 12:00:00 2030",
		} {
			if !strings.Contains(text, want) {
				t.Errorf("%s: no %q in\n%s", kind, want, text)
			}
		}
		if pair, err := parseKey(append(key, cert...), nil); err != nil || !w.isKey(pair.Chain[0].PublicKey, "new") {
			t.Errorf("%s: got %v, %v", kind, pair, err)
		}
	}
}

func TestGenerateRefuses(t *testing.T) {
	for _, c := range []struct {
		kind, name string
		validFor   time.Duration
		want       string
	}{
		{"dsa", "a", time.Hour, "use ecdsa, rsa or ed25519"},
		{"ecdsa", "", time.Hour, "1 to 64"},
		{"ecdsa", strings.Repeat("a", 65), time.Hour, "1 to 64"},
		{"ecdsa", "a\x1b", time.Hour, "printable"},
		{"ecdsa", "a\xff", time.Hour, "printable"},
		{"ecdsa", "a", 0, "positive"},
	} {
		_, _, err := Generate(c.kind, c.name, time.Now(), c.validFor)
		wantError(t, c.name, err, c.want)
	}
}
