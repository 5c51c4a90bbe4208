package main

import (
	"cmp"
	"encoding/base64"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/xades"
)

// A xadesReport says what a signature's XAdES properties prove.
type xadesReport struct {
	Level            string         `json:"level"` // empty if none is proved
	SigningTime      string         `json:"signing_time,omitempty"`
	ProvenTime       time.Time      `json:"proven_time,omitzero"`
	Accuracy         float64        `json:"accuracy_seconds,omitempty"`
	Authority        string         `json:"authority,omitempty"`
	AuthorityChain   chainReport    `json:"authority_chain,omitempty"`
	AuthorityService *serviceReport `json:"authority_service,omitempty"`
	Policy           *policyReport  `json:"policy,omitempty"`
	Roles            []string       `json:"roles,omitempty"`
	Commitments      []string       `json:"commitments,omitempty"`
	Unchecked        []string       `json:"unchecked"`
	OwnLevel         string         `json:"own_level,omitempty"` // with no status but that in the signature
	RenewBy          time.Time      `json:"renew_by,omitzero"`
}

type policyReport struct {
	ID           string `json:"id"` // empty if the policy is implied
	Description  string `json:"description,omitempty"`
	URL          string `json:"url,omitempty"`
	DigestMethod string `json:"digest_method,omitempty"`
	Digest       string `json:"digest,omitempty"`
}

// newXAdESReport returns nil for a signature that has no properties.
func newXAdESReport(s *dsig.Signature) *xadesReport {
	proved := xades.ReportOf(s)
	if proved == nil {
		return nil
	}
	r := &xadesReport{
		SigningTime: proved.SigningTime, ProvenTime: proved.ProvenTime, Accuracy: proved.Accuracy.Seconds(),
		AuthorityChain:   newChainReport(proved.AuthorityChain, proved.AuthorityStatuses),
		AuthorityService: (*serviceReport)(proved.AuthorityService),
		Roles:            proved.Roles, Commitments: proved.Commitments,
		Unchecked: append([]string{}, proved.Unchecked...),
		RenewBy:   proved.RenewBy,
	}
	if proved.Level != 0 {
		r.Level = proved.Level.String()
		r.OwnLevel = proved.OwnLevel.String()
	}
	if len(r.AuthorityChain) > 0 {
		r.Authority = r.AuthorityChain[0].Subject
	}
	if p := proved.Policy; p != nil {
		r.Policy = &policyReport{
			ID: p.ID, Description: p.Description, URL: p.URL,
			DigestMethod: algorithm.DigestURI(p.Hash), Digest: base64.StdEncoding.EncodeToString(p.Digest),
		}
	}
	return r
}

func (r *xadesReport) isUnchecked() bool {
	return r != nil && slices.Contains(r.Unchecked, "QualifyingProperties")
}

func (r *xadesReport) printText(w io.Writer) {
	if r == nil {
		return
	}
	if r.isUnchecked() {
		printLine(w, "    it has XAdES properties, which were not checked; --xades B, T, LT or LTA checks them")
		return
	}
	if r.OwnLevel != r.Level {
		printLine(w, "    XAdES level %s in the file; it meets %s only with the status that was supplied, "+
			"which extend can add", r.OwnLevel, r.Level)
	} else if r.Level != "" {
		printLine(w, "    XAdES level %s", r.Level)
	}
	if r.SigningTime != "" {
		printLine(w, "    signing time: %.64s, as the signer claims", r.SigningTime)
	}
	if r.Authority != "" {
		printLine(w, "    proven time: %s, by the authority %s", r.ProvenTime.Format(time.RFC3339), r.Authority)
	}
	r.AuthorityService.printText(w, "authority's")
	r.AuthorityChain.printStatuses(w)
	if !r.RenewBy.IsZero() {
		printLine(w, "    renew by: %s", r.RenewBy.Format(time.RFC3339))
	}
	if r.Policy != nil {
		printLine(w, "    signature policy: %.300s", cmp.Or(r.Policy.ID, "implied"))
	}
	printList(w, "claimed roles", r.Roles)
	printList(w, "commitments", r.Commitments)
	printList(w, "present, and not checked", r.Unchecked)
}

func printList(w io.Writer, label string, items []string) {
	if len(items) > 0 {
		printLine(w, "    %s: %.600s", label, strings.Join(items, ", "))
	}
}
