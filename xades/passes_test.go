package xades_test

import (
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/xades"
)

// A countingReader counts the bytes that are read from a document.
type countingReader struct {
	*strings.Reader
	count int
}

func (r *countingReader) ReadAt(p []byte, offset int64) (int, error) {
	n, err := r.Reader.ReadAt(p, offset)
	r.count += n
	return n, err
}

// passes returns how many times a verifier reads all of doc. The peek at its two ends is less than once.
func passes(t *testing.T, verifier *dsig.Verifier, doc string) int {
	t.Helper()
	r := &countingReader{Reader: strings.NewReader(doc)}
	if _, err := verifier.VerifyStream(t.Context(), r, r.Size()); err != nil {
		t.Fatal(err)
	}
	return r.count / len(doc)
}

func TestPassesOverALargeDocument(t *testing.T) {
	w := newWorld(t)
	large := "<Report>" + strings.Repeat("<Entry>"+strings.Repeat("1", 500)+"</Entry>", 8<<10) + "</Report>"
	doc := w.sign(large, xades.LTA)
	plain := w.verifier(noon)
	if got := passes(t, &plain, doc); got != 1 {
		t.Errorf("with no level, it takes %d passes", got)
	}
	for level, want := range map[xades.Level]int{xades.B: 1, xades.T: 1, xades.LT: 1, xades.LTA: 2} {
		verifier, err := xades.Requirement{Level: level, Authorities: w.tsaRoot.Certs()}.Verifier(plain)
		if err != nil {
			t.Fatal(err)
		}
		if got := passes(t, verifier, doc); got != want {
			t.Errorf("level %v takes %d passes, want %d", level, got, want)
		}
	}
}
