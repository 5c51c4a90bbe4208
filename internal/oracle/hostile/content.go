package hostile

import (
	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// Names are the local names of content. They are few, so that namesakes are common, and some are also the names
// of a signature's own markup.
var Names = []string{"Item", "Item", "Note", "Note", "Account", "Location", "Created", "Reference"}

const (
	otherSpace   = "urn:p"
	created      = "2026-12-01T09:30:00Z"
	contentDepth = 3
)

// element returns an empty element of content.
func (d *dice) element() *dom.Node {
	if model := pick(d, d.models...); model != nil && d.chance(80) {
		return dom.New(model.Space, model.Name())
	}
	if d.chance(10) {
		return dom.New(otherSpace, "p:"+pick(d, Names...))
	}
	return dom.New("", pick(d, Names...))
}

// document returns a small document with no signature.
func (d *dice) document() *dom.Node {
	doc := &dom.Node{Kind: dom.Document}
	root := dom.New("", "Doc")
	root.Bind("csr", oracle.CSR)
	root.Set("csr:created", created)
	if d.chance(30) {
		root.Bind("p", otherSpace)
	}
	d.decorate(root)
	for range 2 + d.IntN(2) {
		root.Append(d.content(2))
	}
	if d.chance(10) {
		d.insert(root, dom.New("", "Issued", dom.NewText(created)))
	}
	doc.Append(root)
	if d.chance(10) {
		d.insert(doc, &dom.Node{Kind: dom.Instruction, Local: "style", Value: d.fresh("v")})
	}
	return doc
}

func (d *dice) content(level int) *dom.Node {
	el := d.element()
	d.decorate(el)
	if level > contentDepth || d.chance(25*level) {
		el.Append(dom.NewText(d.fresh("v")))
	} else {
		for range pick(d, 1, 1, 2, 2, 3) {
			el.Append(d.content(level + 1))
		}
	}
	switch d.IntN(25) {
	case 0:
		d.insert(el, dom.NewText(d.fresh("<&v")))
	case 1:
		d.insert(el, &dom.Node{Kind: dom.Comment, Value: d.fresh("v")})
	case 2:
		d.insert(el, &dom.Node{Kind: dom.Instruction, Local: "note", Value: d.fresh("v")})
	}
	return el
}

func (d *dice) decorate(el *dom.Node) {
	if d.chance(50) {
		el.Set("Id", d.fresh("e"))
	}
	if d.chance(20) {
		el.Set("k", d.fresh("v"))
	}
	if d.chance(15) {
		el.Set("xml:base", d.fresh(pick(d, "v", "v", "http://example.org/v"))+pick(d, "/", "/", "/file"))
	}
	if d.chance(5) {
		el.Set("xml:lang", d.fresh("v"))
	}
}

// isContent reports whether n is an element outside signatures and lists of references.
func isContent(n *dom.Node) bool {
	for at := n; at != nil; at = at.Parent {
		if at.Space == oracle.DS {
			return false
		}
	}
	return n.Kind == dom.Element
}

// anyContent returns an element of content, which may be the root.
func (d *dice) anyContent(doc *dom.Node) *dom.Node {
	if el := pick(d, doc.Where(isContent)...); el != nil {
		return el
	}
	return doc.Root()
}
