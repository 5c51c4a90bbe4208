package keyinfo

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rsa"
	"crypto/x509"
	"math/big"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

var curves = map[string]elliptic.Curve{
	"urn:oid:1.2.840.10045.3.1.7": elliptic.P256(),
	"urn:oid:1.3.132.0.34":        elliptic.P384(),
	"urn:oid:1.3.132.0.35":        elliptic.P521(),
}

// ReadKey returns the key in an RSAKeyValue, ECKeyValue, ECDSAKeyValue or
// DEREncodedKeyValue element, in any namespace, or nil if there is none.
func ReadKey(el *etree.Element) crypto.PublicKey {
	switch el.Tag {
	case "DEREncodedKeyValue":
		key, _ := x509.ParsePKIXPublicKey(base64Value(el))
		return key
	case "RSAKeyValue":
		return readRSAKey(el)
	case "ECKeyValue":
		return pointOn(curves[attrAt(el, "NamedCurve", "URI")], base64Value(el.SelectElement("PublicKey")))
	case "ECDSAKeyValue":
		return readRFC4050Key(el)
	}
	return nil
}

func readRSAKey(el *etree.Element) crypto.PublicKey {
	modulus := new(big.Int).SetBytes(base64Value(el.SelectElement("Modulus")))
	exponent := new(big.Int).SetBytes(base64Value(el.SelectElement("Exponent")))
	if modulus.Sign() == 0 || exponent.BitLen() > 31 {
		return nil
	}
	return &rsa.PublicKey{N: modulus, E: int(exponent.Int64())}
}

func readRFC4050Key(el *etree.Element) crypto.PublicKey {
	curve := curves[attrAt(el, "DomainParameters/NamedCurve", "URN")]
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
	key, err := ecdsa.ParseUncompressedPublicKey(curve, point)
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
		for uri, curve := range curves {
			if point, err := key.Bytes(); err == nil && curve == key.Curve {
				value := syntax.AddForeignChild(syntax.AddChild(keyInfo, "KeyValue"), "dsig11", syntax.Namespace11, "ECKeyValue")
				syntax.AddChild(value, "NamedCurve").CreateAttr("URI", uri)
				syntax.SetBase64(syntax.AddChild(value, "PublicKey"), point)
				return nil
			}
		}
	}
	der, err := x509.MarshalPKIXPublicKey(key)
	syntax.SetBase64(syntax.AddForeignChild(keyInfo, "dsig11", syntax.Namespace11, "DEREncodedKeyValue"), der)
	return err
}
