// Package syntax reads and writes the elements of XML Signature. Its readers are
// exact: a child in the wrong namespace, order or number is an error.
package syntax

import (
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
)

// Namespaces.
const (
	Namespace    = event.DSigNamespace
	Namespace11  = sigpart.Namespace11
	CSRNamespace = event.CSRNamespace
)

// Values of a Reference's Type.
const (
	ManifestType = Namespace + "Manifest"
	BindingsType = sigpart.BindingsType
)

// Transforms, other than the canonicalisations.
const (
	EnvelopedTransform = Namespace + "enveloped-signature"
	Base64Transform    = Namespace + "base64"
	XPathTransform     = "http://www.w3.org/TR/1999/REC-xpath-19991116"
	Filter2Transform   = "http://www.w3.org/2002/06/xmldsig-filter2"
	CRITransform       = CSRNamespace + "#CRI"
)

// CSRDigestPrefix begins the URI of every CSR DigestMethod. The name of the hash follows it.
const CSRDigestPrefix = CSRNamespace + "#CSR-"

// RedactableDigestPrefix is CSRDigestPrefix for a redactable signature, and begins with it.
const RedactableDigestPrefix = sigpart.RedactableDigestPrefix
