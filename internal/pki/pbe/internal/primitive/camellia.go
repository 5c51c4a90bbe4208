package primitive

import (
	"crypto/cipher"
	"encoding/binary"
	"math/bits"
	"slices"
)

var camelliaBox = tableBox("" +
	"70822cecb327c0e5e4855735ea0cae4123ef6b934519a521ed0e4f4e1d6592bd" +
	"86b8af8f7ceb1fce3e30dc5f5ec50b1aa6e139cad5475d3dd9015ad651566c4d" +
	"8b0d9a66fbccb02d74122b20f0b18499df4ccbc2347e76056db7a931d11704d7" +
	"14583a61de1b111c320f9c165318f222fe44cfb2c3b57a912408e8a860fc6950" +
	"aad0a07da1896297545b1e95e0ff64d210c40048a3f775db8a03e6da093fdd94" +
	"875c8302cd4a90337367f6f39d7fbfe2529bd826c837c63b81966f4b13be632e" +
	"e979a78c9f6ebc8e29f5f9b62ffdb4597898066ae74671bad425ab4288a28dfa" +
	"7207b955f8eeac0a36492a683c38f1a44028d37bbbc943c115e3adf477c7809e")

var camelliaSigma = [...]uint64{
	0xa09e667f3bcc908b, 0xb67ae8584caa73b2, 0xc6ef372fe94f82be,
	0x54ff53a5f1d36f1c, 0x10e527fade682d1d, 0xb05688c2b3e6c1fd,
}

// NewCamellia returns the cipher of RFC 3713.
func NewCamellia(key []byte) (cipher.Block, error) {
	var kr uint128
	switch len(key) {
	case 16:
	case 24:
		kr.high = binary.BigEndian.Uint64(key[16:])
		kr.low = ^kr.high
	case 32:
		kr = load128(key[16:])
	default:
		return nil, badKeySize("Camellia", key)
	}
	keys := camelliaSubkeys(load128(key), kr, len(key) > 16)
	// Decryption takes the subkeys backwards, but each pair of whitening keys in its own order.
	backwards := slices.Clone(keys)
	slices.Reverse(backwards)
	slices.Reverse(backwards[:2])
	slices.Reverse(backwards[len(backwards)-2:])
	return &symmetric[uint64]{camelliaCrypt, keys, backwards}, nil
}

// camelliaSubkeys returns the subkeys in the order in which encryption uses them.
func camelliaSubkeys(kl, kr uint128, longKey bool) []uint64 {
	ka := camelliaTwoRounds(kl.xor(kr), camelliaSigma[0:])
	ka = camelliaTwoRounds(ka.xor(kl), camelliaSigma[2:])
	kb := camelliaTwoRounds(ka.xor(kr), camelliaSigma[4:])
	var keys []uint64
	add := func(rotation int, sources ...uint128) {
		for _, source := range sources {
			rotated := source.rotateLeft(rotation)
			keys = append(keys, rotated.high, rotated.low)
		}
	}
	if longKey {
		add(0, kl, kb)
		add(15, kr, ka)
		add(30, kr, kb)
		add(45, kl, ka)
		add(60, kl, kr, kb)
		add(77, kl, ka)
		add(94, kr, ka)
		add(111, kl, kb)
		return keys
	}
	add(0, kl, ka)
	add(15, kl, ka)
	add(30, ka)
	add(45, kl)
	keys = append(keys, ka.rotateLeft(45).high, kl.rotateLeft(60).low)
	add(60, ka)
	add(77, kl)
	add(94, kl, ka)
	add(111, kl, ka)
	return keys
}

func camelliaCrypt(keys []uint64, d uint128) uint128 {
	d = d.xor(uint128{keys[0], keys[1]})
	for i := 2; i < len(keys)-2; i += 2 {
		if i%8 == 0 { // after every six rounds
			d = uint128{camelliaFL(d.high, keys[i]), camelliaFLInverse(d.low, keys[i+1])}
		} else {
			d = camelliaTwoRounds(d, keys[i:])
		}
	}
	last := keys[len(keys)-2:]
	return uint128{d.low ^ last[0], d.high ^ last[1]}
}

func camelliaTwoRounds(d uint128, keys []uint64) uint128 {
	d.low ^= camelliaF(d.high ^ keys[0])
	d.high ^= camelliaF(d.low ^ keys[1])
	return d
}

func camelliaF(x uint64) uint64 {
	t1 := camelliaBox[byte(x>>56)]
	t2 := bits.RotateLeft8(camelliaBox[byte(x>>48)], 1)
	t3 := bits.RotateLeft8(camelliaBox[byte(x>>40)], 7)
	t4 := camelliaBox[bits.RotateLeft8(byte(x>>32), 1)]
	t5 := bits.RotateLeft8(camelliaBox[byte(x>>24)], 1)
	t6 := bits.RotateLeft8(camelliaBox[byte(x>>16)], 7)
	t7 := camelliaBox[bits.RotateLeft8(byte(x>>8), 1)]
	t8 := camelliaBox[byte(x)]
	return binary.BigEndian.Uint64([]byte{
		t1 ^ t3 ^ t4 ^ t6 ^ t7 ^ t8,
		t1 ^ t2 ^ t4 ^ t5 ^ t7 ^ t8,
		t1 ^ t2 ^ t3 ^ t5 ^ t6 ^ t8,
		t2 ^ t3 ^ t4 ^ t5 ^ t6 ^ t7,
		t1 ^ t2 ^ t6 ^ t7 ^ t8,
		t2 ^ t3 ^ t5 ^ t7 ^ t8,
		t3 ^ t4 ^ t5 ^ t6 ^ t8,
		t1 ^ t4 ^ t5 ^ t6 ^ t7,
	})
}

func camelliaFL(x, key uint64) uint64 {
	x ^= uint64(bits.RotateLeft32(uint32((x&key)>>32), 1))
	return x ^ (x|key)<<32
}

func camelliaFLInverse(y, key uint64) uint64 {
	y ^= (y | key) << 32
	return y ^ uint64(bits.RotateLeft32(uint32((y&key)>>32), 1))
}
