package verify

import (
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
)

// maxNamedHoles is how many of the elements that a transform leaves out are looked up.
const maxNamedHoles = 8

// root returns the root element of a document that has a signature.
func (v *Verdict) root() *locate.Place {
	p := v.Document.Index.Signatures[0].Place
	for p.Parent != nil {
		p = p.Parent
	}
	return p
}

// Unsigned returns nodes of a valid document that are not signed in whole, and none only if all are.
// A signature's own markup does not count. An element may be named for the sake of a part of it.
// The placeholders of hidden elements are among them.
func (v *Verdict) Unsigned() (nodes []*locate.Place, prolog bool, err error) {
	if nodes, err = v.unsignedOutsideSignatures(); err != nil {
		return nil, false, err
	}
	extras, err := v.UnsignedInSignatures()
	return slices.Concat(nodes, v.coverage.hidden, extras), v.Document.Scanner.Prolog && !v.coverage.coversProlog(v.root()), err
}

func (v *Verdict) unsignedOutsideSignatures() (nodes []*locate.Place, err error) {
	root := v.root()
	grants := slices.Collect(v.coverage.enclosing(root))
	coversShown := func(g *Grant) bool { return (&coverage{takesPlaceholders: true}).covers(g, root) }
	if root.IsSignature() || slices.ContainsFunc(grants, coversShown) {
		return nil, nil
	}
	if len(grants) != 1 || !grants[0].Includes(root) {
		return []*locate.Place{root}, nil
	}
	scanner := v.Document.LaterScanner()
	var found []*scan.Match
	for _, hole := range grants[0].nodes.Holes {
		switch {
		case hole.Signature || len(nodes)+len(found) == maxNamedHoles:
		case hole.First != nil:
			nodes = append(nodes, hole.First)
		default:
			found = append(found, scanner.Find(locate.At(hole.From)))
		}
	}
	err = scanner.Run()
	for _, m := range found {
		nodes = append(nodes, m.Places...)
	}
	return nodes, err
}

// UnsignedInSignatures returns what the signatures carry beyond their own markup, and no reference
// covers. Anyone can have put it there. A signature that is passed over counts in whole. The error is fatal.
func (v *Verdict) UnsignedInSignatures() (unsigned []*locate.Place, err error) {
	var carried []*locate.Place
	for _, s := range v.Document.Index.Signatures {
		if v.Document.Scanner.PassedOver[s.Place.Ordinal] {
			carried = append(carried, s.Place)
		} else {
			carried = append(carried, s.Extras...)
		}
	}
	if len(carried) == 0 {
		return nil, nil
	}
	all := newCoverage(v.Signatures, false) // In every mode, ordinary references sign a signature's own objects.
	budget := v.laterScanner().Budget
	for _, p := range carried {
		grants, err := all.covering(p, budget)
		if err != nil {
			return nil, err
		}
		if len(grants) == 0 {
			unsigned = append(unsigned, p)
		}
	}
	return unsigned, nil
}

// laterScanner returns a scanner whose budget has the document's size to its credit, before any pass.
func (v *Verdict) laterScanner() *scan.Scanner {
	scanner := v.Document.LaterScanner()
	scanner.Budget.Credit(v.Document.Scanner.Size)
	return scanner
}
