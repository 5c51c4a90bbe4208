// Package workflow divides a document among several signers. A [Policy] says who
// signs which parts, in which context and after whom; it signs for a role, and
// makes a [dsig.Verifier] that holds a document to all of it.
//
// Order is proved without clocks: a later signature binds the earlier
// ds:Signature elements as related nodes, which it cannot do before they exist.
//
// # Security Considerations
//
// A policy is trust, like a list of certificates: never take it from the sender
// of the document. Unless [Policy.Complete] is set, whatever no role signs may be
// changed by anyone, so read content only from the [dsig.Result]. Keys are
// counted, not people, and only [Policy.Revocation] and the verifier's own say who is revoked.
package workflow

import (
	"crypto"
	"crypto/x509"
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/layer"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
	"github.com/xmlcsr/xmlcsr/xades"
)

// A Policy is the division of one kind of document. It is safe for concurrent
// use while its fields are not changed.
type Policy struct {
	Roles []Role

	// Complete refuses a document with any element, attribute, text or processing
	// instruction that is not a role's part, a role's context or the creation time.
	Complete bool
	// AllowSharedKeys lets one key sign a document in several roles. In YAML it is "distinct: false".
	AllowSharedKeys bool
	// CreatedFrom selects the creation time that every signature must bind. By
	// default that is the root's csr:created, which the first signer adds.
	CreatedFrom string
	// Into and Before are the default for roles that set neither.
	Into, Before string
	// Lists take the place of Roots in each role that has Subjects and no Roots. For authorities, see XAdES.Lists.
	Lists dsig.TrustedLists
	// Revocation holds for every role, in addition to that of the verifier.
	Revocation dsig.Revocation
	// XAdES, if it has a Level, is demanded of every signature. A signer must then come from [xades.Options.Signer].
	XAdES xades.Requirement

	// Warnings is set by [Load], for the caller to show. It says which certificates of a CA bundle were skipped.
	Warnings []error
}

// A Role is one responsibility for a document. Its selectors are those of
// package dsig; each must find at least one node, and all that it finds count.
type Role struct {
	Name string

	// Certificates and PublicKeys are pinned: each stands for its key. A key that
	// is pinned anywhere in the policy has only the roles in which it is pinned.
	Certificates []*x509.Certificate
	PublicKeys   []crypto.PublicKey
	// Roots and Subjects go together. They admit a certificate that leads to one
	// of the roots, and whose whole subject is one of those, as in "CN=lab,O=Example".
	Roots    []*x509.Certificate
	Subjects []string
	// Threshold is how many of these signers must sign; 0 means 1. Each key and each subject counts once.
	Threshold int

	// Signs selects the parts. Each signer signs them all, and nothing else, in one signature.
	Signs []string
	// Context selects the nodes that each part is bound to.
	Context []string
	// After names the roles whose signatures each part is bound to.
	After []string

	// At most one of these selects where the signatures go: into an element, or
	// before one. With neither, they may stand anywhere; under Complete, only in
	// the root or as countersignatures.
	Into, Before string
}

// Verifier returns a copy of base that accepts a document only if it meets p. Base
// gives the clock, the limits, the Allow options and any more requirements; its
// trusted keys are replaced by p's. What falls short of p is [dsig.ErrPolicy],
// which is also in the Err of each [dsig.Signature] that counts for no role.
func (p *Policy) Verifier(base dsig.Verifier) (*dsig.Verifier, error) {
	rules, err := p.compile()
	if err != nil {
		return nil, err
	}
	v, err := rules.underRoles(base)
	if err != nil {
		return nil, err
	}
	return layer.Require(*v, verify.Requirement{Check: rules.check}), nil
}

func (rs *rules) check(verdict *verify.Verdict) error {
	ra, err := rs.assignRoles(verdict)
	if err != nil {
		return err
	}
	verdict.NameParts(ra.parts()...)
	return ra.verdict()
}

// underRoles returns base trusting the keys of every role, and no others. Which role a key has is decided afterwards.
func (rs *rules) underRoles(base dsig.Verifier) (*dsig.Verifier, error) {
	base.Certificates = nil
	base.PublicKeys = nil
	base.Roots = nil
	base.Lists = rs.lists
	for _, r := range rs.roles {
		base.Certificates = slices.Concat(base.Certificates, r.Certificates)
		base.PublicKeys = slices.Concat(base.PublicKeys, r.PublicKeys)
		base.Roots = slices.Concat(base.Roots, r.Roots)
	}
	v := layer.Require(base, verify.Requirement{Configure: rs.configure})
	if rs.xades.Level == 0 {
		return v, nil
	}
	return rs.xades.Verifier(*v)
}

func (rs *rules) configure(_ *reference.Settings, opts *verify.Options) error {
	opts.RequireCSR = true
	opts.Trust.Sources = opts.Trust.Sources.With(hidden.Get(&rs.revocation))
	opts.Trust.RequireStatus = opts.Trust.RequireStatus || rs.revocation.Require
	return nil
}
