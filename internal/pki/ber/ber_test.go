package ber

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"
)

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// The bit string and "Jones" are the examples of X.690, 8.6.4.2 and 8.23.5.
var conversions = []struct{ name, ber, der string }{
	{"DER", "30 06 020101 0101ff", "30 06 020101 0101ff"},
	{"indefinite", "30 80 020101 a080 0500 0000 0000", "30 07 020101 a002 0500"},
	{"long form", "30 83000004 028101 01", "30 03 020101"},
	{"bit string", "23 80 0303000a3b 0305045f291cd0 0000", "03 07 040a3b5f291cd0"},
	{"character string", "3a 09 04034a6f6e 04026573", "1a 05 4a6f6e6573"},
	{"nested segments", "24 80 2480 040161 0000 0400 040162 0000", "04 02 6162"},
	{"empty string", "24 00", "04 00"},
	{"implicit tag", "a0 80 040161 040162 0000", "a0 06 040161 040162"},
	{"high tag", "bf8101 80 0500 0000", "bf8101 02 0500"},
	{"long contents", "24 80 048200ff" + strings.Repeat("61", 255) + "040161 0000", "04 820100" +
		strings.Repeat("61", 256)},
}

func TestToDER(t *testing.T) {
	for _, c := range conversions {
		got, err := ToDER(unhex(t, c.ber))
		if err != nil || !bytes.Equal(got, unhex(t, c.der)) {
			t.Errorf("%s: got %x, %v; want %s", c.name, got, err, c.der)
		}
	}
}

func TestMalformed(t *testing.T) {
	for _, c := range []struct{ ber, want string }{
		{"", "ends too soon"},
		{"30 80 0500", "ends too soon"},
		{"30 02 0401 61", "ends too soon"},
		{"04 89 010000000000000000", "ends too soon"},
		{"1f 81", "ends too soon"},
		{"1f 8181818181 01 00", "too long"},
		{"04 80 0000", "length is malformed"},
		{"30 ff", "length is malformed"},
		{"30 02 0000", "end-of-contents"},
		{"05 00 00", "1 bytes follow"},
		{"24 03 020101", "another type"},
		{"23 08 030204f0 030200ff", "bit string"},
		{"23 02 0300", "bit string"},
		{strings.Repeat("3080", maxDepth+1), "nested"},
		{strings.Repeat("2480", maxDepth+1), "nested"},
	} {
		_, err := ToDER(unhex(t, c.ber))
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.ber, err, c.want)
		}
	}
}

func FuzzToDER(f *testing.F) {
	for _, c := range conversions {
		f.Add(unhex(f, c.ber))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		der, err := ToDER(data)
		if err != nil {
			return
		}
		if len(der) > 2*len(data) {
			t.Errorf("%d bytes became %d", len(data), len(der))
		}
		again, err := ToDER(der)
		if err != nil || !bytes.Equal(again, der) {
			t.Errorf("%x is not stable: %x, %v", der, again, err)
		}
	})
}
