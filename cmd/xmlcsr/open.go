package main

import (
	"bufio"
	"context"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/xmlcsr/xmlcsr/dsig"
)

type openFlags struct {
	trustFlags
	selectors []string
	text      bool
	output    string
}

func (a *app) openCommand() *cobra.Command {
	var o openFlags
	cmd := &cobra.Command{
		Use:   "open FILE (--cert PEM | --ca PEM | --policy FILE)",
		Short: "Verify a document, and write only what was signed",
		Long: `Open verifies FILE, and writes its signed content, with no signature and no comment.
Read that, and never FILE. If anything fails, it writes no content.

The whole document must be signed, unless --select names parts. Under --profile or
--policy it gives the parts which those require. Its exit status is as for verify.`,
		Example: `  xmlcsr open signed.xml --cert lab.crt -o content.xml
  xmlcsr open response.xml --cert idp.crt --profile saml --select //Subject/NameID --text
  xmlcsr open statement.xml --ca root.crt --select //Ntry --json`,
		Args: exactlyOne("FILE"),
		RunE: func(cmd *cobra.Command, args []string) error { return a.openSigned(cmd.Context(), args[0], &o) },
	}
	f := cmd.Flags()
	f.Var(many(&o.selectors, verbatim), "select",
		"give the nodes `SEL`, in document order; it must find one, and all that it finds must be signed (repeatable)")
	f.BoolVar(&o.text, "text", false, "give the text of each part, white space included, in place of its XML")
	f.StringVarP(&o.output, "output", "o", "", "write to `OUT`, whole or not at all (default standard output)")
	o.register(f)
	f.Lookup("json").Usage = "give one JSON object, with each part's content, path and signers"
	return cmd
}

func (a *app) openSigned(ctx context.Context, file string, o *openFlags) error {
	if !o.trustsAnyone() {
		return errNobodyTrusted()
	}
	// The input is the only copy of the signature.
	if err := errors.Join(a.refuseOverwrite(o.output, o.policy, append(o.inputs(), file)...), a.claimStdin(file)); err != nil {
		return err
	}
	v, err := a.verifier(&o.trustFlags)
	if err != nil {
		return err
	}
	src, err := a.openDocument(file, o.decode, v.Limits, nil)
	if err != nil {
		return a.refuseToOpen(file, err, o.json)
	}
	defer src.done()
	v, dumped := dumping(v, o.dump)
	p := startProgress(a.stderr, "verifying", 1)
	content, err := v.OpenStream(ctx, p.watch(src), src.size, o.selectors...)
	p.stop()
	if err := errors.Join(dumped(), explainEncoded(src, err)); err != nil {
		return a.refuseToOpen(file, err, o.json)
	}
	if !o.json {
		printPaths(a.stderr, "hidden", content.Hidden())
	}
	err = a.writeOutput(o.output, func(w io.Writer) error {
		buffered := bufio.NewWriter(w)
		if err := o.write(buffered, file, content); err != nil {
			return err
		}
		return buffered.Flush()
	})
	if errors.Is(err, dsig.ErrRedacted) { // --text refuses a placeholder, before it writes.
		return a.refuseToOpen(file, err, o.json)
	}
	return inFile(file, err)
}

func (o *openFlags) write(w *bufio.Writer, file string, content *dsig.Content) error {
	if o.json {
		return writeOpenedJSON(w, file, content, o.text)
	}
	return content.Copy(w, dsig.CopyOptions{Text: o.text, After: func(dsig.Part) error { return w.WriteByte('\n') }})
}

// refuseToOpen reports why there is no content: on standard error, or as JSON on standard output.
func (a *app) refuseToOpen(file string, err error, asJSON bool) error {
	r := openReport{File: file, Causes: causesOf(err), Errors: problemsOf(inFile(file, err))}
	a.status = statusOf(verdictError{err})
	if asJSON {
		return a.writeOutput("-", func(w io.Writer) error { return r.writeRefusal(w) })
	}
	if a.status == exitTrouble {
		return inFile(file, err)
	}
	printLine(a.stderr, "%s: %s", displayName(file), verdict(r.Causes, false))
	printUntold(a.stderr, "  ", problemsOf(err), map[problem]bool{})
	return nil
}
