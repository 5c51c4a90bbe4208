package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/pflag"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/profile"
	"github.com/xmlcsr/xmlcsr/workflow"
)

// trustFlags are what open, verify and inspect share: whom to trust, and what to ask of a document.
type trustFlags struct {
	base        dsig.Verifier
	certs, cas  []string
	entity      string
	federation  []string
	revocation  revocationFlags
	xades       levelFlags
	resolve     []outside
	profile     profile.Profile
	profileFile string
	detached    []string
	decode      bool
	policy      string
	dump        string
	json        bool
}

func (t *trustFlags) register(f *pflag.FlagSet) {
	to := &t.base
	f.Var(many(&t.certs, verbatim), "cert",
		"trust the certificates or public keys in the file `PEM`, which may also be SAML metadata (repeatable)")
	f.StringVar(&t.entity, "entity", "", "of SAML metadata in --cert, trust only the entity `ID`; an aggregate needs it")
	f.Var(many(&t.federation, verbatim), "metadata-cert",
		"read --cert as SAML metadata that a key in the file `PEM` has signed, and that has not expired (repeatable)")
	f.Var(many(&t.cas, verbatim), "ca", "trust every certificate issued under the CAs in the file `PEM` (repeatable)")
	f.StringVar(&t.policy, "policy", "", "trust the roles in the policy `FILE`, and hold the document to it")
	t.revocation.register(f)
	t.xades.register(f, "demand XAdES of `LEVEL` B, T (a trusted timestamp), LT (and certificates' status) "+
		"or LTA (and timely archive timestamps)")
	f.Var(once(&to.Clock, parseClock), "at",
		"verify as of `TIME`: a date (midnight UTC) or RFC 3339 (default now)")
	profileFlag(f, &t.profile, &t.profileFile, "require what must be signed for the receiver `NAME`")
	f.Var(many(&to.Require, verbatim), "require",
		"`SEL` must find a node, and all that it finds must be signed (repeatable)")
	f.BoolVar(&to.RequireCSR, "require-csr", false,
		"refuse a signature that binds content alone, and let only CSR references meet --require")
	f.StringVar(&to.ExpectCreated, "expect-created", "",
		"the creation `TIME` that each CSR reference must bind; add --require-csr, or an ordinary one can pass beside it")
	f.Var(many(&to.IDAttributes, verbatim), "id-attr", "treat the attribute `NAME` as an ID too (repeatable)")
	f.Var(many(&t.resolve, parseOutside), "resolve",
		"supply data outside the document, as `URI=FILE`, or =FILE for no URI (repeatable)")
	f.Var(many(&t.detached, verbatim), "detached",
		"supply `FILE` under its name, and require that it is signed (repeatable)")
	f.Var(many(&to.Signatures, verbatim), "signature",
		"judge only the signatures `SEL`, and pass over the rest (repeatable)")
	f.BoolVar(&t.decode, "decode", false, "read base64, deflated or form-encoded input, such as a pasted SAML message")
	f.BoolVar(&to.StripWhitespace, "strip-whitespace", false, "drop white space between elements, as .NET does by default")
	f.BoolVar(&to.AllowWeak, "allow-weak", false, "accept SHA-1 and RSA-1024")
	f.BoolVar(&to.AllowDER, "allow-der", false, "accept ECDSA values in DER, as goxmldsig writes them")
	f.BoolVar(&to.AllowExpired, "allow-expired", false, "accept a --cert outside its dates")
	f.BoolVar(&to.AllowRedacted, "allow-redacted", false, "accept a document with parts hidden as their signer allowed")
	parserFlags(f, &to.AllowDTD, &to.Limits)
	f.BoolVar(&t.json, "json", false, "print one JSON object a line for each file")
	f.StringVar(&t.dump, "dump", "", "write the digested octets into the folder `DIR`, for debugging")
}

func (t *trustFlags) trustsAnyone() bool {
	return t.certs != nil || t.cas != nil || t.xades.lists.paths != nil || t.policy != ""
}

// inputs lists the files that the flags name, other than the policy.
func (t *trustFlags) inputs() []string {
	return slices.Concat(t.certs, t.federation, t.cas, t.xades.inputs(), t.revocation.inputs(),
		t.detached, filesOf(t.resolve), []string{t.profileFile})
}

// verifier returns all that the flags ask for.
func (a *app) verifier(t *trustFlags) (*dsig.Verifier, error) {
	v, policy, err := a.readTrust(t)
	if err != nil {
		return nil, err
	}
	required, err := a.requirement(&t.xades, policy)
	if err != nil {
		return nil, err
	}
	return demanding(v, required, policy)
}

// readTrust reads the files that the flags name. The policy may be nil, and is not applied yet.
func (a *app) readTrust(t *trustFlags) (v dsig.Verifier, policy *workflow.Policy, err error) {
	if t.policy != "" && (t.certs != nil || t.cas != nil) {
		return v, nil, usage("a policy alone says who is trusted, so --cert and --ca cannot stand beside it").
			try("add the signer to a role in the policy")
	}
	v = t.base
	if err := a.loadTrust(t, &v); err != nil {
		return v, nil, err
	}
	if v.Lists, err = a.lists(&t.xades.lists, t.policy != ""); err != nil {
		return v, nil, err
	}
	if v.Revocation, err = a.revocation(&t.revocation); err != nil {
		return v, nil, err
	}
	if err := a.supply(&v, t.resolve, t.detached); err != nil {
		return v, nil, err
	}
	if v, err = underProfile(t.profile, v); err != nil {
		return v, nil, err
	}
	// A fault in the request, such as a bad selector, shows on any document: report it once, and blame no file.
	if result, err := v.Verify([]byte("<a/>")); result == nil && len(dsig.Causes(err)) == 0 {
		return v, nil, err
	}
	if t.policy != "" {
		policy, err = a.loadPolicy(t.policy)
	}
	return v, policy, err
}

// dumping returns v with the digested octets going into dir, and a function that says whether they got there.
func dumping(v *dsig.Verifier, dir string) (*dsig.Verifier, func() error) {
	var failed error
	if dir != "" {
		v = new(*v)
		v.Dump = func(signature, reference int, octets []byte) {
			name := fmt.Sprintf("signature-%d-reference-%d", signature, reference)
			if reference == 0 {
				name = fmt.Sprintf("signature-%d-signedinfo", signature)
			}
			path := filepath.Join(dir, name)
			if err := errors.Join(os.MkdirAll(dir, 0o777), os.WriteFile(path, octets, 0o666)); err != nil && failed == nil {
				failed = cannot("write the dump "+path, "", err)
			}
		}
	}
	return v, func() error { return failed }
}
