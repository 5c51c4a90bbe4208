package redact_test

import (
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
)

func TestAHiddenTargetHasNoOctets(t *testing.T) {
	l := newLab(t)
	result := l.wantHidden(l.hide(l.certificate(), "//Result"), "/Cert/Result")
	references := result.Signatures[0].References
	_, err := result.Octets(references[len(references)-1])
	l.wantCauses("the octets", err, dsig.ErrRedacted)
}

func TestARefusalCountsWhatIsHidden(t *testing.T) {
	l := newLab(t)
	l.verifier.AllowRedacted = false
	for hide, want := range map[string]string{"//Name": "/Name is hidden", "//Name //Result": "/Name and 1 more are hidden"} {
		_, err := l.verifier.Verify([]byte(l.hide(l.certificate(), strings.Fields(hide)...)))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
