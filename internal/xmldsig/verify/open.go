package verify

import (
	"encoding/xml"
	"io"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
)

// Opened is some parts of a valid document, each of which a grant covers. It holds none of
// them: every use reads the document again, through the filter in open_filter.go.
type Opened struct {
	// Signatures are those that cover every part. Count is the number of parts.
	Signatures []*Signature
	Count      int

	verdict   *Verdict
	coverage  *coverage
	selectors []locate.Selector // none for the whole document
}

// NameParts tells Open what a Requirement is about, once that has been met. Require does so too.
func (v *Verdict) NameParts(selectors ...locate.Selector) { v.parts = append(v.parts, selectors...) }

// Open returns the outermost nodes that the selectors find. With no selectors, those are the parts
// that the requirements have named; failing that, the whole document; or what an enveloping signature holds.
func (v *Verdict) Open(selectors []locate.Selector) (o *Opened, err error) {
	if err := v.CheckValid(); err != nil {
		return nil, err
	}
	switch others := slices.DeleteFunc(slices.Clone(selectors), isDocument); {
	case len(selectors) == 0:
		selectors, err = v.defaultParts()
	case len(others) > 0 && len(others) < len(selectors): // The whole is given, but each must still find a signed node.
		_, err = v.Open(others)
	}
	if err != nil {
		return nil, err
	}
	o = &Opened{verdict: v, coverage: &v.coverage}
	if len(selectors) == 0 { // Only a caller who names nothing gets placeholders.
		o.coverage = v.coverage.withPlaceholders()
	}
	for _, s := range selectors {
		if err := v.coverage.checkPath(s, v.laterScanner().Budget); err != nil {
			return nil, err
		}
	}
	if len(selectors) == 0 || slices.ContainsFunc(selectors, isDocument) {
		return o, o.checkWhole()
	}
	if o.selectors, err = v.resolve(selectors); err != nil {
		return nil, err
	}
	return o, o.rehearse()
}

func isDocument(s locate.Selector) bool { return s.Query.IsDocument() }

// defaultParts returns what to open for a caller who names nothing, or no selector for the whole document.
func (v *Verdict) defaultParts() ([]locate.Selector, error) {
	parts, err := v.resolve(v.parts)
	if err != nil {
		return nil, err
	}
	// A requirement can be about a signature's own markup, which is not content.
	parts = slices.DeleteFunc(parts, func(s locate.Selector) bool { return s.Query.NamesSignature() && !s.Query.SkipsMarkup() })
	if len(parts) == 0 && v.root().IsSignature() {
		return v.envelopedContent()
	}
	return parts, nil
}

// descriptions are the elements that XML Signature and XAdES put in a ds:Object.
var descriptions = []string{"Manifest", "SignatureProperties", "QualifyingProperties", "QualifyingPropertiesReference"}

// envelopedContent selects the elements that a signature at the root holds, other than descriptions of itself.
// An Object that holds only text is selected itself. Anyone can rearrange a signature, so the
// forms in which that could leave out a signed element, or put an Object around one, are refused.
func (v *Verdict) envelopedContent() (selectors []locate.Selector, err error) {
	var parts []*locate.Place
	for _, p := range v.Document.Index.Signatures[0].Extras {
		if p.Parent == nil { // What follows that is not listed.
			return nil, errNotEnveloped(p, "%s holds an instruction, or has too many attributes")
		}
		describes := sigpart.DescribesSignature(p.Name) && slices.Contains(descriptions, p.Local)
		if p.Attr || describes || !isRootsObject(p) && !isRootsObject(p.Parent) {
			continue
		}
		if isRootsObject(p) && p.End > p.Ordinal+1 {
			return nil, errNotEnveloped(p, "%s has text beside its elements, or the signature holds too many")
		}
		parts = append(parts, p)
		selectors = append(selectors, locate.Selector{Text: p.String(), Query: locate.At(p.Ordinal)})
	}
	for _, g := range v.coverage.grants {
		t := g.Target()
		isContent := g.signature.Place().Parent == nil && !g.isOfList() && !sigpart.DescribesSignature(t.Element().Name)
		isGiven := t.Carrier == nil && slices.ContainsFunc(parts, func(p *locate.Place) bool { return p.Contains(t) })
		if isContent && !isGiven && !isRootsObject(t.Element()) {
			return nil, errNotEnveloped(t, "%s is signed, and stands apart from the signature's content")
		}
	}
	if len(selectors) == 0 {
		return nil, fault.New(fault.Unsigned, "the document is a signature alone, and holds no content")
	}
	return selectors, nil
}

func isRootsObject(p *locate.Place) bool { return p.Level == 2 && p.Is(event.DSigNamespace, "Object") }

func errNotEnveloped(p *locate.Place, format string) error {
	return fault.WithRemedy(fault.At(p.String(), fault.Unsigned, format, p), fault.SelectSigned)
}

// resolve settles whether each selector that names a part of a signature means one: see [scan.Selection].
func (v *Verdict) resolve(selectors []locate.Selector) ([]locate.Selector, error) {
	resolved := slices.Clone(selectors)
	for i, s := range resolved {
		if !s.Query.NamesSignature() {
			continue
		}
		scanner := v.Document.LaterScanner()
		selection := scanner.Select(s)
		if err := scanner.Run(); err != nil {
			return nil, err
		}
		resolved[i].Query = selection.Match().Query
	}
	return resolved, nil
}

// checkWhole refuses a document that is not signed in whole. It needs no pass unless the form can be refused.
func (o *Opened) checkWhole() error {
	v := o.verdict
	root := v.root()
	grants, err := o.coverage.covering(root, v.laterScanner().Budget)
	switch {
	case err != nil:
		return err
	case len(grants) == 0 && len(v.coverage.hidden) > 0:
		return v.coverage.checkShown(root)
	case len(grants) == 0:
		return fault.WithRemedy(fault.At(root.String(), fault.Unsigned, "%s is not signed as a whole", root),
			fault.SelectSigned)
	}
	switch grants = v.ofWholeDocument(grants); {
	case len(grants) == 0:
		return fault.WithRemedy(errUnsignedProlog(), fault.SelectSigned)
	case v.coverage.extractionAt(root, v.Document).dropsSignedPrefixes():
		return o.rehearse()
	}
	o.Count = 1
	o.Signatures = signaturesOf(grants)
	return nil
}

// ofWholeDocument keeps those of the root's grants that also cover the instructions outside it, if there are any.
func (v *Verdict) ofWholeDocument(grants []*Grant) []*Grant {
	return slices.DeleteFunc(grants, func(g *Grant) bool { return v.Document.Scanner.Prolog && !g.CoversProlog() })
}

// rehearse writes the parts to nowhere, so that every refusal comes before any content.
func (o *Opened) rehearse() error {
	return o.Write(io.Discard, false, func(_ *locate.Place, signatures []*Signature) error {
		if o.Count == 0 {
			o.Signatures = signatures
		}
		o.Count++
		o.Signatures = slices.DeleteFunc(o.Signatures, func(s *Signature) bool { return !slices.Contains(signatures, s) })
		return nil
	})
}

func signaturesOf(grants []*Grant) (signatures []*Signature) {
	for _, g := range oneForEachSignature(grants) {
		signatures = append(signatures, g.signature)
	}
	return signatures
}

// Write writes each part to w in canonical form, or only its text, and calls end after each.
// An attribute is written as its value. Among XML that is escaped, or it could be read as markup.
func (o *Opened) Write(w io.Writer, text bool, end func(*locate.Place, []*Signature) error) error {
	if err := o.checkNoPlaceholders(", which its text alone would not show"); text && err != nil {
		return err
	}
	f := newFilter(o)
	var writer *c14n.Writer
	var rebound map[string]bool
	f.begin = func(x *extraction, attr *event.Attr) (event.Handler, error) {
		opts := c14n.Options{Method: x.method, TextOnly: text, Charge: f.budget.Charge}
		if x.dropsSignedPrefixes() {
			rebound = map[string]bool{}
			opts.Rebound = rebound
		}
		writer = c14n.NewWriter(c14n.To{W: w}, opts)
		switch {
		case attr == nil:
		case text:
			return nil, writer.Attr(attr)
		default:
			return nil, xml.EscapeText(w, []byte(attr.Value))
		}
		return writer, nil
	}
	f.end = func(p *locate.Place, grants []*Grant) error {
		if len(rebound) > 0 {
			return errRebound(p)
		}
		if err := writer.Close(); err != nil {
			return err
		}
		return end(p, signaturesOf(grants))
	}
	return f.run()
}
