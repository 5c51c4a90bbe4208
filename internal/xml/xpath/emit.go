package xpath

import (
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

// Emit replays the set in document order, ending each StartPart with an End. An
// element and its part stay unchanged until then, and h must not change them.
func (s *NodeSet) Emit(h event.SubsetHandler, b *Budget) error {
	return s.run(b, func(e *evaluator) {
		(&emitter{evaluator: e, set: s, h: h}).emit()
	})
}

type emitter struct {
	*evaluator
	set    *NodeSet
	h      event.SubsetHandler
	frames []*frame // the first depth are open, the others await reuse
	depth  int
	chain  []int32
}

type frame struct {
	place int32
	el    event.Element
	part  event.Part
}

const (
	frameBytes = 320
	attrBytes  = 2 * 72 // in the element and in its part
	pairBytes  = 32
)

func must(err error) {
	if err != nil {
		fail(err)
	}
}

func (m *emitter) emit() {
	d := m.doc
	s := m.set
	m.spend(1 + len(s.states)/sweptPerUnit)
	root := int32(-1)
	if len(d.elements) > 0 {
		root = d.elements[0]
	}
	for i := s.first; i < s.end(); i++ {
		n := &d.nodes[i]
		st := s.states[i-s.first]
		switch {
		case n.kind == elementNode && (st != 0 || i == root):
			m.enter(i)
		case i == s.first && i > 0:
			m.enter(root)
		case st&nodeIn != 0 && n.kind != rootNode:
			m.enter(n.parent)
			m.leaf(i)
		}
	}
	m.enter(0)
}

// enter ends and starts elements until the one at place is the innermost open.
// Place 0 ends them all.
func (m *emitter) enter(place int32) {
	var open int32
	for ; m.depth > 0; m.depth-- {
		f := m.frames[m.depth-1]
		if f.place <= place && place < m.doc.nodes[f.place].end {
			open = f.place
			break
		}
		must(m.h.End(&f.el))
	}
	m.chain = m.chain[:0]
	for ; place != open; place = m.doc.nodes[place].parent {
		m.chain = append(m.chain, place)
	}
	for _, i := range slices.Backward(m.chain) {
		m.start(i)
	}
}

func (m *emitter) start(place int32) {
	if m.depth == len(m.frames) {
		m.allocate(frameBytes)
		m.frames = append(m.frames, new(frame))
	}
	d := m.doc
	f := m.frames[m.depth]
	f.place = place
	f.el = event.Element{
		Name: d.eventName(at(place)), Attrs: f.el.Attrs[:0], Decls: f.el.Decls[:0],
		AttrsEnd: -1, Close: -1, End: -1,
	}
	f.part = event.Part{Visible: m.set.has(at(place)), Attrs: f.part.Attrs[:0], Namespaces: f.part.Namespaces[:0]}
	if m.depth > 0 {
		f.el.Parent = &m.frames[m.depth-1].el
	}
	m.depth++
	m.spend(elementCost + (len(f.el.Prefix)+len(f.el.Local))/copiedPerUnit)

	from, to := d.attributes(at(place))
	m.allocate(attrBytes * max(int(to-from)-cap(f.el.Attrs), 0))
	f.el.Attrs = slices.Grow(f.el.Attrs, int(to-from))
	for i := from; i < to; i++ {
		a := event.Attr{Name: d.eventName(at(i)), Value: d.value(at(i)), DeclaredID: d.nodes[i].flag}
		m.spend(attrCost + (len(a.Prefix)+len(a.Local)+len(a.Value))/copiedPerUnit)
		f.el.Attrs = append(f.el.Attrs, a)
		if m.set.has(at(i)) {
			f.part.Attrs = append(f.part.Attrs, a)
		}
	}
	for i, end := d.declared(place); i < end; i++ {
		f.el.Decls = m.appendBinding(f.el.Decls, i)
	}
	for _, i := range m.set.namespaces(m.evaluator, place) {
		if d.bindings[i].prefix != xmlSymbol {
			f.part.Namespaces = m.appendBinding(f.part.Namespaces, i)
		}
	}
	must(m.h.StartPart(&f.el, &f.part))
}

// appendBinding charges for the length too: a set can make its consumer write
// one long namespace name on every element.
func (m *emitter) appendBinding(list []event.Binding, i int32) []event.Binding {
	b := m.doc.eventBinding(i)
	m.spend(1 + (len(b.Prefix)+len(b.URI))/copiedPerUnit)
	if len(list) == cap(list) {
		m.allocate(pairBytes * 2 * (len(list) + 1))
	}
	return append(list, b)
}

func (m *emitter) leaf(i int32) {
	n := &m.doc.nodes[i]
	text := m.doc.value(at(i))
	switch n.kind {
	case textNode:
		m.bulk(text)
		must(m.h.Text(text, n.flag))
	case commentNode:
		m.bulk(text)
		must(m.h.Comment(text))
	case procInstNode:
		target := m.doc.eventName(at(i)).Local
		m.spend(1 + (len(target)+len(text))/copiedPerUnit)
		must(m.h.ProcInst(target, text))
	}
}
