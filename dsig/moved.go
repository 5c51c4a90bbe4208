package dsig

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

// moved says in a person's words how the place now differs from the one signed.
func moved(signed string, now *locate.Place, path string) *Error {
	e := failure(ErrLocation, "%s was signed as %.1000s and is now %.1000s", now.Local, signed, path).at(now.String())
	was := locate.FromPath(signed)
	if was == nil {
		return e
	}
	spell := func(p *locate.Place) string {
		if p.Attr || p.Parent == nil {
			return p.String()
		}
		return fmt.Sprintf("%s (child %d)", p, p.Order)
	}
	if was.String() != now.String() {
		e.Message = fmt.Sprintf("%s was signed as %s and is now %s", now.Local, spell(was), spell(now))
		return e
	}
	for a, b := was, now; a != nil && b != nil; a, b = a.Parent, b.Parent {
		if a.Order == b.Order {
			continue
		}
		if e.Message = fmt.Sprintf("%s was signed as %s and is now child %d", now.Local, spell(was), b.Order); b != now {
			e.Message = fmt.Sprintf("%s was signed inside %s, which is now child %d", now.Local, spell(a), b.Order)
		}
		break
	}
	return e
}

// Looking for a moved target only improves a refusal, so it is given little to spend.
const (
	traceCandidates = 32 // for each reference
	traceRatio      = 8
)

// traceMoves looks for the CSR targets that their path no longer finds. If an
// element elsewhere has the signed content, the cause is location, not missing.
func (e *engine) traceMoves(signatures []*Signature) error {
	type trace struct {
		r     *Reference
		gone  *Error
		found *scan.Match
		jobs  []*scan.Job
	}
	var traces []*trace
	var s *scan.Scanner
	for _, signature := range signatures {
		for _, r := range signature.References {
			if r.Err == nil || r.in.binding == nil || r.in.binding.digest == nil || !r.in.query.IsSteps() || r.in.match.Count > 0 {
				continue
			}
			faults, was := Errors(r.Err), locate.FromPath(r.in.binding.location.Path)
			i := slices.IndexFunc(faults, func(e *Error) bool { return e.Cause == ErrMissing })
			if i < 0 || was == nil || was.Attr {
				continue
			}
			if s == nil {
				s = e.newScanner()
				s.Budget.Ratio = min(traceRatio, e.limits.Amplification)
			}
			if q, err := locate.ParseSelector("//" + was.Local); err == nil {
				traces = append(traces, &trace{r: r, gone: faults[i], found: s.Find(q)})
			}
		}
	}
	if len(traces) == 0 || s.Run() != nil {
		return e.ctx.Err()
	}
	for _, t := range traces {
		spec, own := t.r.in.job.Spec, t.r.in.from.signature
		spec.Keep = 0
		for _, p := range t.found.Places[:min(len(t.found.Places), traceCandidates)] {
			if spec.Omit = (scan.Omission{}); p.Contains(own.Place) {
				spec.Omit.Signature = own.Number
			}
			t.jobs = append(t.jobs, s.Job(locate.At(p.Ordinal), spec))
		}
		if s.Budget.Charge(2048*len(t.jobs)) != nil {
			return e.ctx.Err()
		}
	}
	if s.Run() != nil {
		return e.ctx.Err()
	}
	for _, t := range traces {
		b := t.r.in.binding
		signed, _ := base64Of(t.r.parts.value)
		for _, job := range t.jobs {
			if s.Budget.Charge(256+64*len(b.context)) != nil {
				return e.ctx.Err()
			}
			if now := job.Match.Places[0]; bytes.Equal(b.digest(job.Sum), signed) {
				*t.gone = *moved(b.location.Path, now, now.String())
				break
			}
		}
	}
	return nil
}
