package reference

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/xpath"
)

// Work costs. Those of the scanner's budget are in bytes, and XPath's in its own steps.
const (
	reparseCost      = 16 // of a byte that is parsed again
	holeSearchCost   = 8  // of an element that is searched for holes
	nodeSetStepCost  = 4  // of an element of the document, in making a node-set of any size
	holeBytes        = 24 // the memory of a cover.Hole
	treeElementBytes = 80 // about the memory of an element and its text in XPath's tree
)

// runStages takes the data through every stage, in memory.
func (in *Input) runStages() (data []byte, err error) {
	for i := range in.stages {
		s := &in.stages[i]
		switch {
		case i > 0:
			data, err = in.reparseStage(data, s)
		case in.match == nil:
			data, err = in.doc.resolve(in.uri)
		default:
			data, err = in.documentStage(s)
		}
		if err != nil {
			return nil, err
		}
		in.noteOutput(s, int64(len(data)))
		for _, r := range s.rewrites {
			if err := in.doc.Scanner.Budget.Hold(len(data)); err != nil {
				return nil, err
			}
			if data, err = r.apply(data); err != nil {
				return nil, err
			}
			if r.isBase64 {
				in.noteDecoded(len(data))
			}
		}
	}
	return data, nil
}

// documentStage runs the first stage, on the reference's target.
func (in *Input) documentStage(s *stage) ([]byte, error) {
	d := in.doc
	target, err := in.findTarget()
	if err != nil {
		return nil, err
	}
	if !s.needsTree {
		return d.Kept(in.job)
	}
	if d.batchedRecord(target) != nil { // In the tree, a record would inherit from its batch.
		return nil, fault.New(fault.Unsupported, "a record with a general XPath transform verifies only outside its batch")
	}
	tree, err := d.documentTree()
	if err != nil {
		return nil, fault.Unreadable(err)
	}
	apex := target.Ordinal
	if in.query.IsDocument() {
		apex = -1
	}
	d.xpathBudget.Spent = min(d.xpathBudget.Spent+nodeSetStepCost*tree.Len(), d.xpathBudget.Max)
	set := tree.Subtree(apex, in.query.Comments)
	data, err := in.filterAndSerialise(set, target.Ordinal, s)
	if err != nil {
		return nil, err
	}
	in.extent.Holes = d.holes(set, target)
	if err := d.Scanner.Budget.Charge(holeSearchCost * (target.End - target.Ordinal)); err != nil {
		return nil, err
	}
	return data, d.Scanner.Budget.Hold(holeBytes * len(in.extent.Holes))
}

// documentTree returns the whole document in the form that general XPath needs.
func (d *Document) documentTree() (tree *xpath.Document, err error) {
	if d.xpathTree != nil {
		return d.xpathTree, nil
	}
	if d.Scanner.Size+treeElementBytes*int64(d.Scanner.Elements) > int64(d.Limits.TreeBytes) {
		return nil, xpath.PastTreeBytes(d.Limits.TreeBytes) // there is no need to build it to know
	}
	d.xpathTree, err = d.buildTree(d.source)
	return d.xpathTree, err
}

func (d *Document) buildTree(src event.Source) (*xpath.Document, error) {
	builder := xpath.NewBuilder(d.IDs.Has, d.Limits.TreeBytes)
	if err := src.Emit(builder); err != nil {
		return nil, err
	}
	return builder.Document(), nil
}

// reparseStage runs a later stage, on the octets of the one before.
func (in *Input) reparseStage(data []byte, s *stage) ([]byte, error) {
	d := in.doc
	if err := d.Scanner.Budget.Charge(reparseCost * len(data)); err != nil {
		return nil, err
	}
	src := parse.Bytes(data, d.ParseOptions())
	defer func() { d.tablesDiffer = d.tablesDiffer || src.TablesDiffer() }()
	if len(s.filters) == 0 {
		octets, err := d.bufferCanonical(s, func(w *c14n.Writer) error { return src.Emit(w) })
		return octets, notXML(err)
	}
	tree, err := d.buildTree(src)
	if err != nil {
		return nil, notXML(err)
	}
	return in.filterAndSerialise(tree.Subtree(-1, true), 0, s)
}

// notXML keeps an error in a transform's input, which may be nil, from being taken for one in the document.
func notXML(err error) error {
	if err == nil {
		return nil
	}
	if syntaxErr, ok := errors.AsType[*parse.Error](err); ok && !fault.IsFatal(err) {
		return fault.New(fault.Malformed, "a transform needs XML, but its input is not: %v", syntaxErr)
	}
	return fmt.Errorf("the input of a transform: %w", err)
}

func (in *Input) filterAndSerialise(set *xpath.NodeSet, apex int, s *stage) ([]byte, error) {
	for _, filter := range s.filters {
		if err := filter(set); err != nil {
			return nil, err
		}
	}
	in.noteFiltered(set, apex)
	return in.doc.bufferCanonical(s, func(w *c14n.Writer) error { return set.Emit(w, &in.doc.xpathBudget) })
}

// bufferCanonical returns the octets that s makes of what emit writes.
func (d *Document) bufferCanonical(s *stage, emit func(*c14n.Writer) error) ([]byte, error) {
	var out bytes.Buffer
	budget := d.Scanner.Budget
	held := 0
	charge := func(work int) error {
		if out.Len() > d.Limits.ContentBytes {
			return d.Limits.PastContentBytes()
		}
		more := out.Len() - held
		held += more
		return cmp.Or(budget.Charge(work), budget.Hold(more))
	}
	w := c14n.NewWriter(c14n.To{W: &out}, c14n.Options{Method: s.method, TextOnly: s.textOnly, Charge: charge})
	if err := emit(w); err != nil {
		return nil, err
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	return out.Bytes(), budget.Hold(out.Len() - held)
}

// holes lists what the filters left out of the subtree at target.
func (d *Document) holes(set *xpath.NodeSet, target *locate.Place) []cover.Hole {
	var holes []cover.Hole
	for i := target.Ordinal; i < target.End; i++ {
		if set.Whole(i) {
			continue
		}
		signature := d.Index.At(i)
		absent := set.LacksOwn(i)
		last := len(holes) - 1
		switch {
		case signature != nil && set.Lacks(i):
			holes = append(holes, cover.Hole{From: i, To: signature.Place.End, Signature: true, Absent: true})
			i = signature.Place.End - 1
		case last >= 0 && holes[last].To == i && !holes[last].Signature && holes[last].Absent == absent:
			holes[last].To = i + 1
		default:
			holes = append(holes, cover.Hole{From: i, To: i + 1, Absent: absent})
		}
	}
	return holes
}
