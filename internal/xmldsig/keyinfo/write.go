package keyinfo

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

const x509Token = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-x509-token-profile-1.0#X509v3"

// A Form is one way to name a key. The values are those of dsig.KeyInfoForm, which documents them.
type Form int

// The forms.
const (
	Chain Form = iota
	IssuerSerial
	KeyValue
	None
	SecurityToken
)

// A Request says what to write.
type Request struct {
	Forms []Form // Chain, if there are none
	Key   crypto.PublicKey
	Chain [][]byte // in DER, the signer's certificate first
	// Tokens are the document's wsse:BinarySecurityToken elements, by ID.
	Tokens map[string]*etree.Element
}

// Write adds a KeyInfo to signature, with the forms in order, and returns it. For None it adds nothing.
func Write(signature *etree.Element, r Request) (*etree.Element, error) {
	if len(r.Forms) == 0 {
		r.Forms = []Form{Chain}
	}
	if slices.Contains(r.Forms, None) {
		return nil, nil
	}
	keyInfo := syntax.AddChild(signature, "KeyInfo")
	for _, form := range r.Forms {
		if err := r.write(keyInfo, form); err != nil {
			return nil, err
		}
	}
	return keyInfo, nil
}

func (r *Request) write(keyInfo *etree.Element, form Form) error {
	switch {
	case form == KeyValue || form == Chain && len(r.Chain) == 0:
		return writeKeyValue(keyInfo, r.Key)
	case len(r.Chain) == 0:
		return fault.WithHint(fault.Usage("this form of KeyInfo names a certificate, and there is none"),
			"give the certificate, or write the key's value")
	case form == IssuerSerial:
		return r.writeIssuerSerial(keyInfo, keyInfo.Space)
	case form == SecurityToken:
		return r.writeTokenReference(keyInfo)
	}
	data := syntax.AddChild(keyInfo, "X509Data")
	for _, der := range r.Chain {
		syntax.SetBase64(syntax.AddChild(data, "X509Certificate"), der)
	}
	return nil
}

// writeTokenReference follows the WS-Security X.509 Token Profile.
func (r *Request) writeTokenReference(keyInfo *etree.Element) error {
	prefix := syntax.UnusedPrefix("wsse", keyInfo.Space)
	el := syntax.AddForeignChild(keyInfo, prefix, scan.WSSENamespace, "SecurityTokenReference")
	for _, id := range slices.Sorted(maps.Keys(r.Tokens)) {
		if xmlchar.IsName(id) && bytes.Equal(base64Value(r.Tokens[id]), r.Chain[0]) {
			reference := syntax.AddChild(el, "Reference")
			reference.CreateAttr("URI", "#"+id)
			reference.CreateAttr("ValueType", x509Token)
			return nil
		}
	}
	return r.writeIssuerSerial(el, keyInfo.Space)
}

func (r *Request) writeIssuerSerial(parent *etree.Element, prefix string) error {
	cert, err := certs.Parse(r.Chain[0])
	if err != nil {
		return err
	}
	data := syntax.AddChild(parent, "X509Data")
	data.Space = prefix
	name := syntax.AddChild(data, "X509IssuerSerial")
	syntax.AddChild(name, "X509IssuerName").SetText(issuerName(cert))
	syntax.AddChild(name, "X509SerialNumber").SetText(cert.SerialNumber.String())
	return nil
}

// issuerName keeps the certificate's own order of names, which pkix.Name does
// not, and escapes what XML cannot hold (XML Signature §4.5.4.1).
func issuerName(cert *x509.Certificate) string {
	name := cert.Issuer.String()
	var names pkix.RDNSequence
	if _, err := asn1.Unmarshal(cert.RawIssuer, &names); err == nil {
		name = names.String()
	}
	var b strings.Builder
	for _, r := range name {
		if r >= ' ' && xmlchar.IsChar(r) {
			b.WriteRune(r)
			continue
		}
		for _, c := range []byte(string(r)) {
			fmt.Fprintf(&b, `\%02X`, c)
		}
	}
	return b.String()
}
