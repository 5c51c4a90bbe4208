package xsd

import (
	"errors"
	"fmt"
	"io/fs"
	pathpkg "path"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// Compile reads the named schema document, and those that it includes or
// imports, from files.
func Compile(files fs.FS, name string) (*Schema, error) {
	c := compiler{
		Schema: &Schema{elements: map[Name]*elementType{}, attributes: map[Name]simpleType{}},
		files:  files,
		loaded: map[string]*document{},
		types:  map[Name]*elementType{},
	}
	if _, err := c.load(name); err != nil {
		return nil, err
	}
	for _, link := range c.links {
		if err := link(); err != nil {
			return nil, err
		}
	}
	return c.Schema, nil
}

type compiler struct {
	*Schema
	files  fs.FS
	loaded map[string]*document
	types  map[Name]*elementType
	links  []func() error // run last, since a reference may precede its declaration
}

// A document is one schema file being compiled.
type document struct {
	*compiler
	file    string
	target  string
	visible map[string]bool // the namespaces that its references may use
}

func (c *compiler) load(file string) (*document, error) {
	if d := c.loaded[file]; d != nil {
		return d, nil
	}
	data, err := fs.ReadFile(c.files, file)
	if err != nil {
		return nil, err
	}
	d := &document{compiler: c, file: file}
	c.loaded[file] = d
	doc, err := tree.Parse(data)
	if err == nil {
		err = d.schema(doc.Root())
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return d, nil
}

func (d *document) schema(root *etree.Element) error {
	if err := checkGrammar(root, "schema"); err != nil {
		return err
	}
	d.target = Attr(root, "targetNamespace")
	d.visible = map[string]bool{d.target: true, xsNamespace: true}
	for _, el := range root.ChildElements() {
		var err error
		name := Name{d.target, Attr(el, "name")}
		switch el.Tag {
		case "include", "import":
			err = d.compose(el)
		case "element":
			err = declare(d.elements, name, el, d.element)
		case "complexType":
			err = declare(d.types, name, el, d.complexType)
		case "attribute":
			err = declare(d.attributes, name, el, func(el *etree.Element) (simpleType, error) { return simple(el, "type") })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func declare[T *elementType | simpleType](
	table map[Name]T, name Name, el *etree.Element, compile func(*etree.Element) (T, error),
) (err error) {
	if _, ok := table[name]; ok {
		return fmt.Errorf("%s %s is declared twice", el.Tag, name)
	}
	if table[name], err = compile(el); err != nil {
		return fmt.Errorf("%s %s: %w", el.Tag, name, err)
	}
	return nil
}

func (d *document) compose(el *etree.Element) error {
	other, err := d.load(pathpkg.Join(pathpkg.Dir(d.file), Attr(el, "schemaLocation")))
	if err != nil {
		return err
	}
	want := d.target
	if el.Tag == "import" {
		want = Attr(el, "namespace")
		if want == d.target {
			return errors.New("a schema cannot import its own namespace")
		}
	}
	if other.target != want {
		return fmt.Errorf("%s has the target namespace %q, not %q", other.file, other.target, want)
	}
	d.visible[want] = true
	return nil
}

func (d *document) element(el *etree.Element) (*elementType, error) {
	inline := el.SelectElement("complexType")
	named := Attr(el, "type") != ""
	switch {
	case inline != nil && named:
		return nil, errors.New("it has two types")
	case inline != nil:
		return d.complexType(inline)
	case !named:
		return nil, unsupported("an element with no type")
	}
	name, err := d.reference(el, "type")
	if err != nil {
		return nil, err
	}
	t := &elementType{}
	if name.Space == xsNamespace {
		t.text, err = simple(el, "type")
		return t, err
	}
	d.links = append(d.links, func() error {
		if d.types[name] == nil {
			return fmt.Errorf("%s: complexType %s is not declared", d.file, name)
		}
		*t = *d.types[name]
		return nil
	})
	return t, nil
}

func (d *document) complexType(el *etree.Element) (t *elementType, err error) {
	t = &elementType{mixed: Attr(el, "mixed") == "true"}
	if content := el.SelectElement("simpleContent"); content != nil {
		if t.mixed {
			return nil, unsupported("mixed simple content")
		}
		el = content.SelectElement("extension")
		if t.text, err = simple(el, "base"); err != nil {
			return nil, err
		}
	}
	if sequence := el.SelectElement("sequence"); sequence != nil {
		if t.particles, err = d.sequence(sequence); err != nil {
			return nil, err
		}
	}
	for _, child := range el.SelectElements("attribute") {
		a := attribute{name: Attr(child, "name"), required: Attr(child, "use") == "required"}
		if t.attribute(a.name) != nil {
			return nil, fmt.Errorf("attribute %s is declared twice", a.name)
		}
		if a.check, err = simple(child, "type"); err != nil {
			return nil, err
		}
		t.attributes = append(t.attributes, a)
	}
	return t, nil
}

func (d *document) sequence(el *etree.Element) (particles []particle, err error) {
	children := el.ChildElements()
	for i, child := range children {
		p := particle{unbounded: Attr(child, "maxOccurs") == "unbounded"}
		if p.unbounded && i < len(children)-1 {
			return nil, unsupported("an unbounded particle that is not the last")
		}
		if child.Tag == "any" {
			p.name.Space = Attr(child, "namespace")
		} else {
			if p.name, err = d.reference(child, "ref"); err != nil {
				return nil, err
			}
			d.links = append(d.links, func() error {
				if d.elements[p.name] == nil {
					return fmt.Errorf("%s: element %s is not declared", d.file, p.name)
				}
				return nil
			})
		}
		particles = append(particles, p)
	}
	return particles, nil
}

// reference resolves the qualified name in an attribute of el.
func (d *document) reference(el *etree.Element, attr string) (Name, error) {
	name, err := resolveAt(el, Attr(el, attr))
	if err == nil && !d.visible[name.Space] {
		err = fmt.Errorf("the namespace of %s is not imported", name)
	}
	return name, err
}

// simple returns the built-in type that an attribute of el names.
func simple(el *etree.Element, attr string) (simpleType, error) {
	name, err := resolveAt(el, Attr(el, attr))
	if err == nil && builtIn[name] == nil {
		err = unsupported("the simple type " + name.String())
	}
	return builtIn[name], err
}
