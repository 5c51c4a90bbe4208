package main

import (
	"bufio"
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/redact"
)

func (a *app) redactCommand() *cobra.Command {
	var (
		r      redact.Redactor
		output string
	)
	cmd := &cobra.Command{
		Use:   "redact FILE [--hide SEL | --show SEL]",
		Short: "Hide parts of a signed document, and keep its signature",
		Long: `Redact hides elements that the signer allowed with sign --redactable. It needs no
key. It also removes the comments, which nobody signed, and keeps every other byte.
With neither --hide nor --show, it lists what can be hidden.

The name, place and number of hidden elements stay visible. It warns if a hidden
value still stands elsewhere. Verifying the result needs --allow-redacted.`,
		Example: `  xmlcsr redact signed.xml
  xmlcsr redact signed.xml --hide //customer -o shown.xml
  xmlcsr redact statement.xml --show '//Ntry[7]' -o one-entry.xml`,
		Args: exactlyOne("FILE"),
		RunE: func(cmd *cobra.Command, args []string) error { return a.redact(cmd.Context(), args[0], output, &r) },
	}
	f := cmd.Flags()
	f.Var(many(&r.Hide, verbatim), "hide", "hide the elements `SEL` (repeatable)")
	f.Var(many(&r.Show, verbatim), "show", "hide all that may be hidden, except `SEL` and its context (repeatable)")
	f.BoolVar(&r.DropSignatures, "drop-signatures", false, "remove the other signatures that would give away what is hidden")
	f.StringVarP(&output, "output", "o", "", "write to `OUT`, whole or not at all; it may be FILE (default standard output)")
	limitFlag(f, &r.Limits)
	return cmd
}

func (a *app) redact(ctx context.Context, file, output string, r *redact.Redactor) error {
	if err := a.claimStdin(file); err != nil {
		return err
	}
	a.neverSpool = true
	var noted warnings
	r.Warn = noted.add
	work := r.RedactStream
	if r.Hide == nil && r.Show == nil {
		if output != "" || r.DropSignatures {
			return usage("nothing is chosen to be hidden").try("add --hide or --show; with no flag, redact lists what can be hidden")
		}
		work = func(ctx context.Context, w io.Writer, src io.ReaderAt, size int64) error {
			elements, err := r.List(ctx, src, size)
			if err != nil {
				return err
			}
			return printRedactable(w, elements)
		}
	}
	err := a.convert("redacting", file, output, func(w io.Writer, src io.ReaderAt, size int64) error {
		err := work(ctx, w, src, size)
		if len(dsig.Causes(err)) > 0 {
			return verdictError{err}
		}
		return err
	})
	if err == nil {
		noted.print(a.stderr)
	}
	return err
}

func printRedactable(w io.Writer, elements []redact.Element) error {
	out := bufio.NewWriter(w)
	for _, el := range elements {
		if el.Hidden {
			printLine(out, "%s (hidden)", el.Path)
		} else {
			printLine(out, "%s", el.Path)
		}
	}
	return out.Flush()
}
