// Package xmlgen makes seeded random documents for tests, and spells one
// document in many ways. It shares no code with the parser or the canonicaliser.
package xmlgen

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
)

// A Node is an element if Name is set, and else text, a comment or an instruction.
type Node struct {
	Name     string      // qualified
	Attrs    [][2]string // qualified name and value, namespace declarations too
	Children []*Node

	Text, Comment, Instruction string
}

// Rand returns the generator for a seed.
func Rand(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

func words(r *rand.Rand) string {
	var b strings.Builder
	for range 1 + r.IntN(4) {
		b.WriteString(pick(r, textPieces...))
	}
	return b.String()
}

// Tree returns a root with about size elements, with namespaces that are
// declared, shadowed and undeclared, xml: attributes, comments and instructions. It has no IDs.
func Tree(r *rand.Rand, size int) *Node { return element(r, max(size, 1), map[string]string{}) }

func element(r *rand.Rand, size int, scope map[string]string) *Node {
	n := new(Node)
	scope = maps.Clone(scope)
	for _, prefix := range []string{"", "p", "q", "z"} {
		if r.IntN(7) == 0 {
			scope[prefix] = pick(r, "urn:a", "urn:b", "http://example.org/c")
			if prefix == "" && r.IntN(3) == 0 {
				scope[prefix] = ""
			}
			n.Attrs = append(n.Attrs, [2]string{strings.TrimSuffix("xmlns:"+prefix, ":"), scope[prefix]})
		}
	}
	name := func(locals ...string) (qname, expanded string) {
		prefix, local := pick(r, "", "", "p", "q", "z"), pick(r, locals...)
		if prefix == "" || scope[prefix] == "" {
			return local, local
		}
		return prefix + ":" + local, scope[prefix] + " " + local
	}
	n.Name, _ = name("a", "b", "c", "item", "größe")
	seen := map[string]bool{}
	for range r.IntN(4) {
		if qname, expanded := name("k", "m", "n"); !seen[expanded] {
			seen[expanded] = true
			n.Attrs = append(n.Attrs, [2]string{qname, words(r)})
		}
	}
	if r.IntN(10) == 0 {
		n.Attrs = append(n.Attrs, pick(r, xmlAttrs...))
	}
	for size--; ; {
		switch r.IntN(12) {
		case 0:
			n.Children = append(n.Children, &Node{Comment: " a note "})
		case 1:
			n.Children = append(n.Children, &Node{Instruction: pick(r, "pi", "pi some data")})
		case 2, 3, 4, 5, 6, 7:
			n.Children = append(n.Children, &Node{Text: words(r)})
		}
		if size == 0 {
			return n
		}
		share := 1 + r.IntN(1+size/2)
		n.Children = append(n.Children, element(r, share, scope))
		size -= share
	}
}

// Spell writes n as XML. Each r gives another spelling with the same canonical
// form: attribute order, quotes, references, CDATA, line ends and empty tags vary.
func (n *Node) Spell(r *rand.Rand) string {
	var b strings.Builder
	n.spell(&b, r)
	return b.String()
}

func (n *Node) spell(b *strings.Builder, r *rand.Rand) {
	blank := func() string { return pick(r, "", "", "", " ", "\r\n\t") }
	switch {
	case n.Comment != "":
		b.WriteString("<!--" + n.Comment + "-->")
	case n.Instruction != "":
		b.WriteString("<?" + n.Instruction + "?>")
	case n.Name == "" && r.IntN(5) == 0 && !strings.Contains(n.Text, "]]>") && !strings.Contains(n.Text, "\r"):
		b.WriteString("<![CDATA[" + n.Text + "]]>")
	case n.Name == "":
		escape(b, r, n.Text, "&<>\r")
	default:
		b.WriteString("<" + n.Name)
		attrs := slices.Clone(n.Attrs)
		r.Shuffle(len(attrs), func(i, j int) { attrs[i], attrs[j] = attrs[j], attrs[i] })
		for _, a := range attrs {
			quote := pick(r, `"`, `"`, "'")
			b.WriteString(" " + blank() + a[0] + blank() + "=" + blank() + quote)
			escape(b, r, a[1], "&<\t\n\r"+quote)
			b.WriteString(quote)
		}
		b.WriteString(blank())
		if len(n.Children) == 0 && r.IntN(2) == 0 {
			b.WriteString("/>")
			return
		}
		b.WriteString(">")
		for _, child := range n.Children {
			child.spell(b, r)
		}
		b.WriteString("</" + n.Name + blank() + ">")
	}
}

func escape(b *strings.Builder, r *rand.Rand, s, must string) {
	named := map[rune]string{'&': "&amp;", '<': "&lt;", '>': "&gt;", '"': "&quot;", '\'': "&apos;"}
	for _, c := range s {
		switch {
		case !strings.ContainsRune(must, c) && r.IntN(30) > 0:
			if c == '\n' && r.IntN(2) == 0 {
				b.WriteByte('\r')
			}
			b.WriteRune(c)
		case named[c] != "" && r.IntN(2) == 0:
			b.WriteString(named[c])
		default:
			fmt.Fprintf(b, pick(r, "&#%d;", "&#x%X;"), c)
		}
	}
}

// textPieces has every character that canonicalisation escapes, and one of each length in UTF-8.
var textPieces = []string{
	"text", " ", "\n", "\t", "\r", "&", "<", ">", `"`, "'", "]]>", "é", "€", "𝄞", "42", "a longer run of words",
}

// xmlAttrs has attributes that inclusive canonicalisation inherits.
var xmlAttrs = [][2]string{{"xml:lang", "de"}, {"xml:lang", "en"}, {"xml:space", "preserve"}}
