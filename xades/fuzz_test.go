package xades_test

import (
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/xades"
)

// FuzzProperties puts anything in the place of a signature's properties.
func FuzzProperties(f *testing.F) {
	w := newWorld(f)
	doc := w.sign(report, xades.LTA)
	qualifying := element(f, doc, "QualifyingProperties")
	before, after, _ := strings.Cut(doc, qualifying)
	verifier, err := xades.Requirement{Level: xades.T, Authorities: w.tsaRoot.Certs()}.Verifier(w.verifier(later))
	if err != nil {
		f.Fatal(err)
	}
	archival := must(xades.Requirement{Level: xades.LTA, Authorities: w.tsaRoot.Certs()}.Verifier(w.verifier(later)))
	f.Add(qualifying)
	f.Add(qualifying + qualifying)
	f.Add(addUnsigned(f, qualifying,
		"<xades:CounterSignature><ds:Signature><ds:Object/></ds:Signature></xades:CounterSignature>"))
	f.Fuzz(func(t *testing.T, properties string) {
		if _, err := archival.Verify([]byte(before + properties + after)); err == nil &&
			!strings.Contains(properties, "ArchiveTimeStamp") {
			t.Error("level LTA holds with no archive timestamp")
		}
		result, err := verifier.Verify([]byte(before + properties + after))
		if result == nil || len(result.Signatures) == 0 {
			return
		}
		r := xades.ReportOf(result.Signatures[0])
		if err == nil && (r.Level < xades.T || !r.ProvenTime.Equal(noon) || r.SigningTime != "2024-05-01T12:00:00Z") {
			t.Errorf("what nobody signed is proved: %+v", r)
		}
	})
}
