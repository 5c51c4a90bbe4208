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
	last            int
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
	s.all, s.signatures, s.last, s.names = 0, 0, 0, s.names[:0]
	if s.groups != nil {
		s.groups, s.others = nil, nil
	}
}

// count labels the next child, but for its level.
func (s *siblings) count(name *event.Name, l *label) {
	var same, namesakes *int
	if s.last < len(s.names) && name.Is(s.names[s.last].space, s.names[s.last].local) || s.groups == nil && s.list(name) {
		n := &s.names[s.last]
		same, namesakes = &n.same, &s.names[n.group].namesakes
	} else {
		same, namesakes = s.lookup(name)
	}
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
			l.child, l.position = s.all, *namesakes
			return
		}
	}
	l.child, l.position = l.Order, l.Rank
}

// list makes s.last the entry of name, or else moves the full list into the maps.
func (s *siblings) list(name *event.Name) bool {
	group := len(s.names)
	for i := range s.names {
		if n := &s.names[i]; n.local == name.Local {
			if group = n.group; n.space == name.Space {
				s.last = i
				return true
			}
		}
	}
	if s.last = len(s.names); s.last < fewNames {
		s.names = append(s.names, nameCount{tally{space: name.Space}, name.Local, group})
		return true
	}
	s.groups, s.others = map[string]*tally{}, map[[2]string]*int{}
	for i := range s.names {
		if n := &s.names[i]; n.group == i {
			s.groups[n.local] = &n.tally
		} else {
			s.others[[2]string{n.local, n.space}] = &n.same
		}
	}
	return false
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
	if same = s.others[[2]string{name.Local, name.Space}]; same == nil {
		same = new(int)
		s.others[[2]string{strings.Clone(name.Local), name.Space}] = same
	}
	return same, &group.namesakes
}
