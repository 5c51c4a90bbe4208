package verify

import (
	"errors"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// A Requirement is what one layer demands of a document: a profile, XAdES, a workflow policy or outside data.
// Either function may be nil. A verifier's requirements must give the same verdict in any order.
type Requirement struct {
	// Configure is called before the document is read, and after the caller's own options have been applied.
	Configure func(*reference.Settings, *Options) error
	// Check is called once for each verdict, valid or not. Its error refuses the document.
	Check func(*Verdict) error
}

// Meet holds the document to the requirements, and returns what they find wrong. Each sees
// the verdict without the refusals of the others. If the error is fatal, there is no verdict.
func (v *Verdict) Meet(requirements ...*Requirement) error {
	var unmet []error
	for _, r := range requirements {
		err := v.check(r)
		if fault.IsFatal(err) {
			v.Refuse(err)
			return err
		}
		unmet = append(unmet, err)
	}
	v.coverage.exempt = v.container // only now, so that one requirement does not relax another
	for _, err := range unmet {
		if err != nil {
			v.Refuse(err)
		}
	}
	return errors.Join(unmet...)
}

func (v *Verdict) check(r *Requirement) error {
	err, known := v.checked[r]
	if known || r.Check == nil {
		return err
	}
	if v.checked == nil {
		v.checked = map[*Requirement]error{}
	}
	v.checked[r] = fault.Classify(r.Check(v), fault.Policy)
	if len(v.coverage.hidden) > 0 { // A rule about what a document holds cannot be checked on a part of it.
		v.checked[r] = errors.Join(v.checked[r], v.coverage.errHidden(", and a profile or a policy needs all of it"))
	}
	return v.checked[r]
}
