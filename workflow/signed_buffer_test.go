package workflow

import (
	"bytes"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/iotest"
)

func TestADraftReadsBackAndHoldsLittle(t *testing.T) {
	for seed := range uint64(12) {
		r := rand.New(rand.NewPCG(seed, 0))
		noise := func(n, letters int) []byte {
			b := make([]byte, n)
			for i := range b {
				b[i] = byte(r.IntN(letters))
			}
			return b
		}
		original := noise(r.IntN(60*bufferBlock), 256)
		if seed%2 == 0 { // where a block matches in many places
			original = bytes.Repeat(original[:7], len(original)/7)
		}
		signed, allowed := slices.Clone(original), 0
		for range 3 {
			added := noise(r.IntN(2*bufferBlock), 256)
			signed, allowed = slices.Insert(signed, r.IntN(len(signed)+1), added...), allowed+len(added)+2*bufferBlock
		}
		d := newSignedBuffer(bytes.NewReader(original), int64(len(original)))
		for chunk := range slices.Chunk(signed, 1+r.IntN(3*bufferBlock)) {
			if _, err := d.Write(chunk); err != nil {
				t.Fatal(err)
			}
		}
		got, err := io.ReadAll(iotest.HalfReader(io.NewSectionReader(d, 0, d.size())))
		held := 0
		for _, p := range d.pieces {
			held += len(p.literal)
		}
		if err != nil || !bytes.Equal(got, signed) || held > allowed {
			t.Errorf("seed %d: %v; %d of %d bytes read, %d held", seed, err, len(got), len(signed), held)
		}
	}
}
