package redact

import (
	"cmp"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/disclosure"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// maxRounds bounds the readings of the result. Each round drops the signatures that the one before has broken.
const maxRounds = 8

// rewrite returns the redacted document.
//
// A signature may stay only if it holds there. Then each of its digests can be made from what is shown, and so
// tells nothing more. One that does not hold, or a reference that we cannot follow, may have been made of anything.
func (d *document) rewrite(c *choice, mayDrop bool) (*parse.Document, error) {
	edits := d.comments.appendRemovals(c.placeholders(), d.signatures)
	for _, s := range c.signatures {
		edits = s.appendListEdits(edits, c)
	}
	remaining := slices.DeleteFunc(slices.Clone(d.signatures), func(v *verify.Signature) bool {
		return c.hiderOf(v.Place()) != nil
	})
	for range maxRounds {
		edits = withoutNested(edits)
		redacted, err := d.file.Splice(edits...)
		if err != nil || len(d.signatures) == 1 && len(d.listed.places) == 0 {
			return redacted, err
		}
		broken, err := d.brokenIn(redacted, remaining)
		if err != nil || len(broken) == 0 {
			return redacted, err
		}
		for _, b := range broken {
			remaining = slices.DeleteFunc(remaining, func(v *verify.Signature) bool { return b.Place().Contains(v.Place()) })
			edits = append(edits, replacement(b.Found.Begin, b.Found.End, ""))
		}
		if !slices.ContainsFunc(c.signatures, func(s signature) bool { return slices.Contains(remaining, s.Signature) }) {
			return nil, fault.New(fault.Policy, "the redactable signature covers another signature, which would have to change")
		}
		if !mayDrop {
			return nil, errMustGo(broken[0])
		}
	}
	return nil, fault.New(fault.Unsupported, "the signatures to drop countersign each other more than %d deep", maxRounds)
}

func errMustGo(s *verify.Signature) error {
	err := fault.At(s.Place().String(), fault.Policy,
		"the signature %s would not hold, or carries more than it signs, and its digests could confirm a guess at what is hidden", s.Place().Selector())
	return fault.WithRemedy(err, fault.DropSignatures)
}

func replacement(begin, end int64, markup string) parse.Insert {
	return parse.Insert{Offset: begin, Replaces: end - begin, Markup: markup}
}

// placeholders returns the edits that hide the elements, in document order.
func (c *choice) placeholders() []parse.Insert {
	first := c.signatures[0]
	edits := make([]parse.Insert, 0, len(c.hidden)*(1+len(c.signatures))) // with room for those of the lists
	var markup string
	for n, p := range c.hidden {
		if n == 0 || p.Name != c.hidden[n-1].Name || p.Parent.Name != c.hidden[n-1].Parent.Name {
			markup = placeholder(p)
		}
		el := &first.Elements[first.firstFrom(p.Ordinal)]
		edits = append(edits, replacement(el.Begin, el.End, markup))
	}
	return edits
}

// placeholder returns the markup that takes the place of p.
func placeholder(p *locate.Place) string {
	el := disclosure.Placeholder(&event.Element{Name: p.Name, Parent: &event.Element{Name: p.Parent.Name}})
	markup := append([]byte("<"), el.QName()...)
	for _, d := range el.Decls {
		declaration := event.Attr{Name: event.Name{Prefix: "xmlns", Local: d.Prefix}, Value: d.URI}
		if d.Prefix == "" {
			declaration.Name = event.Name{Local: "xmlns"}
		}
		markup = c14n.AppendAttr(append(markup, ' '), &declaration)
	}
	return string(c14n.AppendAttr(append(markup, ' '), &el.Attrs[0])) + "/>"
}

// appendListEdits turns the entry of each hidden element into a csr:Redacted. The entries
// inside it go too, with the white space between them, from which they could be counted.
func (s signature) appendListEdits(edits []parse.Insert, c *choice) []parse.Insert {
	list := s.Found.Disclosures // the tree may have an equal list from elsewhere
	for _, p := range c.hidden {
		from, to := s.firstFrom(p.Ordinal), s.firstFrom(p.End)
		first, last := &list.Entries[from], &list.Entries[to-1]
		edits = append(edits, replacement(first.Begin, last.End, list.Redacted(first.Node, s.Elements[from].Commitment)))
	}
	return edits
}

// brokenIn returns those of the remaining signatures that do not hold in the redacted document, or that carry
// a reference which none of them leads to. It fails if such a reference cannot go with an ordinary signature.
func (d *document) brokenIn(redacted *parse.Document, remaining []*verify.Signature) (broken []*verify.Signature, err error) {
	listed := listedReferences()
	_, now, err := verify.CompareDigests(d.settings, redacted, listed.request)
	if err := cmp.Or(err, listed.err); err != nil {
		return nil, err
	}
	carried := map[int]*locate.Place{}
	for _, p := range uncompared(listed.places, now) {
		carried[signatureAround(p)] = p
	}
	if p := carried[-1]; p != nil {
		return nil, errDigestStays(p)
	}
	for i, s := range now {
		switch p := carried[s.Place().Ordinal]; {
		case p != nil && s.IsRedactable() && s.Faults() == nil:
			return nil, errDigestStays(p)
		case p != nil || s.Faults() != nil:
			broken = append(broken, remaining[i])
		}
	}
	return broken, nil
}

// withoutNested drops the edits of text that another edit removes.
func withoutNested(edits []parse.Insert) []parse.Insert {
	slices.SortFunc(edits, func(a, b parse.Insert) int { return cmp.Compare(a.Offset, b.Offset) })
	var removedTo int64
	return slices.DeleteFunc(edits, func(e parse.Insert) bool {
		isNested := e.Offset < removedTo
		removedTo = max(removedTo, e.Offset+e.Replaces)
		return isNested
	})
}
