package c14n

import (
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

// apex starts a subtree whose ancestors are left out.
func (w *Writer) apex(el *event.Element) error {
	work := 0
	for a := el; a != nil; a = a.Parent {
		work += visitCost + bindingCost*len(a.Decls)
	}
	if err := w.charge(work); err != nil {
		return err
	}
	return w.StartPart(el, &event.Part{Visible: true, Attrs: el.Attrs, Namespaces: el.InScope(nil)})
}

// StartPart implements event.SubsetHandler, after Canonical XML §2.3 and §2.4
// and Exclusive XML Canonicalization §3.
func (w *Writer) StartPart(el *event.Element, part *event.Part) error {
	if w.opts.TextOnly {
		return w.Start(el)
	}
	omitted := 0 // ancestors left out, up to the nearest one written
	for omitted < len(w.open) && part.Visible && !w.open[len(w.open)-1-omitted].visible {
		omitted++
	}
	orphan := omitted > 0 || len(w.open) == 0
	if omitted == len(w.open) {
		omitted = allAncestors
	}
	scope := w.rendered.Len()
	w.open = append(w.open, frame{scope: scope, visible: part.Visible})
	w.decls = w.decls[:0]
	if err := w.charge(lookupCost * (scope + len(part.Namespaces) + max(omitted, 1))); err != nil {
		return err
	}
	for _, n := range part.Namespaces {
		if w.inclusive(n.Prefix) {
			w.render(n.Prefix, n.URI)
		}
	}
	if !part.Visible {
		w.rendered.Truncate(scope)
		return w.startTag(el, part.Attrs, false)
	}
	w.renderPart(el, part, scope)
	attrs := part.Attrs
	if orphan && w.opts.Method.Kind != Exc {
		var err error
		attrs, err = w.inherit(el, attrs, omitted)
		if err != nil {
			return err
		}
	}
	w.mark(markBegin)
	return w.startTag(el, attrs, true)
}

// renderPart unbinds what the node-set lacks, and declares what el visibly uses.
func (w *Writer) renderPart(el *event.Element, part *event.Part, scope int) {
	var inSet event.Scope
	for _, n := range part.Namespaces {
		inSet.Push(n.Prefix, n.URI)
	}
	for i := range scope {
		if prefix := w.rendered.Prefix(i); w.inclusive(prefix) {
			w.render(prefix, inSet.Lookup(prefix))
		}
	}
	if w.opts.Method.Kind == Exc {
		w.render(el.Prefix, inSet.Lookup(el.Prefix))
		for i := range part.Attrs {
			if prefix := part.Attrs[i].Prefix; prefix != "" {
				w.render(prefix, inSet.Lookup(prefix))
			}
		}
	}
}
