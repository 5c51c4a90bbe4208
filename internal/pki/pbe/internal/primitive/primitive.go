// Package primitive has the ciphers and hashes with which OpenSSL can protect a key file, and which neither Go nor
// x/crypto exports.
//
// They are written to be short, and are neither fast nor constant-time. They serve only to open the user's own key
// file, once: no signature is made or checked with them. Package keyfile's tests hold each against OpenSSL.
package primitive

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math/bits"
)

// An sbox is a permutation of the bytes.
type sbox [256]byte

// tableBox reads an S-box that its standard gives as a table.
func tableBox(table string) *sbox {
	box := new(sbox)
	if n, err := hex.Decode(box[:], []byte(table)); err != nil || n != len(box) {
		panic("primitive: malformed S-box")
	}
	return box
}

// powerBox computes the S-box x ↦ M·x^exponent + constant over GF(2⁸), where M has the given columns.
func powerBox(polynomial, exponent uint, columns [8]byte, constant byte) *sbox {
	box := new(sbox)
	for x := range box {
		power := byte(1)
		for range exponent {
			power = multiply(power, byte(x), polynomial)
		}
		box[x] = constant
		for bit, column := range columns {
			box[x] ^= column * (power >> bit & 1)
		}
	}
	return box
}

func (s *sbox) inverse() *sbox {
	box := new(sbox)
	for x, y := range s {
		box[y] = byte(x)
	}
	return box
}

// multiply multiplies in the GF(2⁸) that the polynomial defines.
func multiply(a, b byte, polynomial uint) byte {
	var product uint
	for bit := 7; bit >= 0; bit-- {
		product <<= 1
		product ^= polynomial * (product >> 8)
		product ^= uint(a) * uint(b>>bit&1)
	}
	return byte(product)
}

// A uint128 is a big-endian block of 16 bytes.
type uint128 struct{ high, low uint64 }

func load128(b []byte) uint128 {
	return uint128{binary.BigEndian.Uint64(b), binary.BigEndian.Uint64(b[8:])}
}

func (x uint128) store(b []byte) {
	binary.BigEndian.PutUint64(b, x.high)
	binary.BigEndian.PutUint64(b[8:], x.low)
}

func (x uint128) xor(y uint128) uint128 { return uint128{x.high ^ y.high, x.low ^ y.low} }

// rotateLeft takes n from 0 to 127.
func (x uint128) rotateLeft(n int) uint128 {
	if n >= 64 {
		return uint128{x.low, x.high}.rotateLeft(n - 64)
	}
	return uint128{x.high<<n | x.low>>(64-n), x.low<<n | x.high>>(64-n)}
}

// xorRotations returns the exclusive or of x and of x rotated left by each amount.
func xorRotations(x uint32, amounts ...int) uint32 {
	sum := x
	for _, n := range amounts {
		sum ^= bits.RotateLeft32(x, n)
	}
	return sum
}

func badKeySize(cipher string, key []byte) error {
	return fmt.Errorf("%s takes no key of %d bytes", cipher, len(key))
}

// A symmetric cipher decrypts as it encrypts, but with other round keys. Its blocks have 16 bytes.
type symmetric[K uint32 | uint64 | uint128] struct {
	crypt                  func(keys []K, block uint128) uint128
	encryption, decryption []K
}

func (c *symmetric[K]) BlockSize() int          { return 16 }
func (c *symmetric[K]) Encrypt(dst, src []byte) { c.crypt(c.encryption, load128(src)).store(dst) }
func (c *symmetric[K]) Decrypt(dst, src []byte) { c.crypt(c.decryption, load128(src)).store(dst) }
