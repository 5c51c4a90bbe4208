package xmlcsr_test

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"path/filepath"
	"testing"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

func frozenVerifier(t *testing.T, dir string) *dsig.Verifier {
	block, _ := pem.Decode(testenv.Read(t, filepath.Join(dir, "signer.crt")))
	cert, err := x509.ParseCertificate(block.Bytes)
	if err != nil {
		t.Fatal(err)
	}
	return &dsig.Verifier{
		Certificates: []*x509.Certificate{cert},
		Clock:        dsig.NewFakeClockAt(time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)),
	}
}

// Release b74827b dropped an apex's xml:base under Canonical XML 1.1, if an XPath left it out.
func TestFrozenOmittedBase(t *testing.T) {
	dir := filepath.Join("testdata", "v1", "omitted-base")
	verifier := frozenVerifier(t, dir)
	doc := testenv.Read(t, filepath.Join(dir, "omitted-base.xml"))
	verifier.Require = []string{"/doc/a"}
	if _, err := verifier.Verify(doc); err != nil {
		t.Error(err)
	}
	if _, err := verifier.Verify(bytes.Replace(doc, []byte("<a>1"), []byte("<a>2"), 1)); !errors.Is(err, dsig.ErrContent) {
		t.Errorf("an edit gave %v", err)
	}
	verifier.Require = []string{"/doc/@base"}
	if _, err := verifier.Verify(doc); !errors.Is(err, dsig.ErrUnsigned) {
		t.Errorf("requiring the attribute gave %v", err)
	}
}

// A second signature must not make a file of release b74827b unreadable under either of the tables.
func TestFrozenEncodingCanBeSignedAgain(t *testing.T) {
	dir := filepath.Join("testdata", "v1", "encodings")
	id := testenv.ID(t, "p256", "analyst")
	signer := dsig.Signer{Key: id.Key, Into: "/Notice/Signature"}
	doc, err := signer.Sign(testenv.Read(t, filepath.Join(dir, "shift-jis-csr.xml")), dsig.Target{Select: "//Hours"})
	if err != nil {
		t.Fatal(err)
	}
	verifier := frozenVerifier(t, dir)
	verifier.PublicKeys = append(verifier.PublicKeys, id.Key.Public())
	if result, err := verifier.Verify(doc); err != nil || len(result.Signatures) != 2 {
		t.Error(err)
	}
}

// Release b74827b read these encodings with the web's tables, in which
// Shift_JIS 0x8160 is U+FF5E. What it signed must verify with that text.
func TestFrozenEncodings(t *testing.T) {
	dir := filepath.Join("testdata", "v1", "encodings")
	verifier := frozenVerifier(t, dir)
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
		if !result.WebEncoding {
			t.Errorf("%s: the result does not say which tables were used", file)
		}
		hours, err := result.Element("/Notice/Hours")
		if err != nil {
			t.Errorf("%s: %v", file, err)
		} else if hours.Text() != want {
			t.Errorf("%s: the text is %+q, want %+q", file, hours.Text(), want)
		}
	}
}
