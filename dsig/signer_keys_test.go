package dsig_test

import (
	"crypto"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// A sealedKey shows only its public half, as an HSM does.
type sealedKey struct {
	public crypto.PublicKey
	sign   func(io.Reader, []byte, crypto.SignerOpts) ([]byte, error)
}

func (k sealedKey) Public() crypto.PublicKey { return k.public }

func (k sealedKey) Sign(r io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	return k.sign(r, digest, opts)
}

func TestSigningWithASealedKey(t *testing.T) {
	errLocked := errors.New("the token is locked")
	for kind, method := range map[string]string{
		"rsa": "#rsa-sha256", "p256": "#ecdsa-sha256", "p384": "#ecdsa-sha384", "p521": "#ecdsa-sha512", "ed25519": "#eddsa-ed25519",
	} {
		id := testenv.ID(t, kind, "lab")
		s := &dsig.Signer{Key: sealedKey{id.Key.Public(), id.Key.Sign}, Certificates: id.Certs()}
		if got := verify(t, &dsig.Verifier{Certificates: id.Certs()}, sign(t, s, shipment)).Signatures[0].Algorithm; !strings.HasSuffix(got, method) {
			t.Errorf("%s signs with %s", kind, got)
		}
		answer := func(value []byte, err error) sealedKey {
			return sealedKey{id.Key.Public(), func(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) { return value, err }}
		}
		for name, key := range map[string]sealedKey{
			"fails": answer(nil, errLocked), "says nothing": answer(nil, nil), "says nonsense": answer(make([]byte, 64), nil),
			"uses another key": {id.Key.Public(), testenv.ID(t, kind, "other").Key.Sign},
		} {
			s.Key = key
			var streamed strings.Builder
			out, err := s.Sign([]byte(shipment))
			streamErr := s.SignStream(t.Context(), &streamed, strings.NewReader(shipment), int64(len(shipment)))
			if err == nil || streamErr == nil || out != nil || streamed.Len() > 0 || errors.Is(err, errLocked) != (name == "fails") {
				t.Errorf("a %s key that %s: %v and %v", kind, name, err, streamErr)
			}
		}
	}
}

func TestKeysThatMustNotSign(t *testing.T) {
	ec, rsa := testenv.ID(t, "p256", "lab"), testenv.ID(t, "rsa", "lab")
	exchange, err := ecdh.X25519().GenerateKey(rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	for words, s := range map[string]*dsig.Signer{
		"no Key":          {},
		"nil certificate": {Key: ec.Key, Certificates: []*x509.Certificate{nil}},
		"does not belong": {Key: ec.Key, Certificates: []*x509.Certificate{testenv.ID(t, "p256", "other").Cert, ec.Cert}},
		"the certificate": {Key: ec.Key, Certificates: rsa.Certs()},
		"cannot sign XML": {Key: sealedKey{public: exchange.Public()}},
		"not one for":     {Key: ec.Key, SignatureMethod: dsig.RSASHA256SignatureMethod},
		"not supported":   {Key: rsa.Key, SignatureMethod: "http://www.w3.org/2000/09/xmldsig#hmac-sha1", AllowWeak: true},
		"MD5":             {Key: rsa.Key, Hash: crypto.MD5, AllowWeak: true},
	} {
		wantSignRefused(t, s, shipment, words)
	}
}

func TestWeakSigningMustBeAskedFor(t *testing.T) {
	rsa := testenv.ID(t, "rsa", "lab").Key
	p224, err := ecdsa.GenerateKey(elliptic.P224(), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range []dsig.Signer{
		{Key: testenv.ID(t, "rsa1024", "lab").Key}, {Key: p224},
		{Key: rsa, SignatureMethod: dsig.RSASHA1SignatureMethod},
		{Key: rsa, SignatureMethod: dsig.RSASHA256SignatureMethod, Hash: crypto.SHA1},
	} {
		wantCauses(t, new(wantSignRefused(t, &s, shipment, "AllowWeak")), dsig.ErrUnsupported)
		s.AllowWeak = true
		doc, v := sign(t, &s, shipment), &dsig.Verifier{PublicKeys: []crypto.PublicKey{s.Key.Public()}}
		verify(t, v, doc, dsig.ErrUnsupported)
		v.AllowWeak = true
		verify(t, v, doc)
	}
}

// On P-521, r and s each begin with a zero byte half the time.
func TestECDSAValuesHaveAFixedWidth(t *testing.T) {
	s := &dsig.Signer{Key: testenv.ID(t, "p521", "lab").Key, Mode: dsig.ModeStandard}
	for range 20 {
		_, text, _ := strings.Cut(sign(t, s, "<a/>"), "SignatureValue>")
		text, _, _ = strings.Cut(text, "<")
		if value, err := base64.StdEncoding.DecodeString(text); err != nil || len(value) != 2*66 {
			t.Fatalf("got %d bytes: %v", len(value), err)
		}
	}
}

func TestKeyInfoNamesTheKey(t *testing.T) {
	stranger := &dsig.Verifier{Certificates: testenv.ID(t, "p256", "other").Certs()}
	for _, kind := range []string{"rsa", "p256", "p384", "p521", "ed25519"} {
		key := testenv.ID(t, kind, "lab").Key
		_, err := stranger.Verify([]byte(sign(t, &dsig.Signer{Key: key}, shipment)))
		wantCauses(t, err, dsig.ErrUntrusted)
		if !key.Public().(interface{ Equal(crypto.PublicKey) bool }).Equal(dsig.Errors(err)[0].PublicKey) {
			t.Errorf("KeyInfo does not hold the %s key", kind)
		}
	}
	odd := testenv.Issue(t, "p256", "a,b\x01<ö>", nil, nil)
	doc := sign(t, &dsig.Signer{Key: odd.Key, Certificates: odd.Certs(), KeyInfo: dsig.KeyInfoIssuerSerial, SignKeyInfo: true}, shipment)
	if want := `>CN=a\,b\01\&lt;ö\&gt;</ds:X509IssuerName><ds:X509SerialNumber>` + odd.Cert.SerialNumber.String(); !strings.Contains(doc, want) {
		t.Errorf("want %s in %s", want, doc)
	}
	verify(t, &dsig.Verifier{Certificates: odd.Certs()}, doc)
}

func TestKeyInfoRefersToASecurityToken(t *testing.T) {
	ca := testenv.Issue(t, "p256", "ca", nil, testenv.AsCA)
	id := testenv.Issue(t, "p256", "client", ca, nil)
	token := func(name string, cert *x509.Certificate) string {
		return fmt.Sprintf(`<BinarySecurityToken xmlns="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd" Id="%s">
%s</BinarySecurityToken>`, name, base64.StdEncoding.EncodeToString(cert.Raw))
	}
	s := &dsig.Signer{Key: id.Key, Certificates: id.Certs(), KeyInfo: dsig.KeyInfoSecurityToken}
	doc := sign(t, s, "<a>"+token("issuer", ca.Cert)+token("mine", id.Cert)+"</a>")
	if !strings.Contains(doc, `<wsse:Reference URI="#mine" ValueType="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-x509-token-profile-1.0#X509v3"/>`) {
		t.Error(doc)
	}
	verify(t, &dsig.Verifier{Roots: ca.Certs()}, doc)
	if doc = sign(t, s, "<a>"+token("issuer", ca.Cert)+"</a>"); !strings.Contains(doc, "</ds:X509IssuerSerial></ds:X509Data></wsse:SecurityTokenReference>") {
		t.Error(doc)
	}
	verify(t, &dsig.Verifier{Certificates: id.Certs()}, doc)
}

func TestOneSignerOnManyGoroutines(t *testing.T) {
	s, v := repeatableSigner(t, dsig.ModePortable)
	s.Into = "Seals"
	target := dsig.Target{Select: "#cargo", Context: []string{"Notes"}}
	first := sign(t, s, shipment, target)
	want, shared := sign(t, s, first, target), []byte(first)
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			for range 10 {
				if got, err := s.Sign(shared, target); err != nil || string(got) != want {
					t.Errorf("got another result: %v", err)
				}
			}
		})
	}
	group.Wait()
	if verify(t, v, want); string(shared) != first {
		t.Error("Sign wrote to its input")
	}
}
