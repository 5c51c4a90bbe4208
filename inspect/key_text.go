package inspect

import "github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"

// A keyText tells free text in KeyInfo from a key, certificate or number.
type keyText struct {
	free  bool // it is a name, or is not base64 in long lines
	run   int  // the length of the current line
	short bool // a line has been short, which only the last may be
}

// shortLine is longer than most words, and shorter than any encoder's lines.
const shortLine = 32

func (k *keyText) read(text string) {
	for _, c := range text {
		if xmlchar.IsSpaceRune(c) {
			k.short = k.short || k.run > 0 && k.run < shortLine
			k.run = 0
			continue
		}
		encoded := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '+' || c == '/' || c == '='
		k.free = k.free || k.short || !encoded
		k.run++
	}
}
