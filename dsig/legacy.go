package dsig

import (
	"bytes"
	"iter"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// This file holds every allowance for goxmldsig's ways. Only ValidationContext makes
// them, only after the standard's reading has failed, and never for a signature with
// a CSR reference. They read the element as if it were a document of its own, and in
// goxmldsig's canonical form. What Validate returns is still built from the signed octets.

// isPlain reports whether r uses only what goxmldsig knows.
func isPlain(r *referenceParts) bool {
	return hashOfDigest(algorithmOf(r.method)) != 0 && r.kind != manifestType && !slices.ContainsFunc(r.transforms, isNewTransform)
}

func isNewTransform(el *etree.Element) bool {
	_, canonical := c14n.Lookup(algorithmOf(el))
	return !canonical && algorithmOf(el) != string(EnvelopedSignatureAltorithmId)
}

// toSignature returns the elements from el, which is v.el or a copy, down to the
// signature. It goes by children, since goxmldsig gives its signature no parent.
func (v *validation) toSignature(el *etree.Element) (path []*etree.Element) {
	remaining := v.signature.found.Place.Ordinal - v.place.Ordinal
	var search func(el *etree.Element) bool
	search = func(el *etree.Element) bool {
		if path = append(path, el); remaining == 0 {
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

// allowances reports whether any can apply to the signature.
func (v *validation) allowances() bool {
	s := v.signature
	return !isBound(s) && !slices.ContainsFunc(s.References, func(r *Reference) bool { return r.CSR }) &&
		v.place.Contains(s.found.Place) && !v.place.Same(s.found.Place)
}

// allowLegacySignedInfo tries SignedInfo with no PrefixList, no inherited xml:
// attribute, and no namespace from outside the element.
func (v *validation) allowLegacySignedInfo(t *trust) {
	s := v.signature
	canonicalization, err := readCanonicalization(s.parts.info.canonicalization)
	method, methodErr := readSignatureMethod(s.parts.info.method)
	if err != nil || methodErr != nil || !v.allowances() {
		return
	}
	path := v.toSignature(v.el)
	signedInfo := path[len(path)-1].ChildElements()[0].Copy()
	inheritNamespaces(signedInfo, path)
	canonicalization.Prefixes = ""
	octets := v.legacyForm(signedInfo, canonicalization)
	if octets == nil || bytes.Equal(octets, s.octets) {
		return
	}
	if s.octets = octets; v.e.findSigner(s, method, t) == nil {
		s.fault = nil
	}
}

// legacyRefers reports whether goxmldsig would take uri for the element. It
// does not look at the first character.
func (v *validation) legacyRefers(uri string) bool { return uri == "" || uri[1:] == v.id }

// primary returns the one reference that goxmldsig would check, or nil.
func (v *validation) primary() *Reference {
	for _, r := range v.signature.References {
		if !r.Manifest && v.legacyRefers(r.URI) {
			return r
		}
	}
	return nil
}

// refuseCommentsInValues keeps a refusal that SAML libraries count on. Where a
// reference to #id names a canonicalisation with comments, the standard signs no
// comment and goxmldsig all. We follow the standard, but for a comment in a value,
// which could split it for a caller who reads the input.
func (v *validation) refuseCommentsInValues() {
	i := slices.IndexFunc(v.signature.References, func(r *Reference) bool {
		target := r.in.extent.Target
		return r.Err == nil && (r == v.primary() || target != nil && target.Same(v.place)) && r.in.stages[0].method.Comments && !r.in.query.Comments
	})
	if i < 0 || isBound(v.signature) {
		return
	}
	r := v.signature.References[i]
	for leaf := range commentedValues(v.el) {
		r.Err = failure(ErrContent, "the value of %s holds a comment that is not signed", leaf.GetPath()).at(r.Path)
		v.legacy = nil
		return
	}
}

// commentedValues yields the leaves that have both text and a comment, outside signatures.
func commentedValues(el *etree.Element) iter.Seq[*etree.Element] {
	var visit func(el *etree.Element, yield func(*etree.Element) bool) bool
	visit = func(el *etree.Element, yield func(*etree.Element) bool) bool {
		if slices.ContainsFunc(el.Child, isComment) {
			if text, err := textOf(&etree.Element{Child: slices.DeleteFunc(slices.Clone(el.Child), isSignature)}); err == nil && xmlchar.Trim(text) != "" {
				return yield(el)
			}
		}
		for child := range el.ChildElementsSeq() {
			if !isSignature(child) && !visit(child, yield) {
				return false
			}
		}
		return true
	}
	return func(yield func(*etree.Element) bool) { visit(el, yield) }
}

func isSignature(t etree.Token) bool {
	el, ok := t.(*etree.Element)
	return ok && el.Tag == SignatureTag && el.NamespaceURI() == Namespace
}

func isComment(t etree.Token) bool {
	_, ok := t.(*etree.Comment)
	return ok
}

// A form returns canonical octets of el, a copy that it may change, or nil.
type form func(el *etree.Element, m c14n.Method) []byte

// allowDigest tries the first reference to the element as goxmldsig reads it: on
// the element itself, whatever the URI means, and with the last canonicalisation listed.
func (v *validation) allowDigest(canonical form) {
	r := v.primary()
	if r == nil || r.Err == nil || leavesDocument(r.URI) || !isPlain(r.parts) || noParameters(r.parts.method) != nil || !v.allowances() {
		return
	}
	if names(v.digests, r.parts.method) || names(v.transforms, r.parts.transforms...) { // the caller's plug-in has the last word
		return
	}
	path, method := v.toSignature(v.el.Copy()), c14n.Method{Comments: true}
	for _, t := range r.parts.transforms {
		if listed, err := readCanonicalization(t); err == nil {
			method = listed
		} else if algorithmOf(t) == string(EnvelopedSignatureAltorithmId) && noParameters(t) == nil {
			// Not RemoveChild, which trusts an index that goxmldsig does not set.
			parent, signature := path[len(path)-2], etree.Token(path[len(path)-1])
			parent.Child = slices.DeleteFunc(parent.Child, func(t etree.Token) bool { return t == signature })
		} else {
			return
		}
	}
	octets := canonical(path[0], method)
	signed, err := base64Of(r.parts.value)
	if octets != nil && err == nil && bytes.Equal(signed, signatureMethod{hash: hashOfDigest(algorithmOf(r.parts.method))}.digest(octets)) {
		r.Err, v.legacy = nil, octets
	}
}

// allowDigests makes the allowances for a reference. The first two are for what
// SigningContext itself signs where goxmldsig's users expect it to hold: an element
// that is embedded afterwards, and a nested one with no ID, which gets URI="".
func (v *validation) allowDigests() {
	v.allowDigest(v.standardForm)
	if v.place.Parent != nil {
		v.allowDigest(func(el *etree.Element, m c14n.Method) []byte {
			shell(tree.Parent(v.el)).AddChild(el)
			return v.standardForm(el, m)
		})
	}
	v.refuseCommentsInValues()
	v.allowDigest(v.legacyForm)
}

func (v *validation) standardForm(el *etree.Element, m c14n.Method) []byte {
	m.Comments = false // as for any URI="" or #id
	s := v.e.newScanner()
	s.Source = tree.Source{Element: el, Branch: true, Limits: v.limits.xml()}
	job := s.Job(locate.At(len(tree.Path(el))-1), scan.Spec{Method: m, Keep: v.limits.ContentBytes})
	if s.Run() != nil || job.Overflow {
		return nil
	}
	return job.Octets
}

// readLegacy parses as goxmldsig does: its octets can use a prefix that they do not declare.
func readLegacy(octets []byte) (*etree.Element, error) {
	doc := etree.NewDocument()
	if err := doc.ReadFromBytes(octets); err != nil {
		return nil, classify(err, ErrMalformed)
	}
	return doc.Root(), nil
}

// miscounted reports whether goxmldsig would refuse the signature with a bare ErrInvalidSignature.
func miscounted(signature *etree.Element) bool {
	count := func(tag string) int { return len(signature.SelectElements(tag)) }
	return count(SignedInfoTag) != 1 || count(SignatureValueTag) != 1 || count(KeyInfoTag) > 1
}

// names reports whether one of the elements names one of the algorithms.
func names[A algorithm](list []A, elements ...*etree.Element) bool {
	return slices.ContainsFunc(elements, func(el *etree.Element) bool {
		_, err := plugged(el, list, nil)
		return err == nil
	})
}
