package properties

import (
	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// StatusInKeyInfo returns the CRLs and OCSP responses in a ds:KeyInfo, which may be nil. XAdES lets
// RevocationValues leave those out. One that cannot be read proves nothing, and is passed over.
func StatusInKeyInfo(keyInfo *etree.Element) (values Values) {
	if keyInfo == nil {
		return values
	}
	for data := range keyInfo.SelectElementsSeq("X509Data") {
		values.CRLs = append(values.CRLs, decodeAll(data, "X509CRL")...)
		values.OCSP = append(values.OCSP, decodeAll(data, "OCSPResponse")...)
	}
	return values
}

func decodeAll(parent *etree.Element, local string) (list [][]byte) {
	for el := range parent.SelectElementsSeq(local) {
		if der, err := syntax.Base64(el); err == nil {
			list = append(list, der)
		}
	}
	return list
}
