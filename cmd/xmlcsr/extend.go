package main

import (
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/xades"
)

type extendFlags struct {
	trust       trustFlags
	network     networkFlags
	plan        outputPlan
	renewWithin time.Duration
}

// sharedWithVerify are the flags of verify that a signature may need in order to hold.
var sharedWithVerify = []string{
	"cert", "ca", "trust-list", "trust-list-cert", "policy", "xades", "tsa-ca", "crl", "ocsp", "ocsp-ca", "intermediate",
	"signature", "id-attr", "resolve", "allow-weak", "allow-der", "allow-expired", "allow-redacted", "allow-dtd", "limit",
}

func (a *app) extendCommand() *cobra.Command {
	e := extendFlags{plan: outputPlan{command: "extend"}}
	cmd := &cobra.Command{
		Use:   "extend FILE... --xades T|LT|LTA (--cert PEM | --ca PEM | --policy FILE)",
		Short: "Raise XAdES signatures to a higher level, or renew them",
		Long: `Extend verifies the XAdES signatures in FILE, as verify --xades B does, and raises
them to level T, LT or LTA. It needs no key, and keeps every byte that was there.
It refuses if that would break a signature; --signature selects the ones to raise.

A signature gets a timestamp from --tsa unless it has one under --tsa-ca. For LT
it gets the newest status, from --crl and --ocsp or by --fetch-status. For LTA it
then gets an archive timestamp, which renews a signature that has one already.`,
		Example: `  xmlcsr extend signed.xml --ca root.crt --xades T --tsa https://tsa.example.org -o signed.xml
  xmlcsr extend signed.xml --ca root.crt --xades LT --tsa-ca tsa-root.crt --fetch-status -o signed.xml
  xmlcsr extend archive/*.xml --in-place --xades LTA --renew-within 90 \
    --ca root.crt --tsa-ca tsa-root.crt --tsa https://tsa.example.org --fetch-status`,
		RunE: func(cmd *cobra.Command, args []string) error { return a.extend(cmd.Context(), args, &e) },
	}
	f := cmd.Flags()
	f.StringVarP(&e.plan.output, "output", "o", "",
		"write to `OUT`, whole or not at all; it may be FILE (default standard output)")
	f.StringVar(&e.plan.dir, "out-dir", "", "extend each FILE, on all cores, and write it into the folder `DIR`")
	f.BoolVar(&e.plan.inPlace, "in-place", false, "extend each FILE, on all cores, and replace those that change")
	f.Var(once(&e.renewWithin, parseDays), "renew-within",
		"at LTA, renew only the signatures that would lapse within `DAYS` (default all)")
	e.network.register(f)
	ofVerify := unsortedFlags()
	e.trust.register(ofVerify)
	ofVerify.VisitAll(func(flag *pflag.Flag) {
		if slices.Contains(sharedWithVerify, flag.Name) {
			f.AddFlag(flag)
		}
	})
	f.Lookup("xades").Usage = "raise the signatures to `LEVEL` T, LT or LTA"
	showFirst(f, "output", "in-place", "xades", "tsa", "tsa-ca", "cert", "ca", "crl", "ocsp", "fetch-status")
	return cmd
}

func parseDays(text string) (time.Duration, error) {
	days, err := strconv.ParseUint(text, 10, 16)
	if err != nil || days == 0 {
		return 0, errors.New("give a number of days from 1 to 65535")
	}
	return time.Duration(days) * 24 * time.Hour, nil
}

func (a *app) extend(ctx context.Context, files []string, e *extendFlags) error {
	t := &e.trust
	if t.xades.level < xades.T {
		return usage("extend needs the level to reach: --xades T, LT or LTA")
	}
	if e.renewWithin != 0 && t.xades.level != xades.LTA {
		return usage("--renew-within is for --xades LTA")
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
	evidence.Lists = required.Lists
	evidence.RenewWithin = e.renewWithin
	var noted warnings
	evidence.Warn = noted.add
	defer noted.print(a.stderr)
	check, err := demanding(base, xades.Requirement{}, policy)
	if err != nil {
		return err
	}
	work := func(w io.Writer, r io.ReaderAt, size int64) error {
		out := &limit.Counter{W: w}
		if err := xades.ExtendStream(ctx, out, r, size, *check, t.xades.level, evidence); err != nil {
			return verdictError{err}
		}
		if e.plan.inPlace && out.Bytes == size { // Extending only adds.
			return errUnchanged
		}
		return nil
	}
	if e.plan.isBatch() {
		return a.convertAll("extending", "extended", jobs, e.plan.dir, work)
	}
	return a.convert("extending", jobs[0].input, jobs[0].output, work)
}
