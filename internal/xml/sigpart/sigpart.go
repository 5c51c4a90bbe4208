// Package sigpart tells a signature's own markup from content that rides in it.
// Only SignedInfo is under the signature value, so anyone can add to the rest.
package sigpart

import (
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

const (
	// Namespace11 is the namespace of the elements that XML Signature 1.1 adds.
	Namespace11 = "http://www.w3.org/2009/xmldsig11#"
	// BindingsType is the Type of a portable signature's reference to its bindings.
	BindingsType = event.CSRNamespace + "#Bindings"
	// RedactableDigestPrefix begins the URI of a redactable signature's DigestMethod. The name of the hash follows it.
	RedactableDigestPrefix = event.CSRNamespace + "#CSR-REDACTABLE-"
)

// A Zone says what an element is to the signature around it.
type Zone uint8

// The zones.
const (
	Document       Zone = iota // in no signature
	Signature                  // a ds:Signature
	Authenticated              // in SignedInfo or the bindings, which hold if the signature does
	Value                      // the SignatureValue
	KeyInfo                    // KeyInfo, or a standard element in it that holds others
	KeyData                    // a standard element of KeyInfo that holds text
	Object                     // a ds:Object, other than the bindings
	Properties                 // XAdES's QualifyingProperties, or an unsigned standard element in it, without text
	PropertyData               // one that holds a token, a certificate or a status: see DERText
	SignedProperty             // the SignedProperties that SignedInfo refers to, or a standard element in it
	Disclosures                // a redactable signature's list, or an entry of it, which is exact if the signature holds
	Foreign                    // anything else in a signature
)

// keyParts has the elements that name a key (XML Signature 1.1 §4.5), as parent/child.
var keyParts = map[string]Zone{
	"KeyInfo/X509Data": KeyInfo, "KeyInfo/KeyValue": KeyInfo,
	"KeyInfo/KeyName": KeyData, "KeyInfo/DEREncodedKeyValue": KeyData,
	"X509Data/X509Certificate": KeyData, "X509Data/X509SubjectName": KeyData, "X509Data/X509SKI": KeyData,
	"X509Data/X509Digest": KeyData, "X509Data/X509IssuerSerial": KeyInfo,
	"X509IssuerSerial/X509IssuerName": KeyData, "X509IssuerSerial/X509SerialNumber": KeyData,
	"KeyValue/RSAKeyValue": KeyInfo, "RSAKeyValue/Modulus": KeyData, "RSAKeyValue/Exponent": KeyData,
	"KeyValue/ECKeyValue": KeyInfo, "ECKeyValue/NamedCurve": KeyInfo, "ECKeyValue/PublicKey": KeyData,
}

// signedInfoParts has the local names that the standards and CSR use in SignedInfo and the bindings.
var signedInfoParts = strings.Fields(`CanonicalizationMethod SignatureMethod HMACOutputLength
	Reference Transforms Transform DigestMethod DigestValue InclusiveNamespaces XPath
	RSAPSSParams MaskGenerationFunction SaltLength TrailerField
	Bindings Location Context Created STIGenerate STI CRIGenerate CRI RelatedNode`)

// distinctiveNames are the local names by which a selector shows that it means a
// signature's own markup. Common words such as Reference, Object and Location are not among them.
var distinctiveNames = strings.Fields(`Signature SignedInfo SignatureValue KeyInfo
	CanonicalizationMethod SignatureMethod DigestMethod DigestValue KeyName KeyValue RSAKeyValue ECKeyValue
	DEREncodedKeyValue X509Data X509Certificate X509SubjectName X509SKI X509Digest X509IssuerSerial
	X509IssuerName X509SerialNumber`)

// IsNamedBy reports whether a selector's step, as it was typed, names a signature or a part of one on purpose.
func IsNamedBy(prefix, local string) bool {
	return prefix == "ds" || prefix == "dsig" || slices.Contains(distinctiveNames, local) ||
		prefix == "csr" || prefix == "xades" || holdsProperties(local)
}

// IsSignatureItself reports whether a selector's step can only mean a signature, or something that never stands
// outside one. KeyInfo is not among those, since SAML metadata has it too.
func IsSignatureItself(local string) bool {
	switch local {
	case "Signature", "SignedInfo", "SignatureValue", "QualifyingProperties", "SignedProperties":
		return true
	}
	return false
}

// IsContent reports whether an element in z is more than a signature's own markup.
func (z Zone) IsContent() bool { return z == Document || z == Object || z == Foreign }

// IsOpenToAnyone reports whether an element in z can be added to a signature that stays valid, or changed in one.
// That goes for SignedProperty too, since the reference to it may have a transform.
func (z Zone) IsOpenToAnyone() bool {
	return z == KeyInfo || z == KeyData || z == Object || z == Foreign || z.IsProperty()
}

// IsProperty reports whether an element in z is among the standard XAdES properties.
func (z Zone) IsProperty() bool { return z == Properties || z == PropertyData || z == SignedProperty }

// OwnsText reports whether text in z is the signature's own.
func (z Zone) OwnsText() bool {
	return z == Authenticated || z == Value || z == KeyData || z == SignedProperty || z == Disclosures
}

// OwnsAttr reports whether the attribute a of el, which is in z, is the signature's own.
func (z Zone) OwnsAttr(el *event.Element, a *event.Attr) bool {
	switch {
	case z == Document || z == Foreign:
		return false
	case z == Properties || z == PropertyData:
		return isPropertyAttr(el, a)
	case z == Authenticated || z == SignedProperty || z == Disclosures || a.Is("", "Id"):
		return true
	}
	return el.Local == "NamedCurve" && a.Is("", "URI") || el.Local == "X509Digest" && a.Is("", "Algorithm")
}

// A Tracker follows a document's elements. Its zero value stands before the root.
type Tracker struct {
	open []frame // from the outermost open signature down
}

type frame struct {
	zone     Zone
	invalid  bool   // the nearest signature around it does not hold
	bindings string // for a signature, the ID that its SignedInfo gives for them
	// signedProperties is likewise. It passes from the signature to its first QualifyingProperties.
	signedProperties string
	// redactable is set for a signature whose SignedInfo has that DigestMethod.
	redactable bool
}

// Reset makes t stand before the root again.
func (t *Tracker) Reset() { t.open = event.Emptied(t.open) }

// MarkInvalid says that the signature which has just started does not hold, so that
// nothing vouches for its SignedInfo. An unknown element there is then Foreign.
func (t *Tracker) MarkInvalid() { t.open[len(t.open)-1].invalid = true }

// MarkPassedOver says that the signature which has just started is not checked at all.
// Anyone may have written it, so it is Foreign, with everything in it.
func (t *Tracker) MarkPassedOver() { t.open[len(t.open)-1] = frame{zone: Foreign} }

// Zone returns the zone of the open element.
func (t *Tracker) Zone() Zone {
	if len(t.open) == 0 {
		return Document
	}
	return t.open[len(t.open)-1].zone
}

// Start takes the next element, and returns its zone.
func (t *Tracker) Start(el *event.Element) Zone {
	if len(t.open) == 0 && el.Local != "Signature" {
		return Document
	}
	return t.push(el)
}

func (t *Tracker) push(el *event.Element) Zone {
	if el.IsSignature() {
		t.open = append(t.open, frame{zone: Signature})
		return Signature
	}
	if len(t.open) == 0 {
		return Document
	}
	parent := t.open[len(t.open)-1]
	zone := parent.zoneOfChild(el)
	if zone == Authenticated {
		t.noteReference(el)
		t.noteDigestMethod(el)
	}
	next := frame{zone: zone, invalid: parent.invalid}
	if parent.zone == Object && IsQualifyingProperties(el) {
		signature := &t.open[len(t.open)-2]
		if signature.signedProperties != "" {
			next.zone = Properties
			next.signedProperties = signature.signedProperties
			signature.signedProperties = ""
		}
	}
	if parent.zone == Object && el.Is(event.CSRNamespace, "Disclosures") {
		if t.open[len(t.open)-2].redactable && !parent.invalid {
			next.zone = Disclosures
		}
	}
	t.open = append(t.open, next)
	return next.zone
}

// noteReference records the ID of the bindings or of the SignedProperties, if el is SignedInfo's reference to them.
func (t *Tracker) noteReference(el *event.Element) {
	grandparent := len(t.open) - 2
	if grandparent < 0 || t.open[grandparent].zone != Signature || el.Parent.Local != "SignedInfo" {
		return
	}
	if !el.Is(event.DSigNamespace, "Reference") {
		return
	}
	id, ok := strings.CutPrefix(attr(el, "URI"), "#")
	typeURI := attr(el, "Type")
	switch {
	case !ok || strings.ContainsAny(id, "%("): // It is not the ID as written.
	case typeURI == BindingsType:
		t.open[grandparent].bindings = strings.Clone(id)
	case IsSignedPropertiesType(typeURI):
		t.open[grandparent].signedProperties = strings.Clone(id)
	}
}

// noteDigestMethod records that the signature is redactable, if el is the DigestMethod of a reference that says so.
func (t *Tracker) noteDigestMethod(el *event.Element) {
	signature := len(t.open) - 3
	if signature >= 0 && t.open[signature].zone == Signature && el.Is(event.DSigNamespace, "DigestMethod") &&
		el.Parent.Local == "Reference" && el.Parent.Parent.Local == "SignedInfo" &&
		strings.HasPrefix(attr(el, "Algorithm"), RedactableDigestPrefix) {
		t.open[signature].redactable = true
	}
}

// End closes the open element.
func (t *Tracker) End() {
	if len(t.open) > 0 {
		t.open = t.open[:len(t.open)-1]
	}
}

func (f frame) zoneOfChild(el *event.Element) Zone {
	standard := el.Space == event.DSigNamespace
	switch {
	case f.zone == Authenticated && f.invalid && !slices.Contains(signedInfoParts, el.Local):
		return Foreign
	case f.zone == Authenticated || f.zone == Disclosures:
		return f.zone
	case f.zone == Properties || f.zone == SignedProperty:
		return f.zoneInProperties(el)
	case f.zone == KeyInfo && (standard || el.Space == Namespace11):
		if zone, ok := keyParts[el.Parent.Local+"/"+el.Local]; ok {
			return zone
		}
	case f.zone == Signature && standard:
		switch el.Local {
		case "SignedInfo":
			return Authenticated
		case "SignatureValue":
			return Value
		case "KeyInfo":
			return KeyInfo
		case "Object":
			if f.bindings != "" && f.bindings == attr(el, "Id") {
				return Authenticated
			}
			return Object
		}
	}
	return Foreign
}

func attr(el *event.Element, local string) string {
	for i := range el.Attrs {
		if el.Attrs[i].Is("", local) {
			return el.Attrs[i].Value
		}
	}
	return ""
}
