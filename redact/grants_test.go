package redact_test

import (
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
)

// Without a usable list there is no tree, and the reference to KeyInfo still holds.
func TestASignatureWithNoTreeGrantsNothing(t *testing.T) {
	l := newLab(t)
	l.signer.SignKeyInfo = true
	doc := l.certificate()
	result, err := l.verifier.Verify([]byte(l.replace(doc, cut(doc, "<ds:Object>", "</ds:Object>"), "")))
	l.wantCauses("no list", err, dsig.ErrMalformed)
	for _, r := range result.Signatures[0].References {
		if r.Granted {
			t.Errorf("%q is granted", r.URI)
		}
	}
}
