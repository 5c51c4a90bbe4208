package scan

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
)

// A pass is the event.Handler that serves a Scanner's open requests.
type pass struct {
	*Scanner
	wanted []*Match // by the finder's tag
	finder locate.Finder
	index  *SignatureIndex
	charge func(int) error

	active      []*Job
	running     []*Job // started and not finished, active or not
	peakRunning int    // the most that have been running at once
	omitsMore   bool   // some job leaves out more than a numbered signature

	depth    int
	ordinals []int // of the signatures so far
	placed   int   // one more than the ordinal of the last element given a Place
	read     int64
	nextPoll int64 // the value of read at which poll is due
	atEnd    []pendingEnd
}

// A pendingEnd is something to do when the element at depth ends.
type pendingEnd struct {
	depth  int
	resume *Job // it has been leaving the element out
	match  *Match
	place  *locate.Place
}

var passes = sync.Pool{New: func() any { return new(pass) }}

func (s *Scanner) run(index *SignatureIndex) error {
	if err := s.Budget.Err(); err != nil {
		return err
	}
	p := passes.Get().(*pass)
	p.Scanner = s
	p.wanted = s.pending
	p.index = index
	p.charge = s.Budget.Charge
	s.pending = nil
	err := p.prepare()
	if err == nil {
		err = s.Source.Emit(p)
	}
	s.Elements = p.finder.Count()
	s.Size = p.read
	s.Budget.Credit(p.read)
	for len(p.running) > 0 { // the whole document's jobs, or all after an error
		finishErr := p.finish(p.running[len(p.running)-1])
		err = cmp.Or(err, finishErr)
	}
	for _, m := range p.wanted {
		m.jobs = nil
	}
	if p.read < maxPooledInput && err == nil {
		*p = pass{
			finder: p.finder, active: p.active[:0], running: p.running[:0],
			atEnd: p.atEnd[:0], ordinals: p.ordinals[:0],
		}
		passes.Put(p)
	}
	return err
}

// maxPooledInput bounds what the pool keeps alive, since the finder's frames hold slices of the input.
const maxPooledInput = 64 << 10

// prepare gives the finder its queries, and begins the jobs on the whole document.
func (p *pass) prepare() error {
	p.finder.Reset(p.IDs)
	p.finder.PassOver(p.PassedOver)
	for tag, m := range p.wanted {
		m.Count = 0
		m.InSignatures = 0
		m.Places = nil
		m.queued = false
		p.finder.Add(m.Query, tag)
	}
	for _, m := range p.wanted {
		if !m.Query.IsDocument() {
			continue
		}
		for _, j := range m.jobs {
			if err := p.begin(j); err != nil {
				return err
			}
		}
	}
	return nil
}

const (
	// maxBackground leaves the other cores to other documents.
	maxBackground = 2
	// About how much memory each thing takes.
	jobBytes    = 32 << 10 // a running job's buffers
	placeBytes  = 192      // a Place, without its strings
	stringBytes = 16       // a string's header
)

// begin starts j, which receives every event from now on.
func (p *pass) begin(j *Job) error {
	switch {
	case j.Hash == 0:
	case j.tree != nil:
		j.digester = c14n.KeepingTreeHash(j.Hash.New, &j.tree.kept)
	case j.Tree:
		j.digester = c14n.TreeHash(j.Hash.New)
	default:
		j.digester = c14n.FlatHash(j.Hash.New())
	}
	if j.digester != nil && len(p.running) < maxBackground {
		j.digester = c14n.Background(j.digester)
	}
	p.omitsMore = p.omitsMore || j.Omit.Element != 0 || j.Omit.Local != "" || len(j.Skip) > 0
	opts := c14n.Options{Method: j.Method, Marks: j.Tree, TextOnly: j.TextOnly, Rebound: j.Rebound, Charge: p.charge}
	j.writer = c14n.NewWriter(sink{j}, opts)
	j.handler = j.writer
	if j.tree != nil {
		j.tree.pass, j.tree.out = p, j.writer
		j.handler = j.tree
	}
	j.budget = p.Budget
	p.active = append(p.active, j)
	p.running = append(p.running, j)
	if len(p.running) <= p.peakRunning {
		return nil
	}
	p.peakRunning++
	return p.Budget.Hold(jobBytes)
}

// place returns the open element's Place, or attr's, and the memory that this
// took: a few bytes of input can ask for a long chain of ancestors.
func (p *pass) place(attr *event.Attr) (place *locate.Place, size int) {
	place = p.finder.Place(attr)
	for a := place; a != nil && (a.Attr || a.Ordinal >= p.placed); a = a.Parent {
		size += placeBytes + len(a.Prefix) + len(a.Local)
		for _, id := range a.IDs {
			size += stringBytes + len(id)
		}
	}
	p.placed = place.Ordinal + 1
	return place, size
}

// finish stops j, and computes its digest.
func (p *pass) finish(j *Job) error {
	p.active = without(p.active, j)
	p.running = without(p.running, j)
	err := j.writer.Close()
	if j.digester != nil {
		j.Sum = j.digester.Sum()
	}
	if j.tree != nil {
		j.tree.finish()
	}
	j.writer = nil
	j.handler = nil
	j.tree = nil
	j.digester = nil
	return err
}

// without searches from the end, where the job that ends first stands.
func without(jobs []*Job, j *Job) []*Job {
	for i, other := range slices.Backward(jobs) {
		if other == j {
			return slices.Delete(jobs, i, i+1)
		}
	}
	return jobs
}

const (
	// freeOverlap is how many overlapping digests are charged for their octets alone.
	freeOverlap = 4
	// fewJobs is how many overlap in an ordinary document with several signers.
	fewJobs = 8
)

// Work costs, each as the number of bytes that take as long to canonicalise.
const (
	overlapCost    = 48 // of an element, for each digest that it goes into
	cacheMissCost  = 32 // more, for each digest beyond fewJobs, when they no longer fit the cache
	omissionCost   = 32 // of leaving an element out of one digest
	countedHitCost = 8  // of a node that a query finds, and that is only counted
	placedHitCost  = 64 // of one that is given a Place
)

func (p *pass) Start(el *event.Element) error {
	p.depth++
	if err := p.advance(el.Size); err != nil {
		return err
	}
	hits := p.finder.Start(el)
	signature := el.IsSignature()
	if signature {
		p.ordinals = append(p.ordinals, p.finder.Count()-1)
		if err := p.charge(len(p.active)); err != nil {
			return err
		}
	}
	if p.index != nil {
		if err := p.index.start(el, p); err != nil {
			return err
		}
	}
	if signature || p.omitsMore {
		if err := p.omit(el, signature); err != nil {
			return err
		}
	}
	for _, hit := range hits {
		if err := p.found(p.wanted[hit.Tag], hit.Attr); err != nil {
			return err
		}
	}
	if n := len(p.active); n > freeOverlap { // a small element costs each job more than its octets
		if err := p.charge(overlapCost*n + cacheMissCost*max(n-fewJobs, 0)); err != nil {
			return err
		}
	}
	for _, j := range p.active {
		if err := j.handler.Start(el); err != nil {
			return err
		}
	}
	return nil
}

// pollEvery is how much input may pass between two calls of poll.
const pollEvery = 4 << 10

// advance counts input.
func (p *pass) advance(size int) error {
	p.read += int64(size)
	if p.read < p.nextPoll {
		return nil
	}
	return p.poll()
}

// poll earns budget for the input so far, and looks for cancellation.
func (p *pass) poll() error {
	p.nextPoll = p.read + pollEvery
	p.Budget.Credit(p.read)
	return p.Budget.Err()
}

// found records that m's query finds the open element or its attribute, and begins m's jobs on the first such node.
func (p *pass) found(m *Match, attr *event.Attr) error {
	m.Count++
	m.Last = p.finder.Count() - 1
	if p.finder.Zone() != sigpart.Document {
		m.InSignatures++
	}
	if m.onStart != nil {
		place, _ := p.place(attr)
		return cmp.Or(m.onStart(place), p.charge(placedHitCost))
	}
	if m.Count > MaxPlaces && m.each == nil {
		return p.charge(countedHitCost)
	}
	place, size := p.place(attr)
	if m.each == nil {
		m.Places = append(m.Places, place)
		if err := p.Budget.Hold(size); err != nil {
			return err
		}
	}
	if m.Count == 1 || m.each != nil {
		p.atEnd = append(p.atEnd, pendingEnd{depth: p.depth, match: m, place: place})
	}
	if err := p.charge(placedHitCost); err != nil || m.Count > 1 || m.Query.IsDocument() {
		return err
	}
	for _, j := range m.jobs {
		if j.partOf != nil {
			j.partOf.want(j, place)
			continue
		}
		err := p.begin(j)
		if err != nil {
			return err
		}
		if p.insideOmitted(j, place) {
			j.Holes = []cover.Hole{{From: place.Ordinal, To: math.MaxInt}}
		} else if attr != nil {
			err = j.writer.Attr(attr)
		} else {
			continue
		}
		p.active = without(p.active, j)
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *pass) End(el *event.Element) error {
	for _, j := range p.active {
		if err := j.handler.End(el); err != nil {
			return err
		}
	}
	if p.index != nil {
		p.index.end(el)
	}
	p.finder.End()
	p.depth--
	for n := len(p.atEnd) - 1; n >= 0 && p.atEnd[n].depth > p.depth; n-- {
		e := p.atEnd[n]
		p.atEnd = p.atEnd[:n]
		if e.resume != nil {
			e.resume.Holes[len(e.resume.Holes)-1].To = p.finder.Count()
			p.active = append(p.active, e.resume)
		} else if err := p.ended(e.match, e.place); err != nil {
			return err
		}
	}
	return nil
}

// ended completes m's work on the node at place, whose element has ended.
func (p *pass) ended(m *Match, place *locate.Place) error {
	if m.each != nil {
		m.each(place)
		return nil
	}
	for i := len(m.jobs) - 1; i >= 0 && !m.Query.IsDocument(); i-- {
		if m.jobs[i].partOf != nil {
			continue
		}
		if err := p.finish(m.jobs[i]); err != nil {
			return err
		}
	}
	return nil
}

func (p *pass) Text(text string, plain bool) error {
	if err := p.advance(len(text)); err != nil {
		return err
	}
	if p.index != nil && (p.index.builder != nil || len(p.index.open) > 0) {
		if err := p.index.text(text, p); err != nil {
			return err
		}
	}
	for _, j := range p.active {
		if err := j.handler.Text(text, plain); err != nil {
			return err
		}
	}
	return nil
}

func (p *pass) Comment(text string) error {
	return p.commentOrInstruction(len(text), func(h event.Handler) error { return h.Comment(text) })
}

func (p *pass) ProcInst(target, data string) error {
	p.Prolog = p.Prolog || p.depth == 0
	if p.index != nil {
		if err := p.index.instruction(p); err != nil {
			return err
		}
	}
	return p.commentOrInstruction(len(target)+len(data), func(h event.Handler) error { return h.ProcInst(target, data) })
}

// delimiterBytes is the length of "<?" and "?>", the least markup around a comment or an instruction.
const delimiterBytes = 4

// commentOrInstruction delivers such a node to the index and to every active job.
func (p *pass) commentOrInstruction(size int, deliver func(event.Handler) error) error {
	err := p.advance(size + delimiterBytes)
	if p.index != nil && p.index.object != nil {
		p.index.object.Other()
	}
	if err == nil && p.index != nil && p.index.builder != nil {
		if err = p.index.spend(nodeCost + size); err == nil {
			err = deliver(p.index.builder)
		}
	}
	for i := 0; i < len(p.active) && err == nil; i++ {
		err = deliver(p.active[i].handler)
	}
	return err
}
