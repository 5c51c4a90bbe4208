package sign

import (
	"crypto/rand"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/disclosure"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// IsRedactable reports whether the signature lets elements be hidden later.
func (r *Request) IsRedactable() bool { return len(r.redactable) > 0 }

// SetRedactable lets the elements that the selectors find be hidden later. Call it once the
// targets are added: the first must be the whole document, and each further one is a dependency.
func (r *Request) SetRedactable(selectors []string) (err error) {
	if r.redactable, err = locate.NewSelectors(selectors); err != nil || !r.IsRedactable() {
		return err
	}
	_, hashIsDefined := reference.RedactableDigestURI(r.Hash)
	switch {
	case r.Mode != CSR:
		return fault.WithHint(fault.Usage("only csr mode is redactable: "+
			"the others have a plain digest of the document, which would confirm a guess at what is hidden"),
			"choose csr mode, even under a profile; for other verifiers, add a portable co-signature")
	case !hashIsDefined:
		return fault.Usage("a redactable signature needs SHA-256, SHA-384 or SHA-512")
	case r.Canonicalization != c14n.Method{Kind: c14n.V11}:
		return fault.Usage("a redactable signature always uses Canonical XML 1.1, without comments")
	case len(r.Objects) > 0 || r.AddIDs:
		return fault.Usage("a redactable signature carries no Objects, and needs no IDs")
	}
	for i, t := range r.targets {
		isDependency := !t.node.Query.IsDocument() && len(t.related) > 0
		if i == 0 && len(t.related) > 0 || i > 0 && !isDependency {
			return fault.WithHint(fault.Usage("a redactable signature always signs the whole document"),
				"name a target only together with the context without which it may not be shown")
		}
	}
	return nil
}

// beginList gives the signature an empty list, once it has its place.
func (p *placement) beginList() error {
	if p.parent == nil || p.parent.Parent != nil || p.wrapped {
		return fault.Usage("a redactable signature must be a child of the root element, and that must not be a signature")
	}
	p.own.Disclosures = &disclosure.List{Prefix: syntax.UnusedPrefix("csr", p.request.Prefix)}
	return nil
}

// requestList has the pass that makes the digests list each redactable element, just before
// the tree comes to it. The result, once that pass has run, refuses a selector that found none.
func (t *Template) requestList() (check func() error) {
	selectors := t.request.redactable
	found := make([]bool, len(selectors))
	for i, selector := range selectors {
		t.doc.Scanner.OnStart(selector.Query, func(el *locate.Place) error {
			switch node := disclosure.NodeOf(el); {
			case node == nil: // a search also meets what signatures carry
				return nil
			case el.Attr || el.Parent == nil:
				return fault.Usage("%s finds %s, and only an element below the root can be hidden", selector.Text, el)
			default:
				found[i] = true
				return t.list(node)
			}
		})
	}
	if len(selectors) > 0 {
		markers, _ := locate.ParseSelector("//@" + disclosure.Marker.Local) // it is a constant
		t.doc.Scanner.OnStart(markers, refusePlaceholder)
	}
	return func() error {
		if i := slices.Index(found, false); i >= 0 {
			return fault.Usage("%s finds no element to make redactable", selectors[i].Text)
		}
		return nil
	}
}

// list gives an element a fresh salt, unless another selector has just done so.
func (t *Template) list(node disclosure.Node) error {
	list := t.placement.own.Disclosures
	if n := len(list.Entries); n > 0 && slices.Equal(list.Entries[n-1].Node, node) {
		return nil
	}
	salt := make([]byte, disclosure.SaltBytes)
	rand.Read(salt)
	list.Entries = append(list.Entries, disclosure.Entry{Node: node, Value: salt})
	return t.doc.Index.Disclosures.Spend(node)
}

func refusePlaceholder(attr *locate.Place) error {
	if attr.Space != disclosure.Marker.Space {
		return nil
	}
	return fault.At(attr.Parent.String(), fault.Policy,
		"%s is a placeholder, and would be signed as if that were its content", attr.Parent)
}

// checkRedactable refuses an older signature that would keep an element from ever being hidden. Such a one
// digests the element with no salt, and could not be removed, since the new signature covers it.
func (r *Request) checkRedactable(own *verify.Signature, older []*verify.Signature) error {
	if !own.IsRedactable() {
		return nil
	}
	var elements []*locate.Place
	for _, el := range own.References[0].Input.Tree().Elements {
		elements = append(elements, el.Place)
	}
	for _, s := range older {
		if outermost := s.Place().Carrier; r.Cosign && outermost != nil && outermost.Level == 2 {
			continue
		}
		if el := digestedBy(s, elements); el != nil {
			err := fault.At(s.Place().String(), fault.Policy,
				"%s could never be hidden: the older signature %s may digest it, and would be signed too", el, s.Place())
			return fault.WithHint(err, "make every signature a co-signature, so that each can be removed")
		}
	}
	return nil
}

// digestedBy returns one of the elements, other than those around s, of which s may have a digest or a copy.
func digestedBy(s *verify.Signature, elements cover.Hidden) *locate.Place {
	var suspects []*locate.Place
	if s.Faults() != nil { // there is no telling what it was made of
		suspects = elements
	}
	for _, r := range s.References {
		nodes := []*locate.Place{r.Input.Extent().Target}
		if binding := r.Input.Binding(); binding != nil {
			nodes = append(append(nodes, binding.Time), binding.Related...)
		}
		for _, node := range nodes {
			if el := overlapping(node, elements, s.Place()); el != nil {
				return el
			}
		}
	}
	return firstNotAround(suspects, s.Place())
}

// overlapping returns one of the elements that holds node or is in it, and does not hold the signature.
func overlapping(node *locate.Place, elements cover.Hidden, signature *locate.Place) *locate.Place {
	for a := node; a != nil; a = a.Parent {
		if !a.Attr && elements.Has(a) && !a.Contains(signature) {
			return a
		}
	}
	if node == nil {
		return nil
	}
	return firstNotAround(elements.Within(node), signature)
}

func firstNotAround(elements []*locate.Place, signature *locate.Place) *locate.Place {
	if i := slices.IndexFunc(elements, func(el *locate.Place) bool { return !el.Contains(signature) }); i >= 0 {
		return elements[i]
	}
	return nil
}
