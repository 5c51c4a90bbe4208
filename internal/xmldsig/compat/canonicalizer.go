package compat

import (
	"reflect"

	"github.com/beevik/etree"
	goxmldsig "github.com/russellhaering/goxmldsig"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// A StandardCanonicalizer is one of this module's own Canonicalizers, which embed it.
type StandardCanonicalizer struct{ Method c14n.Method }

func (c StandardCanonicalizer) method() c14n.Method { return c.Method }

// methodOf recognises our canonicalizers, and goxmldsig's, for which ours stand in. Any other
// is foreign, and is given the standard form that it names to work on, or else the inclusive one.
func methodOf(c goxmldsig.Canonicalizer) (c14n.Method, *foreignCanonicalizer) {
	if own, ok := c.(interface{ method() c14n.Method }); ok {
		return own.method(), nil
	}
	method, known := c14n.Lookup(string(c.Algorithm()))
	value := reflect.Indirect(reflect.ValueOf(c))
	if known && value.Kind() == reflect.Struct && value.Type().PkgPath() == reflect.TypeFor[goxmldsig.Clock]().PkgPath() {
		// goxmldsig keeps the PrefixList to itself, and never writes it.
		if list := value.FieldByName("prefixList"); list.Kind() == reflect.String {
			method.Prefixes = list.String()
			return method, nil
		}
		if method.Kind != c14n.Exc {
			return method, nil
		}
	}
	return c14n.Method{Kind: method.Kind, Comments: method.Comments}, &foreignCanonicalizer{c, method.Kind}
}

// A foreignCanonicalizer is a caller's Canonicalizer as a transform.
type foreignCanonicalizer struct {
	canonicalizer goxmldsig.Canonicalizer
	input         c14n.Kind
}

func (f *foreignCanonicalizer) Algorithm() string { return string(f.canonicalizer.Algorithm()) }

func (f *foreignCanonicalizer) Apply(in *reference.Input, _ *etree.Element) error {
	in.RewriteCanonical(f.input, f.Rewrite)
	return nil
}

func (f *foreignCanonicalizer) Rewrite(octets []byte) ([]byte, error) {
	doc, err := tree.Parse(octets)
	if err != nil {
		return nil, err
	}
	return f.canonicalizer.Canonicalize(doc.Root())
}
