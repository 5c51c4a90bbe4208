//go:build cgo

package token

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"github.com/miekg/pkcs11"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/keyfile"
)

// maxObjects bounds one search. A card has a few objects, and a URI for an HSM names its key.
const maxObjects = 4096

// ckTrue is the value of a CK_BBOOL attribute that is set.
const ckTrue = 1

var (
	oidECPublicKey = asn1.ObjectIdentifier{1, 2, 840, 10045, 2, 1}
	oidEd25519     = asn1.ObjectIdentifier{1, 3, 101, 112}
)

// An object is a key or a certificate on the token.
type object struct {
	session *session
	handle  pkcs11.ObjectHandle
}

// find returns the objects of a class that have the given attributes.
func (s *session) find(class uint, attributes ...*pkcs11.Attribute) ([]object, error) {
	const batch = 64
	template := append([]*pkcs11.Attribute{pkcs11.NewAttribute(pkcs11.CKA_CLASS, class)}, attributes...)
	if err := s.module.FindObjectsInit(s.handle, template); err != nil {
		return nil, failed("search", err)
	}
	defer s.module.FindObjectsFinal(s.handle) //nolint:errcheck // The next call would fail too.
	var objects []object
	for len(objects) <= maxObjects {
		handles, _, err := s.module.FindObjects(s.handle, batch)
		if err != nil {
			return nil, failed("search", err)
		}
		if len(handles) == 0 {
			return objects, nil
		}
		for _, handle := range handles {
			objects = append(objects, object{s, handle})
		}
	}
	return nil, fmt.Errorf("the token has more than %d objects of one kind", maxObjects)
}

// attribute returns nil for an attribute that the object lacks or does not show.
func (o object) attribute(kind uint) []byte {
	s := o.session
	values, err := s.module.GetAttributeValue(s.handle, o.handle, []*pkcs11.Attribute{{Type: kind}})
	if err != nil || len(values) != 1 {
		return nil
	}
	return values[0].Value
}

func (o object) describe() string {
	text := "object=" + url.PathEscape(string(o.attribute(pkcs11.CKA_LABEL))) + ";id="
	for _, b := range o.attribute(pkcs11.CKA_ID) {
		text += fmt.Sprintf("%%%02X", b)
	}
	return text
}

// findKey returns the key that uri and given name.
func (s *session) findKey(uri *URI, given keyfile.Given) (*key, error) {
	// A token shows its private objects only after a login, even if it does not say that it needs one.
	if s.has(pkcs11.CKF_LOGIN_REQUIRED) || !s.shows(uri) {
		if err := s.loginUser(); err != nil {
			return nil, err
		}
	}
	private, err := s.findPrivate(uri, given)
	if err != nil {
		return nil, err
	}
	public, err := private.publicKeyOfPrivate()
	if err != nil {
		return nil, err
	}
	if public == nil {
		public = onlyKey(given)
	}
	if certs.KeyAlgorithm(public) == x509.UnknownPublicKeyAlgorithm {
		return nil, errors.New("the token shows no RSA, ECDSA or Ed25519 public key or certificate " +
			"for the private key, and none was given")
	}
	chain, err := s.chainOf(public)
	if err != nil {
		return nil, err
	}
	k := &key{private: private, public: public, chain: chain}
	if bytes.Equal(private.attribute(pkcs11.CKA_ALWAYS_AUTHENTICATE), []byte{ckTrue}) {
		pin, err := s.ask(pkcs11.CKU_CONTEXT_SPECIFIC)
		if err != nil {
			return nil, err
		}
		k.signaturePIN = &pin
	}
	return k, nil
}

// findSigning returns the private keys that may sign, and that uri matches.
func (s *session) findSigning(uri *URI) ([]object, error) {
	template := []*pkcs11.Attribute{pkcs11.NewAttribute(pkcs11.CKA_SIGN, true)}
	if label, ok := uri.path["object"]; ok {
		template = append(template, pkcs11.NewAttribute(pkcs11.CKA_LABEL, label))
	}
	if id, ok := uri.path["id"]; ok {
		template = append(template, pkcs11.NewAttribute(pkcs11.CKA_ID, id))
	}
	return s.find(pkcs11.CKO_PRIVATE_KEY, template...)
}

func (s *session) shows(uri *URI) bool {
	matching, err := s.findSigning(uri)
	return err == nil && len(matching) > 0
}

func (s *session) findPrivate(uri *URI, given keyfile.Given) (object, error) {
	matching, err := s.findSigning(uri)
	if err != nil {
		return object{}, err
	}
	switch len(matching) {
	case 0:
		others, _ := s.findSigning(&URI{}) // They only improve the message.
		if len(others) == 0 {
			return object{}, errors.New("the token has no private key that may sign")
		}
		return object{}, fmt.Errorf("no signing key matches the PKCS#11 URI; the token has %s",
			listed(others, object.describe))
	case 1:
		return matching[0], nil
	}
	named := slices.DeleteFunc(slices.Clone(matching), func(o object) bool {
		public, err := o.publicKeyOfPrivate()
		return err != nil || !given.Names(public)
	})
	if len(named) != 1 {
		return object{}, fmt.Errorf("%d signing keys match the PKCS#11 URI; name one of %s",
			len(matching), listed(matching, object.describe))
	}
	return named[0], nil
}

// onlyKey returns the key that given is for, or nil if it names none or several.
func onlyKey(given keyfile.Given) crypto.PublicKey {
	keys := slices.Clone(given.PublicKeys)
	for _, cert := range certs.Leaves(given.Certificates) {
		keys = append(keys, cert.PublicKey)
	}
	keys = slices.CompactFunc(keys, certs.SameKey)
	if len(keys) != 1 {
		return nil
	}
	return keys[0]
}

// publicKeyOfPrivate returns the public half of a private key, or nil if the token does not show it. An RSA key shows
// its own. For others it is in a related object; [key.Sign] checks that this was the right one.
func (o object) publicKeyOfPrivate() (crypto.PublicKey, error) {
	modulus := o.attribute(pkcs11.CKA_MODULUS)
	exponent := o.attribute(pkcs11.CKA_PUBLIC_EXPONENT)
	if len(modulus) > 0 && len(exponent) > 0 {
		return certs.RSAKey(modulus, exponent), nil
	}
	publicKeys, err := o.related(pkcs11.CKO_PUBLIC_KEY)
	if err != nil {
		return nil, err
	}
	for _, related := range publicKeys {
		if public := related.publicKey(); public != nil {
			return public, nil
		}
	}
	certificates, err := o.related(pkcs11.CKO_CERTIFICATE)
	if err != nil {
		return nil, err
	}
	if leaves := certs.Leaves(parseCertificates(certificates)); len(leaves) > 0 {
		return leaves[0].PublicKey, nil
	}
	return nil, nil
}

// related returns the objects of a class that share o's ID, which is how PKCS#11 ties them to a key. The label
// narrows the choice if it can, and stands in for an empty ID.
func (o object) related(class uint) ([]object, error) {
	id := pkcs11.NewAttribute(pkcs11.CKA_ID, o.attribute(pkcs11.CKA_ID))
	label := pkcs11.NewAttribute(pkcs11.CKA_LABEL, o.attribute(pkcs11.CKA_LABEL))
	objects, err := o.session.find(class, id, label)
	if err != nil || len(objects) > 0 || len(id.Value) == 0 {
		return objects, err
	}
	return o.session.find(class, id)
}

// publicKey returns the value of a public key object, or nil.
func (o object) publicKey() crypto.PublicKey {
	if modulus := o.attribute(pkcs11.CKA_MODULUS); len(modulus) > 0 {
		return certs.RSAKey(modulus, o.attribute(pkcs11.CKA_PUBLIC_EXPONENT))
	}
	algorithm := curveAlgorithm(o.attribute(pkcs11.CKA_EC_PARAMS))
	point := o.attribute(pkcs11.CKA_EC_POINT)
	// The point should be wrapped in an OCTET STRING, but some tokens give it bare.
	var unwrapped []byte
	if rest, err := asn1.Unmarshal(point, &unwrapped); err == nil && len(rest) == 0 {
		if public := keyFromPoint(algorithm, unwrapped); public != nil {
			return public
		}
	}
	return keyFromPoint(algorithm, point)
}

// curveAlgorithm returns the algorithm of a SubjectPublicKeyInfo for the value of CKA_EC_PARAMS.
func curveAlgorithm(parameters []byte) pkix.AlgorithmIdentifier {
	var oid asn1.ObjectIdentifier
	var name string
	_, oidErr := asn1.Unmarshal(parameters, &oid)
	_, nameErr := asn1.Unmarshal(parameters, &name)
	if oidErr == nil && oid.Equal(oidEd25519) || nameErr == nil && name == "edwards25519" {
		return pkix.AlgorithmIdentifier{Algorithm: oidEd25519}
	}
	return pkix.AlgorithmIdentifier{Algorithm: oidECPublicKey, Parameters: asn1.RawValue{FullBytes: parameters}}
}

func keyFromPoint(algorithm pkix.AlgorithmIdentifier, point []byte) crypto.PublicKey {
	info, err := asn1.Marshal(struct {
		Algorithm pkix.AlgorithmIdentifier
		Key       asn1.BitString
	}{algorithm, asn1.BitString{Bytes: point, BitLength: 8 * len(point)}})
	if err != nil {
		return nil
	}
	public, err := certs.ParsePublicKey(info)
	if err != nil {
		return nil
	}
	return public
}

// chainOf returns the token's certificate for a key, and its issuers. Of a renewed one it takes the newest.
func (s *session) chainOf(public crypto.PublicKey) ([]*x509.Certificate, error) {
	objects, err := s.find(pkcs11.CKO_CERTIFICATE)
	if err != nil {
		return nil, err
	}
	list := parseCertificates(objects)
	slices.SortStableFunc(list, func(a, b *x509.Certificate) int { return b.NotBefore.Compare(a.NotBefore) })
	return keyfile.ChainOf(public, list), nil
}

// parseCertificates passes over what is not X.509, such as an attribute certificate.
func parseCertificates(objects []object) []*x509.Certificate {
	var list []*x509.Certificate
	for _, o := range objects {
		if cert, err := certs.Parse(o.attribute(pkcs11.CKA_VALUE)); err == nil {
			list = append(list, cert)
		}
	}
	return list
}
