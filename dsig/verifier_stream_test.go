package dsig_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
)

// A watchedFile counts the bytes read, and gives other bytes from read number changeAt on.
type watchedFile struct {
	data, changed []byte
	changeAt      int64
	reads, total  atomic.Int64
	onRead        func(n int64) error
}

func (f *watchedFile) ReadAt(p []byte, off int64) (int, error) {
	data, n := f.data, f.reads.Add(1)
	if f.changed != nil && n > f.changeAt {
		data = f.changed
	}
	if f.total.Add(int64(len(p))); f.onRead != nil {
		if err := f.onRead(n); err != nil {
			return 0, err
		}
	}
	return bytes.NewReader(data).ReadAt(p, off)
}

func (f *watchedFile) verify(ctx context.Context, v *dsig.Verifier) (*dsig.Result, error) {
	return v.VerifyStream(ctx, f, int64(len(f.data)))
}

func vLarge(items int) string {
	return `<r><h ID="h">pay 1</h><b ID="b">` + strings.Repeat("<e>0123456789</e>", items) + `</b></r>`
}

func TestLargeDocumentsTakeOnePass(t *testing.T) {
	for name, mode := range allModes {
		part := dsig.Target{Select: "#b"}
		if mode != dsig.ModeStandard {
			part.Context = []string{"#h"}
		}
		for _, before := range []string{"", "#h"} {
			s := vSigner(mode)
			s.Before = before
			first := sign(t, s, vLarge(32_000), part)
			for shape, doc := range map[string]string{
				"whole": sign(t, s, vLarge(32_000)), "part": first, "two signatures": sign(t, vSigner(mode), first),
			} {
				f := &watchedFile{data: []byte(doc)}
				if _, err := f.verify(t.Context(), vVerifier("#b")); err != nil {
					t.Fatal(err)
				}
				// The guess reads an eighth at each end.
				if passes := float64(f.total.Load()) / float64(len(doc)); passes > 1.3 {
					t.Errorf("%s, %s, before %q: %.2f passes", name, shape, before, passes)
				}
			}
		}
	}
}

// The signatures of a very large document are looked for in little of it, and then in more.
func TestVeryLargeDocumentsTakeOnePass(t *testing.T) {
	body := `<r><a ID="a"></a>` + strings.Repeat("0123456789", 1<<20)
	whole := vReference(`URI=""`, body+"</r>", vEnveloped)
	for most, signature := range map[float64]string{
		1.06: vSignature(t, whole),
		1.31: vSignature(t, whole+strings.Repeat(vReference(`URI="#a"`, `<a ID="a"></a>`), 2000)),
		1.32: vSignature(t, whole, "<ds:Object>"+strings.Repeat("x", 400_000)+"</ds:Object>"),
	} {
		f := &watchedFile{data: []byte(body + signature + "</r>")}
		_, err := f.verify(t.Context(), vVerifier())
		if passes := float64(f.total.Load()) / float64(len(f.data)); err != nil || passes > most {
			t.Errorf("%.2f passes, want at most %.2f: %v", passes, most, err)
		}
	}
}

// A small file is read whole for the guess, and again for each pass.
func TestMediumDocumentsTakeOnePass(t *testing.T) {
	for name, mode := range allModes {
		doc := sign(t, vSigner(mode), vLarge(1200))
		f := &watchedFile{data: []byte(doc)}
		if _, err := f.verify(t.Context(), vVerifier()); err != nil || f.reads.Load() != 2 {
			t.Errorf("%s: %d reads, want 2: %v", name, f.reads.Load(), err)
		}
		_, err := vVerifier().Verify([]byte(edit(t, doc, "pay 1", "pay 9")))
		if !errors.Is(err, dsig.ErrContent) {
			t.Errorf("%s, edited: got %v", name, err)
		}
	}
}

func TestNamingWhatIsLeftOutTakesNoPass(t *testing.T) {
	steps := []dsig.Step{
		{Algorithm: dsig.EnvelopedSignatureAltorithmId},
		{Algorithm: dsig.XPathTransform, XPath: "not(ancestor-or-self::h)"},
	}
	f := &watchedFile{data: []byte(sign(t, vSigner(dsig.ModeStandard), vLarge(1), dsig.Target{Steps: steps}))}
	result, err := f.verify(t.Context(), vVerifier())
	if err != nil {
		t.Fatal(err)
	}
	f.onRead = func(int64) error { return io.ErrClosedPipe }
	if paths, err := result.Unsigned(); err != nil || len(paths) != 1 || paths[0] != "/r/h" {
		t.Errorf("got %q, %v", paths, err)
	}
}

func TestTinyElementsTakeOnePass(t *testing.T) {
	f := &watchedFile{data: []byte(sign(t, vSigner(dsig.ModeCSR), "<r>"+strings.Repeat("<e/>", 600_000)+"</r>"))}
	_, err := f.verify(t.Context(), vVerifier())
	if passes := float64(f.total.Load()) / float64(len(f.data)); err != nil || passes > 1.3 {
		t.Errorf("%.2f passes: %v", passes, err)
	}
}

func TestFailedReadInPolicyIsNoVerdict(t *testing.T) {
	f, v := &watchedFile{data: []byte(sign(t, vSigner(dsig.ModeCSR), vLarge(1)))}, vVerifier()
	v.Policy = func(r *dsig.Result) error {
		f.onRead = func(int64) error { return io.ErrClosedPipe }
		_, err := r.Element("#h")
		return err
	}
	if result, err := f.verify(t.Context(), v); result != nil || !errors.Is(err, io.ErrClosedPipe) || len(dsig.Causes(err)) > 0 {
		t.Errorf("got %v", err)
	}
}

func TestChangingFileNeverVerifiesAsAMixture(t *testing.T) {
	for _, items := range []int{1, 10_000, 31_000} {
		for _, mode := range []dsig.Mode{dsig.ModeCSR, dsig.ModeStandard} {
			doc := sign(t, vSigner(mode), vLarge(items))
			good, evil := []byte(doc), []byte(edit(t, doc, "pay 1", "pay 9"))
			for _, pair := range [][2][]byte{{good, evil}, {evil, good}, {good, good[:len(good)-9]}} {
				for at, done := int64(1), false; !done; at += 1 + at/2 {
					f := &watchedFile{data: pair[0], changed: pair[1], changeAt: at}
					result, err := f.verify(t.Context(), vVerifier())
					if err == nil {
						checkUnchanged(t, result)
					} else if !errors.Is(err, dsig.ErrChanged) && !errors.Is(err, dsig.ErrContent) {
						t.Fatalf("changed after read %d: %v", at, err)
					}
					done = f.reads.Load() <= at
				}
			}
		}
	}
	// A small document is read twice: once for its signatures, once for their digests.
	doc := sign(t, vSigner(dsig.ModeStandard), vLarge(1), dsig.Target{Select: "#b"})
	f := &watchedFile{data: []byte(doc), changed: []byte(edit(t, doc, "pay 1", "pay 9")), changeAt: 1}
	if result, err := f.verify(t.Context(), vVerifier()); result != nil || !errors.Is(err, dsig.ErrChanged) {
		t.Errorf("an unsigned part changed between the reads: %v", err)
	}
}

// checkUnchanged checks that a result on vLarge gives what was signed, or ErrChanged.
func checkUnchanged(t *testing.T, result *dsig.Result) {
	t.Helper()
	if el, err := result.Element("#h"); err == nil && el.Text() != "pay 1" || err != nil && !errors.Is(err, dsig.ErrChanged) {
		t.Fatalf("Element gave changed content, or %v", err)
	}
	octets, err := result.Octets(result.Signatures[0].References[0])
	if err == nil && !bytes.Contains(octets, []byte("pay 1")) || err != nil && !errors.Is(err, dsig.ErrChanged) {
		t.Fatalf("Octets gave changed content, or %v", err)
	}
}

func TestBytesWrittenToAfterVerifying(t *testing.T) {
	for _, items := range []int{1, 5000, 20_000, 40_000} {
		doc := []byte(sign(t, vSigner(dsig.ModeCSR), vLarge(items)))
		result, err := vVerifier().Verify(doc)
		wantCauses(t, err)
		copy(doc[bytes.Index(doc, []byte("pay 1")):], "pay 9")
		checkUnchanged(t, result)
	}
}

func TestReadErrorsAndCancellationGiveNoVerdict(t *testing.T) {
	s := vSigner(dsig.ModeStandard)
	general := dsig.Target{Steps: []dsig.Step{{Algorithm: dsig.EnvelopedSignatureAltorithmId}, {Algorithm: dsig.XPathTransform, XPath: "true()"}}}
	for _, doc := range []string{sign(t, vSigner(dsig.ModePortable), vLarge(10_000)), sign(t, s, vLarge(10_000), general)} {
		whole := &watchedFile{data: []byte(doc)}
		_, err := whole.verify(t.Context(), vVerifier("//e"))
		wantCauses(t, err)
		for at := range whole.reads.Load() {
			f := &watchedFile{data: whole.data, onRead: func(n int64) error {
				if n > at {
					return io.ErrClosedPipe
				}
				return nil
			}}
			if result, err := f.verify(t.Context(), vVerifier("//e")); result != nil || !errors.Is(err, io.ErrClosedPipe) || len(dsig.Causes(err)) > 0 {
				t.Errorf("read %d failed: got %v", at, err)
			}
			ctx, cancel := context.WithCancel(t.Context())
			f = &watchedFile{data: whole.data, onRead: func(n int64) error {
				if n > at {
					cancel()
				}
				return nil
			}}
			if result, err := f.verify(ctx, vVerifier("//e")); result != nil || !errors.Is(err, context.Canceled) || f.reads.Load() > at+1 {
				t.Errorf("cancelled at read %d: got %v after %d", at, err, f.reads.Load())
			}
			cancel()
		}
	}
}

func TestVerifierAndResultAreSafeForConcurrentUse(t *testing.T) {
	v := vVerifier("#h")
	for _, items := range []int{1, 5000} {
		doc := sign(t, vSigner(dsig.ModePortable), vLarge(items))
		shared := verify(t, v, doc)
		var wg sync.WaitGroup
		for range 4 {
			wg.Go(func() {
				if _, err := v.Verify([]byte(doc)); err != nil {
					t.Error(err)
				}
				el, err := shared.Element("#h")
				octets, octetsErr := shared.Octets(shared.Signatures[0].References[0])
				if err != nil || octetsErr != nil || el.Text() != "pay 1" || octets[0] != '<' {
					t.Error("the content is not what was signed", err, octetsErr)
					return
				}
				el.SetText("mine") // each caller has its own copy
				clear(octets)
			})
		}
		wg.Wait()
	}
}
