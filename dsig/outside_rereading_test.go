package dsig_test

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/xmlcsr/xmlcsr/dsig"
)

func TestOutsideDataThatFailsIsReadOnce(t *testing.T) {
	for _, uri := range []string{`URI="a.bin"`, ""} {
		for _, transforms := range [][]string{nil, {vExclusive}} {
			signature := vSignature(t, vReference(uri, "part", transforms...))
			v, opened := vVerifier(), 0
			v.Opener = func(context.Context, string) (io.ReadCloser, error) {
				opened++
				return io.NopCloser(iotest.ErrReader(io.ErrUnexpectedEOF)), nil
			}
			result := verify(t, v, "<r>"+signature+signature+"</r>", dsig.ErrMissing)
			if opened != 1 || result.Signatures[1].Valid() {
				t.Errorf("%q, %v: the data was opened %d times", uri, transforms, opened)
			}
		}
	}
	data := "not base64!"
	v, opened := opening(&data)
	verify(t, v, "<r>"+strings.Repeat(vSignature(t, vReference(`URI="a.bin"`, "", vBase64)), 2)+"</r>", dsig.ErrContent)
	if *opened != 1 {
		t.Errorf("data that is not base64 was opened %d times", *opened)
	}
}

func TestRereadingDataWithNoURIIsCharged(t *testing.T) {
	data := strings.Repeat("x", 4<<20)
	signature := vSignature(t, vReference("", data))
	v, opened := opening(&data)
	v.Limits.Amplification = 2
	verify(t, v, "<r>"+signature+signature+"</r>")
	*opened = 0
	_, err := v.Verify([]byte("<r>" + strings.Repeat(signature, 50) + "</r>"))
	if !errors.Is(err, dsig.ErrLimit) || *opened > 7 { // 16 MiB are free, and then twice the data
		t.Errorf("the data was opened %d times: %v", *opened, err)
	}
}
