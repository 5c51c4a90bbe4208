// Package sigpart tells a signature's own markup from content that rides in it.
// Only SignedInfo is under the signature value, so anyone can add to the rest.
package sigpart

import (
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

const (
	dsig11       = "http://www.w3.org/2009/xmldsig11#"
	bindingsType = event.CSRNamespace + "#Bindings"
)

// A Zone says what an element is to the signature around it.
type Zone uint8

// The zones.
const (
	Document      Zone = iota // in no signature
	Signature                 // a ds:Signature
	Authenticated             // in SignedInfo or the bindings, which hold if the signature does
	Value                     // the SignatureValue
	KeyInfo                   // KeyInfo, or a standard element in it that holds others
	KeyData                   // a standard element of KeyInfo that holds text
	Object                    // a ds:Object, other than the bindings
	Foreign                   // anything else in a signature
)

// keyParts has the elements that name a key (XML Signature 1.1 §4.5), as parent/child.
var keyParts = map[string]Zone{
	"KeyInfo/X509Data": KeyInfo, "KeyInfo/KeyValue": KeyInfo, "KeyInfo/KeyName": KeyData, "KeyInfo/DEREncodedKeyValue": KeyData,
	"X509Data/X509Certificate": KeyData, "X509Data/X509SubjectName": KeyData, "X509Data/X509SKI": KeyData,
	"X509Data/X509Digest": KeyData, "X509Data/X509IssuerSerial": KeyInfo,
	"X509IssuerSerial/X509IssuerName": KeyData, "X509IssuerSerial/X509SerialNumber": KeyData,
	"KeyValue/RSAKeyValue": KeyInfo, "RSAKeyValue/Modulus": KeyData, "RSAKeyValue/Exponent": KeyData,
	"KeyValue/ECKeyValue": KeyInfo, "ECKeyValue/NamedCurve": KeyInfo, "ECKeyValue/PublicKey": KeyData,
}

// sealedParts has the local names that the standards and CSR use in SignedInfo and the bindings.
var sealedParts = strings.Fields(`CanonicalizationMethod SignatureMethod HMACOutputLength Reference Transforms Transform
	DigestMethod DigestValue InclusiveNamespaces XPath RSAPSSParams MaskGenerationFunction SaltLength TrailerField
	Bindings Location Context Created STIGenerate STI CRIGenerate CRI RelatedNode`)

// IsContent reports whether an element in z is more than a signature's own markup.
func (z Zone) IsContent() bool { return z == Document || z == Object || z == Foreign }

// OwnsText reports whether text in z is the signature's own.
func (z Zone) OwnsText() bool { return z == Authenticated || z == Value || z == KeyData }

// OwnsAttr reports whether the attribute a of el, which is in z, is the signature's own.
func (z Zone) OwnsAttr(el *event.Element, a *event.Attr) bool {
	switch {
	case z == Document || z == Foreign:
		return false
	case z == Authenticated || a.Is("", "Id"):
		return true
	}
	return el.Local == "NamedCurve" && a.Is("", "URI") || el.Local == "X509Digest" && a.Is("", "Algorithm")
}

// A Tracker follows a document's elements. Its zero value stands before the root.
type Tracker struct{ open []frame }

type frame struct {
	zone     Zone
	bindings string // for a signature, the ID that its SignedInfo gives for them
	doubted  bool   // the signature around it does not hold
}

// MarkInvalid says that the signature which has just started does not hold, so that
// nothing vouches for its SignedInfo. An unknown element there is then Foreign.
func (t *Tracker) MarkInvalid() { t.open[len(t.open)-1].doubted = true }

// Zone returns the zone of the open element.
func (t *Tracker) Zone() Zone {
	if len(t.open) == 0 {
		return Document
	}
	return t.open[len(t.open)-1].zone
}

// Start takes the next element, and returns its zone.
func (t *Tracker) Start(el *event.Element) Zone {
	z := t.classify(el)
	n := len(t.open)
	if z == Authenticated && t.open[n-1].zone == Authenticated && t.open[n-2].zone == Signature && el.Parent.Local == "SignedInfo" &&
		el.Is(event.DSigNamespace, "Reference") && attr(el, "Type") == bindingsType {
		if id, ok := strings.CutPrefix(attr(el, "URI"), "#"); ok && !strings.ContainsAny(id, "%(") { // or it is not the ID as written
			t.open[n-2].bindings = strings.Clone(id)
		}
	}
	t.open = append(t.open, frame{zone: z, doubted: n > 0 && z != Signature && t.open[n-1].doubted})
	return z
}

// End closes the open element.
func (t *Tracker) End() { t.open = t.open[:len(t.open)-1] }

func (t *Tracker) classify(el *event.Element) Zone {
	parent, standard := t.Zone(), el.Space == event.DSigNamespace
	switch {
	case el.IsSignature():
		return Signature
	case parent == Authenticated && t.open[len(t.open)-1].doubted && !slices.Contains(sealedParts, el.Local):
		return Foreign
	case parent == Document || parent == Authenticated:
		return parent
	case parent == KeyInfo && (standard || el.Space == dsig11):
		if z, ok := keyParts[el.Parent.Local+"/"+el.Local]; ok {
			return z
		}
	case parent == Signature && standard:
		switch el.Local {
		case "SignedInfo":
			return Authenticated
		case "SignatureValue":
			return Value
		case "KeyInfo":
			return KeyInfo
		case "Object":
			if id := t.open[len(t.open)-1].bindings; id != "" && id == attr(el, "Id") {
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
