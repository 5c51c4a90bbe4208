package oracle_test

import (
	"crypto/x509"
	"encoding/pem"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// The documents and their verdicts come from an implementation that is neither the engine nor the reference verifier.
func TestJudgesTheVersion3Vectors(t *testing.T) {
	read := func(name string) []byte {
		return testenv.Read(t, filepath.Join(testenv.Root(t), "testdata", "v3", name))
	}
	var trusted []*x509.Certificate
	for _, name := range []string{"lab.crt", "analyst.crt", "signer.crt"} {
		block, _ := pem.Decode(read(name))
		cert, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			t.Fatal(err)
		}
		trusted = append(trusted, cert)
	}
	for _, row := range strings.Split(strings.TrimSpace(string(read("cases.tsv"))), "\n")[1:] {
		fields := strings.Split(row, "\t")
		args := strings.Fields(fields[1])
		doc := parse(t, read(args[1]))
		verdict := (&oracle.Verifier{Trusted: trusted, AllowRedacted: slices.Contains(args, "--allow-redacted")}).Verify(doc)
		valid := verdict.Err == nil
		if i := slices.Index(args, "--require"); i >= 0 {
			selector := strings.TrimSuffix(args[i+1], "/")
			if selector == "" {
				selector = "/*"
			}
			valid = valid && !verdict.Withholds(doc, selector) && verdict.Answering(oracle.Select(doc, selector)[0], true) != nil
		}
		if valid != (fields[2] == "0") {
			t.Errorf("%s: valid is %v (%v), but %s", fields[1], valid, verdict.Err, fields[4])
		}
	}
}
