package trust

import (
	"slices"

	"golang.org/x/crypto/cryptobyte"
	tag "golang.org/x/crypto/cryptobyte/asn1"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// A scope is a CRL's issuing distribution point (RFC 5280 §5.2.5).
// The zero value covers all of an issuer's certificates.
type scope struct {
	names map[generalName]bool // nil if the CRL names no distribution point

	onlyUserCerts, onlyCACerts, onlyAttributeCerts bool
	onlySomeReasons, indirect                      bool
}

func (s *scope) read(der []byte, issuer certs.Name) bool {
	fields, isSequence := sequenceContents(der)
	named := fields.PeekASN1Tag(constructed(0))
	names, ok := readPointName(&fields, issuer)
	if named {
		s.names = map[generalName]bool{}
	}
	for _, name := range names {
		s.names[name] = true
	}
	var reasons cryptobyte.String
	return isSequence && ok &&
		readFlag(&fields, primitive(1), &s.onlyUserCerts) &&
		readFlag(&fields, primitive(2), &s.onlyCACerts) &&
		fields.ReadOptionalASN1(&reasons, &s.onlySomeReasons, primitive(3)) &&
		readFlag(&fields, primitive(4), &s.indirect) &&
		readFlag(&fields, primitive(5), &s.onlyAttributeCerts) &&
		fields.Empty()
}

// readFlag reads an optional BOOLEAN under an implicit tag.
func readFlag(der *cryptobyte.String, kind tag.Tag, flag *bool) bool {
	if !der.PeekASN1Tag(kind) {
		return true
	}
	var contents cryptobyte.String
	if !der.ReadASN1(&contents, kind) || len(contents) != 1 {
		return false
	}
	*flag = contents[0] != 0
	return true
}

// readPointName reads an optional DistributionPointName, which may be relative to the issuer's name.
func readPointName(der *cryptobyte.String, issuer certs.Name) ([]generalName, bool) {
	if !der.PeekASN1Tag(constructed(0)) {
		return nil, true
	}
	var choice, contents cryptobyte.String
	var kind tag.Tag
	if !der.ReadASN1(&choice, constructed(0)) || !choice.ReadAnyASN1(&contents, &kind) || !choice.Empty() {
		return nil, false
	}
	if kind == constructed(0) {
		return parseGeneralNames(contents)
	}
	var b cryptobyte.Builder
	b.AddASN1(tag.SEQUENCE, func(b *cryptobyte.Builder) {
		b.AddASN1(tag.SET, func(b *cryptobyte.Builder) { b.AddBytes(contents) })
	})
	rdn, _ := b.Bytes()
	relative, err := certs.NormalName(rdn)
	return []generalName{directoryName(issuer + relative)}, kind == constructed(1) && err == nil
}

// excludes says why a CRL of this scope need not list n if it is revoked, or returns "" (§6.3.3 (b)).
func (s *scope) excludes(n *node) string {
	switch {
	case s.indirect:
		return "is an indirect CRL"
	case s.onlySomeReasons:
		return "covers only some reasons for revocation"
	case s.onlyUserCerts && n.cert.IsCA:
		return "does not cover CAs"
	case s.onlyCACerts && !n.cert.IsCA:
		return "covers only CAs"
	case s.names != nil && !slices.ContainsFunc(n.distributionPoints(), func(p generalName) bool { return s.names[p] }):
		return "is for another distribution point"
	}
	return ""
}

// distributionPoints returns the names of the CRLs on which n's own issuer would
// list it for any reason. The issuer's name is always one (§6.3.3, at its end).
func (n *node) distributionPoints() []generalName {
	if n.points != nil {
		return n.points
	}
	n.points = []generalName{directoryName(n.issuer)}
	der, _ := certs.Extension(n.cert.Extensions, certs.OIDDistributionPoints)
	list, _ := sequenceContents(der)
	var point cryptobyte.String
	for list.ReadASN1(&point, tag.SEQUENCE) {
		// What may follow the name limits the reasons, or names another issuer of the CRL.
		if names, ok := readPointName(&point, n.issuer); ok && point.Empty() {
			n.points = append(n.points, names...)
		}
	}
	return n.points
}
