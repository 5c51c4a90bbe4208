package dsig_test

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/keyfile"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// corpusVerifier trusts the key beside a row of the signed corpus, at the row's time.
func corpusVerifier(t testing.TB, row map[string]string) *dsig.Verifier {
	t.Helper()
	certs, keys, err := keyfile.ParseTrust(testenv.Read(t, testenv.Shared(t, "corpus", "signed", row["key"])))
	if err != nil {
		t.Fatal(err)
	}
	v := &dsig.Verifier{Certificates: certs, PublicKeys: keys, AllowWeak: true}
	if at, err := time.Parse(time.RFC3339, row["at"]); err == nil {
		v.Clock = dsig.NewFakeClockAt(at)
	}
	if row["id_attrs"] != "-" {
		v.IDAttributes = strings.Split(row["id_attrs"], ",")
	}
	return v
}

func TestCorpusVerdicts(t *testing.T) {
	rows := testenv.Manifest(t, "signed")
	if len(rows) != 111 {
		t.Fatalf("the corpus has %d files, want 111", len(rows))
	}
	for _, row := range rows {
		t.Run(row["file"], func(t *testing.T) {
			result, err := corpusVerifier(t, row).Verify(testenv.Read(t, testenv.Shared(t, "corpus", "signed", row["file"])))
			if result == nil || (err == nil) != (row["expected"] == "valid") {
				t.Fatalf("want %s, got %v", row["expected"], err)
			}
			if got := strconv.Itoa(len(result.Signatures)); got != row["signatures"] {
				t.Errorf("found %s signatures, want %s", got, row["signatures"])
			}
		})
	}
}
