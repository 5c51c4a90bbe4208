package primitive

import (
	"encoding/binary"
	"hash"
	"math/bits"
	"slices"
)

// NewSM3 returns the hash of GB/T 32905.
func NewSM3() hash.Hash { return &bufferedHash{size: 32, lengthBytes: 8, digest: sm3Digest} }

func sm3Digest(out, padded []byte) []byte {
	state := [8]uint32{0x7380166f, 0x4914b2b9, 0x172442d7, 0xda8a0600, 0xa96f30bc, 0x163138aa, 0xe38dee4d, 0xb0fb0e4e}
	for block := range slices.Chunk(padded, hashBlockSize) {
		for i, word := range sm3Compress(state, block) {
			state[i] ^= word
		}
	}
	for _, word := range state {
		out = binary.BigEndian.AppendUint32(out, word)
	}
	return out
}

func sm3Compress(v [8]uint32, block []byte) [8]uint32 {
	const a, b, c, d, e, f, g, h = 0, 1, 2, 3, 4, 5, 6, 7
	var w [68]uint32
	for j := range 16 {
		w[j] = binary.BigEndian.Uint32(block[4*j:])
	}
	for j := 16; j < len(w); j++ {
		mixed := xorRotations(w[j-16]^w[j-9]^bits.RotateLeft32(w[j-3], 15), 15, 23)
		w[j] = mixed ^ bits.RotateLeft32(w[j-13], 7) ^ w[j-6]
	}
	for j := range 64 {
		constant := uint32(0x79cc4519)
		ff := v[a] ^ v[b] ^ v[c]
		gg := v[e] ^ v[f] ^ v[g]
		if j >= 16 {
			constant = 0x7a879d8a
			ff = v[a]&v[b] | v[a]&v[c] | v[b]&v[c]
			gg = v[e]&v[f] | ^v[e]&v[g]
		}
		ss1 := bits.RotateLeft32(bits.RotateLeft32(v[a], 12)+v[e]+bits.RotateLeft32(constant, j), 7)
		ss2 := ss1 ^ bits.RotateLeft32(v[a], 12)
		tt1 := ff + v[d] + ss2 + (w[j] ^ w[j+4])
		tt2 := gg + v[h] + ss1 + w[j]
		v = [8]uint32{
			tt1, v[a], bits.RotateLeft32(v[b], 9), v[c],
			xorRotations(tt2, 9, 17), v[e], bits.RotateLeft32(v[f], 19), v[g],
		}
	}
	return v
}
