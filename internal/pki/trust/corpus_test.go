package trust_test

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// embedded matches a certificate, CRL or OCSP response in XML, and a certificate in PEM.
var embedded = regexp.MustCompile(`(X509Certificate|CRLValue|X509CRL|OCSPValue|BEGIN CERTIFICATE-----)(?:[^<>\n]*>)?\s*(MI[A-Za-z0-9+/=\s]{300,})(?:</|-----)`)

// realCertificates reads all that the corpus has from real signers, and returns the certificates.
func realCertificates(t *testing.T) (list []*x509.Certificate) {
	seen := map[string]bool{}
	sources := 0
	visit := func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		for _, match := range embedded.FindAllSubmatch(testenv.Read(t, path), -1) {
			der, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(string(match[2])), ""))
			if err != nil || seen[string(der)] {
				continue
			}
			seen[string(der)] = true
			switch string(match[1]) {
			case "CRLValue", "X509CRL":
				_, err = trust.ParseCRL(der)
				sources++
			case "OCSPValue":
				_, err = trust.ParseResponse(der)
				sources++
			default:
				var cert *x509.Certificate
				if cert, err = certs.Parse(der); err == nil {
					list = append(list, cert)
				}
			}
			if err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
		return nil
	}
	for _, folder := range []string{"signed", "xades"} {
		if err := filepath.WalkDir(testenv.Shared(t, "corpus", folder), visit); err != nil {
			t.Fatal(err)
		}
	}
	t.Logf("%d certificates, %d CRLs and responses", len(list), sources)
	return list
}

// Each real signer whose issuer the corpus has too is judged on the day when the last of its chain began.
func TestRealChainsAgainstOpenSSL(t *testing.T) {
	openssl := testenv.Program(t, "openssl")
	all := realCertificates(t)
	dir := t.TempDir()
	write := func(name string, list ...*x509.Certificate) string {
		var data []byte
		for _, cert := range list {
			data = append(data, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Raw})...)
		}
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	count := 0
	for _, leaf := range all {
		chain := chainAmong(leaf, all)
		if len(chain) < 2 || !certs.MaySign(leaf) {
			continue
		}
		count++
		at := slices.MaxFunc(chain, func(a, b *x509.Certificate) int { return a.NotBefore.Compare(b.NotBefore) }).NotBefore
		top := chain[len(chain)-1:]
		judge := newJudge(t, trust.Config{Roots: top, AllowWeak: true})
		_, err := judge.Accept(leaf.PublicKey, chain, trust.Evidence{Time: at})
		if err == nil && os.Getenv("CI") != "true" { // a process for each is slow
			continue
		}
		out, refusal := exec.CommandContext(t.Context(), openssl, "verify", "-no-CApath", "-no-CAstore", "-partial_chain",
			"-attime", fmt.Sprint(at.Unix()), "-CAfile", write("top", top...), "-untrusted", write("chain", chain...), write("leaf", leaf),
		).CombinedOutput()
		if (err == nil) != (refusal == nil) {
			t.Errorf("we say %v, and OpenSSL %s", err, out)
		} else if err != nil {
			t.Logf("both refuse: %v", err)
		}
	}
	t.Logf("%d chains", count)
	if count < 20 {
		t.Errorf("only %d chains", count)
	}
}

// chainAmong follows names upwards, as far as it can. Of namesakes it takes the one whose key fits, if any does.
func chainAmong(leaf *x509.Certificate, all []*x509.Certificate) []*x509.Certificate {
	chain := []*x509.Certificate{leaf}
	for last := leaf; last.Subject.String() != last.Issuer.String(); last = chain[len(chain)-1] {
		var issuer *x509.Certificate
		for _, cert := range all {
			named := strings.EqualFold(cert.Subject.String(), last.Issuer.String()) && !slices.Contains(chain, cert)
			if named && (issuer == nil || certs.SignedBy(last, cert)) {
				issuer = cert
			}
		}
		if issuer == nil {
			break
		}
		chain = append(chain, issuer)
	}
	return chain
}
