package charset

import (
	"encoding/binary"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/transform"
)

// A utf16Decoder does the work of x/text's several times as fast, by taking
// ASCII, which most of any XML is, eight characters at a time.
type utf16Decoder struct {
	transform.NopResetter
	bigEndian bool
}

const unitSize = 2

func (d utf16Decoder) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	for {
		n := d.copyASCII(dst[nDst:], src[nSrc:])
		nDst += n
		nSrc += n * unitSize
		if nSrc == len(src) {
			return nDst, nSrc, nil
		}
		char, size := d.char(src[nSrc:])
		if size == 0 && !atEOF {
			return nDst, nSrc, transform.ErrShortSrc
		}
		if len(dst)-nDst < max(utf8.RuneLen(char), 1) {
			return nDst, nSrc, transform.ErrShortDst
		}
		if utf8.ValidRune(char) {
			nDst += utf8.EncodeRune(dst[nDst:], char)
		} else {
			dst[nDst] = invalid
			nDst++
		}
		if size == 0 {
			return nDst, len(src), nil
		}
		nSrc += size
	}
}

// char returns the first character of src, or a surrogate that has no partner.
// If src ends inside the character, it returns -1 and no size.
func (d utf16Decoder) char(src []byte) (char rune, size int) {
	if len(src) < unitSize {
		return -1, 0
	}
	first := d.unit(src)
	if !utf16.IsSurrogate(first) {
		return first, unitSize
	}
	if len(src) < 2*unitSize {
		return -1, 0
	}
	if pair := utf16.DecodeRune(first, d.unit(src[unitSize:])); pair != utf8.RuneError {
		return pair, 2 * unitSize
	}
	return first, unitSize
}

func (d utf16Decoder) unit(src []byte) rune {
	if d.bigEndian {
		return rune(binary.BigEndian.Uint16(src))
	}
	return rune(binary.LittleEndian.Uint16(src))
}

// copyASCII converts groups of eight ASCII characters for as long as it finds
// them, and returns the number of characters.
func (d utf16Decoder) copyASCII(dst, src []byte) int {
	notASCII, drop := uint64(0xFF80_FF80_FF80_FF80), 0
	if d.bigEndian {
		notASCII, drop = 0x80FF_80FF_80FF_80FF, 8
	}
	room := len(dst)
	for len(dst) >= 8 && len(src) >= 8*unitSize {
		first := binary.LittleEndian.Uint64(src)
		second := binary.LittleEndian.Uint64(src[8:])
		if (first|second)&notASCII != 0 {
			break
		}
		binary.LittleEndian.PutUint32(dst, evenBytes(first>>drop))
		binary.LittleEndian.PutUint32(dst[4:], evenBytes(second>>drop))
		dst = dst[8:]
		src = src[8*unitSize:]
	}
	return room - len(dst)
}

// evenBytes packs bytes 0, 2, 4 and 6 of a word whose other bytes are zero.
func evenBytes(word uint64) uint32 {
	pairs := word | word>>8
	return uint32(pairs&0xFFFF | pairs>>16&0xFFFF_0000)
}
