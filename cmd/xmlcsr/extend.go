package main

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/xades"
)

type extendFlags struct {
	trust   trustFlags
	network networkFlags
	output  string
}

// sharedWithVerify are the flags of verify that a signature may need in order to hold.
var sharedWithVerify = []string{
	"cert", "ca", "policy", "xades", "tsa-ca", "crl", "ocsp", "signature", "id-attr", "resolve",
	"allow-weak", "allow-der", "allow-expired", "allow-dtd", "limit",
}

func (a *app) extendCommand() *cobra.Command {
	var e extendFlags
	cmd := &cobra.Command{
		Use:   "extend FILE --xades T|LT (--cert PEM | --ca PEM | --policy FILE)",
		Short: "Add a timestamp, or certificates' status, to XAdES signatures",
		Long: `Extend verifies the XAdES signatures in FILE, as verify --xades B does, and raises
them to level T or LT. It needs no key, and keeps every byte that was there. It
refuses if that would break a signature; --signature selects the ones to raise.

A signature gets a timestamp from --tsa unless it has one under --tsa-ca. For LT
it gets the status that it lacks, from --crl and --ocsp or by --fetch-status.`,
		Example: `  xmlcsr extend signed.xml --ca root.crt --xades T --tsa https://tsa.example.org -o signed.xml
  xmlcsr extend signed.xml --ca root.crt --xades LT --tsa-ca tsa-root.crt --fetch-status -o signed.xml`,
		Args: exactlyOne("FILE"),
		RunE: func(cmd *cobra.Command, args []string) error { return a.extend(cmd.Context(), args[0], &e) },
	}
	f := cmd.Flags()
	f.StringVarP(&e.output, "output", "o", "",
		"write to `OUT`, whole or not at all; it may be FILE (default standard output)")
	e.network.register(f)
	ofVerify := unsortedFlags()
	e.trust.register(ofVerify)
	ofVerify.VisitAll(func(flag *pflag.Flag) {
		if slices.Contains(sharedWithVerify, flag.Name) {
			f.AddFlag(flag)
		}
	})
	f.Lookup("xades").Usage = "raise the signatures to `LEVEL` T or LT"
	showFirst(f, "output", "xades", "tsa", "tsa-ca", "cert", "ca", "crl", "ocsp", "fetch-status")
	return cmd
}

func (a *app) extend(ctx context.Context, file string, e *extendFlags) error {
	t := &e.trust
	if t.xades.level < xades.T {
		return usage("extend needs the level to reach: --xades T or --xades LT")
	}
	if !t.trustsAnyone() {
		return usage("nobody is trusted, and extend verifies a signature first").
			try("name the signer's certificate with --cert, its CA with --ca, or a --policy")
	}
	inputs := append(t.inputs(), e.network.credentials)
	if err := errors.Join(a.refuseOverwrite(e.output, t.policy, inputs...), a.claimStdin(file)); err != nil {
		return err
	}
	evidence, err := a.evidence(&e.network, t.xades.level)
	if err != nil {
		return err
	}
	base, policy, err := a.readTrust(t)
	if err != nil {
		return err
	}
	required, err := a.requirement(&t.xades, policy)
	if err != nil {
		return err
	}
	evidence.Authorities = required.Authorities
	check, err := demanding(base, xades.Requirement{}, policy)
	if err != nil {
		return err
	}
	err = a.convert("extending", file, e.output, func(w io.Writer, r io.ReaderAt, size int64) error {
		return xades.ExtendStream(ctx, w, r, size, *check, t.xades.level, evidence)
	})
	if len(dsig.Causes(err)) > 0 && !errors.Is(err, dsig.ErrSyntax) && !errors.Is(err, dsig.ErrLimit) {
		printProblems(a.stderr, "", problemsOf(err)) // It is a verdict on the document, whatever its cause.
		a.status = exitRefused
		return nil
	}
	return err
}
