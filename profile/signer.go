package profile

import (
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/layer"
)

// A Signer signs under a profile. Make one with [Profile.Signer]; its fields can then be changed.
// It is safe for concurrent use while they are not.
//
// The profile goes with the embedded [dsig.Signer], so that can be given to packages xades and workflow.
type Signer struct {
	dsig.Signer

	profile Profile
}

// Signer returns base with the profile's settings in the fields that base leaves at zero. So Key and
// Certificates are enough, and any other field overrides the profile. Likewise the options of a
// [xades.Options.Signer], which may be applied before or after this, take the place of the profile's own.
//
// [dsig.ModeCSR] is the zero Mode, so it counts as no choice: ask for that mode with [dsig.ModeExplicitCSR]. If base
// has the zero Mode and the profile's is standard, which binds less, then base's Warn is told so.
// In CSR mode a profile makes no XAdES signature.
func (p Profile) Signer(base dsig.Signer) (*Signer, error) {
	r, err := p.rules()
	if err != nil {
		return nil, err
	}
	s := &Signer{Signer: base, profile: p}
	r.fill(&s.Signer)
	layer.Of(&s.Signer).Fit = r.fit
	if base.Mode == dsig.ModeCSR && s.Mode == dsig.ModeStandard && base.Warn != nil {
		warning := fault.Usage("the Mode is ModeCSR or was not set, and the profile %s signs in standard mode", r.name)
		base.Warn(fault.WithHint(warning, "set it to ModeStandard, or to ModeExplicitCSR"))
	}
	return s, nil
}

// fill sets the fields of s that do not depend on the document.
func (r *rules) fill(s *dsig.Signer) {
	form := &r.Sign
	s.Mode = cmp.Or(s.Mode, form.Mode.value, dsig.ModeStandard)
	s.IDAttribute = cmp.Or(s.IDAttribute, form.IDAttribute)
	s.Implied = cmp.Or(s.Implied, r.implied())
	s.NoID = s.NoID || form.NoID && s.ID == ""
	s.NoPrefix = s.NoPrefix || form.NoPrefix && s.Prefix == ""
	if s.Canonicalization == "" && s.PrefixList == "" {
		s.Canonicalization = form.Canonicalization.value
		s.PrefixList = form.PrefixList
	}
	if s.Hash == 0 {
		s.Hash = form.Digest.value
		s.SignatureMethod = cmp.Or(s.SignatureMethod, form.SignatureMethod.value)
	}
	if s.KeyInfo == dsig.KeyInfoChain && len(s.KeyInfoForms) == 0 {
		s.KeyInfoForms = nil
		for _, f := range form.KeyInfo {
			s.KeyInfoForms = append(s.KeyInfoForms, f.value)
		}
	}
	hasKeyInfo := s.KeyInfo != dsig.KeyInfoNone && !slices.Contains(s.KeyInfoForms, dsig.KeyInfoNone)
	s.SignKeyInfo = s.SignKeyInfo || form.SignKeyInfo && hasKeyInfo
}

func (r *rules) implied() dsig.ImpliedTargets {
	return dsig.ImpliedTargets{EmptyURI: r.EmptyURI.Text, NoURI: r.NoURI.Text}
}

// Sign is [dsig.Signer.Sign], with the profile's choice of what depends on the document: the targets, their
// transforms and IDs, the signature's place and container, and the node that states the creation time.
//
// With no target it signs the profile's own targets, and refuses a document that the profile is not for. A Target with
// no Select and no data also means those, and its Context and Steps apply to them. To name the whole document, select "/".
func (s *Signer) Sign(doc []byte, targets ...dsig.Target) ([]byte, error) {
	signer, err := s.attached()
	if err != nil {
		return nil, err
	}
	return signer.Sign(doc, targets...)
}

// SignStream is [Signer.Sign] from the first size bytes of r to w, as in [dsig.Signer.SignStream].
func (s *Signer) SignStream(ctx context.Context, w io.Writer, r io.ReaderAt, size int64, targets ...dsig.Target) error {
	signer, err := s.attached()
	if err != nil {
		return err
	}
	return signer.SignStream(ctx, w, r, size, targets...)
}

// attached returns the embedded Signer under the profile, even if another has been assigned to it.
func (s *Signer) attached() (*dsig.Signer, error) {
	r, err := s.profile.rules()
	if err != nil {
		return nil, err
	}
	signer := s.Signer
	layer.Of(&signer).Fit = r.fit
	return &signer, nil
}

// SignDetached always fails, because every profile puts the signature in the document.
// It hides [dsig.Signer.SignDetached], which would sign without the profile's rules.
func (s *Signer) SignDetached(context.Context, ...dsig.Target) ([]byte, error) {
	return nil, fault.Usage("no profile has a detached signature")
}
