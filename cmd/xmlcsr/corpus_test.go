package main

import (
	"cmp"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// An outcome is what a script would read from --json, declared apart from the command's own types.
type outcome struct {
	File       string
	Valid      bool
	Causes     []string
	Complete   bool
	Signatures []struct {
		Valid      bool
		References []struct {
			URI, Path        string
			Granted, Partial bool
		}
	}
}

func verifyJSON(t *testing.T, file string, flags ...string) (status int, o outcome) {
	t.Helper()
	status, stdout, stderr := command(append([]string{"verify", file, "--json"}, flags...)...)
	if err := json.Unmarshal([]byte(stdout), &o); err != nil || stderr != "" || o.File != file || o.Valid != (status == exitOK) {
		t.Fatalf("exit status %d, %v\n%s%s", status, err, stdout, stderr)
	}
	return status, o
}

func TestVectorsVerify(t *testing.T) {
	dir := filepath.Join(testenv.Root(t), "testdata", "v1")
	files, _ := filepath.Glob(filepath.Join(dir, "*.xml"))
	if len(files) < 6 {
		t.Fatalf("found only %v", files)
	}
	mustRun(t, append([]string{
		"verify", "--require-csr", "--at", "2027-01-01", "--cert", filepath.Join(dir, "lab.crt"), "--cert", filepath.Join(dir, "analyst.crt"),
	}, files...)...)
}

func TestCanonicalCorpus(t *testing.T) {
	rows := testenv.Manifest(t, "c14n")
	if len(rows) != 138 {
		t.Fatalf("the corpus has %d cases, want 138", len(rows))
	}
	for _, row := range rows {
		args := []string{"c14n", testenv.Shared(t, "corpus", "c14n", row["input"]), "--algorithm", row["algorithm"]}
		if slices.Contains(strings.Split(row["features"], ","), "dtd") {
			args = append(args, "--allow-dtd")
		}
		if mustRun(t, args...) != string(testenv.Read(t, testenv.Shared(t, "corpus", "c14n", row["expected"]))) {
			t.Errorf("the output is not %s", row["expected"])
		}
	}
}

func TestSignedCorpus(t *testing.T) {
	rows := testenv.Manifest(t, "signed")
	if len(rows) != 111 {
		t.Fatalf("the corpus has %d files, want 111", len(rows))
	}
	for _, row := range rows {
		flags := []string{"--allow-weak", "--cert", testenv.Shared(t, "corpus", "signed", row["key"])}
		if row["at"] != "-" {
			flags = append(flags, "--at", row["at"])
		}
		for name := range strings.SplitSeq(row["id_attrs"], ",") {
			if name != "-" {
				flags = append(flags, "--id-attr", name)
			}
		}
		want := exitRefused
		if row["expected"] == "valid" {
			want = exitOK
		}
		status, o := verifyJSON(t, testenv.Shared(t, "corpus", "signed", row["file"]), flags...)
		if status != want || strconv.Itoa(len(o.Signatures)) != row["signatures"] {
			t.Errorf("exit status %d with %+v, want %d with %s signatures", status, o, want, row["signatures"])
		}
		if status == exitOK {
			openSignedParts(t, o, flags)
		}
	}
}

// openSignedParts opens the whole of a valid file if that is signed, and each target that is signed in whole.
func openSignedParts(t *testing.T, o outcome, flags []string) {
	t.Helper()
	var selections [][]string
	for _, s := range o.Signatures {
		for _, r := range s.References {
			if r.Granted && !r.Partial && r.Path != "" {
				selections = append(selections, []string{"--select", cmp.Or(r.URI, "/")})
			}
		}
	}
	if o.Complete && len(selections) > 0 {
		selections = append(selections, nil)
	}
	if len(selections) == 0 { // One file signs only what an XPath keeps.
		selections = append(selections, []string{"--select", "//ToBeSigned"})
	}
	for _, selection := range selections {
		status, stdout, stderr := command(slices.Concat([]string{"open", o.File}, flags, selection)...)
		if _, err := dsig.Unmarshal([]byte(stdout)); status != exitOK || err != nil || strings.Contains(stdout, "SignatureValue>") {
			t.Errorf("open %s %v: exit status %d, %v\n%s", o.File, selection, status, err, stderr)
		}
	}
}

func TestCalibrationCertificates(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "corpus", "documents"), "dcc-*.xml"))
	if len(files) != 7 {
		t.Fatalf("found %d certificates, want 7", len(files))
	}
	dir := t.TempDir()
	key, cert := testenv.ID(t, "p256", "lab").Files(t, dir)
	results := regexp.MustCompile(`(?s)<dcc:measurementResults\b.*</dcc:measurementResults>`)
	signature := regexp.MustCompile(`(?s)<ds:Signature .*</ds:Signature>`)
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			sign := func(at string) string {
				return mustRun(t, "sign", file, "--key", key, "--cert", cert, "--at", at,
					"--ref", "//measurementResults", "--context", "//administrativeData")
			}
			signed, other := sign("2026-03-01"), sign("2026-03-02")
			part := results.FindString(signed)
			for cause, doc := range map[string]string{
				"":         signed,
				"content":  strings.Replace(signed, "</dcc:measurementResults>", "1</dcc:measurementResults>", 1),
				"location": strings.Replace(signed, part, "<dcc:comment/>"+part, 1),
				"context":  strings.Replace(signed, "</dcc:uniqueIdentifier>", "-B</dcc:uniqueIdentifier>", 1),
				// The results and their signature go into a certificate that differs only in when it was made.
				"created": signature.ReplaceAllLiteralString(results.ReplaceAllLiteralString(other, part), signature.FindString(signed)),
			} {
				path := filepath.Join(dir, "doc.xml")
				check(t, os.WriteFile(path, []byte(doc), 0o600))
				status, o := verifyJSON(t, path, "--cert", cert)
				if strings.Join(o.Causes, " ") != cause || status != min(len(cause), exitRefused) {
					t.Errorf("want the cause %q alone, got %v with exit status %d", cause, o.Causes, status)
				}
			}
		})
	}
}
