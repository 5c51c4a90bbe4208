package syntax

import (
	"crypto"
	"errors"
	"strconv"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
)

// An UnknownAlgorithm is the underlying error for an algorithm that is not implemented.
type UnknownAlgorithm struct{ Tag, URI string }

func (u UnknownAlgorithm) Error() string { return u.Tag + " " + u.URI }

// Unwrap returns errors.ErrUnsupported.
func (UnknownAlgorithm) Unwrap() error { return errors.ErrUnsupported }

// Unknown returns the error for an element whose Algorithm is absent or not implemented.
func Unknown(el *etree.Element) error {
	uri, ok := Attr(el, "Algorithm")
	if !ok {
		return fault.New(fault.Malformed, "%s has no Algorithm", el.Tag)
	}
	return fault.Wrap(UnknownAlgorithm{el.Tag, uri}, fault.Unsupported, "the %s %.200q is not supported", el.Tag, uri)
}

// ReadCanonicalization reads a CanonicalizationMethod, or a Transform that names one.
func ReadCanonicalization(el *etree.Element) (c14n.Method, error) {
	method, ok := c14n.Lookup(AlgorithmOf(el))
	if !ok {
		return method, Unknown(el)
	}
	c := ChildrenOf(el)
	if method.Kind == c14n.Exc {
		if list := c.Optional(c14n.Exclusive, "InclusiveNamespaces"); list != nil {
			method.Prefixes, _ = Attr(list, "PrefixList")
			c.Check(NoParameters(list))
		}
	}
	return method, c.End(fault.Unsupported)
}

// ReadSignatureMethod reads a SignatureMethod.
func ReadSignatureMethod(el *etree.Element) (algorithm.Method, error) {
	method, ok := algorithm.Lookup(AlgorithmOf(el))
	if !ok {
		return method, Unknown(el)
	}
	c := ChildrenOf(el)
	if method.URI == algorithm.RSAPSS {
		if params := c.Optional(algorithm.More2007, "RSAPSSParams"); params != nil {
			c.Check(readPSSParams(params, &method))
		}
	}
	return method, c.End(fault.Unsupported)
}

const (
	mgf1 = algorithm.More2007 + "MGF1"
	// maxSalt is the length in bytes of the largest RSA key in use, which no salt can reach.
	maxSalt = 2048
)

// readPSSParams reads the parameters of RFC 9231 §2.3.9 into method.
func readPSSParams(params *etree.Element, method *algorithm.Method) error {
	c := ChildrenIn(algorithm.More2007, params)
	method.Hash = optionalDigest(&c, method.Hash)
	if mask := c.Optional(algorithm.More2007, "MaskGenerationFunction"); mask != nil {
		if uri, ok := Attr(mask, "Algorithm"); ok && uri != mgf1 {
			return Unknown(mask)
		}
		inner := ChildrenIn(algorithm.More2007, mask)
		if optionalDigest(&inner, method.Hash) != method.Hash {
			return fault.New(fault.Unsupported,
				"RSA-PSS with one hash for the message and another for the mask is not supported")
		}
		c.Check(inner.End(fault.Unsupported))
	}
	method.Salt = optionalNumber(&c, "SaltLength", method.Hash.Size())
	trailer := optionalNumber(&c, "TrailerField", 1)
	if method.Salt < 1 || method.Salt > maxSalt || trailer != 1 {
		return fault.New(fault.Unsupported, "RSA-PSS needs a SaltLength from 1 to %d and a TrailerField of 1", maxSalt)
	}
	return c.End(fault.Unsupported)
}

func optionalDigest(c *Children, otherwise crypto.Hash) crypto.Hash {
	el := c.Optional(Namespace, "DigestMethod")
	if el == nil {
		return otherwise
	}
	hash := algorithm.HashOf(AlgorithmOf(el))
	if hash == 0 {
		c.Check(Unknown(el))
		return otherwise
	}
	c.Check(NoParameters(el))
	return hash
}

// optionalNumber returns 0 for text that is not a number.
func optionalNumber(c *Children, local string, otherwise int) int {
	el := c.Optional(algorithm.More2007, local)
	if el == nil {
		return otherwise
	}
	text, _ := Text(el)
	number, _ := strconv.Atoi(xmlchar.Trim(text))
	return number
}

// WriteSignatureMethod adds a SignatureMethod to a SignedInfo.
func WriteSignatureMethod(signedInfo *etree.Element, method algorithm.Method) {
	el := AddChild(signedInfo, "SignatureMethod")
	el.CreateAttr("Algorithm", method.URI)
	if method.URI != algorithm.RSAPSS {
		return
	}
	addDigest := func(parent *etree.Element) {
		digest := AddChild(parent, "DigestMethod")
		digest.Space = signedInfo.Space
		digest.CreateAttr("Algorithm", algorithm.DigestURI(method.Hash))
	}
	params := AddForeignChild(el, UnusedPrefix("pss", signedInfo.Space), algorithm.More2007, "RSAPSSParams")
	addDigest(params)
	mask := AddChild(params, "MaskGenerationFunction")
	mask.CreateAttr("Algorithm", mgf1)
	addDigest(mask)
	AddChild(params, "SaltLength").SetText(strconv.Itoa(method.Salt))
	AddChild(params, "TrailerField").SetText("1")
}
