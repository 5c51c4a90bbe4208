package main

import (
	"fmt"
	"io"
	"slices"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/profile"
)

func (a *app) profileCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "profile [NAME]",
		Short: "List the receivers' profiles, or print one",
		Long: `Profile lists the built-in profiles. Given a name, it prints that profile's file,
which is a start for your own. Given a path, it checks the file and prints it.`,
		Example: `  xmlcsr profile
  xmlcsr profile facturae > mine.yaml
  xmlcsr sign invoice.xml --profile mine.yaml --key seal.p12`,
		RunE: func(_ *cobra.Command, args []string) error {
			switch len(args) {
			case 0:
				return a.listProfiles()
			case 1:
				return a.printProfile(args[0])
			}
			return usage("profile takes at most one NAME, and was given %d", len(args))
		},
	}
}

func (a *app) listProfiles() error {
	table := tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)
	for _, p := range profile.All() {
		description, err := p.Describe()
		if err != nil {
			return err
		}
		fmt.Fprintf(table, "%s\t%s\n", p, description.Receiver)
	}
	return table.Flush()
}

func (a *app) printProfile(nameOrPath string) error {
	p, err := profile.Load(nameOrPath)
	if err != nil {
		return err
	}
	description, err := p.Describe()
	if err == nil {
		_, err = io.WriteString(a.stdout, description.Text)
	}
	return err
}

// profileFlag adds --profile. It sets file if the profile is not built in.
func profileFlag(f *pflag.FlagSet, to *profile.Profile, file *string, text string) {
	load := func(nameOrPath string) (profile.Profile, error) {
		p, err := profile.Load(nameOrPath)
		if !slices.Contains(profile.All(), p) {
			*file = nameOrPath
		}
		return p, err
	}
	f.Var(once(to, load), "profile", text+": a name that xmlcsr profile lists, or the path of a file")
}

// applyProfile gives the signer the profile's settings, where no flag has set them.
func (s *signFlags) applyProfile() error {
	if s.profile == "" {
		return nil
	}
	if s.policy != "" {
		return usage("--policy and --profile both say what to sign and where, so only one can be given")
	}
	description, err := s.profile.Describe()
	if err != nil {
		return err
	}
	if description.XAdES.OlderForm && s.flags.Changed("signing-certificate") && !s.xades.options.OlderForm {
		return usage("the profile has the older SigningCertificate, which a flag cannot undo").
			try("extend it in a file of your own, with signing_certificate: v2")
	}
	if s.xades.level == 0 && s.signer.Mode != dsig.ModeExplicitCSR {
		s.xades.level = description.XAdES.Level
	}
	profiled, err := s.profile.Signer(s.signer)
	if err == nil {
		s.signer = profiled.Signer
	}
	return err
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
