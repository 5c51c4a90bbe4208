package main

import (
	"crypto"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/shortname"
	"github.com/xmlcsr/xmlcsr/workflow"
	"github.com/xmlcsr/xmlcsr/xades"
)

// maxPolicyDocument bounds the file of --signature-policy-file.
const maxPolicyDocument = 256 << 20

// xadesSignFlags say which XAdES signature to make.
type xadesSignFlags struct {
	levelFlags
	network    networkFlags
	cas        []string
	revocation revocationFlags

	options    xades.Options
	policy     xades.Policy
	policyFile string
}

var commitments = choices[string]{
	"origin": xades.ProofOfOrigin, "receipt": xades.ProofOfReceipt, "delivery": xades.ProofOfDelivery,
	"sender": xades.ProofOfSender, "approval": xades.ProofOfApproval, "creation": xades.ProofOfCreation,
}

func (x *xadesSignFlags) register(f *pflag.FlagSet) {
	x.levelFlags.register(f,
		"make a XAdES signature of `LEVEL` B, T (with a timestamp), LT (and certificates' status) "+
			"or LTA (and an archive timestamp)")
	x.network.register(f)
	f.Var(many(&x.cas, verbatim), "ca", "at LT and LTA, end the signer's chain at the CAs in the file `PEM` (repeatable)")
	x.revocation.registerSources(f)

	versions := choices[bool]{"v1": true, "v2": false}
	f.Var(once(&x.options.OlderForm, versions.parse), "signing-certificate",
		"the `FORM` of SigningCertificate: v2 (default), or the older v1")
	f.StringVar(&x.policy.ID, "signature-policy", "", "name the signature policy `ID`: a URI, an OID, or implied")
	f.StringVar(&x.policyFile, "signature-policy-file", "", "take the policy's digest from its document, `FILE`")
	f.Var(parser{parse: x.setPolicyDigest}, "signature-policy-digest", "or give that digest, as `HASH:BASE64`")
	f.StringVar(&x.policy.URL, "signature-policy-url", "", "say that the policy's document is at `URL`")
	f.Var(many(&x.options.Commitments, parseCommitment), "commitment",
		"state the `KIND` of commitment: origin, receipt, delivery, sender, approval, creation, "+
			"a URI or an OID (repeatable)")
	f.Var(many(&x.options.Roles, verbatim), "claimed-role", "claim the role `NAME`, such as supplier (repeatable)")
}

func parseCommitment(text string) (string, error) {
	if strings.Contains(text, ".") { // An OID is for the library to judge, as a URI is.
		return text, nil
	}
	return shortname.ChooseOrURI(commitments, text)
}

func (x *xadesSignFlags) setPolicyDigest(text string) (err error) {
	x.policy.Hash, x.policy.Digest, err = shortname.Digest(text)
	return err
}

// inputs lists the files that the flags name.
func (x *xadesSignFlags) inputs() []string {
	return slices.Concat(x.levelFlags.inputs(), x.cas, x.revocation.inputs(),
		[]string{x.policyFile, x.network.credentials})
}

// claimFlags have an effect only in a XAdES signature.
var claimFlags = []string{
	"signing-certificate", "signature-policy", "signature-policy-file", "signature-policy-digest",
	"signature-policy-url", "commitment", "claimed-role",
}

// readXAdES completes s.xades.options from the files that the flags name, and from the policy, which may be nil.
func (a *app) readXAdES(s *signFlags, policy *workflow.Policy) error {
	x := &s.xades
	required, err := a.requirement(&x.levelFlags, policy)
	if err != nil {
		return err
	}
	level := required.Level
	if err := x.check(s, level); err != nil {
		return err
	}
	x.options.Level = level
	if x.options.Evidence, err = a.evidence(&x.network, level); err != nil {
		return err
	}
	if level >= xades.T {
		x.options.Evidence.Authorities = required.Authorities
		x.options.Evidence.Lists = required.Lists
		if x.options.Evidence.Revocation, err = a.revocation(&x.revocation); err != nil {
			return err
		}
	}
	if level >= xades.LT {
		if err := a.readStatus(x, policy); err != nil {
			return err
		}
	}
	if x.options.Policy, err = a.signaturePolicy(x); err != nil {
		return err
	}
	if level != 0 { // Report a fault in the options before asking for a password.
		_, err = x.options.Signer(dsig.Signer{})
	}
	return err
}

func (x *xadesSignFlags) check(s *signFlags, level xades.Level) error {
	claim := slices.IndexFunc(claimFlags, s.flags.Changed)
	switch {
	case level == 0 && claim >= 0:
		return usage("--%s has no effect without --xades", claimFlags[claim]).try("add --xades B")
	case level != 0 && s.signer.Mode == dsig.ModeExplicitCSR && s.signer.Redactable == nil:
		return usage("other XAdES validators refuse csr mode").try("leave out --mode: portable mode binds the same")
	case level < xades.T && x.lists.paths != nil:
		return usage("--trust-list is for --xades T and above")
	case level == xades.B && x.authorities != nil:
		return usage("--tsa-ca is for --xades T and LT, and for LTA")
	case level < xades.LT && (x.cas != nil || x.revocation.crls != nil || x.revocation.responses != nil):
		return usage("--ca, --crl and --ocsp are for --xades LT and LTA")
	case level < xades.LT && x.revocation.responderCAs != nil:
		return usage("--ocsp-ca is for --xades LT and LTA")
	case level < xades.LT && x.revocation.intermediates != nil && x.authorities == nil && x.lists.paths == nil:
		return usage("below --xades LT, --intermediate only completes a chain to --tsa-ca")
	}
	return nil
}

// readStatus reads what level LT needs. A policy's CAs and sources count too.
func (a *app) readStatus(x *xadesSignFlags, policy *workflow.Policy) (err error) {
	to := &x.options.Evidence
	to.Roots, err = a.loadAllRoots(x.cas)
	if err != nil || policy == nil {
		return err
	}
	for _, role := range policy.Roles {
		to.Roots = append(to.Roots, role.Roots...)
	}
	to.Lists = policy.Lists
	to.Revocation.Add(policy.Revocation)
	return nil
}

func (a *app) signaturePolicy(x *xadesSignFlags) (*xades.Policy, error) {
	policy := x.policy
	hasDigest := policy.Hash != 0
	hasFile := x.policyFile != ""
	switch {
	case (policy.ID == "" || policy.ID == "implied") && (hasDigest || hasFile || policy.URL != ""):
		return nil, usage("a signature policy's file, digest and URL need its ID, in --signature-policy")
	case policy.ID == "":
		return nil, nil
	case policy.ID == "implied":
		return &xades.Policy{}, nil
	case hasDigest == hasFile:
		return nil, usage("--signature-policy needs one of --signature-policy-file and --signature-policy-digest")
	case hasDigest:
		return &policy, nil
	}
	document, err := a.readFile(x.policyFile, maxPolicyDocument)
	policy.Hash = crypto.SHA256
	policy.Digest = certs.Sum(policy.Hash, document)
	return &policy, err
}

// useXAdES makes the signer, which must be complete, write XAdES if that was asked for.
func (s *signFlags) useXAdES() error {
	if s.xades.options.Level == 0 {
		return nil
	}
	signer, err := s.xades.options.Signer(s.signer)
	if err == nil {
		s.signer = *signer
	}
	return err
}
