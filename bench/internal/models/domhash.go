package models

import (
	"encoding/binary"
	"slices"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// The DOM's node types.
const (
	elementNode  = 1
	attrNode     = 2
	textNode     = 3
	procInstNode = 7
)

// domHash is RFC 2803. Numbers take four bytes, big-endian, strings are
// UTF-16BE, and a name ends in two zero bytes:
//
//	text         h(3 ‖ data)
//	instruction  h(7 ‖ target ‖ data)
//	attribute    h(2 ‖ name ‖ value)
//	element      h(1 ‖ name ‖ count ‖ attributes' digests ‖ count ‖ children's digests)
//
// With trim it is XHASH.
type domHash struct {
	trim bool // drop white space around each text, unless xml:space preserves it
	open []domElement
}

type domElement struct {
	from     int
	children int // where their digests begin, just after their count
	trim     bool
}

func (d *domHash) start(s *stack, el *event.Element) {
	from := len(s.buf)
	s.buf = appendDOMName(append(s.buf, 0, 0, 0, elementNode), &el.Name)
	s.buf = binary.BigEndian.AppendUint32(s.buf, uint32(len(el.Attrs)))
	trim := d.trim
	if len(d.open) > 0 {
		trim = d.open[len(d.open)-1].trim
	}
	for _, a := range s.sorted(el) {
		at := len(s.buf)
		s.buf = appendUTF16(appendDOMName(append(s.buf, 0, 0, 0, attrNode), &a.Name), a.Value)
		s.fold(at)
		if d.trim && a.Is(event.XMLNamespace, "space") {
			trim = a.Value != "preserve"
		}
	}
	s.buf = append(s.buf, 0, 0, 0, 0)
	d.open = append(d.open, domElement{from, len(s.buf), trim})
}

func (d *domHash) end(s *stack) {
	el := pop(&d.open)
	binary.BigEndian.PutUint32(s.buf[el.children-4:], uint32((len(s.buf)-el.children)/s.h.Size()))
	s.fold(el.from)
}

func (d *domHash) text(s *stack, text string) {
	if d.open[len(d.open)-1].trim {
		text = xmlchar.Trim(text)
		if text == "" {
			return
		}
	}
	at := len(s.buf)
	s.buf = appendUTF16(append(s.buf, 0, 0, 0, textNode), text)
	s.fold(at)
}

func (d *domHash) procInst(s *stack, target, data string) {
	at := len(s.buf)
	s.buf = appendUTF16(append(s.buf, 0, 0, 0, procInstNode), target)
	s.buf = appendUTF16(append(s.buf, 0, 0), data)
	s.fold(at)
}

func appendDOMName(buf []byte, n *event.Name) []byte {
	if n.Space != "" {
		buf = append(appendUTF16(buf, n.Space), 0, ':')
	}
	return append(appendUTF16(buf, n.Local), 0, 0)
}

func appendUTF16(buf []byte, s string) []byte {
	buf = slices.Grow(buf, 2*len(s))
	ascii := 0
	room := buf[len(buf) : len(buf)+2*len(s)]
	for ; ascii < len(s) && s[ascii] < utf8.RuneSelf; ascii++ {
		binary.BigEndian.PutUint16(room[2*ascii:], uint16(s[ascii]))
	}
	buf = buf[:len(buf)+2*ascii]
	for _, r := range s[ascii:] {
		if r > 0xFFFF {
			var high rune
			high, r = utf16.EncodeRune(r)
			buf = binary.BigEndian.AppendUint16(buf, uint16(high))
		}
		buf = binary.BigEndian.AppendUint16(buf, uint16(r))
	}
	return buf
}
