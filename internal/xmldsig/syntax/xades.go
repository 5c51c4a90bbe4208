package syntax

import "github.com/xmlcsr/xmlcsr/internal/xml/sigpart"

// The namespaces of XAdES, and the Type of the reference to SignedProperties.
const (
	XAdES122             = sigpart.XAdES122
	XAdES132             = sigpart.XAdES132
	XAdES141             = sigpart.XAdES141
	SignedPropertiesType = sigpart.SignedPropertiesType
)
