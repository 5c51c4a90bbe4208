// Package qualified finds the grant of a signature's own XAdES properties, for packages xades and workflow.
// What the properties prove is for package xades to say.
package qualified

import (
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// References returns the references in the SignedInfo of s that have the SignedProperties Type.
func References(s *verify.Signature) (typed []*verify.Reference) {
	for _, r := range s.References {
		if r.Container == verify.InSignedInfo && sigpart.IsSignedPropertiesType(r.Syntax.Type) {
			typed = append(typed, r)
		}
	}
	return typed
}

// SignedProperties returns the grant of the signature's own SignedProperties, or nil. There must be exactly
// one typed reference, and it must cover that element whole, where XAdES puts it in this very signature.
func SignedProperties(s *verify.Signature) *verify.Grant {
	typed := References(s)
	if len(typed) != 1 {
		return nil
	}
	for _, g := range s.Grants() {
		if g.Reference() == typed[0] && isOwn(g.Target(), s.Place()) && g.Covers(g.Target()) && len(g.Holes()) == 0 {
			return g
		}
	}
	return nil
}

// isOwn reports whether p, which may be nil, is Object/QualifyingProperties/SignedProperties below signature.
func isOwn(p, signature *locate.Place) bool {
	if p == nil || p.Attr || p.Space != syntax.XAdES132 && p.Space != syntax.XAdES122 {
		return false
	}
	const levels = 3
	if p.Local != "SignedProperties" || p.Level != signature.Level+levels {
		return false
	}
	qualifying := p.Parent
	object := p.Parent.Parent
	return qualifying.Is(p.Space, "QualifyingProperties") &&
		qualifying.Ordinal+1 == p.Ordinal &&
		object.Is(syntax.Namespace, "Object") &&
		object.Parent.Same(signature)
}
