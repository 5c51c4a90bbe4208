package workflow

import (
	"crypto/x509"

	"go.yaml.in/yaml/v3"

	"github.com/xmlcsr/xmlcsr/internal/xmldsig/qualified"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
	"github.com/xmlcsr/xmlcsr/xades"
)

// checkXAdES refuses a level and authorities that do not go together.
func (p *Policy) checkXAdES() error {
	hasAuthorities := len(p.XAdES.Authorities) > 0 || !p.XAdES.Lists.IsZero()
	switch {
	case p.XAdES.Level == 0 && hasAuthorities:
		return inRole(noRole, "tsa_ca").errorf("tsa_ca has no effect without a level in xades")
	case p.XAdES.Level >= xades.T && !hasAuthorities:
		return inRole(noRole, "xades").errorf("level %v needs trusted authorities, in tsa_ca or trust_list", p.XAdES.Level)
	}
	return nil
}

// checkOwnProperties refuses a signature that refers to SignedProperties, unless it signs its own, whole.
// The rest of this package takes them for the signature's markup, and so for signed.
func checkOwnProperties(s *verify.Signature) *roleMismatch {
	if s.Err() == nil && len(qualified.References(s)) > 0 && qualified.SignedProperties(s) == nil {
		return mismatch("it refers to SignedProperties, and does not sign all of its own")
	}
	return nil
}

func (l *loader) level(to *xades.Level) field {
	return func(_ policyPosition, n *yaml.Node) error {
		var err error
		if *to, err = xades.ParseLevel(n.Value); err != nil {
			return l.errorf(n.Line, "%w", err)
		}
		return nil
	}
}

// authorities reads files as a role's ca does.
func (l *loader) authorities(to *[]*x509.Certificate) field {
	return func(at policyPosition, n *yaml.Node) error {
		var holder Role
		err := l.list(l.roots(&holder))(at, n)
		*to = holder.Roots
		return err
	}
}
