// Workflow takes a calibration certificate through lab, analyst and supervisor
// under policy.yaml, and shows what is refused on the way.
package main

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	_ "embed"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/inspect"
	"github.com/xmlcsr/xmlcsr/workflow"
)

var (
	//go:embed certificate.xml
	certificate []byte
	//go:embed policy.yaml
	policyYAML []byte

	roles = []string{"lab", "analyst", "supervisor"}
)

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer) error {
	policy, signers, err := setUp()
	if err != nil {
		return err
	}
	verifier, err := policy.Verifier(dsig.Verifier{})
	if err != nil {
		return err
	}

	_, err = policy.Sign(certificate, "analyst", signers["analyst"], dsig.Verifier{})
	fmt.Fprintf(out, "The analyst tries to go first:\n%v\n", err)

	doc := certificate
	for _, role := range roles {
		if doc, err = policy.Sign(doc, role, signers[role], dsig.Verifier{}); err != nil {
			return err
		}
		fmt.Fprintf(out, "\nThe %s has signed.\n", role)
		if _, err := verifier.Verify(doc); err != nil {
			fmt.Fprintln(out, err)
		}
	}

	content, err := verifier.Open(doc)
	if err != nil {
		return err
	}
	deviation, err := content.Text("/Results/Deviation")
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "The policy is met. The deviation is %s.\n", deviation)

	fmt.Fprint(out, "\nNow a stranger edits the approval and adds a remark.\n\n")
	edited := "reference standard</Approval><Remark>Valid for ten years</Remark>"
	doc = bytes.Replace(doc, []byte("working standard</Approval>"), []byte(edited), 1)
	report, err := inspect.New(context.Background(), bytes.NewReader(doc), int64(len(doc)), verifier)
	if err != nil {
		return err
	}
	return report.WriteText(out)
}

// setUp gives each role a new key, and loads the policy from a folder with their certificates.
func setUp() (*workflow.Policy, map[string]dsig.Signer, error) {
	dir, err := os.MkdirTemp("", "workflow")
	if err != nil {
		return nil, nil, err
	}
	defer os.RemoveAll(dir)
	signers := map[string]dsig.Signer{}
	for _, role := range roles {
		if signers[role], err = newSigner(role); err != nil {
			return nil, nil, err
		}
		if err := os.WriteFile(filepath.Join(dir, role+".crt"), signers[role].Certificates[0].Raw, 0o600); err != nil {
			return nil, nil, err
		}
	}
	path := filepath.Join(dir, "policy.yaml")
	if err := os.WriteFile(path, policyYAML, 0o600); err != nil {
		return nil, nil, err
	}
	policy, err := workflow.Load(path)
	return policy, signers, err
}

func newSigner(name string) (dsig.Signer, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return dsig.Signer{}, err
	}
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: name},
		NotBefore: time.Now().Add(-time.Minute),
		NotAfter:  time.Now().Add(time.Hour),
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return dsig.Signer{}, err
	}
	cert, err := x509.ParseCertificate(der)
	return dsig.Signer{Key: key, Certificates: []*x509.Certificate{cert}}, err
}
