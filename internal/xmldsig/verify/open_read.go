package verify

import (
	"cmp"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

// Text returns the text of the one node that a selector finds in the parts, if it finds any.
// The selector sees nothing else, so no unsigned name or position can change the answer.
func (o *Opened) Text(selector locate.Selector) (text string, found bool, err error) {
	if o.coverage.takesPlaceholders {
		if err := o.verdict.checkAllShown(selector); err != nil {
			return "", false, err
		}
	}
	doc := o.verdict.Document
	source := roots{o, selector.Query.IsForAttrs()}
	scanner := &scan.Scanner{Source: source, IDs: doc.IDs, Budget: o.verdict.laterScanner().Budget}
	query := selector.Query.WithMarkup()
	if query.IsDocument() {
		query = query.Root()
	}
	job := scanner.Job(query, scan.Spec{TextOnly: true, Keep: doc.Limits.ContentBytes})
	starts := scanner.Find(selector.Query.Root())
	if err := scanner.Run(); err != nil {
		return "", false, err
	}
	switch count := job.Match.Count; {
	case count > 1:
		return "", false, fault.Usage("%s finds %d nodes in the signed content, and must find one", selector.Text, count)
	case count == 0:
		return "", false, o.checkAbsent(selector, starts.Count > 0)
	}
	octets, err := doc.Kept(job)
	return string(octets), true, err
}

// roots is the [event.Source] in which each part that is an element stands as a root.
// With attrs, each part that is an attribute does too, on an element of its own that has no name.
type roots struct {
	*Opened
	attrs bool
}

func (r roots) Emit(h event.Handler) error {
	f := newFilter(r.Opened)
	f.begin = func(x *extraction, attr *event.Attr) (event.Handler, error) {
		if attr != nil && r.attrs {
			holder := &event.Element{Attrs: []event.Attr{*attr}}
			return nil, cmp.Or(h.Start(holder), h.End(holder))
		}
		return &asRoot{Handler: h, opts: c14n.Options{Method: x.method, Charge: f.budget.Charge}}, nil
	}
	f.end = func(*locate.Place, []*Grant) error { return nil }
	return f.run()
}

// asRoot gives a part's element the xml: attributes that its canonical form inherits.
// They are signed, and anyone can have moved them from the element to an ancestor.
type asRoot struct {
	event.Handler
	opts    c14n.Options
	started bool
}

func (r *asRoot) Start(el *event.Element) (err error) {
	if r.started {
		return r.Handler.Start(el)
	}
	r.started = true
	root := *el
	root.Verbatim = ""
	if root.Attrs, err = c14n.AttrsOfApex(el, r.opts); err != nil {
		return err
	}
	return r.Handler.Start(&root)
}

// checkAbsent fails unless a selector that finds nothing in the parts could have, and finds nothing in the input either.
func (o *Opened) checkAbsent(selector locate.Selector, startsAtPart bool) error {
	const hint = "a path starts at the element that was opened; or search for the name, with //"
	scanner := o.verdict.Document.LaterScanner()
	inInput := scanner.Find(selector.Query)
	switch err := scanner.Run(); {
	case err != nil:
		return err
	case inInput.Count > 0:
		p := inInput.Places[0]
		return fault.WithHint(fault.At(p.String(), fault.Unsigned,
			"%s finds nothing in what was opened, though the input has %s", selector.Text, p), hint)
	case !startsAtPart:
		return fault.WithHint(fault.New(fault.Unsigned, "%s starts outside the signed content", selector.Text), hint)
	}
	return o.coverage.mayBeHidden(selector)
}

// Element returns the canonical form of the only part, which must be an element.
func (o *Opened) Element() ([]byte, error) {
	if o.Count != 1 {
		return nil, fault.Usage("the signed content has %d parts, and only one can be decoded", o.Count)
	}
	if err := o.checkNoPlaceholders(", and would be decoded as empty; open the parts that are shown"); err != nil {
		return nil, err
	}
	out := &limit.Buffer{Limits: o.verdict.Document.Limits}
	err := o.Write(out, false, func(p *locate.Place, _ []*Signature) error {
		if p.Attr {
			return fault.Usage("%s is an attribute, and only an element can be decoded", p)
		}
		return nil
	})
	return out.Octets, err
}
