package models

import "github.com/xmlcsr/xmlcsr/internal/xml/event"

// devanbu is f(v) = h(v ‖ f(v1) ‖ … ‖ f(vk)), one hash for each node. The paper
// leaves v open: here it is the node's type in one byte, then its name and a
// zero byte if it has a name, then its value, in UTF-8.
type devanbu struct{ open []int }

func (d *devanbu) start(s *stack, el *event.Element) {
	d.open = append(d.open, len(s.buf))
	s.buf = append(appendName(append(s.buf, elementNode), &el.Name), 0)
	for _, a := range s.sorted(el) {
		at := len(s.buf)
		s.buf = append(append(appendName(append(s.buf, attrNode), &a.Name), 0), a.Value...)
		s.fold(at)
	}
}

func (d *devanbu) end(s *stack) { s.fold(pop(&d.open)) }

func (d *devanbu) text(s *stack, text string) {
	at := len(s.buf)
	s.buf = append(append(s.buf, textNode), text...)
	s.fold(at)
}

func (d *devanbu) procInst(s *stack, target, data string) {
	at := len(s.buf)
	s.buf = append(append(append(append(s.buf, procInstNode), target...), 0), data...)
	s.fold(at)
}

// bertino is
//
//	attribute  h(h(value) ‖ h(name))
//	element    h(h(content) ‖ h(name) ‖ children's digests)
//
// where content is all of the element's own text, and the children are its
// attributes and then its elements. The model has no processing instructions.
type bertino struct {
	noAttributes bool // as the paper's prose has it, against its formula
	open         []bertinoElement
	content      []byte // of the open elements, end to end
}

type bertinoElement struct{ from, content int }

func (b *bertino) start(s *stack, el *event.Element) {
	b.open = append(b.open, bertinoElement{len(s.buf), len(b.content)})
	s.buf = append(s.buf, make([]byte, s.h.Size())...) // room for h(content)
	foldName(s, &el.Name)
	if b.noAttributes {
		return
	}
	for _, a := range s.sorted(el) {
		at := len(s.buf)
		s.buf = append(s.buf, a.Value...)
		s.fold(at)
		foldName(s, &a.Name)
		s.fold(at)
	}
}

func foldName(s *stack, n *event.Name) {
	at := len(s.buf)
	s.buf = appendName(s.buf, n)
	s.fold(at)
}

func (b *bertino) end(s *stack) {
	el := pop(&b.open)
	s.h.Reset()
	s.h.Write(b.content[el.content:])
	s.h.Sum(s.buf[:el.from]) // into its room
	b.content = b.content[:el.content]
	s.fold(el.from)
}

func (b *bertino) text(_ *stack, text string) { b.content = append(b.content, text...) }

func (b *bertino) procInst(*stack, string, string) {}
