package main

import (
	"bytes"
	"crypto"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/beevik/etree"
	goxmldsig "github.com/russellhaering/goxmldsig"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// command runs xmlcsr in this process, with no standard input.
func command(args ...string) (status int, stdout, stderr string) {
	var out, errs bytes.Buffer
	status = (&app{stdout: &out, stderr: &errs}).run(args)
	return status, out.String(), errs.String()
}

func mustRun(t testing.TB, args ...string) string {
	t.Helper()
	status, stdout, stderr := command(args...)
	if status != exitOK {
		t.Fatalf("xmlcsr %q: exit status %d\n%s%s", args, status, stdout, stderr)
	}
	return stdout
}

// signedInDER has goxmldsig sign with an ECDSA key.
func signedInDER(t testing.TB, id *testenv.Identity) []byte {
	ctx, err := goxmldsig.NewSigningContext(id.Key, [][]byte{id.Cert.Raw})
	check(t, err)
	ctx.Hash = crypto.SHA256
	signed, err := ctx.SignEnveloped(etree.NewElement("a"))
	check(t, err)
	data, err := etree.NewDocumentWithRoot(signed).WriteToBytes()
	check(t, err)
	return data
}

func TestEachFrontWordsEveryRemedy(t *testing.T) {
	for remedy, library := range fault.Library {
		hint := problemsOf(fault.WithRemedy(fault.Usage("wrong"), remedy, "DETAIL"))[0].Hint
		if hints[remedy] == "" || strings.Contains(hint, "DETAIL") != strings.Contains(library, "%s") {
			t.Errorf("the command words %s as %q, and the library as %q", remedy, hints[remedy], library)
		}
		if strings.Contains(library, "--") {
			t.Errorf("the library's hint for %s names a flag: %s", remedy, library)
		}
	}
}

func TestScreenEscapesHoweverWritesAreCut(t *testing.T) {
	const text, want = "é\t\u202e\r\n\x1b\r𝄞\xff\xe2\x80", "é\t\\u202e\n\\x1b\\x0d𝄞\\xff\\xe2\\x80\n"
	for cut := range len(text) {
		var got bytes.Buffer
		s := &screen{w: &got}
		_, first := io.WriteString(s, text[:cut])
		_, second := io.WriteString(s, text[cut:])
		check(t, errors.Join(first, second, s.Close()))
		if got.String() != want {
			t.Errorf("cut at %d: got %q, want %q", cut, got.String(), want)
		}
	}
}

func TestProgressLine(t *testing.T) {
	var shown bytes.Buffer
	if startProgress(&shown, "signing", 1) != nil {
		t.Error("progress started on something that is no terminal")
	}
	p := &progress{w: &shown, verb: "signing", files: 1}
	r := p.watch(&source{data: bytes.NewReader(make([]byte, 2e6)), size: 2e6})
	for _, want := range []string{"", "signing: 50% of 2 MB", "signing: 100% of 2 MB", "signing: 50% of 2 MB, pass 2"} {
		if got := p.line(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
		_, err := r.ReadAt(make([]byte, 1e6), 0)
		check(t, err)
	}
	p.width = 3
	p.stop()
	p.tick()
	if want := "\r   \r"; shown.String() != want {
		t.Errorf("stopping wrote %q, want %q", shown.String(), want)
	}
}

func TestInOrderPastTheBacklog(t *testing.T) {
	next := 0
	inOrder(10*backlog+1, func(i int) *report { return &report{File: strconv.Itoa(i)} }, func(r *report) {
		if r.File != strconv.Itoa(next) {
			t.Fatalf("got report %s in place %d", r.File, next)
		}
		next++
	})
	if next != 10*backlog+1 {
		t.Errorf("got %d reports", next)
	}
}

func TestFailedOutputLeavesTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out.xml")
	check(t, os.WriteFile(path, []byte("old"), 0o600))
	err := new(app).writeOutput(path, func(w io.Writer) error {
		_, _ = io.WriteString(w, "half")
		return dsig.ErrChanged
	})
	if got := problemsOf(err); len(got) != 1 || !strings.Contains(got[0].Message, "changed while") {
		t.Errorf("got %v", got)
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 1 || string(testenv.Read(t, path)) != "old" {
		t.Errorf("the folder holds %v, and the file %q", entries, testenv.Read(t, path))
	}
}

func TestRedactMakesNoTemporaryFile(t *testing.T) {
	t.Setenv("TMPDIR", filepath.Join(t.TempDir(), "absent"))
	for command, want := range map[string]string{"c14n": "copy it to a temporary file", "redact": "no redactable signature"} {
		r, w, err := os.Pipe()
		check(t, err)
		go func() {
			defer w.Close()
			_, _ = io.WriteString(w, "<a>"+strings.Repeat("x", spoolAbove)+"</a>")
		}()
		var stderr bytes.Buffer
		(&app{stdin: r, stdout: io.Discard, stderr: &stderr}).run([]string{command, "-"})
		check(t, r.Close())
		if !strings.Contains(stderr.String(), want) {
			t.Errorf("%s says %q, and not %q", command, &stderr, want)
		}
	}
}

func TestPipesAreSpooledOnlyWhenLarge(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	for size, spooled := range map[int]bool{0: false, spoolAbove - 1: false, spoolAbove: true, spoolAbove + 12345: true} {
		r, w, err := os.Pipe()
		check(t, err)
		want := bytes.Repeat([]byte("0123456"), size/7+1)[:size]
		go func() {
			defer w.Close()
			_, _ = w.Write(want)
		}()
		src, err := (&app{stdin: r}).open("-")
		check(t, err)
		got, err := io.ReadAll(io.NewSectionReader(src, 0, src.size))
		check(t, errors.Join(err, r.Close()))
		if _, onDisk := src.data.(*os.File); onDisk != spooled || !bytes.Equal(got, want) {
			t.Errorf("%d bytes: read %d back, spooled: %v", size, len(got), onDisk)
		}
		src.done()
		if left, _ := os.ReadDir(os.Getenv("TMPDIR")); len(left) > 0 {
			t.Errorf("%d bytes: %v is left behind", size, left)
		}
	}
}
