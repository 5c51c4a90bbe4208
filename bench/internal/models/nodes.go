package models

import (
	"cmp"
	"crypto"
	"hash"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// A stack holds the unfinished hash inputs of the open elements, end to end, so
// that one buffer and one hash state serve a whole tree. CSR works the same way.
type stack struct {
	h     hash.Hash
	buf   []byte
	attrs []*event.Attr
}

// fold replaces what stands at from and after by its hash.
func (s *stack) fold(from int) {
	s.h.Reset()
	s.h.Write(s.buf[from:])
	s.buf = s.h.Sum(s.buf[:from])
}

// sorted returns el's attributes in the order of their expanded names.
func (s *stack) sorted(el *event.Element) []*event.Attr {
	s.attrs = s.attrs[:0]
	for i := range el.Attrs {
		s.attrs = append(s.attrs, &el.Attrs[i])
	}
	if len(s.attrs) > 1 {
		slices.SortFunc(s.attrs, func(a, b *event.Attr) int {
			if a.Space == b.Space {
				return cmp.Compare(a.Local, b.Local)
			}
			return cmp.Compare(string(appendName(nil, &a.Name)), string(appendName(nil, &b.Name)))
		})
	}
	return s.attrs
}

// appendName appends the expanded name, in UTF-8.
func appendName(buf []byte, n *event.Name) []byte {
	if n.Space != "" {
		buf = append(append(buf, n.Space...), ':')
	}
	return append(buf, n.Local...)
}

// Rules are a model that hashes node by node. The outermost end leaves the digest on the stack.
type rules interface {
	start(s *stack, el *event.Element)
	end(s *stack)
	text(s *stack, text string)
	procInst(s *stack, target, data string)
}

// nodes turns events into nodes: comments are dropped, and adjoining texts joined.
type nodes struct {
	stack
	rules   rules
	pending string
}

func byNodes(h crypto.Hash, r rules) Digest {
	n := &nodes{stack: stack{h: h.New()}, rules: r}
	return func(s Subject) ([]byte, error) {
		n.buf = n.buf[:0]
		n.pending = ""
		err := tree.Subtree{Element: s.Target}.Emit(n)
		return n.buf, err
	}
}

func (n *nodes) flush() {
	if n.pending != "" {
		n.rules.text(&n.stack, n.pending)
		n.pending = ""
	}
}

func (n *nodes) Start(el *event.Element) error {
	n.flush()
	n.rules.start(&n.stack, el)
	return nil
}

func (n *nodes) End(*event.Element) error {
	n.flush()
	n.rules.end(&n.stack)
	return nil
}

func (n *nodes) Text(text string, _ bool) error {
	n.pending += text // no copy for a text in one piece
	return nil
}

func (n *nodes) Comment(string) error { return nil }

func (n *nodes) ProcInst(target, data string) error {
	n.flush()
	n.rules.procInst(&n.stack, target, data)
	return nil
}

func pop[T any](list *[]T) T {
	last := (*list)[len(*list)-1]
	*list = (*list)[:len(*list)-1]
	return last
}

type idle struct{}

func (idle) Start(*event.Element) error    { return nil }
func (idle) End(*event.Element) error      { return nil }
func (idle) Text(string, bool) error       { return nil }
func (idle) Comment(string) error          { return nil }
func (idle) ProcInst(string, string) error { return nil }
