package syntax

import "github.com/xmlcsr/xmlcsr/internal/xml/sigpart"

// The namespaces of XAdES (ETSI EN 319 132-1 §4.2). Version 1.4.1 only adds properties to version 1.3.2.
const (
	XAdES122 = sigpart.XAdES122
	XAdES132 = sigpart.XAdES132
	XAdES141 = "http://uri.etsi.org/01903/v1.4.1#"
)

// SignedPropertiesType is the Type of the reference to a XAdES signature's SignedProperties.
const SignedPropertiesType = "http://uri.etsi.org/01903#SignedProperties"

// IsSignedPropertiesType reports whether a reference's Type says that it is to SignedProperties.
// Older signatures have a version in it.
func IsSignedPropertiesType(uri string) bool {
	switch uri {
	case SignedPropertiesType, XAdES132 + "SignedProperties", XAdES122 + "SignedProperties",
		"http://uri.etsi.org/01903/v1.1.1#SignedProperties":
		return true
	}
	return false
}
