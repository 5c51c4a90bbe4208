package reference

import (
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
)

// A record is an element that was signed as a document of its own, and then put in a batch. It is read as it
// was signed: URI="" in it means the record, and it inherits no namespace and no xml: attribute from the batch.

// batchedRecord returns the outermost record that p is or is in, or nil if there is none or that is the root.
func (d *Document) batchedRecord(p *locate.Place) (record *locate.Place) {
	for ; p != nil; p = p.Parent {
		if d.isRecord(p) {
			record = p
		}
	}
	if record == nil || record.Parent == nil {
		return nil
	}
	return record
}

func (d *Document) isRecord(p *locate.Place) bool {
	return slices.ContainsFunc(d.Records, func(s locate.Selector) bool { return s.Query.LeadsTo(p) })
}

// emptyURI returns the query for URI="" in the signature at p, which is nil while prefetching.
func (d *Document) emptyURI(p *locate.Place) locate.Query {
	if record := d.batchedRecord(p); record != nil {
		return locate.At(record.Ordinal)
	}
	return locate.Query{} // the whole document
}

// InheritsFrom returns the parent of the element p, or nil if p is the root or an outermost record.
func (d *Document) InheritsFrom(p *locate.Place) *locate.Place {
	if d.isRecord(p) && d.batchedRecord(p) == p {
		return nil
	}
	return p.Parent
}

// detachedRecords is a source in which the outermost records have an empty parent.
type detachedRecords struct {
	base    event.Source
	records []locate.Selector
}

func (s detachedRecords) Emit(h event.Handler) error {
	d := &detacher{Handler: h}
	d.finder.Reset(nil)
	for tag, selector := range s.records {
		d.finder.Add(selector.Query, tag)
	}
	return s.base.Emit(d)
}

type detacher struct {
	event.Handler
	finder locate.Finder
	open   []*event.Element // copies of the record and of the open elements in it
	scope  event.Scope      // what those declare
}

func (d *detacher) Start(el *event.Element) error {
	isRecord := len(d.finder.Start(el)) > 0
	if !isRecord && len(d.open) == 0 {
		return d.Handler.Start(el)
	}
	parent := el.Parent
	if len(d.open) > 0 {
		parent = d.open[len(d.open)-1]
	} else if parent != nil {
		parent = &event.Element{Name: event.Name{Local: "batch"}}
	}
	d.open = event.Deepen(d.open)
	own := d.open[len(d.open)-1]
	*own = *el
	own.Parent = parent
	for _, decl := range el.Decls {
		d.scope.Push(decl.Prefix, decl.URI)
	}
	d.declare(own, el.Name)
	for _, a := range el.Attrs {
		if a.Prefix != "" {
			d.declare(own, a.Name)
		}
	}
	return d.Handler.Start(own)
}

// declare gives el a declaration for a name that takes its namespace from
// the batch. Without it, the batch could change the name and not the digest.
func (d *detacher) declare(el *event.Element, name event.Name) {
	if name.Prefix == "xml" || d.scope.Lookup(name.Prefix) == name.Space {
		return
	}
	d.scope.Push(name.Prefix, name.Space)
	el.Decls = append(slices.Clip(el.Decls), event.Binding{Prefix: name.Prefix, URI: name.Space})
	el.Verbatim = ""
}

func (d *detacher) End(el *event.Element) error {
	d.finder.End()
	if len(d.open) == 0 {
		return d.Handler.End(el)
	}
	own := d.open[len(d.open)-1]
	d.open = d.open[:len(d.open)-1]
	d.scope.Truncate(d.scope.Len() - len(own.Decls))
	own.VerbatimEnd, own.Close, own.End = el.VerbatimEnd, el.Close, el.End
	return d.Handler.End(own)
}
