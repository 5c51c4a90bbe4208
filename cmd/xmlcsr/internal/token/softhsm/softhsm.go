//go:build cgo

// Package softhsm makes PKCS#11 tokens for tests, with SoftHSM, in a temporary folder.
package softhsm

import (
	"crypto/x509"
	"encoding/hex"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/miekg/pkcs11"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// PIN is that of every token.
const PIN = "pïn-1234"

// An HSM is a set of tokens.
type HSM struct {
	Module string // the library's path

	t       *testing.T
	utility string
}

// New points SoftHSM at an empty folder until the test ends, and makes tokens with the given labels.
func New(t *testing.T, labels ...string) *HSM {
	t.Helper()
	h := &HSM{t: t, utility: testenv.Program(t, "softhsm2-util")}
	utility, err := filepath.EvalSymlinks(h.utility)
	h.check(err)
	for _, folder := range []string{"lib/softhsm", "lib64/pkcs11"} {
		path := filepath.Join(utility, "..", "..", folder, "libsofthsm2.so")
		if _, err := os.Stat(path); err == nil {
			h.Module = path
		}
	}
	if h.Module == "" {
		t.Fatalf("SoftHSM's library is not installed beside %s", utility)
	}
	configuration := filepath.Join(t.TempDir(), "softhsm2.conf")
	h.check(os.WriteFile(configuration, []byte("directories.tokendir = "+t.TempDir()+"\nlog.level = ERROR\n"), 0o600))
	t.Setenv("SOFTHSM2_CONF", configuration)
	for _, label := range labels {
		h.run("--init-token", "--free", "--label", label, "--pin", PIN, "--so-pin", "officer")
	}
	return h
}

func (h *HSM) check(err error) {
	h.t.Helper()
	if err != nil {
		h.t.Fatal(err)
	}
}

func (h *HSM) run(args ...string) {
	h.t.Helper()
	if out, err := exec.Command(h.utility, append(args, "--module", h.Module)...).CombinedOutput(); err != nil {
		h.t.Fatalf("softhsm2-util %q: %v\n%s", args, err, out)
	}
}

// URI returns a PKCS#11 URI with the given path.
func (h *HSM) URI(path string) string { return "pkcs11:" + path + "?module-path=" + h.Module }

// Import adds a PKCS#8 file's private and public key to a token, with name as their label and ID.
func (h *HSM) Import(token, name, keyFile string) {
	h.t.Helper()
	id := hex.EncodeToString([]byte(name))
	h.run("--import", keyFile, "--token", token, "--label", name, "--id", id, "--pin", PIN)
}

// AddCertificate adds a certificate to a token.
func (h *HSM) AddCertificate(token, id string, cert *x509.Certificate) {
	h.t.Helper()
	h.Create(token,
		pkcs11.NewAttribute(pkcs11.CKA_CLASS, pkcs11.CKO_CERTIFICATE),
		pkcs11.NewAttribute(pkcs11.CKA_CERTIFICATE_TYPE, pkcs11.CKC_X_509),
		pkcs11.NewAttribute(pkcs11.CKA_ID, id),
		pkcs11.NewAttribute(pkcs11.CKA_SUBJECT, cert.RawSubject),
		pkcs11.NewAttribute(pkcs11.CKA_VALUE, cert.Raw))
}

// Create adds an object to a token. No key of this process may be open.
func (h *HSM) Create(token string, attributes ...*pkcs11.Attribute) {
	h.t.Helper()
	module := pkcs11.New(h.Module)
	h.check(module.Initialize())
	defer func() { h.check(module.Finalize()) }()
	slots, err := module.GetSlotList(true)
	h.check(err)
	for _, slot := range slots {
		info, err := module.GetTokenInfo(slot)
		h.check(err)
		if info.Label != token {
			continue
		}
		session, err := module.OpenSession(slot, pkcs11.CKF_SERIAL_SESSION|pkcs11.CKF_RW_SESSION)
		h.check(err)
		h.check(module.Login(session, pkcs11.CKU_USER, PIN))
		_, err = module.CreateObject(session, append(attributes, pkcs11.NewAttribute(pkcs11.CKA_TOKEN, true)))
		h.check(err)
		return
	}
	h.t.Fatalf("there is no token %q", token)
}
