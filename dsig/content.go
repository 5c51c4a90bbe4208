package dsig

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

// A Part is a node that valid references cover.
type Part struct {
	Path string
	// Element is built from what all the Signatures digested: it has no comment, namespace
	// or signature that one of them left out. For an attribute it is nil, and Value is set.
	Element *etree.Element
	Value   string
	// Signatures are those that cover the node, in document order.
	Signatures []*Signature
}

// Element returns the one element that selector finds, as [Result.Parts] does.
func (r *Result) Element(selector string) (*etree.Element, error) {
	parts, err := r.Parts(selector)
	switch {
	case err != nil:
		return nil, err
	case len(parts) > 1:
		return nil, misuse("%s finds %d nodes, among them %s and %s", selector, len(parts), parts[0].Path, parts[1].Path).try("use Parts")
	case parts[0].Element == nil:
		return nil, misuse("%s is an attribute", parts[0].Path).try("use Parts")
	}
	return parts[0].Element, nil
}

// Parts returns the nodes that selector finds, in document order. It fails with
// [ErrUnsigned] if it finds none, or any that is not covered. A call can read the
// document twice, so ask for many nodes with one selector.
func (r *Result) Parts(selector string) ([]Part, error) {
	if err := r.usable(); err != nil {
		return nil, err
	}
	chosen, err := newSelector(selector)
	if err != nil {
		return nil, err
	}
	s := r.e.laterScanner()
	var places []*locate.Place
	if m := r.required[chosen.query.Key]; m != nil && m.Count == len(m.Places) {
		places = slices.Clone(m.Places)
	} else {
		s.Each(chosen.query, func(p *locate.Place) { places = append(places, p) })
	}
	if err := s.Run(); err != nil {
		return nil, public(err)
	}
	if len(places) == 0 {
		return nil, findsNothing(chosen.text)
	}
	slices.SortStableFunc(places, func(a, b *locate.Place) int { return cmp.Compare(a.Ordinal, b.Ordinal) })
	parts, builds := make([]Part, len(places)), make([]func(*Part) error, len(places))
	for i, p := range places {
		refs, err := r.answering(s.Budget, p)
		if err != nil {
			return nil, public(err)
		}
		parts[i].Path, builds[i] = p.String(), r.e.extract(s, p, refs)
		for _, ref := range refs {
			parts[i].Signatures = append(parts[i].Signatures, ref.signature)
		}
	}
	err = s.Run()
	for i := 0; i < len(parts) && err == nil; i++ {
		err = builds[i](&parts[i])
	}
	if err != nil {
		return nil, public(err)
	}
	return parts, nil
}

// answering returns one covering reference of each signature that has one, in document order.
func (r *Result) answering(budget *scan.Budget, p *locate.Place) (refs []*Reference, err error) {
	for ref := range r.around(p) {
		if err := budget.Charge(64 + len(ref.in.extent.Within(p))); err != nil {
			return nil, err
		}
		if ref.in.extent.Covers(p) {
			refs = append(refs, ref)
		}
	}
	if len(refs) == 0 {
		return nil, r.uncovered(p, 1)
	}
	slices.SortStableFunc(refs, func(a, b *Reference) int { return a.signature.found.Number - b.signature.found.Number })
	return slices.CompactFunc(refs, func(a, b *Reference) bool { return a.signature == b.signature }), nil
}

// Octets returns what was digested for ref, one of r's references, after its
// transforms: the way to read base64 content, external data and a plug-in's output.
func (r *Result) Octets(ref *Reference) ([]byte, error) {
	if err := r.usable(); err != nil {
		return nil, err
	}
	if ref == nil || ref.in == nil || ref.in.e != r.e {
		return nil, misuse("the reference is not one of this result's")
	}
	if r.onlyCSR && !ref.CSR {
		return nil, failure(ErrPolicy, "the reference binds content alone, and CSR is required")
	}
	octets, err := ref.in.digested()
	return slices.Clone(octets), public(err)
}

func (r *Result) usable() error {
	if r == nil || r.e == nil {
		return misuse("the document has not been verified")
	}
	if r.err != nil {
		return fmt.Errorf("dsig: no content is handed out from a document that failed: %w", r.err)
	}
	return nil
}

// bare is the form that follows from every other: only the namespaces in use, and no comments.
var bare = c14n.Method{Kind: c14n.Exc}

// form returns the fullest form of a covered node that in's digest vouches for.
func (in *Input) form() c14n.Method {
	if !in.streams() { // a filter or a second canonicalisation may have dropped more
		return bare
	}
	return in.spec(0).Method
}

// extract asks s for p, in a form that holds nothing that any of refs did not
// digest: else one signer could put words in another's mouth. Call build once s has run.
func (e *engine) extract(s *scan.Scanner, p *locate.Place, refs []*Reference) (build func(*Part) error) {
	first := refs[0].in
	job := &scan.Job{Spec: scan.Spec{Method: first.form(), TextOnly: p.Attr, Keep: e.limits.ContentBytes}}
	base, rebased := &locate.Place{Name: event.Name{Space: event.XMLNamespace, Local: "base"}, Attr: true, Ordinal: p.Ordinal}, false
	inner := false // only a target's joined base is signed
	for _, ref := range refs {
		inner = inner || !p.Same(ref.in.extent.Target)
		if ref.in.form() != job.Method {
			job.Method = bare
		}
		job.Skip, rebased = append(job.Skip, ref.in.extent.Within(p)...), rebased || ref.in.extent.Rebased && ref.in.extent.Target.Parent != nil || !ref.in.extent.Includes(base)
	}
	slices.SortFunc(job.Skip, func(a, b cover.Hole) int { return a.From - b.From })
	job.Skip = slices.Compact(job.Skip)
	switch {
	case p.Attr:
		s.Add(locate.AttrAt(p.Ordinal, p.QName()), job)
	case len(refs) == 1 && first.streams() && p.Same(first.extent.Target) && first.job != nil && first.job.Octets != nil:
		job = first.job
	default:
		s.Add(locate.At(p.Ordinal), job)
	}
	return func(part *Part) error {
		octets, err := e.kept(job)
		if err != nil || p.Attr {
			part.Value = string(octets)
			return err
		}
		if part.Element, err = e.reread(octets); err == nil && rebased && (job.Method.Kind != c14n.V11 || inner) {
			part.Element.RemoveAttr("xml:base")
		}
		return err
	}
}
