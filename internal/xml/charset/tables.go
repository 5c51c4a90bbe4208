package charset

import (
	"bytes"
	"encoding/binary"
	"strings"
	"sync"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/ianaindex"
)

// The tables of x/text are the web's, which read most names as a vendor's
// superset. This file lists each code that libxml2 and the JDK both read as
// another character. A code that they refuse, or disagree on, stays as x/text has it.

// A block maps codes to consecutive characters, starting at char. A code is a
// character's bytes as a big-endian number. Each row of the block runs from the
// last byte of first to the last byte of last.
type block struct {
	first, last uint32
	char        rune
}

// notATrailByte is DEL, which no encoding uses inside a character.
const notATrailByte = 0x7F

// A correction is what one encoding reads differently from x/text.
type correction struct {
	split  splitter
	shifts bool // it has escape sequences, as only ISO-2022-JP does
	chars  map[uint32]rune
	codes  map[rune]uint32 // the reverse of chars
	leads  [256]bool       // the bytes that a code in chars begins with
}

// corrects returns a correction that is built when it is first needed.
func corrects(split splitter, blocks ...block) func() *correction {
	return sync.OnceValue(func() *correction {
		c := &correction{split: split, chars: map[uint32]rune{}, codes: map[rune]uint32{}}
		c.shifts = split([]byte(toASCII), inASCII) > 1
		for _, b := range blocks {
			c.add(b)
		}
		return c
	})
}

func (c *correction) add(b block) {
	char := b.char
	for code := b.first; code <= b.last; code++ {
		trail := byte(code)
		if trail < byte(b.first) || trail > byte(b.last) || trail == notATrailByte {
			continue
		}
		c.chars[code] = char
		c.codes[char] = code
		c.leads[codeBytes(code)[0]] = true
		char++
	}
}

func codeBytes(code uint32) []byte {
	return bytes.TrimLeft(binary.BigEndian.AppendUint32(nil, code), "\x00")
}

func codeOf(unit []byte) (code uint32) {
	for _, b := range unit {
		code = code<<8 | uint32(b)
	}
	return code
}

func one(code uint32, char rune) block { return block{code, code, char} }

var (
	// ISO 8859 leaves these bytes to the C1 controls.
	iso8859     = corrects(splitBytes, block{0x80, 0x9F, 0x80})
	koi8U       = corrects(splitBytes, one(0xAE, '╝'), one(0xBE, '╬'))
	macCyrillic = corrects(splitBytes, one(0xFF, '¤'))

	// JIS X 0208 has the wave dash, the double vertical line and the minus, cent,
	// pound and not signs where Windows has characters that look like them.
	shiftJIS = corrects(splitShiftJIS,
		one(0x8160, 0x301C), one(0x8161, 0x2016), one(0x817C, 0x2212),
		one(0x8191, 0x00A2), one(0x8192, 0x00A3), one(0x81CA, 0x00AC))
	eucJP = corrects(splitEUCJP,
		one(0xA1C1, 0x301C), one(0xA1C2, 0x2016), one(0xA1DD, 0x2212),
		one(0xA1F1, 0x00A2), one(0xA1F2, 0x00A3), one(0xA2CC, 0x00AC))
	iso2022JP = corrects(splitISO2022JP,
		one(0x2141, 0x301C), one(0x2142, 0x2016), one(0x215D, 0x2212),
		one(0x2171, 0x00A2), one(0x2172, 0x00A3), one(0x224C, 0x00AC),
		one('\\', '¥'), one('~', '‾')) // in JIS X 0201 Roman

	// The user-defined characters go to the Private Use Area.
	windows31J = corrects(splitShiftJIS, block{0xF040, 0xF9FC, 0xE000})

	eucKR  = corrects(splitPairs, one(0xA2E8, 0x327E))
	gb2312 = corrects(splitPairs, one(0xA1A4, 0x30FB), one(0xA1AA, 0x2015))

	big5HKSCS = corrects(splitPairs,
		one(0xA145, 0x2022), one(0xA14E, 0xFF64), one(0xA1C2, 0x203E), one(0xA1E3, 0x223C),
		one(0xA1F2, 0x2641), one(0xA1F3, 0x2609), one(0xA241, 0xFF0F), one(0xA242, 0xFF3C),
		one(0xA244, 0x00A5), one(0xA246, 0x00A2), one(0xA247, 0x00A3))

	gb18030 = corrects(splitGB18030, []block{
		// The three user-defined areas.
		{0xAAA1, 0xAFFE, 0xE000}, {0xF8A1, 0xFEFE, 0xE234}, {0xA140, 0xA7A0, 0xE4C6},
		// The gaps of GBK, which go to the Private Use Area too.
		{0xA2AB, 0xA2B0, 0xE766}, {0xA2E4, 0xA2E4, 0xE76D}, {0xA2EF, 0xA2F0, 0xE76E}, {0xA2FD, 0xA2FE, 0xE770},
		{0xA4F4, 0xA4FE, 0xE772}, {0xA5F7, 0xA5FE, 0xE77D}, {0xA6B9, 0xA6C0, 0xE785}, {0xA6F6, 0xA6FE, 0xE797},
		{0xA7C2, 0xA7D0, 0xE7A0}, {0xA7F2, 0xA7FE, 0xE7AF}, {0xA896, 0xA8A0, 0xE7BC}, {0xA8C1, 0xA8C4, 0xE7C9},
		{0xA8EA, 0xA8FE, 0xE7CD}, {0xA958, 0xA958, 0xE7E2}, {0xA95B, 0xA95B, 0xE7E3}, {0xA95D, 0xA95F, 0xE7E4},
		{0xA997, 0xA9A3, 0xE7F4}, {0xA9F0, 0xA9FE, 0xE801}, {0xD7FA, 0xD7FE, 0xE810}, one(0x8135F437, 0xE7C7),
		// What later editions moved out of that area.
		one(0xA6D9, 0xFE10), one(0xA6DA, 0xFE12), one(0xA6DB, 0xFE11), {0xA6DC, 0xA6DF, 0xFE13},
		{0xA6EC, 0xA6ED, 0xFE17}, one(0xA6F3, 0xFE19), one(0xA8BC, 0x1E3F), one(0xFE59, 0x9FB4),
		one(0xFE61, 0x9FB5), {0xFE66, 0xFE67, 0x9FB6}, one(0xFE6D, 0x9FB8), one(0xFE7E, 0x9FB9),
		one(0xFE90, 0x9FBA), one(0xFEA0, 0x9FBB),
	}...)
)

// corrections goes by the squeezed name, since x/text has one table for names
// that others tell apart, such as Shift_JIS and Windows-31J.
var corrections = map[string]func() *correction{
	"shiftjis": shiftJIS, "sjis": shiftJIS, "mskanji": shiftJIS, "csshiftjis": shiftJIS,
	"windows31j": windows31J, "ms932": windows31J, "cp932": windows31J, "windows932": windows31J,
	"eucjp": eucJP, "cseucpkdfmtjapanese": eucJP,
	"iso2022jp": iso2022JP, "csiso2022jp": iso2022JP,
	"euckr": eucKR, "cseuckr": eucKR,
	"gb2312": gb2312, "csgb2312": gb2312, "euccn": gb2312,
	"gb18030": gb18030, "csgb18030": gb18030,
	"koi8u": koi8U, "cskoi8u": koi8U,
	"big5hkscs":   big5HKSCS,
	"maccyrillic": macCyrillic,
	"iso885911":   iso8859, // x/text reads it as windows-874
}

// correctionOf returns the correction of codec under the squeezed name key, or nil.
func correctionOf(key string, codec encoding.Encoding) *correction {
	if build, ok := corrections[key]; ok {
		return build()
	}
	if codec == charmap.ISO8859_1 || codec == charmap.ISO8859_9 {
		return nil // x/text has the C1 controls in these two
	}
	if name, _ := ianaindex.MIME.Name(codec); strings.HasPrefix(name, "ISO-8859-") {
		return iso8859()
	}
	return nil
}
