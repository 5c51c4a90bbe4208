package parse

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// text consumes one piece of character data.
func (p *parser) text() error {
	s := p.s
	start := p.i
	i := textEnd(s, start)
	if i == len(s) && !p.eof {
		i = holdBack(s, start)
		if i == start {
			return errShort
		}
	}
	if i > start {
		p.i = i
		return p.h.Text(s[start:i], true)
	}
	switch s[i] {
	case '>':
		if strings.HasSuffix(s[:i], "]]") {
			return p.fail(i-2, `"]]>" in text`).try(`write it as ]]&gt;`)
		}
	case '&':
		return p.textReference()
	case '\r':
		if len(p.entities) > 0 {
			break
		}
		if i+1 == len(s) && !p.eof {
			return errShort
		}
		p.i++
		if strings.HasPrefix(s[i+1:], "\n") {
			return nil
		}
		return p.h.Text("\n", true)
	}
	p.i++
	return p.h.Text(s[i:i+1], false)
}

// holdBack returns the end of s short of what may begin a "]]>" or a CR LF.
func holdBack(s string, start int) int {
	rest := strings.TrimSuffix(s[start:], "\r")
	return start + len(strings.TrimSuffix(strings.TrimSuffix(rest, "]"), "]"))
}

// cdata consumes a CDATA section, or as much of it as the window holds.
func (p *parser) cdata() error {
	text, _, closed := strings.Cut(p.s[p.i:], "]]>")
	if closed {
		p.i += len(text) + len("]]>")
		p.inCDATA = false
	} else {
		text = p.s[p.i:holdBack(p.s, p.i)]
		if text == "" || p.eof {
			return errShort
		}
		p.i += len(text)
	}
	if text == "" {
		return nil
	}
	return p.h.Text(p.lines(text), false)
}

func (p *parser) textReference() error {
	start := p.i
	if end := referenceEnd(p.s, start); end == len(p.s) && !p.eof {
		return errShort
	}
	text, name, size, err := p.reference(p.s[start:], start)
	if err != nil {
		return err
	}
	if p.tooLong(start + size) {
		return p.tokenTooLong()
	}
	p.i += size
	if name == "" {
		return p.h.Text(text, false)
	}
	return p.expand(name, start, func(text string) error {
		floor := p.floor
		p.floor = p.depth
		err := p.within(text, p.content)
		if err == nil && p.depth > p.floor {
			err = p.fail(0, "an element is not closed")
		}
		p.floor = floor
		return err
	})
}

// within runs read with text in place of the window.
func (p *parser) within(text string, read func() error) error {
	s, i, eof := p.s, p.i, p.eof
	p.s, p.i, p.eof = text, 0, true
	err := read()
	p.s, p.i, p.eof = s, i, eof
	return err
}

// referenceEnd returns where the ";" of the reference at s[i] should be.
func referenceEnd(s string, i int) int {
	if strings.HasPrefix(s[i+1:], "#") {
		i++
	}
	return xmlchar.TokenEnd(s, i+1)
}

// reference reads the reference that s begins with. It returns its text, or
// else the name of an entity that is not predefined.
func (p *parser) reference(s string, at int) (text, name string, size int, err error) {
	end := referenceEnd(s, 0)
	name = s[1:end]
	size = end + 1
	if end == len(s) || s[end] != ';' || !strings.HasPrefix(name, "#") && !xmlchar.IsName(name) {
		return "", "", 0, p.fail(at, `"&" begins no entity or character reference`).try("write it as &amp;")
	}
	switch name {
	case "amp":
		return "&", "", size, nil
	case "lt":
		return "<", "", size, nil
	case "gt":
		return ">", "", size, nil
	case "quot":
		return `"`, "", size, nil
	case "apos":
		return "'", "", size, nil
	}
	if name[0] != '#' {
		return "", name, size, nil
	}
	digits, base := name[1:], 10
	if hex, ok := strings.CutPrefix(digits, "x"); ok {
		digits, base = hex, 16
	}
	code, err := strconv.ParseUint(digits, base, 31)
	if err != nil || !xmlchar.IsChar(rune(code)) {
		return "", "", 0, p.fail(at, fmt.Sprintf("&%.20s; is not a character that XML allows", name))
	}
	return string(rune(code)), "", size, nil
}

// maxEntityNesting bounds the parser's recursion.
const maxEntityNesting = 40

// expand runs read on an entity's replacement text. A parameter entity's name begins with "%".
func (p *parser) expand(name string, at int, read func(text string) error) error {
	var e entity
	var declared bool
	if p.dtd != nil {
		e, declared = p.dtd.entities[name]
	}
	switch {
	case !declared:
		return p.fail(at, fmt.Sprintf("the entity %.80s is not declared", name)).
			try("an external DTD is never read; write the character itself or a reference such as &#160;")
	case e.external:
		return p.fail(at, "the entity "+name+" is external, and nothing outside the document is ever read")
	case slices.Contains(p.entities, name):
		return p.fail(at, "the entity "+name+" refers to itself")
	case len(p.entities) == maxEntityNesting:
		return p.fail(at, fmt.Sprintf("entities are nested more than %d deep", maxEntityNesting))
	}
	if err := p.spend(at, len(e.text)); err != nil {
		return err
	}
	if len(p.entities) == 0 {
		p.entityAt = p.offset(at)
	}
	p.entities = append(p.entities, name)
	err := read(e.text)
	p.entities = p.entities[:len(p.entities)-1]
	return err
}

// expansionCost is what an expansion counts as beside its text, so that even an empty one has a cost.
const expansionCost = 8

// spend counts text that the DTD adds to the document.
func (p *parser) spend(at, size int) error {
	p.expanded += size + expansionCost
	if p.expanded > p.opts.Limits.EntityBytes {
		const what = "bytes from entities and default attributes"
		return p.wrap(at, &limit.Error{Name: "EntityBytes", What: what, Max: p.opts.Limits.EntityBytes})
	}
	return nil
}
