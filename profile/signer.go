package profile

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/layer"
	"github.com/xmlcsr/xmlcsr/xades"
)

// A Signer signs under a profile. Make one with [Profile.Signer]; its fields can then be changed.
// It is safe for concurrent use while they are not.
type Signer struct {
	dsig.Signer

	profile Profile
}

// Signer returns base with the profile's settings in the fields that base leaves at zero. So Key and
// Certificates are enough, and any other field overrides the profile. [dsig.ModeCSR] is the zero Mode, so base cannot
// ask for it: to sign in that mode, set it in the returned Signer.
//
// [DCC] makes a XAdES signature at level B, unless the mode is ModeCSR, or base is from [xades.Options.Signer].
func (p Profile) Signer(base dsig.Signer) (*Signer, error) {
	r, err := p.rules()
	if err != nil {
		return nil, err
	}
	form := &r.form
	s := &Signer{Signer: base, profile: p}
	s.Mode = cmp.Or(base.Mode, form.Mode)
	s.IDAttribute = cmp.Or(base.IDAttribute, form.IDAttribute)
	s.Implied = cmp.Or(base.Implied, form.Implied)
	s.NoID = base.NoID || form.NoID && base.ID == ""
	s.NoPrefix = base.NoPrefix || form.NoPrefix && base.Prefix == ""
	if base.Canonicalization == "" && base.PrefixList == "" {
		s.Canonicalization = form.Canonicalization
		s.PrefixList = form.PrefixList
	}
	if base.Hash == 0 {
		s.Hash = form.Hash
		s.SignatureMethod = cmp.Or(base.SignatureMethod, form.SignatureMethod)
	}
	if base.KeyInfo == dsig.KeyInfoChain && len(base.KeyInfoForms) == 0 {
		s.KeyInfoForms = slices.Clone(form.KeyInfoForms)
	}
	hasKeyInfo := s.KeyInfo != dsig.KeyInfoNone && !slices.Contains(s.KeyInfoForms, dsig.KeyInfoNone)
	s.SignKeyInfo = base.SignKeyInfo || form.SignKeyInfo && hasKeyInfo
	return s, nil
}

// Sign is [dsig.Signer.Sign], with the profile's choice of what depends on the document: the targets, their
// transforms and IDs, the signature's place, and the node that states the creation time.
//
// With no target it signs the profile's own targets. A Target with no Select and no data also means those targets, and
// its Context and Steps apply to them. To name the whole document, select "/".
func (s *Signer) Sign(doc []byte, targets ...dsig.Target) ([]byte, error) {
	var out bytes.Buffer
	if err := s.SignStream(context.Background(), &out, bytes.NewReader(doc), int64(len(doc)), targets...); err != nil {
		return nil, err
	}
	return out.Bytes(), nil
}

// SignStream is [Signer.Sign] from the first size bytes of r to w, as in [dsig.Signer.SignStream].
func (s *Signer) SignStream(ctx context.Context, w io.Writer, r io.ReaderAt, size int64, targets ...dsig.Target) error {
	rules, err := s.profile.rules()
	if err != nil {
		return err
	}
	if s.Enveloping {
		return fault.Usage("no profile has an enveloping signature")
	}
	p := &plan{rules: rules, name: s.profile, signer: s.Signer}
	if p.signer.Mode == dsig.ModeExplicitCSR && layer.Of(&p.signer).Extension == nil {
		p.signer.Mode = dsig.ModeCSR
	}
	if err := p.fit(ctx, r, size, targets); err != nil {
		return err
	}
	signer := &p.signer
	if rules.xades && signer.Mode != dsig.ModeCSR && layer.Of(signer).Extension == nil {
		if signer, err = (xades.Options{Level: xades.B}).Signer(*signer); err != nil {
			return err
		}
	}
	return signer.SignStream(ctx, w, r, size, p.targets...)
}

// SignDetached always fails, because every profile puts the signature in the document.
// It hides [dsig.Signer.SignDetached], which would sign without the profile's rules.
func (s *Signer) SignDetached(context.Context, ...dsig.Target) ([]byte, error) {
	return nil, fault.Usage("no profile has a detached signature")
}
