package oracle_test

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/hostile"
	"github.com/xmlcsr/xmlcsr/xades"
)

// level returns the highest that the reference verifier finds for s, or 0.
func (t *trial) level(s *oracle.Signature) xades.Level {
	switch proof := s.Prove(t.signed.Tokens); {
	case proof.T:
		return xades.T
	case proof.B:
		return xades.B
	}
	return 0
}

// reaches reports whether every signature has the level.
func (t *trial) reaches(level xades.Level) bool {
	return !slices.ContainsFunc(t.verdict.Signatures, func(s *oracle.Signature) bool { return t.level(s) < level })
}

func (t *trial) requirement() xades.Requirement {
	return xades.Requirement{Level: pick(t, xades.B, xades.T), Authorities: t.authority.Certificates}
}

func (t *trial) checkXAdES() error {
	if !t.signed.HasProperties {
		return nil
	}
	demand := t.requirement()
	v, err := demand.Verifier(*t.verifier())
	if err != nil {
		return err
	}
	result, err := v.Verify(t.data)
	t.countEither("XAdES: level "+demand.Level.String(), err == nil, " met", " not met")
	if result == nil || (err == nil) != (t.valid && t.reaches(demand.Level)) {
		return fmt.Errorf("at level %v the engine says %s", demand.Level, say(err))
	}
	for i, s := range t.verdict.Signatures {
		got := result.Signatures[i]
		if got.Valid() != (t.holds(s) && t.level(s) >= demand.Level) {
			return fmt.Errorf("signature %d has level %v, and the engine says %s", i+1, t.level(s), say(got.Err))
		}
		report := xades.ReportOf(got)
		if !got.Valid() {
			if report != nil && (report.Level != 0 || strings.Contains(report.SigningTime, hostile.Forged)) {
				return fmt.Errorf("signature %d fails, and its report is %+v", i+1, report)
			}
			continue
		}
		// The authority's own certificate and the signer's are trusted as they are, so no status is owed for LT.
		level := min(report.Level, xades.T)
		if level != t.level(s) || report.SigningTime != s.Prove(t.signed.Tokens).SigningTime {
			return fmt.Errorf("signature %d has level %v, and its report is %+v", i+1, t.level(s), report)
		}
		if level == xades.T && !report.ProvenTime.Equal(t.authority.Time) {
			return fmt.Errorf("signature %d has the proven time %v", i+1, report.ProvenTime)
		}
	}
	return nil
}
