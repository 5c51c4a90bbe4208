package keyinfo

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rsa"
	"crypto/x509"
	"math/big"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// oidURN begins the name of a curve.
const oidURN = "urn:oid:"

// namedCurve returns the curve that a URN names, or nil.
func namedCurve(urn string) elliptic.Curve {
	oid, ok := strings.CutPrefix(urn, oidURN)
	if !ok {
		return nil
	}
	return certs.Curve(oid)
}

// ReadKey returns the key in an RSAKeyValue, ECKeyValue, ECDSAKeyValue or
// DEREncodedKeyValue element, in any namespace, or nil if there is none.
func ReadKey(el *etree.Element) crypto.PublicKey {
	switch el.Tag {
	case "DEREncodedKeyValue":
		key, _ := certs.ParsePublicKey(base64Value(el))
		if certs.KeyAlgorithm(key) != x509.UnknownPublicKeyAlgorithm {
			return key
		}
	case "RSAKeyValue":
		return certs.RSAKey(base64Value(el.SelectElement("Modulus")), base64Value(el.SelectElement("Exponent")))
	case "ECKeyValue":
		return pointOn(namedCurve(attrAt(el, "NamedCurve", "URI")), base64Value(el.SelectElement("PublicKey")))
	case "ECDSAKeyValue":
		return readRFC4050Key(el)
	}
	return nil
}

func readRFC4050Key(el *etree.Element) crypto.PublicKey {
	curve := namedCurve(attrAt(el, "DomainParameters/NamedCurve", "URN"))
	if curve == nil {
		return nil
	}
	bits := curve.Params().BitSize
	point := []byte{4} // uncompressed
	for _, path := range []string{"PublicKey/X", "PublicKey/Y"} {
		n := decimalValue(attrAt(el, path, "Value"))
		if n == nil || n.BitLen() > bits {
			return nil
		}
		point = append(point, n.FillBytes(make([]byte, (bits+7)/8))...)
	}
	return pointOn(curve, point)
}

func pointOn(curve elliptic.Curve, point []byte) crypto.PublicKey {
	if curve == nil {
		return nil
	}
	key, err := certs.ParsePoint(curve, point)
	if err != nil {
		return nil
	}
	return key
}

func attrAt(el *etree.Element, path, name string) string {
	return el.FindElement(path).NotNil().SelectAttrValue(name, "")
}

func writeKeyValue(keyInfo *etree.Element, key crypto.PublicKey) error {
	switch key := key.(type) {
	case *rsa.PublicKey:
		value := syntax.AddChild(syntax.AddChild(keyInfo, "KeyValue"), "RSAKeyValue")
		syntax.SetBase64(syntax.AddChild(value, "Modulus"), key.N.Bytes())
		syntax.SetBase64(syntax.AddChild(value, "Exponent"), big.NewInt(int64(key.E)).Bytes())
		return nil
	case *ecdsa.PublicKey:
		return writeECKeyValue(keyInfo, key)
	}
	der, err := x509.MarshalPKIXPublicKey(key)
	syntax.SetBase64(syntax.AddForeignChild(keyInfo, "dsig11", syntax.Namespace11, "DEREncodedKeyValue"), der)
	return err
}

func writeECKeyValue(keyInfo *etree.Element, key *ecdsa.PublicKey) error {
	point, err := certs.MarshalPoint(key)
	if err != nil {
		return err
	}
	value := syntax.AddForeignChild(syntax.AddChild(keyInfo, "KeyValue"), "dsig11", syntax.Namespace11, "ECKeyValue")
	syntax.AddChild(value, "NamedCurve").CreateAttr("URI", oidURN+certs.CurveOID(key.Curve).String())
	syntax.SetBase64(syntax.AddChild(value, "PublicKey"), point)
	return nil
}
