package dsig_test

import (
	"errors"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
)

func TestRequiredDataIsWhole(t *testing.T) {
	o := newOpener(t)
	signed := []byte(o.sign("<r/>"))
	for _, part := range []dsig.Target{{Select: "/a"}, {Steps: subtracting("/a")}} {
		part.URI, part.Data = "a.xml", []byte("<a/>")
		o.verifier.RequireData = []dsig.Target{part}
		if result, err := o.verifier.Verify(signed); result != nil || err == nil {
			t.Errorf("%+v has a verdict: %v", part, err)
		}
	}
}

func TestAMalformedURIDoesNotNameUnnamedData(t *testing.T) {
	v := vVerifier()
	v.RequireData = []dsig.Target{{Data: []byte("data")}}
	if _, err := v.Verify([]byte(vSignature(t, vReference(`URI="%zz"`, "data")))); !errors.Is(err, dsig.ErrUnsupported) {
		t.Errorf("got %v", err)
	}
}
