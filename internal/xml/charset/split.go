package charset

import "bytes"

// A splitter returns the size of the character or escape sequence that src
// begins with, which may be more than src has. It need be right only for valid
// input, since the decoder refuses the rest.
type splitter func(src []byte, state shift) int

func splitBytes([]byte, shift) int { return 1 }

func splitPairs(src []byte, _ shift) int {
	if src[0] <= 0x80 {
		return 1
	}
	return 2
}

func splitShiftJIS(src []byte, state shift) int {
	if 0xA1 <= src[0] && src[0] <= 0xDF { // half-width katakana
		return 1
	}
	return splitPairs(src, state)
}

func splitEUCJP(src []byte, state shift) int {
	if src[0] == 0x8F { // JIS X 0212
		return 3
	}
	return splitPairs(src, state)
}

func splitGB18030(src []byte, state shift) int {
	size := splitPairs(src, state)
	if size == 2 && len(src) > 1 && '0' <= src[1] && src[1] <= '9' {
		return 4
	}
	return size
}

func splitISO2022JP(src []byte, state shift) int {
	switch {
	case bytes.HasPrefix(src, []byte(toJIS0212[:3])):
		return len(toJIS0212)
	case src[0] == escape:
		return len(toASCII)
	case src[0] != '\n' && state.isDoubleByte():
		return 2
	}
	return 1
}

// A shift is the character set that is in force in ISO-2022-JP (RFC 1468).
type shift uint8

const (
	inASCII shift = iota
	inRoman
	inKatakana
	inJIS0208
	inJIS0212
)

const (
	escape    = 0x1B
	toASCII   = "\x1B(B"
	toRoman   = "\x1B(J"
	toJIS0208 = "\x1B$B"
	toJIS0212 = "\x1B$(D"
)

func (s shift) isDoubleByte() bool { return s == inJIS0208 || s == inJIS0212 }

// after returns the state that follows a character or an escape sequence.
func (s shift) after(unit []byte) shift {
	switch string(unit) {
	case toASCII:
		return inASCII
	case toRoman:
		return inRoman
	case "\x1B(I":
		return inKatakana
	case toJIS0208, "\x1B$@":
		return inJIS0208
	case toJIS0212:
		return inJIS0212
	case "\n":
		if s.isDoubleByte() { // as x/text's decoder does
			return inASCII
		}
	}
	return s
}
