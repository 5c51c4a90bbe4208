package certs

import (
	"crypto/x509/pkix"
	"encoding/asn1"

	"golang.org/x/crypto/cryptobyte"
	tag "golang.org/x/crypto/cryptobyte/asn1"
)

// Extensions of certificates (RFC 5280 §4.2).
var (
	OIDSubjectAltName     = asn1.ObjectIdentifier{2, 5, 29, 17}
	OIDNameConstraints    = asn1.ObjectIdentifier{2, 5, 29, 30}
	OIDDistributionPoints = asn1.ObjectIdentifier{2, 5, 29, 31}
	OIDAuthorityKeyID     = asn1.ObjectIdentifier{2, 5, 29, 35}
	oidSubjectKeyID       = asn1.ObjectIdentifier{2, 5, 29, 14}
	oidKeyUsage           = asn1.ObjectIdentifier{2, 5, 29, 15}
	oidAuthorityInfo      = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 1, 1}
)

// ParseExtensions reads a SEQUENCE OF Extension.
func ParseExtensions(der cryptobyte.String) (list []pkix.Extension, ok bool) {
	var items cryptobyte.String
	if !der.ReadASN1(&items, tag.SEQUENCE) || !der.Empty() {
		return nil, false
	}
	for !items.Empty() {
		var e pkix.Extension
		var item cryptobyte.String
		if !items.ReadASN1(&item, tag.SEQUENCE) || !item.ReadASN1ObjectIdentifier(&e.Id) {
			return nil, false
		}
		if item.PeekASN1Tag(tag.BOOLEAN) && !item.ReadASN1Boolean(&e.Critical) {
			return nil, false
		}
		if !item.ReadASN1Bytes(&e.Value, tag.OCTET_STRING) || !item.Empty() {
			return nil, false
		}
		list = append(list, e)
	}
	return list, true
}

// Extension returns the value of the first extension of the given type.
func Extension(list []pkix.Extension, id asn1.ObjectIdentifier) (value []byte, ok bool) {
	for _, e := range list {
		if e.Id.Equal(id) {
			return e.Value, true
		}
	}
	return nil, false
}
