package dsig

import (
	"bytes"
	"context"
	"crypto"
	"hash"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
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

// Signing reports whether the reference is being made, not verified.
func (in *Input) Signing() bool { return in.e.signing }

// Rewrite passes the data, as octets, through f. XML that no earlier transform
// has canonicalised arrives as Canonical XML 1.0. Since f can leave anything
// out, no node counts as covered by the reference; [Result.Octets] has the result.
// The octets are f's to change, and what it returns it must leave alone.
func (in *Input) Rewrite(f func(octets []byte) ([]byte, error)) {
	in.rewrite(func(shared []byte) ([]byte, error) { return f(bytes.Clone(shared)) })
}

// rewrite is Rewrite for an f that only reads: other references may share the octets.
func (in *Input) rewrite(f func([]byte) ([]byte, error)) {
	s := in.last()
	s.serialised, s.rewrites = true, append(s.rewrites, f)
	in.extent.Opaque = true
}

// Sum writes the data, as octets, to h, and returns a sum for [DigestMethod].
func (in *Input) Sum(h hash.Hash) func() ([]byte, error) {
	if !in.streams() {
		return in.bufferedSum(h)
	}
	in.job = in.e.scanner.Add(in.query, &scan.Job{Spec: in.spec(in.keep), Output: h})
	return func() ([]byte, error) {
		_, err := in.target()
		return orNothing(h.Sum(nil), err)
	}
}

func orNothing(sum []byte, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	return sum, nil
}

// A flatDigest is a plain hash of the octets.
type flatDigest crypto.Hash

func (d flatDigest) Algorithm() string { return infoOf(crypto.Hash(d)).digest }

func (d flatDigest) Digest(in *Input, element *etree.Element) (func() ([]byte, error), error) {
	hash := crypto.Hash(d)
	if err := checkHash(hash, in.e.allowWeak); err != nil {
		return nil, err
	}
	if err := noParameters(element); err != nil {
		return nil, err
	}
	if !in.streams() {
		return in.bufferedSum(hash.New()), nil
	}
	spec := in.spec(in.keep)
	spec.Hash = hash
	in.job = in.e.scanner.Job(in.query, spec)
	return func() ([]byte, error) {
		_, err := in.target()
		return orNothing(in.job.Sum, err)
	}, nil
}

type algorithm interface{ Algorithm() string }

func byAlgorithm[A algorithm](list ...A) map[string]A {
	m := make(map[string]A, len(list))
	for _, a := range list {
		m[a.Algorithm()] = a
	}
	return m
}

var standardDigests = func() map[string]DigestMethod {
	list := []DigestMethod{csrDigest(crypto.SHA256), csrDigest(crypto.SHA384), csrDigest(crypto.SHA512), csrDigest(crypto.SHA1)}
	for _, h := range hashes {
		list = append(list, flatDigest(h.hash))
	}
	return byAlgorithm(list...)
}()

var standardTransforms = func() map[string]Transform {
	list := []Transform{envelopedTransform{}, base64Transform{}, xpathTransform{}, filter2Transform{}, criTransform{}}
	for _, kind := range []c14n.Kind{c14n.V10, c14n.V11, c14n.Exc} {
		list = append(list, c14nTransform{Kind: kind}, c14nTransform{Kind: kind, Comments: true})
	}
	return byAlgorithm(list...)
}()

// plugged returns the algorithm that el names: the caller's, or else the standard one.
func plugged[A algorithm](el *etree.Element, own []A, standard map[string]A) (A, error) {
	uri := algorithmOf(el)
	for _, a := range own {
		if a.Algorithm() == uri {
			return a, nil
		}
	}
	a, ok := standard[uri]
	if !ok {
		return a, unknown(el)
	}
	return a, nil
}
