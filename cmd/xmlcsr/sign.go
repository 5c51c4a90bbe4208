package main

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/workflow"
)

// A keyInfo is a value of --key-info.
type keyInfo struct {
	form     dsig.KeyInfoForm
	leafOnly bool
}

type signFlags struct {
	keyFlags
	signer        dsig.Signer
	refs, context []string
	steps         []dsig.Step
	namespaces    map[string]string
	data          []outside
	keyInfo       keyInfo
	output        string

	policy, role string
	earlier      dsig.Verifier // judges the signatures that a role builds on
	resolve      []outside
}

func (a *app) signCommand() *cobra.Command {
	s := &signFlags{namespaces: map[string]string{}}
	cmd := &cobra.Command{
		Use:   "sign FILE --key KEY",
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
  xmlcsr sign response.xml --key idp.pem --mode standard --ref //Assertion --after //Assertion/Issuer`,
		Args: exactlyOne("FILE"),
		RunE: func(cmd *cobra.Command, args []string) error { return a.sign(cmd.Context(), args[0], s) },
	}
	s.register(cmd.Flags())
	return cmd
}

func (s *signFlags) register(f *pflag.FlagSet) {
	modes := choices[dsig.Mode]{"csr": dsig.ModeCSR, "portable": dsig.ModePortable, "standard": dsig.ModeStandard}
	forms := choices[keyInfo]{
		"chain": {form: dsig.KeyInfoChain}, "leaf": {form: dsig.KeyInfoChain, leafOnly: true},
		"issuer-serial": {form: dsig.KeyInfoIssuerSerial}, "key-value": {form: dsig.KeyInfoKeyValue},
		"token": {form: dsig.KeyInfoSecurityToken}, "none": {form: dsig.KeyInfoNone},
	}
	to := &s.signer
	s.keyFlags.register(f)
	f.StringVarP(&s.output, "output", "o", "", "write to `OUT`, whole or not at all; it may be FILE (default standard output)")

	f.Var(once(&to.Mode, modes.parse), "mode", "the `MODE`: csr, portable or standard (default csr)")
	f.Var(many(&s.refs, verbatim), "ref", "sign the node `SEL` (repeatable; default the whole document)")
	f.Var(many(&s.context, verbatim), "context", "bind what is signed to the node `SEL` (repeatable)")
	f.StringVar(&to.CreatedFrom, "created-from", "", "take the creation time from `SEL`, and add no csr:created")
	f.Var(once(&to.Clock, parseClock), "at", "the `TIME` for a new csr:created: a date or RFC 3339 (default now)")

	f.StringVar(&s.policy, "policy", "", "sign as the policy `FILE` says, after verifying the earlier signatures")
	f.StringVar(&s.role, "role", "", "the role `NAME` to sign as")
	f.BoolVar(&s.earlier.AllowDER, "allow-der", false, "with --policy, accept earlier ECDSA values in DER")
	f.BoolVar(&s.earlier.AllowExpired, "allow-expired", false, "with --policy, accept a pinned certificate outside its dates")
	f.Var(many(&s.resolve, parseOutside), "resolve", "with --policy, supply an earlier signature's outside data, as `URI=FILE`")

	f.StringVar(&to.Into, "into", "", "put the signature last in `SEL` (default the root)")
	f.StringVar(&to.After, "after", "", "put it right after `SEL`")
	f.StringVar(&to.Before, "before", "", "put it right before `SEL`")
	f.BoolVar(&to.Enveloping, "enveloping", false, "put the document inside the signature (standard mode)")
	f.BoolVar(&to.AddIDs, "add-id", false, "give an ID to each target that has none")
	f.StringVar(&to.IDAttribute, "id-attr", "", "treat the attribute `NAME` as an ID, and prefer it")

	f.StringVar(&to.Prefix, "prefix", "", "the signature's namespace `PREFIX` (default ds)")
	f.BoolVar(&to.NoPrefix, "no-prefix", false, "write the signature in the default namespace")
	f.Var(once(&to.Canonicalization, orURI(canonicalizations)), "c14n", "the canonicalisation `ALG`: c14n10, c14n11, exc, each also with -comments, or a URI")
	f.StringVar(&to.PrefixList, "prefix-list", "", "the `PREFIXES` that exc treats inclusively; implies exc")
	f.Var(once(&to.Hash, digests.parse), "digest", "the `HASH`: sha256 (default), sha384, sha512, sha3-256 and others")
	f.Var(once(&to.SignatureMethod, orURI(signatureMethods)), "signature-method", "an `ALG` such as rsa-pss or rsa-sha512, or a URI (default by the key)")
	f.Var(once(&s.keyInfo, forms.parse), "key-info", "the `FORM` of KeyInfo: chain (default), leaf, issuer-serial, key-value, token (WS-Security) or none")
	f.BoolVar(&to.SignKeyInfo, "sign-key-info", false, "sign KeyInfo too")
	f.Var(many(&s.steps, parseStep), "transform", "list the transform `STEP`: enveloped, base64, a canonicalisation, xpath=EXPR,\n"+
		"intersect=EXPR, subtract=EXPR, union=EXPR or none (repeatable, in order; standard mode)")
	f.Var(parser{repeats: true, parse: s.bind}, "ns", "bind `PREFIX=URI` for those expressions (repeatable)")
	f.Var(many(&s.data, parseOutside), "data", "also sign outside data, as `URI=FILE` (repeatable; standard mode)")

	f.BoolVar(&to.AllowWeak, "allow-weak", false, "allow SHA-1 and RSA-1024")
	parserFlags(f, &to.AllowDTD, &to.Limits)
}

func (s *signFlags) bind(text string) error {
	prefix, uri, _ := strings.Cut(text, "=")
	if prefix == "" || uri == "" || s.namespaces[prefix] != "" {
		return errors.New("write PREFIX=URI, once for each prefix")
	}
	s.namespaces[prefix] = uri
	return nil
}

// check refuses flags that would have no effect, in the flags' own words.
func (s *signFlags) check() error {
	switch {
	case (s.policy == "") != (s.role == ""):
		return usage("--policy and --role go together")
	case s.policy != "" && (s.refs != nil || s.context != nil):
		return usage("the policy says what a role signs, so --ref and --context cannot stand beside it")
	case s.policy == "" && (s.earlier.AllowDER || s.earlier.AllowExpired || s.resolve != nil):
		return usage("--allow-der, --allow-expired and --resolve are for the earlier signatures that --policy verifies").
			try("leave them out; to sign outside data, use --data URI=FILE")
	case s.signer.NoPrefix && s.signer.Prefix != "":
		return usage("--prefix and --no-prefix cannot both be given")
	case s.signer.Mode != dsig.ModeStandard && (s.steps != nil || s.data != nil || s.signer.Enveloping):
		return usage("--transform, --data and --enveloping need standard mode").try("add --mode standard")
	case s.signer.Enveloping && (s.refs != nil || s.context != nil || s.steps != nil || s.data != nil):
		return usage("--enveloping signs the whole document, and takes no --ref, --context, --transform or --data")
	case len(s.steps) > 1 && slices.ContainsFunc(s.steps, isNone):
		return usage("--transform none cannot stand beside other transforms")
	case len(s.namespaces) > 0 && !slices.ContainsFunc(s.steps, func(step dsig.Step) bool { return step.XPath != "" }):
		return usage("--ns binds prefixes for an XPath in --transform, and there is none").try("selectors need no --ns: they match names in any namespace")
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
	data, err := a.readOutside(s.data)
	for _, o := range s.data {
		targets = append(targets, dsig.Target{URI: o.uri, Data: data[o.uri]})
	}
	return targets, err
}

// signing reads the files that say what to sign. The work takes the key from s when it runs.
func (a *app) signing(ctx context.Context, s *signFlags) (conversion, error) {
	if s.policy == "" {
		targets, err := a.targets(s)
		return func(w io.Writer, r io.ReaderAt, size int64) error {
			return s.signer.SignStream(ctx, w, r, size, targets...)
		}, err
	}
	policy, err := workflow.Load(s.policy)
	if err != nil {
		return nil, err
	}
	s.earlier.Resolver, err = a.resolver(s.resolve)
	return func(w io.Writer, r io.ReaderAt, size int64) error {
		return policy.SignStream(ctx, w, r, size, s.role, s.signer, s.earlier)
	}, err
}

func (a *app) sign(ctx context.Context, file string, s *signFlags) error {
	inputs := slices.Concat([]string{s.key, s.passwordFile}, s.certs, filesOf(s.data), filesOf(s.resolve))
	if err := errors.Join(s.check(), a.refuseOverwrite(s.output, s.policy, inputs...), a.claimStdin(file)); err != nil {
		return err
	}
	work, err := a.signing(ctx, s)
	if err != nil {
		return err
	}
	pair, err := a.loadKey(&s.keyFlags)
	if err != nil {
		return err
	}
	s.signer.Key, s.signer.Certificates, s.signer.KeyInfo = pair.Key, pair.Chain, s.keyInfo.form
	if s.keyInfo.leafOnly && len(pair.Chain) == 0 {
		return usage("--key-info leaf needs the key's certificate").try("name it with --cert")
	} else if s.keyInfo.leafOnly {
		s.signer.Certificates = pair.Chain[:1]
	}
	err = a.convert("signing", file, s.output, work)
	if err == nil && len(pair.Chain) > 0 {
		if cert := pair.Chain[0]; !certs.Current(cert, time.Now()) {
			printLine(a.stderr, "warning: the certificate is valid only from %s to %s, so verifiers may refuse the signature",
				cert.NotBefore.Format(time.DateOnly), cert.NotAfter.Format(time.DateOnly))
		}
	}
	return err
}
