package parse

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// ncname reads a name without a colon. On success s[end] exists.
func (p *parser) ncname(i int) (name string, end int, err error) {
	end = xmlchar.NameEnd(p.s, i)
	switch {
	case end-i > p.opts.Limits.NameBytes:
		return "", 0, p.wrap(i, p.opts.Limits.NameTooLong())
	case end >= len(p.s):
		return "", 0, errShort
	case end == i:
		return "", 0, p.expected(i, "a name")
	}
	return p.s[i:end], end, nil
}

// qname reads a name into n. On success s[end] exists.
func (p *parser) qname(start int, n *event.Name) (end int, err error) {
	s := p.s
	local := start
	end = xmlchar.ASCIINameEnd(s, start)
	if end < len(s) && s[end] == ':' {
		local = end + 1
		end = xmlchar.ASCIINameEnd(s, local)
	}
	if end < len(s) && s[end] < utf8.RuneSelf && s[end] != ':' && end-start <= p.opts.Limits.NameBytes &&
		xmlchar.IsASCIINameStart(s[start]) && xmlchar.IsASCIINameStart(s[local]) {
		n.Prefix, n.Local = s[start:max(start, local-1)], s[local:end]
		return end, nil
	}
	n.Prefix = ""
	n.Local, end, err = p.ncname(start)
	if err != nil || s[end] != ':' {
		return end, err
	}
	n.Prefix = n.Local
	n.Local, end, err = p.ncname(end + 1)
	if err == nil && s[end] == ':' {
		err = p.fail(end, "a name with two colons")
	}
	return end, err
}

func (p *parser) startTag() error {
	s := p.s
	start := p.i
	if p.depth == len(p.open) {
		p.deepen()
	}
	f := p.open[p.depth]
	el := &f.Element
	i, err := p.qname(start+1, &el.Name)
	switch {
	case err != nil:
		return err
	case p.depth == 0 && p.rooted:
		return p.fail(start, "a second root element").try("a file holds one document")
	case p.depth >= p.opts.Limits.Depth:
		return p.wrap(start, p.opts.Limits.TooDeep())
	}
	f.qname = s[start+1 : i]
	el.Attrs = el.Attrs[:0]
	el.Decls = el.Decls[:0]
	verbatim := true
	for s[i] != '>' && s[i] != '/' {
		var tidy bool
		i, tidy, err = p.attribute(i, el)
		if err != nil {
			return err
		}
		verbatim = verbatim && tidy
	}
	end := i + 1
	empty := s[i] == '/'
	if empty {
		if end == len(s) || s[end] != '>' {
			return p.expected(end, `">"`)
		}
		end++
	}
	if p.tooLong(end) {
		return p.tokenTooLong()
	}
	if p.dtd != nil {
		if err := p.applyAttlist(start, f); err != nil {
			return err
		}
		verbatim = false
	}
	f.scope = p.scope.Len()
	if f.scope+len(el.Decls) > p.opts.Limits.Namespaces {
		return p.wrap(start, p.opts.Limits.TooManyNamespaces())
	}
	sorted, err := p.scope.Open(el)
	if err != nil {
		return p.wrap(start, err)
	}
	if verbatim && sorted {
		el.Verbatim = s[start:i]
	} else {
		el.Verbatim = ""
	}
	el.Size = end - start
	el.Begin = p.offset(start)
	el.AttrsEnd = p.offset(i)
	p.i = end
	p.rooted = true
	p.depth++
	if err := p.h.Start(el); err != nil || !empty {
		return err
	}
	el.VerbatimEnd = ""
	return p.close(f, i, end)
}

// deepen adds a frame for a depth that the document has not reached before.
func (p *parser) deepen() {
	p.open = event.Deepen(p.open)
	if p.depth > 0 {
		p.open[p.depth].Parent = &p.open[p.depth-1].Element
	}
}

// attribute reads white space and, unless the tag ends there, one attribute.
// It reports whether they are spelled canonically. On success s[end] exists.
func (p *parser) attribute(i int, el *event.Element) (end int, tidy bool, err error) {
	s := p.s
	limits := &p.opts.Limits
	start := skipSpace(s, i)
	if start == i || start == len(s) {
		return 0, false, p.expected(start, `white space, ">" or "/>"`)
	}
	if s[start] == '>' || s[start] == '/' {
		return start, false, nil
	}
	tidy = start == i+1 && s[i] == ' '
	el.Attrs = slices.Grow(el.Attrs, 1)[:len(el.Attrs)+1]
	a := &el.Attrs[len(el.Attrs)-1]
	a.Space = ""
	a.DeclaredID = false
	i, err = p.qname(start, &a.Name)
	if err != nil {
		return 0, false, err
	}
	if i+1 < len(s) && s[i] == '=' && s[i+1] == '"' {
		i++
		end = valueEnd(s, i+1)
	} else {
		i = skipSpace(s, i)
		if i == len(s) || s[i] != '=' {
			return 0, false, p.expected(i, `"=" after the attribute's name`)
		}
		i = skipSpace(s, i+1)
		end = len(s)
	}
	if end < len(s) && s[end] == '"' {
		a.Value = s[i+1 : end]
		end++
	} else {
		tidy = false
		a.Value, end, err = p.value(i)
		if err != nil {
			return 0, false, err
		}
	}
	if end == len(s) {
		return 0, false, errShort
	}
	if a.Prefix == "xmlns" || a.Local == "xmlns" && a.Prefix == "" {
		return end, false, p.declare(start, el)
	}
	if len(el.Attrs) > limits.Attributes {
		return 0, false, p.wrap(p.i, limits.TooManyAttributes())
	}
	return end, tidy, nil
}

// declare turns el's last attribute into a namespace declaration.
func (p *parser) declare(at int, el *event.Element) error {
	a := el.Attrs[len(el.Attrs)-1]
	limits := &p.opts.Limits
	if a.Prefix == "" {
		a.Local = ""
	}
	if p.next != nil {
		a.Value = strings.Clone(a.Value) // handlers keep these, and should not keep a whole chunk
	}
	el.Attrs = el.Attrs[:len(el.Attrs)-1]
	el.Decls = append(el.Decls, event.Binding{Prefix: a.Local, URI: a.Value})
	switch {
	case len(a.Value) > limits.NameBytes:
		return p.wrap(at, limits.NameTooLong())
	case len(el.Decls) > limits.Namespaces:
		return p.wrap(at, limits.TooManyNamespaces())
	}
	return nil
}

// quoted reads a literal in either kind of quotes.
func (p *parser) quoted(i int) (raw string, end int, err error) {
	if i >= len(p.s) || p.s[i] != '"' && p.s[i] != '\'' {
		return "", 0, p.expected(i, "a quoted value")
	}
	n := strings.IndexByte(p.s[i+1:], p.s[i])
	if n < 0 {
		return "", 0, errShort
	}
	return p.s[i+1 : i+1+n], i + n + 2, nil
}

// value reads an attribute value and normalises it (§3.3.3).
func (p *parser) value(i int) (value string, end int, err error) {
	raw, end, err := p.quoted(i)
	if err != nil || !strings.ContainsAny(raw, "<&\t\n\r") {
		return raw, end, err
	}
	p.scratch = slices.Grow(p.scratch[:0], len(raw))
	if err := p.normalise(raw, i+1); err != nil {
		return "", 0, err
	}
	return string(p.scratch), end, nil
}

func (p *parser) normalise(raw string, at int) error {
	for i := 0; i < len(raw); i++ {
		switch c := raw[i]; {
		case c == '<':
			return p.fail(at+i, `"<" inside an attribute value`).
				try(`write it as &lt;, or look for a missing quote before it`)
		case c == '&':
			text, name, size, err := p.reference(raw[i:], at+i)
			if err == nil && name != "" {
				err = p.expand(name, at+i, func(text string) error { return p.normalise(text, 0) })
			}
			if err != nil {
				return err
			}
			p.scratch = append(p.scratch, text...)
			i += size - 1
		case c == '\r' && len(p.entities) == 0 && strings.HasPrefix(raw[i+1:], "\n"):
		case xmlchar.IsSpace(c):
			p.scratch = append(p.scratch, ' ')
		default:
			p.scratch = append(p.scratch, c)
		}
	}
	return nil
}

func (p *parser) endTag() error {
	s := p.s
	start := p.i
	if p.depth == p.floor {
		return p.fail(start, "an end tag with no start tag")
	}
	f := p.open[p.depth-1]
	nameStart := start + len("</")
	i := nameStart + len(f.qname)
	if i < len(s) && s[i] == '>' && s[nameStart:i] == f.qname { // the start tag has checked the name
		f.VerbatimEnd = s[start : i+1]
	} else {
		var err error
		i, err = p.unusualEndTag(f)
		if err != nil {
			return err
		}
		f.VerbatimEnd = ""
	}
	if p.tooLong(i + 1) {
		return p.tokenTooLong()
	}
	p.i = i + 1
	return p.close(f, start, p.i)
}

// unusualEndTag reads an end tag that has white space, is cut short or is wrong.
// It returns the place of its ">".
func (p *parser) unusualEndTag(f *frame) (int, error) {
	nameStart := p.i + len("</")
	var name event.Name
	i, err := p.qname(nameStart, &name)
	if err != nil {
		return 0, err
	}
	if found := p.s[nameStart:i]; found != f.qname {
		return 0, p.fail(p.i, fmt.Sprintf("the end tag </%s> does not match <%s>", found, f.qname))
	}
	i = skipSpace(p.s, i)
	if i == len(p.s) || p.s[i] != '>' {
		return 0, p.expected(i, `">"`)
	}
	return i, nil
}

func (p *parser) close(f *frame, at, end int) error {
	f.Close = p.offset(at)
	f.End = p.offset(end)
	p.depth--
	p.scope.Truncate(f.scope)
	return p.h.End(&f.Element)
}
