package compat

import (
	"iter"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// A fallback offers every allowance for goxmldsig's ways. They are tried only after the standard's
// reading has failed, and never for a signature with a CSR reference. They read the element as if
// it were a document of its own, and in goxmldsig's canonical form.
type fallback struct{ *Validation }

func (f fallback) applies(s *verify.Signature) bool {
	isCSR := func(r *verify.Reference) bool { return r.Syntax.IsCSR() }
	inside := f.place.Contains(s.Place()) && !f.place.Same(s.Place())
	return inside && !f.claimsCSR && !slices.ContainsFunc(s.References, isCSR)
}

// SignedInfo has no PrefixList, no inherited xml: attribute, and no namespace from outside the element.
func (f fallback) SignedInfo(s *verify.Signature) []byte {
	method, err := syntax.ReadCanonicalization(s.Syntax.Info.CanonicalizationMethod)
	if err != nil || !f.applies(s) {
		return nil
	}
	method.Prefixes = ""
	path := f.pathToSignature(f.Element)
	signedInfo := path[len(path)-1].ChildElements()[0].Copy()
	inheritNamespaces(signedInfo, path)
	return f.goxmldsigForm(signedInfo, method)
}

// Target reads the first reference to the element as goxmldsig does: on the element itself,
// whatever the URI means, and with the last canonicalisation listed.
//
// The first two forms are for what SigningContext itself signs where goxmldsig's users expect it to
// hold: an element that is embedded afterwards, and a nested one with no ID, which gets URI="".
func (f fallback) Target(s *verify.Signature, r *verify.Reference) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		if r != f.primaryReference() || !f.applies(s) || syntax.LeavesDocument(r.Syntax.URI) {
			return
		}
		if !isPlain(r.Syntax) || syntax.NoParameters(r.Syntax.DigestMethod) != nil || f.Settings.UsesPlugIn(r.Syntax) {
			return
		}
		method, enveloped, ok := readTransforms(r.Syntax)
		if !ok {
			return
		}
		if !yield(f.standardForm(f.copyElement(enveloped), method)) {
			return
		}
		if f.place.Parent != nil {
			nested := f.copyElement(enveloped)
			copyAncestry(tree.Parent(f.Element)).AddChild(nested)
			if !yield(f.standardForm(nested, method)) {
				return
			}
		}
		f.usedGoxmldsigForm = true
		yield(f.goxmldsigForm(f.copyElement(enveloped), method))
	}
}

// readTransforms returns the last canonicalisation that r lists, and whether it removes the signature.
func readTransforms(r *syntax.Reference) (method c14n.Method, enveloped, ok bool) {
	method = c14n.Method{Comments: true}
	for _, t := range r.Transforms {
		listed, err := syntax.ReadCanonicalization(t)
		switch {
		case err == nil:
			method = listed
		case isEnveloped(t) && syntax.NoParameters(t) == nil:
			enveloped = true
		default:
			return method, false, false
		}
	}
	return method, enveloped, true
}

func (v *Validation) copyElement(withoutSignature bool) *etree.Element {
	clone := v.Element.Copy()
	if withoutSignature {
		path := v.pathToSignature(clone)
		parent := path[len(path)-2]
		signature := etree.Token(path[len(path)-1])
		// RemoveChild would trust an index that goxmldsig does not set.
		parent.Child = slices.DeleteFunc(parent.Child, func(t etree.Token) bool { return t == signature })
	}
	return clone
}

// pathToSignature returns the elements from el, which is v.Element or a copy, down to
// the signature. It goes by children, since goxmldsig gives its signature no parent.
func (v *Validation) pathToSignature(el *etree.Element) (path []*etree.Element) {
	remaining := v.signature.Place().Ordinal - v.place.Ordinal
	var search func(el *etree.Element) bool
	search = func(el *etree.Element) bool {
		path = append(path, el)
		if remaining == 0 {
			return true
		}
		remaining--
		if slices.ContainsFunc(el.ChildElements(), search) {
			return true
		}
		path = path[:len(path)-1]
		return false
	}
	search(el)
	return path
}

// standardForm returns the standard's canonical form of el in its tree, or nil if there is none within the limits.
func (v *Validation) standardForm(el *etree.Element, m c14n.Method) []byte {
	m.Comments = false // as for any URI="" or #id
	s := v.doc.NewScanner()
	s.Source = tree.Source{Element: el, Branch: true, Limits: v.Settings.Limits.XML()}
	job := s.Job(locate.At(len(tree.Path(el))-1), scan.Spec{Method: m, Keep: v.Settings.Limits.ContentBytes})
	if s.Run() != nil || job.Overflow {
		return nil
	}
	return job.Octets
}

// isPlain reports whether r uses only what goxmldsig knows.
func isPlain(r *syntax.Reference) bool {
	standardDigest := algorithm.HashOf(syntax.AlgorithmOf(r.DigestMethod)) != 0
	return standardDigest && r.Type != syntax.ManifestType && !slices.ContainsFunc(r.Transforms, isUnknownToGoxmldsig)
}

func isUnknownToGoxmldsig(transform *etree.Element) bool {
	_, canonical := c14n.Lookup(syntax.AlgorithmOf(transform))
	return !canonical && !isEnveloped(transform)
}

func isEnveloped(transform *etree.Element) bool {
	return syntax.AlgorithmOf(transform) == syntax.EnvelopedTransform
}

// goxmldsigRefersHere reports whether goxmldsig would take uri for the element.
// It does not look at the first character.
func (v *Validation) goxmldsigRefersHere(uri string) bool { return uri == "" || uri[1:] == v.ID }

// primaryReference returns the one reference that goxmldsig would check, or nil.
func (v *Validation) primaryReference() *verify.Reference {
	for _, r := range v.signature.References {
		if r.Container == verify.InSignedInfo && v.goxmldsigRefersHere(r.Syntax.URI) {
			return r
		}
	}
	return nil
}

// parseAsGoxmldsig takes octets that can use a prefix which they do not declare.
func parseAsGoxmldsig(octets []byte) (*etree.Element, error) {
	doc := etree.NewDocument()
	if err := doc.ReadFromBytes(octets); err != nil {
		return nil, fault.Classify(err, fault.Malformed)
	}
	return doc.Root(), nil
}
