package workflow

import (
	"bytes"
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/layer"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// Sign returns doc with a signature for the named role: over its parts, bound to
// its context and to the signatures of the roles that it follows.
//
// The signer gives the key, its certificates, the mode (CSR or portable) and the
// algorithms. The earlier signatures are verified first, as by [Policy.Verifier]
// with check as the base, less its Require and Policy, which are for a finished
// document. The zero check takes the signer's clock, limits and Allow options.
//
// Every signature that is there must hold and count for a role. To sign out of
// turn, with a key that is not the role's, or twice, is [dsig.ErrPolicy]. So is
// a new signature that would not count for the role: the result is verified too.
func (p *Policy) Sign(doc []byte, role string, signer dsig.Signer, check dsig.Verifier) ([]byte, error) {
	var out bytes.Buffer
	err := p.SignStream(context.Background(), &out, bytes.NewReader(doc), int64(len(doc)), role, signer, check)
	if err != nil {
		return nil, err
	}
	return out.Bytes(), nil
}

// SignStream is [Policy.Sign] from the first size bytes of r to w, as in
// [dsig.Signer.SignStream]. It writes nothing until it has verified the result.
// What it signs is what it verified: if r changes between any two reads, the
// error is [dsig.ErrChanged].
func (p *Policy) SignStream(
	ctx context.Context, w io.Writer, r io.ReaderAt, size int64, role string, signer dsig.Signer, check dsig.Verifier,
) error {
	rules, err := p.compile()
	if err != nil {
		return err
	}
	as := rules.role(role)
	if as == nil {
		return fmt.Errorf("workflow: the policy has no role %q (its roles are %s)", role, names(rules.roles, ", "))
	}
	if err := checkSignerOptions(&signer, p.CreatedFrom, as); err != nil {
		return err
	}
	v, err := rules.underRoles(checkerFor(check, &signer))
	if err != nil {
		return err
	}
	r = parse.Guard(ctx, r, size) // the verifier and the signer each guard only their own reads
	ra, err := rules.verifyUnfinished(ctx, v, r, size)
	if err != nil {
		return err
	}
	who, err := ra.admitSigner(as, &signer, v.Clock.Now())
	if err != nil {
		return err
	}
	if err := ra.checkMaySign(as, who); err != nil {
		return err
	}
	ra.placeSignature(&signer, as)
	if p.CreatedFrom != "" {
		signer.CreatedFrom = ra.found[rules.created.tag].first.XPointer()
	}
	signed := newSignedBuffer(r, size)
	if err := signer.SignStream(ctx, signed, r, size, ra.targets(as)...); err != nil {
		return withPolicyHints(err, as)
	}
	v.Dump = nil // it has had the earlier signatures
	after, err := rules.verifyUnfinished(ctx, v, signed, signed.size())
	if err == nil {
		err = after.checkAdded(ra, as)
	}
	if err != nil {
		return err
	}
	// Hiding w's ReadFrom method makes io.CopyBuffer use the large buffer.
	plain := struct{ io.Writer }{w}
	_, err = io.CopyBuffer(plain, io.NewSectionReader(signed, 0, signed.size()), make([]byte, parse.GuardBlock))
	return err
}

// verifyUnfinished verifies a document that may still lack signatures, and assigns those that it has.
func (rs *rules) verifyUnfinished(
	ctx context.Context, v *dsig.Verifier, r io.ReaderAt, size int64,
) (*roleAssignment, error) {
	result, err := v.VerifyStream(ctx, r, size)
	if result == nil {
		return nil, err
	}
	return rs.assignRoles(layer.Verdict(result))
}

// placeSignature tells signer where r's signature goes, if the policy or the earlier signatures decide that.
func (ra *roleAssignment) placeSignature(signer *dsig.Signer, r *role) {
	if r.anchor != nil {
		at := ra.found[r.anchor.tag].first.XPointer()
		if r.anchor.use == asParent {
			signer.Into = at
		} else {
			signer.Before = at
		}
		return
	}
	host := ra.toCountersign()
	if host != nil && !signer.Cosign && signer.Into+signer.After+signer.Before == "" {
		signer.Into = host.place.XPointer()
	}
}

// toCountersign returns the signature that a new one must go into, because an earlier
// one covers the root and leaves no other place; or nil.
func (ra *roleAssignment) toCountersign() (host *entry) {
	isRoot := func(p *locate.Place) bool { return p != nil && p.Parent == nil }
	coversRoot := func(g *verify.Grant) bool { return isRoot(g.Target()) || slices.ContainsFunc(g.Context(), isRoot) }
	for _, e := range ra.entries {
		if slices.ContainsFunc(e.grants, coversRoot) || host != nil && host.place.Contains(e.place) {
			host = e
		}
	}
	return host
}

// withPolicyHints replaces dsig's advice where it names options that a policy overrides.
func withPolicyHints(err error, r *role) error {
	hints := fault.Wording{
		fault.NameCreated: "name a time that the document already has, as created_from in the policy",
		fault.AddNoIDs:    "sign in csr mode, or give the parts their IDs before the first signature",
	}
	if r.anchor != nil {
		for _, remedy := range []fault.Remedy{fault.PlaceOutside, fault.PlaceOrCounter, fault.Countersign, fault.Cosign} {
			hints[remedy] = "change into or before in the policy: " +
				"a signature must stand outside what earlier ones cover, and after those that are bound"
		}
	}
	for _, e := range dsig.Errors(err) {
		if hint, ok := hints[fault.RemedyOf(e)]; ok {
			fault.SetHint(e, hint)
		}
	}
	return err
}

// signatureErrors joins what is wrong with the signatures that are there.
func (ra *roleAssignment) signatureErrors() error {
	faults := []error{ra.unsignedNodes.insideSignature}
	for _, e := range ra.entries {
		faults = append(faults, e.Err(), e.fault)
	}
	return errors.Join(faults...)
}

// checkAdded requires that ra differs from before only by one more signature that counts for r.
func (ra *roleAssignment) checkAdded(before *roleAssignment, r *role) error {
	if err := ra.signatureErrors(); err != nil {
		refused := refusal("", "%s cannot sign: with the new signature, the document could never meet the policy",
			r.Name)
		return errors.Join(refused, err)
	}
	for _, other := range ra.rules.roles { // the counts sum to one more than before
		if other != r && len(ra.counted[other]) > len(before.counted[other]) {
			err := refusal("", "%s cannot sign: the signature would count for %s, which has the same signer and parts",
				r.Name, other.Name)
			err.Hint = "let " + other.Name + " sign first, or tell the roles apart in the policy, as with after"
			return err
		}
	}
	return nil
}

// checkSignerOptions refuses options that would make a signature which the policy does not accept.
func checkSignerOptions(s *dsig.Signer, createdFrom string, r *role) error {
	switch {
	case s.Key == nil || slices.Contains(s.Certificates, nil):
		return errors.New("workflow: the Signer has no Key, or a nil certificate")
	case s.Mode == dsig.ModeStandard:
		return errors.New("workflow: a standard signature binds neither context nor order (sign in csr or portable mode)")
	case len(s.Redactable) > 0:
		return errors.New("workflow: a redactable signature is over the whole document, and no policy accepts a redacted one")
	case s.CreatedFrom != "" && s.CreatedFrom != createdFrom:
		return errors.New("workflow: the policy says where the creation time comes from (set created_from there)")
	case r.anchor != nil && s.Into+s.After+s.Before != "":
		return fmt.Errorf("workflow: the policy says where the signatures of %s go, so no other place can be chosen", r.Name)
	}
	return nil
}

// checkerFor returns v as it verifies for the signer s: without the requirements of a
// finished document, and with s's settings where v has none.
func checkerFor(v dsig.Verifier, s *dsig.Signer) dsig.Verifier {
	v.Signatures = nil
	v.Require = nil
	v.RequireData = nil
	v.Policy = nil
	v.Clock = cmp.Or(v.Clock, s.Clock)
	v.Limits = cmp.Or(v.Limits, s.Limits)
	v.AllowWeak = v.AllowWeak || s.AllowWeak
	v.AllowDTD = v.AllowDTD || s.AllowDTD
	if s.IDAttribute != "" {
		v.IDAttributes = append(slices.Clip(v.IDAttributes), s.IDAttribute)
	}
	return v
}

// admitSigner requires that the key of s may sign for r.
func (ra *roleAssignment) admitSigner(r *role, s *dsig.Signer, now time.Time) (*signer, error) {
	var cert *x509.Certificate
	if len(s.Certificates) > 0 {
		cert = s.Certificates[0]
	}
	who := ra.rules.newSigner(s.Key.Public(), cert, s.Certificates, trust.Evidence{Time: now})
	terms := ra.judges.terms
	terms.RequireStatus = false // The new signature may bring its own, and is verified afterwards.
	judges := newRoleJudges(terms, ra.judges.listed, ra.judges.maxKeys)
	err := judges.admits(r, &who)
	if err == nil && who.holder != "" && s.KeyInfo != dsig.KeyInfoChain {
		err = errors.New("a CA vouches for it, so KeyInfo must carry its chain")
	}
	if err == nil {
		return &who, nil
	}
	refused := refusal("", "%s cannot sign as %s: %v", &who, r.Name, err)
	var own []*role
	for _, other := range ra.rules.roles {
		if other != r && judges.admits(other, &who) == nil {
			own = append(own, other)
		}
	}
	if len(own) > 0 {
		refused.Hint = "it can sign as " + names(own, " or ")
	} else if cert == nil && len(r.subjects) > 0 {
		refused.Hint = "give the key's certificate too"
	}
	return nil, refused
}

// checkMaySign says why who cannot sign as r now, or returns nil.
func (ra *roleAssignment) checkMaySign(r *role, who *signer) error {
	if err := ra.signatureErrors(); err != nil {
		return errors.Join(refusal("", "%s cannot sign: the signatures that are there must hold first", r.Name), err)
	}
	if err := ra.checkRepeat(who, r, ""); err != nil {
		return err
	}
	var faults []error
	for _, before := range r.after {
		if ra.missingSignatures(before) > 0 {
			faults = append(faults, refusal("", "%s cannot sign out of turn: %s", r.Name, ra.describeMissing(before)))
		}
	}
	for _, later := range ra.rules.roles {
		if slices.Contains(later.after, r) && len(ra.counted[later]) > 0 {
			err := refusal("", "%s cannot sign out of turn: %s comes after it, and has signed", r.Name, later.Name)
			faults = append(faults, err)
		}
	}
	if err := errors.Join(faults...); err != nil {
		return err
	}
	e := ra.unusable(r)
	if e == nil && !ra.rules.addsCreated {
		e = ra.selectorError(ra.rules.created)
	}
	if e != nil {
		e.Message = r.Name + " cannot sign: " + e.Message
		return e
	}
	return nil
}

// targets names each node by its exact steps, so that the signer cannot find another.
func (ra *roleAssignment) targets(r *role) []dsig.Target {
	var related []string
	for _, p := range ra.sets[setKey{r, asContext}].places {
		related = append(related, p.XPointer())
	}
	for _, before := range r.after {
		for _, e := range ra.counted[before] {
			related = append(related, e.place.XPointer())
		}
	}
	if r.signsDocument() {
		return []dsig.Target{{Context: related}}
	}
	var targets []dsig.Target
	for _, p := range ra.sets[setKey{r, asPart}].places {
		targets = append(targets, dsig.Target{Select: p.XPointer(), Context: related})
	}
	return targets
}
