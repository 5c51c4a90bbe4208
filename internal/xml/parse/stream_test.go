package parse_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
)

// Each snippet is moved over a chunk's end byte by byte. No "<" is near, so the cut cannot avoid it.
func TestChunkBoundaries(t *testing.T) {
	pad := strings.Repeat("x", parse.SmallSize)
	for _, c := range []struct{ open, snippet, close string }{
		{"", "\r\n\r\r\né€𝄞]]]&gt;&#x1D11E;&e;", ""},
		{"", "]]>", ""},
		{"", "\xF0\x9D\x84", ""},
		{"<![CDATA[", "\r\n]]\r]𝄞]]]>]", ""},
		{"<!--", "\r\n-𝄞-->", ""},
		{"<!--", "--x", "-->"},
		{"<?p ", "\r\n?𝄞?>", ""},
		{`<b k="`, "\r\n&e;&#10;𝄞\" é='1'/>", ""},
	} {
		head := `<!DOCTYPE a[<!ENTITY e "1">]><a>` + c.open
		for shift := -1; shift <= len(c.snippet)+1; shift++ {
			text := head + pad[:parse.ChunkSize-len(head)-shift] + c.snippet + pad + c.close + "</a>"
			if got, want := outcome(parse.Bytes([]byte(text), withDTD)), outcome(parse.Whole(text, withDTD)); got != want {
				t.Fatalf("%q shifted by %d: streamed %.80q, whole %.80q", c.snippet, shift, got, want)
			}
		}
	}
}

func TestDenseMarkupStreams(t *testing.T) {
	const item = "<p:b k='1\r\n' é=\"2\">é\r\n<![CDATA[<]]><!--<--><?p <?></p:b >"
	for shift := range 16 {
		text := `<a xmlns:p="u:">` + strings.Repeat(" ", 3*shift) + strings.Repeat(item, parse.SmallSize/len(item)+1) + "</a>"
		got, err := canonical(parse.Bytes([]byte(text), parse.Options{}))
		if want, _ := canonical(parse.Whole(text, parse.Options{})); err != nil || got != want {
			t.Fatalf("shifted by %d: the canonical forms differ, %v", shift, err)
		}
	}
}

func large() []byte { return []byte("<a>" + strings.Repeat("<b>text</b>\n", 200_000) + "</a>") }

func TestErrorPositionInAStream(t *testing.T) {
	err := parse.Bytes(bytes.Replace(large(), []byte("</a>"), []byte("é&x</a>"), 1), parse.Options{}).Emit(new(counter))
	if e, ok := errors.AsType[*parse.Error](err); !ok || e.Line != 200_001 || e.Column != 2 {
		t.Errorf("got %v, want line 200001, column 2", err)
	}
}

// A file can be changed between reads.
type file struct {
	data []byte
	err  error // given in place of the last block
}

func (f *file) ReadAt(p []byte, off int64) (int, error) {
	if f.err != nil && int(off)+len(p) == len(f.data) {
		return 0, f.err
	}
	return bytes.NewReader(f.data).ReadAt(p, off)
}

func TestChangedFile(t *testing.T) {
	for name, change := range map[string]func([]byte) []byte{
		"first block": func(b []byte) []byte { b[7] = 'o'; return b },
		"last block":  func(b []byte) []byte { b[len(b)-10] = 'o'; return b },
		"shortened":   func(b []byte) []byte { return b[:len(b)-1] },
		"blocks swapped": func(b []byte) []byte {
			return append(append(bytes.Clone(b[parse.GuardBlock:2*parse.GuardBlock]), b[:parse.GuardBlock]...), b[2*parse.GuardBlock:]...)
		},
	} {
		f := &file{data: large()}
		d := parse.Stream(f, int64(len(f.data)), parse.Options{})
		spliced, err := d.Splice(parse.Insert{Offset: 3, Markup: "<c/>"})
		if err := errors.Join(err, d.Emit(new(counter)), d.Emit(new(counter))); err != nil {
			t.Fatal(err)
		}
		f.data = change(f.data)
		_, copyErr := io.Copy(io.Discard, spliced.Open())
		if err := d.Emit(new(counter)); !errors.Is(err, parse.ErrChanged) || !errors.Is(copyErr, parse.ErrChanged) {
			t.Errorf("%s: parsing gave %v and copying %v", name, err, copyErr)
		}
	}
}

// synctest fails if a goroutine is left behind.
func TestEarlyEndsLeaveNoGoroutine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		data, stop := large(), errors.New("stop")
		if err := parse.Bytes(data, parse.Options{}).Emit(&ender{end: func(*event.Element) error { return stop }}); err != stop {
			t.Errorf("the handler's error came back as %v", err)
		}
		if err := parse.Stream(&file{data, stop}, int64(len(data)), parse.Options{}).Emit(new(counter)); err != stop {
			t.Errorf("the reader's error came back as %v", err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		err := parse.Bytes(data, parse.Options{Context: ctx}).Emit(&ender{end: func(*event.Element) error { cancel(); return nil }})
		if err != context.Canceled {
			t.Errorf("cancelling gave %v", err)
		}
		if parse.Bytes(append([]byte("</a>"), data...), parse.Options{}).Emit(new(counter)) == nil {
			t.Error("accepted a stray end tag")
		}
	})
}

func TestChangedSmallFile(t *testing.T) {
	for _, then := range []string{"<a>2</a>", "<a>1</a"} {
		f := &file{data: []byte("<a>1</a>")}
		d := parse.Stream(f, int64(len(f.data)), parse.Options{})
		if d.Small() != "<a>1</a>" {
			t.Fatalf("Small gave %q", d.Small())
		}
		f.data = []byte(then)
		_, copyErr := io.Copy(io.Discard, d.Open())
		if err := d.Emit(new(counter)); !errors.Is(err, parse.ErrChanged) || !errors.Is(copyErr, parse.ErrChanged) {
			t.Errorf("%s: parsing gave %v and copying %v", then, err, copyErr)
		}
	}
}
