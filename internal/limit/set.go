package limit

import "cmp"

// A Set has the fields of dsig.Limits, which documents them, so that one converts to the other.
type Set struct {
	Depth       int
	Attributes  int
	Namespaces  int
	NameBytes   int
	TokenBytes  int
	EntityBytes int

	Signatures     int
	SignatureBytes int
	References     int
	RelatedNodes   int
	Transforms     int
	Keys           int

	Amplification int
	XPathWork     int
	TreeBytes     int
	ContentBytes  int

	DisclosureBytes int
}

// HasNegative reports whether any limit is below zero.
func (s Set) HasNegative() bool {
	ofXML := min(s.Depth, s.Attributes, s.Namespaces, s.NameBytes, s.TokenBytes, s.EntityBytes)
	ofSignatures := min(s.Signatures, s.SignatureBytes, s.References, s.RelatedNodes, s.Transforms, s.Keys)
	ofWork := min(s.Amplification, s.XPathWork, s.TreeBytes, s.ContentBytes, s.DisclosureBytes)
	return min(ofXML, ofSignatures, ofWork) < 0
}

// OrDefault returns s with its zero fields filled, but for those of [XML], which fills its own.
func (s Set) OrDefault() Set {
	s.Signatures = cmp.Or(s.Signatures, 1000)
	s.SignatureBytes = cmp.Or(s.SignatureBytes, 40<<20)
	s.References = cmp.Or(s.References, References)
	s.RelatedNodes = cmp.Or(s.RelatedNodes, 1000)
	s.Transforms = cmp.Or(s.Transforms, 16)
	s.Keys = cmp.Or(s.Keys, Keys)
	s.Amplification = cmp.Or(s.Amplification, 64)
	s.XPathWork = cmp.Or(s.XPathWork, 20_000_000)
	s.TreeBytes = cmp.Or(s.TreeBytes, 48<<20)
	s.ContentBytes = cmp.Or(s.ContentBytes, 256<<20)
	s.DisclosureBytes = cmp.Or(s.DisclosureBytes, 96<<20)
	return s
}

// XML returns the limits on a document's shape.
func (s Set) XML() XML {
	return XML{
		Depth: s.Depth, Attributes: s.Attributes, Namespaces: s.Namespaces,
		NameBytes: s.NameBytes, TokenBytes: s.TokenBytes, EntityBytes: s.EntityBytes,
	}
}

// CheckReferences returns an error if a document may not have that many references.
func (s Set) CheckReferences(count int) error {
	return Check(count, s.References, "References", "references")
}

// PastContentBytes is the error for passing ContentBytes.
func (s Set) PastContentBytes() error {
	return &Error{Name: "ContentBytes", What: "bytes of content to hold in memory", Max: s.ContentBytes}
}

// Check returns an error if count is more than most, which is the limit of that name.
func Check(count, most int, name, what string) error {
	if count > most {
		return &Error{Name: name, What: what, Max: most}
	}
	return nil
}
