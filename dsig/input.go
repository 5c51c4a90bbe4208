package dsig

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"hash"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/xpath"
)

// An Input is the data of one reference on its way through the transforms to
// the digest. Plug-ins describe work on it; the work is done later, for all
// references in one pass over the document.
type Input struct {
	e           *engine
	from        *origin
	uri         string
	query       locate.Query
	match       *scan.Match            // nil for data outside the document
	fetch       func() ([]byte, error) // for such data
	stages      []stage
	listed      []Transform // those applied so far
	loosePrefix bool        // an expression uses a prefix whose binding is not signed
	keep        int         // how many of the digested octets to keep

	binding *binding // set by the CRI transform and the CSR digest
	job     *scan.Job
	octets  []byte // the digested octets, if they had to be held
	extent  cover.Extent
}

// A stage takes XML to octets. Only the first reads the document; a later one
// parses what the one before it wrote.
type stage struct {
	// The transforms on the node-set, in two forms: filters always holds them all,
	// and omit does too unless general is set. Only omit can stream.
	filters []func(*xpath.NodeSet) error
	omit    scan.Omission
	general bool

	serialised bool
	method     c14n.Method
	textOnly   bool
	rewrites   []func([]byte) ([]byte, error)
}

func (in *Input) last() *stage { return &in.stages[len(in.stages)-1] }

// nodes returns the stage on which a transform of XML works.
func (in *Input) nodes() *stage {
	if in.last().serialised {
		in.stages = append(in.stages, stage{})
	}
	return in.last()
}

// reparsed reports whether the open stage works on something other than the document.
func (in *Input) reparsed() bool { return in.nodes() != &in.stages[0] }

// filter adds a transform of the node-set. If it only leaves out elements, omit says which.
func (in *Input) filter(f func(*xpath.NodeSet) error, omit *scan.Omission) {
	s := in.nodes()
	s.filters = append(s.filters, f)
	in.extent.Opaque = in.extent.Opaque || in.reparsed()
	if omit == nil || !s.omit.Merge(*omit) {
		s.general = true
	}
}

// streams reports whether the digest can be made on the pass, holding nothing.
func (in *Input) streams() bool {
	return in.match != nil && len(in.stages) == 1 && !in.stages[0].general && len(in.stages[0].rewrites) == 0
}

// spec describes the first stage to the scanner.
func (in *Input) spec(keep int) scan.Spec {
	s := &in.stages[0]
	spec := scan.Spec{Method: s.method, TextOnly: s.textOnly, Omit: s.omit, Keep: keep}
	spec.Method.Comments = s.method.Comments && in.query.Comments // XML Signature §4.4.3.3
	return spec
}

// one returns the only node that m found, or nil if it found none.
func one(m *scan.Match, locator string) (*locate.Place, error) {
	switch m.Count {
	case 0:
		return nil, nil
	case 1:
		return m.Places[0], nil
	}
	return nil, failure(ErrMalformed, "%.200q is ambiguous: it finds both %s and %s", locator, m.Places[0].Selector(), m.Places[1].Selector()).
		at(m.Places[1].String())
}

// target returns the reference's node, once the document has been read.
func (in *Input) target() (*locate.Place, error) {
	p, err := one(in.match, in.uri)
	switch {
	case err != nil:
		return nil, err
	case p == nil && in.query.IsSteps():
		return nil, failure(ErrMissing, "nothing stands at %s any more: what was signed there has been moved or removed", in.query).at(in.query.String())
	case p == nil:
		return nil, failure(ErrMissing, "no element has the ID of %.200q: it has been removed, or its ID attribute has another name", in.uri).
			try("name other ID attributes with --id-attr, IDAttributes")
	case p.Attr && in.binding == nil:
		return nil, failure(ErrUnsupported, "only a CSR reference can have an attribute, %s, as its target", p).at(p.String())
	}
	in.extent.Rebased = in.stages[0].method.Kind == c14n.V11
	in.extent.Prolog = in.query.IsDocument() && !in.stages[0].general && !in.extent.Opaque
	if in.extent.Target = p; in.job != nil {
		in.extent.Holes = in.job.Holes
	}
	return p, nil
}

func (in *Input) bufferedSum(h hash.Hash) func() ([]byte, error) {
	if in.e.guessing {
		return nil
	}
	if in.match != nil && !in.stages[0].general {
		in.job = in.e.scanner.Job(in.query, in.spec(in.e.limits.ContentBytes))
	}
	return func() (_ []byte, err error) {
		if in.octets, err = in.run(); err != nil {
			return nil, err
		}
		h.Write(in.octets)
		return h.Sum(nil), in.e.scanner.Budget.Charge(len(in.octets))
	}
}

// run takes the data through every stage, in memory.
func (in *Input) run() (data []byte, err error) {
	for i := range in.stages {
		switch s := &in.stages[i]; {
		case i > 0:
			data, err = in.e.again(data, s)
		case in.match == nil:
			data, err = in.fetch()
		default:
			data, err = in.first(s)
		}
		for _, rewrite := range in.stages[i].rewrites {
			if err == nil {
				err = in.e.scanner.Budget.Hold(len(data))
			}
			if err == nil {
				data, err = rewrite(data)
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return data, nil
}

func (in *Input) first(s *stage) ([]byte, error) {
	p, err := in.target()
	if err != nil {
		return nil, err
	}
	if !s.general {
		return in.e.kept(in.job)
	}
	doc, err := in.e.tree()
	if err != nil {
		return nil, readError{err}
	}
	apex := p.Ordinal
	if in.query.IsDocument() {
		apex = -1
	}
	// Making the set and listing its holes is work on every element, whatever the filters keep.
	in.e.xpathBudget.Spent = min(in.e.xpathBudget.Spent+4*doc.Len(), in.e.xpathBudget.Max)
	set := doc.Subtree(apex, in.query.Comments)
	data, err := in.e.serialise(set, s)
	if err != nil {
		return nil, err
	}
	in.extent.Holes = in.e.holes(set, p)
	budget := in.e.scanner.Budget
	return data, cmp.Or(budget.Charge(8*(p.End-p.Ordinal)), budget.Hold(24*len(in.extent.Holes)))
}

func (e *engine) kept(job *scan.Job) ([]byte, error) {
	if job.Overflow {
		return nil, e.limits.pastContentBytes()
	}
	return job.Octets, nil
}

// again runs a stage on octets.
func (e *engine) again(data []byte, s *stage) ([]byte, error) {
	if err := e.scanner.Budget.Charge(16 * len(data)); err != nil {
		return nil, err
	}
	var err error
	var doc *xpath.Document
	if src := parse.Bytes(data, e.parseOptions()); len(s.filters) == 0 {
		data, err = e.hold(s, func(w *c14n.Writer) error { return src.Emit(w) })
	} else if doc, err = e.build(src); err == nil {
		return e.serialise(doc.Subtree(-1, true), s)
	}
	if syntax, ok := errors.AsType[*parse.Error](err); ok && !isFatal(err) {
		return nil, failure(ErrMalformed, "a transform needs XML, but its input is not: %v", syntax)
	} else if err != nil {
		return nil, fmt.Errorf("the input of a transform: %w", err)
	}
	return data, nil
}

func (e *engine) serialise(set *xpath.NodeSet, s *stage) ([]byte, error) {
	for _, f := range s.filters {
		if err := f(set); err != nil {
			return nil, err
		}
	}
	return e.hold(s, func(w *c14n.Writer) error { return set.Emit(w, &e.xpathBudget) })
}

// hold returns the octets that s makes of what emit writes.
func (e *engine) hold(s *stage, emit func(*c14n.Writer) error) ([]byte, error) {
	var out bytes.Buffer
	held := 0
	w := c14n.NewWriter(c14n.To{W: &out}, c14n.Options{Method: s.method, TextOnly: s.textOnly, Charge: func(work int) error {
		if out.Len() > e.limits.ContentBytes {
			return e.limits.pastContentBytes()
		}
		more := out.Len() - held
		held += more
		return cmp.Or(e.scanner.Budget.Charge(work), e.scanner.Budget.Hold(more))
	}})
	if err := emit(w); err != nil {
		return nil, err
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	return out.Bytes(), e.scanner.Budget.Hold(out.Len() - held)
}

// holes lists what a general filter left out of the subtree at p.
func (e *engine) holes(set *xpath.NodeSet, p *locate.Place) []cover.Hole {
	var holes []cover.Hole
	for i := p.Ordinal; i < p.End; {
		if set.Whole(i) {
			i++
			continue
		}
		switch n, sig := len(holes)-1, e.signatureAt(i); {
		case sig != nil && set.Lacks(i):
			holes, i = append(holes, cover.Hole{From: i, To: sig.Place.End, Signature: true}), sig.Place.End
		case n >= 0 && holes[n].To == i && !holes[n].Signature:
			i++
			holes[n].To = i
		default:
			holes, i = append(holes, cover.Hole{From: i, To: i + 1}), i+1
		}
	}
	return holes
}

// signatureAt returns the signature that is the element of that ordinal, if it is one.
func (e *engine) signatureAt(ordinal int) *scan.Signature {
	i, found := slices.BinarySearchFunc(e.survey.Signatures, ordinal, func(s *scan.Signature, n int) int { return s.Place.Ordinal - n })
	if !found {
		return nil
	}
	return e.survey.Signatures[i]
}
