package oracle_test

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"go/build"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

func TestSharesNoCodeWithTheEngine(t *testing.T) {
	const own = "github.com/xmlcsr/xmlcsr/internal/oracle"
	for _, dir := range []string{".", "dom", "hostile"} {
		pkg, err := build.ImportDir(dir, 0)
		if err != nil {
			t.Fatal(err)
		}
		for _, path := range pkg.Imports {
			host, _, _ := strings.Cut(path, "/")
			if strings.Contains(host, ".") && path != own && path != own+"/dom" {
				t.Errorf("package %s imports %s", pkg.Name, path)
			}
		}
	}
}

func parse(t *testing.T, data []byte) *dom.Node {
	t.Helper()
	doc, err := dom.Parse(data)
	if err != nil {
		t.Fatal(err)
	}
	return doc
}

func vector(t *testing.T, name string) []byte {
	return testenv.Read(t, filepath.Join(testenv.Root(t), "testdata", "v1", name))
}

func vectorVerifier(t *testing.T) *oracle.Verifier {
	v := new(oracle.Verifier)
	for _, name := range []string{"lab.crt", "analyst.crt"} {
		block, _ := pem.Decode(vector(t, name))
		cert, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			t.Fatal(err)
		}
		v.Trusted = append(v.Trusted, cert)
	}
	return v
}

// The vectors come from an implementation that is neither the engine nor the reference verifier.
func TestAcceptsTheVectors(t *testing.T) {
	for _, name := range []string{
		"leaf-sha512", "namespaces-exclusive", "namespaces-inclusive", "portable", "two-signers", "whole-document",
	} {
		data := vector(t, name+".xml")
		if err := vectorVerifier(t).Verify(parse(t, data)).Err; err != nil {
			t.Errorf("%s: %v", name, err)
		}
		if new(oracle.Verifier).Verify(parse(t, data)).Err == nil {
			t.Errorf("%s is valid with no trusted key", name)
		}
	}
}

func TestRefusesEachBrokenBinding(t *testing.T) {
	for name, change := range map[string][2]string{
		"content":  {"2.41 dB", "2.14 dB"},
		"location": {"<Title>", "<Extra/><Title>"},
		"context":  {"FA-2026-0417", "FA-2026-0418"},
		"created":  {`created="2026`, `created="2027`},
	} {
		data := bytes.Replace(vector(t, "two-signers.xml"), []byte(change[0]), []byte(change[1]), 1)
		if vectorVerifier(t).Verify(parse(t, data)).Err == nil {
			t.Errorf("valid with a changed %s", name)
		}
	}
}

func TestSaysWhoAnswersForANode(t *testing.T) {
	doc := parse(t, vector(t, "two-signers.xml"))
	verdict := vectorVerifier(t).Verify(doc)
	for selector, want := range map[string][]string{
		"/Certificate":                    nil,
		"/Certificate/ReferenceNumber":    nil, // context is bound, not signed
		"/Certificate/Measurements/Table": {"lab"},
		"/Certificate/*[6]":               {"analyst"},
	} {
		var got []string
		for _, s := range verdict.Answering(oracle.Select(doc, selector)[0], true) {
			got = append(got, s.Signer.Subject.CommonName)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", selector, got, want)
		}
	}
}
