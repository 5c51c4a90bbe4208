package locate

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// A Query is a parsed locator or selector. The zero Query finds the whole document.
type Query struct {
	Key Key
	// Comments is set for the locators that keep comments (XML Signature §4.4.3.3).
	Comments bool

	steps           []step
	namesSignature  bool // a step of the selector names a signature or a part of one
	entersSignature bool // and that step can mean nothing else
}

// A Key is equal for two queries only if they find the same nodes.
type Key struct {
	kind    kind
	text    string
	ordinal int
	markup  bool // a selector finds the signatures' own markup too
}

type kind uint8

const (
	document kind = iota
	byID
	byOrdinal
	byXPointer
	bySelector
)

type step struct {
	test
	deep bool // after "//"
	attr bool
}

// A test is what one step asks of a node.
type test struct {
	space, local string // local may be "*"
	anySpace     bool
	position     int // 0 for any
}

// At returns the query for the element with the given ordinal.
func At(ordinal int) Query { return Query{Key: Key{kind: byOrdinal, ordinal: ordinal}} }

// AttrAt returns the query for the attribute of that element that is written as qname.
func AttrAt(ordinal int, qname string) Query {
	return Query{Key: Key{kind: byOrdinal, ordinal: ordinal, text: "@" + qname}}
}

// RootAttr returns the query for an attribute of the root.
func RootAttr(space, local string) Query {
	steps := []step{{test: test{local: "*", anySpace: true}}, {test: test{space: space, local: local}, attr: true}}
	return Query{Key: Key{kind: bySelector, text: "{" + space + "}" + local}, steps: steps}
}

// ID returns the query for the elements that have the given ID.
func ID(id string) Query { return Query{Key: Key{kind: byID, text: id}} }

// Except returns q, which is for an ID, but not finding the part of a signature that has the given ordinal.
func (q Query) Except(ordinal int) Query {
	if q.Key.kind == byID {
		q.Key.ordinal = ordinal
	}
	return q
}

// IsDocument reports whether q means the whole document.
func (q Query) IsDocument() bool { return q.Key.kind == document }

// IsForAttrs reports whether q finds attributes, and not elements.
func (q Query) IsForAttrs() bool { return len(q.steps) > 0 && q.steps[len(q.steps)-1].attr }

// IsSteps reports whether q is an XPointer of child steps.
func (q Query) IsSteps() bool { return q.Key.kind == byXPointer }

// String returns a locator's steps as people write them, or its ID.
func (q Query) String() string {
	var p *Place
	for _, s := range q.steps {
		p = &Place{Name: event.Name{Local: s.local}, Parent: p, Attr: s.attr, label: label{position: s.position}}
	}
	if q.Key.kind == byID {
		return fmt.Sprintf("#%.200s", q.Key.text)
	}
	return cmp.Or(p.String(), "/")
}

// Neighbours returns queries for what someone may have meant if q finds nothing,
// likeliest first: the last name anywhere, then what stands where the path breaks off.
func (q Query) Neighbours() (list []Query) {
	add := func(steps ...step) {
		list = append(list, Query{Key: Key{kind: bySelector, text: fmt.Sprint(steps)}, steps: steps})
	}
	if q.Key.kind == byID {
		for _, name := range []string{"ID", "Id", "id"} {
			add(step{test: test{local: name, anySpace: true}, deep: true, attr: true})
		}
	}
	if n := len(q.steps); n > 0 {
		add(step{test: test{local: q.steps[n-1].local, anySpace: true}, deep: true, attr: q.steps[n-1].attr})
	}
	child := step{test: test{local: "*", anySpace: true}}
	for n := len(q.steps) - 1; n > 0; n-- {
		add(append(q.steps[:n:n], child)...)
	}
	add(child, child)
	add(child)
	return list
}

// Reaches reports whether the locator q finds the element p or an ancestor of it.
func (q Query) Reaches(p *Place) bool {
	for ; p != nil; p = p.Parent {
		if q.Finds(p) {
			return true
		}
	}
	return false
}

// Finds reports whether the locator q finds the element p.
func (q Query) Finds(p *Place) bool {
	switch q.Key.kind {
	case document:
		return p.Parent == nil
	case byID:
		return slices.Contains(p.IDs, q.Key.text)
	case byOrdinal:
		return p.Ordinal == q.Key.ordinal && q.Key.text == ""
	}
	if len(q.steps) != p.Level {
		return false
	}
	for ; p != nil; p = p.Parent {
		if s := q.steps[p.Level-1]; s.attr || !p.Is(s.space, s.local) || s.position != 0 && s.position != p.index {
			return false
		}
	}
	return true
}

// ParseLocator reads a same-document URI: empty, #id or an XPointer. An XPointer
// of any other shape gives an error that wraps errors.ErrUnsupported.
func ParseLocator(uri string) (Query, error) {
	if uri == "" {
		return Query{}, nil
	}
	fragment, err := url.PathUnescape(uri[1:])
	if uri[0] != '#' || fragment == "" || err != nil {
		return Query{}, fmt.Errorf("%.200q is not a locator of a node in this document", uri)
	}
	if !strings.Contains(fragment, "(") {
		return ID(fragment), nil
	}
	prefixes := map[string]string{"xml": event.XMLNamespace}
	for rest := fragment; ; {
		scheme, data, after, ok := pointerPart(rest)
		prefix, space, binds := strings.Cut(data, "=")
		prefix = xmlchar.Trim(prefix)
		space = strings.TrimLeft(space, " \t\r\n")
		switch {
		case ok && scheme == "xmlns" && binds && bindable(prefix, space):
			prefixes[prefix] = space
			rest = after
			continue
		case ok && scheme == "xpointer" && xmlchar.Trim(after) == "":
			if q, ok := pointerExpression(xmlchar.Trim(data), prefixes); ok {
				q.Comments = true
				if q.IsSteps() {
					q.Key.text = fragment
				}
				return q, nil
			}
		}
		return Query{}, unsupported(uri)
	}
}

// bindable is false for the bindings that the XPointer Framework (§3.4) ignores, and for an empty name.
func bindable(prefix, space string) bool {
	return xmlchar.IsName(prefix) && prefix != "xml" && prefix != "xmlns" &&
		space != "" && space != event.XMLNamespace && space != event.XMLNSNamespace
}

type unsupported string

func (u unsupported) Error() string {
	return fmt.Sprintf("the XPointer %.200q is not /, id('x'), or child steps with declared prefixes", string(u))
}
func (unsupported) Unwrap() error { return errors.ErrUnsupported }

// pointerPart reads scheme(data), undoing the escapes of the XPointer Framework §3.1.
func pointerPart(s string) (scheme, data, rest string, ok bool) {
	scheme, s, _ = strings.Cut(s, "(")
	b := make([]byte, 0, 64)
	depth := 1
	for i := 0; i < len(s); i++ {
		switch s[i] {
		case '^':
			i++
			if i == len(s) || strings.IndexByte("^()", s[i]) < 0 {
				return "", "", "", false
			}
		case '(':
			depth++
		case ')':
			depth--
			if depth == 0 {
				return xmlchar.Trim(scheme), string(b), s[i+1:], true
			}
		}
		b = append(b, s[i])
	}
	return "", "", "", false
}

func pointerExpression(expr string, prefixes map[string]string) (Query, bool) {
	if expr == "/" {
		return Query{}, true
	}
	for _, quote := range []string{"'", `"`} {
		id, opened := strings.CutPrefix(expr, "id("+quote)
		if id, closed := strings.CutSuffix(id, quote+")"); opened && closed {
			return ID(id), id != "" && !strings.ContainsAny(id, "'\" \t\r\n")
		}
	}
	steps, err := parseSteps(expr)
	for i := range steps {
		s := &steps[i]
		space, bound := prefixes[s.space]
		if s.deep || s.local == "*" || s.space != "" && !bound {
			return Query{}, false
		}
		s.space = space
	}
	return Query{Key: Key{kind: byXPointer}, steps: steps}, err == nil && len(steps) > 0
}

// maxSteps is far beyond any document's depth, and bounds a query's memory.
const maxSteps = 1 << 15

// parseSteps leaves each step's prefix in its space.
func parseSteps(path string) ([]step, error) {
	steps := make([]step, 0, min(strings.Count(path, "/"), 16))
	for len(steps) == 0 || path != "" {
		if len(steps) == maxSteps {
			return nil, fmt.Errorf("it has more than %d steps", maxSteps)
		}
		var s step
		rest, ok := strings.CutPrefix(path, "/")
		rest, s.deep = strings.CutPrefix(rest, "/")
		rest, s.attr = strings.CutPrefix(rest, "@")
		end := xmlchar.NameEnd(rest, 0)
		if end > 0 && strings.HasPrefix(rest[end:], ":") {
			s.space = rest[:end]
			rest = rest[end+1:]
			end = xmlchar.NameEnd(rest, 0)
		}
		if end == 0 && !s.attr && strings.HasPrefix(rest, "*") {
			end = 1
		}
		if !ok || end == 0 || s.attr && (end < len(rest) || len(steps) == 0 && !s.deep) {
			return nil, fmt.Errorf("cannot read %.40q", path)
		}
		s.local = rest[:end]
		path = rest[end:]
		if rest, ok := strings.CutPrefix(path, "["); ok {
			var digits string
			digits, path, ok = strings.Cut(rest, "]")
			n, err := strconv.ParseUint(digits, 10, 31)
			if !ok || err != nil || n == 0 {
				return nil, errors.New("only a position, counted from 1, may stand in brackets")
			}
			s.position = int(n)
		}
		steps = append(steps, s)
	}
	return steps, nil
}

// Root returns a query for the roots at which the selector q can start.
func (q Query) Root() Query {
	root := step{test: test{local: "*", anySpace: true}}
	if len(q.steps) > 0 && !q.steps[0].deep {
		root = q.steps[0]
	}
	return Query{Key: Key{kind: bySelector, text: fmt.Sprint(root), markup: true}, steps: []step{root}}
}
