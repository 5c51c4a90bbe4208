package primitive

import (
	"crypto/cipher"
	"encoding/binary"
	"fmt"
	"math/bits"
)

var rc2Pi = tableBox("" +
	"d978f9c419ddb5ed28e9fd794aa0d89dc67e37832b76538e624c6488448bfba2" +
	"179a59f587b34f1361456d8d09817d32bd8f40eb86b77b0bf09521225c6b4e82" +
	"54d66593ce60b21c7356c014a78cf1dc1275ca1f3bbee4d1423dd430a33cb626" +
	"6fbf0eda4669075727f21d9bbc944303f811c7f690ef3ee706c3d52fc8661ed7" +
	"08e8eade8052eef784aa72ac354d6a2a961ad2715a1549744b9fd05e0418a4ec" +
	"c2e0416e0f51cbcc2491af50a1f47039997c3a8523b8b47afc02365b25559731" +
	"2d5dfa98e38a92ae05df2910676cbac9d300e6cfe19ea82c6316013f58e289a9" +
	"0d38341bab33ffb0bb480c5fb9b1cd2ec5f3db47e5a59c770aa62068fe7fc1ad")

var rc2Rotations = [4]int{1, 2, 3, 5}

const rc2MixingRounds = 16

// rc2 is an expanded key.
type rc2 [64]uint16

// NewRC2 returns the cipher of RFC 2268, with an effective key length in whole bytes.
func NewRC2(key []byte, effectiveBytes int) (cipher.Block, error) {
	var l [128]byte
	if len(key) < 1 || len(key) > len(l) {
		return nil, badKeySize("RC2", key)
	}
	if effectiveBytes < 1 || effectiveBytes > len(l) {
		return nil, fmt.Errorf("RC2 has no effective key length of %d bytes", effectiveBytes)
	}
	copy(l[:], key)
	for i := len(key); i < len(l); i++ {
		l[i] = rc2Pi[l[i-1]+l[i-len(key)]]
	}
	first := len(l) - effectiveBytes
	l[first] = rc2Pi[l[first]]
	for i := first - 1; i >= 0; i-- {
		l[i] = rc2Pi[l[i+1]^l[i+effectiveBytes]]
	}
	k := new(rc2)
	for i := range k {
		k[i] = binary.LittleEndian.Uint16(l[2*i:])
	}
	return k, nil
}

func (k *rc2) BlockSize() int { return 8 }

func (k *rc2) Encrypt(dst, src []byte) {
	r := loadRC2Block(src)
	for round := range rc2MixingRounds {
		for i := range r {
			r[i] = bits.RotateLeft16(r[i]+k[4*round+i]+r.mixed(i), rc2Rotations[i])
		}
		if rc2MashesAfter(round) {
			for i := range r {
				r[i] += k[r.before(i, 1)%64]
			}
		}
	}
	r.store(dst)
}

func (k *rc2) Decrypt(dst, src []byte) {
	r := loadRC2Block(src)
	for round := rc2MixingRounds - 1; round >= 0; round-- {
		if rc2MashesAfter(round) {
			for i := len(r) - 1; i >= 0; i-- {
				r[i] -= k[r.before(i, 1)%64]
			}
		}
		for i := len(r) - 1; i >= 0; i-- {
			r[i] = bits.RotateLeft16(r[i], -rc2Rotations[i]) - k[4*round+i] - r.mixed(i)
		}
	}
	r.store(dst)
}

func rc2MashesAfter(round int) bool { return round == 4 || round == 10 }

type rc2Block [4]uint16

func loadRC2Block(b []byte) *rc2Block {
	r := new(rc2Block)
	for i := range r {
		r[i] = binary.LittleEndian.Uint16(b[2*i:])
	}
	return r
}

func (r *rc2Block) store(b []byte) {
	for i, word := range r {
		binary.LittleEndian.PutUint16(b[2*i:], word)
	}
}

// before returns R[i-n].
func (r *rc2Block) before(i, n int) uint16 { return r[(i+len(r)-n)%len(r)] }

func (r *rc2Block) mixed(i int) uint16 {
	return r.before(i, 1)&r.before(i, 2) + ^r.before(i, 1)&r.before(i, 3)
}
