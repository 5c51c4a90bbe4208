package disclosure

import (
	"slices"
	"strconv"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
)

// A Node names an element by the order of each step from the root down. It never names a
// signature, or anything in one. Compared as slices, nodes are in document order.
type Node []int32

// NodeOf returns the node of the element p, or of its element if p is an attribute. In a signature it returns nil.
func NodeOf(p *locate.Place) Node {
	var n Node
	for p = p.Element(); p != nil; p = p.Parent {
		if p.IsSignature() {
			return nil
		}
		n = append(n, int32(p.Order))
	}
	slices.Reverse(n)
	return n
}

// Contains reports whether inner is n or stands inside it.
func (n Node) Contains(inner Node) bool {
	return len(n) <= len(inner) && slices.Equal(n, inner[:len(n)])
}

func (n Node) String() string {
	var text []byte
	for _, order := range n {
		text = strconv.AppendInt(append(text, '/'), int64(order), 10)
	}
	return string(text)
}

// parseNode returns nil unless text is the one spelling of a node below the root.
func parseNode(text string) Node {
	steps, ok := strings.CutPrefix(text, "/1/")
	if !ok {
		return nil
	}
	n := append(make(Node, 0, strings.Count(text, "/")), 1)
	for step := range strings.SplitSeq(steps, "/") {
		order, err := strconv.ParseUint(step, 10, 31)
		if err != nil || step[0] == '0' {
			return nil
		}
		n = append(n, int32(order))
	}
	return n
}

// A Cursor follows a document's elements. Its zero value stands before the root.
type Cursor struct {
	open        Node
	previous    int32 // the order of the open element's latest child
	inSignature int   // how many of the open elements are, or are in, a signature
}

// Start takes the next element.
func (c *Cursor) Start(el *event.Element) {
	if c.inSignature > 0 || el.IsSignature() {
		c.inSignature++
		return
	}
	c.open = append(c.open, c.previous+1)
	c.previous = 0
}

// End closes the open element.
func (c *Cursor) End() {
	if c.inSignature > 0 {
		c.inSignature--
		return
	}
	c.previous = c.open[len(c.open)-1]
	c.open = c.open[:len(c.open)-1]
}

// InSignature reports whether the open element is a signature, or is in one.
func (c *Cursor) InSignature() bool { return c.inSignature > 0 }

// IsAt reports whether n names the open element.
func (c *Cursor) IsAt(n Node) bool { return c.inSignature == 0 && slices.Equal(c.open, n) }
