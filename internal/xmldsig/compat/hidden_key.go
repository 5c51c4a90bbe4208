package compat

import (
	"crypto"
	"errors"
	"io"
	"reflect"

	"github.com/beevik/etree"
	goxmldsig "github.com/russellhaering/goxmldsig"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/keyinfo"
)

// KeyOf returns the key and the certificates that a context from goxmldsig.NewSigningContext
// hides. It has the context sign an empty element once, to learn them.
func KeyOf(ctx *goxmldsig.SigningContext) (crypto.Signer, [][]byte, error) {
	if key := reflect.ValueOf(*ctx).FieldByName("signer"); key.IsValid() && key.IsZero() {
		return nil, nil, fault.Usage("goxmldsig's context has no key")
	}
	probe, err := ctx.ConstructSignature(etree.NewElement("probe"), true)
	if err != nil {
		return nil, nil, err
	}
	chain := keyinfo.Certificates(probe.SelectElement("KeyInfo").NotNil())
	if len(chain) == 0 {
		return nil, nil, fault.Usage("goxmldsig's context has no certificate, so its public key is unknown")
	}
	cert, err := certs.Parse(chain[0])
	if err != nil {
		return nil, nil, err
	}
	return hiddenKey{*ctx, cert.PublicKey}, chain, nil
}

// A hiddenKey is a crypto.MessageSigner that signs through goxmldsig's context.
type hiddenKey struct {
	ctx    goxmldsig.SigningContext
	public crypto.PublicKey
}

func (k hiddenKey) Public() crypto.PublicKey { return k.public }

func (hiddenKey) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) {
	return nil, errors.New("goxmldsig's context signs messages, not digests")
}

func (k hiddenKey) SignMessage(_ io.Reader, message []byte, opts crypto.SignerOpts) ([]byte, error) {
	hash, plain := opts.(crypto.Hash)
	if !plain {
		return nil, errors.New("goxmldsig's context cannot sign with RSA-PSS")
	}
	k.ctx.Hash = hash
	return k.ctx.SignString(string(message))
}
