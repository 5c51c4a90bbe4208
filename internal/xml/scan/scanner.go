// Package scan is the engine's reading half. Callers state all that they want
// from a document (nodes, digests, octets, its signatures), and one pass over
// its events, from a parser or a tree, produces it all.
package scan

import (
	"cmp"
	"crypto"
	"io"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
)

// A Scanner serves requests on one document, and remembers the answers.
type Scanner struct {
	Source event.Source
	IDs    locate.IDNames
	Budget *Budget

	// Elements and Size describe the document, once a pass has read it.
	Elements int
	Size     int64
	// Prolog is set if there are instructions outside the root.
	Prolog bool

	matches map[locate.Key]*Match
	pending []*Match
}

// MaxPlaces is how many of the nodes that a query finds a Match lists.
const MaxPlaces = 1024

// A Match is what a query found.
type Match struct {
	Query  locate.Query
	Count  int
	Places []*locate.Place // the first MaxPlaces

	each   func(*locate.Place)
	jobs   []*Job // for the next pass
	queued bool

	// The shared jobs. Most nodes have one, and a map costs.
	first  *Job
	others map[Spec]*Job
}

// An Omission says which elements a job leaves out, with all that is inside them.
type Omission struct {
	Signature    int    // the ds:Signature with this number in the document, from 1
	Around       bool   // that signature even if the node is inside it, so that nothing remains
	Element      int    // the element with this ordinal, plus one
	Space, Local string // every element of this name
}

// Merge adds other to o, and reports whether one Omission can say both.
func (o *Omission) Merge(other Omission) bool {
	merged := Omission{cmp.Or(o.Signature, other.Signature), o.Around || other.Around, cmp.Or(o.Element, other.Element), o.Space, o.Local}
	if o.Local == "" {
		merged.Space, merged.Local = other.Space, other.Local
	}
	*o = merged
	return (other.Signature == 0 || other.Signature == o.Signature) && (other.Element == 0 || other.Element == o.Element) &&
		(other.Local == "" || other.Local == o.Local && other.Space == o.Space)
}

// A Spec says what to make of a node.
type Spec struct {
	Method   c14n.Method
	TextOnly bool // the text, in place of the canonical form
	Omit     Omission
	Hash     crypto.Hash // 0 for none
	Tree     bool        // CI's tree hash, in place of a flat one
	Keep     int         // how many octets to keep at most
}

// A Job is a Spec applied to the first node that a query finds.
type Job struct {
	Spec
	Match *Match

	// For a job passed to Add.
	Output io.Writer
	Skip   []cover.Hole // more elements to leave out; the job consumes it

	Sum      []byte
	Octets   []byte
	Overflow bool // there were more than Keep octets, and Octets is nil
	Holes    []cover.Hole

	budget   *Budget
	writer   *c14n.Writer
	digester c14n.Digester
}

// Find asks for the nodes that q finds.
func (s *Scanner) Find(q locate.Query) *Match {
	m := s.matches[q.Key]
	if m == nil {
		m = &Match{Query: q}
		put(&s.matches, q.Key, m)
		s.queue(m)
	}
	return m
}

// Each asks for visit to be called with every node that q finds, once it has ended.
func (s *Scanner) Each(q locate.Query, visit func(*locate.Place)) {
	s.queue(&Match{Query: q, each: visit})
}

func (s *Scanner) queue(m *Match) {
	if !m.queued {
		m.queued, s.pending = true, append(s.pending, m)
	}
}

// Job asks for spec to be applied to q's node. Equal requests share the work.
func (s *Scanner) Job(q locate.Query, spec Spec) *Job {
	m := s.Find(q)
	if m.first == nil {
		m.first = s.Add(q, &Job{Spec: spec})
	}
	if m.first.Spec == spec {
		return m.first
	}
	if m.others[spec] == nil {
		put(&m.others, spec, s.Add(q, &Job{Spec: spec}))
	}
	return m.others[spec]
}

// Add asks for a job that is not shared, and returns it.
func (s *Scanner) Add(q locate.Query, j *Job) *Job {
	j.Match = s.Find(q)
	j.Match.jobs = append(j.Match.jobs, j)
	s.queue(j.Match)
	return j
}

// Run answers all open requests, in one pass; with none, it reads nothing.
// After an error the Scanner is of no more use.
func (s *Scanner) Run() error {
	if len(s.pending) == 0 {
		return nil
	}
	return s.run(nil)
}

// Survey is Run, and fills in survey on the same pass.
func (s *Scanner) Survey(survey *Survey) error { return s.run(survey) }
