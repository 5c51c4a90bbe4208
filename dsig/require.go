package dsig

import (
	"cmp"
	"fmt"
	"iter"

	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

func (r *Result) buildIndex() {
	r.index = cover.Index[*Reference]{}
	for _, s := range r.Signatures {
		for _, ref := range s.References {
			if s.PublicKey != nil && ref.Err == nil && (ref.CSR || !r.onlyCSR) {
				r.index.Add(ref)
			}
		}
	}
}

// around yields the valid references whose target is p or holds it.
func (r *Result) around(p *locate.Place) iter.Seq[*Reference] {
	r.indexOnce.Do(r.buildIndex)
	return r.index.Around(p)
}

func findsNothing(selector string) error {
	return failure(ErrUnsigned, "%s finds nothing in the document", selector)
}

// uncovered is the error for count nodes, of which p is the first.
func (r *Result) uncovered(p *locate.Place, count int) error {
	e := failure(ErrUnsigned, "no valid reference covers %s", p).at(p.String())
	if r.onlyCSR {
		e.Message = "no valid CSR reference covers " + e.Path
	}
	if count > 1 {
		e.Message += fmt.Sprintf(", nor %d more like it", count-1)
	}
	for range r.around(p) {
		e.Hint = "it is inside a reference's target, but a transform left all or part of it out, or only an untyped Manifest lists it"
	}
	return e
}

// require checks that everything that m found is covered.
func (r *Result) require(selector string, m *scan.Match) error {
	var first *locate.Place
	var last *Reference // it covered the node before, so it is the likeliest
	var past error
	count := 0
	visit := func(p *locate.Place) {
		if past != nil || last != nil && last.in.extent.Covers(p) {
			return
		}
		work, covered := 8*p.Level, false
		for ref := range r.around(p) {
			if work += 32 + len(ref.in.extent.Within(p)); ref.in.extent.Covers(p) {
				last, covered = ref, true
				break
			}
		}
		if past = r.e.scanner.Budget.Charge(work); !covered {
			first, count = cmp.Or(first, p), count+1
		}
	}
	if m.Count > len(m.Places) {
		r.e.scanner.Each(m.Query, visit)
		if err := r.e.scanner.Run(); err != nil {
			return readError{err}
		}
	} else {
		for _, p := range m.Places {
			visit(p)
		}
	}
	switch {
	case past != nil:
		return past
	case m.Count == 0:
		return findsNothing(selector)
	case count > 0:
		return r.uncovered(first, count)
	case m.Query.IsDocument() && r.e.scanner.Prolog:
		for ref := range r.around(m.Places[0]) {
			if ref.in.extent.Prolog {
				return nil
			}
		}
		return failure(ErrUnsigned, "no valid reference covers the processing instructions outside the root").at("/")
	}
	return nil
}
