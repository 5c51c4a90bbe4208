package dsig_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// opening returns a Verifier whose outside data is *data, and how often that has been opened.
func opening(data *string) (*dsig.Verifier, *int) {
	v, opened := vVerifier(), new(int)
	v.Opener = func(context.Context, string) (io.ReadCloser, error) {
		*opened++
		return io.NopCloser(strings.NewReader(*data)), nil
	}
	return v, opened
}

func TestOutsideDataStreams(t *testing.T) {
	content := strings.Repeat("0123456789", 40_000)
	for data, transforms := range map[string][]string{content: nil, vB64([]byte(content)) + "\r\n": {vBase64}} {
		signature := vSignature(t, vReference(`URI="a.bin"`, content, transforms...))
		v, opened := opening(&data)
		v.Limits.ContentBytes = 1000
		result := verify(t, v, "<r>"+signature+signature+"</r>")
		if *opened != 1 {
			t.Errorf("a replayed signature opened the data %d times", *opened)
		}
		if _, err := result.Octets(result.Signatures[0].References[0]); !errors.Is(err, dsig.ErrLimit) {
			t.Errorf("holding it gave %v", err)
		}

		v.Limits.ContentBytes = 0
		result = verify(t, v, signature)
		ref := result.Signatures[0].References[0]
		if octets, err := result.Octets(ref); err != nil || string(octets) != content {
			t.Errorf("got %d octets, %v", len(octets), err)
		}
		data = "AAAA" + data[4:]
		if _, err := result.Octets(ref); !errors.Is(err, dsig.ErrChanged) {
			t.Errorf("changed data gave %v", err)
		}
		verify(t, v, signature, dsig.ErrContent)
	}
}

func TestOutsideDataThatCannotBeRead(t *testing.T) {
	signature := vSignature(t, vReference(`URI="a.bin"`, "part"))
	v := vVerifier()
	v.Opener = func(context.Context, string) (io.ReadCloser, error) {
		return io.NopCloser(io.MultiReader(strings.NewReader("part"), iotest.ErrReader(io.ErrUnexpectedEOF))), nil
	}
	verify(t, v, signature, dsig.ErrMissing)
	v.Resolver = func(context.Context, string) ([]byte, error) { return nil, nil }
	_, err := v.Verify([]byte(signature))
	vWantText(t, err, "either a Resolver or an Opener")
}

func TestOutsideXMLIsReadThroughAnOpener(t *testing.T) {
	data := "<a  />"
	v, _ := opening(&data)
	verify(t, v, vSignature(t, vReference(`URI="a.xml"`, "<a></a>", vExclusive)))
}

func TestBase64InTheDocumentStreams(t *testing.T) {
	content := bytes.Repeat([]byte{0xfb, 0, 7}, 30_001)
	content = content[:len(content)-1]
	text := vB64(content)
	signature := vSignature(t, vReference(`URI="#a"`, string(content), vBase64))
	doc := `<r><a ID="a">` + text[:7] + "\n <b>" + text[7:] + "</b></a>" + signature + `</r>`
	v := vVerifier()
	result := verify(t, v, doc)
	if octets, err := result.Octets(result.Signatures[0].References[0]); err != nil || !bytes.Equal(octets, content) {
		t.Errorf("got %d octets, %v", len(octets), err)
	}
	v.Limits.ContentBytes = 1000
	verify(t, v, doc)
	for _, tail := range []string{"A", "AAAA", "====", "!"} {
		verify(t, v, edit(t, doc, "</b>", "</b>"+tail), dsig.ErrContent)
	}
}

func TestDetachedSignature(t *testing.T) {
	data := "not XML"
	open := func(context.Context) (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(data)), nil }
	s := vSigner(dsig.ModeStandard)
	signed, err := s.SignDetached(t.Context(), dsig.Target{URI: "a.txt", Open: open})
	if err != nil || rootOfText(t, string(signed)).Tag != "Signature" {
		t.Fatalf("got %s, %v", signed, err)
	}
	v, _ := opening(&data)
	verify(t, v, string(signed))
	data = "other"
	verify(t, v, string(signed), dsig.ErrContent)

	_, err = s.SignDetached(t.Context(), dsig.Target{Select: "/a"})
	vWantText(t, err, "needs Data or Open")
	_, err = vSigner(dsig.ModeCSR).SignDetached(t.Context(), dsig.Target{URI: "a.txt", Open: open})
	vWantText(t, err, "standard mode")
}

func TestEachReferenceWithNoURIIsOpened(t *testing.T) {
	verifyPair := func(signed string, want ...dsig.Cause) {
		data := []string{"first", "second"}
		v := vVerifier()
		v.Opener = func(context.Context, string) (io.ReadCloser, error) {
			defer func() { data = data[1:] }()
			return io.NopCloser(strings.NewReader(data[0])), nil
		}
		verify(t, v, vSignature(t, vReference("", "first")+vReference("", signed)), want...)
	}
	verifyPair("second")
	verifyPair("first", dsig.ErrContent)
}

// Release b74827b read Shift_JIS 0x8160 as U+FF5E, in outside XML too.
func TestOutsideXMLOfTheFirstRelease(t *testing.T) {
	data := "<?xml version='1.0' encoding='Shift_JIS'?><a>\x81\x60</a>"
	v, _ := opening(&data)
	for text, older := range map[string]bool{"\u301C": false, "\uFF5E": true} {
		if verify(t, v, vSignature(t, vReference(`URI="a.xml"`, "<a>"+text+"</a>", vExclusive))).WebEncoding != older {
			t.Errorf("%+q: WebEncoding is not %v", text, older)
		}
	}
}

func TestRequireData(t *testing.T) {
	id := testenv.ID(t, "p256", "lab")
	signer := dsig.Signer{Key: id.Key, Certificates: id.Certs(), Mode: dsig.ModeStandard}
	scan := dsig.Target{URI: "a%20scan.pdf", Data: []byte("c2Nhbg==")}
	decoded := scan
	decoded.Steps = []dsig.Step{{Algorithm: dsig.Base64Transform}}
	other := dsig.Target{URI: "other.pdf", Data: []byte("other")}
	for name, c := range map[string]struct {
		signed, required dsig.Target
		want             error
	}{
		"signed":           {scan, scan, nil},
		"spelt otherwise":  {scan, dsig.Target{URI: "a scan.pdf", Data: scan.Data}, nil},
		"changed":          {scan, dsig.Target{URI: scan.URI, Data: other.Data}, dsig.ErrContent},
		"only a transform": {decoded, scan, dsig.ErrUnsigned},
		"other data":       {other, scan, dsig.ErrUnsigned},
	} {
		signature, err := signer.SignDetached(t.Context(), c.signed)
		if err != nil {
			t.Fatal(err)
		}
		verifier := dsig.Verifier{Certificates: id.Certs(), RequireData: []dsig.Target{c.required}}
		verifier.Resolver = func(context.Context, string) ([]byte, error) { return c.signed.Data, nil }
		if _, err := verifier.Verify(signature); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
	for _, bad := range [][]dsig.Target{{{URI: "a"}}, {scan, scan}, {{URI: "#a", Data: scan.Data}}} {
		if result, _ := (&dsig.Verifier{RequireData: bad}).Verify([]byte("<a/>")); result != nil {
			t.Errorf("%+v is accepted", bad)
		}
	}
}
