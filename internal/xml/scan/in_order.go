package scan

import (
	"io"
	"math"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
)

// A Span is the ordinals of an element and of its descendants, from From and before To.
type Span struct{ From, To int }

// A Part is some octets that are to be written to Output: what Spec makes of the node that Query finds.
type Part struct {
	Query locate.Query
	Spec  Spec
	// Span says when a pass gives those octets.
	Span Span
	// Copy, if set, writes octets that do not come from a pass, in place of all that.
	Copy func(io.Writer) error

	Output io.Writer
}

// WriteInOrder writes the parts of each list one after the other, though the document may have them in any order.
//
// Each pass streams those of a list's next parts that follow each other in the document. It holds the later
// ones if they are small, and they then need no other pass. The lists share the passes, and each counts as work.
func (s *Scanner) WriteInOrder(lists ...[]Part) error {
	queues := make([]*partQueue, len(lists))
	for i, parts := range lists {
		queues[i] = &partQueue{parts: parts, jobs: make([]*Job, len(parts))}
	}
	for {
		for _, q := range queues {
			if err := q.advance(); err != nil {
				return err
			}
		}
		queues = slices.DeleteFunc(queues, func(q *partQueue) bool { return len(q.parts) == 0 })
		if len(queues) == 0 {
			return nil
		}
		for _, q := range queues {
			if err := q.request(s); err != nil {
				return err
			}
		}
		if err := s.Run(); err != nil {
			return err
		}
		if err := s.Budget.Charge(int(s.Size)); err != nil {
			return err
		}
	}
}

// A partQueue has the parts of one list that are not written yet.
type partQueue struct {
	parts []Part
	jobs  []*Job // of the last pass, one for each part
}

const (
	// heldBytes is shared by the parts of a list that must wait for their turn.
	heldBytes = 8 << 20
	// requestBytes is about the memory of a Job and its Match.
	requestBytes = 512
)

// request asks the next pass for every part.
func (q *partQueue) request(s *Scanner) error {
	streamedTo := 0
	for i, p := range q.parts {
		if p.Copy != nil {
			streamedTo = math.MaxInt
			continue
		}
		q.jobs[i] = s.Add(p.Query, &Job{Spec: p.Spec})
		if p.Span.From >= streamedTo {
			q.jobs[i].Output = p.Output
			streamedTo = p.Span.To
		} else {
			q.jobs[i].Keep = max(heldBytes/len(q.parts), 1)
			streamedTo = math.MaxInt
		}
	}
	return s.Budget.Hold(requestBytes * len(q.parts))
}

// advance writes parts until it comes to one that needs a pass.
func (q *partQueue) advance() (err error) {
	for ; len(q.parts) > 0 && err == nil; q.parts, q.jobs = q.parts[1:], q.jobs[1:] {
		switch p, job := q.parts[0], q.jobs[0]; {
		case p.Copy != nil:
			err = p.Copy(p.Output)
		case job == nil || job.Overflow:
			return nil
		case job.Output == nil:
			_, err = p.Output.Write(job.Octets)
		}
	}
	return err
}
