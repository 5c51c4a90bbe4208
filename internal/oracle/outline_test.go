package oracle_test

import (
	"slices"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
	"github.com/xmlcsr/xmlcsr/internal/oracle/hostile"
)

// fromEtree converts what the engine hands out.
func fromEtree(el *etree.Element, parent *dom.Node) *dom.Node {
	n := dom.New(el.NamespaceURI(), el.FullTag())
	parent.Append(n)
	for _, a := range el.Attr {
		switch {
		case a.Space == "xmlns":
			n.Bind(a.Key, a.Value)
		case a.FullKey() == "xmlns":
			n.Bind("", a.Value)
		}
	}
	for _, a := range el.Attr {
		if a.Space != "xmlns" && a.FullKey() != "xmlns" {
			n.Set(a.FullKey(), a.Value)
		}
	}
	for _, child := range el.Child {
		switch child := child.(type) {
		case *etree.Element:
			fromEtree(child, n)
		case *etree.CharData:
			n.Append(dom.NewText(child.Data))
		case *etree.Comment:
			n.Append(&dom.Node{Kind: dom.Comment, Value: child.Data})
		case *etree.ProcInst:
			n.Append(&dom.Node{Kind: dom.Instruction, Local: child.Target, Value: child.Inst})
		}
	}
	return n
}

func handedOut(el *etree.Element) *dom.Node { return fromEtree(el, &dom.Node{Kind: dom.Document}) }

// outline spells a node without what depends on the canonical form or on which signature digested it:
// declarations, comments, the signatures in it, and the xml: attributes at its top.
func outline(top *dom.Node) string {
	var text strings.Builder
	var write func(n *dom.Node)
	write = func(n *dom.Node) {
		switch {
		case n.Kind == dom.Comment, n != top && oracle.IsSignature(n):
		case n.Kind == dom.Attribute:
			text.WriteString(n.Value)
		case n.Kind != dom.Element:
			text.Write(n.AppendXML(nil))
		default:
			var attrs []string
			for _, a := range n.Attrs {
				if n != top || a.Prefix != "xml" {
					attrs = append(attrs, " {"+a.Space+"}"+a.Local+"="+a.Value)
				}
			}
			slices.Sort(attrs)
			text.WriteString("<{" + n.Space + "}" + n.Local + strings.Join(attrs, "") + ">")
			for _, child := range n.Children {
				write(child)
			}
			text.WriteString("</>")
		}
	}
	write(top)
	return text.String()
}

// hasForgery reports whether anything in n, even a comment or a declaration, was written after signing.
func hasForgery(n *dom.Node) bool { return strings.Contains(string(n.AppendXML(nil)), hostile.Forged) }
