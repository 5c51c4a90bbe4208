package reference

import (
	"crypto"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// A Transform is an algorithm for ds:Transform, as dsig.Transform documents.
type Transform interface {
	Algorithm() string
	Apply(in *Input, element *etree.Element) error
}

// A DigestMethod is an algorithm for ds:DigestMethod, as dsig.DigestMethod documents.
type DigestMethod interface {
	Algorithm() string
	Digest(in *Input, element *etree.Element) (sum func() ([]byte, error), err error)
}

type named interface{ Algorithm() string }

// lookUp returns the algorithm that el names: the caller's, or else the standard one.
func lookUp[A named](el *etree.Element, plugIns []A, standard func(uri string) (A, bool)) (A, error) {
	uri := syntax.AlgorithmOf(el)
	if a, ok := find(plugIns, uri); ok {
		return a, nil
	}
	a, ok := standard(uri)
	if !ok {
		return a, syntax.Unknown(el)
	}
	return a, nil
}

func find[A named](list []A, uri string) (found A, ok bool) {
	for _, a := range list {
		if a.Algorithm() == uri {
			return a, true
		}
	}
	return found, false
}

// UsesPlugIn reports whether one of r's algorithms is the caller's own.
func (s *Settings) UsesPlugIn(r *syntax.Reference) bool {
	for _, el := range r.Transforms {
		if _, ok := find(s.Transforms, syntax.AlgorithmOf(el)); ok {
			return true
		}
	}
	_, ok := find(s.DigestMethods, syntax.AlgorithmOf(r.DigestMethod))
	return ok
}

var csrDigests = []DigestMethod{
	csrDigest(crypto.SHA256), csrDigest(crypto.SHA384), csrDigest(crypto.SHA512), csrDigest(crypto.SHA1),
	redactableDigest(crypto.SHA256), redactableDigest(crypto.SHA384), redactableDigest(crypto.SHA512),
}

func standardDigests(uri string) (DigestMethod, bool) {
	if hash := algorithm.HashOf(uri); hash != 0 {
		return flatDigest(hash), true
	}
	return find(csrDigests, uri)
}

var namedTransforms = []Transform{
	envelopedTransform{}, criTransform{}, base64Transform{}, xpathTransform{}, filter2Transform{},
}

func standardTransforms(uri string) (Transform, bool) {
	if _, ok := c14n.Lookup(uri); ok {
		return canonicalTransform{uri}, true
	}
	return find(namedTransforms, uri)
}
