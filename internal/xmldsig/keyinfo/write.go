package keyinfo

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// WS-Security's names for the kinds and encodings of a token.
const (
	wss2004          = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-"
	x509Token        = wss2004 + "x509-token-profile-1.0#X509v3"
	subjectKeyIDType = wss2004 + "x509-token-profile-1.0#X509SubjectKeyIdentifier"
	base64Encoding   = wss2004 + "soap-message-security-1.0#Base64Binary"
	thumbprintType   = "http://docs.oasis-open.org/wss/oasis-wss-soap-message-security-1.1#ThumbprintSHA1"
)

// A Form is one way to name a key. Package dsig exports it as KeyInfoForm, so it has no methods.
type Form int

// The forms. Those that X509Data holds share one such element.
const (
	Chain         Form = iota // every certificate; with none, the key's value
	IssuerSerial              // X509IssuerSerial
	KeyValue                  // the public key itself
	None                      // no KeyInfo
	SecurityToken             // a wsse:Reference to the document's token, or else the issuer and serial number
	KeyName                   // Request.Name
	SubjectName               // X509SubjectName
	Thumbprint                // a wsse:KeyIdentifier with the SHA-1 of the certificate
	SubjectKeyID              // a wsse:KeyIdentifier with the certificate's subject key identifier
	Certificate               // the signer's certificate, without its chain
)

// IsForm reports whether f is one of the forms.
func IsForm(f Form) bool { return Chain <= f && f <= Certificate }

// A Request says what to write.
type Request struct {
	Forms []Form // Chain, if there are none
	Key   crypto.PublicKey
	Chain [][]byte // in DER, the signer's certificate first
	Name  string   // the text of KeyName; by default the certificate's subject
	// Tokens are the document's wsse:BinarySecurityToken elements, by ID.
	Tokens map[string]*etree.Element
	Names  certs.Spelling
	// DataPerCertificate gives each issuer in Chain an X509Data of its own, in the forms that the signer's has.
	DataPerCertificate bool
}

// Write adds a KeyInfo to signature, with the forms in order, and returns it. For None it adds nothing.
func Write(signature *etree.Element, r Request) (*etree.Element, error) {
	if len(r.Forms) == 0 {
		r.Forms = []Form{Chain}
	}
	if err := checkForms(r.Forms); err != nil {
		return nil, err
	}
	if r.Forms[0] == None {
		return nil, nil
	}
	w := writer{Request: r, keyInfo: syntax.AddChild(signature, "KeyInfo")}
	var issuers [][]byte
	if r.DataPerCertificate && slices.Contains(r.Forms, Chain) && len(r.Chain) > 1 {
		w.Chain, issuers = r.Chain[:1], r.Chain[1:]
	}
	if err := w.writeForms(); err != nil {
		return nil, err
	}
	w.Forms = slices.DeleteFunc(slices.Clone(r.Forms), func(f Form) bool {
		return f != Chain && f != IssuerSerial && f != SubjectName
	})
	for _, issuer := range issuers {
		w.Chain, w.data = [][]byte{issuer}, nil
		if err := w.writeForms(); err != nil {
			return nil, err
		}
	}
	return w.keyInfo, nil
}

func (w *writer) writeForms() error {
	for _, form := range w.Forms {
		if err := w.write(form); err != nil {
			return err
		}
	}
	return nil
}

func checkForms(forms []Form) error {
	for i, form := range forms {
		switch {
		case !IsForm(form):
			return fault.Usage("%d is not a form of KeyInfo", form)
		case slices.Contains(forms[:i], form):
			return fault.Usage("a form of KeyInfo is named twice")
		case form == None && len(forms) > 1:
			return fault.Usage("having no KeyInfo cannot be combined with a form of it")
		case form == Certificate && slices.Contains(forms, Chain):
			return fault.Usage("KeyInfo can have the whole chain or the signer's certificate alone, but not both")
		}
	}
	return nil
}

type writer struct {
	Request
	keyInfo *etree.Element
	data    *etree.Element // see x509Data
}

// x509Data returns the certificate's X509Data: all that is about one certificate must stand together (XML Signature §4.5.4).
func (w *writer) x509Data() *etree.Element {
	if w.data == nil {
		w.data = syntax.AddChild(w.keyInfo, "X509Data")
	}
	return w.data
}

func (w *writer) write(form Form) error {
	switch {
	case form == KeyValue, form == Chain && len(w.Chain) == 0 && len(w.Forms) == 1:
		return writeKeyValue(w.keyInfo, w.Key)
	case form == KeyName && w.Name != "":
		return w.writeKeyName(w.Name)
	case len(w.Chain) == 0:
		return fault.WithHint(fault.Usage("this form of KeyInfo names a certificate, and there is none"),
			"give the certificate, or write the key's value")
	case form == Chain:
		w.writeCertificates(w.Chain)
	case form == Certificate:
		w.writeCertificates(w.Chain[:1])
	case form == Thumbprint:
		w.writeKeyIdentifier(thumbprintType, algorithm.Sum(crypto.SHA1, w.Chain[0]))
	default:
		cert, err := certs.Parse(w.Chain[0])
		if err != nil {
			return err
		}
		return w.writeFrom(cert, form)
	}
	return nil
}

// writeFrom writes the forms that need the certificate's fields.
func (w *writer) writeFrom(cert *x509.Certificate, form Form) error {
	switch form {
	case IssuerSerial:
		return w.writeIssuerSerial(w.x509Data(), cert)
	case SecurityToken:
		return w.writeTokenReference(cert)
	case SubjectKeyID:
		if len(cert.SubjectKeyId) == 0 {
			return fault.WithHint(fault.Usage("the certificate has no subject key identifier"), "write its thumbprint")
		}
		w.writeKeyIdentifier(subjectKeyIDType, cert.SubjectKeyId)
		return nil
	}
	subject, err := w.Names.Format(cert.RawSubject)
	if err != nil {
		return err
	}
	if form == KeyName {
		return w.writeKeyName(subject)
	}
	syntax.AddChild(w.x509Data(), "X509SubjectName").SetText(subject)
	return nil
}

func (w *writer) writeKeyName(name string) error {
	if !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return !xmlchar.IsChar(r) }) {
		return fault.Usage("the key's name, %.100q, has a character that XML cannot hold", name)
	}
	syntax.AddChild(w.keyInfo, "KeyName").SetText(name)
	return nil
}

func (w *writer) writeCertificates(list [][]byte) {
	for _, der := range list {
		syntax.SetBase64(syntax.AddChild(w.x509Data(), "X509Certificate"), der)
	}
}

func (w *writer) addTokenReference() *etree.Element {
	prefix := syntax.UnusedPrefix("wsse", w.keyInfo.Space)
	return syntax.AddForeignChild(w.keyInfo, prefix, scan.WSSENamespace, "SecurityTokenReference")
}

func (w *writer) writeKeyIdentifier(valueType string, value []byte) {
	el := syntax.AddChild(w.addTokenReference(), "KeyIdentifier")
	el.CreateAttr("EncodingType", base64Encoding)
	el.CreateAttr("ValueType", valueType)
	syntax.SetBase64(el, value)
}

// writeTokenReference follows the WS-Security X.509 Token Profile.
func (w *writer) writeTokenReference(cert *x509.Certificate) error {
	el := w.addTokenReference()
	for _, id := range slices.Sorted(maps.Keys(w.Tokens)) {
		if xmlchar.IsName(id) && bytes.Equal(base64Value(w.Tokens[id]), cert.Raw) {
			reference := syntax.AddChild(el, "Reference")
			reference.CreateAttr("URI", "#"+id)
			reference.CreateAttr("ValueType", x509Token)
			return nil
		}
	}
	data := el.CreateElement("X509Data")
	data.Space = w.keyInfo.Space
	return w.writeIssuerSerial(data, cert)
}

func (w *writer) writeIssuerSerial(data *etree.Element, cert *x509.Certificate) error {
	issuer, err := w.Names.Format(cert.RawIssuer)
	if err != nil {
		return err
	}
	el := syntax.AddChild(data, "X509IssuerSerial")
	syntax.AddChild(el, "X509IssuerName").SetText(issuer)
	syntax.AddChild(el, "X509SerialNumber").SetText(cert.SerialNumber.String())
	return nil
}
