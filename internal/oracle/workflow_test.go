package oracle_test

import (
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
	"github.com/xmlcsr/xmlcsr/internal/oracle/hostile"
	"github.com/xmlcsr/xmlcsr/workflow"
)

// policy gives each signer a role with all that its CSR references name in the signed document, granted or not.
// It returns nil if a signer has none.
func (t *trial) policy() *workflow.Policy {
	p := &workflow.Policy{Complete: t.chance(30)}
	if t.signed.HasProperties && t.chance(50) {
		p.XAdES = t.requirement()
	}
	wildcards := t.chance(50)
	for _, s := range t.signedVerdict.Signatures {
		if s.Signer == nil {
			return nil
		}
		role := workflow.Role{Name: s.Signer.Subject.CommonName, Certificates: []*x509.Certificate{s.Signer}}
		for _, r := range s.References {
			if r.CSR && r.Err == nil && oracle.SignatureAround(r.Target) == nil {
				role.Signs = append(role.Signs, positional(element(r.Target), wildcards))
				p.CreatedFrom = positional(r.Created, false)
			}
		}
		taken := slices.ContainsFunc(p.Roles, func(other workflow.Role) bool { return other.Name == role.Name })
		if len(role.Signs) == 0 || taken {
			return nil
		}
		slices.Sort(role.Signs)
		role.Signs = slices.Compact(role.Signs)
		p.Roles = append(p.Roles, role)
	}
	return p
}

func (t *trial) checkWorkflow() error {
	p := t.policy()
	if p == nil {
		return nil
	}
	v, err := p.Verifier(dsig.Verifier{})
	if err != nil {
		t.count("workflow: the policy cannot be met")
		return nil
	}
	result, err := v.Verify(t.data)
	t.countEither("workflow: ", err == nil, "accepted", "refused")
	switch {
	case err == nil:
		err = t.checkPolicyMet(p, result)
	case p.Complete || !t.plainlyMeets(p):
		return nil
	}
	if err != nil {
		return fmt.Errorf("complete %v, with %v: %w", p.Complete, roleParts(p), err)
	}
	return nil
}

func roleParts(p *workflow.Policy) map[string][]string {
	parts := map[string][]string{}
	for _, role := range p.Roles {
		parts[role.Name] = role.Signs
	}
	return parts
}

func (t *trial) checkPolicyMet(p *workflow.Policy, result *dsig.Result) error {
	if t.verdict.Err != nil {
		return fmt.Errorf("accepted, and the reference verifier says %w", t.verdict.Err)
	}
	if !t.reaches(p.XAdES.Level) {
		return fmt.Errorf("accepted below level %v", p.XAdES.Level)
	}
	for _, role := range p.Roles {
		signer := role.Certificates[0]
		for _, selector := range role.Signs {
			n := oracle.Select(t.doc, selector)
			if len(n) != 1 || !slices.ContainsFunc(t.verdict.Answering(n[0], true), signedBy(signer)) {
				return fmt.Errorf("accepted, and %s does not answer for %s with CSR", role.Name, selector)
			}
			parts, err := result.Parts(selector)
			if err != nil {
				return err
			}
			if outline(content(parts[0])) != outline(n[0]) {
				return fmt.Errorf("%s gives %s, which is not the role's part", selector, parts[0].Path)
			}
		}
	}
	if p.Complete && len(t.doc.Where(isForgedContent)) > 0 {
		return errors.New("accepted with forged content")
	}
	return nil
}

func signedBy(signer *x509.Certificate) func(*oracle.Signature) bool {
	return func(s *oracle.Signature) bool { return s.Signer == signer }
}

// isForgedContent leaves out what docs/workflow.md says that a complete policy does not look at.
func isForgedContent(n *dom.Node) bool {
	if n.Kind == dom.Comment || !strings.Contains(n.Value, hostile.Forged) {
		return false
	}
	inKeyInfo := n.Kind == dom.Text && n.Nearest(oracle.DS, "KeyInfo") != nil && oracle.IsMarkup(n.Parent)
	return !inKeyInfo && !oracle.IsMarkup(n)
}

// plainlyMeets reports whether each role has one valid signature, which signs its parts and nothing else.
func (t *trial) plainlyMeets(p *workflow.Policy) bool {
	if t.verdict.Err != nil || len(t.verdict.Signatures) != len(p.Roles) || !t.reaches(p.XAdES.Level) {
		return false
	}
	for _, role := range p.Roles {
		i := slices.IndexFunc(t.verdict.Signatures, signedBy(role.Certificates[0]))
		if i < 0 {
			return false
		}
		s := t.verdict.Signatures[i]
		var bound []*dom.Node
		for _, r := range s.Grants(true) {
			bound = append(bound, element(r.Target))
		}
		var parts []*dom.Node
		for _, selector := range role.Signs {
			found := oracle.Select(t.doc, selector)
			if len(found) != 1 || !slices.Contains(bound, found[0]) {
				return false
			}
			parts = append(parts, found[0])
		}
		for _, r := range s.References {
			kind := r.Element.Get("Type")
			own := kind == oracle.BindingsType || kind == oracle.SignedPropertiesType && t.level(s) > 0
			if r.InManifest || !own && !slices.Contains(parts, element(r.Target)) {
				return false
			}
		}
	}
	return true
}
