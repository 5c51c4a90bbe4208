package models

import (
	"crypto"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// inclusive is CSR's default, so all three models over canonical XML read the same octets.
var inclusive = c14n.Method{Kind: c14n.V11}

// newFlat is an ordinary signature's digest: one hash of the canonical form.
func newFlat(h crypto.Hash) Digest {
	state := h.New()
	sink := c14n.FlatHash(state)
	var sum []byte
	return func(s Subject) ([]byte, error) {
		state.Reset()
		err := c14n.Copy(sink, tree.Subtree{Element: s.Target}, c14n.Options{Method: inclusive})
		sum = state.Sum(sum[:0])
		return sum, err
	}
}

// qiao hashes each part of an element, and then the parts' digests. A part is a
// run of the canonical form that ends with a child element, or with the end tag.
type qiao struct {
	stack
	depth int
}

func newQiao(h crypto.Hash) Digest {
	q := &qiao{stack: stack{h: h.New()}}
	return func(s Subject) ([]byte, error) {
		q.h.Reset()
		q.buf = q.buf[:0]
		q.depth = 0
		err := c14n.Copy(q, tree.Subtree{Element: s.Target}, c14n.Options{Method: inclusive, Marks: true})
		q.fold(0)
		return q.buf, err
	}
}

func (q *qiao) Write(block []byte, marks []c14n.Mark) error {
	from := 0
	for _, mark := range marks {
		if mark&1 == 0 {
			q.depth++
			continue
		}
		q.depth--
		if q.depth <= 1 {
			to := int(mark >> 1)
			q.h.Write(block[from:to])
			q.buf = q.h.Sum(q.buf)
			from = to
			q.h.Reset()
		}
	}
	q.h.Write(block[from:])
	return nil
}
