// Package keys reads keys and certificates in the forms in which people have them, as the xmlcsr command does.
//
//   - [ParsePrivate] gives the key and the certificates for a dsig.Signer.
//   - [ParsePublic] gives the certificates and keys for a dsig.Verifier to pin.
//   - [ParseRoots] gives the CAs for a dsig.Verifier to trust.
//
// Each finds the form from the content. docs/keys.md lists the forms, the algorithms and the limits. An error describes
// the content and never quotes a secret; the caller adds the file's name.
//
// # Security Considerations
//
// What ParsePublic and ParseRoots read is trust: never take it from the sender of a document. Nothing here verifies
// a certificate. SAML metadata that comes over a network needs a [PublicOptions.Verifier].
package keys

import (
	"crypto"
	"crypto/x509"
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/keyfile"
)

// Errors of [ParsePrivate] for an encrypted key. Test for them with [errors.Is].
var (
	// ErrPasswordNeeded means that the empty password failed, and that [PrivateOptions.Password] is nil.
	ErrPasswordNeeded = keyfile.ErrPasswordNeeded
	// ErrWrongPassword means that the password failed. A damaged file can look the same.
	ErrWrongPassword = keyfile.ErrWrongPassword
)

// A Pair is a private key with its certificates.
type Pair struct {
	// Key is an RSA, ECDSA or Ed25519 key.
	Key crypto.Signer
	// Chain has the key's certificate, then its issuers, then any others that came with it. It may be empty.
	Chain []*x509.Certificate
}

// Public holds certificates and bare public keys, under the names that they have in a dsig.Verifier.
type Public struct {
	Certificates []*x509.Certificate
	PublicKeys   []crypto.PublicKey
}

// PrivateOptions are the options of [ParsePrivate]. The zero value suits a file with one unencrypted key.
type PrivateOptions struct {
	// Password is called at most once, and only if the empty password fails. It returns UTF-8.
	Password func() ([]byte, error)
	// Public is the key's certificate or its public key, if that is at hand, and any issuers. It picks the key out
	// of a file that has several. Its certificates join those of the file, and one for the key replaces the file's.
	// If it is somebody else's, that is an error.
	Public Public
}

// ParsePrivate reads a private key with any certificates beside it: PKCS#12, or PKCS#1, PKCS#8 or SEC 1 as PEM, DER
// or base64, encrypted or not.
func ParsePrivate(data []byte, opts PrivateOptions) (*Pair, error) {
	if slices.Contains(opts.Public.Certificates, nil) {
		return nil, fault.Usage("one of the given certificates is nil")
	}
	store, err := keyfile.Open(data, opts.Password)
	if err != nil {
		return nil, err
	}
	pair, err := store.Pick(keyfile.Given(opts.Public))
	return (*Pair)(pair), err
}

// PublicOptions are the options of [ParsePublic].
type PublicOptions struct {
	// EntityID names the SAML entity whose keys are wanted. An aggregate needs it. If it is set, the data must be
	// SAML metadata that describes that entity.
	EntityID string
	// Verifier, if it is not nil, trusts the publisher of SAML metadata. The data must then be metadata that is signed
	// in whole, and keys are read only from what was signed. If a validUntil around them has passed by the Verifier's
	// Clock, the error is dsig.ErrExpired. Unless its Signatures say otherwise, only the root's signatures are judged.
	Verifier *dsig.Verifier
}

// ParsePublic reads certificates and public keys, of which it returns at least one: PEM, DER or base64; the signing
// keys of one entity in SAML 2.0 metadata; or an RSAKeyValue as .NET writes it. One that cannot be used is an error.
func ParsePublic(data []byte, opts PublicOptions) (Public, error) {
	if opts.Verifier != nil {
		return openMetadata(data, opts.EntityID, *opts.Verifier)
	}
	public, isXML, err := parseXML(data, opts.EntityID)
	if isXML {
		return public, err
	}
	if opts.EntityID != "" {
		return Public{}, errNotMetadata
	}
	public.Certificates, public.PublicKeys, err = keyfile.ParseTrust(data)
	return public, err
}

// ParseRoots reads a bundle of CA certificates, as PEM, DER or base64. It leaves out each one that cannot be used,
// and says why in skipped, which the caller should show. It is an error if none is left.
func ParseRoots(data []byte) (roots []*x509.Certificate, skipped []error, err error) {
	return keyfile.ParseRoots(data)
}
