package dsig

import (
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// More signature methods, from RFC 9231.
const (
	// RSAPSSSHA256SignatureMethod is RSA-PSS with SHA-256 throughout.
	RSAPSSSHA256SignatureMethod = algorithm.More2007 + "sha256-rsa-MGF1"
	// RSAPSSSignatureMethod is RSA-PSS with its parameters written out.
	RSAPSSSignatureMethod = algorithm.RSAPSS
	// Ed25519SignatureMethod is pure Ed25519.
	Ed25519SignatureMethod = algorithm.Ed25519
)

// More transforms, for a [Step].
const (
	Base64Transform       AlgorithmID = syntax.Base64Transform
	XPathTransform        AlgorithmID = syntax.XPathTransform
	XPathFilter2Transform AlgorithmID = syntax.Filter2Transform
)
