package xades

import (
	"crypto/x509"
	"slices"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/xades/internal/properties"
)

// A Report says what the XAdES properties of one signature prove. The signer's own chain
// and its statuses are in the [dsig.Signature].
type Report struct {
	// Level is the one demanded, or OwnLevel if that is higher. It is zero unless the signature is valid.
	Level Level
	// OwnLevel is what the signature proves with no status but that which it carries. It is T
	// if level LT was met only by the verifier's CRLs or OCSP responses, which the next one may lack.
	OwnLevel Level

	// These are the signer's claims. They are set if the signer answers for them, as at level B.
	SigningTime string // as it is written
	Policy      *Policy
	Roles       []string
	Commitments []string

	// ProvenTime is that of the earliest trusted timestamp, give or take Accuracy. It is zero if there is none,
	// or if no trusted key made the signature: anyone can copy a SignatureValue with its token.
	ProvenTime time.Time
	Accuracy   time.Duration
	// AuthorityChain leads from that timestamp's authority to one of the Authorities.
	// AuthorityStatuses are as [dsig.Signature.Statuses], for that chain.
	AuthorityChain    []*x509.Certificate
	AuthorityStatuses []dsig.CertificateStatus
	// AuthorityService is set if that chain ends in one of the Lists instead.
	AuthorityService *dsig.ListedService
	// RenewBy is when level LTA ends, unless [Extend] has added another archive timestamp: the last authority's
	// certificate expires then, or that of a CA above it with no renewed one at hand. It is the time of verifying if that
	// authority is known to be revoked or withdrawn in between. It is zero unless that level was demanded, and holds.
	RenewBy time.Time

	// Unchecked has the local names of properties that are present and count for nothing, such as ArchiveTimeStamp
	// below level LTA. SignaturePolicyIdentifier is among them, since a policy's rules are not applied.
	Unchecked []string
}

// ReportOf returns the report on a signature in a [dsig.Result], or nil if it has no XAdES properties.
// If the verifier had no [Requirement], the report says only that QualifyingProperties is Unchecked.
func ReportOf(s *dsig.Signature) *Report {
	if s == nil || hidden.Get(s) == nil || !hidden.Get(s).Found.Qualified {
		return nil
	}
	q, ok := hidden.Get(s).Extension.(*qualifiedSignature)
	if !ok || q.qualifying.Namespace == "" {
		return &Report{Unchecked: []string{"QualifyingProperties"}}
	}
	r := &Report{Unchecked: q.unchecked()}
	if s.Valid() {
		r.OwnLevel = q.level()
		r.Level = max(q.Level, r.OwnLevel)
		r.RenewBy = q.renewBy
	}
	if q.signed != nil {
		r.SigningTime = q.signed.SigningTime
		r.Policy = policyOf(q.signed.Policy)
		r.Roles = slices.Clone(q.signed.Roles)
		r.Commitments = slices.Clone(q.signed.Commitments)
	}
	if q.hasProvenTime() {
		r.ProvenTime = q.proof.token.Time
		r.Accuracy = q.proof.token.Accuracy
		r.AuthorityChain = slices.Concat(q.proof.authority.Chains...)
		r.AuthorityService = (*dsig.ListedService)(q.proof.authority.Service.Copy())
		for _, status := range q.proof.authority.Statuses {
			r.AuthorityStatuses = append(r.AuthorityStatuses, dsig.CertificateStatus(status.Report()))
		}
	}
	return r
}

// hasProvenTime reports whether a trusted token is known to be about this SignedInfo, and not only about its value.
func (q *qualifiedSignature) hasProvenTime() bool {
	return q.proof != nil && q.signature.Signer != nil
}

func policyOf(p *properties.Policy) *Policy {
	if p == nil {
		return nil
	}
	return &Policy{
		ID: p.ID, Description: p.Description, URL: p.URL,
		Hash: p.Digest.Hash, Digest: slices.Clone(p.Digest.Value),
	}
}

func (q *qualifiedSignature) unchecked() []string {
	var names properties.Names
	if q.signed == nil {
		names.Add("SignedProperties")
	} else if q.signed.Policy != nil {
		names.Add("SignaturePolicyIdentifier")
	}
	if !q.hasProvenTime() && len(q.qualifying.Unsigned.Timestamps) > 0 {
		names.Add("SignatureTimeStamp")
	}
	if q.renewBy.IsZero() && len(q.qualifying.Unsigned.Archives) > 0 {
		names.Add("ArchiveTimeStamp")
	}
	if q.signed != nil {
		names.Add(q.signed.Other...)
	}
	names.Add(q.qualifying.Unsigned.Other...)
	return names
}
