package xsd

import (
	"fmt"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// A scope resolves names during a walk. The ancestors of the walk's first
// element are searched at most once for each prefix, and only when it is used.
type scope struct {
	event.Scope
	tag   event.Element // the start tag of the element last entered
	outer *etree.Element
	found map[string]string // among the ancestors
}

// enter resolves el's names into s.tag. Its declarations hold until Truncate.
func (s *scope) enter(el *etree.Element) error {
	tag := &s.tag
	tag.Name = event.Name{Prefix: el.Space, Local: el.Tag}
	tag.Decls = tag.Decls[:0]
	tag.Attrs = tag.Attrs[:0]
	s.inherit(el.Space)
	for i := range el.Attr {
		a := &el.Attr[i]
		if prefix, ok := tree.DeclaredPrefix(a); ok {
			tag.Decls = append(tag.Decls, event.Binding{Prefix: prefix, URI: a.Value})
			continue
		}
		s.inherit(a.Space)
		tag.Attrs = append(tag.Attrs, event.Attr{Name: event.Name{Prefix: a.Space, Local: a.Key}, Value: a.Value})
	}
	_, err := s.Open(tag)
	return err
}

// inherit binds a prefix that the walk has not met as the ancestors do.
func (s *scope) inherit(prefix string) {
	if prefix == "" || s.Lookup(prefix) != "" {
		return
	}
	namespace, ok := s.found[prefix]
	if !ok {
		namespace = inherited(s.outer, prefix)
		if namespace == "" {
			return
		}
		if s.found == nil {
			s.found = map[string]string{}
		}
		s.found[prefix] = namespace
	}
	s.Push(prefix, namespace)
}

// inherited returns the namespace that prefix has at el, or "".
func inherited(el *etree.Element, prefix string) string {
	if prefix == "xml" {
		return event.XMLNamespace
	}
	for ; el != nil; el = el.Parent() {
		for i := range el.Attr {
			if p, ok := tree.DeclaredPrefix(&el.Attr[i]); ok && p == prefix {
				return el.Attr[i].Value
			}
		}
	}
	return ""
}

// resolveAt resolves a qualified name in an attribute value of el.
func resolveAt(el *etree.Element, qname string) (Name, error) {
	prefix, local, ok := strings.Cut(qname, ":")
	if !ok {
		prefix, local = "", qname
	}
	namespace := inherited(el, prefix)
	if ok && namespace == "" {
		return Name{}, fmt.Errorf("the prefix of %s is not declared", qname)
	}
	return Name{namespace, local}, nil
}
