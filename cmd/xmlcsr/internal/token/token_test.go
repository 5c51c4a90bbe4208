//go:build cgo

package token

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/pkcs11"

	"github.com/xmlcsr/xmlcsr/cmd/xmlcsr/internal/token/softhsm"
	"github.com/xmlcsr/xmlcsr/internal/pki/keyfile"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

const signaturePIN = "for signatures"

// A card is SoftHSM, with its logins counted and with the states of a smart card.
type card struct {
	module
	flags, lacks uint // added to the token's, and taken from them
	cannotLock   bool
	onlyHashes   bool   // It takes no digest.
	signaturePIN string // what the user gives as that
	logins       atomic.Int32
	asked        []Request
}

func (c *card) GetTokenInfo(slot uint) (pkcs11.TokenInfo, error) {
	info, err := c.module.GetTokenInfo(slot)
	info.Flags = (info.Flags | c.flags) &^ c.lacks
	return info, err
}

func (c *card) Login(session pkcs11.SessionHandle, userType uint, pin string) error {
	c.logins.Add(1)
	if pin == "" && c.flags&pkcs11.CKF_PROTECTED_AUTHENTICATION_PATH != 0 {
		pin = softhsm.PIN
	}
	if userType == pkcs11.CKU_CONTEXT_SPECIFIC {
		if pin != signaturePIN {
			return pkcs11.Error(pkcs11.CKR_PIN_INCORRECT)
		}
		pin = softhsm.PIN
	}
	return c.module.Login(session, userType, pin)
}

func (c *card) Initialize(options ...pkcs11.InitializeOption) error {
	if c.cannotLock && len(options) == 0 {
		return pkcs11.Error(pkcs11.CKR_CANT_LOCK)
	}
	return c.module.Initialize(options...)
}

func (c *card) SignInit(session pkcs11.SessionHandle, m []*pkcs11.Mechanism, key pkcs11.ObjectHandle) error {
	if c.onlyHashes && (m[0].Mechanism == pkcs11.CKM_RSA_PKCS || m[0].Mechanism == pkcs11.CKM_RSA_PKCS_PSS) {
		return pkcs11.Error(pkcs11.CKR_MECHANISM_INVALID)
	}
	if c.logins.Load() == 0 {
		return pkcs11.Error(pkcs11.CKR_USER_NOT_LOGGED_IN)
	}
	return c.module.SignInit(session, m, key)
}

func (c *card) open(t *testing.T, h *softhsm.HSM, path, pin string, given ...*x509.Certificate) (Key, error) {
	uri, err := ParseURI(h.URI(path))
	if err != nil {
		t.Fatal(err)
	}
	c.module = pkcs11.New(h.Module)
	return open(c, uri, Options{
		Given: keyfile.Given{Certificates: given},
		PIN: func(r Request) ([]byte, error) {
			c.asked = append(c.asked, r)
			if r.Signature {
				return []byte(c.signaturePIN), nil
			}
			return []byte(pin), nil
		},
	})
}

// addPrivate adds a P-256 private key with no public key beside it.
func addPrivate(t *testing.T, h *softhsm.HSM, name string, id *testenv.Identity, more ...*pkcs11.Attribute) {
	scalar, err := id.Key.(*ecdsa.PrivateKey).Bytes()
	p256, oidErr := asn1.Marshal(asn1.ObjectIdentifier{1, 2, 840, 10045, 3, 1, 7})
	if err != nil || oidErr != nil {
		t.Fatal(err, oidErr)
	}
	h.Create("card", append(more,
		pkcs11.NewAttribute(pkcs11.CKA_CLASS, pkcs11.CKO_PRIVATE_KEY),
		pkcs11.NewAttribute(pkcs11.CKA_KEY_TYPE, pkcs11.CKK_EC),
		pkcs11.NewAttribute(pkcs11.CKA_LABEL, name),
		pkcs11.NewAttribute(pkcs11.CKA_ID, name),
		pkcs11.NewAttribute(pkcs11.CKA_SIGN, true),
		pkcs11.NewAttribute(pkcs11.CKA_EC_PARAMS, p256),
		pkcs11.NewAttribute(pkcs11.CKA_VALUE, scalar))...)
}

// signAtOnce signs from n goroutines, closes the key, and returns the errors.
func signAtOnce(t *testing.T, key Key, id *testenv.Identity, n int) []error {
	errs := make([]error, n)
	var group sync.WaitGroup
	for i := range n {
		group.Go(func() {
			message := []byte{byte(i)}
			digest := sha256.Sum256(message)
			value, err := key.Sign(nil, digest[:], crypto.SHA256)
			if err == nil {
				err = id.Cert.CheckSignature(x509.ECDSAWithSHA256, message, value)
			}
			errs[i] = err
		})
	}
	group.Wait()
	if err := key.Close(); err != nil {
		t.Error(err)
	}
	return errs
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error with %q", err, want)
	}
}

func TestPINIsSpentCarefully(t *testing.T) {
	h := softhsm.New(t, "card", "twin", "twin")
	for _, c := range []struct {
		path, pin     string
		flags         uint
		want          string
		asked, logins int
	}{
		{"token=twin", softhsm.PIN, 0, "2 tokens match", 0, 0},
		{"", softhsm.PIN, 0, "3 tokens match", 0, 0},
		{"token=other", softhsm.PIN, 0, "token=card;serial=", 0, 0},
		{"token=card;model=other", softhsm.PIN, 0, "no token matches", 0, 0},
		{"token=card", softhsm.PIN, pkcs11.CKF_USER_PIN_LOCKED, "is locked", 0, 0},
		{"token=card", "", 0, "is empty", 1, 0},
		{"token=card", "wrong", 0, "refused the PIN", 1, 1},
		{"token=card;manufacturer=SoftHSM%20project", softhsm.PIN, 0, "no private key", 1, 1},
		{"token=card", "", pkcs11.CKF_PROTECTED_AUTHENTICATION_PATH, "no private key", 1, 1},
	} {
		card := &card{flags: c.flags}
		_, err := card.open(t, h, c.path, c.pin)
		wantError(t, err, c.want)
		if len(card.asked) != c.asked || int(card.logins.Load()) != c.logins {
			t.Errorf("%s: asked %d times, and logged in %d times", c.want, len(card.asked), card.logins.Load())
		}
	}
	card := &card{flags: pkcs11.CKF_USER_PIN_FINAL_TRY}
	_, err := card.open(t, h, "token=card", "")
	if want := (Request{Label: "card", FinalTry: true}); !errors.Is(err, ErrEmptyPIN) || card.asked[0] != want {
		t.Errorf("asked %v, and got %v", card.asked, err)
	}
}

func TestConcurrentSigning(t *testing.T) {
	const signatures = 24
	h := softhsm.New(t, "card")
	id := testenv.ID(t, "p256", "signer")
	addPrivate(t, h, "plain", id)
	addPrivate(t, h, "shown", id, pkcs11.NewAttribute(pkcs11.CKA_PRIVATE, false))
	addPrivate(t, h, "qualified", id, pkcs11.NewAttribute(pkcs11.CKA_ALWAYS_AUTHENTICATE, true))
	for _, c := range []struct {
		object string
		card   *card
		want   error
		asked  int
		logins int32
	}{
		{"plain", &card{}, nil, 1, 1},
		{"plain", &card{cannotLock: true}, nil, 1, 1},
		{"plain", &card{lacks: pkcs11.CKF_LOGIN_REQUIRED}, nil, 1, 1},
		{"shown", &card{lacks: pkcs11.CKF_LOGIN_REQUIRED}, nil, 1, 1},
		{"qualified", &card{signaturePIN: signaturePIN}, nil, 2, 1 + signatures},
		{"qualified", &card{signaturePIN: "wrong"}, ErrWrongPIN, 2, 2},
	} {
		card := c.card
		key, err := card.open(t, h, "object="+c.object, softhsm.PIN, id.Cert)
		if err != nil {
			t.Fatal(err)
		}
		for _, err := range signAtOnce(t, key, id, signatures) {
			if !errors.Is(err, c.want) {
				t.Errorf("%v: got %v", c, err)
			}
		}
		if len(card.asked) != c.asked || card.logins.Load() != c.logins {
			t.Errorf("%v: asked %d times, and logged in %d times", c, len(card.asked), card.logins.Load())
		}
		wantError(t, signAtOnce(t, key, id, 1)[0], "has ended")
	}
}

func TestCardThatOnlyHashesAndSigns(t *testing.T) {
	h := softhsm.New(t, "card")
	id := testenv.ID(t, "rsa", "signer")
	keyFile, _ := id.Files(t, t.TempDir())
	h.Import("card", "signer", keyFile)
	key, err := (&card{onlyHashes: true}).open(t, h, "", softhsm.PIN)
	if err != nil {
		t.Fatal(err)
	}
	defer key.Close()
	message := []byte("SignedInfo")
	for algorithm, opts := range map[x509.SignatureAlgorithm]crypto.SignerOpts{
		x509.SHA256WithRSA:    crypto.SHA256,
		x509.SHA512WithRSA:    crypto.SHA512,
		x509.SHA384WithRSAPSS: &rsa.PSSOptions{Hash: crypto.SHA384},
	} {
		value, err := crypto.SignMessage(key, nil, message, opts)
		if err := errors.Join(err, id.Cert.CheckSignature(algorithm, message, value)); err != nil {
			t.Errorf("%v: %v", algorithm, err)
		}
	}
	_, err = key.Sign(nil, make([]byte, sha256.Size), crypto.SHA256)
	wantError(t, err, "CKR_MECHANISM_INVALID")
}

func TestFindingKeyAndCertificate(t *testing.T) {
	h := softhsm.New(t, "card")
	ca := testenv.Issue(t, "p256", "ca", nil, testenv.AsCA)
	certified := testenv.Issue(t, "p256", "certified", ca, nil)
	bare := testenv.ID(t, "p256", "bare")
	template := *certified.Cert
	template.NotBefore = template.NotBefore.Add(time.Hour)
	der, err := x509.CreateCertificate(nil, &template, ca.Cert, certified.Key.Public(), ca.Key)
	renewed, parseErr := x509.ParseCertificate(der)
	if err != nil || parseErr != nil {
		t.Fatal(err, parseErr)
	}
	addPrivate(t, h, "certified", certified)
	addPrivate(t, h, "bare", bare)
	h.AddCertificate("card", "certified", certified.Cert)
	h.AddCertificate("card", "certified", renewed)
	h.AddCertificate("card", "ca", ca.Cert)
	h.AddCertificate("card", "stranger", testenv.ID(t, "p256", "stranger").Cert)

	for path, given := range map[string][]*x509.Certificate{"id=certified": nil, "": certified.Certs()} {
		key, err := new(card).open(t, h, path, softhsm.PIN, given...)
		if err != nil {
			t.Fatal(err)
		}
		if chain := key.Chain(); len(chain) != 2 || !chain[0].Equal(renewed) || !chain[1].Equal(ca.Cert) {
			t.Errorf("%q: got a chain of %d, want the newer certificate and its CA's", path, len(chain))
		}
		if err := signAtOnce(t, key, certified, 1)[0]; err != nil {
			t.Error(err)
		}
	}
	for path, want := range map[string]string{
		"":                    "2 signing keys match",
		"object=none":         "object=bare;id=%62%61%72%65",
		"object=bare;id=none": "no signing key matches",
		"object=bare":         "none was given",
	} {
		_, err := new(card).open(t, h, path, softhsm.PIN)
		wantError(t, err, want)
	}
	key, err := new(card).open(t, h, "object=bare", softhsm.PIN, certified.Cert)
	if err != nil {
		t.Fatal(err)
	}
	wantError(t, signAtOnce(t, key, bare, 1)[0], "another key's")
}
