package sigpart

import (
	"encoding/base64"

	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// A DERText tells the encoded text that belongs in the zones KeyData and PropertyData from words
// that someone has put there. Its zero value has read nothing.
type DERText struct {
	head    [headDigits]byte
	digits  int
	padding int
	foreign bool

	line     int  // the length of the current line
	hasShort bool // a line has been short, which only the last may be
}

// shortLine is longer than most words, and shorter than any encoder's lines. Words are base64 too.
const shortLine = 32

// headDigits decode to a tag and a length of up to four octets.
const headDigits = 8

// Read takes the next piece of the text.
func (d *DERText) Read(text string) {
	for _, c := range text {
		isDigit := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '+' || c == '/'
		switch {
		case xmlchar.IsSpaceRune(c):
			d.hasShort = d.hasShort || d.line > 0 && d.line < shortLine
			d.line = 0
		case c == '=':
			d.padding++
		case !isDigit || d.padding > 0 || d.hasShort:
			d.foreign = true
		default:
			d.line++
			if d.digits < headDigits {
				d.head[d.digits] = byte(c)
			}
			d.digits++
		}
	}
}

// IsBase64 reports whether all that has been read is base64 in long lines.
func (d *DERText) IsBase64() bool { return !d.foreign }

// IsWhole reports whether all that has been read is the base64 of exactly one ASN.1 SEQUENCE.
func (d *DERText) IsWhole() bool {
	const sequence, longForm = 0x30, 0x80
	head, err := base64.StdEncoding.DecodeString(string(d.head[:]))
	if d.foreign || err != nil || d.padding > 2 || (d.digits+d.padding)%4 != 0 || head[0] != sequence {
		return false
	}
	size := int64(base64.RawStdEncoding.DecodedLen(d.digits))
	if head[1] < longForm {
		return size == 2+int64(head[1])
	}
	count := int(head[1] - longForm)
	if count > len(head)-2 {
		return false
	}
	var length int64
	for _, octet := range head[2 : 2+count] {
		length = length<<8 | int64(octet)
	}
	return count == 0 || size == int64(2+count)+length // BER's indefinite length says nothing of the size.
}
