package keyfile

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

const secret = "pässword"

// A workshop makes files with openssl in a folder of its own.
type workshop struct {
	testing.TB
	program, dir string
}

func newWorkshop(t testing.TB) workshop {
	return workshop{t, testenv.Program(t, "openssl"), t.TempDir()}
}

// run returns what an openssl command prints. PASS stands for the password.
func (w workshop) run(command string) []byte {
	w.Helper()
	cmd := exec.Command(w.program, strings.Fields(strings.ReplaceAll(command, "PASS", "pass:"+secret))...)
	var stderr bytes.Buffer
	cmd.Dir, cmd.Stderr = w.dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		w.Fatalf("openssl %s: %v\n%s", command, err, &stderr)
	}
	return out
}

// cat joins files.
func (w workshop) cat(names ...string) (data []byte) {
	for _, name := range names {
		data = append(data, testenv.Read(w, filepath.Join(w.dir, name))...)
	}
	return data
}

func (w workshop) write(name string, data []byte) {
	if err := os.WriteFile(filepath.Join(w.dir, name), data, 0o600); err != nil {
		w.Fatal(err)
	}
}

// identity makes name.key and name.crt, self-signed unless extra names an issuer.
func (w workshop) identity(name, algorithm, extra string) {
	files := " -keyout " + name + ".key -out " + name + ".crt "
	w.run("req -x509 -nodes -newkey " + algorithm + " -subj /CN=" + name + files + extra)
}

const p256 = "ec -pkeyopt ec_paramgen_curve:P-256"

// withChain makes root, which issues ca, which issues the identities rsa, ec and ed.
func withChain(t testing.TB) workshop {
	w := newWorkshop(t)
	w.identity("root", p256, "")
	w.identity("ca", p256, "-CA root.crt -CAkey root.key")
	const byCA = "-CA ca.crt -CAkey ca.key"
	w.identity("ec", p256, byCA)
	w.identity("ed", "ed25519", byCA)
	testenv.ID(t, "rsa", "rsa").Files(t, w.dir) // An RSA key is slow to make, so the tests share one.
	w.run("req -x509 -key rsa.key -subj /CN=rsa -out rsa.crt " + byCA)
	w.write("issuers.crt", w.cat("root.crt", "ca.crt"))
	return w
}

// isKey reports whether key is the public key that openssl derives from name.key.
func (w workshop) isKey(key crypto.PublicKey, name string) bool {
	der, err := x509.MarshalPKIXPublicKey(key)
	return err == nil && bytes.Equal(der, w.run("pkey -pubout -outform DER -in "+name+".key"))
}

func names(certs []*x509.Certificate) string {
	var list []string
	for _, c := range certs {
		list = append(list, c.Subject.CommonName)
	}
	return strings.Join(list, " ")
}

func wantError(t *testing.T, what string, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("%s: got %v, want an error with %q", what, err, text)
	}
}

// parseKey reads a file whose key needs no picking.
func parseKey(data []byte, password func() ([]byte, error)) (*Pair, error) {
	store, err := Open(data, password)
	if err != nil {
		return nil, err
	}
	return store.Pick(Given{})
}

func typed(password string) func() ([]byte, error) {
	return func() ([]byte, error) { return []byte(password), nil }
}
