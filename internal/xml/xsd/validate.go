package xsd

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// Validate checks el against the global declaration of its name, and returns
// that name. Prefixes may be declared on el's ancestors. The tree is only read.
func (s *Schema) Validate(el *etree.Element) (Name, error) {
	if el == nil {
		return Name{}, errors.New("the element is nil")
	}
	v := validators.Get().(*validator)
	defer v.release()
	v.Schema = s
	v.outer = el.Parent()
	v.Push("", inherited(v.outer, ""))
	name, _, err := v.open(el)
	if err == nil && s.elements[name] == nil {
		err = fmt.Errorf("the schema declares no element %s", name)
	}
	if err == nil {
		err = v.element(el, name)
	}
	if err != nil {
		return Name{}, fmt.Errorf("%s: %w", path(el, v.at), err)
	}
	return name, nil
}

type validator struct {
	*Schema
	scope
	at *etree.Element // the element that an error is about
}

// validators keeps their buffers, since a signature holds many small elements to validate.
var validators = sync.Pool{New: func() any { return new(validator) }}

func (v *validator) release() {
	v.Truncate(0)
	clear(v.found)
	v.outer = nil
	v.at = nil
	validators.Put(v)
}

// open enters el and resolves its name.
func (v *validator) open(el *etree.Element) (name Name, mark int, err error) {
	v.at = el
	mark = v.Len()
	err = v.enter(el)
	return Name{v.tag.Space, v.tag.Local}, mark, err
}

// element checks an open element. One with no declaration stands under a lax
// wildcard, where only what is declared is checked.
func (v *validator) element(el *etree.Element, name Name) error {
	t := v.elements[name]
	if err := v.checkAttributes(t); err != nil {
		return err
	}
	if t != nil {
		if err := t.checkText(el); err != nil {
			return err
		}
	}
	seen := 0
	for _, token := range el.Child {
		child, ok := token.(*etree.Element)
		if !ok {
			continue
		}
		childName, mark, err := v.open(child)
		if err == nil && t != nil {
			err = t.checkChild(seen, childName)
		}
		if err == nil {
			err = v.element(child, childName)
		}
		if err != nil {
			return err
		}
		v.Truncate(mark)
		seen++
	}
	if t != nil && seen < len(t.particles) {
		v.at = el
		return fmt.Errorf("%s is missing", t.particles[seen])
	}
	return nil
}

// checkAttributes checks those of the element last opened.
func (v *validator) checkAttributes(t *elementType) error {
	for i := range v.tag.Attrs {
		a := &v.tag.Attrs[i]
		name := Name{a.Space, a.Local}
		var check simpleType
		switch {
		case a.Space == event.XSINamespace:
			return unsupported("attribute " + name.String())
		case t == nil:
			check = v.attributes[name]
			if check == nil {
				continue
			}
		default:
			check = t.attribute(a.Local)
			if check == nil || a.Space != "" {
				return fmt.Errorf("attribute %s is not allowed", name)
			}
		}
		if err := check(a.Value); err != nil {
			return fmt.Errorf("attribute %s: %w", name, err)
		}
	}
	if t == nil {
		return nil
	}
	for _, d := range t.attributes {
		if d.required && !slices.ContainsFunc(v.tag.Attrs, func(a event.Attr) bool { return a.Local == d.name }) {
			return fmt.Errorf("attribute %s is missing", d.name)
		}
	}
	return nil
}

// attribute returns the type of the named attribute, or nil.
func (t *elementType) attribute(name string) simpleType {
	for _, a := range t.attributes {
		if a.name == name {
			return a.check
		}
	}
	return nil
}

func (t *elementType) checkText(el *etree.Element) error {
	text := Text(el)
	switch {
	case t.text != nil:
		return t.text(text)
	case t.mixed:
		return checkString(text)
	case len(t.particles) > 0:
		text = xmlchar.Trim(text)
	}
	if text != "" {
		return fmt.Errorf("text %.80q is not allowed here", text)
	}
	return nil
}

// checkChild checks the name of the child element with the given index.
func (t *elementType) checkChild(index int, name Name) error {
	last := len(t.particles) - 1
	if index > last && (last < 0 || !t.particles[last].unbounded) {
		return fmt.Errorf("element %s is not allowed here", name)
	}
	if p := t.particles[min(index, last)]; !p.admits(name) {
		return fmt.Errorf("found %s where %s belongs", name, p)
	}
	return nil
}

// path names el by its steps from root, with positions where a name repeats.
func path(root, el *etree.Element) string {
	const maxSteps = 8 // keeps the message short however deep el lies
	var steps []string
	for ; el != root && el.Parent() != nil && len(steps) < maxSteps; el = el.Parent() {
		step := Name{Local: el.FullTag()}.String()
		namesakes := slices.DeleteFunc(el.Parent().ChildElements(), func(e *etree.Element) bool {
			return e.Tag != el.Tag || e.Space != el.Space
		})
		if len(namesakes) > 1 {
			step += fmt.Sprintf("[%d]", slices.Index(namesakes, el)+1)
		}
		steps = append(steps, step)
	}
	if el != root {
		steps = append(steps, "...")
	}
	steps = append(steps, Name{Local: root.FullTag()}.String())
	slices.Reverse(steps)
	return strings.Join(steps, "/")
}
