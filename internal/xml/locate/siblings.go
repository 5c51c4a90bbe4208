package locate

import (
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

// fewNames is the most distinct names that a scan searches faster than a map.
const fewNames = 16

// siblings counts the children of one element, by name.
type siblings struct {
	all, signatures int
	names           []nameCount
	// Past fewNames these take over: the first namespace of each local name, and the others.
	groups map[string]*tally
	others map[[2]string]*int
}

type tally struct {
	space     string
	same      int // with this expanded name
	namesakes int // with this local name; only its first tally counts them
}

type nameCount struct {
	tally
	local string
	group int // the first entry with this local name
}

func (s *siblings) reset() {
	s.all = 0
	s.signatures = 0
	s.names = s.names[:0]
	if s.groups != nil {
		s.groups = nil
		s.others = nil
	}
}

// count labels the next child, but for its level.
func (s *siblings) count(name *event.Name, l *label) {
	same, namesakes := s.counters(name)
	s.all++
	*same++
	*namesakes++
	l.index = *same
	l.Order = s.all - s.signatures
	l.Rank = *namesakes
	if name.Local == "Signature" {
		l.Rank -= s.signatures
		if name.IsSignature() {
			s.signatures++
			l.Order, l.Rank = s.signatures, s.signatures
			l.child, l.position = s.all-s.signatures+1, *namesakes
			return
		}
	}
	l.child, l.position = l.Order, l.Rank
}

// counters returns the counts of the siblings with name's expanded name, and with its local name.
func (s *siblings) counters(name *event.Name) (same, namesakes *int) {
	if s.groups != nil {
		return s.lookup(name)
	}
	group := len(s.names)
	for i := range s.names {
		n := &s.names[i]
		if n.local != name.Local {
			continue
		}
		group = n.group
		if n.space == name.Space {
			return &n.same, &s.names[group].namesakes
		}
	}
	if len(s.names) == fewNames {
		s.moveToMaps()
		return s.lookup(name)
	}
	s.names = append(s.names, nameCount{})
	n := &s.names[len(s.names)-1]
	n.space = name.Space
	n.local = name.Local
	n.group = group
	return &n.same, &s.names[group].namesakes
}

func (s *siblings) moveToMaps() {
	s.groups = map[string]*tally{}
	s.others = map[[2]string]*int{}
	for i := range s.names {
		if n := &s.names[i]; n.group == i {
			s.groups[n.local] = &n.tally
		} else {
			s.others[[2]string{n.local, n.space}] = &n.same
		}
	}
}

// lookup copies the names that it keeps, or each would keep a block of input alive.
func (s *siblings) lookup(name *event.Name) (same, namesakes *int) {
	group := s.groups[name.Local]
	if group == nil {
		group = &tally{space: name.Space}
		s.groups[strings.Clone(name.Local)] = group
	}
	if group.space == name.Space {
		return &group.same, &group.namesakes
	}
	same = s.others[[2]string{name.Local, name.Space}]
	if same == nil {
		same = new(int)
		s.others[[2]string{strings.Clone(name.Local), name.Space}] = same
	}
	return same, &group.namesakes
}
