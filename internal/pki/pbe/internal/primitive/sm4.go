package primitive

import (
	"crypto/cipher"
	"slices"
)

var sm4Box = tableBox("" +
	"d690e9fecce13db716b614c228fb2c052b679a762abe04c3aa44132649860699" +
	"9c4250f491ef987a33540b43edcfac62e4b31ca9c908e89580df94fa758f3fa6" +
	"4707a7fcf37317ba83593c19e6854fa8686b81b27164da8bf8eb0f4b70569d35" +
	"1e240e5e6358d1a225227c3b01217887d40046579fd327524c3602e7a0c4c89e" +
	"eabf8ad240c738b5a3f7f2cef96115a1e0ae5da49b341a55ad933230f58cb1e3" +
	"1df6e22e8266ca60c02923ab0d534e6fd5db3745defd8e2f03ff6a726d6c5b51" +
	"8d1baf92bbddbc7f11d95c411f105ad80ac13188a5cd7bbd2d74d012b8e5b4b0" +
	"8969974a0c96777e65b9f109c56ec68418f07dec3adc4d2079ee5f3ed7cb3948")

var sm4FamilyKey = uint128{0xa3b1bac656aa3350, 0x677d9197b27022dc}

// NewSM4 returns the cipher of GB/T 32907.
func NewSM4(key []byte) (cipher.Block, error) {
	const rounds = 32
	if len(key) != 16 {
		return nil, badKeySize("SM4", key)
	}
	k := load128(key).xor(sm4FamilyKey)
	keys := make([]uint32, rounds)
	for i := range keys {
		var constant uint32
		for j := range 4 {
			constant = constant<<8 | uint32(byte(7*(4*i+j)))
		}
		k = sm4Round(k, constant, 13, 23)
		keys[i] = uint32(k.low)
	}
	backwards := slices.Clone(keys)
	slices.Reverse(backwards)
	return &symmetric[uint32]{sm4Crypt, keys, backwards}, nil
}

func sm4Crypt(keys []uint32, x uint128) uint128 {
	for _, key := range keys {
		x = sm4Round(x, key, 2, 10, 18, 24)
	}
	// The output is the four words in reverse.
	return uint128{x.low<<32 | x.low>>32, x.high<<32 | x.high>>32}
}

// sm4Round drops the first of four words and appends a new one. The rotations define the linear transform.
func sm4Round(x uint128, key uint32, rotations ...int) uint128 {
	sum := uint32(x.high) ^ uint32(x.low>>32) ^ uint32(x.low) ^ key
	var substituted uint32
	for shift := 0; shift < 32; shift += 8 {
		substituted |= uint32(sm4Box[byte(sum>>shift)]) << shift
	}
	x = x.rotateLeft(32)
	x.low ^= uint64(xorRotations(substituted, rotations...))
	return x
}
