package main

import (
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"io"
	"math/big"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ocsp"
	"software.sslmate.com/src/go-pkcs12"

	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp/timestamptest"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// xadesFixtures writes two hierarchies into dir, and returns the address of the server that they name:
//
//   - root.crt, and under it seal.crt, which expires within a year; root.crl, revoking.crl and seal.ocsp.
//   - tsa-root.crt, and under it tsa.crt; tsa-root.crl.
//
// The server has the files of status, and the authority at /tsa, /private (for lab:se:cret) and /slow.
// At /tsa-3 and /tsa-8 are authorities that expire in so many years.
func xadesFixtures(t *testing.T, dir string) string {
	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	root := testenv.Issue(t, "p256", "root", nil, testenv.AsRevokingCA)
	seal := testenv.Issue(t, "p256", "seal", root, func(c *x509.Certificate) {
		c.SerialNumber = big.NewInt(7) // xmllint takes no xs:integer of more than 24 digits.
		c.NotAfter = time.Now().AddDate(1, 0, 0)
		c.OCSPServer = []string{server.URL + "/seal.ocsp"}
	})
	tsaRoot := testenv.Issue(t, "p256", "tsa-root", nil, testenv.AsRevokingCA)
	asAuthority := func(c *x509.Certificate) {
		timestamptest.AsAuthority(c)
		c.CRLDistributionPoints = []string{server.URL + "/tsa-root.crl"}
	}
	tsa := testenv.Issue(t, "p256", "tsa", tsaRoot, asAuthority)
	for _, id := range []*testenv.Identity{root, seal, testenv.Issue(t, "p256", "second", root, nil), tsaRoot, tsa} {
		id.Files(t, dir)
	}
	p12, err := pkcs12.Modern.WithRand(rand.Reader).Encode(seal.Key, seal.Cert, root.Certs(), "secret")
	check(t, err)
	for name, data := range map[string][]byte{
		"seal.p12": p12, "seal.ocsp": root.OCSP(t, root, seal, ocsp.Good, nil),
		"root.crl": root.CRL(t, nil), "revoking.crl": root.CRL(t, nil, seal), "tsa-root.crl": tsaRoot.CRL(t, nil),
	} {
		check(t, os.WriteFile(filepath.Join(dir, name), data, 0o600))
		mux.HandleFunc("/"+name, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(data) })
	}
	authority := &timestamptest.Authority{Key: tsa.Key, Certificates: tsa.Certs()}
	mux.Handle("/tsa", authority)
	for _, years := range []int{3, 8} {
		brief := testenv.Issue(t, "p256", fmt.Sprint("tsa-", years), tsaRoot, func(c *x509.Certificate) {
			asAuthority(c)
			c.NotAfter = time.Now().AddDate(years, 0, 0)
		})
		mux.Handle(fmt.Sprint("/tsa-", years), &timestamptest.Authority{Key: brief.Key, Certificates: brief.Certs()})
	}
	mux.HandleFunc("/private", func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user != "lab" || password != "se:cret" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		authority.ServeHTTP(w, r)
	})
	mux.HandleFunc("/slow", func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	})
	return server.URL
}

// tool runs an outside program in the current folder.
func tool(t *testing.T, name string, args ...string) {
	t.Helper()
	if out, err := exec.Command(testenv.Program(t, name), args...).CombinedOutput(); err != nil {
		t.Errorf("%s %q: %v\n%s", name, args, err, out)
	}
}

// opensslAuthority serves openssl ts, with the key and certificate of xadesFixtures in the current folder.
func opensslAuthority(t *testing.T) string {
	const config = "[tsa]\ndefault_tsa = a\n[a]\nserial = serial\ndefault_policy = 2.999\ndigests = sha256\n" +
		"signer_key = tsa.key\nsigner_cert = tsa.crt\nsigner_digest = sha256\n"
	check(t, os.WriteFile("tsa.cnf", []byte(config), 0o600))
	openssl := testenv.Program(t, "openssl")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		query, _ := io.ReadAll(r.Body)
		_ = os.WriteFile("query", query, 0o600) // Any failure here shows as a bad reply.
		reply, _ := exec.Command(openssl, "ts", "-reply", "-config", "tsa.cnf", "-queryfile", "query").Output()
		_, _ = w.Write(reply)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestOthersAcceptACalibrationCertificate(t *testing.T) {
	schemas := testenv.Shared(t, "corpus", "schemas")
	t.Chdir(t.TempDir())
	own := xadesFixtures(t, ".") + "/tsa"
	// One schema for PTB's and ETSI's, so that the properties are validated where they stand.
	check(t, os.WriteFile("all.xsd", fmt.Appendf(nil, `<schema xmlns="http://www.w3.org/2001/XMLSchema">
		<import namespace="https://ptb.de/dcc" schemaLocation="%s/dcc/v3.3.0/dcc.xsd"/>
		<import namespace="http://uri.etsi.org/01903/v1.4.1#" schemaLocation="%[1]s/xades/XAdES01903v141-202407.xsd"/>
		</schema>`, filepath.ToSlash(schemas)), 0o600))
	sign := []string{"sign", filepath.Join(schemas, "dcc", "valid.xml"), "--profile", "dcc", "--key", "seal.key",
		"--cert", "seal.crt"}
	claims := " --signature-policy 2.999 --signature-policy-file all.xsd --signature-policy-url urn:policy" +
		" --commitment approval --claimed-role head"
	lasting := " --ca root.crt --tsa-ca tsa-root.crt --fetch-status"
	for i, c := range []struct{ level, flags string }{
		{"B", ""},
		{"B", claims},
		{"B", claims + " --signing-certificate v1 --mode standard"},
		{"T", "--tsa " + own},
		{"LT", "--tsa " + opensslAuthority(t) + lasting},
		{"LTA", "--tsa " + opensslAuthority(t) + lasting},
	} {
		name := fmt.Sprintf("signed-%d.xml", i)
		mustRun(t, append(sign, strings.Fields(fmt.Sprintf("--xades %s -o %s %s", c.level, name, c.flags))...)...)
		verify := []string{"verify", name, "--profile", "dcc", "--ca", "root.crt", "--xades", c.level}
		if c.level != "B" {
			verify = append(verify, "--tsa-ca", "tsa-root.crt", "--at", "2090-01-01")
			checkTokenWithOpenSSL(t, string(testenv.Read(t, name)))
		}
		mustRun(t, verify...)
		checkWithOthers(t, name)
	}
	mustRun(t, strings.Fields("extend signed-2.xml --xades LTA -o extended.xml --tsa "+own+lasting)...)
	checkWithOthers(t, "extended.xml")
}

func checkWithOthers(t *testing.T, name string) {
	t.Helper()
	tool(t, "xmlsec1", "--verify", "--trusted-pem", "root.crt",
		"--id-attr:Id", "http://uri.etsi.org/01903/v1.3.2#:SignedProperties", name)
	tool(t, "xmllint", "--nonet", "--noout", "--schema", "all.xsd", name)
}

func checkTokenWithOpenSSL(t *testing.T, doc string) {
	t.Helper()
	textOf := func(local string) string { return regexp.MustCompile(local + `>([^<]+)<`).FindStringSubmatch(doc)[1] }
	token, err := base64.StdEncoding.DecodeString(textOf("EncapsulatedTimeStamp"))
	check(t, err)
	check(t, os.WriteFile("token", token, 0o600))
	canonical := `<ds:SignatureValue xmlns:ds="http://www.w3.org/2000/09/xmldsig#">` + textOf("SignatureValue") +
		`</ds:SignatureValue>`
	check(t, os.WriteFile("message", []byte(canonical), 0o600))
	tool(t, "openssl", "ts", "-verify", "-token_in", "-in", "token", "-data", "message", "-CAfile", "tsa-root.crt")
}

func TestExtendAnothersSignature(t *testing.T) {
	corpus := testenv.Shared(t, "corpus", "xades")
	t.Chdir(t.TempDir())
	tsa := xadesFixtures(t, ".") + "/tsa"
	for _, name := range []string{"dcc", "factura-ejemplo2-32v1", "dss1770", "xades-lta-valid"} {
		file := filepath.Join(corpus, name)
		trust := []string{"--cert", file + ".signer.pem", "--allow-weak", "--allow-expired", "--xades", "T", "--tsa-ca",
			"tsa.crt"}
		mustRun(t, append([]string{"extend", file + ".xml", "--tsa", tsa, "-o", "extended.xml"}, trust...)...)
		mustRun(t, append([]string{"verify", "extended.xml"}, trust...)...)
	}
}
