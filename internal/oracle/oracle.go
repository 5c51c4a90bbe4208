// Package oracle is a reference verifier, for tests only. It says whether a document is valid, and which nodes
// each signer answers for. It is written from XML Signature 1.1, the canonicalisation standards and docs/format.md,
// works on a tree, and shares no code with the engine. Its tests hold every front of the engine to its answers,
// on the documents that package hostile makes.
//
// It is plain, not general. It knows pinned certificates, same-document references, the canonical forms without
// comments, and a fixed list of XPath expressions. Whatever else it meets is not valid.
package oracle

import "github.com/xmlcsr/xmlcsr/internal/oracle/dom"

// Namespaces.
const (
	DS  = "http://www.w3.org/2000/09/xmldsig#"
	CSR = "http://www.example.org/xmldsig-csr/"
)

// Values of a reference's Type.
const (
	ManifestType = DS + "Manifest"
	BindingsType = CSR + "#Bindings"
)

// Algorithms.
const (
	C14N10    = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
	C14N11    = "http://www.w3.org/2006/12/xml-c14n11"
	Exclusive = "http://www.w3.org/2001/10/xml-exc-c14n#"
	Enveloped = DS + "enveloped-signature"
	XPath     = "http://www.w3.org/TR/1999/REC-xpath-19991116"
	Filter2   = "http://www.w3.org/2002/06/xmldsig-filter2"
	CRI       = CSR + "#CRI"
	SHA256    = "http://www.w3.org/2001/04/xmlenc#sha256"
	CSRSHA256 = CSR + "#CSR-SHA256"
	Ed25519   = "http://www.w3.org/2021/04/xmldsig-more#eddsa-ed25519"
)

// IsSignature reports whether n is a ds:Signature.
func IsSignature(n *dom.Node) bool { return n.Is(DS, "Signature") }

// SignatureAround returns the nearest ds:Signature that is n or holds it, or nil.
func SignatureAround(n *dom.Node) *dom.Node { return n.Nearest(DS, "Signature") }
