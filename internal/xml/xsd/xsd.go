// Package xsd validates elements against the part of XML Schema 1.0 that the
// embedded schemas use:
//
//   - include and import, by file name;
//   - global elements, attributes and complex types;
//   - empty, simple, element-only and mixed content;
//   - one sequence of element references and lax wildcards for one namespace,
//     of which the last may be unbounded;
//   - optional and required attributes;
//   - the types string and anyURI.
//
// Anything else in a schema, and any xsi: attribute in an instance, is an error
// that wraps [errors.ErrUnsupported]. Nothing is ignored.
package xsd

import (
	"errors"
	"fmt"
	"strings"

	"github.com/beevik/etree"
)

const xsNamespace = "http://www.w3.org/2001/XMLSchema"

// A Name is an expanded name.
type Name struct{ Space, Local string }

// String gives the name as {namespace}local, cut and escaped to be safe in a message.
func (n Name) String() string {
	s := fmt.Sprintf("%.80q", n.Local)
	s = s[1 : len(s)-1] // without the quotes
	if n.Space == "" {
		return s
	}
	return "{" + Name{Local: n.Space}.String() + "}" + s
}

// A Schema is a compiled set of schema documents. It is safe for concurrent use.
type Schema struct {
	elements   map[Name]*elementType
	attributes map[Name]simpleType
}

// An elementType says what an element may hold. With no text, no particles and
// mixed unset it is empty: not even white space is allowed.
type elementType struct {
	text       simpleType // set for simple content
	mixed      bool
	particles  []particle
	attributes []attribute
}

// A particle is one step of a sequence.
type particle struct {
	name      Name // a wildcard has no Local
	unbounded bool
}

func (p particle) admits(n Name) bool {
	return p.name.Space == n.Space && (p.name.Local == "" || p.name.Local == n.Local)
}

func (p particle) String() string {
	if p.name.Local == "" {
		return "an element of " + p.name.Space
	}
	if p.name.Space == "" {
		return p.name.Local + " (in no namespace)"
	}
	return p.name.String()
}

// An attribute is a local declaration, so its name has no namespace.
type attribute struct {
	name     string
	check    simpleType
	required bool
}

// Text joins el's character data, so that a comment cannot hide a part of it.
func Text(el *etree.Element) string {
	if len(el.Child) == 1 {
		if data, ok := el.Child[0].(*etree.CharData); ok {
			return data.Data
		}
	}
	var text strings.Builder
	for _, child := range el.Child {
		if data, ok := child.(*etree.CharData); ok {
			text.WriteString(data.Data)
		}
	}
	return text.String()
}

// Attr returns the value of el's attribute of that name in no namespace, or "".
// etree's own lookup would also match the declaration of a prefix of that name.
func Attr(el *etree.Element, name string) string {
	for i := range el.Attr {
		if a := &el.Attr[i]; a.Space == "" && a.Key == name {
			return a.Value
		}
	}
	return ""
}

func unsupported(what string) error {
	return fmt.Errorf("%s: %w", what, errors.ErrUnsupported)
}
