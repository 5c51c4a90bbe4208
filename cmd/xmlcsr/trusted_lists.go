package main

import (
	"context"
	"io"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/trustlist"
)

// listFlags name trusted lists, and their signers.
type listFlags struct {
	paths, signers []string
	loaded         dsig.TrustedLists
}

func (l *listFlags) register(f *pflag.FlagSet) {
	f.Var(many(&l.paths, verbatim), "trust-list",
		"trust the CAs and timestamp authorities of the EU trusted list at `PATH`, a file or a folder (repeatable)")
	l.registerSigners(f)
}

func (l *listFlags) registerSigners(f *pflag.FlagSet) {
	f.Var(many(&l.signers, verbatim), "trust-list-cert",
		"the signers of the trusted lists, or of their list of lists, from the file `PEM` (repeatable)")
}

// lists verifies the lists once, however often it is called.
func (a *app) lists(l *listFlags, hasPolicy bool) (dsig.TrustedLists, error) {
	switch {
	case l.paths == nil && l.signers == nil, !l.loaded.IsZero():
		return l.loaded, nil
	case hasPolicy:
		return l.loaded, usage("a policy alone says who is trusted, so --trust-list cannot stand beside it").
			try("write trust_list and trust_list_cert in the policy")
	case l.paths == nil || l.signers == nil:
		return l.loaded, usage("--trust-list and --trust-list-cert go together, since anyone can write a list")
	}
	signers, err := a.loadAllRoots(l.signers)
	if err == nil {
		l.loaded, err = trustlist.Load(signers, l.paths...)
	}
	return l.loaded, err
}

func (a *app) downloadListsCommand() *cobra.Command {
	var l listFlags
	var address string
	cmd := &cobra.Command{
		Use:   "download-lists DIR --trust-list-cert PEM",
		Short: "Download the EU's trusted lists, for --trust-list",
		Long: `Download-lists brings the EU's list of lists, its pivots and the national lists
into the folder DIR. Run it daily. A file is replaced only by a list that
verifies and is no older. PEM has the signers of the list of lists, which the
Official Journal of the EU publishes.

If one state's list fails, the others are still brought, and the exit status is 2.`,
		Example: `  xmlcsr download-lists lists --trust-list-cert journal.pem
  xmlcsr verify invoice.xml --trust-list lists --trust-list-cert journal.pem --xades B`,
		Args: exactlyOne("DIR"),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.downloadLists(cmd.Context(), args[0], address, l.signers)
		},
	}
	l.registerSigners(cmd.Flags())
	cmd.Flags().StringVar(&address, "url", trustlist.EU, "the `URL` of the list of lists")
	return cmd
}

func (a *app) downloadLists(ctx context.Context, dir, address string, signerFiles []string) error {
	if signerFiles == nil {
		return usage("download-lists needs --trust-list-cert, since anyone can write a list")
	}
	signers, err := a.loadAllRoots(signerFiles)
	if err != nil {
		return err
	}
	printLine(a.stderr, "downloading the list of lists and its pivots")
	failed := 0
	err = trustlist.Download(ctx, signers, dir, trustlist.DownloadOptions{URL: address, Progress: func(s trustlist.Step) {
		printLine(a.stderr, "%d of %d: %s: %s", s.Done, s.Total, s.File, s.Outcome)
		if s.Err != nil {
			failed++
			printProblems(a.stderr, "  ", problemsOf(s.Err))
		}
	}})
	if failed > 0 {
		return trouble("%d of the lists could not be updated; their files are as they were", failed)
	}
	return err
}

// A serviceReport names the entry of a trusted list at which a chain ends.
type serviceReport struct {
	List      string    `json:"list"`
	Territory string    `json:"territory"`
	Provider  string    `json:"provider"`
	Name      string    `json:"name"`
	Status    string    `json:"status"`
	Since     time.Time `json:"since"`
}

func (s *serviceReport) printText(w io.Writer, whose string) {
	if s != nil {
		printLine(w, "    %s service: %.200q of %.200q, %s since %s, in the trusted list %s (%s)",
			whose, s.Name, s.Provider, s.Status, s.Since.Format(time.DateOnly), s.List, s.Territory)
	}
}
