package oracle_test

import (
	"errors"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// inEtree returns the element of doc that stands where n does.
func inEtree(doc *etree.Document, n *dom.Node) *etree.Element {
	if n.Kind == dom.Document {
		return &doc.Element
	}
	return inEtree(doc, n.Parent).ChildElements()[slices.Index(n.Parent.Elements(), n)]
}

func (t *trial) checkValidate() error {
	candidates := []*dom.Node{t.doc.Root()}
	for _, s := range t.verdict.Signatures {
		candidates = append(candidates, s.Element.Parent)
		for _, r := range s.References {
			if r.Target != nil && r.Target.Kind == dom.Element {
				candidates = append(candidates, r.Target)
			}
		}
	}
	el := pick(t, candidates...)
	doc := etree.NewDocument()
	if err := doc.ReadFromBytes(t.data); err != nil {
		return err
	}
	ctx := dsig.NewDefaultValidationContext(&dsig.MemoryX509CertificateStore{Roots: t.trusted})
	ctx.IdAttribute = "Id"
	ctx.RequireCSR = t.onlyCSR
	got, err := ctx.Validate(inEtree(doc, el))
	t.countEither("Validate: ", err == nil, "accepted", "refused")
	switch {
	case err == nil:
		err = t.checkValidated(el, handedOut(got))
	case !t.mustValidate(el):
		return nil
	}
	if err != nil {
		return fmt.Errorf("%s: %w", positional(el, false), err)
	}
	return nil
}

// mustValidate is the plain case, which leaves Validate no choice of signature.
func (t *trial) mustValidate(el *dom.Node) bool {
	if !t.valid || len(t.verdict.Signatures) != 1 {
		return false
	}
	s := t.verdict.Signatures[0]
	// Like goxmldsig, it refuses a certificate in KeyInfo that it cannot read or does not trust.
	named := s.Element.First(oracle.DS, "KeyInfo").First(oracle.DS, "X509Data")
	if named != nil && (named.Original == nil && t.edits != nil || outline(named) != outline(original(named))) {
		return false
	}
	return slices.ContainsFunc(s.Grants(t.onlyCSR), func(r *oracle.Reference) bool {
		return element(r.Target) == el && r.Covers(el) && !r.InManifest && (r.CSR || el.Contains(s.Element))
	})
}

// checkValidated allows for what docs/migration.md lists: Validate can read an element as a document of its own,
// and knows which element an ID means. Even so, what it returns must be what a signer chose to sign.
func (t *trial) checkValidated(el, got *dom.Node) error {
	if hasForgery(got) {
		return fmt.Errorf("it returns %s", got.AppendXML(nil))
	}
	grantsIn := func(verdict *oracle.Verdict, matches func(*oracle.Reference) bool) bool {
		return slices.ContainsFunc(verdict.Signatures, func(s *oracle.Signature) bool {
			return s.Err == nil && slices.ContainsFunc(s.Grants(t.onlyCSR), matches)
		})
	}
	gave := func(r *oracle.Reference) bool {
		signed, err := dom.Parse(r.Octets)
		return err == nil && len(signed.Elements()) == 1 && outline(signed.Root()) == outline(got)
	}
	if grantsIn(t.verdict, func(r *oracle.Reference) bool { return element(r.Target) == el && gave(r) }) {
		return nil
	}
	t.count("Validate: accepted by an allowance")
	if t.onlyCSR && len(oracle.WithID(t.doc, el.Get("Id"))) < 2 {
		return errors.New("no valid signature grants it with CSR")
	}
	if !grantsIn(t.signedVerdict, gave) {
		return fmt.Errorf("it returns %s, which no signer chose", got.AppendXML(nil))
	}
	return nil
}
