package inspect

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/xades"
)

// maxClaims is how many roles, and how many commitments, are shown.
const maxClaims = 8

// factsOfProperties says what a signature's XAdES properties prove, and what is known of its certificates' status.
func factsOfProperties(s *dsig.Signature) (facts []fact) {
	add := func(label, text string) { facts = append(facts, fact{label, text}) }
	if s.Service != nil {
		add("signer's service", describeService(s.Service))
	}
	r := xades.ReportOf(s)
	if r == nil {
		return append(facts, factsOfStatuses(s.Statuses)...)
	}
	if r.OwnLevel != r.Level {
		add("XAdES level", fmt.Sprintf("%v in the file; it meets %v only with the status that was supplied",
			r.OwnLevel, r.Level))
	} else if r.Level != 0 {
		add("XAdES level", r.Level.String())
	}
	if r.SigningTime != "" {
		add("signing time", quote(r.SigningTime, maxValue)+", as the signer claims")
	}
	if !r.ProvenTime.IsZero() {
		authority := quote(certs.FormatDN(r.AuthorityChain[0].Subject), maxMessage)
		add("proven time", formatTime(r.ProvenTime)+", by the authority "+authority)
	}
	if r.AuthorityService != nil {
		add("time service", describeService(r.AuthorityService))
	}
	if !r.RenewBy.IsZero() {
		add("renew by", formatTime(r.RenewBy))
	}
	switch {
	case r.Policy == nil:
	case r.Policy.ID == "":
		add("policy", "implied")
	default:
		add("policy", quote(r.Policy.ID, maxMessage))
	}
	for _, role := range r.Roles[:min(len(r.Roles), maxClaims)] {
		add("claimed role", quote(role, maxValue))
	}
	for _, commitment := range r.Commitments[:min(len(r.Commitments), maxClaims)] {
		add("commitment", quote(commitment, maxValue))
	}
	facts = append(facts, factsOfStatuses(slices.Concat(s.Statuses, r.AuthorityStatuses))...)
	if len(r.Unchecked) > 0 {
		add("not checked", "XAdES "+clip(strings.Join(r.Unchecked, ", "), maxMessage))
	}
	return facts
}

func describeService(s *dsig.ListedService) string {
	return fmt.Sprintf("%s of %s, %s since %s, in the trusted list %s", quote(s.Name, maxMessage),
		quote(s.Provider, maxMessage), clip(s.Status, maxName), formatTime(s.Since), clip(s.List, maxMessage))
}

func factsOfStatuses(statuses []dsig.CertificateStatus) (facts []fact) {
	for _, s := range statuses {
		var text string
		switch {
		case !s.Good:
			text = "unknown, as " + clip(s.Why, maxMessage)
		case s.Reason != "":
			text = fmt.Sprintf("good at the time, but revoked since %s (%s)", formatTime(s.RevokedAt), s.Reason)
		default:
			text = fmt.Sprintf("good as of %s, by %s", formatTime(s.ThisUpdate), strings.ToUpper(s.Source))
		}
		facts = append(facts, fact{"status", quote(certs.FormatDN(s.Certificate.Subject), maxMessage) + ": " + text})
	}
	return facts
}

func formatTime(t time.Time) string { return t.UTC().Format(time.RFC3339) }
