package dsig

import (
	"crypto"
	"crypto/x509"
	"errors"
	"slices"
	"sync"

	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

// These let packages workflow and inspect ask what a reference covers, in which document.
type (
	handle   = cover.Handle
	document = scan.Handle
)

// A Result reports on a document's signatures and, if all of them and all
// requirements hold, hands out the content that they cover. It is safe for concurrent use.
type Result struct {
	Signatures []*Signature // in document order

	document
	e        *engine
	err      error
	onlyCSR  bool
	required map[locate.Key]*scan.Match

	indexOnce sync.Once
	index     cover.Index[*Reference]
}

// A Signature is the report on one ds:Signature.
type Signature struct {
	// ID, Path and Algorithm (the SignatureMethod) are as the document has them.
	ID, Path, Algorithm string
	// PublicKey is the trusted key that made the signature, and Certificate its
	// certificate if it has one. If no trusted key did, both are nil, and no reference is read.
	PublicKey   crypto.PublicKey
	Certificate *x509.Certificate
	// References are those of SignedInfo, then those of its Manifests and bindings.
	References []*Reference
	// Err is nil if the signature and all its references hold. A Verifier.Policy may add to it.
	Err error

	handle
	found  *scan.Signature
	parts  signatureParts
	octets []byte // of SignedInfo
	fault  error  // its own, apart from its references'
	judged int
}

// A Reference is the report on one ds:Reference of an authenticated signature.
type Reference struct {
	URI string
	// Path is where the target stands now; it is empty if that is gone or outside the document.
	Path string
	// CSR is set if it binds location, context and creation time as well as content.
	CSR bool
	// Context has the paths of its related nodes, and Created the creation time that was signed.
	Context []string
	Created string
	// Partial is set if a transform may have left out more of the target than signatures.
	Partial bool
	// Manifest is set if it stands in a ds:Manifest. It must hold, but covers its target only
	// if the reference to the Manifest has the Manifest Type: nothing else shows that the signer meant it.
	Manifest bool
	// Err is nil if the reference holds.
	Err error

	handle
	signature *Signature
	parts     *referenceParts
	in        *Input
	sum       func() ([]byte, error)

	unmeant bool // its Manifest was signed as content: it must hold, but covers and binds nothing
}

func (r *Result) dump(to func(signature, reference int, octets []byte)) error {
	var calls []func() error
	scanner := r.e.newScanner()
	for i, s := range r.Signatures {
		if s.octets != nil {
			to(i+1, 0, slices.Clone(s.octets))
		}
		for j, ref := range s.References {
			if ref.sum == nil || ref.in.extent.Target == nil && ref.in.octets == nil {
				continue
			}
			octets := ref.in.request(scanner)
			calls = append(calls, func() error {
				data, err := octets()
				if err == nil {
					to(i+1, j+1, slices.Clone(data))
				}
				return err
			})
		}
	}
	if err := scanner.Run(); err != nil {
		return err
	}
	var err error
	for _, call := range calls {
		err = errors.Join(err, call())
	}
	return err
}
