package verify

import (
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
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
	scanner := &scan.Scanner{Source: o, IDs: doc.IDs, Budget: o.verdict.laterScanner().Budget}
	query := selector.Query.WithMarkup()
	if query.IsDocument() {
		query = query.Root()
	}
	job := scanner.Job(query, scan.Spec{TextOnly: true, Keep: doc.Limits.ContentBytes})
	roots := scanner.Find(selector.Query.Root())
	if err := scanner.Run(); err != nil {
		return "", false, err
	}
	switch count := job.Match.Count; {
	case count > 1:
		return "", false, fault.Usage("%s finds %d nodes in the signed content, and must find one", selector.Text, count)
	case count == 0:
		return "", false, o.checkAbsent(selector, roots.Count > 0)
	}
	octets, err := doc.Kept(job)
	return string(octets), true, err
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
