package reference

import (
	"fmt"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

// Moved returns the error for a target that was signed at one path, and is now at another.
func Moved(signedPath string, now *locate.Place, path string) *fault.Error {
	e := fault.At(now.String(), fault.Location, "%s was signed as %.1000s and is now %.1000s", now.Local, signedPath, path)
	was := locate.FromPath(signedPath)
	if was == nil {
		return e
	}
	if was.String() != now.String() {
		e.Message = fmt.Sprintf("%s was signed as %s and is now %s", now.Local, withOrder(was), withOrder(now))
		return e
	}
	for before, after := was, now; before != nil && after != nil; before, after = before.Parent, after.Parent {
		switch {
		case before.Order == after.Order:
			continue
		case after == now:
			e.Message = fmt.Sprintf("%s was signed as %s and is now child %d", now.Local, withOrder(was), after.Order)
		default:
			e.Message = fmt.Sprintf("%s was signed inside %s, which is now child %d", now.Local, withOrder(before), after.Order)
		}
		break
	}
	return e
}

func withOrder(p *locate.Place) string {
	if p.Attr || p.Parent == nil {
		return p.String()
	}
	return fmt.Sprintf("%s (child %d)", p, p.Order)
}

// LostTarget returns where a CSR reference's target was signed, if the path to it now finds nothing; or else nil.
func (in *Input) LostTarget() *locate.Place {
	if in.binding == nil || in.sum == nil || in.list.redactable != nil || !in.query.IsSteps() || in.match.Count > 0 {
		return nil
	}
	return locate.FromPath(in.binding.Location.Path)
}

// DigestElsewhere asks s for the DigestValue that a CSR reference would have with the content
// of the element p. It serves only to explain a failure. Call the result once s has run.
func (in *Input) DigestElsewhere(s *scan.Scanner, p *locate.Place) func() []byte {
	spec := in.job.Spec
	spec.Keep = 0
	spec.Omit = scan.Omission{}
	if own := in.list.Signature; p.Contains(own.Place) {
		spec.Omit.Signature = own.Number
	}
	job := s.Job(locate.At(p.Ordinal), spec)
	return func() []byte { return in.binding.signedValue(job.Sum) }
}
