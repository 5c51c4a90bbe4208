package verify

import (
	"cmp"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/disclosure"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

// A filter is the event.Handler that passes on the parts of an Opened, and nothing else. It leaves out
// comments, signatures and their container, which are all that a covering grant can lack.
//
// That a grant covers a part is known only at the part's end. So an Opened is handed out only after one run.
type filter struct {
	*Opened
	// begin returns the handler for a part's events. An attribute has none.
	begin func(*extraction, *event.Attr) (event.Handler, error)
	end   func(*locate.Place, []*Grant) error

	source event.Source
	budget *scan.Budget
	finder locate.Finder
	found  []bool // by selector

	elements, depth int
	part            *locate.Place // the open one, or nil
	out             event.Handler // its handler
	omitted         int           // the depth of the element that is being left out, or 0
	hidden          cover.Hidden  // the placeholders to come, each of which is built anew from its name
}

func newFilter(o *Opened) *filter {
	scanner := o.verdict.laterScanner()
	f := &filter{Opened: o, source: o.verdict.Document.Scanner.Source, budget: scanner.Budget}
	f.found = make([]bool, len(o.selectors))
	if o.coverage.takesPlaceholders {
		f.hidden = o.coverage.hidden
	}
	f.finder.Reset(scanner.IDs)
	f.finder.PassOver(scanner.PassedOver)
	for tag, s := range o.selectors {
		f.finder.Add(s.Query, tag)
	}
	return f
}

func (f *filter) isWhole() bool { return len(f.selectors) == 0 }

func (f *filter) run() error {
	if f.isWhole() { // It begins before the root does, and ends after it.
		if err := f.beginPart(f.verdict.root(), nil, nil); err != nil {
			return err
		}
	}
	if err := f.source.Emit(f); err != nil {
		return err
	}
	if f.isWhole() {
		return f.endPart()
	}
	if i := slices.Index(f.found, false); i >= 0 {
		return f.coverage.findsNothing(f.selectors[i])
	}
	return nil
}

func (f *filter) passes() bool { return f.part != nil && f.omitted == 0 }

func (f *filter) Start(el *event.Element) error {
	f.depth++
	container := f.coverage.exempt
	if f.passes() && (el.IsSignature() || container != nil && container.Ordinal == f.elements) {
		f.omitted = f.depth
	}
	f.elements++
	if !f.isWhole() {
		if err := f.take(el, f.finder.Start(el)); err != nil {
			return err
		}
	}
	if !f.passes() {
		return nil
	}
	if len(f.hidden) > 0 && f.hidden[0].Ordinal == f.elements-1 {
		f.hidden = f.hidden[1:]
		f.omitted = f.depth
		placeholder := disclosure.Placeholder(el)
		return cmp.Or(f.out.Start(placeholder), f.out.End(placeholder))
	}
	return f.out.Start(el)
}

// take begins a part at el, or gives its attributes, if a selector finds them and no part is open.
func (f *filter) take(el *event.Element, hits []locate.Hit) error {
	if len(hits) == 0 {
		return nil
	}
	for _, hit := range hits {
		f.found[hit.Tag] = true
		if err := f.checkPlace(hit); err != nil {
			return err
		}
	}
	if f.part != nil {
		return nil
	}
	if slices.ContainsFunc(hits, func(hit locate.Hit) bool { return hit.Attr == nil }) {
		return f.beginPart(f.finder.Place(nil), el, nil)
	}
	// The order in which attributes are written is not signed.
	slices.SortFunc(hits, func(a, b locate.Hit) int { return event.CompareAttrs(a.Attr, b.Attr) })
	for _, hit := range slices.CompactFunc(hits, func(a, b locate.Hit) bool { return a.Attr == b.Attr }) {
		if err := f.beginPart(f.finder.Place(hit.Attr), el, hit.Attr); err != nil {
			return err
		}
		if err := f.endPart(); err != nil {
			return err
		}
	}
	return nil
}

// checkPlace refuses a node in a signature that is being left out. It also refuses one that a path
// finds by where the signature stands, or by a position among its objects, since anyone can change those.
func (f *filter) checkPlace(hit locate.Hit) error {
	if f.passes() {
		return nil
	}
	selector := f.selectors[hit.Tag]
	p := f.finder.Place(hit.Attr)
	if f.omitted == 0 && (p.Carrier == nil || f.allSignPath(selector.Query, p)) {
		return nil
	}
	err := fault.At(p.String(), fault.Unsigned, "%s finds %s, which is inside a signature", selector.Text, p)
	return fault.WithHint(err, "anyone can add to a signature; if that part is signed, select it alone, by its ID")
}

// allSignPath reports whether p has grants, and each of them signs the path by which a query has found it.
func (f *filter) allSignPath(query locate.Query, p *locate.Place) bool {
	grants := f.coverage.extractionAt(p, f.verdict.Document).grants
	return len(grants) > 0 && len(grantsOnPath(query, p, grants)) == len(grants)
}

// beginPart is given the part's element, unless the part is the whole document.
func (f *filter) beginPart(p *locate.Place, el *event.Element, attr *event.Attr) (err error) {
	x := f.coverage.extractionAt(p, f.verdict.Document)
	if len(x.grants) == 0 {
		return f.coverage.uncovered(p, 1)
	}
	if el != nil && attr == nil {
		if err := x.checkXMLAttrs(el, f.budget); err != nil {
			return err
		}
	}
	f.part = p
	f.out, err = f.begin(x, attr)
	return err
}

func (f *filter) endPart() error {
	p := f.part
	f.part = nil
	grants, err := f.coverage.covering(p, f.budget)
	if err != nil {
		return err
	}
	if len(grants) == 0 {
		return f.coverage.uncovered(p, 1)
	}
	if f.isWhole() {
		grants = f.verdict.ofWholeDocument(grants)
	}
	return f.end(p, grants)
}

func (f *filter) End(el *event.Element) (err error) {
	if f.passes() {
		err = f.out.End(el)
	}
	if f.omitted == f.depth {
		f.omitted = 0
	}
	f.depth--
	if f.isWhole() || err != nil {
		return err
	}
	f.finder.End()
	if f.part != nil && f.part.Level > f.depth {
		return f.endPart()
	}
	return nil
}

func (f *filter) Text(text string, plain bool) error {
	if !f.passes() {
		return nil
	}
	return f.out.Text(text, plain)
}

func (f *filter) Comment(string) error { return nil }

func (f *filter) ProcInst(target, data string) error {
	if !f.passes() {
		return nil
	}
	return f.out.ProcInst(target, data)
}
