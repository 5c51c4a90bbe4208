package dsig

import (
	"context"
	"hash"
	"io"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// A Transform is an algorithm for ds:Transform. The standard ones and the CRI
// transform are plugged in by default; one of the caller's with the same URI
// takes their place. It must be safe for concurrent use.
type Transform interface {
	// Algorithm returns the URI.
	Algorithm() string
	// Apply is called before the data is read, and says on in what is to be done
	// with it. The children of element, the ds:Transform, are the parameters:
	// authenticated when verifying, and to be added when signing.
	Apply(in *Input, element *etree.Element) error
}

// A DigestMethod is an algorithm for ds:DigestMethod. The standard hashes and
// CSR are plugged in by default; one of the caller's with the same URI takes
// their place. It must be safe for concurrent use.
type DigestMethod interface {
	// Algorithm returns the URI.
	Algorithm() string
	// Digest is called before the data is read, so that all references share one
	// pass; element is as for [Transform]. Afterwards, sum returns the DigestValue.
	// If it returns a value and an error, both are judged. An error that wraps a
	// [Cause] is reported under that cause.
	Digest(in *Input, element *etree.Element) (sum func() ([]byte, error), err error)
}

// A Resolver returns the octets of a reference to something outside the document.
// The uri is authenticated, and is empty if the reference has none, as in ISO 20022.
type Resolver func(ctx context.Context, uri string) ([]byte, error)

// An Opener is a [Resolver] for data of any size. Data with no transform, or with base64
// alone, goes to a standard digest in constant memory. [Result.Octets] opens it again,
// and fails with [ErrChanged] if it no longer has the digest that was checked.
type Opener func(ctx context.Context, uri string) (io.ReadCloser, error)

// An Input is the data of one reference on its way through the transforms to
// the digest. Plug-ins describe work on it; the work is done later, for all
// references in one pass over the document.
type Input reference.Input

func (in *Input) internal() *reference.Input { return (*reference.Input)(in) }

// Signing reports whether the reference is being made, not verified.
func (in *Input) Signing() bool { return in.internal().Signing() }

// Rewrite passes the data, as octets, through f. XML that no earlier transform
// has canonicalised arrives as Canonical XML 1.0. Since f can leave anything
// out, no node counts as covered by the reference; [Result.Octets] has the result.
// The octets are f's to change, and what it returns it must leave alone.
func (in *Input) Rewrite(f func(octets []byte) ([]byte, error)) { in.internal().Rewrite(f) }

// Sum writes the data, as octets, to h, and returns a sum for [DigestMethod].
func (in *Input) Sum(h hash.Hash) func() ([]byte, error) { return in.internal().Sum(h) }

type transformPlugIn struct{ Transform }

func (p transformPlugIn) Apply(in *reference.Input, element *etree.Element) error {
	return p.Transform.Apply((*Input)(in), element)
}

type digestPlugIn struct{ DigestMethod }

func (p digestPlugIn) Digest(in *reference.Input, element *etree.Element) (func() ([]byte, error), error) {
	return p.DigestMethod.Digest((*Input)(in), element)
}

// adaptDigestMethod returns nil for nil.
func adaptDigestMethod(method DigestMethod) reference.DigestMethod {
	if method == nil {
		return nil
	}
	return digestPlugIn{method}
}
