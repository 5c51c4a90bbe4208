package parse

import (
	"math/bits"

	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// These loops take eight bytes at a time. (x-ones)&^x has the high bit set in a
// byte that is zero; a borrow can set it in higher bytes too, but never in a lower one.
const ones, highs = 0x0101010101010101, 0x8080808080808080

// textEnd returns the first of < > & and CR in s[i:].
func textEnd(s string, i int) int {
	for ; len(s)-i >= 8; i += 8 {
		w := xmlchar.Word(s[i:])
		a, b, c := (w|2*ones)^'>'*ones, w^'&'*ones, w^'\r'*ones // "<" and ">" differ in one bit
		if found := ((a-ones)&^a | (b-ones)&^b | (c-ones)&^c) & highs; found != 0 {
			return i + bits.TrailingZeros64(found)/8
		}
	}
	for i < len(s) && s[i]|2 != '>' && s[i] != '&' && s[i] != '\r' {
		i++
	}
	return i
}

// valueEnd returns the first of " & < and the control characters in s[i:].
func valueEnd(s string, i int) int {
	for ; len(s)-i >= 8; i += 8 {
		w := xmlchar.Word(s[i:])
		a, b := (w|4*ones)^'&'*ones, w^'<'*ones // a quote and "&" differ in one bit
		if found := ((a-ones)&^a | (b-ones)&^b | (w-' '*ones)&^w) & highs; found != 0 {
			return i + bits.TrailingZeros64(found)/8
		}
	}
	for i < len(s) && s[i]|4 != '&' && s[i] != '<' && s[i] >= ' ' {
		i++
	}
	return i
}
