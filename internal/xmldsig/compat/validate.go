// Package compat holds the rules behind dsig's two goxmldsig contexts: which signature
// Validate means, goxmldsig's canonical forms, its side effects and its error texts.
//
// Package verify decides whether the signature is valid, and what it grants. This package offers it
// other octets to check, and then picks the grant whose octets stand for the element, or refuses.
package compat

import (
	"cmp"
	"errors"
	"slices"

	"github.com/beevik/etree"
	goxmldsig "github.com/russellhaering/goxmldsig"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/diagnose"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/prefetch"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// A Validation is one call of ValidationContext.Validate.
type Validation struct {
	Settings reference.Settings
	Options  verify.Options
	Element  *etree.Element
	ID       string // the element's, or ""

	doc       *reference.Document
	place     *locate.Place // of Element
	signature *verify.Signature
	claimsCSR bool
	// usedGoxmldsigForm is set once goxmldsig's own canonical form has been offered, which is the last to be.
	usedGoxmldsigForm bool
}

// FindSignature chooses the signature to check. It looks beyond the element only if it
// must, so that validating many elements of one large tree does not read all of it each time.
func (v *Validation) FindSignature() error {
	if err := v.read(true); err != nil {
		return err
	}
	err := v.choose()
	if v.place.Parent == nil || err != nil && err != goxmldsig.ErrMissingSignature {
		return err
	}
	if err == nil && !v.wantsCSR() && v.refersOnlyHere(v.signature) {
		return nil
	}
	if err := v.read(false); err != nil {
		return err
	}
	return v.choose()
}

func (v *Validation) wantsCSR() bool { return v.Options.RequireCSR || v.Options.Created != nil }

func (v *Validation) refersOnlyHere(s *verify.Signature) bool {
	references := s.Syntax.Info.References
	return len(references) == 1 && v.ID != "" && references[0].URI == "#"+v.ID && isPlain(&references[0])
}

// read finds the signatures in the element and its ancestors' tags alone, or in all of its tree.
func (v *Validation) read(branch bool) error {
	src := tree.Source{Element: v.Element, Branch: branch, Limits: v.Settings.Limits.XML()}
	ordinal, err := ordinalIn(src)
	if err != nil {
		return err
	}
	v.doc = reference.NewDocument(v.Settings, src)
	v.doc.KeepOctets = true
	if v.ID != "" {
		v.doc.Known = &reference.KnownURI{URI: "#" + v.ID, Means: locate.At(ordinal)}
	}
	prefetch.FromTree(v.doc, v.Element)
	found := v.doc.Scanner.Find(locate.At(ordinal))
	if err := v.doc.FindSignatures(); err != nil {
		return err
	}
	v.place = found.Places[0]
	return nil
}

// ordinalIn returns where src.Element stands in src.
func ordinalIn(src tree.Source) (int, error) {
	ordinal := -1
	if root := tree.Root(src.Element); root.Parent() == nil || slices.Contains(root.Parent().Child, etree.Token(root)) {
		ordinal = src.Ordinal(src.Element)
	}
	if ordinal < 0 {
		return 0, fault.Usage("%s is nested too deep, or is not a child of the element that it names as its parent",
			src.Element.Tag)
	}
	return ordinal, nil
}

// choose takes the first signature inside the element that refers to it, or else a CSR
// signature elsewhere that does. If only CSR will do, one that claims it comes first.
func (v *Validation) choose() error {
	var unreadable error
	var outside, ordinary *verify.Signature
	for _, found := range v.doc.Index.Signatures {
		s := verify.Parse(v.doc, found)
		inside := v.place.Contains(found.Place)
		switch {
		case fault.IsFatal(s.Fault):
			return s.Fault
		case s.Fault != nil && inside && hasWrongChildCount(found.Element):
			return goxmldsig.ErrInvalidSignature
		case s.Fault != nil && s.Syntax.Info.References == nil:
			if inside && unreadable == nil {
				unreadable = &wordedError{text: goxmldsig.ErrInvalidSignature, detail: s.Fault}
			}
		case inside && v.wantsCSR() && !s.ClaimsCSR():
			if ordinary == nil && v.refersHere(s, true) {
				ordinary = s
			}
		case inside && v.refersHere(s, true):
			v.signature = s
			return nil
		case outside == nil && s.ClaimsCSR() && v.refersHere(s, false):
			outside = s
		}
	}
	if unreadable != nil {
		return unreadable
	}
	v.signature = cmp.Or(outside, ordinary)
	if v.signature == nil {
		return goxmldsig.ErrMissingSignature
	}
	return nil
}

// hasWrongChildCount reports whether goxmldsig would refuse the signature with a bare ErrInvalidSignature.
func hasWrongChildCount(signature *etree.Element) bool {
	count := func(tag string) int { return len(signature.SelectElements(tag)) }
	return count("SignedInfo") != 1 || count("SignatureValue") != 1 || count("KeyInfo") > 1
}

// refersHere goes by what s says, before it is authenticated.
func (v *Validation) refersHere(s *verify.Signature, inside bool) bool {
	isChild := inside && s.Place().Level == v.place.Level+1
	for i := range s.Syntax.Info.References {
		r := &s.Syntax.Info.References[i]
		if inside && v.goxmldsigRefersHere(r.URI) {
			return true
		}
		if q, err := locate.ParseLocator(r.URI); err == nil && q.Finds(v.place) {
			return true
		}
		// An element that was moved or detached has a broken signature, not a missing one.
		if isChild && r.IsCSR() && len(r.Transforms) > 0 && isEnveloped(r.Transforms[0]) {
			return true
		}
	}
	return false
}

// Check verifies the signature that FindSignature chose, and returns the element as it was signed.
func (v *Validation) Check() (*etree.Element, error) {
	s := v.signature
	v.claimsCSR = s.ClaimsCSR()
	v.Options.Fallback = fallback{v}
	if s.Fault != nil {
		return nil, v.malformed()
	}
	verdict, err := verify.Parsed(v.doc, []*verify.Signature{s}, v.Options)
	if err != nil {
		return nil, err
	}
	if err := verdict.Err(); err != nil {
		diagnose.MovedTargets(verdict)
		return nil, v.explain(err)
	}
	if err := v.checkComments(); err != nil {
		return nil, &wordedError{errNotVerified, err}
	}
	return v.content()
}

// malformed returns the error for a signature of the wrong shape. goxmldsig names a wrong key or value first.
func (v *Validation) malformed() error {
	s := v.signature
	err := verify.SignatureValueFault(v.doc, *s, v.Options)
	if err == nil {
		return &wordedError{text: goxmldsig.ErrInvalidSignature, detail: s.Fault}
	}
	if fault.IsFatal(err) {
		return err
	}
	return withGoxmldsigText(fault.List(err)[0], err)
}

// content builds the element from a grant that is of the element itself.
func (v *Validation) content() (*etree.Element, error) {
	grants := v.signature.Grants()
	for _, g := range grants {
		// A Manifest can bring in a CSR reference after the fallback has been tried.
		if octets := g.FallbackOctets(); octets != nil && (fallback{v}).applies(v.signature) {
			return parseAsGoxmldsig(octets)
		}
	}
	refusal := "the signature holds, but none of its references is to %s itself"
	for _, g := range grants {
		if g.Target() == nil || !g.Target().Same(v.place) || v.Options.RequireCSR && !g.IsBound() {
			continue
		}
		if !v.isWhole(g) {
			refusal = "the signature holds, but a transform left part of %s out"
			continue
		}
		return g.Element(v.doc)
	}
	err := fault.At(v.place.String(), fault.Unsigned, refusal, v.place)
	return nil, &wordedError{errNotVerified, fault.WithHint(err, "a Verifier hands out the parts that are covered")}
}

// isWhole reports whether g leaves nothing of the element out but signatures and the wrapper
// around its own, as UBL has. What the caller's own plug-in leaves out is the caller's choice.
func (v *Validation) isWhole(g *verify.Grant) bool {
	input := g.Reference().Input
	if g.IsOpaque() {
		return !input.HasSelectiveTransform()
	}
	if input.UsesUnsignedPrefix() { // anyone could have chosen what is left out
		return g.Covers(v.place)
	}
	return g.CoversExcept(v.place, wrapperOf(v.signature.Place(), g))
}

// wrapperOf returns the outermost element around a signature of which g keeps nothing, or else the signature.
func wrapperOf(signature *locate.Place, g *verify.Grant) *locate.Place {
	wrapper := signature
	for a := signature.Parent; a != nil && g.LeavesOut(a); a = a.Parent {
		wrapper = a
	}
	return wrapper
}

// explain words a failure as goxmldsig would, unless it is of a kind that goxmldsig does not have.
func (v *Validation) explain(err error) error {
	if detached := v.explainDetached(); detached != nil {
		return detached
	}
	s := v.signature
	if v.claimsCSR && s.Signer != nil {
		return err
	}
	failed := slices.IndexFunc(s.References, func(r *verify.Reference) bool { return !r.Holds() })
	if failed < 0 || s.Fault != nil {
		return withGoxmldsigText(fault.List(err)[0], err)
	}
	primary := v.primaryReference()
	if primary == nil || primary.Holds() || syntax.LeavesDocument(primary.Syntax.URI) {
		return &uncheckedError{failed + 1, err}
	}
	first := fault.List(primary.Err)[0]
	unknown := slices.IndexFunc(primary.Syntax.Transforms, isUnknownToGoxmldsig)
	if unknown >= 0 && (first.Cause == fault.Malformed || first.Cause == fault.Unsupported) {
		uri := syntax.AlgorithmOf(primary.Syntax.Transforms[unknown])
		return &wordedError{errors.New(unknownTexts["Transform"] + uri), err}
	}
	return withGoxmldsigText(first, err)
}

// explainDetached returns an error if a CSR reference fails because the element is a copy with no parent.
func (v *Validation) explainDetached() error {
	for _, r := range v.signature.References {
		binding := r.Input.Binding()
		if binding == nil || r.Holds() || v.place.Parent != nil {
			continue
		}
		was := locate.FromPath(binding.Location.Path)
		if was != nil && was.Parent != nil && was.Is(v.place.Space, v.place.Local) {
			err := fault.At(v.place.String(), fault.Location,
				"%s was signed as %s, but here it has no parent: it is a detached copy, or was cut out of its document",
				was.Local, was)
			return fault.WithHint(err,
				"pass Validate the element in its place in the parsed document, not a Copy or the result of NSDetatch")
		}
	}
	return nil
}
