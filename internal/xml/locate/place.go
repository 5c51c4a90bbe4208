// Package locate names nodes and finds them: the locators inside a signature,
// the selectors that people type, and the paths that ST hashes.
package locate

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// A Place is where an element or an attribute stands in a document.
type Place struct {
	event.Name
	Parent *Place // nil for the root; an attribute's is its element
	Attr   bool
	IDs    []string // the values of the element's ID attributes, those of IDNames first

	// The element is number Ordinal in document order, from 0, and its subtree
	// ends before number End, which is known once the element has ended. An
	// attribute has its element's Ordinal and no End.
	Ordinal, End int

	// Carrier is the outermost ds:Signature that the node is or is in, other than the root; or nil.
	Carrier *Place

	label
}

// A label holds an element's positions, all from 1.
type label struct {
	Level int
	Order int // among sibling elements, with ds:Signature counted apart
	Rank  int // likewise, among those of the same local name

	index int // among siblings of the same expanded name, as XPointer counts
	// Selectors count these two. They are Rank and Order, which no signature can change. But a ds:Signature's
	// position counts all its namesakes, and it shares its child number with the next other element.
	position int // among siblings of the same local name
	child    int // among sibling elements
}

// Element returns p, or its element if p is an attribute.
func (p *Place) Element() *Place {
	if p.Attr {
		return p.Parent
	}
	return p
}

// Contains reports whether q is p or stands inside it. The element p must have ended.
func (p *Place) Contains(q *Place) bool {
	if p.Attr {
		return p.Same(q)
	}
	return p.Ordinal <= q.Ordinal && q.Ordinal < p.End
}

// Same reports whether p and q are one node.
func (p *Place) Same(q *Place) bool {
	return p.Ordinal == q.Ordinal && p.Attr == q.Attr && p.Is(q.Space, q.Local)
}

func (p *Place) fromRoot() []*Place {
	chain := make([]*Place, 0, p.Level+1)
	for ; p != nil; p = p.Parent {
		chain = append(chain, p)
	}
	slices.Reverse(chain)
	return chain
}

// Path returns the string that ST hashes.
func (p *Place) Path() (string, error) {
	b := make([]byte, 0, 128)
	for _, s := range p.fromRoot() {
		b = append(b, '/')
		if s.Attr {
			b = append(b, '@')
		}
		if strings.ContainsAny(s.Space, "{}") {
			return "", fmt.Errorf("the namespace name %q holds a brace, which would make a path ambiguous", s.Space)
		}
		if s.Space != "" {
			b = append(append(append(b, '{'), s.Space...), '}')
		}
		b = append(b, s.Local...)
		if !s.Attr {
			b = strconv.AppendInt(append(b, '['), int64(s.Level), 10)
			b = strconv.AppendInt(append(b, '.'), int64(s.Order), 10)
			b = append(strconv.AppendInt(append(b, '.'), int64(s.Rank), 10), ']')
		}
	}
	return string(b), nil
}

// FromPath rebuilds names and labels from a Path, to tell a person what moved.
// It returns nil if path is not one.
func FromPath(path string) *Place {
	var p *Place
	for path != "" {
		next := &Place{Parent: p}
		var ok bool
		if path, ok = strings.CutPrefix(path, "/"); !ok {
			return nil
		}
		path, next.Attr = strings.CutPrefix(path, "@")
		if rest, braced := strings.CutPrefix(path, "{"); braced {
			next.Space, path, _ = strings.Cut(rest, "}")
		}
		if next.Attr {
			next.Local = path
			return next
		}
		var numbers string
		next.Local, path, _ = strings.Cut(path, "[")
		numbers, path, ok = strings.Cut(path, "]")
		if _, err := fmt.Sscanf(numbers, "%d.%d.%d", &next.Level, &next.Order, &next.Rank); err != nil || !ok {
			return nil
		}
		next.position = next.Rank
		p = next
	}
	return p
}

// maxShown keeps a message small whatever the document's depth and names.
const maxShown = 1024

// String returns the place as people write it: /a/b[2]/@c.
func (p *Place) String() string { return p.spell(false) }

// StringLength returns about the length of String, without making it. For nil it is 0.
func (p *Place) StringLength() (length int) {
	const positionBytes = 3
	for s := p; s != nil && length < maxShown; s = s.Parent {
		length += 1 + len(s.Local) + positionBytes
	}
	return length
}

// Selector is like String, but with every position, so that it finds p alone.
func (p *Place) Selector() string { return p.spell(true) }

func (p *Place) spell(exact bool) string {
	var few [16]string
	steps := few[:0]
	size := 0
	for s := p; s != nil; s = s.Parent {
		size += len(s.Local) + 1
		if size > maxShown && s != p {
			steps = append(steps, "…", "/")
			break
		}
		switch {
		case s.Attr:
			steps = append(steps, s.Local, "/@")
		case s.position > 1 || exact && s.Parent != nil:
			steps = append(steps, "]", strconv.Itoa(s.position), "[", s.Local, "/")
		default:
			steps = append(steps, s.Local, "/")
		}
	}
	slices.Reverse(steps)
	return strings.Join(steps, "")
}

// XPointer returns the locator that reaches p by child steps. The xmlns() scheme
// cannot spell a namespace name that begins with white space: for one, the
// result is a locator that ParseLocator refuses, never that of another node.
func (p *Place) XPointer() string {
	var bindings, steps strings.Builder
	prefixes := map[string]string{"": "", event.XMLNamespace: "xml:"}
	for _, s := range p.fromRoot() {
		if _, bound := prefixes[s.Space]; !bound {
			prefix := "n" + strconv.Itoa(len(prefixes)-1)
			prefixes[s.Space] = prefix + ":"
			space := circumflexes.Replace(s.Space)
			if xmlchar.IsSpace(space[0]) {
				space = "^" + space
			}
			bindings.WriteString("xmlns(" + prefix + "=" + space + ")")
		}
		if s.Attr {
			steps.WriteString("/@" + prefixes[s.Space] + s.Local)
		} else {
			steps.WriteString("/" + prefixes[s.Space] + s.Local + "[" + strconv.Itoa(s.index) + "]")
		}
	}
	return "#" + percentEscape(bindings.String()+"xpointer("+steps.String()+")")
}

var circumflexes = strings.NewReplacer("^", "^^", "(", "^(", ")", "^)")

func percentEscape(s string) string {
	var b strings.Builder
	for _, c := range []byte(s) {
		if c <= ' ' || c >= 0x7F || strings.IndexByte("%#^\"<>\\`{|}", c) >= 0 {
			fmt.Fprintf(&b, "%%%02X", c)
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}
