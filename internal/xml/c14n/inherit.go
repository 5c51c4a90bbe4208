package c14n

import (
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

// allAncestors, as a count of omitted ancestors, says that the output has none of them.
const allAncestors = -1

// AttrsOfApex returns the attributes that el has in a canonical form that starts at it.
func AttrsOfApex(el *event.Element, opts Options) ([]event.Attr, error) {
	if opts.Method.Kind == Exc {
		return el.Attrs, nil
	}
	return (&Writer{opts: opts}).inherit(el, el.Attrs, allAncestors)
}

// inherit adds to attrs the xml: attributes that el has from its ancestors
// (Canonical XML §2.4). Of those, the nearest omitted are not in the output.
func (w *Writer) inherit(el *event.Element, attrs []event.Attr, omitted int) ([]event.Attr, error) {
	attrs = slices.Clip(attrs)
	v11 := w.opts.Method.Kind == V11
	var seen map[string]bool
	for a := el; a != nil; a = a.Parent {
		if err := w.charge(visitCost * (1 + len(a.Attrs))); err != nil {
			return nil, err
		}
		for i := range a.Attrs {
			attr := &a.Attrs[i]
			if attr.Space != event.XMLNamespace || seen[attr.Local] {
				continue
			}
			if v11 && attr.Local != "lang" && attr.Local != "space" {
				continue
			}
			if seen == nil {
				seen = map[string]bool{}
			}
			seen[attr.Local] = true
			if a != el {
				attrs = append(attrs, *attr)
			}
		}
	}
	if !v11 {
		return attrs, nil
	}
	return w.fixUpBase(el, attrs, omitted)
}

// fixUpBase gives el the xml:base that joins its own to those of its omitted
// ancestors (Canonical XML 1.1 §2.4). Its own counts even if the node-set lacks
// it, as in the W3C's test vectors.
func (w *Writer) fixUpBase(el *event.Element, attrs []event.Attr, omitted int) ([]event.Attr, error) {
	var base event.Attr
	var outermost *event.Element // the last to add to base
	for a, up := el, 0; a != nil && (omitted == allAncestors || up <= omitted); a, up = a.Parent, up+1 {
		i := slices.IndexFunc(a.Attrs, isBase)
		if i < 0 {
			continue
		}
		if outermost == nil {
			base = a.Attrs[i]
		} else {
			base.Value = joinURI(a.Attrs[i].Value, base.Value)
		}
		outermost = a
		if err := w.charge(visitCost * len(base.Value)); err != nil {
			return nil, err
		}
	}
	if outermost == nil {
		return attrs, nil
	}
	if outermost == el && (w.opts.Method.DropOmittedBase || slices.ContainsFunc(attrs, isBase)) {
		return attrs, nil
	}
	attrs = slices.DeleteFunc(slices.Clone(attrs), isBase)
	if base.Value != "" {
		attrs = append(attrs, base)
	}
	return attrs, nil
}

func isBase(a event.Attr) bool { return a.Is(event.XMLNamespace, "base") }
