package main

import (
	"context"
	"io"
	"strings"

	"github.com/spf13/pflag"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/profile"
)

// profileFlag adds --profile. The list of the profiles follows the text.
func profileFlag(f *pflag.FlagSet, to *profile.Profile, text string) {
	profiles := choices[profile.Profile]{}
	var names []string
	for _, p := range profile.All() {
		profiles[string(p)] = p
		names = append(names, string(p))
	}
	f.Var(once(to, profiles.parse), "profile", text+": "+strings.Join(names, ", "))
}

// applyProfile gives the signer the profile's settings, where no flag has set them.
func (s *signFlags) applyProfile() (err error) {
	if s.profile == "" {
		return nil
	}
	if s.policy != "" {
		return usage("--policy and --profile both say what to sign and where, so only one can be given")
	}
	if s.profiled, err = s.profile.Signer(s.signer); err != nil {
		return err
	}
	if s.flags.Changed("mode") {
		s.profiled.Mode = s.signer.Mode // csr is the zero Mode, which the profile has replaced
	}
	s.signer = s.profiled.Signer
	return nil
}

// signStream signs with s.signer as it is now, under the profile if there is one.
func (s *signFlags) signStream(
	ctx context.Context, w io.Writer, r io.ReaderAt, size int64, targets []dsig.Target,
) error {
	if s.profiled == nil {
		return s.signer.SignStream(ctx, w, r, size, targets...)
	}
	signer := *s.profiled
	signer.Signer = s.signer
	return signer.SignStream(ctx, w, r, size, targets...)
}

// underProfile returns v with the requirements of p, which may be empty.
func underProfile(p profile.Profile, v dsig.Verifier) (dsig.Verifier, error) {
	if p == "" {
		return v, nil
	}
	profiled, err := p.Verifier(v)
	if err != nil {
		return v, err
	}
	return *profiled, nil
}
