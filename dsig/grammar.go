package dsig

import (
	"cmp"
	"crypto"
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// children reads an element's child elements against a fixed sequence. After its
// first error it finds nothing more.
type children struct {
	parent *etree.Element
	space  string // the parent's namespace
	next   int
	spaces map[string]string // other prefixes, so that ancestors are searched once for each
	err    error
}

// childrenOf starts on el, which is in the XML Signature namespace.
func childrenOf(el *etree.Element) children { return children{parent: el, space: Namespace} }

func (c *children) peek() *etree.Element {
	for ; c.err == nil && c.next < len(c.parent.Child); c.next++ {
		switch t := c.parent.Child[c.next].(type) {
		case *etree.Element:
			return t
		case *etree.CharData:
			if xmlchar.Trim(t.Data) != "" {
				c.err = failure(ErrMalformed, "%s holds text where only elements may stand", c.parent.Tag)
			}
		}
	}
	return nil
}

func (c *children) namespaceOf(el *etree.Element) string {
	if space, ok := declared(el, el.Space); ok {
		return space
	}
	if el.Space == c.parent.Space {
		return c.space
	}
	space, ok := c.spaces[el.Space]
	if !ok {
		if space = el.NamespaceURI(); c.spaces == nil {
			c.spaces = map[string]string{}
		}
		c.spaces[el.Space] = space
	}
	return space
}

func (c *children) optional(space, local string) *etree.Element {
	el := c.peek()
	if el == nil || el.Tag != local || c.namespaceOf(el) != space {
		return nil
	}
	c.next++
	return el
}

func (c *children) required(space, local string) *etree.Element {
	el := c.optional(space, local)
	if el == nil && c.err == nil {
		found := "nothing"
		if other := c.peek(); other != nil {
			found = fmt.Sprintf("%s (namespace %q)", other.FullTag(), c.namespaceOf(other))
		}
		c.err = failure(ErrMalformed, "%s has %s where %s must stand", c.parent.Tag, found, local)
	}
	return el
}

// all takes one or more elements of a name.
func (c *children) all(space, local string) []*etree.Element {
	var list []*etree.Element
	for el := c.required(space, local); el != nil; el = c.optional(space, local) {
		list = append(list, el)
	}
	return list
}

// end returns the first error; an element that is left over is one of the given cause.
func (c *children) end(cause Cause) error {
	if el := c.peek(); el != nil {
		return failure(cause, "%s has an unexpected child, %s", c.parent.Tag, el.FullTag())
	}
	return c.err
}

// noParameters refuses children of an algorithm that takes none.
func noParameters(el *etree.Element) error {
	c := childrenOf(el)
	return c.end(ErrUnsupported)
}

// attr finds an attribute in no namespace; etree's own lookup matches any prefix.
func attr(el *etree.Element, name string) (string, bool) {
	for i := range el.Attr {
		if a := &el.Attr[i]; a.Key == name && a.Space == "" {
			return a.Value, true
		}
	}
	return "", false
}

// declared returns what el itself binds prefix to.
func declared(el *etree.Element, prefix string) (string, bool) {
	if prefix == "" {
		return attr(el, "xmlns")
	}
	for i := range el.Attr {
		if a := &el.Attr[i]; a.Key == prefix && a.Space == "xmlns" {
			return a.Value, true
		}
	}
	return "", false
}

func algorithmOf(el *etree.Element) string {
	uri, _ := attr(el, AlgorithmAttr)
	return uri
}

// textOf returns all the text of a leaf, whatever comments stand in it.
func textOf(el *etree.Element) (string, error) {
	if len(el.Child) == 1 {
		if t, ok := el.Child[0].(*etree.CharData); ok {
			return t.Data, nil
		}
	}
	var text strings.Builder
	for _, t := range el.Child {
		switch t := t.(type) {
		case *etree.CharData:
			text.WriteString(t.Data)
		case *etree.Element:
			return "", failure(ErrMalformed, "%s holds an element, %s", el.Tag, t.FullTag())
		}
	}
	return text.String(), nil
}

var dropBlanks = strings.NewReplacer(" ", "", "\t", "")

func decodeBase64(text string) ([]byte, error) {
	if strings.IndexByte(text, ' ') >= 0 || strings.IndexByte(text, '\t') >= 0 { // the decoder skips line ends itself
		text = dropBlanks.Replace(text)
	}
	return base64.StdEncoding.DecodeString(text)
}

func base64Of(el *etree.Element) ([]byte, error) {
	text, err := textOf(el)
	if err != nil {
		return nil, err
	}
	data, err := decodeBase64(text)
	if err != nil {
		return nil, failure(ErrMalformed, "%s is not base64", el.Tag).because(err)
	}
	return data, nil
}

// signatureParts are the children of a ds:Signature (XML Signature §4.2).
type signatureParts struct {
	signedInfo, value, keyInfo *etree.Element
	info                       signedInfo // as the document has it, not authenticated
}

func readSignature(el *etree.Element) (p signatureParts, err error) {
	c := childrenOf(el)
	p.signedInfo, p.value = c.required(Namespace, SignedInfoTag), c.required(Namespace, SignatureValueTag)
	p.keyInfo = c.optional(Namespace, KeyInfoTag)
	for c.optional(Namespace, "Object") != nil {
	}
	if p.value != nil { // so that the caller can tell what even a misshapen signature refers to
		p.info, err = readSignedInfo(p.signedInfo)
	}
	return p, cmp.Or(c.end(ErrMalformed), err)
}

type signedInfo struct {
	canonicalization, method *etree.Element
	references               []referenceParts
}

func readSignedInfo(el *etree.Element) (info signedInfo, err error) {
	c := childrenOf(el)
	info.canonicalization, info.method = c.required(Namespace, CanonicalizationMethodTag), c.required(Namespace, SignatureMethodTag)
	info.references, err = readReferences(&c)
	return info, err
}

type referenceParts struct {
	uri, kind     string // kind is the Type attribute
	hasURI        bool
	transforms    []*etree.Element
	method, value *etree.Element
}

// readReferences takes the ds:Reference elements that c's parent ends with.
func readReferences(c *children) ([]referenceParts, error) {
	elements := c.all(Namespace, ReferenceTag)
	if err := c.end(ErrMalformed); err != nil {
		return nil, err
	}
	list := make([]referenceParts, len(elements))
	for i, el := range elements {
		r, c := &list[i], childrenOf(el)
		r.uri, r.hasURI = attr(el, URIAttr)
		r.kind, _ = attr(el, "Type")
		if transforms := c.optional(Namespace, TransformsTag); transforms != nil {
			t := childrenOf(transforms)
			r.transforms = t.all(Namespace, TransformTag)
			c.err = t.end(ErrMalformed)
		}
		r.method, r.value = c.required(Namespace, DigestMethodTag), c.required(Namespace, DigestValueTag)
		if err := c.end(ErrMalformed); err != nil {
			return nil, err
		}
	}
	return list, nil
}

// An unknownAlgorithm is the error behind an algorithm that is not implemented.
type unknownAlgorithm struct{ tag, uri string }

func (u unknownAlgorithm) Error() string { return u.tag + " " + u.uri }
func (unknownAlgorithm) Unwrap() error   { return errors.ErrUnsupported }

func unknown(el *etree.Element) error {
	uri, ok := attr(el, AlgorithmAttr)
	if !ok {
		return failure(ErrMalformed, "%s has no Algorithm", el.Tag)
	}
	return failure(ErrUnsupported, "the %s %.200q is not supported", el.Tag, uri).because(unknownAlgorithm{el.Tag, uri})
}

func readCanonicalization(el *etree.Element) (c14n.Method, error) {
	m, ok := c14n.Lookup(algorithmOf(el))
	if !ok {
		return m, unknown(el)
	}
	c := childrenOf(el)
	if m.Kind == c14n.Exc {
		if list := c.optional(c14n.Exclusive, InclusiveNamespacesTag); list != nil {
			m.Prefixes, _ = attr(list, PrefixListAttr)
			c.err = noParameters(list)
		}
	}
	return m, c.end(ErrUnsupported)
}

func readSignatureMethod(el *etree.Element) (m signatureMethod, err error) {
	m, ok := lookupMethod(algorithmOf(el))
	if !ok {
		return m, unknown(el)
	}
	c := childrenOf(el)
	if m.uri == RSAPSSSignatureMethod {
		if params := c.optional(more2007, "RSAPSSParams"); params != nil {
			c.err = readPSS(params, &m)
		}
	}
	return m, c.end(ErrUnsupported)
}

// readPSS reads the parameters of RFC 9231 §2.3.9.
func readPSS(params *etree.Element, m *signatureMethod) error {
	digest := func(c *children, otherwise crypto.Hash) crypto.Hash {
		el := c.optional(Namespace, DigestMethodTag)
		if el == nil {
			return otherwise
		}
		hash := hashOfDigest(algorithmOf(el))
		if c.err = noParameters(el); hash == 0 {
			c.err = unknown(el)
			return otherwise
		}
		return hash
	}
	c := children{parent: params, space: more2007}
	number := func(local string, otherwise int) int {
		if el := c.optional(more2007, local); el != nil {
			text, _ := textOf(el)
			otherwise, _ = strconv.Atoi(xmlchar.Trim(text)) // what is no number is 0, and refused below
		}
		return otherwise
	}
	m.hash = digest(&c, m.hash)
	if mask := c.optional(more2007, "MaskGenerationFunction"); mask != nil {
		inner := children{parent: mask, space: more2007}
		if uri, named := attr(mask, AlgorithmAttr); named && uri != more2007+"MGF1" {
			return unknown(mask)
		}
		if digest(&inner, m.hash) != m.hash {
			return failure(ErrUnsupported, "RSA-PSS with one hash for the message and another for the mask is not supported")
		}
		c.err = inner.end(ErrUnsupported)
	}
	if m.salt = number("SaltLength", m.hash.Size()); m.salt < 1 || m.salt > 2048 || number("TrailerField", 1) != 1 {
		return failure(ErrUnsupported, "RSA-PSS needs a SaltLength from 1 to 2048 and a TrailerField of 1")
	}
	return c.end(ErrUnsupported)
}
