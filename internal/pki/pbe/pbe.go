// Package pbe undoes the password-based encryption of key files, and checks their MACs: PBES1, PBES2 and PBMAC1 of
// RFC 8018, and the schemes of RFC 7292. It encrypts nothing.
//
// It reads all that Debian's OpenSSL 3.0 writes with pkcs12 -export:
//
//   - MACs on SHA-1, SHA-2, SHA-3, BLAKE2b-512, BLAKE2s-256, SM3, RIPEMD-160, Whirlpool, MD5 or MD4; and PBMAC1.
//   - PBES2 with scrypt, or with PBKDF2 on SHA-1, SHA-2, SHA-3 or MD5.
//   - Under PBES2: AES, ARIA, Camellia, SM4, SEED and DES in CBC, CFB, OFB or ECB; ARIA, Camellia and SM4 in CTR;
//     triple DES, RC2, Blowfish and CAST5 in CBC; two-key triple DES in ECB; RC4.
//   - The six schemes of PKCS#12, and PBES1 on MD5 or SHA-1.
//
// ARIA, Camellia, SM4, SEED, RC2, SM3 and Whirlpool are this module's own code, used for nothing else.
package pbe

import (
	"encoding/asn1"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"unicode/utf16"
	"unicode/utf8"
)

// Errors that callers tell apart. An unknown algorithm is [errors.ErrUnsupported].
var (
	ErrWrongPassword = errors.New("the password is wrong, or the encrypted key is damaged")
	ErrDamaged       = errors.New("the encrypted key is damaged")
)

// A file states the cost of its own key derivations, so that cost is bounded.
const (
	maxIterations = 5_000_000         // of one derivation: seconds of work, where OpenSSL writes 2,048
	maxTotal      = 6 * maxIterations // of one file: its MAC under four passwords, its certificates and its key
	maxScryptCost = 1 << 20           // N·r·p, which takes up to 128 MiB; OpenSSL writes an eighth of it
	maxScryptSide = 64                // r and p, each of which multiplies the hashing of the salt

	// minCharge stands for what a derivation costs however few its iterations: a cipher's key schedule, and the
	// hashing of a long salt or password.
	minCharge = 10_000
)

// A Budget counts the key derivation that one file has asked for. The zero value is ready for use.
type Budget struct{ spent int64 }

func (b *Budget) spend(iterations int64) error {
	if iterations < 1 || iterations > maxIterations {
		return fmt.Errorf("the file asks for %d rounds of key derivation; the limit is 1 to %d",
			iterations, maxIterations)
	}
	b.spent += max(iterations, minCharge)
	return b.Err()
}

// Err returns an error once the file has asked for too much.
func (b *Budget) Err() error {
	if b.spent > maxTotal {
		return fmt.Errorf("the file asks for more than %d rounds of key derivation in all", maxTotal)
	}
	return nil
}

// A Password is a password in the two encodings that the schemes take.
type Password struct {
	Octets []byte // for RFC 8018
	bmp    []byte // for RFC 7292
}

// Encodings returns the ways in which writers encode a password, the standard's first. They differ only for the
// schemes of RFC 7292.
func Encodings(password []byte) []Password {
	standard := Password{password, bmpString([]rune(string(password)))}
	if len(password) == 0 {
		// Some writers leave the terminator off an empty password.
		return []Password{standard, {}}
	}
	if !slices.ContainsFunc(password, func(b byte) bool { return b >= utf8.RuneSelf }) {
		return []Password{standard}
	}
	// OpenSSL takes each byte for a character if the password is not UTF-8, and always did before version 1.1.0.
	characters := make([]rune, len(password))
	for i, b := range password {
		characters[i] = rune(b)
	}
	return []Password{standard, {password, bmpString(characters)}}
}

// bmpString follows RFC 7292, appendix B.1. A character outside the BMP becomes a surrogate pair, as in OpenSSL.
func bmpString(characters []rune) []byte {
	var encoded []byte
	for _, unit := range utf16.Encode(characters) {
		encoded = binary.BigEndian.AppendUint16(encoded, unit)
	}
	return append(encoded, 0, 0)
}

// An unsupportedError names an algorithm that is not implemented.
type unsupportedError struct{ oid asn1.ObjectIdentifier }

func (e unsupportedError) Error() string {
	return fmt.Sprintf("the file is protected with an algorithm that is not supported (%.60s)", e.oid)
}

func (unsupportedError) Unwrap() error { return errors.ErrUnsupported }

// Decode reads one DER value. Its only error is [ErrDamaged].
func Decode[T any](der []byte) (T, error) {
	var value T
	rest, err := asn1.Unmarshal(der, &value)
	if err != nil || len(rest) > 0 {
		return value, ErrDamaged
	}
	return value, nil
}
