package schema

import (
	"fmt"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xml/xsd"
)

// Element returns s as an STI element that [ParseSTI] accepts. It carries
// xmlns="", so it keeps its meaning in any parent.
func (s STI) Element() (*etree.Element, error) { return checked(s.build(), ParseSTI) }

// Element returns c as a CRI element that [ParseCRI] accepts. It carries
// xmlns="", so it keeps its meaning in any parent.
func (c CRI) Element() (*etree.Element, error) {
	if err := checkTrimmed("RelatedNode", c.RelatedNode); err != nil {
		return nil, err
	}
	return checked(c.build(), ParseCRI)
}

// Element returns l as a csr:Location element that [ParseLocation] accepts. It declares its own prefix.
func (l Location) Element() (*etree.Element, error) {
	el := wrapper(locationName)
	el.CreateAttr("Path", l.Path)
	el.AddChild(l.STI.build())
	return checked(el, ParseLocation)
}

// Element returns c as a csr:Created element that [ParseCreated] accepts. It declares its own prefix.
func (c Created) Element() (*etree.Element, error) {
	if err := checkTrimmed("Time", c.Time); err != nil {
		return nil, err
	}
	el := wrapper(createdName)
	el.CreateAttr("Node", c.Node)
	el.SetText(c.Time)
	return checked(el, ParseCreated)
}

// Element returns c as a csr:Context element that [ParseContext] accepts. It
// declares its own prefix. An empty Context is an error: leave the element out.
func (c Context) Element() (*etree.Element, error) {
	el := wrapper(contextName)
	for _, cri := range c {
		if err := checkTrimmed("RelatedNode", cri.RelatedNode); err != nil {
			return nil, err
		}
		el.AddChild(cri.build())
	}
	return checked(el, ParseContext)
}

func (s STI) build() *etree.Element {
	el := unqualified(stiName, stiAlgorithm)
	addDigest(el, s.DigestMethod, s.DigestValue)
	return el
}

func (c CRI) build() *etree.Element {
	el := unqualified(criName, criAlgorithm)
	el.CreateElement("RelatedNode").SetText(c.RelatedNode)
	addDigest(el, c.DigestMethod, c.DigestValue)
	return el
}

func wrapper(name xsd.Name) *etree.Element {
	el := etree.NewElement("csr:" + name.Local)
	el.CreateAttr("xmlns:csr", Namespace)
	return el
}

func unqualified(name xsd.Name, algorithm string) *etree.Element {
	el := etree.NewElement(name.Local)
	el.CreateAttr("xmlns", "")
	el.CreateElement(name.Local+"Generate").CreateAttr("Algorithm", algorithm)
	return el
}

func addDigest(el *etree.Element, method string, value []byte) {
	el.CreateElement("DigestMethod").CreateAttr("Algorithm", method)
	el.CreateElement("DigestValue").SetText(strictBase64.EncodeToString(value))
}

// checked returns el only if a reader would accept it.
func checked[T record](el *etree.Element, parse func(*etree.Element) (T, error)) (*etree.Element, error) {
	if _, err := parse(el); err != nil {
		return nil, err
	}
	return el, nil
}

// checkTrimmed refuses a value that would not be read back as it was written.
func checkTrimmed(field, value string) error {
	if value != xmlchar.Trim(value) {
		return fmt.Errorf("schema: %s %.80q begins or ends with white space", field, value)
	}
	return nil
}
