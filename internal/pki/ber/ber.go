// Package ber rewrites the Basic Encoding Rules of X.690 so that a DER reader can read them. PKCS#12 files and
// timestamp tokens may be BER, and Go's readers take DER alone.
package ber

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"
)

// maxDepth bounds nesting. A timestamp token has about 20 levels. A byte is moved once for each level above it, so
// this also keeps the work linear.
const maxDepth = 64

// The parts of identifier and length octets (X.690, 8.1.2 and 8.1.3).
const (
	constructed   = 0x20
	highTagNumber = 0x1f
	maxTagOctets  = 5
	more          = 0x80 // Another octet of the tag number follows.
	longForm      = 0x80
	reservedForm  = 0xff
)

// Universal tags.
const (
	endOfContents    = 0
	bitString        = 3
	octetString      = 4
	objectDescriptor = 7
	utf8String       = 12
	numericString    = 18 // The other character strings and the times follow, up to universalString.
	universalString  = 28
	bmpString        = 30
)

var (
	errTruncated = errors.New("the ASN.1 data ends too soon")
	errBitString = errors.New("an ASN.1 bit string has a malformed segment")
)

// ToDER rewrites one ASN.1 value with definite, minimal lengths and with primitive strings. DER comes back unchanged,
// in a new slice. Data after the value is an error.
//
// Only the framing changes: the contents of primitive values and the order within a SET stay as they are. An
// implicitly tagged string cannot be told from a structure without its schema, so it stays constructed, and its
// reader joins the segments. ASN.1 inside an OCTET STRING needs a call of its own.
func ToDER(data []byte) ([]byte, error) {
	der, rest, err := Cut(data)
	if err != nil {
		return nil, err
	}
	if len(rest) > 0 {
		return nil, fmt.Errorf("%d bytes follow the ASN.1 value", len(rest))
	}
	return der, nil
}

// Cut is [ToDER] for the first value in data, and also returns what follows it.
func Cut(data []byte) (der, rest []byte, err error) {
	c := converter{out: make([]byte, 0, len(data))}
	rest, err = c.value(data, 1)
	return c.out, rest, err
}

// A header is the identifier and length octets of a value.
type header struct {
	tag        []byte
	length     int
	indefinite bool
}

func (h header) isConstructed() bool { return h.tag[0]&constructed != 0 }

// primitiveTag is the first identifier octet of the value's primitive form.
func (h header) primitiveTag() byte { return h.tag[0] &^ constructed }

func (h header) isString() bool {
	switch tag := h.primitiveTag(); tag {
	case bitString, octetString, objectDescriptor, utf8String, bmpString:
		return true
	default:
		return numericString <= tag && tag <= universalString
	}
}

// readHeader returns the header at the start of data and what follows it, which holds at least length bytes.
func readHeader(data []byte, depth int) (header, []byte, error) {
	if depth > maxDepth {
		return header{}, nil, fmt.Errorf("the ASN.1 data is nested more than %d deep", maxDepth)
	}
	size, err := tagSize(data)
	if err != nil {
		return header{}, nil, err
	}
	h := header{tag: data[:size]}
	form := data[size]
	data = data[size+1:]
	switch {
	case h.primitiveTag() == endOfContents:
		return header{}, nil, errors.New("an ASN.1 end-of-contents marker stands where a value should")
	case form == reservedForm, form == longForm && !h.isConstructed():
		return header{}, nil, errors.New("an ASN.1 length is malformed")
	case form == longForm:
		h.indefinite = true
		return h, data, nil
	}
	h.length, data, err = readLength(form, data)
	return h, data, err
}

// tagSize counts the identifier octets at the start of data, and makes sure that a length octet follows.
func tagSize(data []byte) (int, error) {
	size := 1
	if len(data) > 0 && data[0]&highTagNumber == highTagNumber {
		for size < len(data) && data[size]&more != 0 {
			size++
		}
		size++
	}
	if size >= len(data) {
		return 0, errTruncated
	}
	if size > maxTagOctets {
		return 0, errors.New("an ASN.1 tag is too long")
	}
	return size, nil
}

// readLength reads a definite length whose first octet is form.
func readLength(form byte, data []byte) (int, []byte, error) {
	length := uint64(form)
	if form > longForm {
		count := int(form - longForm)
		if count > len(data) {
			return 0, nil, errTruncated
		}
		length = 0
		for _, octet := range data[:count] {
			length = length<<8 | uint64(octet)
			if length > uint64(len(data)) {
				return 0, nil, errTruncated
			}
		}
		data = data[count:]
	}
	if length > uint64(len(data)) {
		return 0, nil, errTruncated
	}
	return int(length), data, nil
}

// children calls read for each value inside the constructed value h, and returns what follows h.
func children(h header, data []byte, read func([]byte) ([]byte, error)) ([]byte, error) {
	inside := data
	if !h.indefinite {
		inside = data[:h.length]
	}
	for {
		if h.indefinite && len(inside) >= 2 && inside[0] == endOfContents && inside[1] == 0 {
			return inside[2:], nil
		}
		if !h.indefinite && len(inside) == 0 {
			return data[h.length:], nil
		}
		var err error
		if inside, err = read(inside); err != nil {
			return nil, err
		}
	}
}

type converter struct{ out []byte }

// value converts the value at the start of data, and returns what follows it.
func (c *converter) value(data []byte, depth int) ([]byte, error) {
	h, data, err := readHeader(data, depth)
	if err != nil {
		return nil, err
	}
	c.out = append(c.out, h.tag...)
	start := len(c.out)
	switch {
	case !h.isConstructed():
		c.out = append(c.out, data[:h.length]...)
		data = data[h.length:]
	case h.isString():
		c.out[start-1] = h.primitiveTag()
		if h.primitiveTag() == bitString {
			c.out = append(c.out, 0) // The count of unused bits, which the last segment sets.
		}
		data, err = c.segments(h, data, h.primitiveTag(), start, depth)
	default:
		data, err = children(h, data, func(child []byte) ([]byte, error) { return c.value(child, depth+1) })
	}
	if err != nil {
		return nil, err
	}
	c.insertLength(start)
	return data, nil
}

// segments joins the segments of h, a constructed string of the given tag whose contents begin at c.out[start].
func (c *converter) segments(h header, data []byte, tag byte, start, depth int) ([]byte, error) {
	return children(h, data, func(child []byte) ([]byte, error) {
		segment, rest, err := readHeader(child, depth+1)
		if err != nil {
			return nil, err
		}
		// X.690 makes the segments of a character string OCTET STRINGs. Some writers repeat the string's tag.
		if segment.primitiveTag() != tag && (segment.primitiveTag() != octetString || tag == bitString) {
			return nil, errors.New("a constructed ASN.1 string holds a value of another type")
		}
		if segment.isConstructed() {
			return c.segments(segment, rest, tag, start, depth+1)
		}
		contents := rest[:segment.length]
		if tag == bitString {
			if len(contents) == 0 || c.out[start] != 0 {
				return nil, errBitString
			}
			c.out[start] = contents[0]
			contents = contents[1:]
		}
		c.out = append(c.out, contents...)
		return rest[segment.length:], nil
	})
}

// insertLength puts the length of the contents that begin at c.out[start] before them.
func (c *converter) insertLength(start int) {
	length := len(c.out) - start
	if length < longForm {
		c.out = slices.Insert(c.out, start, byte(length))
		return
	}
	count := (bits.Len(uint(length)) + 7) / 8
	octets := []byte{longForm | byte(count)}
	for i := count - 1; i >= 0; i-- {
		octets = append(octets, byte(length>>(8*i)))
	}
	c.out = slices.Insert(c.out, start, octets...)
}
