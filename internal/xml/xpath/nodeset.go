package xpath

import "slices"

// A state says what of a node is in a set.
type state uint8

const (
	nodeIn         state = 1 << iota
	allNamespaces        // an element's namespace nodes all are
	someNamespaces       // those listed in NodeSet.some are

	anyNamespaces = allNamespaces | someNamespaces
	wholly        = nodeIn | allNamespaces
)

// A NodeSet is a set of one document's nodes, which can only shrink. After an
// error, or an ordinal that the document lacks, it is empty and every method
// that can returns that error.
type NodeSet struct {
	doc    *Document
	first  int32   // the place that states[0] stands for
	states []state // allNamespaces is meaningless on other nodes than elements
	some   map[int32][]int32
	err    error
}

// Subtree returns the element of that ordinal with all its descendants, their
// attribute and namespace nodes, and if asked their comments. Ordinal -1 stands
// for the whole document.
func (d *Document) Subtree(ordinal int, comments bool) *NodeSet {
	s := &NodeSet{doc: d}
	if ordinal != -1 {
		if s.first, s.err = d.element(ordinal); s.err != nil {
			return s
		}
	}
	s.states = make([]state, d.nodes[s.first].end-s.first)
	for i := range s.states {
		if comments || d.nodes[int(s.first)+i].kind != commentNode {
			s.states[i] = wholly
		}
	}
	return s
}

// Remove drops the subtree of the element of that ordinal.
func (s *NodeSet) Remove(ordinal int) {
	i, err := s.doc.element(ordinal)
	if err != nil {
		s.spoil(err)
		return
	}
	clear(s.span(i, s.doc.nodes[i].end))
}

// Lacks reports whether the set holds nothing of the subtree of that element.
func (s *NodeSet) Lacks(ordinal int) bool {
	i, err := s.doc.element(ordinal)
	return err != nil || !slices.ContainsFunc(s.span(i, s.doc.nodes[i].end), func(st state) bool { return st&nodeIn != 0 })
}

// LacksOwn reports whether the set holds neither the element of that ordinal,
// nor its attributes, nor a child that is not an element.
func (s *NodeSet) LacksOwn(ordinal int) bool {
	d := s.doc
	el, err := d.element(ordinal)
	if err != nil || s.state(el)&nodeIn != 0 {
		return false
	}
	for i := el + 1; i < d.nodes[el].end; i = d.nodes[i].end {
		if d.nodes[i].kind != elementNode && s.state(i)&nodeIn != 0 {
			return false
		}
	}
	return true
}

// Whole reports whether the set holds the element of that ordinal, its
// attributes, its own text and processing instructions, and the namespace nodes
// that its name and attributes use. That of xml, which is never written, does
// not count.
func (s *NodeSet) Whole(ordinal int) bool {
	d := s.doc
	el, err := d.element(ordinal)
	if err != nil || s.state(el)&nodeIn == 0 {
		return false
	}
	for i := el + 1; i < d.nodes[el].end; i = d.nodes[i].end {
		if k := d.nodes[i].kind; k != elementNode && k != commentNode && s.state(i)&nodeIn == 0 {
			return false
		}
	}
	if s.state(el)&allNamespaces != 0 {
		return true
	}
	held := map[symbol]bool{xmlSymbol: true}
	if s.state(el)&someNamespaces != 0 {
		for _, b := range s.some[el] {
			held[d.bindings[b].prefix] = true
		}
	}
	for i := el; i < d.nodes[el].from; i++ {
		if n := d.name(at(i)); n.space != emptySymbol && !held[n.prefix] {
			return false
		}
	}
	return true
}

func (s *NodeSet) spoil(err error) {
	if s.err == nil && err != nil {
		s.err = err
		s.states = nil
		s.some = nil
	}
}

// run calls work with an evaluator, and returns the error that ended it.
func (s *NodeSet) run(b *Budget, work func(*evaluator)) (err error) {
	if s.err != nil {
		return s.err
	}
	defer catch(&err)
	work(newEvaluator(s.doc, b))
	return nil
}

func (s *NodeSet) end() int32 { return s.first + int32(len(s.states)) }

// span returns the states of those places from i up to end that s can hold.
func (s *NodeSet) span(i, end int32) []state {
	i = max(i, s.first)
	end = min(end, s.end())
	if i >= end {
		return nil
	}
	return s.states[i-s.first : end-s.first]
}

func (s *NodeSet) state(i int32) state {
	if i < s.first || i >= s.end() {
		return 0
	}
	return s.states[i-s.first]
}

func (s *NodeSet) has(r ref) bool {
	switch st := s.state(r.index()); {
	case !r.isNamespace():
		return st&nodeIn != 0
	case st&someNamespaces != 0:
		_, found := slices.BinarySearch(s.some[r.index()], r.binding())
		return found
	default:
		return st&allNamespaces != 0
	}
}

// namespaces returns an element's namespace nodes in s, as ascending bindings.
func (s *NodeSet) namespaces(e *evaluator, element int32) []int32 {
	switch s.state(element) & anyNamespaces {
	case allNamespaces:
		return e.inScope(element)
	case someNamespaces:
		return s.some[element]
	}
	return nil
}

// setNamespaces makes a copy of bindings the element's namespace nodes in s.
func (s *NodeSet) setNamespaces(e *evaluator, element int32, bindings []int32) {
	st := &s.states[element-s.first]
	*st &^= anyNamespaces
	switch {
	case len(bindings) == 0:
	case len(bindings) == len(e.inScope(element)):
		*st |= allNamespaces
	default:
		e.allocate(2*mapEntryBytes + indexBytes*len(bindings))
		if s.some == nil {
			s.some = map[int32][]int32{}
		}
		s.some[element] = slices.Clone(bindings)
		*st |= someNamespaces
	}
}
