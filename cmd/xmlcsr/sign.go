package main

import (
	"context"
	"io"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/profile"
)

type signFlags struct {
	keyFlags
	signer        dsig.Signer
	refs, context []string
	steps         []dsig.Step
	namespaces    map[string]string
	data          []outside
	detached      bool
	output        string
	outDir        string

	profile     profile.Profile
	profileFile string
	xades       xadesSignFlags

	flags *pflag.FlagSet // says which flags were given

	policy, role string
	earlier      dsig.Verifier // judges the signatures that a role builds on
	resolve      []outside
}

func (a *app) signCommand() *cobra.Command {
	s := &signFlags{namespaces: map[string]string{}}
	cmd := &cobra.Command{
		Use:   "sign FILE... --key KEY",
		Short: "Add a signature to a document",
		Long: `Sign adds one signature to FILE, over the whole document or over each --ref, and
keeps every byte that was there. It refuses if that would break an older signature.

Modes:
  csr       binds content, location, context and creation time (the default)
  portable  binds the same; other verifiers accept it, and check content alone
  standard  an ordinary XML signature, which binds content alone

SEL is #id, or a path such as /Certificate/Results, //Results or /a/b[2]/@c, and
must find one node. Every --context applies to every --ref.`,
		Example: `  xmlcsr sign report.xml --key lab.key --cert lab.crt -o signed.xml
  xmlcsr sign report.xml --key lab.p12 --ref //Results --context //Measurements -o report.xml
  xmlcsr sign report.xml --key analyst.key --policy policy.yaml --role analyst -o report.xml
  xmlcsr sign outbox/*.xml --key lab.p12 --out-dir signed
  xmlcsr sign response.xml --key idp.pem --profile saml
  xmlcsr sign --detached scan.pdf --key lab.p12 -o signature.xml`,
		RunE: func(cmd *cobra.Command, files []string) error { return a.sign(cmd.Context(), files, s) },
	}
	s.register(cmd.Flags())
	return cmd
}

func (s *signFlags) register(f *pflag.FlagSet) {
	s.flags = f
	group(f, "The key", s.keyFlags.register)
	group(f, "What is signed", s.targetFlags)
	group(f, "Output", s.outputFlags)
	group(f, "Where the signature goes", s.placeFlags)
	group(f, "Under a policy", s.policyFlags)
	group(f, "XAdES and timestamps", s.xades.register)
	group(f, "Algorithms and form", s.formFlags)
	group(f, "Transforms and outside data (standard mode)", s.transformFlags)
	group(f, "Reading XML", s.readingFlags)
	showFirst(f, "key", "cert", "output", "profile", "ref")
}

// check refuses flags that would have no effect, in the flags' own words.
func (s *signFlags) check() error {
	switch {
	case (s.policy == "") != (s.role == ""):
		return usage("--policy and --role go together")
	case s.policy != "" && (s.refs != nil || s.context != nil):
		return usage("the policy says what a role signs, so --ref and --context cannot stand beside it")
	case s.policy == "" && (s.earlier.AllowDER || s.earlier.AllowExpired || s.resolve != nil):
		return usage("--allow-der, --allow-expired and --resolve are for " +
			"the earlier signatures that --policy verifies").
			try("leave them out; to sign outside data, use --data URI=FILE")
	case s.signer.NoID && s.signer.ID != "":
		return usage("--signature-id and --no-signature-id cannot both be given")
	case s.signer.Cosign && (s.policy != "" || s.steps != nil || s.signer.Enveloping):
		return usage("--cosign signs the whole document, and takes no --policy, --transform or --enveloping")
	case s.signer.NoPrefix && s.signer.Prefix != "":
		return usage("--prefix and --no-prefix cannot both be given")
	case s.signer.Mode != dsig.ModeStandard && (s.steps != nil || s.data != nil || s.signer.Enveloping):
		return usage("--transform, --data and --enveloping need standard mode").try("add --mode standard")
	case s.signer.Mode != dsig.ModeStandard && s.signer.StripWhitespace:
		return usage("--strip-whitespace needs standard mode, since a CSR reference always signs white space").
			try("add --mode standard")
	case s.signer.Enveloping && (s.refs != nil || s.context != nil || s.steps != nil || s.data != nil):
		return usage("--enveloping signs the whole document, and takes no --ref, --context, --transform or --data")
	case len(s.steps) > 1 && slices.ContainsFunc(s.steps, isNone):
		return usage("--transform none cannot stand beside other transforms")
	case len(s.namespaces) > 0 && !slices.ContainsFunc(s.steps, func(step dsig.Step) bool { return step.XPath != "" }):
		return usage("--ns binds prefixes for an XPath in --transform, and there is none").
			try("selectors need no --ns: they match names in any namespace")
	}
	return nil
}

func isNone(step dsig.Step) bool { return step.Algorithm == "" }

func (a *app) targets(s *signFlags) ([]dsig.Target, error) {
	if s.signer.Enveloping {
		return nil, nil
	}
	steps := slices.DeleteFunc(s.steps, isNone) // stays non-nil, which means "list exactly these"
	for i := range steps {
		if steps[i].XPath != "" {
			steps[i].Namespaces = s.namespaces
		}
	}
	refs := s.refs
	if refs == nil {
		refs = []string{""}
	}
	var targets []dsig.Target
	for _, ref := range refs {
		targets = append(targets, dsig.Target{Select: ref, Context: s.context, Steps: steps})
	}
	data, err := a.outsideTargets(s.data)
	return append(targets, data...), err
}

// signing reads the files that say what to sign. The work takes the key from s when it runs.
func (a *app) signing(ctx context.Context, s *signFlags) (conversion, error) {
	if s.policy == "" {
		if err := a.readXAdES(s, nil); err != nil {
			return nil, err
		}
		targets, err := a.targets(s)
		return func(w io.Writer, r io.ReaderAt, size int64) error {
			return suggestDetached(s.signer.SignStream(ctx, w, r, size, targets...))
		}, err
	}
	policy, err := a.loadPolicy(s.policy)
	if err != nil {
		return nil, err
	}
	if err := a.readXAdES(s, policy); err != nil {
		return nil, err
	}
	s.earlier.Revocation = s.xades.options.Evidence.Revocation
	err = a.supply(&s.earlier, s.resolve, nil)
	return func(w io.Writer, r io.ReaderAt, size int64) error {
		return policy.SignStream(ctx, w, r, size, s.role, s.signer, s.earlier)
	}, err
}

func (a *app) sign(ctx context.Context, files []string, s *signFlags) error {
	prepare := a.prepareDocuments
	if s.detached {
		prepare = a.prepareDetached
	}
	write, err := prepare(ctx, files, s)
	if err != nil {
		return err
	}
	if err := a.useKey(s); err != nil {
		return err
	}
	var noted warnings
	s.signer.Warn = noted.add
	if err := s.useXAdES(); err != nil {
		return err
	}
	if err := write(); err != nil {
		return err
	}
	noted.print(a.stderr)
	a.warnOfDates(s.signer.Certificates)
	return nil
}

// prepareDocuments does all that can fail before a password is asked for, and returns the rest.
func (a *app) prepareDocuments(ctx context.Context, files []string, s *signFlags) (write func() error, err error) {
	if err := s.applyProfile(); err != nil {
		return nil, err
	}
	if err := s.check(); err != nil {
		return nil, err
	}
	jobs, err := a.planOutputs(files,
		&outputPlan{command: "sign", output: s.output, dir: s.outDir, policy: s.policy, spared: s.otherInputs()})
	if err != nil {
		return nil, err
	}
	work, err := a.signing(ctx, s)
	return func() error {
		if s.outDir == "" {
			return a.convert("signing", jobs[0].input, jobs[0].output, work)
		}
		return a.convertAll("signing", "signed", jobs, s.outDir, work)
	}, err
}

// otherInputs lists the files, other than documents and the policy, that signing reads.
func (s *signFlags) otherInputs() []string {
	return slices.Concat([]string{s.key, s.passwordFile, s.profileFile}, s.certs, filesOf(s.data), filesOf(s.resolve), s.xades.inputs())
}

// useKey loads the key and its certificates into the signer.
func (a *app) useKey(s *signFlags) error {
	pair, err := a.loadKey(&s.keyFlags)
	if err != nil {
		return err
	}
	s.signer.Key = pair.Key
	s.signer.Certificates = pair.Chain
	if len(pair.Chain) == 0 && slices.Contains(s.signer.KeyInfoForms, dsig.KeyInfoCertificate) {
		return usage("KeyInfo of the form leaf needs the key's certificate").try("name it with --cert")
	}
	return nil
}
