package primitive

import (
	"crypto/cipher"
	"math/bits"
	"slices"
	"sync"
)

var seedBoxes = sync.OnceValue(func() [2]*sbox {
	const polynomial = 0x163
	return [2]*sbox{
		powerBox(polynomial, 247, [8]byte{0x2c, 0xd0, 0x69, 0xc2, 0x41, 0x44, 0x58, 0xe2}, 0xa9),
		powerBox(polynomial, 251, [8]byte{0xd0, 0x2a, 0xe1, 0x2c, 0x21, 0x30, 0xa2, 0x6c}, 0x38),
	}
})

// NewSEED returns the cipher of RFC 4269.
func NewSEED(key []byte) (cipher.Block, error) {
	const (
		rounds        = 16
		firstConstant = 0x9e3779b9
	)
	if len(key) != 16 {
		return nil, badKeySize("SEED", key)
	}
	k := load128(key)
	keys := make([]uint64, rounds)
	for i := range keys {
		constant := bits.RotateLeft32(firstConstant, i)
		k0 := seedG(uint32(k.high>>32) + uint32(k.low>>32) - constant)
		k1 := seedG(uint32(k.high) - uint32(k.low) + constant)
		keys[i] = uint64(k0)<<32 | uint64(k1)
		if i%2 == 0 {
			k.high = bits.RotateLeft64(k.high, -8)
		} else {
			k.low = bits.RotateLeft64(k.low, 8)
		}
	}
	backwards := slices.Clone(keys)
	slices.Reverse(backwards)
	return &symmetric[uint64]{seedCrypt, keys, backwards}, nil
}

func seedCrypt(keys []uint64, x uint128) uint128 {
	for _, key := range keys {
		x = uint128{x.low, x.high ^ seedF(x.low^key)}
	}
	return uint128{x.low, x.high}
}

func seedF(x uint64) uint64 {
	first := seedG(uint32(x>>32) ^ uint32(x))
	second := seedG(first + uint32(x>>32))
	third := seedG(second + first)
	return uint64(third+second)<<32 | uint64(third)
}

func seedG(x uint32) uint32 {
	const (
		masks     = 0x3fcff3fc // m3, m2, m1 and m0
		everyByte = 0x01010101
	)
	boxes := seedBoxes()
	var z uint32
	for i := range 4 {
		y := boxes[i%2][byte(x>>(8*i))]
		z ^= (uint32(y) * everyByte) & bits.RotateLeft32(masks, -8*i)
	}
	return z
}
