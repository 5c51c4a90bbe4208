// Package shortname reads the names that people type for algorithms and forms, in flags and in profiles.
package shortname

import (
	"crypto"
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
)

var canonicalizations = map[string]dsig.AlgorithmID{
	"c14n10":          dsig.CanonicalXML10RecAlgorithmId,
	"c14n10-comments": dsig.CanonicalXML10WithCommentsAlgorithmId,
	"c14n11":          dsig.CanonicalXML11AlgorithmId,
	"c14n11-comments": dsig.CanonicalXML11WithCommentsAlgorithmId,
	"exc":             dsig.CanonicalXML10ExclusiveAlgorithmId,
	"exc-comments":    dsig.CanonicalXML10ExclusiveWithCommentsAlgorithmId,
}

var digests = map[string]crypto.Hash{
	"sha1": crypto.SHA1, "sha224": crypto.SHA224, "sha256": crypto.SHA256,
	"sha384": crypto.SHA384, "sha512": crypto.SHA512,
	"sha3-224": crypto.SHA3_224, "sha3-256": crypto.SHA3_256, "sha3-384": crypto.SHA3_384, "sha3-512": crypto.SHA3_512,
}

var signatureMethods = map[string]string{
	"rsa-sha1": dsig.RSASHA1SignatureMethod, "rsa-sha256": dsig.RSASHA256SignatureMethod,
	"rsa-sha384": dsig.RSASHA384SignatureMethod, "rsa-sha512": dsig.RSASHA512SignatureMethod,
	"rsa-pss": dsig.RSAPSSSignatureMethod, "rsa-pss-sha256": dsig.RSAPSSSHA256SignatureMethod,
	"rsa-pss-sha384": algorithm.More2007 + "sha384-rsa-MGF1", "rsa-pss-sha512": algorithm.More2007 + "sha512-rsa-MGF1",
	"ecdsa-sha1": dsig.ECDSASHA1SignatureMethod, "ecdsa-sha256": dsig.ECDSASHA256SignatureMethod,
	"ecdsa-sha384": dsig.ECDSASHA384SignatureMethod, "ecdsa-sha512": dsig.ECDSASHA512SignatureMethod,
	"ed25519": dsig.Ed25519SignatureMethod,
}

var keyInfoForms = map[string]dsig.KeyInfoForm{
	"chain": dsig.KeyInfoChain, "leaf": dsig.KeyInfoCertificate, "issuer-serial": dsig.KeyInfoIssuerSerial,
	"subject-name": dsig.KeyInfoSubjectName, "key-value": dsig.KeyInfoKeyValue, "key-name": dsig.KeyInfoKeyName,
	"token": dsig.KeyInfoSecurityToken, "thumbprint": dsig.KeyInfoThumbprint,
	"key-identifier": dsig.KeyInfoKeyIdentifier, "none": dsig.KeyInfoNone,
}

var modes = map[string]dsig.Mode{
	"csr": dsig.ModeExplicitCSR, "portable": dsig.ModePortable, "standard": dsig.ModeStandard,
}

// Choose returns the value that has the name, in any case.
func Choose[T any](values map[string]T, name string) (T, error) {
	value, ok := values[strings.ToLower(name)]
	if !ok {
		return value, fmt.Errorf("choose among %s", strings.Join(slices.Sorted(maps.Keys(values)), ", "))
	}
	return value, nil
}

// ChooseOrURI also takes any URI, for the library to judge.
func ChooseOrURI[T ~string](values map[string]T, name string) (T, error) {
	if strings.Contains(name, ":") {
		return T(name), nil
	}
	value, err := Choose(values, name)
	if err != nil {
		err = fmt.Errorf("%w, or give a URI", err)
	}
	return value, err
}

// Canonicalization reads a name such as c14n11, or a URI.
func Canonicalization(name string) (dsig.AlgorithmID, error) {
	return ChooseOrURI(canonicalizations, name)
}

// Hash reads a name such as sha256.
func Hash(name string) (crypto.Hash, error) { return Choose(digests, name) }

// SignatureMethod reads a name such as rsa-pss, or a URI.
func SignatureMethod(name string) (string, error) { return ChooseOrURI(signatureMethods, name) }

// KeyInfoForm reads a name such as issuer-serial.
func KeyInfoForm(name string) (dsig.KeyInfoForm, error) { return Choose(keyInfoForms, name) }

// Mode reads csr, portable or standard.
func Mode(name string) (dsig.Mode, error) { return Choose(modes, name) }

// Digest reads HASH:BASE64.
func Digest(text string) (hash crypto.Hash, value []byte, err error) {
	name, encoded, _ := strings.Cut(text, ":")
	if hash, err = Hash(name); err != nil {
		return 0, nil, errors.New("write HASH:BASE64, where HASH is a name such as sha1 or sha256")
	}
	if value, err = base64.StdEncoding.DecodeString(encoded); err != nil {
		return 0, nil, errors.New("the digest is not base64")
	}
	return hash, value, nil
}

// Step reads a transform: a name, and after "=" its parameter.
func Step(s string) (dsig.Step, error) {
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
		if step.Algorithm, err = Canonicalization(name); err != nil {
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
