package xades

import (
	"regexp"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/xades/internal/properties"
)

// claims checks what the signer wants to state, and returns it as it is to be written.
func (o Options) claims() (properties.Claims, error) {
	claims := properties.Claims{Roles: slices.Clone(o.Roles)}
	for _, role := range o.Roles {
		if xmlchar.Trim(role) == "" || xmlchar.Invalid(role) >= 0 {
			return claims, fault.Usage("the role %q is empty, or holds a character that XML cannot", role)
		}
	}
	for _, commitment := range o.Commitments {
		uri, err := identifier("commitment", commitment)
		if err != nil {
			return claims, err
		}
		claims.Commitments = append(claims.Commitments, uri)
	}
	if o.Policy == nil {
		return claims, nil
	}
	var err error
	claims.Policy, err = o.Policy.written()
	return claims, err
}

var (
	dottedOID   = regexp.MustCompile(`^[0-2](\.(0|[1-9][0-9]*))+$`)
	absoluteURI = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:\S+$`)
)

func isURI(text string) bool { return absoluteURI.MatchString(text) && xmlchar.Invalid(text) < 0 }

// identifier returns a URI as it is, and an object identifier as a URN (RFC 3061).
func identifier(what, text string) (string, error) {
	switch {
	case dottedOID.MatchString(text):
		return "urn:oid:" + text, nil
	case isURI(text):
		return text, nil
	}
	return "", fault.Usage("the %s %q is neither a URI nor an object identifier", what, text)
}

func (p *Policy) written() (*properties.Policy, error) {
	if p.ID == "" {
		if p.Description != "" || p.URL != "" || p.Digest != nil {
			return nil, fault.Usage("a signature policy with no ID is implied, and has no description, URL or digest")
		}
		return &properties.Policy{}, nil
	}
	id, err := identifier("signature policy", p.ID)
	switch {
	case err != nil:
		return nil, err
	case algorithm.DigestURI(p.Hash) == "" || len(p.Digest) != p.Hash.Size():
		return nil, fault.Usage("the signature policy needs the digest of its document, of its hash's size")
	case p.URL != "" && !isURI(p.URL):
		return nil, fault.Usage("the signature policy's address %q is not a URL", p.URL)
	case xmlchar.Invalid(p.Description) >= 0:
		return nil, fault.Usage("the signature policy's description holds a character that XML cannot")
	}
	digest := properties.Digest{Hash: p.Hash, Value: slices.Clone(p.Digest)}
	return &properties.Policy{ID: id, Description: p.Description, URL: p.URL, Digest: digest}, nil
}
