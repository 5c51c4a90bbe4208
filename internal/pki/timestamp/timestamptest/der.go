package timestamptest

import (
	"encoding/asn1"
	"slices"
)

// encode returns the DER of a value whose type package asn1 knows.
func encode[T any](value T) []byte {
	der, err := asn1.Marshal(value)
	if err != nil {
		panic(err) // Only a test's own Edit can cause this.
	}
	return der
}

func constructed(class, tag int, parts [][]byte) []byte {
	return encode(asn1.RawValue{Class: class, Tag: tag, IsCompound: true, Bytes: slices.Concat(parts...)})
}

func sequence(parts ...[]byte) []byte {
	return constructed(asn1.ClassUniversal, asn1.TagSequence, parts)
}
func set(parts ...[]byte) []byte    { return constructed(asn1.ClassUniversal, asn1.TagSet, parts) }
func field0(parts ...[]byte) []byte { return constructed(asn1.ClassContextSpecific, 0, parts) }
