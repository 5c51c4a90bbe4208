package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/inspect"
)

func (a *app) inspectCommand() *cobra.Command {
	var (
		t    trustFlags
		page string
	)
	cmd := &cobra.Command{
		Use:   "inspect FILE",
		Short: "Show who signed what, and what nobody signed",
		Long: `Inspect prints FILE as a tree: who signed each part, what it is bound to, what
failed and why, and what nobody signed.

With --cert, --ca or --policy, its exit status is verify's. Without them the signers
are not authenticated, and 0 means only that each signature is intact under the
key that it carries, which a forger can arrange too.`,
		Example: `  xmlcsr inspect signed.xml
  xmlcsr inspect signed.xml --policy policy.yaml --html report.html`,
		Args: exactlyOne("FILE"),
		RunE: func(cmd *cobra.Command, args []string) error { return a.inspect(cmd.Context(), args[0], page, &t) },
	}
	cmd.Flags().StringVar(&page, "html", "", "also write a self-contained page to `OUT`; with -, print only the page")
	t.register(cmd.Flags())
	return cmd
}

func (a *app) inspect(ctx context.Context, file, page string, t *trustFlags) error {
	pageOnly := page != "" && isStdout(page)
	if pageOnly && t.json {
		return usage("--json and --html cannot both go to standard output")
	}
	inputs := append(t.inputs(), file)
	if err := errors.Join(a.refuseOverwrite(page, t.policy, inputs...), a.claimStdin(file)); err != nil {
		return err
	}
	v, err := a.verifier(t)
	if err != nil {
		return err
	}
	picture, results, err := a.inspectFile(ctx, v, file, t)
	if err != nil && t.json {
		r := newReport(file, nil, err)
		a.status = r.status
		return a.printJSON(r)
	} else if err != nil {
		return inFile(file, err)
	}
	picture.Title = displayName(file)
	if !picture.Intact {
		a.status = exitRefused
	}
	if page != "" {
		if err := a.writeOutput(page, picture.WriteHTML); err != nil || pageOnly {
			return err
		}
	}
	if t.json {
		r := newReport(file, results[0], picture.Err)
		if len(results) > 1 {
			r.addCarried(results[1], results[1].Err())
		}
		r.Intact = &picture.Intact
		return a.printJSON(r)
	}
	return a.writeOutput("-", picture.WriteText)
}

// inspectFile also returns the result under v's own keys, of which the picture's Err is the verdict,
// and then the one under the keys that the signatures carry, if it has come to that.
func (a *app) inspectFile(
	ctx context.Context, v *dsig.Verifier, file string, t *trustFlags,
) (picture *inspect.Report, results []*dsig.Result, err error) {
	src, err := a.openDocument(file, t.decode, v.Limits, nil)
	if err != nil {
		return nil, nil, err
	}
	defer src.done()
	p := startProgress(a.stderr, "inspecting", 1)
	defer p.stop()
	policy := v.Policy
	v.Policy = func(r *dsig.Result) error {
		results = append(results, r)
		var err error
		if policy != nil {
			err = policy(r)
		}
		useCommandHints(errors.Join(r.Err(), err))
		return err
	}
	v, dumped := dumping(v, t.dump)
	picture, err = inspect.New(ctx, p.watch(src), src.size, v)
	return picture, results, cmp.Or(explainEncoded(src, err), dumped())
}

func (a *app) printJSON(r *report) error {
	return a.writeOutput("-", func(w io.Writer) error {
		var line bytes.Buffer
		r.printJSON(&line)
		_, err := line.WriteTo(w)
		return err
	})
}
