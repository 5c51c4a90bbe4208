// Package event is the vocabulary between what reads XML (the parser, a walk of
// an etree, an XPath node-set) and what consumes it.
package event

import "slices"

// Namespace names that more than one package must recognise.
const (
	XMLNamespace   = "http://www.w3.org/XML/1998/namespace"
	XMLNSNamespace = "http://www.w3.org/2000/xmlns/"
	XSINamespace   = "http://www.w3.org/2001/XMLSchema-instance"
	DSigNamespace  = "http://www.w3.org/2000/09/xmldsig#"
	CSRNamespace   = "http://www.example.org/xmldsig-csr/"
)

// A Name is a resolved element or attribute name.
type Name struct {
	Prefix, Local string
	Space         string // the namespace name, empty for none
}

// Is reports whether n has the given expanded name.
func (n *Name) Is(space, local string) bool { return n.Local == local && n.Space == space }

// IsSignature reports whether n names ds:Signature.
func (n *Name) IsSignature() bool { return n.Is(DSigNamespace, "Signature") }

// QName returns the name as it is written.
func (n *Name) QName() string {
	if n.Prefix == "" {
		return n.Local
	}
	return n.Prefix + ":" + n.Local
}

// An Attr is an attribute other than a namespace declaration, with its value normalised.
type Attr struct {
	Name
	Value      string
	DeclaredID bool // a DTD gave it the type ID
}

// A Binding is a namespace declaration. The default namespace has an empty
// Prefix, and xmlns="" an empty URI as well.
type Binding struct{ Prefix, URI string }

// An Element is an open element. It and its slices are reused after its End
// event; its strings may be kept, but can pin a block of input.
type Element struct {
	Name
	Attrs  []Attr    // in the order written
	Decls  []Binding // made on this element; never the xml prefix
	Parent *Element  // nil for the root

	// Verbatim, if set, is the start tag up to but without its ">" or "/>". It
	// is set only if the tag declares no namespace and is in canonical form.
	Verbatim string
	// VerbatimEnd, if set at the End event, is the end tag, and is in canonical form.
	VerbatimEnd string
	// Size is about how many bytes the start tag took.
	Size int

	// Offsets into the decoded text, or -1 where the element does not stand in
	// it (in an entity, in a tree). Close and End are set at the End event.
	Begin    int64 // the start tag's "<"
	AttrsEnd int64 // the start tag's ">" or "/>"
	Close    int64 // the end tag's "<"; equal to AttrsEnd for "<a/>"
	End      int64 // just past the element
}

// Forget drops all that e refers to, so that a pool keeps no document alive.
func (e *Element) Forget() {
	*e = Element{Attrs: Emptied(e.Attrs), Decls: Emptied(e.Decls)}
}

// maxKept is the longest slice that is worth clearing for reuse.
const maxKept = 64

// Emptied returns an empty slice that refers to nothing that s did, with the memory of s if that is small.
func Emptied[T any](s []T) []T {
	if cap(s) > maxKept {
		return nil
	}
	clear(s[:cap(s)])
	return s[:0]
}

// Deepen adds a frame to a stack: the one left beyond its end by an earlier
// document, or else a new one. The stack's length is thus what needs clearing.
func Deepen[T any](stack []*T) []*T {
	if n := len(stack); n < cap(stack) && stack[:n+1][n] != nil {
		return stack[:n+1]
	}
	return append(stack, new(T))
}

// Lookup returns the namespace name that prefix has at e.
func (e *Element) Lookup(prefix string) (uri string, ok bool) {
	for ; e != nil; e = e.Parent {
		for _, d := range e.Decls {
			if d.Prefix == prefix {
				return d.URI, true
			}
		}
	}
	if prefix == "xml" {
		return XMLNamespace, true
	}
	return "", prefix == ""
}

// InScope appends the bindings in force at e to dst, innermost first, leaving
// out the xml prefix and an undeclared default namespace.
func (e *Element) InScope(dst []Binding) []Binding {
	seen := make(map[string]struct{}, 8)
	for ; e != nil; e = e.Parent {
		for _, d := range e.Decls {
			if _, shadowed := seen[d.Prefix]; shadowed {
				continue
			}
			seen[d.Prefix] = struct{}{}
			if d.URI != "" {
				dst = append(dst, d)
			}
		}
	}
	return dst
}

// Inheritance returns a stand-in for e with only what its descendants can
// inherit: namespace declarations and xml: attributes.
func (e *Element) Inheritance() Element {
	stand := Element{Name: Name{Local: "ancestor"}, Decls: e.Decls}
	for _, a := range e.Attrs {
		if a.Space == XMLNamespace {
			stand.Attrs = append(stand.Attrs, a)
			stand.Size += len(a.Value)
		}
	}
	return stand
}

// A Handler receives a document in order. An error stops the source, which returns it.
type Handler interface {
	Start(el *Element) error
	End(el *Element) error
	// Text delivers character data inside the root, never empty; one text node
	// may arrive in pieces. If plain, it holds none of & < > and CR.
	Text(text string, plain bool) error
	Comment(text string) error
	ProcInst(target, data string) error
}

// A Source can replay one document any number of times.
type Source interface {
	Emit(h Handler) error
}

// A Part says which of an element's own nodes are in a node-set.
type Part struct {
	Visible    bool      // the element node itself
	Attrs      []Attr    // its attribute nodes
	Namespaces []Binding // its namespace nodes, inherited ones too, but not xml's
}

// A SubsetHandler receives a node-set. StartPart takes the place of Start, and
// is called for the root, for every ancestor of a node in the set, and for every
// element with a node of its own in it; el is complete, whatever part holds.
// Text, comments and instructions arrive only if they are in the set.
type SubsetHandler interface {
	Handler
	StartPart(el *Element, part *Part) error
}

// WithRoom returns list with room for one more. It doubles a long list, which leaves less garbage than append's growth.
func WithRoom[T any](list []T) []T {
	if len(list) < cap(list) {
		return list
	}
	return slices.Grow(list, len(list))
}
