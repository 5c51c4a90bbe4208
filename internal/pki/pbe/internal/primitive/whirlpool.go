package primitive

import (
	"encoding/binary"
	"hash"
	"math/bits"
	"slices"
	"sync"
)

// NewWhirlpool returns the hash of that name in ISO/IEC 10118-3.
func NewWhirlpool() hash.Hash {
	return &bufferedHash{size: 64, lengthBytes: 32, digest: whirlpoolDigest}
}

// A whirlpoolState is a matrix of eight rows of eight bytes.
type whirlpoolState [8]uint64

type whirlpoolTables struct {
	box  sbox
	rows [256]uint64 // each byte's S-box value times the first row of the diffusion matrix
}

var whirlpool = sync.OnceValue(func() *whirlpoolTables {
	const polynomial = 0x11d
	// The S-box is built from the four-bit boxes E and R.
	e := []byte{0x1, 0xb, 0x9, 0xc, 0xd, 0x6, 0xf, 0x3, 0xe, 0x8, 0x7, 0x4, 0xa, 0x2, 0x5, 0x0}
	r := []byte{0x7, 0xc, 0xb, 0xd, 0xe, 0x4, 0x9, 0xf, 0x6, 0x3, 0x8, 0xa, 0x2, 0x5, 0x1, 0x0}
	eInverse := func(x byte) byte { return byte(slices.Index(e, x)) }
	t := new(whirlpoolTables)
	for x := range t.box {
		high := e[x>>4]
		low := eInverse(byte(x & 0xf))
		shared := r[high^low]
		t.box[x] = e[high^shared]<<4 | eInverse(low^shared)
		for _, factor := range []byte{1, 1, 4, 1, 8, 5, 2, 9} {
			t.rows[x] = t.rows[x]<<8 | uint64(multiply(t.box[x], factor, polynomial))
		}
	}
	return t
})

func whirlpoolDigest(out, padded []byte) []byte {
	const rounds = 10
	t := whirlpool()
	var sum whirlpoolState
	for block := range slices.Chunk(padded, hashBlockSize) {
		key := sum
		for i := range sum {
			sum[i] ^= binary.BigEndian.Uint64(block[8*i:])
		}
		state := sum
		for round := range rounds {
			key = t.round(key, whirlpoolState{binary.BigEndian.Uint64(t.box[8*round:])})
			state = t.round(state, key)
		}
		for i := range sum {
			sum[i] ^= state[i]
		}
	}
	for _, row := range sum {
		out = binary.BigEndian.AppendUint64(out, row)
	}
	return out
}

func (t *whirlpoolTables) round(state, key whirlpoolState) whirlpoolState {
	for row := range key {
		for column := range 8 {
			x := byte(state[(row-column)&7] >> (56 - 8*column))
			key[row] ^= bits.RotateLeft64(t.rows[x], -8*column)
		}
	}
	return key
}
