package xmlcsr_test

import (
	"crypto/x509"
	"encoding/pem"
	"path/filepath"
	"testing"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// The first release read these encodings with the web's tables, in which
// Shift_JIS 0x8160 is U+FF5E. What it signed must verify with that text.
func TestFrozenEncodings(t *testing.T) {
	dir := filepath.Join("testdata", "v1", "encodings")
	block, _ := pem.Decode(testenv.Read(t, filepath.Join(dir, "signer.crt")))
	cert, err := x509.ParseCertificate(block.Bytes)
	if err != nil {
		t.Fatal(err)
	}
	verifier := dsig.Verifier{
		Certificates: []*x509.Certificate{cert},
		Clock:        dsig.NewFakeClockAt(time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)),
	}
	for file, want := range map[string]string{
		"shift-jis-csr.xml":      "9\uFF5E17 \uFF0D1",
		"shift-jis-portable.xml": "9\uFF5E17 \uFF0D1",
		"shift-jis-standard.xml": "9\uFF5E17 \uFF0D1",
		"euc-jp-csr.xml":         "9\uFF5E17 \uFF0D1",
		"gb2312-csr.xml":         "9\u201417 \u00B7",
		"koi8-u-csr.xml":         "9\u045E17 \u040E",
	} {
		result, err := verifier.Verify(testenv.Read(t, filepath.Join(dir, file)))
		if err != nil {
			t.Errorf("%s: %v", file, err)
			continue
		}
		hours, err := result.Element("/Notice/Hours")
		if err != nil {
			t.Errorf("%s: %v", file, err)
		} else if hours.Text() != want {
			t.Errorf("%s: the text is %+q, want %+q", file, hours.Text(), want)
		}
	}
}
