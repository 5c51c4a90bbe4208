package parse

import (
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// A dtd is what a non-validating parser takes from the internal subset (§5.1).
type dtd struct {
	entities map[string]entity
	attlists map[string]*attlist // by the element's qualified name
}

type entity struct {
	text     string
	external bool
}

type attlist struct {
	types    map[event.Name]string
	defaults []event.Attr
}

// A cursor reads declarations. After its first error it does nothing, so that
// the grammar reads straight through.
type cursor struct {
	*parser
	pos int
	err error
}

// accept inlines, so a word that plainly is not there costs no call.
func (c *cursor) accept(word string) bool {
	return (c.pos >= len(c.s) || c.s[c.pos] == word[0]) && c.take(word)
}

func (c *cursor) take(word string) (found bool) {
	if c.err == nil {
		found, c.err = c.at(c.pos, word)
		if found {
			c.pos += len(word)
		}
	}
	return found
}

func (c *cursor) require(ok bool, what string) {
	if c.err == nil && !ok {
		c.err = c.expected(c.pos, what)
	}
}

func (c *cursor) expect(word string) { c.require(c.accept(word), `"`+word+`"`) }

func (c *cursor) skip() bool {
	from := c.pos
	c.pos = skipSpace(c.s, from)
	return c.pos > from
}

func (c *cursor) space() { c.require(c.skip(), "white space") }

func (c *cursor) name() (n event.Name) {
	if c.err == nil {
		c.pos, c.err = c.qname(c.pos, &n)
	}
	return n
}

// read takes one token by one of the parser's methods.
func (c *cursor) read(token func(int) (string, int, error)) (text string) {
	if c.err == nil {
		text, c.pos, c.err = token(c.pos)
	}
	return text
}

func (p *parser) doctype() error {
	if p.rooted || p.dtd != nil {
		return p.fail(p.i, "a DOCTYPE may stand only once, before the root element")
	}
	p.dtd = &dtd{entities: map[string]entity{}, attlists: map[string]*attlist{}}
	p.expanded = 0
	c := &cursor{parser: p, pos: p.i + len("<!DOCTYPE")}
	c.space()
	c.name()
	if c.skip() && c.externalID(false) {
		c.skip()
	}
	if c.accept("[") {
		c.skip()
		if !c.accept("]") && c.err == nil {
			if !p.opts.AllowDTD {
				err := p.fail(p.i, "the DOCTYPE has an internal subset, which can make two parsers see different documents")
				err.Remedy = fault.AllowDTD
				return err
			}
			c.subset()
			c.expect("]")
		}
		c.skip()
	}
	c.expect(">")
	if c.err == nil && p.tooLong(c.pos) {
		c.err = p.tokenTooLong()
	}
	if c.err != nil {
		p.dtd = nil
		return c.err
	}
	p.i = c.pos
	return nil
}

func (c *cursor) externalID(notation bool) bool {
	switch {
	case c.accept("PUBLIC"):
		c.space()
		start := c.pos
		const pubid = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789 \r\n-'()+,./:=?;!*#@$_%"
		if strings.Trim(c.read(c.quoted), pubid) != "" {
			c.err = c.fail(start, "the public identifier has a character that is not allowed in one")
		}
		if notation && strings.HasPrefix(c.s[skipSpace(c.s, c.pos):], ">") {
			return true
		}
	case !c.accept("SYSTEM"):
		return false
	}
	c.space()
	c.read(c.quoted)
	return true
}

// subset reads declarations up to a "]" or the end of the window.
func (c *cursor) subset() {
	for c.skip(); c.err == nil && c.pos < len(c.s) && c.s[c.pos] != ']'; c.skip() {
		switch start := c.pos; {
		case c.accept("<!--"):
			_, c.pos, c.err = c.comment(start)
		case c.accept("<?"):
			_, _, c.pos, c.err = c.procInst(start)
		case c.accept("%"):
			name := c.read(c.ncname)
			if c.expect(";"); c.err == nil {
				c.err = c.expand("%"+name, start, c.parameterEntity)
			}
		default:
			c.markup()
		}
	}
}

func (p *parser) parameterEntity(text string) error {
	return p.within(text, func() error {
		c := &cursor{parser: p}
		c.subset()
		if c.err == errShort || c.err == nil && c.pos < len(text) {
			return p.fail(0, "it does not hold whole declarations")
		}
		return c.err
	})
}

func (c *cursor) markup() {
	switch {
	case c.accept("<!ENTITY"):
		c.entityDecl()
	case c.accept("<!ATTLIST"):
		c.attlistDecl()
	case c.accept("<!ELEMENT"):
		c.space()
		c.name()
		c.space()
		if !c.accept("EMPTY") && !c.accept("ANY") {
			c.contentModel()
		}
	case c.accept("<!NOTATION"):
		c.space()
		c.read(c.ncname)
		c.space()
		c.require(c.externalID(true), "SYSTEM or PUBLIC")
	default:
		c.require(false, "a declaration")
	}
	c.skip()
	c.expect(">")
}

func (c *cursor) entityDecl() {
	var e entity
	name := ""
	c.space()
	if c.accept("%") {
		name = "%"
		c.space()
	}
	name += c.read(c.ncname)
	c.space()
	e.external = c.externalID(false)
	if !e.external {
		e.text = c.read(c.entityValue)
	} else if c.skip() && !strings.HasPrefix(name, "%") && c.accept("NDATA") {
		c.space()
		c.read(c.ncname)
	}
	if _, declared := c.dtd.entities[name]; !declared && c.err == nil {
		c.dtd.entities[name] = e
		c.err = c.spend(c.pos, len(name))
	}
}

// entityValue builds replacement text (§4.5): character references are
// resolved now, entity references when the entity is used.
func (p *parser) entityValue(start int) (string, int, error) {
	raw, end, err := p.quoted(start)
	var out strings.Builder
	for raw = p.lines(raw); err == nil; {
		i := strings.IndexAny(raw, "&%")
		if i < 0 {
			return out.String() + raw, end, nil
		}
		if raw[i] == '%' {
			return "", 0, p.fail(start, `"%" inside an entity's value in the internal subset`)
		}
		var text string
		var size int
		text, _, size, err = p.reference(raw[i:], start)
		if err == nil {
			if raw[i+1] != '#' {
				text = raw[i : i+size]
			}
			out.WriteString(raw[:i] + text)
			raw = raw[i+size:]
		}
	}
	return "", 0, err
}

func (c *cursor) contentModel() {
	c.expect("(")
	c.skip()
	if c.accept("#PCDATA") {
		names := false
		for c.skip(); c.accept("|"); c.skip() {
			c.skip()
			c.name()
			names = true
		}
		c.expect(")")
		c.require(c.accept("*") || !names, `"*"`)
		return
	}
	separators := []byte{0} // of each open group, once known
	for c.err == nil {
		for c.skip(); c.accept("("); c.skip() {
			separators = append(separators, 0)
			if len(separators) > c.opts.Limits.Depth {
				c.err = c.wrap(c.pos, c.opts.Limits.TooDeep())
			}
		}
		c.name()
		for {
			_ = c.accept("?") || c.accept("*") || c.accept("+")
			if len(separators) == 0 {
				return
			}
			c.skip()
			if !c.accept(")") {
				break
			}
			separators = separators[:len(separators)-1]
		}
		switch sep := &separators[len(separators)-1]; {
		case *sep != ',' && c.accept("|"):
			*sep = '|'
		case *sep != '|' && c.accept(","):
			*sep = ','
		default:
			c.require(false, `the group's separator or ")"`)
		}
	}
}

func (c *cursor) attlistDecl() {
	c.space()
	element := c.name()
	list := c.dtd.attlists[element.QName()]
	if list == nil {
		list = &attlist{types: map[event.Name]string{}}
		c.dtd.attlists[element.QName()] = list
	}
	for c.err == nil && c.skip() && !strings.HasPrefix(c.s[c.pos:], ">") {
		a := event.Attr{Name: c.name()}
		c.space()
		kind := c.attributeType()
		c.space()
		defaulted := !c.accept("#REQUIRED") && !c.accept("#IMPLIED")
		if defaulted {
			if c.accept("#FIXED") {
				c.space()
			}
			a.Value = typed(kind, c.read(c.value))
		}
		if _, declared := list.types[a.Name]; !declared && c.err == nil {
			list.types[a.Name] = kind
			if defaulted {
				list.defaults = append(list.defaults, a)
			}
			c.err = c.spend(c.pos, 64)
		}
	}
	if c.err == nil {
		c.err = c.spend(c.pos, 64)
	}
}

func (c *cursor) attributeType() string {
	for _, kind := range [...]string{"CDATA", "IDREFS", "IDREF", "ID", "ENTITY", "ENTITIES", "NMTOKENS", "NMTOKEN"} {
		if c.accept(kind) {
			return kind
		}
	}
	notation := c.accept("NOTATION")
	if notation {
		c.space()
	}
	c.expect("(")
	for more := true; more && c.err == nil; more = c.accept("|") {
		c.skip()
		if notation {
			c.read(c.ncname)
		} else {
			start := c.pos
			for c.pos = xmlchar.TokenEnd(c.s, c.pos); c.accept(":"); {
				c.pos = xmlchar.TokenEnd(c.s, c.pos)
			}
			c.require(c.pos > start, "a name token")
		}
		c.skip()
	}
	c.expect(")")
	return "enumeration"
}

// typed finishes the normalisation of a value whose attribute has the given type (§3.3.3).
func typed(kind, value string) string {
	if kind == "" || kind == "CDATA" || !strings.Contains(value, " ") {
		return value
	}
	var b strings.Builder
	b.Grow(len(value))
	for token := range strings.FieldsFuncSeq(value, func(r rune) bool { return r == ' ' }) {
		if b.Len() > 0 {
			b.WriteByte(' ')
		}
		b.WriteString(token)
	}
	return b.String()
}

// applyAttlist adds default attributes and normalises values by their type (§3.3).
func (p *parser) applyAttlist(at int, f *frame) error {
	list := p.dtd.attlists[f.qname]
	if list == nil {
		return nil
	}
	given := make(map[event.Name]bool, len(f.Attrs))
	for i, a := range f.Attrs {
		given[a.Name] = true
		f.Attrs[i].Value = typed(list.types[a.Name], a.Value)
		f.Attrs[i].DeclaredID = list.types[a.Name] == "ID"
	}
	for i, d := range f.Decls {
		name := event.Name{Prefix: "xmlns", Local: d.Prefix}
		if d.Prefix == "" {
			name = event.Name{Local: "xmlns"}
		}
		given[name] = true
		f.Decls[i].URI = typed(list.types[name], d.URI)
	}
	for _, a := range list.defaults {
		if given[a.Name] {
			continue
		}
		a.DeclaredID = list.types[a.Name] == "ID"
		f.Attrs = append(f.Attrs, a)
		err := p.spend(at, len(a.Prefix)+len(a.Local)+len(a.Value))
		if err == nil && (a.Prefix == "xmlns" || a.QName() == "xmlns") {
			err = p.declare(at, &f.Element)
		}
		if err != nil {
			return err
		}
	}
	if len(f.Attrs) > p.opts.Limits.Attributes {
		return p.wrap(at, p.opts.Limits.TooManyAttributes())
	}
	return nil
}
