package primitive

import (
	"crypto/cipher"
	"slices"
	"sync"
)

// ariaBoxes returns SB1 (which is that of AES), SB2 and their inverses.
var ariaBoxes = sync.OnceValue(func() [4]*sbox {
	const polynomial = 0x11b
	sb1 := powerBox(polynomial, 254, [8]byte{0x1f, 0x3e, 0x7c, 0xf8, 0xf1, 0xe3, 0xc7, 0x8f}, 0x63)
	sb2 := powerBox(polynomial, 247, [8]byte{0xac, 0xc5, 0x12, 0xcf, 0x5b, 0x5f, 0x85, 0xee}, 0xe2)
	return [4]*sbox{sb1, sb2, sb1.inverse(), sb2.inverse()}
})

// ariaDiffusion lists, for each byte of the diffusion layer's output, the bytes of the input that it sums.
var ariaDiffusion = [16][7]int{
	{3, 4, 6, 8, 9, 13, 14}, {2, 5, 7, 8, 9, 12, 15}, {1, 4, 6, 10, 11, 12, 15}, {0, 5, 7, 10, 11, 13, 14},
	{0, 2, 5, 8, 11, 14, 15}, {1, 3, 4, 9, 10, 14, 15}, {0, 2, 7, 9, 10, 12, 13}, {1, 3, 6, 8, 11, 12, 13},
	{0, 1, 4, 7, 10, 13, 15}, {0, 1, 5, 6, 11, 12, 14}, {2, 3, 5, 6, 8, 13, 15}, {2, 3, 4, 7, 9, 12, 14},
	{1, 2, 6, 7, 9, 11, 12}, {0, 3, 6, 7, 8, 10, 13}, {0, 3, 4, 5, 9, 11, 14}, {1, 2, 4, 5, 8, 10, 15},
}

var ariaConstants = [3]uint128{
	{0x517cc1b727220a94, 0xfe13abe8fa9a6ee0},
	{0x6db14acc9e21c820, 0xff28b1d5ef5de2b0},
	{0xdb92371d2126e970, 0x0324977504e8c90e},
}

// ariaRotations has the left rotation for each four round keys.
var ariaRotations = [...]int{128 - 19, 128 - 31, 61, 31, 19}

// NewARIA returns the cipher of RFC 5794.
func NewARIA(key []byte) (cipher.Block, error) {
	size := slices.Index([]int{16, 24, 32}, len(key))
	if size < 0 {
		return nil, badKeySize("ARIA", key)
	}
	var padded [32]byte
	copy(padded[:], key)
	w := []uint128{load128(padded[:])}
	earlier := load128(padded[16:])
	for i := range 3 {
		w = append(w, ariaRound(i, w[i], ariaConstants[(size+i)%3]).xor(earlier))
		earlier = w[i]
	}
	rounds := 12 + 2*size
	keys := make([]uint128, rounds+1)
	for i := range keys {
		keys[i] = w[i%4].xor(w[(i+1)%4].rotateLeft(ariaRotations[i/4]))
	}
	backwards := slices.Clone(keys)
	slices.Reverse(backwards)
	for i := 1; i < rounds; i++ {
		backwards[i] = ariaDiffuse(backwards[i])
	}
	return &symmetric[uint128]{ariaCrypt, keys, backwards}, nil
}

func ariaCrypt(keys []uint128, x uint128) uint128 {
	last := len(keys) - 2
	for i := range last {
		x = ariaRound(i, x, keys[i])
	}
	return ariaSubstitute(last, x.xor(keys[last])).xor(keys[last+1])
}

// ariaRound counts rounds from 0.
func ariaRound(round int, x, key uint128) uint128 {
	return ariaDiffuse(ariaSubstitute(round, x.xor(key)))
}

func ariaSubstitute(round int, x uint128) uint128 {
	boxes := ariaBoxes()
	var b [16]byte
	x.store(b[:])
	for i := range b {
		b[i] = boxes[(i+2*round)%4][b[i]]
	}
	return load128(b[:])
}

func ariaDiffuse(x uint128) uint128 {
	var in, out [16]byte
	x.store(in[:])
	for i, sources := range ariaDiffusion {
		for _, j := range sources {
			out[i] ^= in[j]
		}
	}
	return load128(out[:])
}
