package trust

import (
	"bytes"
	"hash/maphash"
	"math"
	"math/big"
	"slices"

	"golang.org/x/crypto/cryptobyte"
	tag "golang.org/x/crypto/cryptobyte/asn1"
)

// Extensions of a CRL entry (RFC 5280 §5.3), as the DER contents of their OIDs, which need no decoding.
const (
	reasonCodeID        = "\x55\x1d\x15"
	holdInstructionID   = "\x55\x1d\x17"
	invalidityDateID    = "\x55\x1d\x18"
	certificateIssuerID = "\x55\x1d\x1d"
)

// An entryIndex finds the entries of a CRL by serial number.
type entryIndex struct {
	der cryptobyte.String // all the entries
	// keys is sorted. Each has a hash of a serial number in its upper half, and the entry's offset in its lower.
	keys []uint64
}

var serialSeed = maphash.MakeSeed()

// hashBits is the upper half of a key.
const hashBits = math.MaxUint32 << 32

func serialKey(serial []byte) uint64 { return maphash.Bytes(serialSeed, serial) & hashBits }

// An entry is one item of revokedCertificates.
type entry struct {
	serial []byte // see minimalInteger
	date   cryptobyte.String

	reason         reason
	invalidityDate cryptobyte.String
	issuer         cryptobyte.String // the value of certificateIssuer, or nil
	unknown        bool              // it has an unknown critical extension
}

// minimalInteger drops the needless leading bytes of an INTEGER's contents.
func minimalInteger(n []byte) []byte {
	for len(n) > 1 && (n[0] == 0 && n[1] < 0x80 || n[0] == 0xff && n[1] >= 0x80) {
		n = n[1:]
	}
	return n
}

// serialBytes returns the contents of a serial number's INTEGER.
func serialBytes(serial *big.Int) []byte {
	if serial == nil {
		return nil
	}
	var b cryptobyte.Builder
	b.AddASN1BigInt(serial)
	der := cryptobyte.String(b.BytesOrPanic())
	var contents []byte
	der.ReadASN1Bytes(&contents, tag.INTEGER)
	return contents
}

// read takes the next entry. It leaves the dates as they are, since few will ever be asked for.
func (e *entry) read(der *cryptobyte.String) bool {
	var fields, extensions cryptobyte.String
	var kind tag.Tag
	ok := der.ReadASN1(&fields, tag.SEQUENCE) &&
		fields.ReadASN1Bytes(&e.serial, tag.INTEGER) && len(e.serial) > 0 &&
		isTimeNext(fields) && fields.ReadAnyASN1Element(&e.date, &kind) &&
		fields.ReadOptionalASN1(&extensions, nil, tag.SEQUENCE) && fields.Empty()
	e.serial = minimalInteger(e.serial)
	e.reason = noReason
	for ok && !extensions.Empty() {
		ok = e.readExtension(&extensions)
	}
	return ok
}

func (e *entry) readExtension(der *cryptobyte.String) bool {
	var fields, id, value cryptobyte.String
	critical := false
	ok := der.ReadASN1(&fields, tag.SEQUENCE) && fields.ReadASN1(&id, tag.OBJECT_IDENTIFIER) &&
		(!fields.PeekASN1Tag(tag.BOOLEAN) || fields.ReadASN1Boolean(&critical)) &&
		fields.ReadASN1(&value, tag.OCTET_STRING) && fields.Empty()
	switch string(id) {
	case reasonCodeID:
		return ok && value.ReadASN1Enum((*int)(&e.reason))
	case invalidityDateID:
		e.invalidityDate = value
	case certificateIssuerID:
		e.issuer = value
		return ok
	case holdInstructionID:
	default:
		e.unknown = e.unknown || critical
	}
	return ok
}

// readEntries indexes the entries that are about the certificates of the CRL's own issuer.
func (c *CRL) readEntries(der cryptobyte.String) bool {
	c.entries.der = der // package cryptobyte reads no element of 4 GiB, so an offset fits in 32 bits
	own := true
	for !der.Empty() {
		offset := len(c.entries.der) - len(der)
		var e entry
		if !e.read(&der) {
			return false
		}
		if e.unknown {
			c.partial = "has an entry with an unknown critical extension"
		}
		if e.issuer != nil { // it holds for the entries that follow, too
			contents, isSequence := sequenceContents(e.issuer)
			names, ok := parseGeneralNames(contents)
			if !isSequence || !ok {
				return false
			}
			own = slices.Contains(names, directoryName(c.issuer))
			c.partial = "is an indirect CRL"
		}
		if own && e.reason != removeFromCRL {
			c.entries.keys = append(c.entries.keys, serialKey(e.serial)|uint64(offset))
		}
	}
	keys := c.entries.keys
	slices.Sort(keys)
	for i := maxRepeats; i < len(keys); i++ {
		if keys[i]&hashBits == keys[i-maxRepeats]&hashBits {
			return false
		}
	}
	return true
}

// lookup returns the revocations of a serial number, the earliest first. A later one may have a graver reason.
func (x *entryIndex) lookup(serial *big.Int) (list []*revocation) {
	wanted := serialBytes(serial)
	key := serialKey(wanted)
	first, _ := slices.BinarySearch(x.keys, key)
	for _, k := range x.keys[first:] {
		if k&hashBits != key {
			break
		}
		der := x.der[uint32(k):]
		var e entry
		if e.read(&der) && bytes.Equal(e.serial, wanted) {
			list = append(list, new(e.revocation()))
		}
	}
	slices.SortStableFunc(list, func(a, b *revocation) int { return a.effective.Compare(b.effective) })
	return list
}

// revocation reads the dates. One that cannot be read stays zero, which is before every time that is judged.
func (e *entry) revocation() revocation {
	r := revocation{reason: e.reason}
	readTime(&e.date, &r.date)
	r.effective = r.date
	if e.invalidityDate != nil {
		r.backdate(e.invalidityDate)
	}
	return r
}
