// Package layer is how packages profile, xades and workflow attach their rules to a [dsig.Verifier] or a [dsig.Signer].
package layer

import (
	"errors"
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// Require returns a copy of base that also demands r. No assignment to a field of the copy takes r away.
func Require(base dsig.Verifier, r verify.Requirement) *dsig.Verifier {
	hidden.Set(&base, append(slices.Clip(hidden.Get(&base)), &r))
	if r.Check != nil {
		base.Policy = reporting(&r, base.Policy)
	}
	return &base
}

// reporting returns a Policy that gives the outcome of r, and then that of own, which may be nil.
// The verdict does not depend on it. It serves programs that call a layer's Policy from a function of their own.
func reporting(r *verify.Requirement, own func(*dsig.Result) error) func(*dsig.Result) error {
	return func(result *dsig.Result) error {
		err := Verdict(result).Meet(r)
		if own == nil || fault.IsFatal(err) {
			return err
		}
		return errors.Join(err, fault.Classify(own(result), fault.Policy))
	}
}

// Verdict returns what a Result reports on.
func Verdict(result *dsig.Result) *verify.Verdict { return hidden.Get(result) }
