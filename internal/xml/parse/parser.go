package parse

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/charset"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// errShort means that the window ends inside a token. The token is parsed
// again from its start once the window has grown.
var errShort = errors.New("short window")

type parser struct {
	h    event.Handler
	opts *Options
	enc  charset.Encoding

	s    string // the window on the text
	i    int    // the first byte not yet consumed
	base int64  // the offset of s[0]
	eof  bool   // nothing follows s
	next func() (string, error)
	// before is the byte that precedes s[0].
	before byte

	open    []*frame // kept beyond depth, for reuse
	depth   int
	scope   event.Scope
	scratch []byte
	rooted  bool // the root's start tag has been seen
	inCDATA bool
	cdataAt int64 // where that section began

	dtd      *dtd
	entities []string // those being expanded, innermost last
	entityAt int64    // where the outermost of them is referred to
	floor    int      // the depth at which the innermost began
	expanded int
}

type frame struct {
	event.Element
	qname string
	scope int
}

var parsers = sync.Pool{New: func() any { return new(parser) }}

func newParser(h event.Handler, opts *Options) *parser {
	p := parsers.Get().(*parser)
	p.h = h
	p.opts = opts
	return p
}

// release keeps p's memory for another document, but nothing of this one.
func (p *parser) release() {
	for _, f := range p.open {
		f.Forget()
		f.qname = ""
	}
	p.scope.Reset()
	*p = parser{open: p.open[:0], scope: p.scope}
	parsers.Put(p)
}

// offset returns the place of s[i] in the text, or -1 inside an entity.
func (p *parser) offset(i int) int64 {
	if len(p.entities) > 0 {
		return -1
	}
	return p.base + int64(i)
}

// previous returns the last byte that has been consumed.
func (p *parser) previous() byte {
	if p.i == 0 {
		return p.before
	}
	return p.s[p.i-1]
}

func (p *parser) wrap(i int, err error) *Error {
	if n := len(p.entities); n > 0 {
		return &Error{offset: p.entityAt, Err: fmt.Errorf("in the entity %s: %w", p.entities[n-1], err)}
	}
	return &Error{offset: p.offset(i), Err: err}
}

func (p *parser) fail(i int, msg string) *Error { return p.wrap(i, errors.New(msg)) }

func (e *Error) try(hint string) *Error {
	e.Hint = hint
	return e
}

// expected reports that s[i] is not what, unless the window merely ends there.
func (p *parser) expected(i int, what string) error {
	if i >= len(p.s) {
		return errShort
	}
	found := []rune(p.s[i:min(i+4, len(p.s))])[0]
	return p.fail(i, fmt.Sprintf("expected %s but found %q", what, found))
}

// tooLong checks the size of the token that ends at s[end], so that the verdict
// does not depend on where a window happens to end.
func (p *parser) tooLong(end int) bool { return end-p.i > p.opts.Limits.TokenBytes }

func (p *parser) tokenTooLong() error {
	const what = "bytes in one tag, comment, instruction or DOCTYPE"
	return p.wrap(p.i, &limit.Error{Name: "TokenBytes", What: what, Max: p.opts.Limits.TokenBytes})
}

// grow at least doubles what is unconsumed, which keeps reparsing linear.
func (p *parser) grow() error {
	rest := p.s[p.i:]
	most := p.opts.Limits.TokenBytes
	if len(rest) > most {
		return p.tokenTooLong()
	}
	if p.opts.Context != nil && p.opts.Context.Err() != nil {
		return p.opts.Context.Err()
	}
	parts := make([]string, 0, 2)
	if rest != "" {
		parts = append(parts, rest)
	}
	for size := len(rest); size <= min(2*len(rest), most); {
		chunk, err := p.next()
		if err == io.EOF {
			p.eof = true
			break
		} else if err != nil {
			return err
		}
		parts = append(parts, chunk)
		size += len(chunk)
	}
	p.base += int64(p.i)
	p.before = p.previous()
	p.s = strings.Join(parts, "")
	p.i = 0
	return nil
}

func (p *parser) document() error {
	if err := p.content(); err != nil {
		return err
	}
	switch {
	case p.depth > 0:
		return p.fail(p.i, fmt.Sprintf("the file ends before the end tag of <%s>", p.open[p.depth-1].qname)).
			try("check that the file was copied whole")
	case !p.rooted && p.offset(p.i) == 0:
		return p.fail(p.i, "the file is empty")
	case !p.rooted:
		return p.fail(p.i, "the file has no root element")
	}
	return nil
}

// content consumes the document or an entity's replacement text.
func (p *parser) content() error {
	for {
		var err error
		expanded := p.expanded
		switch s, i := p.s, p.i; {
		case i >= len(s):
			if p.eof && !p.inCDATA {
				return nil
			}
			err = errShort
		case p.inCDATA:
			err = p.cdata()
		case s[i] != '<':
			if p.depth > 0 {
				err = p.text()
			} else {
				err = p.outside()
			}
		case i+1 == len(s):
			err = errShort
		case s[i+1] == '/':
			err = p.endTag()
		case s[i+1] == '!':
			err = p.declaration()
		case s[i+1] == '?':
			err = p.instruction()
		default:
			err = p.startTag()
		}
		if err == nil {
			continue
		}
		if err != errShort {
			return err
		}
		if p.eof {
			return p.unclosed()
		}
		p.expanded = expanded // the token's entities will be counted again
		if err := p.grow(); err != nil {
			return err
		}
	}
}

func (p *parser) unclosed() error {
	e := p.fail(p.i, "the markup that begins here is never closed").try("check that the file was copied whole")
	if p.inCDATA && len(p.entities) == 0 {
		e.offset = p.cdataAt
	}
	return e
}

func (p *parser) outside() error {
	i := skipSpace(p.s, p.i)
	switch {
	case i > p.i:
		p.i = i
		return nil
	case strings.HasPrefix(p.s[i:], "\uFEFF"):
		return p.fail(i, "a stray byte order mark").try("only one is allowed, as the file's first character")
	case p.rooted:
		return p.fail(i, "text after the root element")
	}
	return p.fail(i, "text before the root element: this is not XML, or something was put in front of it")
}

func skipSpace(s string, i int) int {
	for i < len(s) && xmlchar.IsSpace(s[i]) {
		i++
	}
	return i
}

// at reports whether word stands at s[i:], or errShort if it still might.
func (p *parser) at(i int, word string) (bool, error) {
	rest := p.s[i:]
	if len(rest) < len(word) && strings.HasPrefix(word, rest) {
		return false, errShort
	}
	return strings.HasPrefix(rest, word), nil
}

func (p *parser) declaration() error {
	for _, word := range [...]string{"<!--", "<![CDATA[", "<!DOCTYPE"} {
		found, err := p.at(p.i, word)
		switch {
		case err != nil:
			return err
		case !found:
		case word == "<!--":
			text, end, err := p.comment(p.i)
			if err != nil {
				return err
			}
			if p.tooLong(end) {
				return p.tokenTooLong()
			}
			if err := p.locateComment(end); err != nil {
				return err
			}
			p.i = end
			return p.h.Comment(text)
		case word == "<!DOCTYPE":
			return p.doctype()
		case p.depth == 0:
			return p.fail(p.i, "a CDATA section outside the root element")
		default:
			p.cdataAt = p.offset(p.i)
			p.inCDATA = true
			p.i += len(word)
			return nil
		}
	}
	return p.fail(p.i, `"<!" begins no comment, CDATA section or DOCTYPE`)
}

// locateComment tells a handler that asks for it of the comment that is about to be consumed.
func (p *parser) locateComment(end int) error {
	h, ok := p.h.(CommentLocator)
	if !ok {
		return nil
	}
	return h.CommentAt(p.offset(p.i), p.offset(end), p.previous() == ']' || p.previous() == '\r')
}

func (p *parser) comment(start int) (text string, end int, err error) {
	i := start + len("<!--")
	n := strings.Index(p.s[i:], "--")
	if n < 0 || i+n+2 == len(p.s) {
		return "", 0, errShort
	}
	if p.s[i+n+2] != '>' {
		return "", 0, p.fail(i+n, `"--" inside a comment`)
	}
	return p.lines(p.s[i : i+n]), i + n + 3, nil
}

func (p *parser) instruction() error {
	target, data, end, err := p.procInst(p.i)
	if err != nil {
		return err
	}
	if p.tooLong(end) {
		return p.tokenTooLong()
	}
	start := p.i
	p.i = end
	if target == "xml" {
		return p.xmlDeclaration(start, data)
	}
	return p.h.ProcInst(target, data)
}

func (p *parser) procInst(start int) (target, data string, end int, err error) {
	target, i, err := p.ncname(start + 2)
	if err != nil {
		return "", "", 0, err
	}
	n := strings.Index(p.s[i:], "?>")
	switch {
	case n < 0:
		err = errShort
	case n > 0 && !xmlchar.IsSpace(p.s[i]):
		err = p.expected(i, `white space or "?>"`)
	case target == "xml" && p.offset(start) == 0:
	case target == "xml" && !p.rooted:
		err = p.fail(start, "the XML declaration is not at the very start of the file").
			try("remove the blank lines, spaces or comments before it")
	case target == "xml":
		err = p.fail(start, "a second XML declaration").try("a file holds one document")
	case strings.EqualFold(target, "xml"):
		err = p.fail(start, "the instruction name "+target+" is reserved").try(`the declaration is spelled "<?xml"`)
	}
	if err != nil {
		return "", "", 0, err
	}
	return target, p.lines(p.s[skipSpace(p.s, i) : i+n]), i + n + 2, nil
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// lines normalises line ends (§2.11). An entity's were normalised where it was
// declared, so a CR in one came from a character reference, and stays.
func (p *parser) lines(s string) string {
	if len(p.entities) > 0 || strings.IndexByte(s, '\r') < 0 {
		return s
	}
	return lineEnds.Replace(s)
}
