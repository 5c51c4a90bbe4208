package oracle

import (
	"bytes"
	"cmp"
	"crypto"
	"regexp"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// The namespace of XAdES (ETSI EN 319 132-1), and the Type of the reference to its signed properties.
const (
	XAdES                = "http://uri.etsi.org/01903/v1.3.2#"
	SignedPropertiesType = "http://uri.etsi.org/01903#SignedProperties"
)

// Tokens has the message that each token of the trusted timestamp authority was issued for.
// It stands in for reading RFC 3161: any other token is unsound.
type Tokens map[string][]byte

// A Proof is what the XAdES properties of a signature show.
type Proof struct {
	B, T        bool // the levels that hold
	SigningTime string
}

var (
	qualifyingGrammar = regexp.MustCompile(`^SignedProperties (UnsignedProperties )?$`)
	unsignedGrammar   = regexp.MustCompile(`^(UnsignedSignatureProperties )?$`)
	timestampGrammar  = regexp.MustCompile(`^(ds:CanonicalizationMethod )?(EncapsulatedTimeStamp )+$`)
)

func qualifyingProperties(signature *dom.Node) []*dom.Node {
	var list []*dom.Node
	for _, object := range signature.All(DS, "Object") {
		list = append(list, object.All(XAdES, "QualifyingProperties")...)
	}
	return list
}

func descend(el *dom.Node, path ...string) *dom.Node {
	for _, local := range path {
		el = el.First(XAdES, local)
	}
	return el
}

// Prove judges the XAdES properties of s.
func (s *Signature) Prove(tokens Tokens) Proof {
	qualifying := only(qualifyingProperties(s.Element))
	if s.Err != nil || qualifying == nil || !follows(qualifying, qualifyingGrammar) {
		return Proof{}
	}
	signed := descend(qualifying, "SignedProperties")
	unsigned := descend(qualifying, "UnsignedProperties")
	if unsigned != nil && !follows(unsigned, unsignedGrammar) {
		return Proof{}
	}
	// Some writers leave out the "#".
	id := s.Element.Get("Id")
	if target := qualifying.Get("Target"); target != "#"+id && target != id || !s.signsProperties(signed) {
		return Proof{}
	}
	claims := descend(signed, "SignedSignatureProperties")
	named := descend(claims, "SigningCertificateV2", "Cert", "CertDigest").First(DS, "DigestValue")
	if !bytes.Equal(decode(named), hash(crypto.SHA256, s.Signer.Raw)) {
		return Proof{}
	}
	timestamps := descend(unsigned, "UnsignedSignatureProperties").All(XAdES, "SignatureTimeStamp")
	unsound := slices.ContainsFunc(timestamps, func(el *dom.Node) bool { return !s.isStampedBy(el, tokens) })
	return Proof{B: true, T: len(timestamps) > 0 && !unsound, SigningTime: descend(claims, "SigningTime").Text()}
}

// signsProperties reports whether SignedInfo has one reference of the Type, and that is to all of signed.
func (s *Signature) signsProperties(signed *dom.Node) bool {
	typed := slices.DeleteFunc(slices.Clone(s.References), func(r *Reference) bool {
		return r.Element.Get("Type") != SignedPropertiesType || !r.Element.Parent.Is(DS, "SignedInfo")
	})
	return len(typed) == 1 && typed[0].Target == signed && typed[0].keepsAll(signed, false)
}

// isStampedBy reports whether every token in a SignatureTimeStamp is over the SignatureValue element of s.
func (s *Signature) isStampedBy(timestamp *dom.Node, tokens Tokens) bool {
	method := timestamp.First(DS, "CanonicalizationMethod")
	if !follows(timestamp, timestampGrammar) || method != nil && !isBare(method) {
		return false
	}
	algorithm := cmp.Or(method.Get("Algorithm"), C14N10)
	message := Canonical(s.Element.First(DS, "SignatureValue"), algorithm)
	isOther := func(el *dom.Node) bool { return !bytes.Equal(tokens[string(decode(el))], message) }
	return isCanonicalisation(algorithm) && !slices.ContainsFunc(timestamp.All(XAdES, "EncapsulatedTimeStamp"), isOther)
}

func isBare(el *dom.Node) bool {
	return len(el.Elements()) == 0 && !slices.ContainsFunc(el.Children, isWords)
}

// propertyParents has the parents of the standard's elements, as far as the generator writes them.
var propertyParents = map[string]string{
	"SignedSignatureProperties":   "SignedProperties",
	"SigningTime":                 "SignedSignatureProperties",
	"SigningCertificateV2":        "SignedSignatureProperties",
	"Cert":                        "SigningCertificateV2",
	"CertDigest":                  "Cert",
	"ds:DigestMethod":             "CertDigest",
	"ds:DigestValue":              "CertDigest",
	"UnsignedProperties":          "QualifyingProperties",
	"UnsignedSignatureProperties": "UnsignedProperties",
	"SignatureTimeStamp":          "UnsignedSignatureProperties",
	"ds:CanonicalizationMethod":   "SignatureTimeStamp",
	"EncapsulatedTimeStamp":       "SignatureTimeStamp",
}

// isProperty reports whether el is a standard element of the properties that the nearest signature claims.
func isProperty(el *dom.Node) bool {
	signature := SignatureAround(el)
	if signature == nil || el.Kind != dom.Element {
		return false
	}
	claimed := ""
	for _, reference := range signature.First(DS, "SignedInfo").All(DS, "Reference") {
		byID := plainName.MatchString(reference.Get("URI"))
		if byID && reference.Get("Type") == SignedPropertiesType {
			claimed = reference.Get("URI")
		}
	}
	switch {
	case el.Is(XAdES, "QualifyingProperties"):
		return claimed != "" && slices.Index(qualifyingProperties(signature), el) == 0
	case el.Is(XAdES, "SignedProperties"):
		return claimed == "#"+el.Get("Id") && el.Parent.Local == "QualifyingProperties" && isProperty(el.Parent)
	}
	return el.Parent.Is(XAdES, propertyParents[nameFrom(XAdES, el)]) && isProperty(el.Parent)
}

// isPropertyAttr reports whether an attribute of a standard property is the standard's too.
func isPropertyAttr(a *dom.Node) bool {
	switch {
	case a.Parent.Nearest(XAdES, "SignedProperties") != nil && isProperty(a.Parent.Nearest(XAdES, "SignedProperties")):
		return true
	case a.Name() == "Algorithm":
		return isCanonicalisation(a.Value)
	}
	return (a.Name() == "Id" || a.Name() == "Target") && plainName.MatchString(a.Value)
}

var plainName = regexp.MustCompile(`^#?\w+$`)
