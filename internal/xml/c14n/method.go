// Package c14n is the one canonicaliser: Canonical XML 1.0 and 1.1 and
// Exclusive XML Canonicalization, from events to a sink.
package c14n

// The identifiers of the algorithms without comments.
const (
	Inclusive10 = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
	Inclusive11 = "http://www.w3.org/2006/12/xml-c14n11"
	Exclusive   = "http://www.w3.org/2001/10/xml-exc-c14n#"
)

// A Kind is one of the three algorithms.
type Kind uint8

// The zero Kind is what XML Signature applies where none is named.
const (
	V10 Kind = iota
	V11
	Exc
)

// A Method is an algorithm with its parameters.
type Method struct {
	Kind     Kind
	Comments bool
	Prefixes string // Exc's InclusiveNamespaces PrefixList
	// DropOmittedBase makes V11 leave out an apex's own xml:base if the node-set
	// does and no ancestor adds to it. Release b74827b signed so; nobody else does.
	DropOmittedBase bool
}

var identifiers = [...][2]string{
	V10: {Inclusive10, Inclusive10 + "#WithComments"},
	V11: {Inclusive11, Inclusive11 + "#WithComments"},
	Exc: {Exclusive, Exclusive + "WithComments"},
}

// Lookup returns the method that uri identifies.
func Lookup(uri string) (Method, bool) {
	for kind, pair := range identifiers {
		if uri == pair[0] || uri == pair[1] {
			return Method{Kind: Kind(kind), Comments: uri == pair[1]}, true
		}
	}
	return Method{}, false
}

// URI returns m's identifier.
func (m Method) URI() string {
	if m.Comments {
		return identifiers[m.Kind][1]
	}
	return identifiers[m.Kind][0]
}
