// Package token signs with a key on a smart card or in an HSM, through PKCS#11. It needs cgo, which the library must
// not, so it belongs to the command. In a build without cgo, [Open] says so.
//
// A token locks after a few wrong PINs. So a PIN goes to one token only, only for the purpose that it was given
// for, and never again once it has been refused.
package token

import (
	"crypto"
	"crypto/x509"
	"errors"
	"io"

	"github.com/xmlcsr/xmlcsr/internal/pki/keyfile"
)

// Errors about the PIN.
var (
	ErrWrongPIN = errors.New("the token refused the PIN, which is not tried again")
	ErrEmptyPIN = errors.New("the PIN is empty, and was not tried")
)

// A Request asks for a token's PIN.
type Request struct {
	Label    string // the token's
	PINPad   bool   // The reader takes the PIN itself if it is given an empty one.
	FinalTry bool   // One more wrong PIN locks the token.
	// Signature asks for the PIN that the key wants with each signature. No token says whether that is its own PIN.
	Signature bool
}

// Options are those of [Open].
type Options struct {
	// PIN is called at most once for each purpose, when the URI has been found to name exactly one token.
	PIN func(Request) ([]byte, error)
	// Given picks the key if the URI names several, and stands in for a public key that the token does not show.
	Given keyfile.Given
}

// A Key is a private key on a token. It is safe for concurrent use.
type Key interface {
	crypto.MessageSigner
	// Chain returns the key's certificate and its issuers, as far as the token has them.
	Chain() []*x509.Certificate
	// Close ends the session, which logs out.
	io.Closer
}
