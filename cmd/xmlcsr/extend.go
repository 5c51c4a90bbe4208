package main

import (
	"context"
	"io"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/xmlcsr/xmlcsr/xades"
)

type extendFlags struct {
	trust   trustFlags
	network networkFlags
	plan    outputPlan
}

// sharedWithVerify are the flags of verify that a signature may need in order to hold.
var sharedWithVerify = []string{
	"cert", "ca", "policy", "xades", "tsa-ca", "crl", "ocsp", "ocsp-ca", "intermediate", "signature", "id-attr",
	"resolve", "allow-weak", "allow-der", "allow-expired", "allow-dtd", "limit",
}

func (a *app) extendCommand() *cobra.Command {
	e := extendFlags{plan: outputPlan{command: "extend"}}
	cmd := &cobra.Command{
		Use:   "extend FILE... --xades T|LT (--cert PEM | --ca PEM | --policy FILE)",
		Short: "Add a timestamp, or certificates' status, to XAdES signatures",
		Long: `Extend verifies the XAdES signatures in FILE, as verify --xades B does, and raises
them to level T or LT. It needs no key, and keeps every byte that was there. It
refuses if that would break a signature; --signature selects the ones to raise.

A signature gets a timestamp from --tsa unless it has one under --tsa-ca. For LT
it gets the newest status, from --crl and --ocsp or by --fetch-status.`,
		Example: `  xmlcsr extend signed.xml --ca root.crt --xades T --tsa https://tsa.example.org -o signed.xml
  xmlcsr extend signed.xml --ca root.crt --xades LT --tsa-ca tsa-root.crt --fetch-status -o signed.xml`,
		RunE: func(cmd *cobra.Command, args []string) error { return a.extend(cmd.Context(), args, &e) },
	}
	f := cmd.Flags()
	f.StringVarP(&e.plan.output, "output", "o", "",
		"write to `OUT`, whole or not at all; it may be FILE (default standard output)")
	f.StringVar(&e.plan.dir, "out-dir", "", "extend each FILE, on all cores, and write it into the folder `DIR`")
	f.BoolVar(&e.plan.inPlace, "in-place", false, "extend each FILE, on all cores, and replace those that change")
	e.network.register(f)
	ofVerify := unsortedFlags()
	e.trust.register(ofVerify)
	ofVerify.VisitAll(func(flag *pflag.Flag) {
		if slices.Contains(sharedWithVerify, flag.Name) {
			f.AddFlag(flag)
		}
	})
	f.Lookup("xades").Usage = "raise the signatures to `LEVEL` T or LT"
	showFirst(f, "output", "in-place", "xades", "tsa", "tsa-ca", "cert", "ca", "crl", "ocsp", "fetch-status")
	return cmd
}

func (a *app) extend(ctx context.Context, files []string, e *extendFlags) error {
	t := &e.trust
	if t.xades.level < xades.T {
		return usage("extend needs the level to reach: --xades T or --xades LT")
	}
	if !t.trustsAnyone() {
		return usage("nobody is trusted, and extend verifies a signature first").
			try("name the signer's certificate with --cert, its CA with --ca, or a --policy")
	}
	e.plan.policy = t.policy
	e.plan.spared = append(t.inputs(), e.network.credentials)
	jobs, err := a.planOutputs(files, &e.plan)
	if err != nil {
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
	var noted warnings
	evidence.Warn = noted.add
	defer noted.print(a.stderr)
	check, err := demanding(base, xades.Requirement{}, policy)
	if err != nil {
		return err
	}
	work := func(w io.Writer, r io.ReaderAt, size int64) error {
		out := &countingWriter{w: w}
		if err := xades.ExtendStream(ctx, out, r, size, *check, t.xades.level, evidence); err != nil {
			return verdictError{err}
		}
		if e.plan.inPlace && out.count == size { // Extending only adds.
			return errUnchanged
		}
		return nil
	}
	if e.plan.isBatch() {
		return a.convertAll("extending", "extended", jobs, e.plan.dir, work)
	}
	return a.convert("extending", jobs[0].input, jobs[0].output, work)
}

type countingWriter struct {
	w     io.Writer
	count int64
}

func (c *countingWriter) Write(p []byte) (int, error) {
	n, err := c.w.Write(p)
	c.count += int64(n)
	return n, err
}
