package xsd

import (
	"fmt"
	"regexp"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// A construct is one implemented element of XML Schema in one position.
type construct struct {
	attributes map[string]string // each one's implemented values, as a pattern
	required   []string
	children   map[string]string // the construct that each child's name stands for
	order      string            // a pattern over the children's names, each followed by a space
}

const (
	ncName   = `[A-Za-z_][\w.-]*`
	qName    = `(` + ncName + `:)?` + ncName
	oneURI   = `[^#\s]\S*` // neither a list nor a keyword such as ##other
	fileName = `[\w./-]+`
	boolean  = `true|false`
	occurs   = `1|unbounded`

	typeOrder = `simpleContent |(sequence )?(attribute )*`
)

var typeChildren = map[string]string{
	"sequence":      "sequence",
	"simpleContent": "simpleContent",
	"attribute":     "local attribute",
}

// constructs lists all that the compiler reads. Checking a document against it
// first means that the compiler cannot overlook a part of a schema.
var constructs = map[string]construct{
	"schema": {
		// elementFormDefault concerns only local element declarations, which are refused.
		attributes: map[string]string{"targetNamespace": oneURI, "elementFormDefault": `qualified|unqualified`},
		children: map[string]string{
			"include": "include", "import": "import",
			"element": "global element", "complexType": "global type", "attribute": "global attribute",
		},
		order: `(include |import )*(element |complexType |attribute )*`,
	},
	"include": {
		attributes: map[string]string{"schemaLocation": fileName},
		required:   []string{"schemaLocation"},
	},
	"import": {
		attributes: map[string]string{"schemaLocation": fileName, "namespace": oneURI},
		required:   []string{"schemaLocation"},
	},
	"global element": {
		attributes: map[string]string{"name": ncName, "type": qName},
		required:   []string{"name"},
		children:   map[string]string{"complexType": "local type"},
		order:      `(complexType )?`,
	},
	"global type": {
		attributes: map[string]string{"name": ncName, "mixed": boolean},
		required:   []string{"name"},
		children:   typeChildren,
		order:      typeOrder,
	},
	"local type": {
		attributes: map[string]string{"mixed": boolean},
		children:   typeChildren,
		order:      typeOrder,
	},
	"global attribute": {
		attributes: map[string]string{"name": ncName, "type": qName},
		required:   []string{"name", "type"},
	},
	"local attribute": {
		attributes: map[string]string{"name": ncName, "type": qName, "use": `optional|required`},
		required:   []string{"name", "type"},
	},
	"simpleContent": {
		children: map[string]string{"extension": "extension"},
		order:    `extension `,
	},
	"extension": {
		attributes: map[string]string{"base": qName},
		required:   []string{"base"},
		children:   map[string]string{"attribute": "local attribute"},
		order:      `(attribute )*`,
	},
	"sequence": {
		children: map[string]string{"element": "reference", "any": "wildcard"},
		order:    `(element |any )+`,
	},
	"reference": {
		attributes: map[string]string{"ref": qName, "maxOccurs": occurs},
		required:   []string{"ref"},
	},
	"wildcard": {
		attributes: map[string]string{"namespace": oneURI, "processContents": `lax`, "maxOccurs": occurs},
		required:   []string{"namespace", "processContents"},
	},
}

// checkGrammar refuses whatever in el is not part of the named construct.
func checkGrammar(el *etree.Element, kind string) error {
	if inherited(el, el.Space) != xsNamespace || kind == "schema" && el.Tag != kind {
		return fmt.Errorf("%s is not the XML Schema element that belongs here", el.FullTag())
	}
	c := constructs[kind]
	for i := range el.Attr {
		a := &el.Attr[i]
		if _, ok := tree.DeclaredPrefix(a); ok {
			continue
		}
		if pattern, ok := c.attributes[a.FullKey()]; !ok || !matches(pattern, a.Value) {
			return unsupported(fmt.Sprintf("%s with %s=%q", el.FullTag(), a.FullKey(), a.Value))
		}
	}
	for _, name := range c.required {
		if Attr(el, name) == "" {
			return unsupported(el.FullTag() + " without " + name)
		}
	}
	if xmlchar.Trim(Text(el)) != "" {
		return fmt.Errorf("%s holds text", el.FullTag())
	}
	order := ""
	for _, child := range el.ChildElements() {
		childKind, ok := c.children[child.Tag]
		if !ok {
			return unsupported(child.FullTag() + " in " + el.FullTag())
		}
		if err := checkGrammar(child, childKind); err != nil {
			return err
		}
		order += child.Tag + " "
	}
	if !matches(c.order, order) {
		return unsupported(fmt.Sprintf("%s with the children [%s]", el.FullTag(), xmlchar.Trim(order)))
	}
	return nil
}

func matches(pattern, s string) bool {
	return regexp.MustCompile(`^(?:` + pattern + `)$`).MatchString(s)
}
