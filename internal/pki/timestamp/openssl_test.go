package timestamp

import (
	"crypto"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp/timestamptest"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// opensslReply has openssl ts answer a request, as an authority with the given kind of key and settings.
func opensslReply(t *testing.T, request *Request, kind, settings string) []byte {
	dir := t.TempDir()
	key, cert := testenv.Issue(t, kind, "authority", nil, timestamptest.AsAuthority).Files(t, dir)
	config := fmt.Sprintf("[tsa]\ndefault_tsa = a\n[a]\nserial = serial\ndefault_policy = 2.999\n"+
		"digests = sha1, sha256, sha512\nsigner_key = %s\nsigner_cert = %s\n%s\n", key, cert, settings)
	for name, content := range map[string]string{"config": config, "serial": "01\n", "query": string(request.DER)} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cmd := exec.Command(testenv.Program(t, "openssl"), "ts", "-reply", "-config", "config", "-queryfile", "query")
	cmd.Dir = dir
	reply, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	return reply
}

func TestOpenSSLAsAuthority(t *testing.T) {
	for _, c := range []struct {
		kind, settings string
		hash           crypto.Hash
		accuracy       time.Duration
		weak           bool
	}{
		{kind: "rsa", hash: crypto.SHA256, settings: "signer_digest = sha256\ness_cert_id_alg = sha1"},
		{kind: "p256", hash: crypto.SHA512, settings: "signer_digest = sha384\ness_cert_id_alg = sha512"},
		{
			kind: "p384", hash: crypto.SHA256, accuracy: 1500100 * time.Microsecond,
			settings: "signer_digest = sha256\ness_cert_id_alg = sha256\nordering = yes\ntsa_name = yes\n" +
				"clock_precision_digits = 3\naccuracy = secs:1, millisecs:500, microsecs:100",
		},
		{kind: "p256", hash: crypto.SHA1, settings: "signer_digest = sha256", weak: true},
		{kind: "p256", hash: crypto.SHA256, settings: "signer_digest = sha1", weak: true},
		{kind: "rsa1024", hash: crypto.SHA256, settings: "signer_digest = sha256", weak: true},
	} {
		request, _ := NewRequest(c.hash, certs.Sum(c.hash, message), x509.OID{})
		der, err := request.ReadResponse(opensslReply(t, request, c.kind, c.settings))
		if err != nil {
			t.Fatalf("%+v: %v", c, err)
		}
		token, err := check(der)
		if refusals := fault.List(err); c.weak != (len(refusals) == 1 &&
			fault.RemedyOf(refusals[0]) == fault.AllowWeak) {
			t.Errorf("%+v: without AllowWeak, got %v", c, err)
		}
		if _, err := token.Check(certs.Sum(token.Hash, message), nil, c.weak); err != nil || token.Accuracy != c.accuracy {
			t.Errorf("%+v: got the accuracy %v, %v", c, token.Accuracy, err)
		}
	}
}

func TestOpenSSLRefuses(t *testing.T) {
	request, _ := NewRequest(crypto.SHA384, certs.Sum(crypto.SHA384, message), x509.OID{})
	_, err := request.ReadResponse(opensslReply(t, request, "p256", "signer_digest = sha256"))
	if err == nil || !strings.Contains(err.Error(), "the hash is not accepted") {
		t.Errorf("got %v", err)
	}
}

func TestOpenSSLGivesThePolicyAskedFor(t *testing.T) {
	for text, refusal := range map[string]string{"2.999.7": "", "2.999.8": "the policy is not supported"} {
		policy, _ := x509.ParseOID(text)
		request, _ := NewRequest(crypto.SHA256, certs.Sum(crypto.SHA256, message), policy)
		_, err := request.ReadResponse(opensslReply(t, request, "p256", "signer_digest = sha256\nother_policies = 2.999.7"))
		if (err == nil) != (refusal == "") || err != nil && !strings.Contains(err.Error(), refusal) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

var encapsulated = regexp.MustCompile(`EncapsulatedTimeStamp[^>]*>([^<]{100,})<`)

// TestRealTokens checks all but the imprint of the tokens in the public files, one of which is in BER.
func TestRealTokens(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "corpus", "xades"), "*.xml"))
	files = append(files, testenv.Shared(t, "corpus", "signed", "xades", "xades4j-c.xml"))
	count := 0
	for _, file := range files {
		for _, match := range encapsulated.FindAllSubmatch(testenv.Read(t, file), -1) {
			count++
			data, _ := base64.StdEncoding.DecodeString(strings.ReplaceAll(string(match[1]), "&#13;", ""))
			token, err := Parse(data)
			if err != nil {
				t.Fatalf("%s: %v", file, err)
			}
			authority, err := token.signer.find(token.Certificates)
			if err == nil {
				err = token.checkSignature(authority, true)
			}
			if err != nil {
				t.Errorf("%s: %v", file, err)
			}
		}
	}
	if count < 20 {
		t.Errorf("found only %d tokens", count)
	}
}
