package dom

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"strings"
)

// Parse reads a well-formed document in UTF-8. Unlike XML, it turns a line feed in an attribute
// into a space even where a character reference wrote it.
func Parse(data []byte) (*Node, error) {
	doc := &Node{Kind: Document}
	open := doc
	decoder := xml.NewDecoder(bytes.NewReader(data))
	for {
		token, err := decoder.RawToken()
		if err == io.EOF && open == doc {
			return doc, nil
		}
		if err != nil {
			return nil, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			open = start(open, token)
		case xml.EndElement:
			if open == doc {
				return nil, errors.New("an end tag has no start tag")
			}
			open = open.Parent
		case xml.CharData:
			if open != doc {
				open.Append(NewText(string(token)))
			}
		case xml.Comment:
			open.Append(&Node{Kind: Comment, Value: string(token)})
		case xml.ProcInst:
			if token.Target != "xml" {
				open.Append(&Node{Kind: Instruction, Local: token.Target, Value: string(token.Inst)})
			}
		}
	}
}

func start(parent *Node, tag xml.StartElement) *Node {
	el := &Node{Kind: Element, Prefix: tag.Name.Space, Local: tag.Name.Local}
	parent.Append(el)
	var attrs []xml.Attr
	for _, a := range tag.Attr {
		switch {
		case a.Name.Space == "xmlns":
			el.Bind(a.Name.Local, a.Value)
		case a.Name == xml.Name{Local: "xmlns"}:
			el.Bind("", a.Value)
		default:
			attrs = append(attrs, a)
		}
	}
	el.Space = el.Lookup(el.Prefix)
	for _, a := range attrs {
		el.Set(strings.TrimPrefix(a.Name.Space+":"+a.Name.Local, ":"), strings.ReplaceAll(a.Value, "\n", " "))
	}
	return el
}

// The escapes of Canonical XML §2.3.
var (
	textEscapes  = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "\r", "&#xD;")
	valueEscapes = strings.NewReplacer(
		"&", "&amp;", "<", "&lt;", `"`, "&quot;", "\t", "&#x9;", "\n", "&#xA;", "\r", "&#xD;")
)

func add(out []byte, texts ...string) []byte {
	for _, text := range texts {
		out = append(out, text...)
	}
	return out
}

// AppendTag writes a start tag with these declarations and attributes.
func AppendTag(out []byte, el *Node, declarations []Declaration, attrs []*Node) []byte {
	out = add(out, "<", el.Name())
	for _, d := range declarations {
		out = add(out, " xmlns")
		if d.Prefix != "" {
			out = add(out, ":", d.Prefix)
		}
		out = add(out, `="`, valueEscapes.Replace(d.Space), `"`)
	}
	for _, a := range attrs {
		out = a.AppendXML(add(out, " "))
	}
	return add(out, ">")
}

// AppendEndTag writes an end tag.
func AppendEndTag(out []byte, el *Node) []byte { return add(out, "</", el.Name(), ">") }

// AppendXML writes n as it stands, with no declarations but its own.
func (n *Node) AppendXML(out []byte) []byte {
	switch n.Kind {
	case Attribute:
		return add(out, n.Name(), `="`, valueEscapes.Replace(n.Value), `"`)
	case Text:
		return add(out, textEscapes.Replace(n.Value))
	case Comment:
		return add(out, "<!--", n.Value, "-->")
	case Instruction:
		return add(out, "<?", strings.TrimSuffix(n.Local+" "+n.Value, " "), "?>")
	case Element:
		out = AppendTag(out, n, n.Declarations, n.Attrs)
	}
	for _, child := range n.Children {
		out = child.AppendXML(out)
	}
	if n.Kind == Element {
		out = AppendEndTag(out, n)
	}
	return out
}
