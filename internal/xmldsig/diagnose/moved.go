package diagnose

import (
	"bytes"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// Looking for a moved target only improves a refusal, so it is given little to spend.
const (
	maxCandidates      = 32 // for each reference
	movedAmplification = 8
	candidateCost      = 2048 // of starting a candidate's digest
	comparisonCost     = 256  // of making S from it
	relatedNodeCost    = 64   // more, for each related node
)

// A lostTarget is a CSR target that its path no longer finds.
type lostTarget struct {
	reference  *verify.Reference
	missing    *fault.Error
	namesakes  *scan.Match
	candidates []func() []byte // the digest of each of the first namesakes
}

// MovedTargets changes the cause from missing to location where an element elsewhere has the signed content.
func MovedTargets(verdict *verify.Verdict) {
	scanner := verdict.Document.NewScanner()
	scanner.Budget.Ratio = min(movedAmplification, scanner.Budget.Ratio)
	lost := lostTargets(verdict, scanner)
	if scanner.Run() != nil {
		return
	}
	for _, t := range lost {
		for _, p := range t.namesakes.Places[:min(len(t.namesakes.Places), maxCandidates)] {
			t.candidates = append(t.candidates, t.reference.Input.DigestElsewhere(scanner, p))
		}
		if scanner.Budget.Charge(candidateCost*len(t.candidates)) != nil {
			return
		}
	}
	if scanner.Run() != nil {
		return
	}
	for _, t := range lost {
		binding := t.reference.Input.Binding()
		signed, _ := syntax.Base64(t.reference.Syntax.DigestValue) // what is not base64 matches nothing
		for i, digest := range t.candidates {
			if scanner.Budget.Charge(comparisonCost+relatedNodeCost*len(binding.Context)) != nil {
				return
			}
			if bytes.Equal(digest(), signed) {
				now := t.namesakes.Places[i]
				*t.missing = *reference.Moved(binding.Location.Path, now, now.String())
				break
			}
		}
	}
}

// lostTargets asks the scanner for the elements that have a lost target's name.
func lostTargets(verdict *verify.Verdict, scanner *scan.Scanner) (lost []*lostTarget) {
	for _, s := range verdict.Signatures {
		for _, r := range s.References {
			faults := fault.List(r.Err)
			i := slices.IndexFunc(faults, func(e *fault.Error) bool { return e.Cause == fault.Missing })
			if i < 0 {
				continue
			}
			was := r.Input.LostTarget()
			if was == nil || was.Attr {
				continue
			}
			if query, err := locate.ParseSelector("//" + was.Local); err == nil {
				lost = append(lost, &lostTarget{reference: r, missing: faults[i], namesakes: scanner.Find(query.WithMarkup())})
			}
		}
	}
	return lost
}
