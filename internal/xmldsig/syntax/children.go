package syntax

import (
	"fmt"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// Children reads an element's child elements against a fixed sequence. After its
// first error it finds nothing more, and End returns that error.
type Children struct {
	parent *etree.Element
	space  string // the parent's namespace
	next   int
	spaces map[string]string // by prefix, so that the ancestors are searched once for each
	err    error
}

// ChildrenOf starts on el, which is in the XML Signature namespace.
func ChildrenOf(el *etree.Element) Children { return ChildrenIn(Namespace, el) }

// ChildrenIn starts on el, which is in the given namespace.
func ChildrenIn(space string, el *etree.Element) Children { return Children{parent: el, space: space} }

func (c *Children) peek() *etree.Element {
	for ; c.err == nil && c.next < len(c.parent.Child); c.next++ {
		switch t := c.parent.Child[c.next].(type) {
		case *etree.Element:
			return t
		case *etree.CharData:
			if xmlchar.Trim(t.Data) != "" {
				c.err = fault.New(fault.Malformed, "%s holds text where only elements may stand", c.parent.Tag)
			}
		}
	}
	return nil
}

func (c *Children) namespaceOf(el *etree.Element) string {
	if space, ok := Declared(el, el.Space); ok {
		return space
	}
	if el.Space == c.parent.Space {
		return c.space
	}
	if space, ok := c.spaces[el.Space]; ok {
		return space
	}
	if c.spaces == nil {
		c.spaces = map[string]string{}
	}
	c.spaces[el.Space] = el.NamespaceURI()
	return c.spaces[el.Space]
}

// Optional takes the next child if it has the given name, or else returns nil.
func (c *Children) Optional(space, local string) *etree.Element {
	el := c.peek()
	if el == nil || el.Tag != local || c.namespaceOf(el) != space {
		return nil
	}
	c.next++
	return el
}

// Required takes the next child. If that has another name, it returns nil and End fails.
func (c *Children) Required(space, local string) *etree.Element {
	el := c.Optional(space, local)
	if el == nil && c.err == nil {
		found := "nothing"
		if other := c.peek(); other != nil {
			found = fmt.Sprintf("%s (namespace %q)", other.FullTag(), c.namespaceOf(other))
		}
		c.err = fault.New(fault.Malformed, "%s has %s where %s must stand", c.parent.Tag, found, local)
	}
	return el
}

// OneOrMore takes a run of children of one name.
func (c *Children) OneOrMore(space, local string) []*etree.Element {
	var list []*etree.Element
	for el := c.Required(space, local); el != nil; el = c.Optional(space, local) {
		list = append(list, el)
	}
	return list
}

// Check records err, which may be nil, unless there is an error already.
func (c *Children) Check(err error) {
	if c.err == nil {
		c.err = err
	}
}

// End returns the first error. A child that is left over is an error of the given cause.
func (c *Children) End(cause fault.Cause) error {
	if el := c.peek(); el != nil {
		return fault.New(cause, "%s has an unexpected child, %s", c.parent.Tag, el.FullTag())
	}
	return c.err
}

// NoParameters refuses children of an algorithm that takes none.
func NoParameters(el *etree.Element) error {
	c := ChildrenOf(el)
	return c.End(fault.Unsupported)
}
