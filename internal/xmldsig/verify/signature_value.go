package verify

import (
	"bytes"
	"crypto"
	"errors"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/keyinfo"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// A Mismatch is a SignatureValue that was refused, and the keys under which it did not verify, likeliest first.
type Mismatch struct {
	Method algorithm.Method
	Value  []byte
	Keys   []crypto.PublicKey
}

// canonicalSignedInfo sets s.SignedInfo.
func (v *validator) canonicalSignedInfo(s *Signature) error {
	method, err := syntax.ReadCanonicalization(s.Syntax.Info.CanonicalizationMethod)
	if err != nil {
		return err
	}
	s.SignedInfo, err = v.doc.Canonical(s.Syntax.SignedInfo, method)
	return err
}

// verifySignatureValue sets s.Signer if a trusted key made the signature (XML Signature §3.2.2).
func (v *validator) verifySignatureValue(s *Signature) error {
	defer s.dropUnauthenticated()
	method, err := syntax.ReadSignatureMethod(s.Syntax.Info.SignatureMethod)
	if err != nil {
		return err
	}
	if err := certs.CheckHash(method.Hash, v.doc.AllowWeak); err != nil {
		return err
	}
	if err := v.canonicalSignedInfo(s); err != nil {
		return err
	}
	err = v.findSigner(s, method, s.SignedInfo)
	if !errors.Is(err, fault.Signature) || v.opts.Fallback == nil {
		return err
	}
	other := v.opts.Fallback.SignedInfo(s)
	if other == nil || bytes.Equal(other, s.SignedInfo) || v.findSigner(s, method, other) != nil {
		return err
	}
	return nil
}

// dropUnauthenticated makes sure that only the octets of SignedInfo are read from here on.
func (s *Signature) dropUnauthenticated() {
	s.Found.Release()
	s.Syntax = syntax.Signature{}
}

// findSigner tries the trusted keys on one form of SignedInfo. It records the key and the form together.
func (v *validator) findSigner(s *Signature, method algorithm.Method, signedInfo []byte) error {
	value, err := syntax.Base64(s.Syntax.Value)
	if err != nil {
		return err
	}
	claim, err := keyinfo.Read(s.Syntax.KeyInfo, v.doc.Index.Tokens, v.doc.Limits.Keys, v.doc.Scanner.Budget.Charge)
	if err != nil {
		return err
	}
	evidence := trust.Evidence{Time: v.opts.Now}
	if s.Extension != nil {
		if evidence, err = s.Extension.Evidence(); err != nil {
			return err
		}
	}
	digest := method.Digest(signedInfo)
	var failed []crypto.PublicKey
	check := func(key crypto.PublicKey) error {
		err := method.Verify(key, digest, value, v.opts.AllowDER)
		if err == nil || v.doc.AllowWeak && method.HoldsWithoutNULL(key, digest, value) {
			return nil
		}
		failed = append(failed, key)
		return err
	}
	signed := trust.Value{Scheme: method.Scheme(), Digest: digest, Bytes: value, Verify: check}
	signer, err := v.judge.FindSigner(claim, signed, evidence)
	if err != nil {
		s.Mismatch = &Mismatch{method, value, failed}
		return err
	}
	s.Signer = signer
	s.Evidence = evidence
	s.SignedInfo = signedInfo
	return nil
}

// SignatureValueFault returns what is wrong with the SignatureValue of a malformed signature, if
// anything is, so that a front can name that first. The signature stays malformed, and gets no Signer.
func SignatureValueFault(doc *reference.Document, s Signature, opts Options) error {
	return newValidator(doc, opts).verifySignatureValue(&s)
}
