package oracle

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// WithID returns the elements that have the ID.
func WithID(doc *dom.Node, id string) []*dom.Node {
	return doc.Where(func(n *dom.Node) bool {
		return slices.ContainsFunc(n.Attrs, func(a *dom.Node) bool {
			return a.Value == id && slices.Contains([]string{"ID", "Id", "id", "xml:id"}, a.Name())
		})
	})
}

var xmlnsPart = regexp.MustCompile(`xmlns\((\w+)=([^)]*)\)`)

// locate returns the one node that a locator finds, or nil (docs/format.md, "Locators").
func locate(doc *dom.Node, locator string) *dom.Node {
	if locator == "" {
		return doc
	}
	fragment, ok := strings.CutPrefix(locator, "#")
	if !ok {
		return nil
	}
	bindings, steps, ok := strings.Cut(fragment, "xpointer(/")
	if !ok {
		return only(WithID(doc, fragment))
	}
	spaces := map[string]string{"xml": dom.XMLNamespace}
	for _, part := range xmlnsPart.FindAllStringSubmatch(bindings, -1) {
		spaces[part[1]] = part[2]
	}
	at := doc
	for text := range strings.SplitSeq(strings.TrimSuffix(steps, ")"), "/") {
		s := parseStep(text)
		at = only(s.choose(s.candidates(at), func(n *dom.Node) bool {
			return n.Local == s.local && n.Space == spaces[s.prefix]
		}))
		if at == nil {
			return nil
		}
	}
	return at
}

func only(nodes []*dom.Node) *dom.Node {
	if len(nodes) != 1 {
		return nil
	}
	return nodes[0]
}

// A step is name, name[position] or @name.
type step struct {
	attribute     bool
	prefix, local string
	position      int  // 0 for any
	deep          bool // it follows //
}

func parseStep(text string) step {
	var s step
	text, s.attribute = strings.CutPrefix(text, "@")
	name, position, _ := strings.Cut(strings.TrimSuffix(text, "]"), "[")
	s.position, _ = strconv.Atoi(position)
	s.local = name
	if prefix, local, ok := strings.Cut(name, ":"); ok {
		s.prefix = prefix
		s.local = local
	}
	return s
}

func (s step) candidates(parent *dom.Node) []*dom.Node {
	if s.attribute {
		return slices.Clone(parent.Attrs)
	}
	return parent.Elements()
}

// choose keeps the candidates that match, and of those the one at the step's position.
func (s step) choose(candidates []*dom.Node, matches func(*dom.Node) bool) []*dom.Node {
	found := slices.DeleteFunc(candidates, func(n *dom.Node) bool { return !matches(n) })
	switch {
	case s.position == 0:
		return found
	case s.position > len(found):
		return nil
	}
	return found[s.position-1 : s.position]
}

// Path returns the path that ST hashes (docs/format.md, "Location").
func Path(n *dom.Node) string {
	if n.Kind == dom.Document {
		return Path(n.Root())
	}
	name := n.Local
	if n.Space != "" {
		name = "{" + n.Space + "}" + n.Local
	}
	if n.Kind == dom.Attribute {
		return Path(n.Parent) + "/@" + name
	}
	var level, order, rank int
	for at := n; at.Kind == dom.Element; at = at.Parent {
		level++
	}
	for _, sibling := range n.Parent.Children[:n.Index()+1] {
		if sibling.Kind != dom.Element || IsSignature(sibling) != IsSignature(n) {
			continue
		}
		order++
		if sibling.Local == n.Local {
			rank++
		}
	}
	last := fmt.Sprintf("/%s[%d.%d.%d]", name, level, order, rank)
	if level == 1 {
		return last
	}
	return Path(n.Parent) + last
}
