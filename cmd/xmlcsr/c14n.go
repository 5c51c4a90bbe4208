package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/shortname"
)

func (a *app) c14nCommand() *cobra.Command {
	var (
		opts   dsig.CanonicalOptions
		output string
	)
	cmd := &cobra.Command{
		Use:   "c14n FILE",
		Short: "Write a document or one element in canonical form",
		Long: `C14n writes the canonical form of FILE, or of one element in its document's context.

The algorithms are c14n10, c14n11 and exc (Exclusive), each also with -comments
after its name, or their URIs.`,
		Example: `  xmlcsr c14n report.xml
  xmlcsr c14n response.xml --select //Assertion --algorithm exc --prefix-list 'xs xsi'`,
		Args: exactlyOne("FILE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if opts.PrefixList != "" && opts.Algorithm == "" {
				opts.Algorithm = dsig.CanonicalXML10ExclusiveAlgorithmId
			}
			return a.convert("canonicalising", args[0], output, func(w io.Writer, r io.ReaderAt, size int64) error {
				return dsig.Canonicalize(cmd.Context(), w, r, size, opts)
			})
		},
	}
	f := cmd.Flags()
	f.Var(once(&opts.Algorithm, shortname.Canonicalization), "algorithm", "the algorithm's name or `URI` (default c14n11)")
	f.StringVar(&opts.Select, "select", "", "write only the element `SEL`")
	f.StringVar(&opts.PrefixList, "prefix-list", "", "the `PREFIXES` that exc treats inclusively; implies exc")
	f.StringVarP(&output, "output", "o", "", "write to `OUT`, whole or not at all (default standard output)")
	parserFlags(f, &opts.AllowDTD, &opts.Limits)
	return cmd
}
