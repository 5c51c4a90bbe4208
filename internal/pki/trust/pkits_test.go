package trust_test

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

var certificateElement = regexp.MustCompile(`<(?:\w+:)?X509Certificate[^>]*>([^<]+)<`)

// certificatesIn returns the certificates of a document, in order.
func certificatesIn(t testing.TB, path string) (list []*x509.Certificate) {
	t.Helper()
	for _, match := range certificateElement.FindAllSubmatch(testenv.Read(t, path), -1) {
		der := must(base64.StdEncoding.DecodeString(strings.Join(strings.Fields(string(match[1])), "")))
		list = append(list, must(certs.Parse(der)))
	}
	return list
}

// unsupportedInPKITS has the valid cases whose status needs what this package does not do.
var unsupportedInPKITS = map[string]fault.Cause{
	// The CRL is signed by a key outside the path.
	"ValidBasicSelfIssuedCRLSigningKeyTest6":   fault.Unchecked,
	"ValidBasicSelfIssuedNewWithOldTest4":      fault.Unchecked,
	"ValidSeparateCertificateandCRLKeysTest19": fault.Unchecked,
	// The CRL is indirect.
	"ValidIDPwithindirectCRLTest22": fault.Unchecked,
	"ValidIDPwithindirectCRLTest24": fault.Unchecked,
	"ValidIDPwithindirectCRLTest25": fault.Unchecked,
	"ValidcRLIssuerTest28":          fault.Unchecked,
	"ValidcRLIssuerTest29":          fault.Unchecked,
	"ValidcRLIssuerTest30":          fault.Unchecked,
	"ValidcRLIssuerTest33":          fault.Unchecked,
	// Each CRL covers some of the reasons.
	"ValidonlySomeReasonsTest18": fault.Unchecked,
	"ValidonlySomeReasonsTest19": fault.Unchecked,
	// A delta CRL lifts a hold.
	"ValiddeltaCRLTest5": fault.Revoked,
}

func TestPKITS(t *testing.T) {
	rows := testenv.Manifest(t, "pkits")
	file := func(name string) string { return testenv.Shared(t, "corpus", "pkits", name) }
	block, _ := pem.Decode(testenv.Read(t, file("root.pem")))
	plain := trust.Config{Roots: []*x509.Certificate{must(certs.Parse(block.Bytes))}}
	strict := plain
	strict.Sources.CRLs = must(trust.ParseCRLs(testenv.Read(t, file("crls.pem"))))
	strict.RequireStatus = true
	if len(rows) != 200 {
		t.Fatalf("%d cases", len(rows))
	}
	for _, row := range rows {
		name := strings.TrimSuffix(row["file"], ".xml")
		list := certificatesIn(t, file(row["file"]))
		accept := func(config trust.Config) error {
			judge := trust.NewJudge(t.Context(), config, limit.Keys)
			_, err := judge.Accept(list[0].PublicKey, list, trust.Evidence{Time: year(2026)})
			return err
		}
		if err := accept(plain); (err == nil) != (row["path"] == "valid") || fault.IsFatal(err) {
			t.Errorf("%s: the path is %s, but got %v", name, row["path"], err)
		}
		err := accept(strict)
		if cause, unsupported := unsupportedInPKITS[name]; unsupported {
			if !errors.Is(err, cause) {
				t.Errorf("%s: want the cause %s, got %v", name, cause, err)
			}
		} else if (err == nil) != (row["with_crls"] == "valid") || fault.IsFatal(err) {
			t.Errorf("%s: with CRLs it is %s, but got %v", name, row["with_crls"], err)
		}
	}
}
