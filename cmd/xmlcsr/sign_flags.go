package main

import (
	"errors"
	"strings"

	"github.com/spf13/pflag"

	"github.com/xmlcsr/xmlcsr/internal/shortname"
)

// Each function here adds one group of sign's flags.

func (s *signFlags) targetFlags(f *pflag.FlagSet) {
	to := &s.signer
	profileFlag(f, &s.profile, &s.profileFile, "sign as the receiver `NAME` expects")
	f.Var(once(&to.Mode, shortname.Mode), "mode", "the `MODE`: csr, portable or standard (default csr)")
	f.Var(many(&s.refs, verbatim), "ref", "sign the node `SEL` (repeatable; default the whole document)")
	f.Var(many(&s.context, verbatim), "context", "bind every --ref to the node `SEL` (repeatable)")
	f.BoolVar(&to.Cosign, "cosign", false, "sign the whole document so that others can too, side by side, in any order")
	f.Var(many(&to.Redactable, verbatim), "redactable",
		"let a holder hide the elements `SEL` later; each --ref may then be shown only with its --context (repeatable)")
	f.BoolVar(&s.detached, "detached", false,
		"sign the bytes of each FILE, of any kind, in one signature that stands alone")
	f.StringVar(&to.CreatedFrom, "created-from", "", "take the creation time from `SEL`, and add no csr:created")
	f.Var(once(&to.Clock, parseClock), "at",
		"the `TIME` for a new csr:created and for XAdES: a date (midnight UTC) or RFC 3339 (default now)")
	f.BoolVar(&to.AddIDs, "add-id", false, "give an ID to each target that has none, as portable mode needs")
	f.StringVar(&to.IDAttribute, "id-attr", "", "treat the attribute `NAME` as an ID, and prefer it; verifiers must name it too")
}

func (s *signFlags) outputFlags(f *pflag.FlagSet) {
	f.StringVarP(&s.output, "output", "o", "",
		"write to `OUT`, whole or not at all; it may be FILE (default standard output)")
	f.StringVar(&s.outDir, "out-dir", "", "sign each FILE, on all cores, and write it into the folder `DIR`")
}

func (s *signFlags) placeFlags(f *pflag.FlagSet) {
	to := &s.signer
	f.StringVar(&to.Into, "into", "", "put the signature last in `SEL` (default the root)")
	f.StringVar(&to.After, "after", "", "put it right after `SEL`")
	f.StringVar(&to.Before, "before", "", "put it right before `SEL`")
	f.BoolVar(&to.Enveloping, "enveloping", false, "put the document inside the signature (standard mode)")
}

func (s *signFlags) policyFlags(f *pflag.FlagSet) {
	f.StringVar(&s.policy, "policy", "", "sign as the policy `FILE` says, after verifying the earlier signatures")
	f.StringVar(&s.role, "role", "", "the role `NAME` to sign as")
	f.BoolVar(&s.earlier.AllowDER, "allow-der", false, "accept earlier ECDSA values in DER")
	f.BoolVar(&s.earlier.AllowExpired, "allow-expired", false, "accept a pinned certificate outside its dates")
	f.Var(many(&s.resolve, parseOutside), "resolve", "supply an earlier signature's outside data, as `URI=FILE`")
}

func (s *signFlags) formFlags(f *pflag.FlagSet) {
	to := &s.signer
	f.Var(once(&to.Hash, shortname.Hash), "digest", "the `HASH`: sha256 (default), sha384, sha512, sha3-256 and others")
	f.Var(once(&to.SignatureMethod, shortname.SignatureMethod), "signature-method",
		"an `ALG` such as rsa-pss or rsa-sha512, or a URI (default by the key)")
	f.BoolVar(&to.AllowWeak, "allow-weak", false, "allow SHA-1 and RSA-1024")
	f.Var(once(&to.Canonicalization, shortname.Canonicalization), "c14n",
		"the canonicalisation `ALG`: c14n10, c14n11, exc, each also with -comments, or a URI "+
			"(default c14n11 for CSR references, and otherwise exc)")
	f.StringVar(&to.PrefixList, "prefix-list", "", "the `PREFIXES` that exc treats inclusively; implies exc")
	f.StringVar(&to.Prefix, "prefix", "", "the signature's namespace `PREFIX` (default ds)")
	f.BoolVar(&to.NoPrefix, "no-prefix", false, "write the signature in the default namespace")
	f.StringVar(&to.ID, "signature-id", "", "the signature's `ID` (default sig-N for the N'th)")
	f.BoolVar(&to.NoID, "no-signature-id", false, "give the signature no Id")
	f.Var(parser{repeats: true, parse: s.addKeyInfo}, "key-info",
		"the `FORMS` of KeyInfo, in order and parted by commas: "+
			"chain (default), leaf, issuer-serial, subject-name, key-value, key-name, none; "+
			"for WS-Security token, thumbprint, key-identifier")
	f.StringVar(&to.KeyName, "key-name", "", "add a KeyName with this `TEXT` to KeyInfo")
	f.BoolVar(&to.SignKeyInfo, "sign-key-info", false, "sign KeyInfo too")
}

func (s *signFlags) transformFlags(f *pflag.FlagSet) {
	f.Var(many(&s.steps, shortname.Step), "transform", "list the transform `STEP`: enveloped, base64, a canonicalisation, "+
		"xpath=EXPR, intersect=EXPR, subtract=EXPR, union=EXPR or none (repeatable, in order)")
	f.Var(parser{repeats: true, parse: s.bind}, "ns", "bind `PREFIX=URI` for those expressions (repeatable)")
	f.Var(many(&s.data, parseOutside), "data", "also sign outside data, as `URI=FILE`, or =FILE for no URI (repeatable)")
}

func (s *signFlags) readingFlags(f *pflag.FlagSet) {
	f.BoolVar(&s.signer.StripWhitespace, "strip-whitespace", false,
		"drop white space between elements, as .NET does by default (standard mode)")
	parserFlags(f, &s.signer.AllowDTD, &s.signer.Limits)
}

func (s *signFlags) addKeyInfo(list string) error {
	for name := range strings.SplitSeq(list, ",") {
		form, err := shortname.KeyInfoForm(strings.TrimSpace(name))
		if err != nil {
			return err
		}
		s.signer.KeyInfoForms = append(s.signer.KeyInfoForms, form)
	}
	return nil
}

func (s *signFlags) bind(text string) error {
	prefix, uri, _ := strings.Cut(text, "=")
	if prefix == "" || uri == "" || s.namespaces[prefix] != "" {
		return errors.New("write PREFIX=URI, once for each prefix")
	}
	s.namespaces[prefix] = uri
	return nil
}
