package compat

import (
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xml/xstime"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// lacksTime reports whether a Binding would have to add csr:created to the root.
func (s *Signing) lacksTime() bool {
	isCreated := func(a etree.Attr) bool { return a.Key == "created" && a.NamespaceURI() == syntax.CSRNamespace }
	return s.isBound() && s.Request.CreatedFrom == "" && !slices.ContainsFunc(tree.Root(s.Element).Attr, isCreated)
}

// askForTime returns the error for a time that cannot be added, with the Go code that supplies one.
func (s *Signing) askForTime(why string) error {
	err := fault.New(fault.Created, "the document states no creation time, and %s", why)
	if selector := statedTime(tree.Root(s.Element)); selector != "" {
		return fault.WithHint(err, fmt.Sprintf("name one that it has in the Binding, such as CreatedFrom: %q", selector))
	}
	return fault.WithHint(err, fmt.Sprintf(`name one in Binding.CreatedFrom, or first add one: `+
		`root.CreateAttr("xmlns:csr", %q); root.CreateAttr("csr:created", time.Now().Format(time.RFC3339Nano))`,
		syntax.CSRNamespace))
}

// statedTime returns a selector of the first attribute or child of the root that is a time, or "".
func statedTime(root *etree.Element) string {
	for _, a := range root.Attr {
		if _, err := xstime.Parse(a.Value); err == nil {
			return "/" + root.Tag + "/@" + a.Key
		}
	}
	for child := range root.ChildElementsSeq() {
		if _, err := xstime.Parse(child.Text()); err == nil {
			return "/" + root.Tag + "/" + child.Tag
		}
	}
	return ""
}
