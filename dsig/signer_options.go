package dsig

import (
	"cmp"
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/x509"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/keyinfo"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/sign"
)

// request checks the options, before anything is read.
func (s Signer) request(ctx context.Context, targets []Target) (*sign.Request, error) {
	layers := hidden.Get(&s)
	switch {
	case s.Mode == ModeExplicitCSR:
		s.Mode = ModeCSR
	case s.Mode == ModeCSR && layers.Extension != nil && len(s.Redactable) == 0:
		s.Mode = ModePortable // other XAdES validators refuse CSR mode
	}
	r := &sign.Request{
		Key:          s.Key,
		Mode:         s.Mode,
		Hash:         cmp.Or(s.Hash, crypto.SHA256),
		DigestMethod: adaptDigestMethod(s.DigestMethod),
		CreatedFrom:  s.CreatedFrom,
		Now:          s.Clock.Now,
		IDAttribute:  s.IDAttribute,
		AddIDs:       s.AddIDs,
		ID:           s.ID,
		NoID:         s.NoID,
		KeyInfo:      s.keyInfoForms(),
		KeyName:      s.KeyName,
		SignKeyInfo:  s.SignKeyInfo,
		Cosign:       s.Cosign,
		Form:         layers.Form,
		Extension:    layers.Extension,
	}
	if !s.NoPrefix {
		r.Prefix = cmp.Or(s.Prefix, DefaultPrefix)
	}
	for _, object := range s.Objects {
		r.Objects = append(r.Objects, sign.Object(object))
	}
	if !s.Enveloping && (len(targets) == 0 || len(s.Redactable) > 0 && !isWholeDocument(targets[0])) {
		targets = append([]Target{{}}, targets...)
	}
	var err error
	if r.Settings, err = s.settings(ctx); err != nil {
		return nil, err
	}
	for _, choose := range []func(*sign.Request) error{s.chooseKey, s.chooseCanonicalization, s.choosePlace} {
		if err := choose(r); err != nil {
			return nil, err
		}
	}
	if err := cmp.Or(s.checkForm(targets), s.checkMode(targets)); err != nil {
		return nil, err
	}
	for i := range targets {
		if err := r.AddTarget(targets[i].internal()); err != nil {
			return nil, err
		}
	}
	return r, r.SetRedactable(s.Redactable)
}

func (s *Signer) settings(ctx context.Context) (reference.Settings, error) {
	settings, err := newSettings(ctx, s.Limits, nil, s.Transforms)
	if err != nil {
		return settings, err
	}
	settings.AllowDTD = s.AllowDTD
	settings.AllowWeak = s.AllowWeak
	settings.AllowWeakCSR = s.AllowWeak
	settings.StripWhitespace = s.StripWhitespace
	if s.IDAttribute != "" {
		settings.IDs = locate.IDNames{s.IDAttribute}
	}
	return settings, s.Implied.apply(&settings)
}

func (s *Signer) keyInfoForms() []KeyInfoForm {
	forms := slices.Clone(s.KeyInfoForms)
	if len(forms) == 0 {
		forms = append(forms, s.KeyInfo)
	}
	if s.KeyName != "" && !slices.Contains(forms, keyinfo.KeyName) {
		forms = slices.Insert(forms, 0, keyinfo.KeyName)
	}
	return forms
}

// checkForm refuses options that contradict each other.
func (s *Signer) checkForm(targets []Target) error {
	switch {
	case s.Mode < ModeCSR || s.Mode > ModeStandard || !keyinfo.IsForm(s.KeyInfo):
		return fault.Usage("the Mode or the KeyInfo form is not one of their constants")
	case s.KeyInfo != KeyInfoChain && len(s.KeyInfoForms) > 0:
		return fault.Usage("a Signer has either KeyInfo or KeyInfoForms")
	case s.Enveloping && (s.Mode != ModeStandard || len(targets) > 0 || s.NoPrefix):
		return fault.Usage("an enveloping signature needs standard mode and a prefix, and takes no targets")
	case s.NoPrefix && s.Prefix != "":
		return fault.Usage("the signature cannot have both the prefix %q and none", s.Prefix)
	case s.NoID && s.ID != "":
		return fault.Usage("the signature cannot have both the Id %q and none", s.ID)
	case s.SignKeyInfo && slices.Contains(s.keyInfoForms(), keyinfo.None):
		return fault.Usage("there is no KeyInfo to sign")
	case s.Cosign && (!slices.ContainsFunc(targets, isWholeDocument) || s.Implied.EmptyURI != ""):
		return fault.Usage("a co-signature signs the whole document, with no transforms of your own")
	}
	return nil
}

func isWholeDocument(t Target) bool {
	query, err := locate.ParseSelector(t.Select)
	return err == nil && query.IsDocument() && t.Steps == nil && t.Data == nil && t.Open == nil
}

// checkMode refuses options that the Mode cannot honour.
func (s *Signer) checkMode(targets []Target) error {
	hasNoURI := func(t Target) bool { return (t.Data != nil || t.Open != nil) && t.URI == "" }
	switch {
	case s.Mode == ModeStandard && s.CreatedFrom != "":
		return fault.WithHint(fault.Usage("a standard signature cannot bind a creation time"), "sign in csr or portable mode")
	case s.Mode != ModeStandard && s.StripWhitespace:
		return fault.WithHint(fault.Usage("a CSR reference always signs white space"), "sign in standard mode")
	case s.Mode != ModeStandard && s.Implied != ImpliedTargets{}:
		return fault.WithHint(fault.Usage("a CSR reference always names its target"), "sign in standard mode")
	case s.Implied.NoURI != "" && slices.ContainsFunc(targets, hasNoURI):
		return fault.Usage("outside data needs a URI, since a reference with none means %s", s.Implied.NoURI)
	}
	return nil
}

func (s *Signer) chooseKey(r *sign.Request) error {
	if s.Key == nil || slices.Contains(s.Certificates, nil) {
		return fault.Usage("the Signer has no Key, or a nil certificate")
	}
	key := s.Key.Public()
	kind := certs.KeyAlgorithm(key)
	if kind == x509.UnknownPublicKeyAlgorithm {
		return fault.WithHint(fault.Usage("a key of type %T cannot sign XML", key), "use an RSA, ECDSA or Ed25519 key")
	}
	if len(s.Certificates) > 0 && !certs.SameKey(key, certs.PublicKey(s.Certificates[0])) {
		return fault.Usage("the key does not belong to the certificate %s", certs.Describe(s.Certificates[0]))
	}
	for _, cert := range s.Certificates {
		r.Chain = append(r.Chain, cert.Raw)
	}
	uri := cmp.Or(s.SignatureMethod, s.usualMethod(key))
	method, known := algorithm.Lookup(uri)
	switch {
	case algorithm.DigestURI(r.Hash) == "":
		return fault.New(ErrUnsupported, "XML Signature has no name for the hash %v", r.Hash)
	case !known:
		return fault.New(ErrUnsupported, "the SignatureMethod %q is not supported", uri)
	case method.Key != kind:
		return fault.Usage("the SignatureMethod %q is not one for a key of type %v", uri, kind)
	}
	method = method.WithHash(r.Hash)
	r.Method = method
	if len(s.Certificates) > 0 {
		if err := method.Scheme().CheckAllowedBy(s.Certificates[0]); err != nil {
			return fault.Usage("%s", fault.List(err)[0].Message)
		}
	}
	return cmp.Or(
		certs.CheckKey(key, s.AllowWeak),
		certs.CheckHash(method.Hash, s.AllowWeak),
		certs.CheckHash(r.Hash, s.AllowWeak),
	)
}

// usualMethod returns the SignatureMethod for the key, which is RSA-PSS if its certificate allows nothing else.
func (s *Signer) usualMethod(key crypto.PublicKey) string {
	if len(s.Certificates) > 0 && certs.OnlyPSS(s.Certificates[0]) {
		return algorithm.PSSURI(cmp.Or(certs.PSSHash(s.Certificates[0]), s.Hash, crypto.SHA256))
	}
	return algorithm.MethodURI(certs.KeyAlgorithm(key), cmp.Or(s.Hash, usualHash(key)))
}

// usualHash returns the hash that is as strong as the key.
func usualHash(key crypto.PublicKey) crypto.Hash {
	if key, ok := key.(*ecdsa.PublicKey); ok {
		switch bits := key.Params().BitSize; {
		case bits >= 512:
			return crypto.SHA512
		case bits >= 384:
			return crypto.SHA384
		}
	}
	return crypto.SHA256
}

func (s *Signer) chooseCanonicalization(r *sign.Request) error {
	usual := AlgorithmID(c14n.Inclusive11)
	if s.Mode == ModeStandard || s.PrefixList != "" {
		usual = c14n.Exclusive
	}
	method, err := canonicalMethod(cmp.Or(s.Canonicalization, usual), s.PrefixList)
	r.SetCanonicalization(method)
	return err
}

func (s *Signer) choosePlace(r *sign.Request) (err error) {
	chosen := 0
	anchor := ""
	for position, selector := range [...]string{overlay.Into: s.Into, overlay.After: s.After, overlay.Before: s.Before} {
		if selector != "" {
			chosen++
			anchor = selector
			r.Position = overlay.Position(position)
		}
	}
	if s.Enveloping {
		chosen++
		r.Position = overlay.Around
	}
	if chosen > 1 {
		return fault.Usage("the signature can go in only one place: into, after, before or around")
	}
	r.Anchor, err = locate.NewSelector(anchor)
	return err
}
