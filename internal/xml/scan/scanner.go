// Package scan is the engine's reading half. Callers state all that they want
// from a document (nodes, digests, octets, its signatures), and one pass over
// its events, from a parser or a tree, produces it all.
package scan

import (
	"cmp"
	"crypto"
	"io"
	"maps"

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
	// PassedOver has the ordinals of the signatures that are not checked. Once a pass has run, set it with PassOver.
	PassedOver map[int]bool

	// Elements and Size describe the document, once a pass has read it.
	Elements int
	Size     int64
	// Prolog is set if there are instructions outside the root.
	Prolog bool

	matches map[locate.Key]*Match
	pending []*Match
	trees   []*RedactableTree
}

// MaxPlaces is how many of the nodes that a query finds a Match lists.
const MaxPlaces = 1024

// A Match is what a query found.
type Match struct {
	Query  locate.Query
	Count  int
	Places []*locate.Place // the first MaxPlaces
	// Last is the ordinal of the last of them. InSignatures counts those that are signatures, or are in one.
	Last, InSignatures int

	each    func(*locate.Place)
	onStart func(*locate.Place) error
	jobs    []*Job // for the next pass
	queued  bool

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
	Cosignatures bool   // every ds:Signature that is a child of the root
}

// Merge adds other to o, and reports whether one Omission can say both.
func (o *Omission) Merge(other Omission) bool {
	fits := (o.Signature == 0 || other.Signature == 0 || o.Signature == other.Signature) &&
		(o.Element == 0 || other.Element == 0 || o.Element == other.Element) &&
		(o.Local == "" || other.Local == "" || o.Local == other.Local && o.Space == other.Space)
	o.Signature = cmp.Or(o.Signature, other.Signature)
	o.Around = o.Around || other.Around
	o.Element = cmp.Or(o.Element, other.Element)
	o.Cosignatures = o.Cosignatures || other.Cosignatures
	if o.Local == "" {
		o.Space, o.Local = other.Space, other.Local
	}
	return fits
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
	Output  io.Writer
	Skip    []cover.Hole    // more elements to leave out; the job consumes it
	Rebound map[string]bool // see [c14n.Options]

	Sum      []byte
	Octets   []byte
	Overflow bool  // there were more than Keep octets, and Octets is nil
	Length   int64 // of all the octets, kept or not
	Holes    []cover.Hole

	budget   *Budget
	writer   *c14n.Writer
	handler  event.Handler // the writer, or the tree that feeds it
	digester c14n.Digester

	tree   *treeWriter     // set for a RedactableTree's Document
	partOf *RedactableTree // set for one of its Parts, which does no work of its own
}

// PassOver sets PassedOver: see [locate.Finder.PassOver].
// That changes what selectors find, so their answers are forgotten.
func (s *Scanner) PassOver(signatures map[int]bool) {
	s.PassedOver = signatures
	maps.DeleteFunc(s.matches, func(_ locate.Key, m *Match) bool { return m.Query.SkipsMarkup() })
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
func (s *Scanner) Each(q locate.Query, visit func(*locate.Place)) *Match {
	m := &Match{Query: q, each: visit}
	s.queue(m)
	return m
}

// OnStart is Each, but calls visit before any job has seen the node. Its error ends the pass.
func (s *Scanner) OnStart(q locate.Query, visit func(*locate.Place) error) {
	s.queue(&Match{Query: q, onStart: visit})
}

// Visit calls visit with every node that m has found. It reads the document again if m does not list them all.
func (s *Scanner) Visit(m *Match, visit func(*locate.Place)) error {
	if m.Count > len(m.Places) {
		s.Each(m.Query, visit)
		return s.Run()
	}
	for _, p := range m.Places {
		visit(p)
	}
	return nil
}

func (s *Scanner) queue(m *Match) {
	if !m.queued {
		m.queued = true
		s.pending = append(s.pending, m)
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

// FindSignatures is Run, and fills in index on the same pass.
func (s *Scanner) FindSignatures(index *SignatureIndex) error { return s.run(index) }
