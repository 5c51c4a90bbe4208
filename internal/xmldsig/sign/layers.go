package sign

import (
	"time"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// Layers are what packages profile and xades attach to a dsig.Signer. Each has its own field, and
// acts only when a document is signed, so the order in which they were attached does not matter.
// The type parameters are dsig's Signer and Target.
type Layers[S, T any] struct {
	// Fit, if set, completes a copy of the signer for one document.
	// It returns the document to sign, to which it may have added, and the targets.
	Fit func(signer *S, settings reference.Settings, doc *parse.Document, targets []T) (*parse.Document, []T, error)
	// Form is the profile's too.
	Form Form
	// Extension may be nil.
	Extension Extension
}

// An Extension adds the elements of a profile of XML Signature, such as XAdES, to a template.
type Extension interface {
	// Extend may be called again for a new template. What it adds to the template is digested as it then stands.
	// The function that it returns, if not nil, is called once the SignatureValue is made, with the
	// signature in its context, and may add what no reference covers.
	Extend(t *Template) (complete func() error, err error)
}

// A Form has the details of a signature that only some receiver wants. The zero Form is the usual one.
type Form struct {
	Names certs.Spelling
	// DataPerCertificate gives each certificate in KeyInfo its own X509Data.
	DataPerCertificate bool

	// The rest is for XAdES.
	SigningChain bool           // SigningCertificate names the issuers too
	Zone         *time.Location // of SigningTime; nil is UTC
	MimeType     string         // of XML; by default text/xml
}
