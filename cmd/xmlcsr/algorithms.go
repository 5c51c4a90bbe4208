package main

import (
	"crypto"
	"errors"
	"fmt"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
)

var canonicalizations = choices[dsig.AlgorithmID]{
	"c14n10":          dsig.CanonicalXML10RecAlgorithmId,
	"c14n10-comments": dsig.CanonicalXML10WithCommentsAlgorithmId,
	"c14n11":          dsig.CanonicalXML11AlgorithmId,
	"c14n11-comments": dsig.CanonicalXML11WithCommentsAlgorithmId,
	"exc":             dsig.CanonicalXML10ExclusiveAlgorithmId,
	"exc-comments":    dsig.CanonicalXML10ExclusiveWithCommentsAlgorithmId,
}

var digests = choices[crypto.Hash]{
	"sha1": crypto.SHA1, "sha224": crypto.SHA224, "sha256": crypto.SHA256,
	"sha384": crypto.SHA384, "sha512": crypto.SHA512,
	"sha3-224": crypto.SHA3_224, "sha3-256": crypto.SHA3_256, "sha3-384": crypto.SHA3_384, "sha3-512": crypto.SHA3_512,
}

var signatureMethods = choices[string]{
	"rsa-sha1": dsig.RSASHA1SignatureMethod, "rsa-sha256": dsig.RSASHA256SignatureMethod,
	"rsa-sha384": dsig.RSASHA384SignatureMethod, "rsa-sha512": dsig.RSASHA512SignatureMethod,
	"rsa-pss": dsig.RSAPSSSignatureMethod, "rsa-pss-sha256": dsig.RSAPSSSHA256SignatureMethod,
	"rsa-pss-sha384": algorithm.More2007 + "sha384-rsa-MGF1", "rsa-pss-sha512": algorithm.More2007 + "sha512-rsa-MGF1",
	"ecdsa-sha1": dsig.ECDSASHA1SignatureMethod, "ecdsa-sha256": dsig.ECDSASHA256SignatureMethod,
	"ecdsa-sha384": dsig.ECDSASHA384SignatureMethod, "ecdsa-sha512": dsig.ECDSASHA512SignatureMethod,
	"ed25519": dsig.Ed25519SignatureMethod,
}

// parseStep reads a value of --transform: a name, and after "=" its parameter.
func parseStep(s string) (dsig.Step, error) {
	name, parameter, _ := strings.Cut(s, "=")
	var step dsig.Step
	switch name {
	case "xpath":
		step = dsig.Step{Algorithm: dsig.XPathTransform, XPath: parameter}
	case "intersect", "subtract", "union":
		step = dsig.Step{Algorithm: dsig.XPathFilter2Transform, XPath: parameter, Filter: name}
	case "none": // stands for the empty list
	case "enveloped":
		step.Algorithm = dsig.EnvelopedSignatureAltorithmId
	case "base64":
		step.Algorithm = dsig.Base64Transform
	default:
		var err error
		if step.Algorithm, err = orURI(canonicalizations)(name); err != nil {
			return step, fmt.Errorf("the transforms are enveloped, base64, xpath=EXPR, intersect=EXPR, "+
				"subtract=EXPR, union=EXPR and none; for a canonicalisation, %w", err)
		}
	}
	switch step.Algorithm {
	case dsig.XPathTransform, dsig.XPathFilter2Transform:
		if step.XPath == "" {
			return step, errors.New("write xpath, intersect, subtract or union, then = and the expression")
		}
	case dsig.CanonicalXML10ExclusiveAlgorithmId, dsig.CanonicalXML10ExclusiveWithCommentsAlgorithmId:
		step.PrefixList = parameter
	default:
		if parameter != "" {
			return step, fmt.Errorf("%s takes no parameter", name)
		}
	}
	return step, nil
}
