package main

import (
	"slices"

	"github.com/spf13/pflag"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/workflow"
	"github.com/xmlcsr/xmlcsr/xades"
)

// levelFlags name a XAdES level, and the timestamp authorities that are trusted.
type levelFlags struct {
	level       xades.Level
	authorities []string
	lists       listFlags
}

func (l *levelFlags) register(f *pflag.FlagSet, levelText string) {
	f.Var(once(&l.level, xades.ParseLevel), "xades", levelText)
	f.Var(many(&l.authorities, verbatim), "tsa-ca",
		"trust the timestamp authorities in the file `PEM`, and those under the CAs there (repeatable)")
	l.lists.register(f)
}

func (l *levelFlags) inputs() []string {
	return slices.Concat(l.authorities, l.lists.paths, l.lists.signers)
}

// requirement joins the flags to what the policy, which may be nil, demands. A flag can only raise its level.
func (a *app) requirement(l *levelFlags, policy *workflow.Policy) (r xades.Requirement, err error) {
	if r.Lists, err = a.lists(&l.lists, policy != nil); err != nil {
		return r, err
	}
	if policy != nil {
		r = policy.XAdES
	}
	if policy != nil && r.Authorities == nil { // Only the flag may have a level.
		r.Lists = policy.Lists
	}
	r.Level = max(r.Level, l.level)
	switch {
	case l.authorities == nil:
		return r, nil
	case r.Level == 0:
		return r, usage("--tsa-ca has no effect without --xades").try("add --xades T")
	case policy != nil && (r.Authorities != nil || !r.Lists.IsZero()):
		return r, usage("the policy says which timestamp authorities are trusted, so --tsa-ca cannot stand beside it")
	}
	r.Authorities, err = a.loadAllRoots(l.authorities)
	return r, err
}

// demanding returns v under the requirement, which may be empty, and under the policy, which may be nil.
func demanding(v dsig.Verifier, r xades.Requirement, policy *workflow.Policy) (_ *dsig.Verifier, err error) {
	verifier := &v
	if r.Level != 0 {
		if verifier, err = r.Verifier(v); err != nil {
			return nil, err
		}
	}
	if policy == nil {
		return verifier, nil
	}
	return policy.Verifier(*verifier)
}
